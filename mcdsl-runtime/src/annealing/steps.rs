//! The weights of a step in β, and its length.

use crate::error::{Error, Result};

/// Steps are found to within this factor.
const PRECISION: f64 = 1.02;
/// The most that β times the energy per site may be. The entropy is the small difference between that and ln Z / N.
const MOST_EXPONENT: f64 = 1e11;

pub(super) fn check_scale(beta: f64, energies: &[f64], sites: usize) -> Result<()> {
    if energies.iter().all(|energy| beta * energy.abs() <= MOST_EXPONENT * sites as f64) {
        return Ok(());
    }
    let message = format!("{beta:e} times the energy per site is above {MOST_EXPONENT:e}, where rounding spoils ln Z");
    Err(Error::invalid("beta", message))
}

pub(super) fn lowest(energies: &[f64]) -> f64 {
    energies.iter().copied().fold(f64::INFINITY, f64::min)
}

/// Fills `weights` with exp(-step × energy) over the mean of that, and returns the logarithm of the mean.
pub(super) fn weigh(energies: &[f64], step: f64, weights: &mut Vec<f64>) -> f64 {
    let lowest = lowest(energies);
    weights.clear();
    weights.extend(energies.iter().map(|energy| (-step * (energy - lowest)).exp()));
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    weights.iter_mut().for_each(|weight| *weight /= mean);
    mean.ln() - step * lowest
}

/// The overlap of the energy histograms with and without these weights, which is the share expected to survive.
pub(super) fn overlap(weights: &[f64]) -> f64 {
    weights.iter().map(|weight| weight.min(1.0)).sum::<f64>() / weights.len() as f64
}

/// The highest β up to `goal` at which populations of this size keep the wanted overlap on average.
pub(super) fn next(beta: f64, goal: f64, wanted: f64, energies: &[f64], size: usize) -> f64 {
    let mut weights = Vec::new();
    let mut is_short_enough = |step: f64| {
        let overlaps = energies.chunks(size).map(|energies| {
            weigh(energies, step, &mut weights);
            overlap(&weights)
        });
        overlaps.sum::<f64>() >= wanted * (energies.len() / size) as f64
    };
    if is_short_enough(goal - beta) {
        return goal;
    }
    // No weight is below 1 - step × spread, so `short` is short enough.
    let spread = energies.iter().map(|energy| 2.0 * (energy - energies[0]).abs()).fold(0.0, f64::max);
    let (mut short, mut long) = (((1.0 - wanted) / spread).max(f64::MIN_POSITIVE), goal - beta);
    while long > short * PRECISION {
        let middle = short.sqrt() * long.sqrt();
        *(if is_short_enough(middle) { &mut short } else { &mut long }) = middle;
    }
    (beta + short).min(goal)
}
