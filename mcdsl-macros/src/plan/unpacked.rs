//! One real number per word: the lowering that takes every model.

use super::energy::{Evaluator, LocalEnergy};
use super::instances::{Expanded, Instance};
use super::site::{Lowered, Slots};
use super::{Coefficients, Plan, Program, Refusal, Role, Tally, Totals, discrete, group, intern, show, vector};
use crate::algebra::Poly;
use crate::ir::math::{Arithmetic, Math};
use crate::ir::{Builder, Op, Unary, Value};
use crate::model::Model;
use crate::model::lattice::Site;
use crate::model::spin::Spin;

/// What an update rule has to work with.
pub struct Move<'a> {
    pub evaluator: Evaluator<'a>,
    pub energy: LocalEnergy,
    /// The planes of the spin before the update.
    pub old: Vec<Value>,
}

impl Move<'_> {
    /// The binary logarithm of exp(-β ΔE).
    pub fn gain(&mut self, ir: &mut Builder, new: &[Value]) -> Value {
        let (change, beta) = (self.evaluator.change(ir, &self.energy, new, &self.old), ir.push(Op::Beta));
        let scale = ir.affine(-std::f64::consts::LOG2_E, beta, 0.0);
        ir.mul(scale, change)
    }

    /// exp(-β ΔE).
    pub fn weight(&mut self, ir: &mut Builder, new: &[Value]) -> Value {
        let gain = self.gain(ir, new);
        let weight = ir.call(Math::Exp2, gain);
        ir.note(weight, "weight", "")
    }

    /// The spin `new` with the given chance, and else the old one.
    pub fn accept(&self, ir: &mut Builder, chance: Value, new: &[Value]) -> Vec<Value> {
        let uniform = ir.uniform();
        let accepted = ir.less(uniform, chance);
        ir.note(accepted, "accepted", "");
        new.iter().zip(&self.old).map(|(&new, &old)| ir.select(accepted, new, old)).collect()
    }
}

pub fn plan(
    model: &Model,
    totals: &Totals,
    reason: String,
    coefficients: &mut Coefficients,
    refusals: &mut Vec<Refusal>,
) -> Plan {
    let is_discrete = model.spin.states().is_some();
    let all_discrete = is_discrete && model.disorder.iter().all(|field| field.distribution.two_values().is_some());
    let arithmetic = Arithmetic { double: model.double, fused: !all_discrete };
    let spin_planes = model.spin.components() + usize::from(discrete::keeps_label(&model.spin));
    let roles: &[Role] = match is_discrete {
        true => &[Role::Metropolis, Role::HeatBath, Role::Propose],
        false => &[Role::Metropolis, Role::HeatBath, Role::Overrelax, Role::Acceptance, Role::Propose],
    };
    let mut programs = Vec::new();
    for role in roles.iter().copied().chain(totals.iter().map(|(role, _)| *role)) {
        let site = |basis: usize| {
            let (own, slots) = (Site::origin(basis), Slots::default());
            let evaluator = Evaluator { model, own, spin_planes, slots, coefficients, stand_in: None };
            match totals.iter().find(|(this, _)| *this == role) {
                Some((_, expanded)) => Some(measure(Builder::new(arithmetic), evaluator, expanded)),
                None => update(Builder::new(arithmetic), evaluator, &totals[0].1.touching(basis), role, refusals),
            }
        };
        let sites: Option<Vec<Lowered>> = (0..model.lattice.basis.len()).map(site).collect();
        programs.extend(sites.map(|sites| Program::new(&[role], sites)));
    }
    Plan {
        packed: None,
        arithmetic,
        reason,
        spin_planes,
        antiperiodic: !matches!(model.spin, Spin::Potts(_)),
        programs,
    }
}

/// Writes the planes of the new spin. There is none if the rule needs a linear energy, and no parameters give one.
fn update(
    mut ir: Builder,
    mut evaluator: Evaluator,
    instances: &[Instance],
    role: Role,
    refusals: &mut Vec<Refusal>,
) -> Option<Lowered> {
    let model = evaluator.model;
    let old = evaluator.own_planes(&mut ir);
    let energy = evaluator.local_energy(&mut ir, instances);
    let mut this = Move { evaluator, energy, old };
    let mut tallies = Vec::new();
    let rows = match (role, model.spin.states()) {
        (Role::Propose, states) => {
            let new = match states {
                Some(states) => discrete::propose(&mut ir, &this, states),
                None => vector::propose(&mut ir, &this.old),
            };
            let change = this.evaluator.change(&mut ir, &this.energy, &new, &this.old);
            [if states.is_some() { new } else { vector::polished(&mut ir, &new) }, vec![change]].concat()
        }
        (Role::Metropolis, Some(states)) => discrete::metropolis(&mut ir, &mut this, states),
        (_, Some(states)) => discrete::heat_bath(&mut ir, &mut this, states),
        (Role::Metropolis, None) => vector::metropolis(&mut ir, &mut this),
        (Role::Acceptance, None) => {
            tallies.push(tally(0, this.evaluator.coefficients.index(Poly::number(1.0))));
            vec![vector::acceptance(&mut ir, &mut this)]
        }
        (_, None) => {
            let (field, others) = this.energy.linear(&mut ir, model);
            for (factor, coefficient) in others {
                let factor = show::poly(model, &Poly::term(factor.clone(), 1.0));
                let why = format!("the energy is not linear in each spin: it has the factor {factor}");
                if coefficient.as_number().is_some() {
                    refusals.insert(0, Refusal { role, why, unless_zero: None });
                    return None;
                }
                let why = format!("{why} unless {} is 0", show::poly(model, coefficient));
                let unless_zero = Some(this.evaluator.coefficients.index(coefficient.clone()));
                intern(refusals, Refusal { role, why, unless_zero });
            }
            let rule = if role == Role::HeatBath { vector::heat_bath } else { vector::overrelax };
            rule(&mut ir, &field, &this.old)
        }
    };
    Some(this.evaluator.slots.finish(ir.finish(rows), tallies))
}

fn tally(quantity: usize, coefficient: usize) -> Tally {
    Tally { quantity, coefficient, rows: 1, most: 0, offsets: Vec::new() }
}

/// Writes one row for each quantity and coefficient. The host applies the coefficients and constants, in `f64`.
fn measure(mut ir: Builder, mut evaluator: Evaluator, expanded: &Expanded) -> Lowered {
    type Parts = (Vec<Value>, Vec<(Option<usize>, f64)>);
    let own = evaluator.own_planes(&mut ir);
    let mut groups: Vec<((usize, Poly), Parts)> = Vec::new();
    for (quantity, instances) in expanded.beginning_at(evaluator.own.basis).iter().enumerate() {
        for Instance { frame, poly } in instances {
            for (product, coefficient) in poly.by_variables() {
                let (negative, unit) = coefficient.without_sign();
                let (values, offsets) = group(&mut groups, (quantity, unit));
                if product.0.is_empty() {
                    offsets.push((evaluator.slots.presence(frame), if negative { -1.0 } else { 1.0 }));
                } else {
                    let value = evaluator.bounded(&mut ir, frame, &product, &product, &own);
                    values.push(if negative { ir.unary(Unary::Negate, value) } else { value });
                }
            }
        }
    }
    let (mut rows, mut tallies) = (Vec::new(), Vec::new());
    for ((quantity, unit), (values, offsets)) in groups {
        let model = evaluator.model;
        let count = usize::from(!values.is_empty());
        let sum = ir.sum(values);
        ir.note(sum, "sum", format!("{} in units of {}", expanded.name(quantity), show::poly(model, &unit)));
        rows.extend((count == 1).then_some(sum));
        tallies.push(Tally { rows: count, offsets, ..tally(quantity, evaluator.coefficients.index(unit)) });
    }
    evaluator.slots.finish(ir.finish(rows), tallies)
}
