//! The width of the Metropolis moves of continuous spins.
//!
//! It is adjusted at ever longer intervals during warm-up, and never while measuring, where that would spoil detailed
//! balance. The times depend only on the count of sweeps, so it does not matter how a warm-up is cut into calls.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::clusters_per_sweep::ClustersPerSweep;
use crate::design::Design;
use crate::error::Result;
use crate::options::Update;

const FIRST_WIDTH: f64 = 1.5;
const LEAST_WIDTH: f64 = 1e-9;
const TARGET_RATE: f64 = 0.5;
const RATE_STEPS: f64 = 1024.0;
/// The width is adjusted after each of the first sweeps, and with less gain after that.
const EAGER_SWEEPS: u64 = 16;
const GAINS: (f64, f64) = (2.5, 1.0);
const LAST_SWEEP: u64 = 4096;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tuning {
    /// For each β, or none if moves have no width.
    widths: Vec<f64>,
    /// Wider moves than this would not go further.
    widest: f64,
    pub clusters: ClustersPerSweep,
    /// The sweeps since the start, and those at which the next adjustment is due.
    clock: Option<(u64, u64)>,
}

impl Tuning {
    pub fn new(design: &Design, components: usize) -> Self {
        let widths = vec![FIRST_WIDTH; if design.tunes { design.layout.copies.betas } else { 0 }];
        let clusters =
            ClustersPerSweep::new(if design.sweep.has(Update::Wolff) { design.layout.copies.betas } else { 0 });
        Self { widths, widest: if components <= 3 { 2.0 } else { 8.0 }, clusters, clock: None }
    }

    pub fn restart(&mut self) {
        self.clock = (!self.widths.is_empty() || !self.clusters.is_empty()).then_some((0, 1));
        self.clusters.restart();
    }

    pub fn freeze(&mut self) {
        self.clock = None;
        self.clusters.freeze();
    }

    pub fn sweeps_until_due(&self) -> u64 {
        self.clock.map_or(u64::MAX, |(age, due)| due - age)
    }
}

impl Simulation {
    /// For each β, the width of the Metropolis moves of continuous spins. It is empty if there are no such moves.
    pub fn step_widths(&self) -> &[f64] {
        &self.tuning.widths
    }

    /// Goes to a β close to the last one, where one adjustment of the widths is enough. Gives the sweeps that this
    /// took, which are 0 or 1.
    pub(crate) fn step_to(&mut self, beta: f64) -> Result<u64> {
        self.set_beta(beta)?;
        self.tuning.clusters.freeze();
        let tuned = u64::from(self.tuning.clock.is_some());
        self.sweep(tuned)?;
        self.tuning.freeze();
        Ok(tuned)
    }

    /// Counts sweeps, and adjusts the widths if that is due.
    pub(super) fn tune(&mut self, sweeps: u64) -> Result<()> {
        let Some((age, due)) = &mut self.tuning.clock else { return Ok(()) };
        *age += sweeps;
        if age < due {
            return Ok(());
        }
        let (age, observer) = (*age, self.schedule.observers.len() - 1);
        let (gain, next) = if age < EAGER_SWEEPS { (GAINS.0, age + 1) } else { (GAINS.1, age + age / 4) };
        self.tuning.clock = (next <= LAST_SWEEP).then_some((age, next));
        self.tuning.clusters.adjust(self.sites(), age);
        if self.tuning.clock.is_none() {
            self.tuning.clusters.freeze();
        }
        if self.tuning.widths.is_empty() {
            return Ok(());
        }

        // The one accumulator makes a slot's number its index.
        let sums = self.job(1, 0, observer..observer + 1)?;
        let (copies, mut accepted) = (self.schedule.layout.copies, vec![0.0; self.betas.len()]);
        for member in (0..copies.count()).map(|copy| copies.member(copy)) {
            accepted[member.beta] += sums[copies.slot(member)];
        }
        let moves = self.sites() as f64 * (copies.samples * copies.replicas) as f64;
        for (width, accepted) in self.tuning.widths.iter_mut().zip(accepted).filter(|(_, sum)| sum.is_finite()) {
            // Back ends add reals in different orders, which this coarse rate almost never shows.
            let rate = (accepted / moves * RATE_STEPS).round() / RATE_STEPS;
            *width = (*width * (gain * (rate - TARGET_RATE)).exp()).clamp(LEAST_WIDTH, self.tuning.widest);
        }
        self.engine.set_rules(self.rules(&self.system.model, &self.betas)?)
    }
}
