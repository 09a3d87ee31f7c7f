//! Runs a method on one sample of the disorder after another, and averages over them.

use serde::{Deserialize, Serialize};

use super::method::{Course, Method};
use super::walkers::{Places, Walkers};
use super::{Flat, Watch};
use crate::analysis::{Averages, Moments, Point};
use crate::builder::Builder;
use crate::checkpoint::{Keeper, Saved, Settings};
use crate::disorder::{Field, Given};
use crate::error::{Error, Result};
use crate::options::Generator;
use crate::random::{Draw, MOST_STEPS, Philox, Purpose};
use crate::system::System;

/// With fewer round trips than this for each walker, the results may be wrong.
const LEAST_TRIPS: u64 = 2;

/// The samples that are finished.
#[derive(Serialize, Deserialize)]
struct Tally {
    samples: usize,
    all: Option<Flat>,
    /// For each β, those of each sample with ln Z / N.
    moments: Vec<Vec<(Moments, f64)>>,
    is_normalised: bool,
    /// The walkers and the round trips of each sample that made too few.
    slow: Vec<(usize, u64)>,
}

impl Tally {
    fn add(&mut self, flat: Flat, walkers: usize) {
        for (moments, point) in self.moments.iter_mut().zip(&flat.points) {
            moments.extend(flat.spectrum.all_moments(point.beta).next());
        }
        self.samples += 1;
        self.is_normalised &= flat.spectrum.is_normalised();
        self.slow.extend((flat.round_trips < LEAST_TRIPS * walkers as u64).then_some((walkers, flat.round_trips)));
        self.all = Some(match self.all.take() {
            Some(all) => all.joined(flat),
            None => flat,
        });
    }
}

/// A run over all samples.
struct Series<'a, M: Method> {
    method: &'a M,
    watch: Watch<'a>,
    keeper: Keeper,
    tally: Tally,
    /// The sample that the checkpoint was in, until it is taken up again.
    resumed: Option<(Saved, Places, Course<M::State>)>,
}

impl<M: Method> Series<'_, M> {
    /// `builder` has the settings of the next sample alone.
    fn next_sample(&mut self, builder: &Builder, is_last: bool) -> Result<()> {
        let (method, energies) = (self.method, self.method.energies());
        let mut walkers = Walkers::new(builder, method.chains(), energies.windows, self.resumed.is_some())?;
        method.check(&walkers)?;
        let mut course = match self.resumed.take() {
            Some((saved, places, course)) => {
                saved.restore(&mut walkers.simulation)?;
                walkers.restore(places);
                course
            }
            None => Course::Surveying(walkers.begin_survey(energies, builder.coldest())?),
        };
        loop {
            let stage = course.step(method, &mut walkers)?;
            let is_ended = stage.is_some_and(|stage| (self.watch)(stage).is_break());
            if is_ended || (is_last && stage.is_none()) || self.keeper.is_due()? {
                let state = (&self.tally, walkers.places(), &course);
                self.keeper.save(&mut walkers.simulation, &state)?;
            }
            if is_ended {
                return Err(Error::NotConverged(format!("the callback ended the run after {} sweeps", walkers.sweeps)));
            }
            if stage.is_none() {
                break;
            }
        }
        let Course::Sampling(survey, state) = course else { unreachable!("the survey is followed by sampling") };
        let (spectrum, trips) = method.finish(&mut walkers, &survey, state)?;
        self.tally.add(walkers.finish(builder, spectrum, survey.is_binned, trips)?, walkers.count());
        Ok(())
    }
}

impl Builder {
    pub(super) fn over_samples<M: Method>(&self, method: &M, watch: Watch) -> Result<Flat> {
        let system = self.system()?;
        let settings = method.energies().recorded(Settings::of(self, &system, M::NAME));
        let (keeper, saved) = Keeper::open(self, method.recorded(settings, system.samples))?;
        let moments = vec![Vec::new(); self.betas.len()];
        let tally = Tally { samples: 0, all: None, moments, is_normalised: true, slow: Vec::new() };
        let mut series = Series { method, watch, keeper, tally, resumed: None };
        if let Some(saved) = saved {
            let (tally, places, course) = saved.method()?;
            (series.tally, series.resumed) = (tally, Some((saved, places, course)));
        }
        for sample in series.tally.samples..system.samples {
            let outcome = series.next_sample(&self.of_sample(&system, sample), sample + 1 == system.samples);
            outcome.map_err(|error| match error {
                Error::NotConverged(why) if system.samples > 1 => {
                    Error::NotConverged(format!("in sample {sample}, {why}"))
                }
                error => error,
            })?;
        }
        let Tally { all, moments, is_normalised, slow, .. } = series.tally;
        let mut all = all.expect("there is a sample");
        if system.samples > 1 {
            let average = |(point, moments)| average(&system, point, moments, is_normalised);
            all.points = all.points.into_iter().zip(moments).map(average).collect();
        }
        all.notes.extend(notes(system.samples, is_normalised, &slow));
        Ok(all)
    }

    /// Settings that are given the disorder of this sample, with a seed of their own for all else.
    fn of_sample(&self, system: &System, sample: usize) -> Self {
        if sample == 0 {
            return Self { samples: 1, ..self.clone() };
        }
        let given = |field: &Field| {
            let values = (0..field.count(&system.geometry)).map(|index| field.value(sample, index));
            (field.name.to_owned(), Given::Values(values.collect()))
        };
        // No field has so many values that it would come to this step.
        let counter = Draw::new(Purpose::Disorder, MOST_STEPS - 1).counter(sample as u32, 0, 0);
        let [low, high, ..] = Philox::new(Generator::Philox10, self.seed).block(counter);
        let seed = u64::from(high) << 32 | u64::from(low);
        Self { samples: 1, seed, given: system.fields.iter().map(given).collect(), ..self.clone() }
    }
}

impl Flat {
    /// Takes in all of a further sample but its values.
    fn joined(mut self, other: Self) -> Self {
        for (point, other) in self.points.iter_mut().zip(other.points) {
            point.measurements += other.measurements;
            if point.warnings.is_empty() {
                point.warnings = other.warnings;
            }
        }
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        self.densities_of_states.extend(other.densities_of_states);
        Self {
            bin_width: self.bin_width.into_iter().chain(other.bin_width).reduce(f64::max),
            sweeps: self.sweeps + other.sweeps,
            round_trips: self.round_trips + other.round_trips,
            updates: self.updates + other.updates,
            state_hash: self.state_hash.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(other.state_hash),
            backend: other.backend,
            hardware: other.hardware,
            ..self
        }
    }
}

/// Replaces the values of a point with the average of the samples, which each come with ln Z / N.
fn average(system: &System, point: Point, samples: Vec<(Moments, f64)>, has_log_z: bool) -> Point {
    let mut names = system.model.description.observable_names();
    names.extend(has_log_z.then_some("log_z"));
    let with_log_z = |(mut moments, log_z): (Moments, f64)| {
        moments.observables.push(log_z);
        moments
    };
    let (sites, samples) = (system.geometry.sites() as f64, samples.into_iter().map(with_log_z).collect::<Vec<_>>());
    let averages = Averages { beta: point.beta, sites, names: &names, measurements: point.measurements };
    Point { warnings: point.warnings, ..averages.over_samples(&samples, 1) }
}

fn notes(samples: usize, is_normalised: bool, slow: &[(usize, u64)]) -> impl Iterator<Item = String> {
    let cut = "the energies at β = 0 are not all in the range, so `log_g` is off by a constant and there is no `log_z`";
    let slowest = slow.iter().min().map(|(walkers, trips)| {
        let place = if samples > 1 { format!("{} samples are slow, and in the worst ", slow.len()) } else { String::new() };
        format!(
            "{place}the {walkers} walkers crossed their windows and came back only {trips} times in all while measuring, \
             so the results may be wrong; run longer, or use more windows"
        )
    });
    (!is_normalised).then(|| cut.to_owned()).into_iter().chain(slowest)
}
