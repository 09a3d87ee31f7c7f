//! The settings of population annealing, and their checks.

use crate::builder::{Builder, RoleOfCopies, check_betas};
use crate::checkpoint::{Keeper, Saved, Settings};
use crate::design::MOST_COPIES;
use crate::error::{Error, Result};
use crate::memory;
use crate::options::Start;
use crate::reweighting::{Histograms, MOST_BETAS};
use crate::simulation::Simulation;

/// The blocks that errors come from, in all runs together.
const BLOCKS: usize = 64;
/// From this many runs on, each is one block.
const MANY_RUNS: usize = 16;
const MOST_OVERLAP: f64 = 0.99;

/// The settings that [`Builder::anneal`] adds to those of the builder.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Annealing {
    pub(super) population: usize,
    pub(super) sweeps: u64,
    pub(super) runs: usize,
    pub(super) overlap: Option<f64>,
}

impl Annealing {
    /// A population of this many replicas for each run and sample.
    pub fn new(population: usize) -> Self {
        Self { population, sweeps: 10, runs: 1, overlap: None }
    }

    /// Sweeps at each step after β = 0. The default is 10.
    pub fn sweeps(self, sweeps: u64) -> Self {
        Self { sweeps, ..self }
    }

    /// Independent populations, which run side by side and are weighted by their estimates of Z. The default is 1.
    pub fn runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// Adds steps between the β values, so that successive energy histograms overlap this much: 0.8, for example.
    pub fn overlap(self, overlap: f64) -> Self {
        Self { overlap: Some(overlap), ..self }
    }

    /// The blocks of each population.
    pub(super) fn blocks(&self) -> usize {
        if self.runs >= MANY_RUNS { 1 } else { BLOCKS.div_ceil(self.runs).min(self.population) }
    }

    /// The checkpoint, and what it holds.
    pub(super) fn open(&self, builder: &Builder) -> Result<(Keeper, Option<Saved>)> {
        self.check(builder)?;
        let settings = Settings::of(builder, &builder.system()?, "annealing").with("population", self.population);
        let settings = settings.with("sweeps", self.sweeps).with("runs", self.runs).with_any("overlap", self.overlap);
        Keeper::open(builder, settings)
    }

    /// All populations at β = 0.
    pub(super) fn simulation(&self, builder: &Builder) -> Result<Simulation> {
        let steps = builder.betas.len();
        let replicas = self.population * self.runs;
        let own = Builder { replicas, role_of_copies: RoleOfCopies::Population, histograms: false, ..builder.clone() };
        // The last β is the one that the kernels may refuse.
        let own = Builder { start_file: None, ..own.beta(builder.betas[steps - 1]).start(Start::Random) };
        let mut simulation = own.launch(own.system()?, false)?;
        simulation.check_sweeps(self.sweeps.saturating_mul(steps as u64))?;
        if builder.histograms {
            let observables = builder.model.description.observable_names().len();
            let each = Histograms::new(0.0, 1.0, builder.samples, replicas, observables).most_bytes();
            memory::check(each * steps as f64, &simulation.system.geometry)?;
        }
        simulation.set_beta(0.0)?;
        if builder.start != Start::Random || builder.start_file.is_some() {
            simulation.note("the population starts from random spins, because only they are in equilibrium at β = 0");
        }
        Ok(simulation)
    }

    fn check(&self, builder: &Builder) -> Result<()> {
        check_betas(&builder.betas)?;
        builder.check_no_streams()?;
        if let Some(pair) = builder.betas.windows(2).find(|pair| pair[0] >= pair[1]) {
            let message = format!(
                "annealing cools, so β must rise and temperatures fall, but β = {} follows {}",
                pair[1], pair[0]
            );
            return Err(Error::invalid("beta", message));
        }
        let copies = self.population.saturating_mul(self.runs).saturating_mul(builder.samples);
        let is_overlap_valid = self.overlap.is_none_or(|overlap| overlap > 0.0 && overlap <= MOST_OVERLAP);
        let is_too_long = builder.histograms && builder.betas.len() > MOST_BETAS;
        let has_entropy = builder.model.description.observable_names().contains(&"entropy");
        let faults = [
            (self.population < 2, "population", "it needs at least 2 replicas, and should have thousands"),
            (self.runs == 0, "runs", "there must be at least 1"),
            (copies > MOST_COPIES, "population", &format!("times runs and samples, it may be {MOST_COPIES} at most")),
            (self.sweeps == 0, "sweeps", "each step needs at least 1"),
            (!is_overlap_valid, "overlap", &format!("it must be above 0 and at most {MOST_OVERLAP}")),
            (builder.replicas != 1, "replicas", "annealing takes a population and a number of runs in their place"),
            (builder.measure_every != 1, "measure-every", "annealing measures once at each step"),
            (builder.correlations, "measure", "annealing does not measure correlations"),
            (builder.improved, "measure", "annealing has no improved estimators"),
            (is_too_long, "reweight", &format!("it joins the histograms of {MOST_BETAS} β values at most")),
            (has_entropy, "model", "annealing reports `entropy`, so an observable needs another name"),
        ];
        let fault = faults.into_iter().find(|(applies, ..)| *applies);
        fault.map_or(Ok(()), |(_, setting, message)| Err(Error::invalid(setting, message)))
    }
}
