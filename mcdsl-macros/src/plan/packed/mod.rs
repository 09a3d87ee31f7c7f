//! Multi-spin coding: each bit of a word belongs to another spin.
//!
//! Any energy on few-valued spins is a sum of coefficients times small whole numbers. The kernels count those numbers
//! with bit-sliced adders. For an update the counts name a class of ΔE, and the runtime looks up its threshold.

mod tables;

use super::boolean::{Arguments, choose};
use super::counter::{Counter, digits};
use super::instances::{Expanded, Frame, Instance};
use super::site::{Lowered, Slots};
use super::{Coefficients, Plan, Program, Role, Tally, Totals, group, show};
use crate::algebra::{Atom, Monomial, Poly, Source, Variable};
use crate::ir::math::Arithmetic;
use crate::ir::{Builder, Type, Value};
use crate::model::Model;
use crate::model::lattice::Site;
use crate::model::spin::Spin;

/// With more classes of ΔE, or more operations, than these, one spin per word is faster.
const WORTHWHILE: (f64, usize) = (512.0, 2000);
/// Binary digits of a class, which index the runtime's table of thresholds.
const MOST_CLASS_DIGITS: usize = 16;

/// The packed plan, or why there is none. Without a `width` it must also be the faster one.
pub fn plan(
    model: &Model,
    totals: &Totals,
    width: Option<u32>,
    coefficients: &mut Coefficients,
) -> Result<Plan, String> {
    let states = model.spin.states().ok_or("the spins are continuous")?;
    if let Some(field) = model.disorder.iter().find(|field| field.distribution.two_values().is_none()) {
        return Err(format!("the disorder `{}` is continuous", field.name));
    }
    if model.uses_coordinates {
        return Err("a term uses `coord`".to_owned());
    }
    let (bases, mut updates, mut most_classes) = (0..model.lattice.basis.len(), Vec::new(), 1.0_f64);
    for basis in bases.clone() {
        let update = Lowering::new(model, &totals[0].1, basis, states).update(coefficients)?;
        let tallies = &update.0.tallies;
        let classes: f64 = tallies.iter().map(|tally| f64::from(tally.most + 1)).product();
        if tallies.iter().map(|tally| tally.rows).sum::<usize>() > MOST_CLASS_DIGITS {
            return Err(format!("a move can change the energy in {classes:.3e} ways, too many for a table"));
        }
        if width.is_none() && (classes > WORTHWHILE.0 || update.0.function.len() > WORTHWHILE.1) {
            return Err(format!("a move can change the energy in {classes} ways, so packing would be slower"));
        }
        most_classes = most_classes.max(classes);
        updates.push(update);
    }
    let roles: &[Role] = if states == 2 { &[Role::Metropolis, Role::HeatBath] } else { &[Role::Metropolis] };
    let mut programs = vec![Program::new(roles, updates)];
    for (role, expanded) in totals {
        let site = |basis: usize| Lowering::new(model, expanded, basis, states).measure(coefficients);
        programs.push(Program::new(&[*role], bases.clone().map(site).collect::<Result<_, _>>()?));
    }
    Ok(Plan {
        packed: Some(width.unwrap_or(32)),
        arithmetic: Arithmetic::default(),
        reason: format!("a move changes the energy in one of {most_classes} ways, which adders can tell apart"),
        spin_planes: digits(states as u32 - 1),
        antiperiodic: model.spin == Spin::Ising,
        programs,
    })
}

/// Counts for what flipping an Ising spin adds to some terms, which [`in_signs`] has made.
pub fn flip_cost(
    model: &Model,
    expanded: &Expanded,
    basis: usize,
    terms: &[Instance],
    coefficients: &mut Coefficients,
) -> Result<Lowered, String> {
    let mut lowering = Lowering::new(model, expanded, basis, 2);
    terms.iter().try_for_each(|Instance { frame, poly }| lowering.add_signs(frame, poly, -2.0))?;
    Ok(lowering.finish(Vec::new(), coefficients))
}

/// A term in Ising spins as a sum of products of signs, with a sign in place of each two-valued variable.
pub fn in_signs(model: &Model, poly: &Poly) -> Poly {
    let as_sign = |variable: &Variable| {
        let ([clear, set], sign) = (two_values(model, variable), Variable { is_sign: true, ..*variable });
        Poly::number(0.5 * (clear + set)).plus(&Poly::atom(Atom::Variable(sign)), 0.5 * (clear - set))
    };
    crate::algebra::linearise_signs(&poly.substitute(&as_sign))
}

/// The values that a clear and a set bit of a variable other than a spin stand for.
fn two_values(model: &Model, variable: &Variable) -> [f64; 2] {
    let field = if let Source::Quenched(plane) = variable.source { model.disorder_in(plane) } else { None };
    field.and_then(|field| field.distribution.two_values()).unwrap_or([1.0, -1.0])
}

struct Lowering<'a> {
    model: &'a Model,
    expanded: &'a Expanded,
    own: Site,
    states: usize,
    ir: Builder,
    slots: Slots,
    /// By quantity and coefficient.
    counters: Vec<((usize, Poly), Counter)>,
    quantity: usize,
    table_rows: usize,
}

impl<'a> Lowering<'a> {
    fn new(model: &'a Model, expanded: &'a Expanded, basis: usize, states: usize) -> Self {
        let (ir, slots, own) = (Builder::new(Arithmetic::default()), Slots::default(), Site::origin(basis));
        let mut lowering =
            Lowering { model, expanded, own, states, ir, slots, counters: Vec::new(), quantity: 0, table_rows: 0 };
        lowering.label(own);
        lowering
    }

    /// Counts for ΔE. With more than two states, rows follow that say which bits of the spin the move changes.
    fn update(mut self, coefficients: &mut Coefficients) -> Result<Lowered, String> {
        let old = self.label(self.own);
        let new = self.propose(&old);
        for Instance { frame, poly } in &self.expanded.touching(self.own.basis) {
            if self.model.spin == Spin::Ising {
                // Multiplying out a function can give products that the flip does not change.
                self.add_signs(frame, &in_signs(self.model, poly).with_spin_at(self.own), -2.0)?;
            } else {
                self.add_tabulated(frame, poly, &[(&new, 1.0), (&old, -1.0)])?;
            }
        }
        let mut changes = Vec::new();
        for (&old, &new) in old.iter().zip(&new).filter(|_| self.states > 2) {
            let change = self.ir.xor(old, new);
            changes.push(self.ir.note(change, "change", ""));
        }
        Ok(self.finish(changes, coefficients))
    }

    fn measure(mut self, coefficients: &mut Coefficients) -> Result<Lowered, String> {
        let own = self.label(self.own);
        for (quantity, instances) in self.expanded.beginning_at(self.own.basis).iter().enumerate() {
            self.quantity = quantity;
            for Instance { frame, poly } in instances {
                if self.model.spin == Spin::Ising {
                    self.add_signs(frame, &in_signs(self.model, poly), 1.0)?;
                } else {
                    self.add_tabulated(frame, poly, &[(&own, 1.0)])?;
                }
            }
        }
        Ok(self.finish(Vec::new(), coefficients))
    }

    fn finish(mut self, last_rows: Vec<Value>, coefficients: &mut Coefficients) -> Lowered {
        let (mut rows, mut tallies) = (Vec::new(), Vec::new());
        for ((quantity, coefficient), counter) in self.counters {
            let (name, unit) = (self.expanded.name(quantity), show::poly(self.model, &coefficient));
            for (place, digit) in counter.sum(&mut self.ir).into_iter().enumerate() {
                rows.push(self.ir.note(digit, "count", format!("{name} in units of {unit}, digit {place}")));
            }
            let (coefficient, Counter { most, offsets, .. }) = (coefficients.index(coefficient), counter);
            tallies.push(Tally { quantity, coefficient, rows: digits(most), most, offsets });
        }
        rows.extend(last_rows);
        self.slots.finish(self.ir.finish(rows), tallies)
    }

    fn counter(&mut self, coefficient: Poly) -> &mut Counter {
        group(&mut self.counters, (self.quantity, coefficient))
    }

    /// The binary digits of a spin's state.
    fn label(&mut self, site: Site) -> Vec<Value> {
        let planes = digits(self.states as u32 - 1);
        let digit = |plane: usize| {
            let word = self.slots.load(&mut self.ir, plane, site, Type::Word);
            let place = if planes > 1 { format!(", digit {plane}") } else { String::new() };
            self.ir.note(word, "s", format!("s{}{place}", self.model.lattice.show(site)))
        };
        (0..planes).map(digit).collect()
    }

    fn disorder(&mut self, plane: usize, variable: &Variable) -> Value {
        let word = self.slots.load(&mut self.ir, digits(self.states as u32 - 1) + plane, variable.site, Type::Word);
        self.ir.note(word, "quenched", show::variable(self.model, variable))
    }

    /// Each of the other states with equal chance. A random step that is out of range is drawn again a few times;
    /// if all fail, which happens in at most one case in 16, the spin stays.
    fn propose(&mut self, old: &[Value]) -> Vec<Value> {
        let (states, ir) = (self.states, &mut self.ir);
        let places = digits(states as u32 - 2);
        let miss = 1.0 - (states - 1) as f64 / f64::from(1 << places);
        let mut step = vec![ir.bit(false); old.len()];
        for _ in 0..(1..4).find(|&tries| miss.powi(tries) <= 1.0 / 16.0).unwrap_or(4) {
            let drawn = Arguments::new(&[((0..places).map(|_| ir.random()).collect(), 1 << places)]);
            let hit = drawn.apply(ir, 1, |drawn| usize::from(drawn[0] < states - 1))[0];
            let digits = drawn.apply(ir, old.len(), |drawn| drawn[0] + 1);
            step = digits.iter().zip(&step).map(|(&new, &earlier)| choose(ir, hit, new, earlier)).collect();
        }
        let new =
            Arguments::new(&[(old.to_vec(), states), (step, states)]).apply(ir, old.len(), |n| (n[0] + n[1]) % states);
        new.into_iter().map(|digit| ir.note(digit, "proposed", "")).collect()
    }

    /// Adds `scale` times a polynomial in signs. A product of signs is 1 - 2x, where x is the XOR of their bits.
    fn add_signs(&mut self, frame: &Frame, poly: &Poly, scale: f64) -> Result<(), String> {
        for (product, coefficient) in poly.by_variables() {
            let presence = self.slots.presence(frame);
            let (negative, unit) = coefficient.scaled(-2.0 * scale).without_sign();
            if product.0.is_empty() {
                self.counter(unit).shift(presence, if negative { 0.5 } else { -0.5 });
                continue;
            }
            let bit = self.parity(frame, &product)?;
            let bit = if negative { self.ir.not(bit) } else { bit };
            let bit = self.slots.present(&mut self.ir, frame, bit);
            self.ir.note(bit, "term", show::poly(self.model, &coefficient.times(&Poly::term(product, 1.0))));
            let counter = self.counter(unit);
            counter.add(&[bit], 1);
            counter.shift(presence, -0.5);
        }
        Ok(())
    }

    fn parity(&mut self, frame: &Frame, product: &Monomial) -> Result<Value, String> {
        let (mut words, mut spins, mut staggers) = (Vec::new(), Vec::new(), Vec::new());
        for atom in product.0.keys() {
            let Atom::Variable(variable) = atom else {
                return Err("a term is a function of too many spins to be multiplied out".to_owned());
            };
            match variable.source {
                Source::Spin(_) => {
                    spins.push(variable.site);
                    words.extend(self.label(variable.site));
                }
                Source::Quenched(plane) => words.push(self.disorder(plane, variable)),
                Source::Stagger => staggers.push(variable.site),
            }
        }
        words.sort();
        let parity = words.into_iter().fold(self.ir.bit(false), |parity, word| self.ir.xor(parity, word));
        let parity = self.slots.stagger(&mut self.ir, staggers, parity);
        Ok(self.slots.flip(&mut self.ir, frame, spins, parity))
    }
}
