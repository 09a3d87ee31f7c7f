//! The density of states of one sample, from its histograms at all β.

use super::Histograms;
use crate::error::{Error, Result};
use crate::spectrum::{Bin, Spectrum, join, log_sum};
use crate::system::System;

/// The histograms below and above any β must have this many measurements in common.
const LEAST_IN_COMMON: f64 = 10.0;
/// The most that the spread of energies in a bin adds to its log weight.
const MOST_CORRECTION: f64 = 1.0;

/// The measurements in one bin.
#[derive(Clone, Copy)]
struct Summary {
    count: f64,
    energy: f64,
    variance: f64,
    beta: f64,
}

impl Summary {
    fn new(bin: &Bin, without: Option<usize>) -> Self {
        let (energy, variance) =
            bin.means(without).map_or((bin.reference, 0.0), |means| (means.energy, means.variance));
        Self { count: bin.count(without), energy, variance, beta: bin.beta }
    }

    /// Right to second order in the width of the bin, with the same correction as a [`Spectrum`] makes.
    fn log_weight(&self, beta: f64, origin: f64) -> f64 {
        let tilt = beta - self.beta;
        (0.5 * tilt * (tilt * self.variance)).min(MOST_CORRECTION) - beta * (self.energy - origin)
    }
}

/// `all` is sorted by β.
pub(super) fn spectrum(system: &System, all: &[&Histograms], sample: usize) -> Result<Spectrum> {
    let betas: Vec<f64> = all.iter().map(|histograms| histograms.beta).collect();
    let own_bins = || all.iter().map(|histograms| &histograms.samples[sample].bins);
    let bins = pooled(all, sample);
    let origin = bins[0].reference;

    let mut guess = vec![0.0];
    for (k, bins) in own_bins().take(betas.len() - 1).enumerate() {
        guess.push(guess[k] - log_mean_weight(bins, betas[k + 1] - betas[k], origin));
    }

    let log_g = |without: Option<usize>| {
        let summaries: Vec<Summary> = bins.iter().map(|bin| Summary::new(bin, without)).collect();
        let counts: Vec<f64> = summaries.iter().map(|summary| summary.count).collect();
        let totals: Vec<f64> = own_bins().map(|bins| bins.iter().map(|bin| bin.count(without)).sum()).collect();
        let log_weight = |k: usize, bin: usize| summaries[bin].log_weight(betas[k], origin);
        let mut free = guess.clone();
        let log_g = if totals.contains(&0.0) { None } else { join(&counts, &totals, log_weight, &mut free) };
        if without.is_none() && log_g.is_some() {
            guess = free;
        }
        let weakest = || weakest_link(&counts, betas.len(), |k, bin| totals[k].ln() + guess[k] + log_weight(k, bin));
        log_g.filter(|_| without.is_some() || weakest().1 >= LEAST_IN_COMMON).ok_or_else(|| {
            let (k, _) = weakest();
            let of_sample = if system.samples > 1 { format!(" of sample {sample}") } else { String::new() };
            let message = format!(
                "the energy histograms{of_sample} at β = {} and {} do not overlap enough; add β values between them, \
                 or measure more",
                betas[k.saturating_sub(1)],
                betas[k]
            );
            Error::invalid("reweight", message)
        })
    };
    Spectrum::new(system, &bins, all[0].blocks(), [true; 2], log_g)
}

/// How much ln Z changes in a step of β, by one histogram alone. Unlike the integral of the mean energy, it stays close
/// over the long steps that are usual near the ground state.
fn log_mean_weight(bins: &[Bin], step: f64, origin: f64) -> f64 {
    let logs = bins.iter().map(|bin| bin.count(None).ln() - step * (bin.reference - origin));
    log_sum(logs) - bins.iter().map(|bin| bin.count(None)).sum::<f64>().ln()
}

/// The bins of all β by energy, with those merged that lie within the width of each other. That keeps their number,
/// and so the cost of joining them, from growing with the number of β values.
fn pooled(all: &[&Histograms], sample: usize) -> Vec<Bin> {
    let histograms = all.iter().map(|histograms| &histograms.samples[sample]);
    let mut sorted: Vec<(&Bin, f64)> = histograms.flat_map(|of| of.bins.iter().map(|bin| (bin, of.width))).collect();
    sorted.sort_by(|a, b| a.0.reference.total_cmp(&b.0.reference));
    let (mut pooled, mut narrowest) = (Vec::<Bin>::new(), 0.0_f64);
    for (bin, width) in sorted {
        narrowest = narrowest.min(width);
        match pooled.last_mut().filter(|last| bin.reference - last.reference < 0.5 * narrowest) {
            Some(last) => last.absorb(bin),
            None => {
                pooled.push(bin.clone());
                narrowest = width;
            }
        }
    }
    pooled
}

/// The ensemble from which on the histograms have the fewest measurements in common with those before, and how many.
fn weakest_link(counts: &[f64], ensembles: usize, log_share: impl Fn(usize, usize) -> f64) -> (usize, f64) {
    let mut common = vec![0.0; ensembles];
    for (bin, count) in counts.iter().enumerate() {
        let logs: Vec<f64> = (0..ensembles).map(|k| log_share(k, bin)).collect();
        let (all, mut before) = (log_sum(logs.iter().copied()), 0.0);
        for (common, log) in common.iter_mut().zip(logs) {
            *common += count * before * (1.0 - before);
            before += (log - all).exp();
        }
    }
    common.into_iter().enumerate().skip(1).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
}
