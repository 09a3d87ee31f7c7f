//! Measurements, added up by energy and by independent block.

use serde::{Deserialize, Serialize};

/// The count, and the sums of the energy's deviation from the reference and of its square. For each of |m|, m², m⁴ and
/// the model's own observables follow its sum, and that of its product with the deviation.
const ENERGY_COLUMNS: usize = 3;
/// Energies that differ by less than this share of their size differ by rounding.
const ROUNDING: f64 = 1e-6;

fn columns(observables: usize) -> usize {
    ENERGY_COLUMNS + 2 * (3 + observables)
}

/// The averages in a bin.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Means {
    pub energy: f64,
    pub variance: f64,
    /// Each of |m|, m², m⁴ and the observables, with how much it grows with the energy within the bin.
    pub values: Vec<(f64, f64)>,
}

/// The measurements in one narrow range of energies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bin {
    /// A total energy in the range.
    pub reference: f64,
    /// The β that weighed the measurements within the range; 0 if all states there had the same weight.
    pub beta: f64,
    columns: usize,
    /// By block, then column.
    sums: Vec<f64>,
}

impl Bin {
    pub fn new(reference: f64, beta: f64, blocks: usize, observables: usize) -> Self {
        let columns = columns(observables);
        Self { reference, beta, columns, sums: vec![0.0; blocks * columns] }
    }

    /// `rest` is |m| and the observables, per site.
    pub fn add(&mut self, block: usize, energy: f64, rest: &[f64]) {
        let (deviation, m2) = (energy - self.reference, rest[0] * rest[0]);
        let (energies, values) = self.sums[block * self.columns..][..self.columns].split_at_mut(ENERGY_COLUMNS);
        energies.iter_mut().zip([1.0, deviation, deviation * deviation]).for_each(|(sum, x)| *sum += x);
        for ([sum, product], x) in
            values.as_chunks_mut().0.iter_mut().zip([rest[0], m2, m2 * m2].iter().chain(&rest[1..]))
        {
            (*sum, *product) = (*sum + x, *product + x * deviation);
        }
    }

    /// The memory of a bin.
    pub fn bytes(blocks: usize, observables: usize) -> usize {
        size_of::<Self>() + blocks * columns(observables) * size_of::<f64>()
    }

    /// Takes in the measurements of a bin of the same shape. β becomes their mean.
    pub fn absorb(&mut self, other: &Self) {
        let (shift, count) = (other.reference - self.reference, other.count(None));
        self.beta += (other.beta - self.beta) * count / (self.count(None) + count);
        for (sums, more) in self.sums.chunks_exact_mut(self.columns).zip(other.sums.chunks_exact(self.columns)) {
            sums.iter_mut().zip(more).for_each(|(sum, x)| *sum += x);
            sums[1] += shift * more[0];
            sums[2] += shift * (2.0 * more[1] + shift * more[0]);
            (ENERGY_COLUMNS..self.columns).step_by(2).for_each(|column| sums[column + 1] += shift * more[column]);
        }
    }

    /// Moves the measurements of each block to the one that `target` gives.
    pub fn merge_blocks(&mut self, target: impl Fn(usize) -> usize) {
        let mut merged = vec![0.0; self.sums.len()];
        for (block, sums) in self.sums.chunks_exact(self.columns).enumerate() {
            merged[target(block) * self.columns..].iter_mut().zip(sums).for_each(|(sum, x)| *sum += x);
        }
        self.sums = merged;
    }

    fn sum(&self, column: usize, without: Option<usize>) -> f64 {
        let blocks = self.sums.chunks_exact(self.columns).enumerate();
        blocks.filter(|&(block, _)| Some(block) != without).map(|(_, sums)| sums[column]).sum()
    }

    /// The measurements in all blocks, or in all but one.
    pub fn count(&self, without: Option<usize>) -> f64 {
        self.sum(0, without)
    }

    /// There are none without a measurement.
    pub(crate) fn means(&self, without: Option<usize>) -> Option<Means> {
        let count = Some(self.count(without)).filter(|&count| count > 0.0)?;
        let mean = |column: usize| self.sum(column, without) / count;
        let (deviation, variance) = (mean(1), (mean(2) - mean(1).powi(2)).max(0.0));
        let has_spread = variance.sqrt() > ROUNDING * (self.reference.abs() + deviation.abs());
        let value = |column: usize| {
            (mean(column), if has_spread { (mean(column + 1) - mean(column) * deviation) / variance } else { 0.0 })
        };
        let values = (ENERGY_COLUMNS..self.columns).step_by(2).map(value).collect();
        Some(Means { energy: self.reference + deviation, variance, values })
    }
}
