//! What comes before either method: finding the levels and a rough ln g, and putting the walkers in their windows.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::table::Table;
use super::walkers::Walkers;
use super::windows::{self, Entering};
use super::{Energies, Stage};
use crate::engine::{COUNT_EVERY, Keeps};
use crate::error::{Error, Result};

const MOST_BINS: i64 = 1 << 20;
/// Standard deviations at β = 0 that the bins reach beyond the known levels. No single move goes further.
const MARGIN: f64 = 8.0;
/// Standard deviations that a continuum reaches beyond the mean energies at its ends.
const TAILS: f64 = 7.0;
/// Bins of a continuum are dropped where their canonical weight is below e to minus this, relative to the largest.
const NEGLIGIBLE: f64 = 14.0;
/// The search goes on for at least this many sweeps, and until this many times as long as it took to find the last level.
const PATIENCE: (u64, u64) = (64, 3);
/// It also waits for another visit to each level, up to this many sweeps for each site.
const RETURN_WITHIN: u64 = 1000;
/// The increment is halved this often for a rough ln g, with this many rounds at each value.
const HALVINGS: (i32, i32) = (6, 8);
/// The most that one job with a fixed table should add to ln g in the mean, and the fewest moves that repay such a job.
const POOLED: (f64, f64) = (0.5, 32_768.0);

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Survey {
    /// Over all bins that are to be covered.
    pub rough: Table,
    pub is_binned: bool,
    /// Whether there are states below the bins, and above them.
    pub is_cut: [bool; 2],
    /// How long it took, which shows how slowly the walkers move.
    pub sweeps: u64,
    pub windows: Vec<Range<i64>>,
}

/// A survey that is under way.
#[derive(Serialize, Deserialize)]
pub(super) struct Surveying {
    pub survey: Survey,
    /// The largest β that results are wanted for.
    beta: f64,
    /// The bins to search.
    wanted: Range<i64>,
    /// The bins beyond the known levels that a move may reach.
    margin: i64,
    part: Part,
}

#[derive(Serialize, Deserialize)]
enum Part {
    /// Wang-Landau sampling with an increment of 1, on bins that grow with the levels, until those stay the same.
    /// `found` has the number of levels, and the sweeps when the last turned up.
    Searching { found: (usize, u64), is_confined: bool },
    /// Into the wanted bins, in the middle of the search.
    Confining(Entering),
    /// Rounds of `length` sweeps, of which this one has `left`. Its jobs share a fixed table if `pooled` is not 0.
    Halving { rounds: i32, length: u64, left: u64, pooled: u64 },
    /// Into the windows.
    Opening(Entering),
}

impl Walkers {
    /// `beta` is the largest that results are wanted for.
    pub fn begin_survey(&mut self, settings: &Energies, beta: f64) -> Result<Surveying> {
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
        let mut wanted = match &settings.range {
            Some(range) => grid.bins_within(range),
            None if is_discrete => between(f64::NEG_INFINITY, f64::INFINITY),
            None => between(cold.mean - TAILS * cold.deviation - 2.0 * grid.width, hot.mean + TAILS * hot.deviation),
        };
        if wanted.is_empty() {
            return Err(Error::invalid("energy-range", format!("it holds no level; they are {} apart", grid.width)));
        }
        let is_cut = [
            seen.iter().any(|&energy| grid.bin(energy) < wanted.start),
            seen.iter().any(|&energy| grid.bin(energy) >= wanted.end),
        ];

        let reach = |deviation: f64| (MARGIN * deviation / grid.width).min(1e15) as i64 + 2;
        if settings.range.is_some() && is_discrete {
            // Only a look beyond the ends shows whether the range has all levels.
            let beyond = reach(hot.deviation / (self.simulation.sites() as f64).sqrt());
            wanted = wanted.start - beyond..wanted.end + beyond;
        }

        let margin = reach(hot.deviation);
        let survey = Survey { rough: Table::new(0..1, 1.0), is_binned, is_cut, sweeps: 0, windows: Vec::new() };
        self.levels = (0..self.count()).map(|walker| self.bin(walker)).collect();
        Ok(Surveying { survey, beta, wanted, margin, part: Part::Searching { found: (0, 0), is_confined: false } })
    }

    /// One job, in which each walker changes a table of its own. If `is_pooled`, which is faster, they share one that
    /// changes only afterwards.
    fn learn(&mut self, table: &mut Table, sweeps: u64, is_pooled: bool) -> Result<Option<Stage>> {
        let (increment, keeps) = (table.increment, if is_pooled { Keeps::Visits } else { Keeps::VisitsAndWeights });
        table.increment *= if is_pooled { COUNT_EVERY as f64 } else { 1.0 };
        self.run(std::slice::from_mut(table), &|_| 0, keeps, (1, sweeps), &mut |_, _, _| ())?;
        table.increment = increment;
        Ok(Some(Stage { name: "levels", done: self.sweeps, total: None }))
    }

    /// For how many sweeps the walkers can share a fixed table without outrunning it, or 0 if that does not pay.
    fn pooled_sweeps(&self, increment: f64) -> u64 {
        // The visits of a sweep are spread over as many bins as there are walkers or levels.
        let (sites, spread) = (self.simulation.sites() as f64, self.count().min(self.levels.len()) as f64);
        let sweeps = ((POOLED.0 * spread / (increment * sites)).round() as u64).min(self.longest_job());
        if sweeps as f64 * sites * self.count() as f64 >= POOLED.1 { sweeps } else { 0 }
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
}

impl Surveying {
    /// Makes one job, or gives `None` if the survey is complete.
    pub fn step(&mut self, walkers: &mut Walkers, settings: &Energies) -> Result<Option<Stage>> {
        loop {
            let stage = match &mut self.part {
                &mut Part::Searching { found, is_confined } => self.search(walkers, found, is_confined, settings)?,
                Part::Confining(entering) => entering.step(walkers, "energy-range")?.or_else(|| {
                    walkers.levels.retain(|bin| self.wanted.contains(bin));
                    self.part = Part::Searching { found: (0, walkers.sweeps), is_confined: true };
                    None
                }),
                Part::Halving { rounds, left: 0, .. } if *rounds == HALVINGS.0 * HALVINGS.1 => {
                    self.open_windows(walkers, settings)?;
                    None
                }
                Part::Halving { rounds, length, left, pooled } => {
                    let rough = &mut self.survey.rough;
                    if *left == 0 {
                        rough.increment = 0.5_f64.powi(1 + *rounds / HALVINGS.1);
                        (*rounds, *left, *pooled) = (*rounds + 1, *length, walkers.pooled_sweeps(rough.increment));
                    }
                    let sweeps = (*left).min(if *pooled > 0 { *pooled } else { walkers.longest_job() });
                    *left -= sweeps;
                    walkers.learn(rough, sweeps, *pooled > 0)?
                }
                Part::Opening(entering) => {
                    let stage = entering.step(walkers, "windows")?;
                    walkers.levels.retain(|bin| stage.is_some() || self.survey.rough.bins.contains(bin));
                    return Ok(stage);
                }
            };
            if stage.is_some() {
                return Ok(stage);
            }
        }
    }

    /// Makes one job, or goes on to another part.
    fn search(
        &mut self,
        walkers: &mut Walkers,
        found: (usize, u64),
        is_confined: bool,
        settings: &Energies,
    ) -> Result<Option<Stage>> {
        let (table, deadline) = (&mut self.survey.rough, PATIENCE.0.max(PATIENCE.1 * found.1));
        let is_settled = walkers.sweeps >= deadline;
        if is_settled && is_confined {
            // Walkers that start cold pass many levels as they melt, and find no more until they have come back.
            let is_due_back = walkers.sweeps < RETURN_WITHIN * walkers.simulation.sites() as u64;
            self.part = if is_due_back && table.flatness(&walkers.levels) == 0.0 {
                Part::Searching { found: (found.0, walkers.sweeps / 2), is_confined }
            } else {
                Part::Halving { rounds: 0, length: (walkers.sweeps / 16).max(1), left: 0, pooled: 0 }
            };
            return Ok(None);
        }
        if 2 * walkers.sweeps < deadline {
            table.visits.fill(0);
        }
        let [lowest, highest] = [walkers.levels.first(), walkers.levels.last()].map(|end| end.copied().unwrap_or(0));
        let reached = lowest - self.margin..highest + self.margin + 1;
        let inside = reached.start.max(self.wanted.start)..reached.end.min(self.wanted.end);
        if !is_confined && walkers.levels.range(self.wanted.clone()).next().is_some() {
            let everywhere = table.over(walkers.checked(reached)?, 1.0);
            self.part =
                Part::Confining(Entering::new(walkers, everywhere, std::iter::repeat_n(inside, walkers.windows)));
            return Ok(None);
        }
        if is_settled {
            return Err(no_such_energy(walkers, &self.wanted));
        }
        let bins = if is_confined { inside } else { reached };
        if bins != table.bins {
            *table = table.over(walkers.checked(bins)?, 1.0);
        }
        if settings.most_sweeps.is_some_and(|most| walkers.sweeps >= most) {
            return Err(not_converged(walkers.sweeps, "new levels are still being found"));
        }
        let stage = walkers.learn(table, (walkers.sweeps / 16).clamp(1, walkers.longest_job()), false)?;
        if walkers.levels.len() > found.0 {
            self.part = Part::Searching { found: (walkers.levels.len(), walkers.sweeps), is_confined };
        }
        Ok(stage)
    }

    /// Drops the bins that do not matter, and cuts the others into windows.
    fn open_windows(&mut self, walkers: &Walkers, settings: &Energies) -> Result<()> {
        let (Survey { rough, is_binned, is_cut, sweeps, windows }, levels) = (&mut self.survey, &walkers.levels);
        if *is_binned || settings.range.is_some() {
            let kept = match &settings.range {
                Some(range) => walkers.grid.bins_within(range),
                None => walkers.relevant(rough, self.beta),
            };
            if levels.range(kept.clone()).next().is_none() {
                return Err(no_such_energy(walkers, &kept));
            }
            for (is_cut, end) in is_cut.iter_mut().zip([levels.first(), levels.last()]) {
                *is_cut |= end.is_some_and(|bin| !kept.contains(bin));
            }
            let [low, high] = is_cut.map(|is_cut| if is_cut || settings.range.is_some() { &kept } else { &rough.bins });
            *rough = rough.over(low.start.max(rough.bins.start)..high.end.min(rough.bins.end), 0.0);
            // The walls of a continuum may have stopped the walkers too.
            for (is_cut, wall) in is_cut.iter_mut().zip([self.wanted.start, self.wanted.end - 1]) {
                *is_cut |= walkers.simulation.model().states().is_none() && levels.contains(&wall);
            }
        }
        (*sweeps, *windows) = (walkers.sweeps, windows::cut(walkers, &rough.bins)?);
        let bins = (0..walkers.count()).map(|walker| walkers.bin(walker));
        let all = bins.fold(rough.bins.clone(), |all, bin| all.start.min(bin)..all.end.max(bin + 1));
        let everywhere = rough.over(all, 0.5_f64.powi(HALVINGS.0));
        self.part = Part::Opening(Entering::new(walkers, everywhere, windows.iter().cloned()));
        Ok(())
    }
}

impl Survey {
    /// The rough ln g over each window.
    pub fn tables(&self, increment: f64) -> impl Iterator<Item = Table> {
        self.windows.iter().map(move |bins| self.rough.over(bins.clone(), increment))
    }
}

fn no_such_energy(walkers: &Walkers, bins: &Range<i64>) -> Error {
    let nearest = walkers.levels.iter().copied().min_by_key(|bin| (bins.start - bin).max(bin + 1 - bins.end));
    let nearest = walkers.grid.middle(nearest.unwrap_or(0));
    Error::invalid("energy-range", format!("no state has such an energy; the nearest found is {nearest}"))
}

pub(super) fn not_converged(sweeps: u64, state: &str) -> Error {
    Error::NotConverged(format!(
        "the weights did not converge in {sweeps} sweeps: {state}. Allow more sweeps, or use more walkers, more windows or a \
         narrower energy range"
    ))
}
