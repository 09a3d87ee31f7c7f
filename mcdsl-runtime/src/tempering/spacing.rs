//! Spaces the β values so that all pairs refuse swaps equally often.

/// New values between the same ends, from ascending ones and the positive rate of refusals of each pair.
///
/// The running sum of the rates is taken to be linear in β between rungs, and is cut into equal parts.
pub(super) fn equalised(betas: &[f64], refusals: &[f64]) -> Vec<f64> {
    let (step, mut spaced) = (refusals.iter().sum::<f64>() / refusals.len() as f64, betas.to_vec());
    let (mut pair, mut below) = (0, 0.0);
    for (rung, beta) in spaced.iter_mut().enumerate().take(refusals.len()).skip(1) {
        let target = step * rung as f64;
        while pair + 1 < refusals.len() && below + refusals[pair] < target {
            below += refusals[pair];
            pair += 1;
        }
        let (low, high) = (betas[pair], betas[pair + 1]);
        *beta = (low + (target - below) / refusals[pair] * (high - low)).clamp(low, high);
    }
    spaced
}
