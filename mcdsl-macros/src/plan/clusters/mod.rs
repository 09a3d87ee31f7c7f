//! The kernels of cluster updates.
//!
//! A reflection R of the spins leaves each the choice between s and Rs, which is an Ising spin. In those, a term in
//! two spins is a coupling and two fields, whatever its form. So every Hamiltonian of one- and two-spin terms has
//! Fortuin-Kasteleyn clusters: a coupling becomes a bond, and a site's field a bond to a *ghost* that never flips.

mod houdayer;
mod reflection;
mod ties;

use super::instances::{Expanded, Instance};
use super::site::{Lowered, Slots};
use super::{Coefficients, Link, Plan, Program, Refusal, Role, energy::Evaluator, intern, packed, show};
use crate::algebra::Poly;
use crate::ir::Builder;
use crate::model::Model;
use crate::model::lattice::Site;
use crate::model::spin::Spin;
use ties::Ties;

/// Gives the plan its cluster programs, or says why it has none.
pub fn add(
    model: &Model,
    expanded: &Expanded,
    plan: &mut Plan,
    coefficients: &mut Coefficients,
    refusals: &mut Vec<Refusal>,
) -> Result<(), String> {
    let mut lowering = Lowering { model, expanded, plan, coefficients };
    let ties: Vec<Ties> = (0..model.lattice.basis.len()).map(|basis| lowering.ties(basis)).collect();
    let mut programs = Vec::new();
    if lowering.has_only_pairs(&ties, refusals) {
        programs.push(lowering.program(Role::Bonds, &ties, Ties::bonds, Lowering::bond)?);
    }
    match houdayer::obstacle(model) {
        Some(why) => refusals.push(Refusal { role: Role::Differences, why: why.to_owned(), unless_zero: None }),
        None => programs.push(lowering.program(Role::Differences, &ties, Ties::contacts, Lowering::difference)?),
    }
    if plan.packed.is_none() && !programs.is_empty() {
        let mut lowering = Lowering { model, expanded, plan, coefficients };
        programs.push(Program::new(&[Role::Reflect], ties.iter().map(|ties| lowering.reflect(ties.own)).collect()));
    }
    plan.programs.extend(programs);
    Ok(())
}

struct Lowering<'a> {
    model: &'a Model,
    expanded: &'a Expanded,
    plan: &'a Plan,
    coefficients: &'a mut Coefficients,
}

impl Lowering<'_> {
    fn ties(&self, basis: usize) -> Ties {
        let mut instances = self.expanded.touching(basis);
        if self.plan.packed.is_some() {
            instances.iter_mut().for_each(|instance| instance.poly = packed::in_signs(self.model, &instance.poly));
        }
        Ties::new(Site::origin(basis), &instances)
    }

    /// Whether some values of the parameters leave no term in more than two spins.
    fn has_only_pairs(&mut self, ties: &[Ties], refusals: &mut Vec<Refusal>) -> bool {
        let role = Role::Bonds;
        for (product, coefficient) in ties.iter().flat_map(|ties| &ties.higher).flat_map(Poly::by_variables) {
            let product = show::poly(self.model, &Poly::term(product, 1.0));
            let why = format!("clusters need terms in one or two spins, and the energy has the factor {product}");
            if coefficient.as_number().is_some() {
                refusals.insert(0, Refusal { role, why, unless_zero: None });
                return false;
            }
            let (_, coefficient) = coefficient.without_sign();
            let why = format!("{why} unless {} is 0", show::poly(self.model, &coefficient));
            let unless_zero = Some(self.coefficients.index(coefficient));
            if !refusals.iter().any(|known| known.role == role && known.unless_zero == unless_zero) {
                intern(refusals, Refusal { role, why, unless_zero });
            }
        }
        true
    }

    /// A kernel for each link of each basis site. Those with fewer links than others are filled up.
    fn program(
        &mut self,
        role: Role,
        ties: &[Ties],
        links_of: fn(&Ties, &Model) -> Vec<Link>,
        lower: fn(&mut Self, &Ties, Link) -> Result<Lowered, String>,
    ) -> Result<Program, String> {
        let lists: Vec<Vec<Link>> = ties.iter().map(|ties| links_of(ties, self.model)).collect();
        let (mut links, mut sites) = (Vec::new(), Vec::new());
        for slot in 0..lists.iter().map(Vec::len).fold(1, usize::max) {
            for (ties, list) in ties.iter().zip(&lists) {
                let link = list.get(slot).copied().unwrap_or(Link::Nothing);
                links.push(link);
                sites.push(lower(self, ties, link)?);
            }
        }
        Ok(Program { links, ..Program::new(&[role], sites) })
    }

    fn evaluator(&mut self, own: Site) -> (Builder, Evaluator<'_>) {
        let Self { model, plan, coefficients, .. } = self;
        let (spin_planes, slots) = (plan.spin_planes, Slots::default());
        (Builder::new(plan.arithmetic), Evaluator { model, own, spin_planes, slots, coefficients, stand_in: None })
    }

    /// A packed kernel counts the energy that breaking the link would cost. An unpacked one decides whether it holds.
    fn bond(&mut self, ties: &Ties, link: Link) -> Result<Lowered, String> {
        if self.plan.packed.is_none() {
            let (ir, evaluator) = self.evaluator(ties.own);
            return Ok(reflection::bond(ir, evaluator, ties, link));
        }
        debug_assert_eq!(self.model.spin, Spin::Ising);
        let terms: &[Instance] = match link {
            Link::Nothing => &[],
            Link::Ghost => &ties.fields,
            Link::Bond(other) => &ties.pairs[&other],
        };
        packed::flip_cost(self.model, self.expanded, ties.own.basis, terms, self.coefficients)
    }

    fn difference(&mut self, ties: &Ties, link: Link) -> Result<Lowered, String> {
        let is_packed = self.plan.packed.is_some();
        let (ir, evaluator) = self.evaluator(ties.own);
        Ok(houdayer::link(ir, evaluator, link, is_packed))
    }

    fn reflect(&mut self, own: Site) -> Lowered {
        let (ir, evaluator) = self.evaluator(own);
        reflection::reflect(ir, evaluator)
    }
}
