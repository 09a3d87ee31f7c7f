//! The exact checks: after a few sweeps, the totals are the reference's and the spins are the portable kernels'.

use super::{Check, Target};
use crate::builder::Builder;
use crate::error::Result;
use crate::observation::Observation;
use crate::options::Backend;
use crate::simulation::Simulation;

/// The relative error that `f32` terms may have, without and with fast math.
const ROUNDING: [f64; 2] = [2e-5, 1e-3];

/// A short run, and how it ends on one thread with the portable kernels.
pub struct Replay<'a> {
    case: &'a Builder,
    hash: u64,
    /// The mean energy at each β.
    energies: Vec<f64>,
}

impl<'a> Replay<'a> {
    pub fn new(case: &'a Builder) -> Result<Self> {
        let (simulation, energies) = run(&Target::PORTABLE.applied(case).threads(1))?;
        Ok(Self { case, hash: simulation.state_hash()?, energies })
    }

    pub fn check(&self, target: Target, scales: &[f64]) -> Result<Vec<Check>> {
        let (mut simulation, energies) = run(&target.applied(self.case))?;
        let is_fast = self.case.fast_math && target.0 == Backend::Cuda;
        let is_close = |found: f64, wanted: f64, total: usize| {
            (found - wanted).abs() <= ROUNDING[usize::from(is_fast)] * (wanted.abs() + scales[total]) + 1e-12
        };
        let fault = self.wrong_total(&mut simulation, is_close)?;
        let mut checks = vec![target.check("totals", self.case, fault.is_none(), fault.unwrap_or_default())];

        if is_reproducible(self.case) && !is_fast {
            let hash = simulation.state_hash()?;
            let mut pairs = energies.iter().zip(&self.energies);
            let fault = match pairs.find(|&(&found, &wanted)| !is_close(found, wanted, 0)) {
                _ if hash != self.hash => Some(format!("the hash is {hash:016x}, not {:016x}", self.hash)),
                pair => pair.map(|(found, wanted)| format!("the mean energy on the way is {found}, not {wanted}")),
            };
            checks.push(target.check("state", self.case, fault.is_none(), fault.unwrap_or_default()));
        }
        Ok(checks)
    }

    /// Describes the first total that the reference finds otherwise, in the first, a middle and the last copy.
    fn wrong_total(
        &self,
        simulation: &mut Simulation,
        is_close: impl Fn(f64, f64, usize) -> bool,
    ) -> Result<Option<String>> {
        let (case, observations) = (self.case, simulation.observe()?);
        let mut copies = vec![0, observations.len() / 2, observations.len() - 1];
        copies.dedup();
        for copy in copies {
            let mut reference = case.reference(copy / case.replicas % case.samples)?;
            if let Err(error) = reference.set_configuration(&simulation.configuration(copy)?) {
                return Ok(Some(format!("copy {copy} has an {error}")));
            }
            let (found, wanted) = (totals(&observations[copy]), totals(&reference.observe()));
            if let Some(total) = (0..wanted.len()).find(|&total| !is_close(found[total], wanted[total], total)) {
                let name = case.model.description.quantities[total].name;
                return Ok(Some(format!(
                    "`{name}` of copy {copy} is {} per site, not {}",
                    found[total], wanted[total]
                )));
            }
        }
        Ok(None)
    }
}

/// Whether a seed gives the same spins on every back end.
pub fn is_reproducible(builder: &Builder) -> bool {
    let description = builder.model.description;
    description.spin.states().is_some()
        && description.disorder.iter().all(|field| field.distribution.two_values().is_some())
}

/// In the order of the model's quantities.
pub fn totals(observation: &Observation) -> Vec<f64> {
    [&[observation.energy][..], &observation.order, &observation.observables].concat()
}

fn run(builder: &Builder) -> Result<(Simulation, Vec<f64>)> {
    let mut simulation = builder.build()?;
    simulation.sweep(1)?;
    let energies = simulation.measure_all(2)?.iter().map(|point| point.energy.mean).collect();
    Ok((simulation, energies))
}
