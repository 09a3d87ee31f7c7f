//! Wang-Landau sampling (2001), with the 1/t schedule of Belardinelli and Pereyra (2007) and the replica exchange of
//! Vogel, Li, Wüst and Landau (2013).

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::survey::not_converged;
use super::table::{Levels, Table};
use super::walkers::{Trips, Walkers};
use super::{Energies, Flat, Stage, Watch, energy_setters};
use crate::builder::Builder;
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
        self.over_samples(|sample| sample.one_wang_landau(settings, &mut watch))
    }

    fn one_wang_landau(&self, settings: &WangLandau, watch: Watch) -> Result<(Flat, usize)> {
        let WangLandau { runs, walkers: each, ref energies, .. } = *settings;
        let mut walkers = Walkers::new(self, runs.saturating_mul(each), energies.windows, watch)?;
        let survey = walkers.survey(energies, self.betas.iter().copied().fold(0.0, f64::max))?;
        let windows = walkers.open_windows(&survey.rough)?;
        let mut tables = walkers.refine(settings, &windows, survey.sweeps)?;
        let (bins, trips) = walkers.measure(settings, &mut tables, self.measure_every)?;

        let (levels, names) = (&walkers.levels, self.model.description.observable_names().len());
        let estimates: Vec<Vec<f64>> = tables.chunks(energies.windows).map(|run| joined(run, levels)).collect();
        let bin =
            |bin: &i64| bins.get(bin).cloned().unwrap_or_else(|| Bin::new(walkers.grid.middle(*bin), 0.0, runs, names));
        let spectrum = Spectrum::new(
            &walkers.simulation.system,
            &levels.iter().map(bin).collect::<Vec<_>>(),
            runs,
            survey.is_cut,
            |without| {
                let kept = || estimates.iter().enumerate().filter(|&(run, _)| Some(run) != without);
                Ok((0..levels.len())
                    .map(|level| kept().map(|(_, log_g)| log_g[level]).sum::<f64>() / kept().count() as f64)
                    .collect())
            },
        )?;
        walkers.finish(self, spectrum, survey.is_binned, trips)
    }
}

impl WangLandau {
    /// Tables go by run, then window.
    fn table_of(&self, walker: usize) -> usize {
        let windows = self.energies.windows;
        walker / (windows * self.walkers) * windows + walker % windows
    }
}

impl Walkers<'_> {
    /// Gives the table of each run and window.
    fn refine(&mut self, settings: &WangLandau, windows: &[Table], slowness: u64) -> Result<Vec<Table>> {
        let (WangLandau { final_log_f, runs, halving, .. }, sites) = (settings.clone(), self.simulation.sites() as f64);
        let mut tables: Vec<Table> =
            (0..runs).flat_map(|_| windows).map(|window| window.over(window.bins.clone(), 1.0)).collect();
        let (mut follows_time, table_of) = (vec![false; tables.len()], |walker: usize| settings.table_of(walker));
        let widest = windows.iter().map(|window| window.levels(&self.levels).count()).max().unwrap_or(1);
        let (start, expected) = (self.sweeps, (widest as f64 / sites / final_log_f).ceil() as u64);
        let most = settings.energies.most_sweeps.unwrap_or(100 * expected + 10_000 * slowness);
        let mut early: Option<(u64, Vec<Table>)> = None;
        loop {
            let (largest, time) = (tables.iter().map(|table| table.increment).fold(0.0, f64::max), self.sweeps - start);
            let is_complete = tables
                .iter()
                .zip(&follows_time)
                .all(|(table, &follows)| !follows || table.flatness(&self.levels) > 0.0);
            if largest <= final_log_f && is_complete {
                if let Some((then, early)) = early.filter(|(then, _)| 2 * then <= time) {
                    forget(&mut tables, &early, then as f64 / time as f64);
                }
                return Ok(tables);
            }
            if self.sweeps >= most {
                return Err(not_converged(self.sweeps, &format!("the increment is still {largest:.1e}")));
            }
            if early.is_none() && largest <= KEPT_FROM * final_log_f && follows_time.iter().all(|&follows| follows) {
                early = Some((time, tables.clone()));
            }
            let sweeps = (time / 32).clamp(1, self.longest_job());
            self.run(&mut tables, &table_of, Keeps::VisitsAndWeights, (1, sweeps), &mut |_, _, _| ())?;
            self.exchange(&tables, &table_of);

            for (table, follows) in tables.iter_mut().zip(&mut follows_time) {
                let inverse_time = table.levels(&self.levels).count() as f64 / ((time + sweeps) as f64 * sites);
                if !*follows && table.flatness(&self.levels) > if halving { FLAT_ENOUGH } else { 0.0 } {
                    table.increment /= 2.0;
                    table.visits.fill(0);
                }
                // A first halving shows that the walkers have been everywhere.
                *follows |= !halving && table.increment < 1.0 && table.increment <= inverse_time;
                table.increment = if *follows { inverse_time.min(1.0) } else { table.increment.max(final_log_f / 2.0) };
            }
            self.show("sampling", time + sweeps, (!halving).then_some(expected))?;
        }
    }

    /// The measurements by bin, with a block for each run, and the round trips.
    ///
    /// The tables no longer change, because a growing ln g pushes walkers out of the states that are slow to leave.
    fn measure(
        &mut self,
        settings: &WangLandau,
        tables: &mut [Table],
        every: u64,
    ) -> Result<(BTreeMap<i64, Bin>, u64)> {
        let (grid, names) = (self.grid, self.simulation.model().description.observable_names().len());
        let (mut bins, mut trips) = (BTreeMap::new(), Trips::new(self, &tables[..self.windows]));
        let (edges, table_of): (Vec<_>, _) =
            (tables.iter().map(|table| table.bins.clone()).collect(), |walker: usize| settings.table_of(walker));
        let every = every.max(LEAST_MOVES / self.simulation.sites() as u64);
        let (rounds, mut done) = ((self.sweeps / MEASURED_SHARE).div_ceil(every), 0);
        while done < rounds {
            let mut record = |walker: usize, energy: f64, rest: &[f64]| {
                let (edges, run) = (&edges[table_of(walker)], table_of(walker) / settings.energies.windows);
                let bin = grid.bin(energy).clamp(edges.start, edges.end - 1);
                bins.entry(bin)
                    .or_insert_with(|| Bin::new(grid.middle(bin), 0.0, settings.runs, names))
                    .add(run, energy, rest);
                trips.see(walker, bin);
            };
            let share = (rounds - done).min((self.longest_job() / every).max(1));
            self.run(tables, &table_of, Keeps::Nothing, (share, every), &mut record)?;
            self.exchange(tables, &table_of);
            done += share;
            self.show("measuring", done * every, Some(rounds * every))?;
        }
        Ok((bins, trips.count()))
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
