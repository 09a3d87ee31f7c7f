//! Canonical sampling: the state of a run, and what users can do with it.

mod access;
mod clusters_per_sweep;
mod exchange;
mod launch;
mod machine;
mod measure;
mod quench;
mod run;
mod state;
mod streams;
mod tuning;

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use crate::analysis::Recorder;
use crate::builder::{Builder, check_betas};
use crate::checkpoint::Keeper;
use crate::cpu::Isa;
use crate::engine::{Engine, Job, Walk};
use crate::error::{Error, Result};
use crate::model::AnyModel;
use crate::options::Backend;
use crate::random::MOST_STEPS;
use crate::ranks::Ranks;
use crate::resampling::Resampling;
use crate::rules::Rules;
use crate::schedule::Schedule;
use crate::storage::Storage;
use crate::system::System;
use crate::tempering::Ladders;
use quench::Quenching;
use streams::Streams;
use tuning::Tuning;

/// Copies of a lattice, each at its own β, that are updated side by side.
///
/// There is a copy for each β, sample and replica. Its number is `replica + replicas * (sample + samples * beta)`,
/// so with one of each the only copy is 0.
pub struct Simulation {
    pub(crate) system: System,
    pub(crate) schedule: Arc<Schedule>,
    engine: Box<dyn Engine>,
    ranks: Ranks,
    backend: Backend,
    hardware: String,
    notes: Vec<String>,
    betas: Vec<f64>,
    skips: bool,
    pub(crate) measure_every: u64,
    correlations: bool,
    /// The instruction set for improved estimators, if they are wanted.
    improved: Option<Isa>,
    histograms: bool,
    tuning: Tuning,
    /// Only parallel tempering has them.
    ladders: Option<Ladders>,
    sweeps: u64,
    /// For each β, the latest series of measurements.
    recorders: Vec<Recorder>,
    /// The sweeps before that series, while nothing but measuring has followed them.
    measured_from: Option<u64>,
    streams: Streams,
    /// A quench that is under way, or that was when the checkpoint was saved.
    quenching: Option<Quenching>,
    /// Other methods have their own.
    keeper: Option<Keeper>,
}

/// What a callback is shown, a few times a second and after each exchange of parallel tempering.
#[derive(Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The sweeps of this call so far.
    pub done: u64,
    /// The sweeps that it asked for.
    pub total: u64,
    /// The simulation as it is now.
    pub simulation: &'a Simulation,
}

impl Simulation {
    /// Starts the settings of a run of this model.
    pub fn builder(model: impl Into<AnyModel>) -> Builder {
        Builder::new(model.into())
    }

    /// Updates every copy this many times, without measuring.
    ///
    /// Until the first measurement at a β, it also tunes the width of the Metropolis moves of continuous spins, and
    /// the number of clusters in a Wolff sweep.
    pub fn sweep(&mut self, sweeps: u64) -> Result<()> {
        self.sweep_with(sweeps, |_| ControlFlow::Continue(()))
    }

    /// Like [`sweep`](Self::sweep), with a callback that can watch the run and end it early.
    pub fn sweep_with(&mut self, sweeps: u64, mut watch: impl FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        self.check_sweeps(sweeps)?;
        let mut done = 0;
        while done < sweeps {
            done += self.sweep_some(sweeps - done)?;
            if watch(Progress { done, total: sweeps, simulation: self }).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Makes one job of at most this many sweeps, and tells how many it had.
    pub(crate) fn sweep_some(&mut self, most: u64) -> Result<u64> {
        let share =
            most.min(self.sweeps_per_job()).min(self.tuning.sweeps_until_due()).min(self.sweeps_until_exchange());
        self.measured_from = None;
        self.job(1, share, 0..0)?;
        self.tune(share)?;
        self.exchange(None)?;
        Ok(share)
    }

    /// Gives every copy this β.
    pub fn set_beta(&mut self, beta: f64) -> Result<()> {
        self.set_betas(&vec![beta; self.betas.len()])
    }

    /// Replaces the β values with as many new ones. The spins stay.
    pub fn set_betas(&mut self, betas: &[f64]) -> Result<()> {
        check_betas(betas)?;
        if betas.len() != self.betas.len() {
            return Err(Error::invalid(
                "beta",
                format!("the run has {} of them, not {}", self.betas.len(), betas.len()),
            ));
        }
        self.engine.set_rules(self.rules(&self.system.model, betas)?)?;
        (self.betas, self.measured_from) = (betas.to_vec(), None);
        self.tuning.restart();
        self.restart_ladders(0..0);
        Ok(())
    }

    /// The β values.
    pub fn betas(&self) -> &[f64] {
        &self.betas
    }

    /// The model with its current parameters.
    pub fn model(&self) -> &AnyModel {
        &self.system.model
    }

    /// The cells along each axis.
    pub fn size(&self) -> &[usize] {
        &self.system.geometry.size
    }

    /// The sites of one copy.
    pub fn sites(&self) -> usize {
        self.system.geometry.sites()
    }

    /// The number of copies: β values times samples times replicas.
    pub fn copies(&self) -> usize {
        self.schedule.layout.copies.count()
    }

    /// The seed, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.system.seed
    }

    /// The sweeps so far.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// The spin updates attempted so far, in all copies together. Wolff sweeps count the spins that they flip.
    pub fn updates(&self) -> u128 {
        u128::from(self.sweeps * self.schedule.attempts()) * self.sites() as u128 * self.copies() as u128
            + self.tuning.clusters.flipped
    }

    /// The back end that runs it, which is never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The GPU's name, or the CPU's instruction set and threads.
    pub fn hardware(&self) -> &str {
        &self.hardware
    }

    /// What its user should know about the settings, such as why the GPU was not taken.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn note(&mut self, note: &str) {
        self.notes.push(note.to_owned());
    }

    fn storage(&self) -> Storage<'_> {
        Storage { system: &self.system, schedule: &self.schedule }
    }

    fn rules(&self, model: &AnyModel, betas: &[f64]) -> Result<Rules> {
        self.schedule.passes.iter().try_for_each(|pass| model.check_update(pass.update))?;
        Rules::new(&self.schedule, &model.coefficients()?, betas, self.step_widths(), self.skips)
    }

    pub(crate) fn check_sweeps(&self, sweeps: u64) -> Result<()> {
        let most = (MOST_STEPS - 1) / self.schedule.steps();
        if sweeps > most - self.sweeps {
            return Err(Error::invalid("sweeps", format!("a run has random numbers for {most} of them")));
        }
        Ok(())
    }

    fn sweeps_per_job(&self) -> u64 {
        let tasks = self.schedule.layout.groups * self.schedule.tasks.count().max(8);
        // One site of a serial pass takes about as long as a task.
        let tasks = if self.schedule.has_serial() { tasks.max(self.sites() * self.copies() / 4) } else { tasks };
        ((self.engine.appetite() / tasks) as u64 / self.schedule.steps()).max(1)
    }

    /// Gives each copy the spins of its parent, and returns the parents.
    pub(crate) fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>> {
        self.engine.resample(resampling)
    }

    /// Rounds of sweeps of walkers, each with a measurement.
    pub(crate) fn walk(&mut self, rounds: usize, sweeps: u64, walk: &mut Walk) -> Result<Vec<f64>> {
        self.check_sweeps(rounds as u64 * sweeps)?;
        let sums = self.engine.walk(&Job { step: self.sweeps, rounds, sweeps, observers: 0..1 }, walk)?;
        self.sweeps += rounds as u64 * sweeps;
        Ok(sums)
    }

    fn job(&mut self, rounds: usize, sweeps: u64, observers: Range<usize>) -> Result<Vec<f64>> {
        if sweeps > 0 {
            self.prepare_serial()?;
        }
        let sums = self.engine.run(&Job { step: self.sweeps * self.schedule.steps(), rounds, sweeps, observers })?;
        if sweeps > 0 {
            self.count_clusters()?;
        }
        self.sweeps += rounds as u64 * sweeps;
        Ok(sums)
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("model", self.model()).field("size", &self.size()).field("betas", &self.betas);
        fields.field("copies", &self.copies()).field("sweeps", &self.sweeps).finish_non_exhaustive()
    }
}
