//! What comes before either method: finding the levels and a rough ln g, and putting the walkers in their windows.

use std::ops::Range;

use super::Energies;
use super::grid::Grid;
use super::table::Table;
use super::walkers::Walkers;
use crate::engine::{COUNT_EVERY, Keeps};
use crate::error::{Error, Result};

const MOST_BINS: i64 = 1 << 20;
/// Canonical sweeps before looking at the energies, at β = 0 and at each of the steps to the largest β.
const PILOT_SWEEPS: u64 = 32;
const PILOT_STEPS: u32 = 8;
const PILOT_ENERGIES: usize = 512;
/// Standard deviations at β = 0 that the bins reach beyond the known levels. No single move goes further.
const MARGIN: f64 = 8.0;
/// Standard deviations that a continuum reaches beyond the mean energies at its ends.
const TAILS: f64 = 7.0;
/// Bins of a continuum are dropped where their canonical weight is below e to minus this, relative to the largest.
const NEGLIGIBLE: f64 = 14.0;
/// The search goes on for at least this many sweeps, and until this many times as long as it took to find the last level.
const PATIENCE: (u64, u64) = (64, 3);
/// The increment is halved this often for a rough ln g.
const HALVINGS: i32 = 6;
/// The most that one job with a fixed table should add to ln g in the mean, and the fewest moves that repay such a job.
const POOLED: (f64, f64) = (0.5, 32_768.0);

pub(super) struct Survey {
    /// Over all bins that are to be covered.
    pub rough: Table,
    pub is_binned: bool,
    /// Whether there are states below the bins, and above them.
    pub is_cut: [bool; 2],
    /// How long it took, which shows how slowly the walkers move.
    pub sweeps: u64,
}

/// Total energies of a canonical ensemble.
struct Pilot {
    energies: Vec<f64>,
    mean: f64,
    deviation: f64,
}

impl Walkers<'_> {
    /// Cools in steps to this β, which also tunes the width of continuous moves.
    fn pilot(&mut self, beta: f64) -> Result<Pilot> {
        for step in (1..=PILOT_STEPS).filter(|&step| beta > 0.0 || step == 1) {
            self.simulation.set_beta(beta * f64::from(step) / f64::from(PILOT_STEPS))?;
            self.simulation.sweep(PILOT_SWEEPS)?;
        }
        let (mut energies, sites) = (Vec::new(), self.simulation.sites() as f64);
        while energies.len() < PILOT_ENERGIES {
            self.simulation.sweep(2)?;
            let totals: Vec<f64> = self.simulation.observe()?.iter().map(|seen| seen.energy * sites).collect();
            self.energies = (0..self.count()).map(|walker| totals[self.copy(walker)]).collect();
            energies.extend(totals);
        }
        let mean = energies.iter().sum::<f64>() / energies.len() as f64;
        let deviation =
            (energies.iter().map(|energy| (energy - mean).powi(2)).sum::<f64>() / energies.len() as f64).sqrt();
        Ok(Pilot { energies, mean, deviation })
    }

    /// `beta` is the largest that results are wanted for.
    pub fn survey(&mut self, settings: &Energies, beta: f64) -> Result<Survey> {
        let (hot, cold) = (self.pilot(0.0)?, self.pilot(beta)?);
        let is_discrete = self.simulation.model().description.spin.states().is_some();
        let seen = [&hot.energies[..], &cold.energies].concat();
        let spaced = Grid::of_levels(&seen, hot.deviation).filter(|_| is_discrete);
        let extent = (hot.mean - cold.mean).abs() + 2.0 * TAILS * hot.deviation;
        let natural = (hot.deviation / 8.0).min(0.5 / beta).max(extent / 4096.0);
        self.grid = match (spaced, settings.bin_width) {
            (Some(grid), None) => grid,
            // No level may lie on the edge of a bin, where rounding would decide.
            (Some(grid), Some(width)) => {
                Grid { origin: grid.origin + 0.5 * width - 0.381_966 * grid.width.min(width), width }
            }
            (None, width) => {
                Grid { origin: cold.mean, width: width.unwrap_or(if natural > 0.0 { natural } else { 1.0 }) }
            }
        };
        let (grid, is_binned) = (self.grid, spaced.is_none() || settings.bin_width.is_some());
        let between = |low: f64, high: f64| grid.bin(low)..grid.bin(high) + 1;
        let wanted = match &settings.range {
            // A bin belongs to the range if its middle does.
            Some(range) => between(range.start() + 0.499 * grid.width, range.end() - 0.499 * grid.width),
            None if is_discrete => between(f64::NEG_INFINITY, f64::INFINITY),
            None => between(cold.mean - TAILS * cold.deviation - 2.0 * grid.width, hot.mean + TAILS * hot.deviation),
        };
        if wanted.is_empty() {
            return Err(Error::invalid("energy-range", format!("it holds no level; they are {} apart", grid.width)));
        }
        let mut is_cut = [
            seen.iter().any(|&energy| grid.bin(energy) < wanted.start),
            seen.iter().any(|&energy| grid.bin(energy) >= wanted.end),
        ];

        let margin = (MARGIN * hot.deviation / grid.width).min(1e15) as i64 + 2;
        let mut rough = Table::new(0..1, 1.0);
        let sweeps = self.search(&mut rough, &wanted, margin, settings.most_sweeps)?;
        for halving in 1..=HALVINGS {
            rough.increment = 0.5_f64.powi(halving);
            for _ in 0..8 {
                match self.pooled_sweeps(rough.increment) {
                    0 => self.learn(&mut rough, (sweeps / 16).max(1))?,
                    each => self.learn_together(&mut rough, (sweeps / 16).max(1), each)?,
                }
            }
        }
        if is_binned && settings.range.is_none() {
            let kept = self.relevant(&rough, beta);
            is_cut = [0, 1].map(|side| {
                is_cut[side] || [self.levels.first(), self.levels.last()][side].is_some_and(|bin| !kept.contains(bin))
            });
            let end = |side: usize| {
                if is_cut[side] { [kept.start, kept.end][side] } else { [rough.bins.start, rough.bins.end][side] }
            };
            rough = rough.over(end(0)..end(1), 0.0);
            // The wall of a continuum may have stopped the walkers too.
            is_cut[0] |= !is_discrete && self.levels.contains(&wanted.start);
        }
        Ok(Survey { rough, is_binned, is_cut, sweeps: self.sweeps })
    }

    fn learn(&mut self, table: &mut Table, sweeps: u64) -> Result<()> {
        let mut left = sweeps;
        while left > 0 {
            let sweeps = left.min(self.longest_job());
            self.run(std::slice::from_mut(table), &|_| 0, Keeps::VisitsAndWeights, (1, sweeps), &mut |_, _, _| ())?;
            self.show("levels", self.sweeps, None)?;
            left -= sweeps;
        }
        Ok(())
    }

    /// For how many sweeps the walkers can share a fixed table without outrunning it, or 0 if that does not pay.
    fn pooled_sweeps(&self, increment: f64) -> u64 {
        // The visits of a sweep are spread over as many bins as there are walkers or levels.
        let (sites, spread) = (self.simulation.sites() as f64, self.count().min(self.levels.len()) as f64);
        let sweeps = ((POOLED.0 * spread / (increment * sites)).round() as u64).min(self.longest_job());
        if sweeps as f64 * sites * self.count() as f64 >= POOLED.1 { sweeps } else { 0 }
    }

    /// Like `learn`, and faster, with a table that changes only between jobs of `each` sweeps.
    fn learn_together(&mut self, table: &mut Table, sweeps: u64, each: u64) -> Result<()> {
        let increment = table.increment;
        table.increment *= COUNT_EVERY as f64;
        for done in (0..sweeps).step_by(each as usize) {
            let job = (1, each.min(sweeps - done));
            self.run(std::slice::from_mut(table), &|_| 0, Keeps::Visits, job, &mut |_, _, _| ())?;
            self.show("levels", self.sweeps, None)?;
        }
        table.increment = increment;
        Ok(())
    }

    /// Wang-Landau sampling with an increment of 1, on bins that grow with the levels, until those stay the same.
    fn search(&mut self, table: &mut Table, wanted: &Range<i64>, margin: i64, most_sweeps: Option<u64>) -> Result<u64> {
        self.levels.extend((0..self.count()).map(|walker| self.bin(walker)).collect::<Vec<_>>());
        let (mut found, mut is_confined) = ((0, 0), false);
        while self.sweeps < PATIENCE.0.max(PATIENCE.1 * found.1) || !is_confined {
            let (lowest, highest) =
                (self.levels.first().copied().unwrap_or(0), self.levels.last().copied().unwrap_or(0));
            let mut bins = lowest - margin..highest + margin + 1;
            if !is_confined && self.levels.range(wanted.clone()).next().is_some() {
                let inside = bins.start.max(wanted.start)..bins.end.min(wanted.end);
                self.enter(&table.over(self.checked(bins)?, 1.0), &|_| inside.clone(), "energy-range")?;
                self.levels.retain(|bin| wanted.contains(bin));
                (found, is_confined) = ((0, self.sweeps), true);
                continue;
            } else if is_confined {
                bins = bins.start.max(wanted.start)..bins.end.min(wanted.end);
            } else if self.sweeps >= PATIENCE.0.max(PATIENCE.1 * found.1) {
                let (lowest, highest) = (self.grid.middle(lowest), self.grid.middle(highest));
                return Err(Error::invalid(
                    "energy-range",
                    format!("no state has such an energy; those found are from {lowest} to {highest}"),
                ));
            }
            if bins != table.bins {
                *table = table.over(self.checked(bins)?, 1.0);
            }
            if most_sweeps.is_some_and(|most| self.sweeps >= most) {
                return Err(not_converged(self.sweeps, "new levels are still being found"));
            }
            self.learn(table, (self.sweeps / 16).clamp(1, self.longest_job()))?;
            if self.levels.len() > found.0 {
                found = (self.levels.len(), self.sweeps);
            }
        }
        Ok(self.sweeps)
    }

    fn checked(&self, bins: Range<i64>) -> Result<Range<i64>> {
        if bins.end - bins.start > MOST_BINS {
            return Err(Error::invalid(
                "bin-width",
                format!("the energies need more than {MOST_BINS} bins of {}", self.grid.width),
            ));
        }
        Ok(bins)
    }

    /// The bins from the lowest that matters at this β to the highest that matters at β = 0.
    fn relevant(&self, rough: &Table, beta: f64) -> Range<i64> {
        let matter = |beta: f64| {
            let weight = move |bin: i64| rough.log_g(bin) - beta * (rough.index(bin) as f64 * self.grid.width);
            let most = self.levels.iter().map(|&bin| weight(bin)).fold(f64::NEG_INFINITY, f64::max);
            self.levels.iter().copied().filter(move |&bin| weight(bin) >= most - NEGLIGIBLE)
        };
        let (low, high) =
            (matter(beta).next().unwrap_or(rough.bins.start), matter(0.0).next_back().unwrap_or(rough.bins.end - 1));
        low.min(high)..high.max(low) + 1
    }

    /// Lets each walker roam over `everywhere` until it is among its own bins, where it then stays.
    fn enter(
        &mut self,
        everywhere: &Table,
        bins_of: &dyn Fn(usize) -> Range<i64>,
        setting: &'static str,
    ) -> Result<()> {
        let (start, windows) = (self.sweeps, self.windows);
        let mut tables: Vec<Table> =
            (0..windows).map(|window| everywhere.over(bins_of(window), everywhere.increment)).collect();
        tables.push(everywhere.clone());
        loop {
            let is_inside: Vec<bool> =
                (0..self.count()).map(|walker| tables[walker % windows].bins.contains(&self.bin(walker))).collect();
            if is_inside.iter().all(|&is_inside| is_inside) {
                return Ok(());
            }
            if self.sweeps - start > 10_000 + 1000 * start {
                return Err(Error::invalid(
                    setting,
                    format!("some walkers did not reach their energies in {} sweeps", self.sweeps - start),
                ));
            }
            let table_of = |walker: usize| if is_inside[walker] { walker % windows } else { windows };
            self.run(&mut tables, &table_of, Keeps::VisitsAndWeights, (1, 1), &mut |_, _, _| ())?;
            self.show("windows", self.sweeps - start, None)?;
        }
    }

    /// Cuts the levels into windows that overlap by half, and brings each walker into its own.
    pub fn open_windows(&mut self, rough: &Table) -> Result<Vec<Table>> {
        let (levels, windows): (Vec<i64>, usize) =
            (self.levels.range(rough.bins.clone()).copied().collect(), self.windows);
        if windows > 1 && levels.len() < 2 * (windows + 1) {
            let message =
                format!("{windows} need {} levels to overlap, and there are {}", 2 * (windows + 1), levels.len());
            return Err(Error::invalid("windows", message));
        }
        let edge = |k: usize| match k {
            0 => rough.bins.start,
            _ if k == windows + 1 => rough.bins.end,
            _ => levels[k * levels.len() / (windows + 1)],
        };
        let bins_of = |window: usize| edge(window)..edge(window + 2);
        let all = (0..self.count())
            .map(|walker| self.bin(walker))
            .fold(rough.bins.clone(), |all, bin| all.start.min(bin)..all.end.max(bin + 1));
        self.enter(&rough.over(all, 0.5_f64.powi(HALVINGS)), &bins_of, "windows")?;
        self.levels.retain(|bin| rough.bins.contains(bin));
        Ok((0..windows).map(|window| rough.over(bins_of(window), 0.0)).collect())
    }
}

pub(super) fn not_converged(sweeps: u64, state: &str) -> Error {
    Error::NotConverged(format!(
        "the weights did not converge in {sweeps} sweeps: {state}. Allow more sweeps, or use more walkers, more windows or a \
         narrower energy range"
    ))
}
