//! Joins the histograms of several ensembles into one density of states.
//!
//! These are the equations of Ferrenberg and Swendsen (1989). They are the minimum of a convex function of the free
//! energies (Shirts and Chodera, 2008), which Newton's method finds in a few steps.

const MOST_STEPS: usize = 500;
const TOLERANCE: f64 = 1e-9;
/// The most that one step changes the difference between the free energies of successive ensembles.
const LONGEST_STEP: f64 = 1.0;
/// An ensemble with a smaller share of a bin is left out of the second derivatives.
const NEGLIGIBLE: f64 = 1e-12;

/// ln Σ exp, without overflow.
pub(crate) fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    if most.is_finite() { most + logs.map(|log| (log - most).exp()).sum::<f64>().ln() } else { most }
}

/// ln g of each bin, up to a constant, unless some ensembles have no energies in common with the others.
///
/// `counts` are the measurements in each bin from all ensembles together, and `totals` those of each ensemble.
/// `log_weight(ensemble, bin)` is the unnormalised one of a single state. `free` holds a guess at -ln Z of each
/// ensemble, and is left with the solution. Ensembles with similar weights should be next to each other.
pub(crate) fn join(
    counts: &[f64],
    totals: &[f64],
    log_weight: impl Fn(usize, usize) -> f64,
    free: &mut [f64],
) -> Option<Vec<f64>> {
    let log_totals: Vec<f64> = totals.iter().map(|total| total.ln()).collect();
    for _ in 0..MOST_STEPS {
        let (mut slope, mut curvature) = (totals.to_vec(), vec![vec![0.0; totals.len()]; totals.len()]);
        let mut log_g = vec![f64::NEG_INFINITY; counts.len()];
        for (bin, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let logs: Vec<f64> = (0..totals.len()).map(|k| log_totals[k] + free[k] + log_weight(k, bin)).collect();
            let all = log_sum(logs.iter().copied());
            let shares = logs.iter().map(|log| (log - all).exp()).enumerate();
            let shares: Vec<(usize, f64)> = shares.filter(|&(_, share)| share > NEGLIGIBLE).collect();
            for &(k, share) in &shares {
                slope[k] -= count * share;
                curvature[k][k] += count * share;
                shares.iter().for_each(|&(other, its_share)| curvature[k][other] -= count * share * its_share);
            }
            log_g[bin] = count.ln() - all;
        }
        let step = solve(curvature, slope)?;
        let longest = step.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
        if longest < TOLERANCE * (1.0 + free.iter().fold(0.0, |most: f64, free| most.max(free.abs())) * 1e-4) {
            return Some(log_g);
        }
        free.iter_mut().zip(step).for_each(|(free, step)| *free += step * (LONGEST_STEP / longest).min(1.0));
    }
    None
}

/// Gaussian elimination on a positive definite system, with the first unknown held at zero.
fn solve(mut matrix: Vec<Vec<f64>>, mut side: Vec<f64>) -> Option<Vec<f64>> {
    for k in 1..side.len() {
        let pivot = matrix[k].clone();
        // In units of measurements: less than this is no overlap.
        if pivot[k].is_nan() || pivot[k] < 1e-6 {
            return None;
        }
        for row in k + 1..side.len() {
            let factor = matrix[row][k] / pivot[k];
            matrix[row].iter_mut().zip(&pivot).for_each(|(entry, above)| *entry -= factor * above);
            side[row] -= factor * side[k];
        }
    }
    side[0] = 0.0;
    for k in (1..side.len()).rev() {
        side[k] =
            (side[k] - (k + 1..side.len()).map(|later| matrix[k][later] * side[later]).sum::<f64>()) / matrix[k][k];
    }
    Some(side)
}
