//! Wang-Landau sampling (2001), with the 1/t schedule of Belardinelli and Pereyra (2007) and the replica exchange of
//! Vogel, Li, Wüst and Landau (2013).

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::method::Method;
use super::survey::{Survey, not_converged};
use super::table::{Levels, Table};
use super::trips::Trips;
use super::walkers::Walkers;
use super::{Energies, Flat, Stage, energy_setters};
use crate::builder::Builder;
use crate::checkpoint::Settings;
use crate::engine::Keeps;
use crate::error::{Error, Result};
use crate::spectrum::{Bin, Spectrum, log_sum};

/// The classic schedule halves the increment when no level has fewer visits than this share of the mean.
const FLAT_ENOUGH: f64 = 0.8;
/// Observables are measured at the end, for the sweeps before that over this.
const MEASURED_SHARE: u64 = 3;
/// Under the 1/t schedule, what was learnt with increments above this factor of the final one is taken out again.
const KEPT_FROM: f64 = 4.0;
/// Moves of each walker between measurements, at least. More frequent ones would cost more than the moves.
const LEAST_MOVES: u64 = 128;
const MOST_RUNS: usize = 1024;

/// The settings of Wang-Landau sampling, for [`Builder::wang_landau`].
#[derive(Clone, Debug)]
#[must_use]
pub struct WangLandau {
    final_log_f: f64,
    runs: usize,
    walkers: usize,
    halving: bool,
    energies: Energies,
}

impl Default for WangLandau {
    fn default() -> Self {
        Self { final_log_f: 1e-6, runs: 16, walkers: 1, halving: false, energies: Energies::default() }
    }
}

impl WangLandau {
    /// The increment of ln g at which it stops. The default is 1e-6.
    pub fn final_log_f(self, final_log_f: f64) -> Self {
        Self { final_log_f, ..self }
    }

    /// Independent runs, whose scatter gives the errors. The default is 16.
    pub fn runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// Walkers in each window of each run. The default is 1.
    pub fn walkers(self, walkers: usize) -> Self {
        Self { walkers, ..self }
    }

    /// Halves the increment whenever the histogram is flat, to the end. Its error then stops falling, where that of the
    /// default 1/t schedule goes on.
    pub fn halving(self, halving: bool) -> Self {
        Self { halving, ..self }
    }

    energy_setters!();
}

impl Builder {
    /// Estimates the density of states, and from it the values at each β.
    pub fn wang_landau(&self, settings: &WangLandau) -> Result<Flat> {
        self.wang_landau_with(settings, |_| ControlFlow::Continue(()))
    }

    /// Like [`wang_landau`](Self::wang_landau), with a callback that can watch the run, and end it with an error.
    pub fn wang_landau_with(
        &self,
        settings: &WangLandau,
        mut watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Flat> {
        let WangLandau { final_log_f, runs, ref energies, .. } = *settings;
        energies.check()?;
        if !(1e-12..1.0).contains(&final_log_f) {
            return Err(Error::invalid("final-log-f", format!("{final_log_f} is not from 1e-12 to below 1")));
        }
        if !(1..=MOST_RUNS).contains(&runs) {
            return Err(Error::invalid("runs", format!("there must be from 1 to {MOST_RUNS}")));
        }
        self.over_samples(settings, &mut watch)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    /// By run, then window.
    tables: Vec<Table>,
    /// For each table, whether its increment has gone over to 1/t.
    follows_time: Vec<bool>,
    /// The sweeps before the first job, and those that the 1/t schedule should take from there.
    start: u64,
    expected: u64,
    /// The time and the tables when the increment had nearly reached its end.
    early: Option<(u64, Vec<Table>)>,
    measuring: Option<Measuring>,
}

/// The tables no longer change, because a growing ln g pushes walkers out of the states that are slow to leave.
#[derive(Serialize, Deserialize)]
struct Measuring {
    /// The sweeps from one measurement to the next, the measurements to make, and those made.
    every: u64,
    rounds: u64,
    done: u64,
    /// With a block for each run.
    bins: BTreeMap<i64, Bin>,
    trips: Trips,
}

impl Method for WangLandau {
    const NAME: &str = "wang-landau";
    type State = State;

    fn energies(&self) -> &Energies {
        &self.energies
    }

    fn chains(&self) -> usize {
        self.runs.saturating_mul(self.walkers)
    }

    fn recorded(&self, settings: Settings, _samples: usize) -> Settings {
        let settings = settings.with("final-log-f", self.final_log_f).with("runs", self.runs);
        settings.with("walkers", self.walkers).with("schedule", if self.halving { "halving" } else { "1/t" })
    }

    fn begin(&self, walkers: &Walkers, survey: &Survey) -> State {
        let tables: Vec<Table> = (0..self.runs).flat_map(|_| survey.tables(1.0)).collect();
        let widest = survey.windows.iter().map(|bins| walkers.levels.range(bins.clone()).count()).max().unwrap_or(1);
        let expected = (widest as f64 / walkers.simulation.sites() as f64 / self.final_log_f).ceil() as u64;
        let follows_time = vec![false; tables.len()];
        State { tables, follows_time, start: walkers.sweeps, expected, early: None, measuring: None }
    }

    fn step(&self, walkers: &mut Walkers, survey: &Survey, state: &mut State) -> Result<Option<Stage>> {
        match &mut state.measuring {
            None => self.refine(walkers, survey, state),
            Some(measuring) => self.measure(walkers, &mut state.tables, measuring),
        }
    }

    fn finish(&self, walkers: &mut Walkers, survey: &Survey, state: State) -> Result<(Spectrum, u64)> {
        let Measuring { mut bins, trips, .. } = state.measuring.expect("the steps end with the measurements");
        let (levels, names) = (&walkers.levels, walkers.observables());
        let estimates: Vec<Vec<f64>> = state.tables.chunks(walkers.windows).map(|run| joined(run, levels)).collect();
        let bin =
            |bin: &i64| bins.remove(bin).unwrap_or_else(|| Bin::new(walkers.grid.middle(*bin), 0.0, self.runs, names));
        let bins: Vec<Bin> = levels.iter().map(bin).collect();
        let spectrum = Spectrum::new(&walkers.simulation.system, &bins, self.runs, survey.is_cut, |without| {
            let kept = || estimates.iter().enumerate().filter(|&(run, _)| Some(run) != without);
            let mean = |level: usize| kept().map(|(_, log_g)| log_g[level]).sum::<f64>() / kept().count() as f64;
            Ok((0..levels.len()).map(mean).collect())
        })?;
        Ok((spectrum, trips.count()))
    }
}

impl WangLandau {
    fn table_of(&self, walker: usize) -> usize {
        let windows = self.energies.windows;
        walker / (windows * self.walkers) * windows + walker % windows
    }

    /// One job that improves the tables, or the first that measures if they are done.
    fn refine(&self, walkers: &mut Walkers, survey: &Survey, state: &mut State) -> Result<Option<Stage>> {
        let (&Self { final_log_f, halving, .. }, sites) = (self, walkers.simulation.sites() as u64);
        let State { tables, follows_time, start, expected, early, measuring } = state;
        let (largest, time) = (tables.iter().map(|table| table.increment).fold(0.0, f64::max), walkers.sweeps - *start);
        let is_complete = |(table, &follows): (&Table, &bool)| !follows || table.flatness(&walkers.levels) > 0.0;
        if largest <= final_log_f && tables.iter().zip(&*follows_time).all(is_complete) {
            if let Some((then, early)) = early.take().filter(|(then, _)| 2 * then <= time) {
                forget(tables, &early, then as f64 / time as f64);
            }
            let (every, trips) = (walkers.every().max(LEAST_MOVES / sites), Trips::new(walkers, &survey.windows));
            let rounds = (walkers.sweeps / MEASURED_SHARE).div_ceil(every);
            let measuring = measuring.insert(Measuring { every, rounds, done: 0, bins: BTreeMap::new(), trips });
            return self.measure(walkers, tables, measuring);
        }
        if walkers.sweeps >= self.energies.most_sweeps.unwrap_or(100 * *expected + 10_000 * survey.sweeps) {
            return Err(not_converged(walkers.sweeps, &format!("the increment is still {largest:.1e}")));
        }
        if early.is_none() && largest <= KEPT_FROM * final_log_f && follows_time.iter().all(|&follows| follows) {
            *early = Some((time, tables.clone()));
        }
        let (sweeps, table_of) = ((time / 32).clamp(1, walkers.longest_job()), |walker: usize| self.table_of(walker));
        walkers.run(tables, &table_of, Keeps::VisitsAndWeights, (1, sweeps), &mut |_, _, _| ())?;
        walkers.exchange(tables, &table_of);

        for (table, follows) in tables.iter_mut().zip(follows_time) {
            let inverse_time = table.levels(&walkers.levels).count() as f64 / ((time + sweeps) as f64 * sites as f64);
            if !*follows && table.flatness(&walkers.levels) > if halving { FLAT_ENOUGH } else { 0.0 } {
                table.increment /= 2.0;
                table.visits.fill(0);
            }
            // A first halving shows that the walkers have been everywhere.
            *follows |= !halving && table.increment < 1.0 && table.increment <= inverse_time;
            table.increment = if *follows { inverse_time.min(1.0) } else { table.increment.max(final_log_f / 2.0) };
        }
        Ok(Some(Stage { name: "sampling", done: time + sweeps, total: (!halving).then_some(*expected) }))
    }

    fn measure(&self, walkers: &mut Walkers, tables: &mut [Table], state: &mut Measuring) -> Result<Option<Stage>> {
        let &mut Measuring { every, rounds, ref mut done, ref mut bins, ref mut trips } = state;
        if *done == rounds {
            return Ok(None);
        }
        let (grid, names, table_of) = (walkers.grid, walkers.observables(), |walker: usize| self.table_of(walker));
        let edges: Vec<_> = tables.iter().map(|table| table.bins.clone()).collect();
        let mut record = |walker: usize, energy: f64, rest: &[f64]| {
            let (edges, run) = (&edges[table_of(walker)], table_of(walker) / self.energies.windows);
            let bin = grid.bin(energy).clamp(edges.start, edges.end - 1);
            bins.entry(bin).or_insert_with(|| Bin::new(grid.middle(bin), 0.0, self.runs, names)).add(run, energy, rest);
            trips.see(walker, bin);
        };
        let share = (rounds - *done).min((walkers.longest_job() / every).max(1));
        walkers.run(tables, &table_of, Keeps::Nothing, (share, every), &mut record)?;
        walkers.exchange(tables, &table_of);
        *done += share;
        Ok(Some(Stage { name: "measuring", done: *done * every, total: Some(rounds * every) }))
    }
}

/// Under the 1/t schedule ln g is a running mean, and its bias comes mostly from the early times, when the increment was
/// large. This leaves the mean of the later ones. `share` is the part of the time that `early` had seen.
fn forget(tables: &mut [Table], early: &[Table], share: f64) {
    for (table, early) in tables.iter_mut().zip(early) {
        table
            .log_g
            .iter_mut()
            .zip(&early.log_g)
            .for_each(|(log_g, early)| *log_g = (*log_g - share * early) / (1.0 - share));
    }
}

/// ln g of each level from the windows of one run, normalised to 1. Where two overlap, the later is shifted onto the
/// earlier, and takes over gradually.
fn joined(windows: &[Table], levels: &Levels) -> Vec<f64> {
    let mut log_g: BTreeMap<i64, f64> = BTreeMap::new();
    for window in windows {
        let common: Vec<(i64, f64)> = log_g.range(window.bins.clone()).map(|(&bin, &value)| (bin, value)).collect();
        let shift =
            common.iter().map(|&(bin, value)| value - window.log_g(bin)).sum::<f64>() / common.len().max(1) as f64;
        log_g.extend(levels.range(window.bins.clone()).map(|&bin| (bin, window.log_g(bin) + shift)));
        for (rank, &(bin, earlier)) in common.iter().enumerate() {
            let share = (rank as f64 + 0.5) / common.len() as f64;
            log_g.insert(bin, earlier + share * (log_g[&bin] - earlier));
        }
    }
    let total = log_sum(log_g.values().copied());
    log_g.into_values().map(|value| value - total).collect()
}
