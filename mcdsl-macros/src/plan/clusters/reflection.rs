//! Bonds and reflections of unpacked spins.

use super::super::energy::Evaluator;
use super::super::instances::Instance;
use super::super::site::Lowered;
use super::super::{Link, discrete, vector};
use super::ties::{Ties, is_even};
use crate::ir::math::Math;
use crate::ir::{Builder, Op, Type, Unary, Value};
use crate::model::lattice::Site;
use crate::model::spin::Spin;

/// Writes the planes of the reflected spin.
pub fn reflect(mut ir: Builder, mut evaluator: Evaluator) -> Lowered {
    let [_, new] = both_ways(&mut ir, &mut evaluator, None);
    let new = if evaluator.model.spin.states().is_some() { new } else { vector::polished(&mut ir, &new) };
    evaluator.slots.finish(ir.finish(new), Vec::new())
}

/// Writes 1 where the link holds, which it does with the chance 1 - exp(-β cost) if breaking it has a cost.
pub fn bond(mut ir: Builder, mut evaluator: Evaluator, ties: &Ties, link: Link) -> Lowered {
    let (model, own) = (evaluator.model, both_ways(&mut ir, &mut evaluator, None));
    let mut embedding = Embedding { ir: &mut ir, evaluator: &mut evaluator, own };
    let costs: Vec<Value> = match link {
        Link::Nothing => Vec::new(),
        Link::Bond(other) => {
            let cost = |term: &Instance| match is_even(model, &term.poly, ties.own, other) {
                true => embedding.change(term),
                false => embedding.changes(term, other, -0.5),
            };
            ties.pairs[&other].iter().map(cost).collect()
        }
        Link::Ghost => {
            let fields: Vec<Value> = ties.fields.iter().map(|term| embedding.change(term)).collect();
            let pairs = ties.uneven_pairs(model).map(|(other, term)| embedding.changes(term, other, 0.5));
            fields.into_iter().chain(pairs).collect()
        }
    };
    let (cost, beta) = (ir.sum(costs), ir.push(Op::Beta));
    ir.note(cost, "cost", "of breaking the link");
    let scale = ir.affine(-std::f64::consts::LOG2_E, beta, 0.0);
    let gain = ir.mul(scale, cost);
    let (weight, uniform) = (ir.call(Math::Exp2, gain), ir.uniform());
    let (holds, one, zero) = (ir.less(weight, uniform), ir.real(1.0), ir.real(0.0));
    let row = ir.select(holds, one, zero);
    evaluator.slots.finish(ir.finish(vec![row]), Vec::new())
}

struct Embedding<'a, 'b> {
    ir: &'a mut Builder,
    evaluator: &'a mut Evaluator<'b>,
    /// The site's spin as it is, and reflected.
    own: [Vec<Value>; 2],
}

impl Embedding<'_, '_> {
    /// What reflecting the own spin adds to a term.
    fn change(&mut self, Instance { frame, poly }: &Instance) -> Value {
        let [old, new] = self.own.each_ref().map(|own| self.evaluator.poly(self.ir, Some(frame), poly, own));
        let change = self.ir.sub(new, old);
        self.evaluator.slots.present(self.ir, frame, change)
    }

    /// Half of that, and `share` of the same with the other spin reflected. The difference of the two is the coupling's
    /// part, and their sum the field's.
    fn changes(&mut self, term: &Instance, other: Site, share: f64) -> Value {
        let [_, reflected] = both_ways(self.ir, self.evaluator, Some(other));
        let first = self.change(term);
        self.evaluator.stand_in = Some((other, reflected));
        let second = self.change(term);
        self.evaluator.stand_in = None;
        let parts = [self.ir.affine(0.5, first, 0.0), self.ir.affine(share, second, 0.0)];
        self.ir.sum(parts)
    }
}

/// The planes of a spin, by default the site's own, as it is and reflected.
///
/// The mirror of a vector is a unit normal. That of a discrete spin is a number c, which takes the state k to c - k
/// modulo their count. For a clock those are all its mirror lines.
fn both_ways(ir: &mut Builder, evaluator: &mut Evaluator, site: Option<Site>) -> [Vec<Value>; 2] {
    let (spin, site) = (&evaluator.model.spin, site.unwrap_or(evaluator.own));
    let old: Vec<Value> =
        (0..evaluator.spin_planes).map(|plane| evaluator.slots.load(ir, plane, site, Type::Real)).collect();
    let new = match spin.states() {
        Some(_) if *spin == Spin::Ising => vec![ir.unary(Unary::Negate, old[0])],
        Some(states) => {
            let (mirror, zero) = (ir.push(Op::Mirror(0)), ir.real(0.0));
            let label = ir.sub(mirror, old[old.len() - 1]);
            let (is_below, wrapped) = (ir.less(label, zero), ir.affine(1.0, label, states as f64));
            let label = ir.select(is_below, wrapped, label);
            discrete::planes(ir, spin, label)
        }
        None => {
            let normal: Vec<Value> = (0..old.len()).map(|k| ir.push(Op::Mirror(k))).collect();
            let along = ir.dot(&normal, &old);
            let step = ir.affine(-2.0, along, 0.0);
            vector::moved(ir, &old, step, &normal)
        }
    };
    [old, new.into_iter().map(|plane| ir.note(plane, "reflected", "")).collect()]
}
