//! The statistical check: an update keeps the mean energy of the Boltzmann distribution.
//!
//! Each replica starts where an independent chain of the reference sampler is in equilibrium. A right update then has
//! the right mean from its first sweep, however slow it is and even if it is not ergodic, and the replicas' means are
//! independent. So the error bars need no autocorrelation time, and a short run raises no false alarm.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::{Check, Target, mean_and_deviation};
use crate::analysis::Estimate;
use crate::builder::Builder;
use crate::error::Result;
use crate::options::Sweep;

const CHAINS: usize = 32;
const MOST_SITES: usize = 1024;
const WARMUP: usize = 400;
/// A back end makes the most sweeps unless its time is up.
const LEAST_SWEEPS: usize = 50;
const MOST_SWEEPS: usize = 1000;
const TIME: Duration = Duration::from_millis(300);
/// Student's t for 32 values passes this less than once in ten million times.
const ALARM: f64 = 7.0;
/// A reference that drifts by this many errors is no judge.
const DRIFT: f64 = 4.5;

/// Chains of the reference sampler, for the first sample and β.
pub struct Equilibrium {
    builder: Builder,
    starts: Vec<Vec<f64>>,
    /// For each chain, its energies from its start on.
    series: Vec<Vec<f64>>,
    /// Whether most chains left their start in one sweep.
    moves: bool,
}

impl Equilibrium {
    /// The inner error says why the reference cannot judge this system.
    pub fn new(system: &Builder) -> Result<Result<Self, String>> {
        let builder = system.clone().beta(system.betas[0]).samples(1).replicas(CHAINS).measure_every(1);
        if builder.explain()?.sites > MOST_SITES {
            return Ok(Err(format!("the reference sampler is too slow for more than {MOST_SITES} sites")));
        }
        let (ordered, mut rng) = (builder.reference(0)?, StdRng::seed_from_u64(builder.seed));
        let (mut starts, mut series, mut drifts, mut moved) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for chain in 0..CHAINS {
            let (mut reference, mut energies) = (ordered.clone(), Vec::new());
            reference.randomize(&mut rng);
            for sweep in 0..WARMUP + MOST_SWEEPS {
                starts.extend((sweep == WARMUP).then(|| reference.configuration().to_vec()));
                reference.sweep(&mut rng, 1);
                moved += usize::from(sweep == WARMUP && reference.configuration() != starts[chain]);
                energies.push(reference.observe().energy);
            }
            series.push(energies.split_off(WARMUP));
            drifts.push(mean(&series[chain]) - mean(&energies[WARMUP / 2..]));
        }
        let (drift, error) = mean_and_error(drifts.into_iter());
        if drift.abs() > DRIFT * error + 1e-9 * series[0][0].abs() {
            return Ok(Err(format!("the reference sampler does not reach equilibrium at beta {}", builder.betas[0])));
        }
        // At β = 0 two passes of `metropolis` flip every spin back.
        let moves = 2 * moved > CHAINS && builder.betas[0] > 0.0;
        Ok(Ok(Self { builder, starts, series, moves }))
    }

    pub fn check(&self, target: Target, sweep: &Sweep) -> Result<Check> {
        let case = target.applied(&self.builder).update(sweep.clone());
        let mut simulation = case.build()?;
        // This ends the tuning of moves, which does not keep the distribution.
        simulation.measure(1)?;
        for (copy, spins) in self.starts.iter().enumerate() {
            simulation.set_configuration(copy, spins)?;
        }
        let (hash, start, mut sums, mut sweeps) = (simulation.state_hash()?, Instant::now(), [0.0; CHAINS], 0);
        while sweeps < LEAST_SWEEPS || (sweeps < MOST_SWEEPS && start.elapsed() < TIME) {
            simulation.sweep(1)?;
            if sweeps == 0 && self.moves && simulation.state_hash()? == hash {
                return Ok(target.check("energy", &case, false, "a sweep changed no spin".to_owned()));
            }
            sums.iter_mut().zip(simulation.observe()?).for_each(|(sum, observation)| *sum += observation.energy);
            sweeps += 1;
        }
        // Series of one length have the same chance to miss a rare excitation.
        let found = mean_and_error(sums.iter().map(|sum| sum / sweeps as f64));
        let wanted = mean_and_error(self.series.iter().map(|series| mean(&series[..sweeps])));
        let passed = (found.0 - wanted.0).abs() <= ALARM * found.1.hypot(wanted.1) + 1e-4 * wanted.0.abs() + 1e-12;
        let [found, wanted] = [found, wanted].map(|(mean, error)| Estimate { mean, error: Some(error), tau: None });
        Ok(target.check("energy", &case, passed, format!("{found}, and the reference has {wanted}")))
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// From a value for each chain.
fn mean_and_error(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (mean, deviation) = mean_and_deviation(values);
    (mean, deviation / (CHAINS as f64).sqrt())
}
