//! What a method does with its checkpoint, if it has one. All ranks make the same calls, and the first has the file.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::file::{self, Header, Sections};
use super::{Checkpoint, Settings};
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::ranks::Ranks;
use crate::simulation::Simulation;

pub(crate) struct Keeper {
    checkpoint: Option<Checkpoint>,
    ranks: Ranks,
    header: Header,
    opened: Instant,
    /// When the latest save ended.
    saved: Instant,
    is_stopping: bool,
}

/// The content of a checkpoint whose settings are those of the run.
pub(crate) struct Saved {
    path: PathBuf,
    bytes: Vec<u8>,
}

impl Keeper {
    /// Also fails if the ranks differ in their settings, which would make them wait for each other for ever.
    pub fn open(builder: &Builder, settings: Settings) -> Result<(Self, Option<Saved>)> {
        let (checkpoint, ranks) = (builder.checkpoint.clone(), builder.ranks.clone());
        let settings = checkpoint.iter().fold(settings, |settings, checkpoint| checkpoint.labels.joined(&settings));
        if ranks.count() > 1 && ranks.all_gather(vec![settings.digest()], 1)?.windows(2).any(|pair| pair[0] != pair[1])
        {
            return Err(Error::invalid("settings", "they differ between the ranks, which must all make the same run"));
        }
        let saved = checkpoint.as_ref().map(|checkpoint| Saved::read(&checkpoint.path, &settings, &ranks));
        let header =
            Header { version: env!("CARGO_PKG_VERSION").to_owned(), seed: builder.seed, microseconds: 0, settings };
        let keeper =
            Self { checkpoint, ranks, header, opened: Instant::now(), saved: Instant::now(), is_stopping: false };
        Ok((keeper, saved.transpose()?.flatten()))
    }

    pub fn has_checkpoint(&self) -> bool {
        self.checkpoint.is_some()
    }

    /// Whether any rank finds it time to save. If so, [`save`](Self::save) must follow.
    pub fn is_due(&mut self) -> Result<bool> {
        let Some(checkpoint) = &self.checkpoint else { return Ok(false) };
        let wishes = [checkpoint.must_stop(), self.saved.elapsed() >= checkpoint.every];
        let [stop, save] = self.ranks.sum(&[wishes.map(u64::from)])?[0];
        self.is_stopping = stop > 0;
        Ok(stop + save > 0)
    }

    /// Saves the simulation with the state of its method, and then fails if the run is to stop.
    pub fn save(&mut self, simulation: &mut Simulation, method: &impl Serialize) -> Result<()> {
        self.save_encoded(simulation, &|| file::encode(method))
    }

    fn save_encoded(&mut self, simulation: &mut Simulation, method: &dyn Fn() -> Vec<u8>) -> Result<()> {
        let Some(Checkpoint { path, earlier, .. }) = &self.checkpoint else { return Ok(()) };
        self.header.microseconds = (*earlier + self.opened.elapsed()).as_micros() as u64;
        let (state, spins) = (simulation.state()?, simulation.all_spins()?);
        self.ranks.on_first(|| {
            let sections = [&file::encode(&self.header)[..], &file::encode(&state), &method(), spins.bytes()];
            Sections(sections).write(path).map(|()| Vec::new())
        })?;
        self.saved = Instant::now();
        if std::mem::take(&mut self.is_stopping) { Err(Error::Stopped(path.clone())) } else { Ok(()) }
    }
}

impl Saved {
    fn read(path: &Path, settings: &Settings, ranks: &Ranks) -> Result<Option<Self>> {
        let bytes = ranks.on_first(|| Ok(file::read(path)?.unwrap_or_default()))?;
        if bytes.is_empty() {
            return Ok(None);
        }
        match settings.difference(&Sections::of(&bytes, path)?.header(path)?.settings) {
            None => Ok(Some(Self { path: path.to_owned(), bytes })),
            Some(difference) => Err(Error::file(
                path,
                format!("the checkpoint is of another run: {difference}. Use its settings, or another folder"),
            )),
        }
    }

    pub fn method<T: DeserializeOwned>(&self) -> Result<T> {
        file::decode(Sections::of(&self.bytes, &self.path)?.0[2], &self.path)
    }

    /// Gives a new simulation with the same settings the saved state.
    pub fn restore(self, simulation: &mut Simulation) -> Result<()> {
        let Sections([_, state, _, spins]) = Sections::of(&self.bytes, &self.path)?;
        let spins = simulation.spins_from(spins)?.ok_or_else(|| file::damaged(&self.path, "the spins do not fit"))?;
        simulation.restore(file::decode(state, &self.path)?, &spins)
    }
}
