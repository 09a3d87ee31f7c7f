//! Multicanonical sampling (Berg and Neuhaus, 1992): find weights that make the energies equally likely, then measure.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::survey::{Survey, not_converged};
use super::table::Table;
use super::walkers::{Trips, Walkers};
use super::{Energies, Flat, Stage, Watch, energy_setters};
use crate::builder::Builder;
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
        self.over_samples(|sample| sample.one_multicanonical(settings, &mut watch))
    }

    fn one_multicanonical(&self, settings: &Multicanonical, watch: Watch) -> Result<(Flat, usize)> {
        let Multicanonical { sweeps, walkers, ref energies } = *settings;
        let mut walkers = Walkers::new(self, walkers.div_ceil(energies.windows), energies.windows, watch)?;
        walkers.simulation.check_measured_sweeps(sweeps)?;
        let survey = walkers.survey(energies, self.betas.iter().copied().fold(0.0, f64::max))?;
        let (weights, mut windows) = walkers.find_weights(&survey, energies.most_sweeps)?;
        let (spectrum, trips) =
            walkers.produce(&weights, &mut windows, &survey, sweeps / self.measure_every, self.measure_every)?;
        walkers.finish(self, spectrum, survey.is_binned, trips)
    }
}

impl Walkers<'_> {
    /// Berg's recursion: the step of ln g from each level to the next is the mean of its estimates from all histograms so
    /// far, each weighted by what it knows of those two levels. Gives the weights, and their windows.
    fn find_weights(&mut self, survey: &Survey, most_sweeps: Option<u64>) -> Result<(Table, Vec<Table>)> {
        let (mut weights, count) = (survey.rough.over(survey.rough.bins.clone(), 0.0), self.windows);
        let (mut windows, most) = (self.open_windows(&weights)?, most_sweeps.unwrap_or(100_000 + 1000 * survey.sweeps));
        let mut evidence: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        let (mut length, mut good, start) = ((survey.sweeps / 8).max(1), 0, self.sweeps);
        loop {
            let end = self.sweeps + length;
            while self.sweeps < end {
                let sweeps = (end - self.sweeps).min(self.longest_job());
                self.run(&mut windows, &|walker| walker % count, Keeps::Visits, (1, sweeps), &mut |_, _, _| ())?;
                self.exchange(&windows, &|walker| walker % count);
                self.show("weights", self.sweeps - start, None)?;
            }
            let flatness = windows.iter().map(|window| window.flatness(&self.levels)).fold(1.0, f64::min);
            good = if flatness >= FLAT_ENOUGH { good + 1 } else { 0 };

            let (levels, old): (Vec<usize>, Vec<f64>) = (weights.levels(&self.levels).collect(), weights.log_g.clone());
            for pair in levels.windows(2) {
                let (mut step, known) = (old[pair[1]] - old[pair[0]], evidence.entry((pair[0], pair[1])).or_default());
                let bins = [pair[0], pair[1]].map(|index| weights.bins.start + index as i64);
                for window in windows.iter().filter(|window| bins.iter().all(|bin| window.bins.contains(bin))) {
                    let [low, high] = bins.map(|bin| window.visits[window.index(bin)] as f64);
                    if low + high > 0.0 {
                        // A level without visits beside one with many needs more weight, so it counts as half a visit.
                        let (low, high) = (low.max(0.5), high.max(0.5));
                        let (estimate, weight) = (
                            window.log_g(bins[1]) - window.log_g(bins[0]) + (high / low).ln(),
                            low * high / (low + high),
                        );
                        *known += weight;
                        step += (estimate - step) * weight / *known;
                    }
                }
                weights.log_g[pair[1]] = weights.log_g[pair[0]] + step;
            }
            weights.fill_gaps(&self.levels);
            windows.iter_mut().for_each(|window| *window = weights.over(window.bins.clone(), 0.0));
            if good == 2 {
                return Ok((weights, windows));
            }
            if self.sweeps >= most {
                return Err(not_converged(
                    self.sweeps,
                    &format!("the rarest level has {flatness:.2} of the mean number of visits"),
                ));
            }
            length = (length + length.div_ceil(2)).min(most - self.sweeps);
        }
    }

    /// The production run: `rounds` measurements, one every `every` sweeps. Gives the round trips too.
    fn produce(
        &mut self,
        weights: &Table,
        windows: &mut [Table],
        survey: &Survey,
        rounds: u64,
        every: u64,
    ) -> Result<(Spectrum, u64)> {
        let (count, grid, names) =
            (self.windows, self.grid, self.simulation.model().description.observable_names().len());
        let (chains, mut trips) = (self.count() / count, Trips::new(self, windows));
        let spans = if chains >= BLOCKS.1 { 1 } else { (BLOCKS.1.div_ceil(chains) as u64).min(rounds) };
        let blocks = (chains * spans as usize).min(BLOCKS.0);
        // The bins that are measured in, and the measurements of each block.
        let (mut bins, mut totals): (Vec<Option<Bin>>, _) = (vec![None; weights.log_g.len()], vec![0.0; blocks]);
        let (edges, mut done): (Vec<_>, u64) = (windows.iter().map(|window| window.bins.clone()).collect(), 0);
        while done < rounds {
            let span = (u128::from(done) * u128::from(spans) / u128::from(rounds)) as u64;
            let end = (u128::from(span + 1) * u128::from(rounds)).div_ceil(spans.into()) as u64;
            let share = (end - done).min((self.longest_job() / every).max(1));
            let mut record = |walker: usize, energy: f64, rest: &[f64]| {
                let (block, edges) = ((walker / count + chains * span as usize) % blocks, &edges[walker % count]);
                let bin = grid.bin(energy).clamp(edges.start, edges.end - 1);
                bins[weights.index(bin)]
                    .get_or_insert_with(|| Bin::new(grid.middle(bin), 0.0, blocks, names))
                    .add(block, energy, rest);
                totals[block] += 1.0 / count as f64;
                trips.see(walker, bin);
            };
            self.run(windows, &|walker| walker % count, Keeps::Nothing, (share, every), &mut record)?;
            self.exchange(windows, &|walker| walker % count);
            done += share;
            self.show("measuring", done * every, Some(rounds * every))?;
        }

        let (indices, bins): (Vec<usize>, Vec<Bin>) =
            bins.into_iter().enumerate().filter_map(|(index, bin)| Some((index, bin?))).unzip();
        let log_weight =
            |window: usize, bin: usize| match edges[window].contains(&(weights.bins.start + indices[bin] as i64)) {
                true => -weights.log_g[indices[bin]],
                false => f64::NEG_INFINITY,
            };
        let mut free = vec![0.0; count];
        let spectrum = Spectrum::new(&self.simulation.system, &bins, blocks, survey.is_cut, |without| {
            let each = totals.iter().sum::<f64>() - without.map_or(0.0, |block| totals[block]);
            let counts: Vec<f64> = bins.iter().map(|bin| bin.count(without)).collect();
            let too_few =
                || Error::invalid("sweeps", "they are too few for the measurements of the windows to overlap");
            join(&counts, &vec![each; count], log_weight, &mut free).ok_or_else(too_few)
        })?;
        Ok((spectrum, trips.count()))
    }
}
