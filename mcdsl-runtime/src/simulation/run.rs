//! A whole canonical run, which can be saved and resumed.

use std::ops::ControlFlow;

use super::{Progress, Simulation};
use crate::analysis::Point;
use crate::error::{Error, Result};

impl Simulation {
    /// Warms up and then measures, and gives a point for each β.
    ///
    /// Both numbers count from the start of the simulation. So it goes on from wherever a
    /// [checkpoint](crate::Builder::checkpoint) or an earlier call has got to, and more `sweeps` extend a run that
    /// has ended. With a checkpoint it saves now and then, and at its end.
    pub fn run(&mut self, warmup: u64, sweeps: u64) -> Result<Vec<Point>> {
        self.run_with(warmup, sweeps, |_| ControlFlow::Continue(()))
    }

    /// Like [`run`](Self::run), with a callback that can watch the run and end it early. It is shown the sweeps of
    /// the warm-up and of the measurements together.
    pub fn run_with(
        &mut self,
        warmup: u64,
        sweeps: u64,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Point>> {
        self.check_run(warmup, sweeps)?;
        let total = warmup + sweeps;
        let mut after_job = |simulation: &mut Self| -> Result<ControlFlow<()>> {
            simulation.keep()?;
            Ok(watch(Progress { done: simulation.sweeps, total, simulation }))
        };
        let mut goes_on = true;
        while goes_on && self.sweeps < warmup {
            self.sweep_some(warmup - self.sweeps)?;
            goes_on = after_job(self)?.is_continue();
        }
        if goes_on {
            self.measure_until(total, self.measured_from.is_some(), &mut after_job)?;
        }
        if self.keeper.is_some() {
            self.save()?;
        }
        Ok(self.points())
    }

    fn check_run(&self, warmup: u64, sweeps: u64) -> Result<()> {
        self.check_measurements(sweeps)?;
        match self.measured_from {
            Some(from) if from != warmup => {
                Err(Error::invalid("warmup", format!("this run has had one of {from} sweeps")))
            }
            None if self.sweeps > warmup => {
                Err(Error::invalid("warmup", format!("this run has had {} sweeps of it already", self.sweeps)))
            }
            Some(from) if self.sweeps - from > sweeps => {
                Err(Error::invalid("sweeps", format!("this run has measured over {} already", self.sweeps - from)))
            }
            _ => self.check_sweeps(warmup.saturating_add(sweeps) - self.sweeps),
        }
    }

    /// Saves the simulation to its [checkpoint](crate::Builder::checkpoint) now, for a loop of your own.
    pub fn save(&mut self) -> Result<()> {
        let mut keeper =
            self.keeper.take().ok_or_else(|| Error::invalid("checkpoint", "none was given to the builder"))?;
        let quenching = self.quenching.take();
        let outcome = keeper.save(self, &quenching);
        (self.keeper, self.quenching) = (Some(keeper), quenching);
        outcome
    }

    /// Saves if that is due, and fails if the run is to stop.
    pub(super) fn keep(&mut self) -> Result<()> {
        if self.keeper.as_mut().map_or(Ok(false), |keeper| keeper.is_due())? { self.save() } else { Ok(()) }
    }
}
