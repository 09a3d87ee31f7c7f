//! The terms that hold each site of one sample. Sites with equal surroundings are of one *kind*, and share them.

use std::collections::HashMap;
use std::hash::Hash;

use super::form::{Factor, Form};
use crate::description::{Quantity, Spin};
use crate::geometry::{Cell, Geometry};
use crate::options::Boundary;
use crate::system::System;

/// A factor, as one of its sites sees it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Touch {
    pub factor: u32,
    /// The slot of that site.
    pub own: usize,
    /// For each slot, what leads from that site's number to its own in a wrapping sum.
    pub steps: Box<[u32]>,
}

pub(super) struct Terms {
    pub spin: Spin,
    /// For each site.
    pub kinds: Vec<u32>,
    /// For each kind.
    pub touches: Vec<Vec<Touch>>,
    pub factors: Vec<Factor>,
    forms: Vec<Form>,
    parameters: Vec<f64>,
    /// The components of each state of a discrete spin.
    states: Vec<Vec<f64>>,
}

impl Terms {
    pub fn new(system: &System, sample: usize, quantities: &'static [Quantity]) -> Self {
        let (description, geometry) = (system.model.description, &system.geometry);
        let (forms, spin) = (Form::all(description, quantities), description.spin);
        let (mut factors, mut touches) = (Numbering::default(), Numbering::default());
        let mut kind = |site: usize| touches.number(touches_of(system, sample, &forms, site, &mut factors));
        let kinds = if forms.iter().any(Form::is_quenched) {
            (0..geometry.sites()).map(kind).collect()
        } else {
            let (mut classes, count) = classes(geometry, &forms);
            let mut known = vec![None; count];
            for (site, class) in classes.iter_mut().enumerate() {
                *class = *known[*class as usize].get_or_insert_with(|| kind(site));
            }
            classes
        };
        let state = |label: usize| (0..spin.components()).map(|k| spin.value(label, k)).collect();
        Self {
            spin,
            kinds,
            touches: touches.into_items(),
            factors: factors.into_items(),
            forms,
            parameters: system.model.values.clone(),
            states: (0..spin.states().unwrap_or(0)).map(state).collect(),
        }
    }

    pub fn form(&self, factor: u32) -> &Form {
        &self.forms[self.factors[factor as usize].form]
    }

    /// `spin` gives the components of the spin in a slot.
    pub fn value<'a>(&self, factor: u32, spin: &dyn Fn(usize) -> &'a [f64]) -> f64 {
        self.form(factor).value(&self.factors[factor as usize], &self.parameters, spin)
    }

    /// The components of a discrete spin.
    pub fn state(&self, label: usize) -> &[f64] {
        &self.states[label]
    }

    /// The number of states, or 0 for continuous spins.
    pub fn states(&self) -> usize {
        self.states.len()
    }
}

fn touches_of(system: &System, sample: usize, forms: &[Form], site: usize, all: &mut Numbering<Factor>) -> Vec<Touch> {
    let geometry = &system.geometry;
    let (cell, mut touches) = (geometry.cell(site / geometry.basis()), Vec::new());
    for (index, form) in forms.iter().enumerate() {
        for &own in form.reads.iter().filter(|&&slot| form.sites[slot].basis == site % geometry.basis()) {
            let from = geometry.moved(&cell, &form.sites[own].cell.iter().map(|step| -step).collect::<Vec<_>>());
            if geometry.exists(&from, form.sites) {
                let (negated, answers) = (negated(geometry, &from, form), form.answers(system, sample, &from));
                let steps = form.sites.iter().map(|other| geometry.site_number(&from, other).wrapping_sub(site) as u32);
                let factor = all.number(Factor { form: index, negated, answers });
                touches.push(Touch { factor, own, steps: steps.collect() });
            }
        }
    }
    touches
}

/// A bit for each slot that lies beyond an odd number of antiperiodic boundaries.
fn negated(geometry: &Geometry, from: &Cell, form: &Form) -> u32 {
    let axes = || (0..geometry.size.len()).filter(|&axis| geometry.boundaries[axis] == Boundary::Antiperiodic);
    let crossings =
        |slot: usize| axes().map(move |axis| geometry.crossings(axis, from[axis], form.sites[slot].cell[axis]));
    form.reads.iter().map(|&slot| u32::from(crossings(slot).sum::<i64>() % 2 != 0) << slot).sum()
}

/// A class for each site, and their number. Sites of one class lie alike to the boundaries and to `stagger`.
fn classes(geometry: &Geometry, forms: &[Form]) -> (Vec<u32>, usize) {
    let (mut classes, mut count): (Vec<u32>, _) = ((0..geometry.basis() as u32).collect(), geometry.basis());
    for (axis, &length) in geometry.size.iter().enumerate() {
        let cells = forms.iter().flat_map(|form| form.sites).map(|site| site.cell[axis].unsigned_abs() as usize);
        let reach = 2 * cells.max().unwrap_or(0);
        let distinct = length.min(2 * reach + 2);
        let mut longer = Vec::with_capacity(classes.len() * length);
        for x in 0..length {
            let class = match x {
                _ if x < reach || distinct == length => x,
                _ if x >= length - reach => x + distinct - length,
                _ => reach + x % 2,
            };
            longer.extend(classes.iter().map(|lower| lower + (class * count) as u32));
        }
        (classes, count) = (longer, count * distinct);
    }
    (classes, count)
}

/// Numbers things from 0 in the order in which they first come up.
pub(super) struct Numbering<T>(HashMap<T, u32>);

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Hash + Eq> Numbering<T> {
    pub fn number(&mut self, item: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(item).or_insert(next)
    }

    pub fn into_items(self) -> Vec<T> {
        let mut items: Vec<(T, u32)> = self.0.into_iter().collect();
        items.sort_unstable_by_key(|&(_, number)| number);
        items.into_iter().map(|(item, _)| item).collect()
    }
}

impl Numbering<Vec<u64>> {
    /// For tables of reals, which are equal if their bits are.
    pub fn number_reals(&mut self, reals: &[f64]) -> u32 {
        self.number(reals.iter().map(|real| (real + 0.0).to_bits()).collect())
    }

    /// The tables one after another.
    pub fn into_reals(self) -> Vec<f64> {
        self.into_items().into_iter().flatten().map(f64::from_bits).collect()
    }
}
