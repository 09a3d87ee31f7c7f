//! Weighted averages over states that neither overflow nor cancel at any β.
//!
//! A row holds a weight, then means and variances. Weights and energies are relative to the lowest energy so far.

use crate::analysis::Moments;

// The places in a row. A variance follows its mean.
const WEIGHT: usize = 0;
const ENERGY: usize = 1;
const M: usize = 3;
const M4: usize = 5;
const FIRST_NAMED: usize = 6;

/// A spread of |m| below this fraction of its mean is rounding.
const M_ROUNDING: f64 = 1e-14;

/// A total energy, and how far rounding may have moved it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Energy {
    pub value: f64,
    pub rounding: f64,
}

impl Energy {
    /// The difference, which is zero if rounding can explain it.
    pub fn above(self, other: Self) -> f64 {
        Some(self.value - other.value).filter(|gap| gap.abs() > self.rounding + other.rounding).unwrap_or(0.0)
    }

    /// The value, or zero if rounding can explain it.
    pub fn rounded(self) -> f64 {
        self.above(Self { value: 0.0, rounding: 0.0 })
    }
}

/// States in groups of one energy, so that the work at each β grows only with the number of groups.
pub(super) struct Groups {
    energies: Vec<Energy>,
    rows: Vec<f64>,
    /// The row of a single state.
    state: Vec<f64>,
}

impl Groups {
    pub fn new(observables: usize) -> Self {
        Self { energies: Vec::new(), rows: Vec::new(), state: vec![0.0; FIRST_NAMED + observables] }
    }

    pub fn len(&self) -> usize {
        self.energies.len()
    }

    /// Adds a state to a group. The one after the last is new.
    pub fn add(&mut self, group: usize, energy: Energy, m: f64, observables: &[f64]) {
        (self.state[WEIGHT], self.state[M], self.state[M4]) = (1.0, m, m.powi(4));
        self.state[FIRST_NAMED..].copy_from_slice(observables);
        if let Some(known) = self.energies.get_mut(group) {
            known.rounding = known.rounding.max(energy.rounding);
            mix(&mut self.rows[group * self.state.len()..][..self.state.len()], &self.state, 0.0, 1.0);
        } else {
            self.energies.push(energy);
            self.rows.extend(&self.state);
        }
    }

    /// The energy of each group, and its number of states.
    pub fn counts(&self) -> Vec<(Energy, f64)> {
        self.iter().map(|(energy, row)| (energy, row[WEIGHT])).collect()
    }

    /// There must be a group.
    pub fn ensemble<'a>(&self, betas: &'a [f64]) -> Ensemble<'a> {
        let rows = vec![vec![0.0; self.state.len()]; betas.len()];
        let mut ensemble = Ensemble { betas, lowest: self.energies[0], rows };
        self.iter().for_each(|(energy, row)| ensemble.add(energy, |_| row));
        ensemble
    }

    fn iter(&self) -> impl Iterator<Item = (Energy, &[f64])> {
        self.energies.iter().copied().zip(self.rows.chunks_exact(self.state.len()))
    }
}

/// Some states with their Boltzmann weights at each β.
pub(super) struct Ensemble<'a> {
    betas: &'a [f64],
    lowest: Energy,
    rows: Vec<Vec<f64>>,
}

/// The averages of one sample at one β.
pub(super) struct Thermal {
    pub beta: f64,
    pub moments: Moments,
    /// Per site.
    pub log_z: f64,
}

impl Ensemble<'_> {
    pub fn merge(&mut self, other: &Self) {
        self.add(other.lowest, |index| &other.rows[index]);
    }

    /// The averages at the β with this index.
    pub fn thermal(&self, index: usize, sites: f64) -> Thermal {
        let (beta, row, lowest) = (self.betas[index], &self.rows[index], self.lowest.rounded() / sites);
        let m = row[M];
        let m_variance = if row[M + 1].sqrt() > M_ROUNDING * m { row[M + 1] } else { 0.0 };
        let moments = Moments {
            energy: lowest + row[ENERGY] / sites,
            energy_variance: row[ENERGY + 1],
            m,
            m_variance,
            m4: row[M4],
            observables: row[FIRST_NAMED..].to_vec(),
        };
        Thermal { beta, moments, log_z: row[WEIGHT].ln() / sites - beta * lowest }
    }

    /// Adds states whose row at each β is relative to the energy `lowest`.
    fn add<'r>(&mut self, lowest: Energy, rows: impl Fn(usize) -> &'r [f64]) {
        let gap = lowest.above(self.lowest);
        for (index, (row, beta)) in self.rows.iter_mut().zip(self.betas).enumerate() {
            let factor = (-beta * gap.abs()).exp();
            if gap < 0.0 {
                (row[WEIGHT], row[ENERGY]) = (row[WEIGHT] * factor, row[ENERGY] - gap);
                mix(row, rows(index), 0.0, 1.0);
            } else {
                mix(row, rows(index), gap, factor);
            }
        }
        if gap < 0.0 {
            self.lowest = lowest;
        }
    }
}

/// Adds the states of `other` to `row`, with their energies raised by `gap` and their weights multiplied by `factor`.
fn mix(row: &mut [f64], other: &[f64], gap: f64, factor: f64) {
    let weight = row[WEIGHT] + factor * other[WEIGHT];
    let (old, new) = (row[WEIGHT] / weight, factor * other[WEIGHT] / weight);
    // Starting from the heavier side keeps its value exactly when the other has no weight.
    let mean = |a: f64, b: f64| if old > new { a + new * (b - a) } else { b + old * (a - b) };
    for (place, shift) in [(ENERGY, gap), (M, 0.0)] {
        let (a, b) = (row[place], other[place] + shift);
        row[place + 1] = mean(row[place + 1], other[place + 1]) + old * new * (b - a) * (b - a);
        row[place] = mean(a, b);
    }
    row[M4..].iter_mut().zip(&other[M4..]).for_each(|(a, &b)| *a = mean(*a, b));
    row[WEIGHT] = weight;
}
