//! Points from thermal averages that a method has found by itself, with errors from its blocks or from the samples.

use super::{Estimate, Moments, Point};

/// The fields of [`Moments`] and `<m²>` come before the named observables.
const FIRST_NAMED: usize = 6;
/// Fewer independent blocks than this give no error bar.
pub(crate) const LEAST_BLOCKS: usize = 8;

/// Makes the points at one β.
pub(crate) struct Averages<'a> {
    pub beta: f64,
    pub sites: f64,
    /// Those of [`Moments::observables`].
    pub names: &'a [&'a str],
    pub measurements: u64,
}

impl Averages<'_> {
    /// The point of one sample, from the moments of all its blocks and those without each.
    pub fn over_blocks(&self, all: &Moments, without: &[Moments]) -> Point {
        let (all, without): (_, Vec<_>) = (columns(all), without.iter().map(columns).collect());
        self.point(|value| block_estimate(value(&all), without.iter().map(|columns| value(columns))))
    }

    /// The average over several samples, of which runs of `bundle` share random numbers.
    pub fn over_samples(&self, samples: &[Moments], bundle: usize) -> Point {
        let samples: Vec<Vec<f64>> = samples.iter().map(columns).collect();
        let sum = |samples: &[Vec<f64>], column: usize| samples.iter().map(|sample| sample[column]).sum::<f64>();
        let totals: Vec<f64> = (0..samples[0].len()).map(|column| sum(&samples, column)).collect();
        let mean_without = |part: &[Vec<f64>]| -> Vec<f64> {
            let count = (samples.len() - part.len()) as f64;
            totals.iter().enumerate().map(|(column, total)| (total - sum(part, column)) / count).collect()
        };
        let all = mean_without(&[]);
        let without = [1, bundle].map(|length| samples.chunks(length).map(mean_without).collect::<Vec<_>>());
        self.point(|value| {
            let [singly, bundled] =
                without.each_ref().map(|without| jackknife_error(without.iter().map(|columns| value(columns))));
            Estimate { mean: value(&all), error: singly.map(|error| error.max(bundled.unwrap_or(0.0))), tau: None }
        })
    }

    fn point(&self, estimate: impl Fn(&dyn Fn(&[f64]) -> f64) -> Estimate) -> Point {
        let &Self { beta, sites, names, measurements } = self;
        let named = |(column, name): (usize, &&str)| ((*name).to_owned(), estimate(&|x| x[column]));
        Point {
            beta,
            energy: estimate(&|x| x[0]),
            specific_heat: estimate(&|x| beta * (beta * x[1]) / sites),
            magnetization: estimate(&|x| x[2]),
            susceptibility: estimate(&|x| beta * (sites * x[3])),
            binder: estimate(&|x| 1.0 - x[4] / (3.0 * x[5] * x[5])),
            observables: (FIRST_NAMED..).zip(names).map(named).collect(),
            correlations: None,
            measurements,
            warnings: Vec::new(),
        }
    }
}

/// The values that are averaged over samples.
fn columns(of: &Moments) -> Vec<f64> {
    let fixed: [f64; FIRST_NAMED] = [of.energy, of.energy_variance, of.m, of.m_variance, of.m4, of.m2()];
    [&fixed, &of.observables[..]].concat()
}

/// From the value of all blocks, and those without each.
pub(crate) fn block_estimate(mean: f64, without: impl ExactSizeIterator<Item = f64> + Clone) -> Estimate {
    let is_enough = without.len() >= LEAST_BLOCKS;
    Estimate { mean, error: jackknife_error(without).filter(|_| is_enough), tau: None }
}

pub(crate) fn jackknife_error(without: impl ExactSizeIterator<Item = f64> + Clone) -> Option<f64> {
    // Deviations from one of the values make the error of a constant exactly zero.
    let (count, origin) = (without.len() as f64, without.clone().next()?);
    let deviations = without.map(|value| value - origin);
    let centre = deviations.clone().sum::<f64>() / count;
    let squares: f64 = deviations.map(|deviation| (deviation - centre).powi(2)).sum();
    Some((squares * (count - 1.0) / count).sqrt()).filter(|error| error.is_finite() && count > 1.0)
}
