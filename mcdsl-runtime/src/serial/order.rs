//! What each spin adds to an order parameter that is a sum of terms in one spin.

use super::pairs::{dot, largest};
use super::spins::Spins;
use super::table_room;
use super::terms::Terms;
use super::vectors::{agree, trial_spins};
use crate::system::System;

pub(super) struct Order {
    terms: Terms,
    pub components: usize,
    /// By kind, label and component. It is empty for continuous spins, or if it would be too large.
    table: Vec<f64>,
    /// For each kind, the number by which it multiplies the spin, if that is all that any of them does.
    pub weights: Option<Vec<f64>>,
}

impl Order {
    pub fn new(system: &System, sample: usize) -> Self {
        let (description, components) = (system.model.description, system.model.description.order_components);
        let terms = Terms::new(system, sample, &description.quantities[1..][..components]);
        let (kinds, states) = (terms.touches.len(), terms.states());
        let mut order = Self { terms, components, table: Vec::new(), weights: None };
        if kinds * states * components <= table_room(system) {
            let value = |index: usize| order.value(index / states, order.terms.state(index % states));
            order.table = (0..kinds * states).flat_map(value).collect();
        }
        let spins = match states {
            0 => trial_spins(order.terms.spin.components()),
            _ => (0..states).map(|label| order.terms.state(label).to_vec()).collect(),
        };
        order.weights = (0..kinds).map(|kind| order.weight(kind, &spins)).collect();
        order
    }

    fn value(&self, kind: usize, spin: &[f64]) -> Vec<f64> {
        let mut value = vec![0.0; self.components];
        self.add_written(kind, spin, &mut value);
        value
    }

    fn add_written(&self, kind: usize, spin: &[f64], sum: &mut [f64]) {
        for touch in &self.terms.touches[kind] {
            sum[self.terms.form(touch.factor).quantity] += self.terms.value(touch.factor, &|_| spin);
        }
    }

    fn weight(&self, kind: usize, spins: &[Vec<f64>]) -> Option<f64> {
        let weight = dot(&self.value(kind, &spins[0]), &spins[0]) / dot(&spins[0], &spins[0]);
        let holds = |spin: &Vec<f64>| {
            let scale = weight.abs() * largest(spin);
            self.value(kind, spin).iter().zip(spin).all(|(&found, x)| agree(found, weight * x, scale))
        };
        (self.components == spins[0].len() && spins.iter().all(holds)).then_some(weight)
    }

    /// Whether on every site the labels stand for the same corners of a regular simplex in the unit sphere.
    pub fn is_simplex(&self) -> bool {
        let (states, length) = (self.terms.states(), self.terms.states() * self.components);
        let corner = |label: usize| &self.table[label * self.components..][..self.components];
        let wanted = |a: usize, b: usize| if a == b { 1.0 } else { -1.0 / (states - 1) as f64 };
        !self.table.is_empty()
            && self.table.chunks(length).all(|table| table == &self.table[..length])
            && (0..states).all(|a| (0..=a).all(|b| agree(dot(corner(a), corner(b)), wanted(a, b), 1.0)))
    }

    /// Writes what these sites add up to.
    pub fn sum(&self, spins: &Spins, sites: &[u32], sum: &mut [f64]) {
        let (n, states) = (self.terms.spin.components(), self.terms.states());
        sum.fill(0.0);
        for site in sites.iter().map(|&site| site as usize) {
            let kind = self.terms.kinds[site] as usize;
            let mut add =
                |weight: f64, parts: &[f64]| sum.iter_mut().zip(parts).for_each(|(sum, x)| *sum += weight * x);
            match (spins.labels.get(site).map(|&label| usize::from(label)), &self.weights) {
                (Some(label), _) if self.table.is_empty() => self.add_written(kind, self.terms.state(label), sum),
                (Some(label), _) => add(1.0, &self.table[(kind * states + label) * self.components..]),
                (None, Some(weights)) => add(weights[kind], &spins.vectors[site * n..]),
                (None, None) => self.add_written(kind, &spins.vectors[site * n..][..n], sum),
            }
        }
    }
}
