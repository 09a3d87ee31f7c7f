//! Runs a method on one sample of the disorder after another, and averages over them.

use super::Flat;
use crate::analysis::{Averages, Moments, Point};
use crate::builder::Builder;
use crate::disorder::{Field, Given};
use crate::error::{Error, Result};
use crate::options::Generator;
use crate::random::{Draw, MOST_STEPS, Philox, Purpose};
use crate::system::System;

/// With fewer round trips than this for each walker, the results may be wrong.
const LEAST_TRIPS: u64 = 2;

impl Builder {
    /// `method` is given the settings of a single sample. It gives its results, and the number of its walkers.
    pub(super) fn over_samples(&self, mut method: impl FnMut(&Self) -> Result<(Flat, usize)>) -> Result<Flat> {
        let (system, mut all) = (self.system()?, None::<Flat>);
        let (mut moments, mut is_normalised, mut slow) = (vec![Vec::new(); self.betas.len()], true, Vec::new());
        for sample in 0..system.samples {
            let (flat, walkers) = method(&self.of_sample(&system, sample)).map_err(|error| match error {
                Error::NotConverged(why) if system.samples > 1 => {
                    Error::NotConverged(format!("in sample {sample}, {why}"))
                }
                error => error,
            })?;
            for (moments, &beta) in moments.iter_mut().zip(&self.betas) {
                moments.extend(flat.spectrum.all_moments(beta).next());
            }
            is_normalised &= flat.spectrum.is_normalised();
            slow.extend((flat.round_trips < LEAST_TRIPS * walkers as u64).then_some((walkers, flat.round_trips)));
            all = Some(match all {
                Some(all) => all.joined(flat),
                None => flat,
            });
        }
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

/// `slow` has the walkers and the round trips of each sample that made too few.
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
