//! The number of clusters in a Wolff sweep, and all else that serial updates need before and after a job.
//!
//! The number is adjusted when the widths of moves are, from the mean size of recent clusters. It is fixed while
//! measuring, since stopping after N spins would favour the states that large clusters leave behind.

use serde::{Deserialize, Serialize};

use super::Simulation;
use crate::error::Result;
use crate::ranks::Ranks;
use crate::serial::{Length, Tally};

/// After a shorter warm-up, clusters may still be far from their final size, so a pilot run sets the number.
const LEAST_WARM_UP: u64 = 72;
/// A pilot run this short is enough if it about confirms the number that was fixed before.
const SHORT_PILOT: u64 = 2;
/// While clusters are growing fast, a sweep of the warm-up ends after it has covered the lattice this many times.
const MOST_COVERS: u64 = 8;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ClustersPerSweep {
    /// For each β, or none without Wolff sweeps.
    counts: Vec<Count>,
    stage: Stage,
    /// The spins that all clusters have flipped.
    pub flipped: u128,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// With the sweeps up to the latest adjustment.
    Adjusting(u64),
    /// The numbers are to be fixed before the next sweep.
    Ending(u64),
    Fixed,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Count {
    clusters: u64,
    /// The number that was last fixed.
    fixed: Option<u64>,
    /// Since the latest adjustment.
    recent: Tally,
    /// The clusters before it, and their sites. Each adjustment halves the weight of all that came earlier.
    earlier: [f64; 2],
}

/// How many clusters cover the lattice once, given a number of them and their sites.
fn covering(sites: usize, [clusters, grown]: [f64; 2]) -> u64 {
    ((sites as f64 * clusters / grown).round() as u64).clamp(1, sites as u64)
}

/// Adds up the tallies of all ranks.
fn of_all(ranks: &Ranks, tallies: &[Tally]) -> Result<Vec<Tally>> {
    let own: Vec<[u64; 3]> = tallies.iter().map(|tally| [tally.clusters, tally.grown, tally.flipped]).collect();
    Ok(ranks.sum(&own)?.into_iter().map(|[clusters, grown, flipped]| Tally { clusters, grown, flipped }).collect())
}

impl ClustersPerSweep {
    pub fn new(betas: usize) -> Self {
        let count = Count { clusters: 1, fixed: None, recent: Tally::default(), earlier: [0.0; 2] };
        Self { counts: vec![count; betas], stage: Stage::Fixed, flipped: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    pub fn restart(&mut self) {
        self.counts.iter_mut().for_each(|count| (count.recent, count.earlier) = Default::default());
        self.stage = Stage::Adjusting(0);
    }

    pub fn freeze(&mut self) {
        if let Stage::Adjusting(age) = self.stage {
            self.stage = Stage::Ending(age);
        }
    }

    /// Follows the first `age` sweeps of a warm-up.
    pub fn adjust(&mut self, sites: usize, age: u64) {
        let Stage::Adjusting(_) = self.stage else { return };
        self.stage = Stage::Adjusting(age);
        for count in &mut self.counts {
            let Tally { clusters, grown, .. } = std::mem::take(&mut count.recent);
            count.earlier = [count.earlier[0] / 2.0 + clusters as f64, count.earlier[1] / 2.0 + grown as f64];
            count.clusters = covering(sites, count.earlier);
        }
    }
}

impl Simulation {
    /// For each β, the clusters in a Wolff sweep. It is empty if there are no such sweeps.
    pub fn clusters_per_sweep(&self) -> Vec<u64> {
        self.tuning.clusters.counts.iter().map(|count| count.clusters).collect()
    }

    /// Must come before a job with sweeps.
    pub(super) fn prepare_serial(&mut self) -> Result<()> {
        let (sites, tuning) = (self.sites(), &mut self.tuning.clusters);
        let Some((serial, lines)) = self.engine.serial() else { return Ok(()) };
        serial.prepare(&self.system, &self.betas)?;
        if let Stage::Ending(age) = tuning.stage {
            for (beta, count) in tuning.counts.iter_mut().enumerate() {
                if age < LEAST_WARM_UP {
                    let pilot = |sweeps: u64| -> Result<u64> {
                        let Tally { clusters, grown, .. } =
                            of_all(&self.ranks, &[serial.pilot(lines, beta, sweeps)])?[0];
                        Ok(covering(sites, [clusters as f64, grown as f64]))
                    };
                    count.clusters = match count.fixed.map(|old| (old, pilot(SHORT_PILOT))) {
                        Some((old, Ok(new))) if new.abs_diff(old) <= 1 + old / 4 => new,
                        _ => pilot(LEAST_WARM_UP)?,
                    };
                }
                count.fixed = Some(count.clusters);
            }
            tuning.stage = Stage::Fixed;
        }
        let most_sites = if tuning.stage == Stage::Fixed { u64::MAX } else { MOST_COVERS * sites as u64 };
        serial.lengths = tuning.counts.iter().map(|count| Length { clusters: count.clusters, most_sites }).collect();
        Ok(())
    }

    /// Must follow a job with sweeps.
    pub(super) fn count_clusters(&mut self) -> Result<()> {
        let tuning = &mut self.tuning.clusters;
        let Some((serial, _)) = self.engine.serial().filter(|_| !tuning.is_empty()) else { return Ok(()) };
        for (count, tally) in tuning.counts.iter_mut().zip(of_all(&self.ranks, &serial.take_tallies())?) {
            tuning.flipped += u128::from(tally.flipped);
            count.recent += tally;
        }
        Ok(())
    }

    /// Follows a change of the Hamiltonian of these samples.
    pub(super) fn forget_couplings(&mut self, samples: std::ops::Range<usize>) {
        if let Some((serial, _)) = self.engine.serial() {
            serial.forget(samples);
        }
    }
}
