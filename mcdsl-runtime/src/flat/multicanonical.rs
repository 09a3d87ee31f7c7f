//! Multicanonical sampling (Berg and Neuhaus, 1992): find weights that make the energies equally likely, then measure.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::method::Method;
use super::survey::{Survey, not_converged};
use super::table::Table;
use super::trips::Trips;
use super::walkers::Walkers;
use super::{Energies, Flat, Stage, energy_setters};
use crate::analysis::LEAST_BLOCKS;
use crate::builder::Builder;
use crate::checkpoint::Settings;
use crate::engine::Keeps;
use crate::error::{Error, Result};
use crate::spectrum::{Bin, Spectrum, join};

/// The weights are good when no level has fewer visits than this share of the mean, twice in a row.
const FLAT_ENOUGH: f64 = 0.6;
/// Independent blocks to aim for, and the fewest chains that are enough of them without cutting time.
const BLOCKS: (usize, usize) = (32, 16);

/// The settings of multicanonical sampling, for [`Builder::multicanonical`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Multicanonical {
    sweeps: u64,
    walkers: usize,
    energies: Energies,
}

impl Multicanonical {
    /// With this many sweeps of each walker to measure over, once the weights are found.
    pub fn new(sweeps: u64) -> Self {
        Self { sweeps, walkers: 64, energies: Energies::default() }
    }

    /// Walkers that share the weights. They are dealt out among the windows, and rounded up so that each window has as
    /// many. The default is 64.
    pub fn walkers(self, walkers: usize) -> Self {
        Self { walkers, ..self }
    }

    energy_setters!();
}

impl Builder {
    /// Finds multicanonical weights, samples with them, and reweights to each β.
    pub fn multicanonical(&self, settings: &Multicanonical) -> Result<Flat> {
        self.multicanonical_with(settings, |_| ControlFlow::Continue(()))
    }

    /// Like [`multicanonical`](Self::multicanonical), with a callback that can watch the run, and end it with an error.
    pub fn multicanonical_with(
        &self,
        settings: &Multicanonical,
        mut watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Flat> {
        settings.energies.check()?;
        self.over_samples(settings, &mut watch)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    /// Over all bins, and over each window.
    weights: Table,
    windows: Vec<Table>,
    iteration: Iteration,
    production: Option<Production>,
}

#[derive(Serialize, Deserialize)]
struct Iteration {
    /// For each pair of neighbouring levels, the weight of all estimates of the step of ln g between them.
    evidence: BTreeMap<(usize, usize), f64>,
    /// The sweeps before the first iteration, those of this one, and those at its end.
    start: u64,
    length: u64,
    end: u64,
    /// Flat histograms in a row.
    good: u32,
}

/// A block of measurements is one of the `groups` of chains in one span of time. When all spans are full, they are merged
/// in pairs, so that nothing depends on how long the run is to be.
#[derive(Serialize, Deserialize)]
struct Production {
    groups: usize,
    spans: usize,
    span_length: u64,
    /// The measurements of each walker so far.
    done: u64,
    bins: Vec<Option<Bin>>,
    trips: Trips,
}

impl Method for Multicanonical {
    const NAME: &str = "multicanonical";
    type State = State;

    fn energies(&self) -> &Energies {
        &self.energies
    }

    fn chains(&self) -> usize {
        self.walkers.div_ceil(self.energies.windows)
    }

    /// The walkers of a finished sample are gone, so only a run of one sample can be extended.
    fn recorded(&self, settings: Settings, samples: usize) -> Settings {
        settings.with("walkers", self.walkers).with_any("sweeps", (samples > 1).then_some(self.sweeps))
    }

    fn check(&self, walkers: &Walkers) -> Result<()> {
        walkers.simulation.check_measured_sweeps(self.sweeps)
    }

    fn begin(&self, walkers: &Walkers, survey: &Survey) -> State {
        let (start, length) = (walkers.sweeps, (survey.sweeps / 8).max(1));
        let iteration = Iteration { evidence: BTreeMap::new(), start, length, end: start + length, good: 0 };
        let weights = survey.rough.over(survey.rough.bins.clone(), 0.0);
        State { weights, windows: survey.tables(0.0).collect(), iteration, production: None }
    }

    fn step(&self, walkers: &mut Walkers, survey: &Survey, state: &mut State) -> Result<Option<Stage>> {
        let Some(production) = &mut state.production else {
            state.iterate(walkers, survey, self.energies.most_sweeps.unwrap_or(100_000 + 1000 * survey.sweeps))?;
            return Ok(Some(Stage { name: "weights", done: walkers.sweeps - state.iteration.start, total: None }));
        };
        let (every, share) = (walkers.every(), production.next_share(walkers));
        if production.done > self.sweeps / every {
            let message = format!("this run has measured over {} already", production.done * every);
            return Err(Error::invalid("sweeps", message));
        }
        // A longer run would not cut a job short, so the checkpoint stays before it.
        if production.done + share > self.sweeps / every {
            return Ok(None);
        }
        production.measure(walkers, &state.weights, &mut state.windows, share)?;
        Ok(Some(Stage { name: "measuring", done: production.done * every, total: Some(self.sweeps) }))
    }

    fn finish(&self, walkers: &mut Walkers, survey: &Survey, mut state: State) -> Result<(Spectrum, u64)> {
        let mut production = state.production.expect("the steps end in the production run");
        let left = self.sweeps / walkers.every() - production.done;
        if left > 0 {
            production.measure(walkers, &state.weights, &mut state.windows, left)?;
        }
        let trips = production.trips.count();
        Ok((production.spectrum(walkers, survey, &state.weights)?, trips))
    }
}

impl State {
    /// One job of the search for the weights.
    fn iterate(&mut self, walkers: &mut Walkers, survey: &Survey, most: u64) -> Result<()> {
        let (count, sweeps) = (walkers.windows, (self.iteration.end - walkers.sweeps).min(walkers.longest_job()));
        walkers.run(&mut self.windows, &|walker| walker % count, Keeps::Visits, (1, sweeps), &mut |_, _, _| ())?;
        walkers.exchange(&self.windows, &|walker| walker % count);
        if walkers.sweeps < self.iteration.end {
            return Ok(());
        }
        let flatness = self.windows.iter().map(|window| window.flatness(&walkers.levels)).fold(1.0, f64::min);
        self.update_weights(walkers);
        let Iteration { length, end, good, .. } = &mut self.iteration;
        *good = if flatness >= FLAT_ENOUGH { *good + 1 } else { 0 };
        if *good == 2 {
            self.production = Some(Production::new(walkers, survey));
            return Ok(());
        }
        if walkers.sweeps >= most {
            let state = format!("the rarest level has {flatness:.2} of the mean number of visits");
            return Err(not_converged(walkers.sweeps, &state));
        }
        *length = (*length + length.div_ceil(2)).min(most - walkers.sweeps);
        *end += *length;
        Ok(())
    }

    /// Berg's recursion: the step of ln g from each level to the next is the mean of its estimates from all histograms so
    /// far, each weighted by what it knows of those two levels.
    fn update_weights(&mut self, walkers: &Walkers) {
        let Self { weights, windows, iteration: Iteration { evidence, .. }, .. } = self;
        let (levels, old): (Vec<usize>, Vec<f64>) = (weights.levels(&walkers.levels).collect(), weights.log_g.clone());
        for pair in levels.windows(2) {
            let (mut step, known) = (old[pair[1]] - old[pair[0]], evidence.entry((pair[0], pair[1])).or_default());
            let bins = [pair[0], pair[1]].map(|index| weights.bins.start + index as i64);
            for window in windows.iter().filter(|window| bins.iter().all(|bin| window.bins.contains(bin))) {
                let [low, high] = bins.map(|bin| window.visits[window.index(bin)] as f64);
                if low + high > 0.0 {
                    // A level without visits beside one with many needs more weight, so it counts as half a visit.
                    let (low, high) = (low.max(0.5), high.max(0.5));
                    let estimate = window.log_g(bins[1]) - window.log_g(bins[0]) + (high / low).ln();
                    let weight = low * high / (low + high);
                    *known += weight;
                    step += (estimate - step) * weight / *known;
                }
            }
            weights.log_g[pair[1]] = weights.log_g[pair[0]] + step;
        }
        weights.fill_gaps(&walkers.levels);
        windows.iter_mut().for_each(|window| *window = weights.over(window.bins.clone(), 0.0));
    }
}

impl Production {
    fn new(walkers: &Walkers, survey: &Survey) -> Self {
        let chains = walkers.count() / walkers.windows;
        let (spans, span_length) = if chains >= BLOCKS.1 { (1, u64::MAX) } else { (2 * BLOCKS.1.div_ceil(chains), 1) };
        let (bins, trips) = (vec![None; survey.rough.log_g.len()], Trips::new(walkers, &survey.windows));
        Self { groups: chains.min(BLOCKS.0), spans, span_length, done: 0, bins, trips }
    }

    /// The measurements of the next job, which stays within a span.
    fn next_share(&self, walkers: &Walkers) -> u64 {
        (self.span_length - self.done % self.span_length).min((walkers.longest_job() / walkers.every()).max(1))
    }

    fn measure(&mut self, walkers: &mut Walkers, weights: &Table, windows: &mut [Table], share: u64) -> Result<()> {
        let (count, grid, names, groups) = (walkers.windows, walkers.grid, walkers.observables(), self.groups);
        if self.done / self.span_length == self.spans as u64 {
            self.span_length *= 2;
            let merged = |block: usize| block / groups / 2 * groups + block % groups;
            self.bins.iter_mut().flatten().for_each(|bin| bin.merge_blocks(merged));
        }
        let (span, blocks) = ((self.done / self.span_length) as usize, groups * self.spans);
        let edges: Vec<_> = windows.iter().map(|window| window.bins.clone()).collect();
        let mut record =
            |walker: usize, energy: f64, rest: &[f64]| {
                let edges = &edges[walker % count];
                let bin = grid.bin(energy).clamp(edges.start, edges.end - 1);
                self.bins[weights.index(bin)]
                    .get_or_insert_with(|| Bin::new(grid.middle(bin), 0.0, blocks, names))
                    .add(walker / count % groups + groups * span, energy, rest);
                self.trips.see(walker, bin);
            };
        walkers.run(windows, &|walker| walker % count, Keeps::Nothing, (share, walkers.every()), &mut record)?;
        walkers.exchange(windows, &|walker| walker % count);
        self.done += share;
        Ok(())
    }

    fn spectrum(self, walkers: &Walkers, survey: &Survey, weights: &Table) -> Result<Spectrum> {
        let (count, blocks) = (walkers.windows, self.groups * self.done.div_ceil(self.span_length) as usize);
        // A few short spans of time are not independent.
        let blocks = if self.spans > 1 && blocks < LEAST_BLOCKS { 1 } else { blocks };
        let (indices, bins): (Vec<usize>, Vec<Bin>) =
            self.bins.into_iter().enumerate().filter_map(|(index, bin)| Some((index, bin?))).unzip();
        let log_weight = |window: usize, bin: usize| {
            let is_inside = survey.windows[window].contains(&(weights.bins.start + indices[bin] as i64));
            if is_inside { -weights.log_g[indices[bin]] } else { f64::NEG_INFINITY }
        };
        let mut free = vec![0.0; count];
        Spectrum::new(&walkers.simulation.system, &bins, blocks, survey.is_cut, |without| {
            let counts: Vec<f64> = bins.iter().map(|bin| bin.count(without)).collect();
            let each = counts.iter().sum::<f64>() / count as f64;
            let too_few =
                || Error::invalid("sweeps", "they are too few for the measurements of the windows to overlap");
            join(&counts, &vec![each; count], log_weight, &mut free).ok_or_else(too_few)
        })
    }
}
