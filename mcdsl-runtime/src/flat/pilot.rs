//! Short canonical runs, which show the scale of the energies.

use super::walkers::Walkers;
use crate::error::Result;

/// Canonical sweeps before looking at the energies, at β = 0 and at each of the steps to the largest β.
const PILOT_SWEEPS: u64 = 32;
const PILOT_STEPS: u32 = 8;
const PILOT_ENERGIES: usize = 512;

/// Total energies of a canonical ensemble.
pub(super) struct Pilot {
    pub energies: Vec<f64>,
    pub mean: f64,
    pub deviation: f64,
}

impl Walkers {
    /// Cools in steps to this β, which also tunes the width of continuous moves.
    pub fn pilot(&mut self, beta: f64) -> Result<Pilot> {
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
}
