//! Houdayer's move (2001). Two replicas may swap a connected set of the sites in which they differ, because that keeps
//! the sum of their energies. For Ising spins the swap flips the set in both.

use super::super::Link;
use super::super::energy::Evaluator;
use super::super::instances::Frame;
use super::super::site::Lowered;
use crate::ir::{Builder, Type, Value};
use crate::model::Model;
use crate::model::lattice::{Cell, Site};
use crate::model::spin::Spin;

/// Why the model has no such move.
pub fn obstacle(model: &Model) -> Option<&'static str> {
    match model.spin {
        Spin::Ising if model.disorder.is_empty() => Some("it works on pairs of replicas, which only disorder gives"),
        Spin::Ising => None,
        _ => Some("it needs `ising` spins"),
    }
}

/// Writes a row that is not zero where the link holds. The ghost holds the sites in which the replicas agree.
pub fn link(mut ir: Builder, mut evaluator: Evaluator, link: Link, is_packed: bool) -> Lowered {
    let (own, kind) = (evaluator.own, if is_packed { Type::Word } else { Type::Real });
    let mut differs = |ir: &mut Builder, site: Site| -> Value {
        let [a, b] = [site, evaluator.model.lattice.partner(site)].map(|site| evaluator.slots.load(ir, 0, site, kind));
        let differs = if is_packed { ir.xor(a, b) } else { unpacked_difference(ir, a, b) };
        ir.note(differs, "differs", "")
    };
    let here = differs(&mut ir, own);
    let row = match link {
        Link::Nothing => here,
        Link::Ghost if is_packed => ir.not(here),
        Link::Ghost => ir.affine(-1.0, here, 1.0),
        Link::Bond(other) => {
            let there = differs(&mut ir, other);
            let both = if is_packed { ir.and(here, there) } else { ir.mul(here, there) };
            evaluator.slots.present(&mut ir, &Frame { anchor: Cell::default(), sites: vec![own, other] }, both)
        }
    };
    evaluator.slots.finish(ir.finish(vec![row]), Vec::new())
}

/// 1 or +0.
fn unpacked_difference(ir: &mut Builder, a: Value, b: Value) -> Value {
    let product = ir.mul(a, b);
    ir.affine(-0.5, product, 0.5)
}
