//! The exchanges of parallel tempering, between the jobs of a simulation.

use std::ops::Range;

use super::Simulation;
use crate::error::{Error, Result};
use crate::layout::Mode;
use crate::observation::Round;
use crate::tempering::{Ladders, Tempering};

impl Simulation {
    /// Acceptance rates, round trips, lowest energies and the equilibration check of parallel tempering.
    ///
    /// It fails without [`Builder::exchange_every`](crate::Builder::exchange_every).
    pub fn tempering(&self) -> Result<Tempering> {
        Ok(self.ladders()?.report(&self.betas, self.schedule.layout.copies, self.sites()))
    }

    /// The spins with the lowest energy that a sample has had at an exchange of parallel tempering, in the form that
    /// [`configuration`](Self::configuration) gives. It is `None` before the first exchange.
    pub fn lowest_configuration(&self, sample: usize) -> Result<Option<Vec<f64>>> {
        self.system.check_sample(sample)?;
        Ok(self.ladders()?.lowest.configuration(self.storage(), sample))
    }

    fn ladders(&self) -> Result<&Ladders> {
        self.ladders.as_ref().ok_or_else(|| Error::invalid("exchange-every", "it was not set, so nothing is tempered"))
    }

    pub(super) fn sweeps_until_exchange(&self) -> u64 {
        self.ladders.as_ref().map_or(u64::MAX, |ladders| ladders.every - self.sweeps % ladders.every)
    }

    /// Follows a change of the β values, or of the Hamiltonian of these samples.
    pub(super) fn restart_ladders(&mut self, samples: Range<usize>) {
        if let Some(ladders) = &mut self.ladders {
            ladders.restart(&self.betas, self.sweeps);
            ladders.lowest.forget(samples);
        }
    }

    /// Makes an exchange if the latest sweeps have led up to one. `sums` are those of a measurement after them, if any.
    pub(super) fn exchange(&mut self, sums: Option<&[f64]>) -> Result<()> {
        // While they are away, `set_betas` does not restart them.
        let Some(mut ladders) = self.ladders.take_if(|ladders| self.sweeps.is_multiple_of(ladders.every)) else {
            return Ok(());
        };
        let observers = 0..1 + usize::from(self.schedule.layout.copies.paired);
        let outcome = match sums {
            Some(sums) => self.swap(&mut ladders, sums),
            None => self.job(1, 0, observers).and_then(|sums| self.swap(&mut ladders, &sums)),
        };
        self.ladders = Some(ladders);
        outcome
    }

    fn swap(&mut self, ladders: &mut Ladders, sums: &[f64]) -> Result<()> {
        let (copies, sites) = (self.schedule.layout.copies, self.sites() as f64);
        let (by_slot, width) = (self.first_totals(sums, 0)?, copies.samples * copies.replicas);
        let energies: Vec<f64> = ladders.slots.iter().map(|&slot| by_slot[slot]).collect();
        if !energies.iter().all(|energy| energy.is_finite()) {
            return Err(self.system.model.description.undefined(0));
        }
        ladders.lowest.update(&*self.engine, self.storage(), &energies)?;

        let (coldest, mut overlap_squared) = (ladders.coldest() * width..(ladders.coldest() + 1) * width, 0.0);
        if copies.paired {
            let overlaps = self.first_totals(sums, 1)?;
            let pairs =
                ladders.slots[coldest.clone()].chunks(copies.replicas).flat_map(|sample| sample.chunks_exact(2));
            overlap_squared = pairs.map(|pair| (overlaps[pair[0]] / sites).powi(2)).sum::<f64>()
                / (copies.samples * (copies.replicas / 2)) as f64;
        }
        ladders.history.record(energies[coldest].iter().sum::<f64>() / sites / width as f64, overlap_squared);

        let swaps = ladders.decide(&self.schedule.philox, self.sweeps, &self.betas, &energies);
        self.engine.transfer(&self.schedule.layout.transfers(swaps), Mode::Swap)?;
        ladders.tune(self.sweeps, &self.betas).map_or(Ok(()), |betas| self.set_betas(&betas))
    }

    /// For each slot, an observer's first quantity in one round of sums: the energy, or the overlap of the spins.
    fn first_totals(&self, sums: &[f64], observer: usize) -> Result<Vec<f64>> {
        let (schedule, coefficients) = (&*self.schedule, &self.system.model.coefficients()?);
        let round = Round { schedule, coefficients, sums, per_group: sums.len() / schedule.layout.groups };
        let mut totals = vec![0.0; schedule.layout.copies.slots()];
        totals
            .as_chunks_mut::<1>()
            .0
            .iter_mut()
            .enumerate()
            .for_each(|(slot, total)| round.totals(observer, slot, total));
        Ok(totals)
    }
}
