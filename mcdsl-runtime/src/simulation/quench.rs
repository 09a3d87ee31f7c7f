//! Observables against time.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::{Progress, Simulation};
use crate::analysis::Scatter;
use crate::correlation::{self, Correlator};
use crate::error::{Error, Result};
use crate::memory;
use crate::quench::{Quench, Snapshot, Times};

/// A quench with its results so far.
#[derive(Serialize, Deserialize)]
pub(super) struct Quenching {
    /// The sweeps before it.
    start: u64,
    times: Vec<u64>,
    quenches: Vec<Quench>,
}

impl Simulation {
    /// Sweeps on from the present spins, and averages over the copies at each of these times. There must be one β.
    ///
    /// The width of the Metropolis moves of continuous spins is frozen first, so that the dynamics does not change.
    /// With a [checkpoint](crate::Builder::checkpoint) it saves now and then, and goes on with a quench that was saved.
    pub fn quench(&mut self, times: Times) -> Result<Quench> {
        if self.betas.len() > 1 {
            return Err(Error::invalid("beta", "`quench` is for one of them; `quench_all` takes any number"));
        }
        Ok(self.quench_all(times)?.remove(0))
    }

    /// Like [`quench`](Self::quench), with a result for each β.
    pub fn quench_all(&mut self, times: Times) -> Result<Vec<Quench>> {
        self.quench_with(times, |_| ControlFlow::Continue(()))
    }

    /// Like [`quench_all`](Self::quench_all), with a callback that can watch the run and end it early.
    pub fn quench_with(
        &mut self,
        times: Times,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Quench>> {
        let times = times.list()?;
        let (start, total) = (self.begin_quench(&times)?, times[times.len() - 1]);
        let mut correlator = self.correlations.then(|| Correlator::new(&self.schedule.layout));
        let taken = self.quenching.as_ref().map_or(0, |quenching| quenching.quenches[0].snapshots.len());
        let (mut times, mut goes_on) = (&times[taken..], true);
        while let [time, later @ ..] = times {
            if self.sweeps == start + time {
                self.add_snapshots(*time, correlator.as_mut())?;
                times = later;
            } else if goes_on {
                self.sweep_some(start + time - self.sweeps)?;
                self.keep()?;
                goes_on = watch(Progress { done: self.sweeps - start, total, simulation: self }).is_continue();
            } else {
                break;
            }
        }
        if self.keeper.is_some() {
            self.save()?;
        }
        Ok(self.quenching.take().map(|quenching| quenching.quenches).unwrap_or_default())
    }

    /// Gives the sweeps before the quench, which may be one that was stopped.
    fn begin_quench(&mut self, times: &[u64]) -> Result<u64> {
        let Some(Quenching { start, times: saved, quenches }) = &self.quenching else {
            self.check_quench(times[times.len() - 1], times.len())?;
            self.tuning.freeze();
            let quenches = self.betas.iter().map(|&beta| Quench { beta, snapshots: Vec::new() }).collect();
            self.quenching = Some(Quenching { start: self.sweeps, times: times.to_vec(), quenches });
            return Ok(self.sweeps);
        };
        if saved != times {
            let (points, sweeps) = (saved.len(), saved[saved.len() - 1]);
            let message = format!("the quench to be resumed has other times: {points}, up to sweep {sweeps}");
            return Err(Error::invalid("sweeps", message));
        }
        if times.get(quenches[0].snapshots.len()).is_some_and(|next| self.sweeps > start + next) {
            return Err(Error::invalid("sweeps", "other sweeps have followed the quench that is to be resumed"));
        }
        Ok(*start)
    }

    fn check_quench(&self, sweeps: u64, times: usize) -> Result<()> {
        if self.ladders.is_some() {
            return Err(Error::invalid("exchange-every", "a quench keeps each copy at its β, so it cannot temper"));
        }
        if self.correlations && self.model().description.observable_names().contains(&"domain_length") {
            return Err(Error::invalid(
                "measure",
                "the model's `domain_length` has the name of a result of the quench",
            ));
        }
        let geometry = &self.system.geometry;
        let directions = if self.correlations { correlation::directions(geometry) } else { Vec::new() };
        let bytes =
            Snapshot::bytes(self.system.model.description, &directions) * times as f64 * self.betas.len() as f64;
        if memory::check_if_large(bytes, geometry).is_err() {
            let message = format!("the results at {times} times would take {:.1} GB, which is too much", bytes / 1e9);
            return Err(Error::invalid("points", message));
        }
        self.check_sweeps(sweeps)
    }

    fn add_snapshots(&mut self, time: u64, correlator: Option<&mut Correlator>) -> Result<()> {
        let (observations, copies) = (self.observe()?, self.schedule.layout.copies);
        let rows = correlator.map(|correlator| correlator.measure(&*self.engine, self.storage())).transpose()?;
        let mut rows = rows.map(|rows| rows.chunks(rows.len() / copies.betas));
        let quenches = self.quenching.iter_mut().flat_map(|quenching| &mut quenching.quenches);
        for (quench, observations) in quenches.zip(observations.chunks(copies.samples * copies.replicas)) {
            let mut snapshot = Snapshot::new(time, self.system.model.description, observations, copies);
            if let Some(rows) = rows.as_mut().and_then(Iterator::next) {
                snapshot.add_correlations(&correlation::directions(&self.system.geometry), &Scatter::new(rows, copies));
            }
            quench.snapshots.push(snapshot);
        }
        Ok(())
    }
}
