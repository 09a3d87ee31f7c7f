//! Averages over the copies at one β and one time, with errors from their scatter.

use super::Estimate;
use super::averages::jackknife_error;
use crate::layout::Copies;

/// A row of values for each independent unit: a sample with all its replicas, or a replica of the only sample.
pub(crate) struct Scatter {
    units: Vec<f64>,
    means: Vec<f64>,
    /// Runs of this many units share random numbers.
    bundle: usize,
}

impl Scatter {
    /// `rows` has a row for each sample and replica.
    pub fn new(rows: &[f64], copies: Copies) -> Self {
        let width = rows.len() / (copies.samples * copies.replicas);
        let together = if copies.samples > 1 { copies.replicas } else { 1 };
        let units: Vec<f64> = rows.chunks(together * width).flat_map(|unit| means(unit, width)).collect();
        Self { means: means(&units, width).collect(), units, bundle: copies.bundle() }
    }

    pub fn mean(&self, column: usize) -> Estimate {
        self.estimate(|mean| mean(column))
    }

    /// A function of the means, which it asks for by column, with its jackknife error.
    pub fn estimate(&self, function: impl Fn(&dyn Fn(usize) -> f64) -> f64) -> Estimate {
        let width = self.means.len();
        let without = |part: &[f64]| {
            let (count, rest) = ((part.len() / width) as f64, ((self.units.len() - part.len()) / width) as f64);
            let mean = |column: usize| {
                let sum: f64 = part[column..].iter().step_by(width).sum();
                self.means[column] + (count * self.means[column] - sum) / rest
            };
            function(&mean)
        };
        let error = |units: usize| jackknife_error(self.units.chunks(units * width).map(without));
        let bundled = (self.bundle > 1).then(|| error(self.bundle)).flatten();
        let error = error(1).map(|error| error.max(bundled.unwrap_or(0.0)));
        Estimate { mean: function(&|column| self.means[column]), error, tau: None }
    }
}

/// Of each column. Deviations from the first row keep the mean of a constant exact.
fn means(rows: &[f64], width: usize) -> impl Iterator<Item = f64> {
    (0..width).map(move |column| {
        let deviations = rows[column..].iter().step_by(width).map(|value| value - rows[column]);
        rows[column] + deviations.sum::<f64>() / (rows.len() / width) as f64
    })
}
