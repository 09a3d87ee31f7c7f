//! Exact results for small discrete systems, from a visit to every state.
//!
//! `walk` visits a chunk of the states and groups them by energy, `ensemble` weighs the groups at each β, and
//! `average` takes the mean over samples. Chunks are fixed and are merged in order, so threads do not affect results.

mod average;
mod ensemble;
mod walk;

use std::num::NonZero;

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::analysis::Point;
use crate::builder::{Builder, check_betas};
use crate::error::{Error, Result};
use crate::memory;
use crate::spectrum::Level;
use crate::system::System;
use ensemble::{Energy, Ensemble};
use walk::Walk;

/// The binary logarithm of the most states that are enumerated.
const MOST_BITS: u32 = 32;
/// A longer density of states is not kept.
const MOST_LEVELS: usize = 1 << 16;
/// About the memory that the results of one sample at one β take.
const POINT_BYTES: f64 = 1024.0;

/// What [`Builder::exact`] finds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exact {
    /// The values at each β, with `log_z`, which is ln Z / N, as the last of the observables.
    ///
    /// Errors are zero for one sample. For several they come from the spread between the samples.
    pub points: Vec<Point>,
    /// The levels that exist, lowest first. It is empty for several samples, or for more than 65536 levels.
    pub density_of_states: Vec<Level>,
}

impl Builder {
    /// Enumerates all states of a discrete system, of which there may be up to 2³², for every β and sample.
    ///
    /// It evaluates the Hamiltonian as written, on the CPU, and does not compute overlaps or correlations.
    pub fn exact(&self) -> Result<Exact> {
        let spin = self.model.description.spin;
        let states = spin.states().ok_or_else(|| {
            Error::invalid("method", format!("`exact` enumerates discrete spins, and `{spin}` spins are continuous"))
        })?;
        let (system, betas) = (self.system()?, &self.betas[..]);
        check_betas(betas)?;
        check_size(&system, states, betas.len())?;

        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = if self.threads == 0 { cores } else { self.threads.min(cores) };
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| Error::System(format!("cannot start {threads} threads: {error}")))?;

        let walk = Walk::new(&system, states);
        let mut jobs = (0..system.samples).flat_map(|sample| (0..walk.chunks).map(move |chunk| (sample, chunk)));
        let mut ensembles: Vec<Ensemble> = Vec::new();
        let mut levels = (system.samples == 1).then(Vec::new);
        loop {
            let batch: Vec<_> = jobs.by_ref().take(16 * threads).collect();
            if batch.is_empty() {
                break;
            }
            let run = |&(sample, chunk): &_| walk.chunk(sample, chunk, betas);
            let chunks: Vec<_> = pool.install(|| batch.par_iter().map(run).collect());
            for ((sample, _), chunk) in batch.into_iter().zip(chunks) {
                let (ensemble, counts) = chunk?;
                match ensembles.get_mut(sample) {
                    Some(known) => known.merge(&ensemble),
                    None => ensembles.push(ensemble),
                }
                levels = levels.map(|known| merged(known, counts)).filter(|levels| levels.len() <= MOST_LEVELS);
            }
        }
        let level =
            |(energy, count): (Energy, f64)| Level { energy: energy.rounded(), log_g: count.ln(), error: Some(0.0) };
        Ok(Exact {
            points: (0..betas.len()).map(|index| average::point(&system, &ensembles, index)).collect(),
            density_of_states: levels.into_iter().flatten().map(level).collect(),
        })
    }
}

fn check_size(system: &System, states: usize, betas: usize) -> Result<()> {
    let (shape, sites, samples) = (system.geometry.shape(), system.geometry.sites(), system.samples);
    let most = (1_u64 << MOST_BITS).ilog(states as u64) as usize;
    if sites > most {
        let limit = format!("`exact` enumerates at most 2^{MOST_BITS}, which is {most} of these spins");
        return Err(Error::invalid("size", format!("{shape} cells have {states}^{sites} states, but {limit}")));
    }
    let need = POINT_BYTES * samples as f64 * betas as f64;
    if need > memory::total() {
        let (need, total) = (memory::readable(need), memory::readable(memory::total()));
        let message = format!("the results of {samples} need {need} of memory, but this machine has {total}");
        return Err(Error::invalid("samples", message));
    }
    Ok(())
}

/// Two lists of energies with their numbers of states as one, in order.
fn merged(mut levels: Vec<(Energy, f64)>, more: Vec<(Energy, f64)>) -> Vec<(Energy, f64)> {
    levels.extend(more);
    levels.sort_by(|(a, _), (b, _)| a.value.total_cmp(&b.value));
    levels.dedup_by(|(energy, count), (kept, total)| {
        let same = energy.above(*kept) == 0.0;
        if same {
            (kept.rounding, *total) = (kept.rounding.max(energy.rounding), *total + *count);
        }
        same
    });
    levels
}
