//! Observables against time.

use std::ops::ControlFlow;

use super::{Progress, Simulation};
use crate::analysis::Scatter;
use crate::correlation::{self, Correlator};
use crate::error::{Error, Result};
use crate::memory;
use crate::quench::{Quench, Snapshot, Times};

impl Simulation {
    /// Sweeps on from the present spins, and averages over the copies at each of these times. There must be one β.
    ///
    /// The width of the Metropolis moves of continuous spins is frozen first, so that the dynamics does not change.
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
        let (start, total) = (self.sweeps, times[times.len() - 1]);
        self.check_quench(total, times.len())?;
        self.tuning.freeze();
        let mut correlator = self.correlations.then(|| Correlator::new(&self.schedule.layout));
        let mut quenches: Vec<Quench> = self.betas.iter().map(|&beta| Quench { beta, snapshots: Vec::new() }).collect();
        for time in times {
            let mut flow = ControlFlow::Continue(());
            self.sweep_with(start + time - self.sweeps, |Progress { simulation, .. }| {
                flow = watch(Progress { done: simulation.sweeps - start, total, simulation });
                flow
            })?;
            if self.sweeps == start + time {
                self.add_snapshots(time, correlator.as_mut(), &mut quenches)?;
            }
            if flow.is_break() {
                break;
            }
        }
        Ok(quenches)
    }

    fn check_quench(&self, sweeps: u64, times: usize) -> Result<()> {
        if self.ladders.is_some() {
            return Err(Error::invalid("exchange-every", "a quench keeps each copy at its β, so it cannot temper"));
        }
        let geometry = &self.system.geometry;
        let directions = if self.correlations { correlation::directions(geometry) } else { Vec::new() };
        let bytes =
            Snapshot::bytes(self.system.model.description, &directions) * times as f64 * self.betas.len() as f64;
        if bytes > 1e8 && memory::check(bytes, geometry).is_err() {
            let message = format!("the results at {times} times would take {:.1} GB, which is too much", bytes / 1e9);
            return Err(Error::invalid("points", message));
        }
        self.check_sweeps(sweeps)
    }

    fn add_snapshots(&mut self, time: u64, correlator: Option<&mut Correlator>, quenches: &mut [Quench]) -> Result<()> {
        let (observations, copies) = (self.observe()?, self.schedule.layout.copies);
        let rows = correlator.map(|correlator| correlator.measure(&*self.engine, self.storage())).transpose()?;
        let mut rows = rows.map(|rows| rows.chunks(rows.len() / copies.betas));
        for (quench, observations) in quenches.iter_mut().zip(observations.chunks(copies.samples * copies.replicas)) {
            let mut snapshot = Snapshot::new(time, self.system.model.description, observations, copies);
            if let Some(rows) = rows.as_mut().and_then(Iterator::next) {
                snapshot.add_correlations(&correlation::directions(&self.system.geometry), &Scatter::new(rows, copies));
            }
            quench.snapshots.push(snapshot);
        }
        Ok(())
    }
}
