//! What a checkpoint holds of a simulation. All else follows from the settings.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::tuning::Tuning;
use crate::analysis::Recorder;
use crate::error::Result;
use crate::model::AnyModel;
use crate::storage::{Sorter, Spins, Storage};
use crate::tempering::Ladders;

#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    sweeps: u64,
    parameters: Vec<f64>,
    betas: Vec<f64>,
    /// For each disorder, the samples that were set during the run.
    disorder: Vec<BTreeMap<usize, Vec<f64>>>,
    tuning: Tuning,
    ladders: Option<Ladders>,
    measured_from: Option<u64>,
    recorders: Vec<Recorder>,
}

impl Simulation {
    /// It puts the streamed files on the disk first, so that a checkpoint never counts rows that they lack.
    pub(crate) fn state(&mut self) -> Result<State> {
        self.flush_streams()?;
        Ok(State {
            sweeps: self.sweeps,
            parameters: self.system.model.values.clone(),
            betas: self.betas.clone(),
            disorder: self.system.fields.iter().map(|field| field.replaced.clone()).collect(),
            tuning: self.tuning.clone(),
            ladders: self.ladders.as_ref().map(|ladders| ladders.without_layout(self.storage())),
            measured_from: self.measured_from,
            recorders: self.recorders.clone(),
        })
    }

    pub(crate) fn restore(&mut self, state: State, spins: &Spins) -> Result<()> {
        self.set_model(AnyModel { values: state.parameters, ..self.model().clone() })?;
        if state.disorder.iter().any(|replaced| !replaced.is_empty()) {
            self.system.fields.iter_mut().zip(state.disorder).for_each(|(field, replaced)| field.replaced = replaced);
            self.write_quenched(|_| true)?;
        }
        self.ladders = state.ladders.map(|ladders| ladders.with_layout(self.schedule.layout.copies));
        (self.sweeps, self.betas, self.tuning) = (state.sweeps, state.betas, state.tuning);
        (self.measured_from, self.recorders) = (state.measured_from, state.recorders);
        self.engine.set_rules(self.rules(&self.system.model, &self.betas)?)?;
        self.set_spins(spins)
    }

    /// The spins of all copies. Only the first rank gets them.
    pub(crate) fn all_spins(&self) -> Result<Spins> {
        let sorter = self.ranks.is_first().then(|| Sorter::new(self.storage()));
        let mut spins = Spins::new(self.storage(), if sorter.is_some() { self.copies() } else { 0 })?;
        self.engine.read(0..self.schedule.layout.groups, &mut |group, lines| {
            sorter.iter().for_each(|sorter| sorter.read(lines, group, &mut spins));
        })?;
        Ok(spins)
    }

    /// The spins of all copies, if the bytes are as many as those take.
    pub(crate) fn spins_from(&self, bytes: &[u8]) -> Result<Option<Spins>> {
        Ok(Spins::new(self.storage(), self.copies())?.with_bytes(bytes))
    }

    pub(super) fn set_spins(&mut self, spins: &Spins) -> Result<()> {
        let sorter = Sorter::new(Storage { system: &self.system, schedule: &self.schedule });
        self.engine.modify(0..self.schedule.layout.groups, &mut |group, lines| sorter.write(lines, group, spins))
    }
}
