//! Measurements, added up by energy and by independent block.

use serde::{Deserialize, Serialize};

/// The count, the sums of the energy's deviation from the reference and of its square, and those of |m|, m² and m⁴.
/// The model's own observables follow.
pub(super) const FIXED_COLUMNS: usize = 6;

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
        let columns = FIXED_COLUMNS + observables;
        Self { reference, beta, columns, sums: vec![0.0; blocks * columns] }
    }

    /// `rest` is |m| and the observables, per site.
    pub fn add(&mut self, block: usize, energy: f64, rest: &[f64]) {
        let (deviation, m2) = (energy - self.reference, rest[0] * rest[0]);
        let (fixed, own) = self.sums[block * self.columns..][..self.columns].split_at_mut(FIXED_COLUMNS);
        fixed
            .iter_mut()
            .zip([1.0, deviation, deviation * deviation, rest[0], m2, m2 * m2])
            .for_each(|(sum, x)| *sum += x);
        own.iter_mut().zip(&rest[1..]).for_each(|(sum, x)| *sum += x);
    }

    /// The memory of a bin.
    pub fn bytes(blocks: usize, observables: usize) -> usize {
        size_of::<Self>() + blocks * (FIXED_COLUMNS + observables) * size_of::<f64>()
    }

    /// Takes in the measurements of a bin of the same shape. β becomes their mean.
    pub fn absorb(&mut self, other: &Self) {
        let (shift, count) = (other.reference - self.reference, other.count(None));
        self.beta += (other.beta - self.beta) * count / (self.count(None) + count);
        for (sums, more) in self.sums.chunks_exact_mut(self.columns).zip(other.sums.chunks_exact(self.columns)) {
            sums.iter_mut().zip(more).for_each(|(sum, x)| *sum += x);
            sums[1] += shift * more[0];
            sums[2] += shift * (2.0 * more[1] + shift * more[0]);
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

    /// The mean and the variance of the energy, then the means of the other columns, if there is a measurement.
    pub(crate) fn means(&self, without: Option<usize>) -> Option<Vec<f64>> {
        let count = Some(self.count(without)).filter(|&count| count > 0.0)?;
        let mut means: Vec<f64> = (1..self.columns).map(|column| self.sum(column, without) / count).collect();
        (means[0], means[1]) = (self.reference + means[0], (means[1] - means[0] * means[0]).max(0.0));
        Some(means)
    }
}
