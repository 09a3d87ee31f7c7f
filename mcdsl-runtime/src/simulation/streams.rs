//! The `.npy` files that a run writes while it measures, and its configurations as one.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Simulation;
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::npy::{Encoding, Growing};
use crate::storage::Spins;

/// Only the first rank opens the files.
#[derive(Default)]
pub(super) struct Streams {
    series_path: Option<PathBuf>,
    /// With the sweeps from one frame to the next.
    trajectory_path: Option<(PathBuf, u64)>,
    series: Option<Growing>,
    trajectory: Option<Growing>,
}

impl Streams {
    pub fn new(builder: &Builder) -> Result<Self> {
        if builder.trajectory.as_ref().is_some_and(|(_, every)| *every == 0) {
            return Err(Error::invalid("trajectory-every", "it must be at least 1"));
        }
        Ok(Self {
            series_path: builder.time_series.clone(),
            trajectory_path: builder.trajectory.clone(),
            ..Self::default()
        })
    }

    /// Adds these values to the time series. A measurement is whole with those of its `is_last` β.
    pub fn record(&mut self, values: &[f64], is_last: bool) -> Result<()> {
        let Some(series) = &mut self.series else { return Ok(()) };
        series.push(is_last.into(), |file| values.iter().try_for_each(|value| file.write_all(&value.to_le_bytes())))
    }

    /// After this many measured sweeps.
    pub fn sweeps_until_frame(&self, done: u64) -> u64 {
        self.trajectory_path.as_ref().map_or(u64::MAX, |(_, every)| every - done % every)
    }
}

impl Simulation {
    /// Writes the spins of all copies as a `.npy` file, which [`Builder::start_file`] reads.
    ///
    /// Its axes are the copies, the lattice's axes from the last to the first, and then the sites of a cell and the
    /// components where there are several.
    pub fn write_configurations(&self, path: impl AsRef<Path>) -> Result<()> {
        let (spins, encoding) = (self.all_spins()?, Encoding::new(self.storage()));
        let write = || {
            let mut array = encoding.open(path.as_ref(), &[0])?;
            array.push(spins.copies, |file| encoding.write(&spins, file))?;
            array.flush()
        };
        self.ranks.on_first(|| write().map(|()| Vec::new())).map(drop)
    }

    /// Opens the files, and cuts them back to this many measured sweeps.
    pub(super) fn open_streams(&mut self, done: u64) -> Result<()> {
        let (Streams { series_path, trajectory_path, .. }, copies) = (&self.streams, self.schedule.layout.copies);
        let (series_path, trajectory_path) = (series_path.clone(), trajectory_path.clone());
        // Rows that are still in a buffer must not follow the new ones.
        (self.streams.series, self.streams.trajectory) = (None, None);
        if let Some(path) = series_path.filter(|_| self.ranks.is_first()) {
            let names = [&["energy", "magnetization"][..], &self.model().description.observable_names()].concat();
            let fields: Vec<String> = names.iter().map(|name| format!("('{name}', '<f8')")).collect();
            let shape = vec![(done / self.measure_every) as usize, copies.betas, copies.samples, copies.replicas];
            let element = (format!("[{}]", fields.join(", ")), names.len() * size_of::<f64>());
            self.streams.series = Some(Growing::open(&path, element, shape)?);
        }
        if let Some((path, every)) = trajectory_path.filter(|_| self.ranks.is_first()) {
            let leading = [(done / every) as usize, copies.count()];
            self.streams.trajectory = Some(Encoding::new(self.storage()).open(&path, &leading)?);
        }
        Ok(())
    }

    /// Adds a frame to the trajectory if one is due after this many measured sweeps.
    pub(super) fn film(&mut self, done: u64) -> Result<()> {
        if self.streams.trajectory_path.as_ref().is_none_or(|(_, every)| !done.is_multiple_of(*every)) {
            return Ok(());
        }
        let (spins, encoding): (Spins, _) = (self.all_spins()?, Encoding::new(self.storage()));
        self.streams.trajectory.iter_mut().try_for_each(|array| array.push(1, |file| encoding.write(&spins, file)))
    }

    pub(super) fn flush_streams(&mut self) -> Result<()> {
        self.streams.series.iter_mut().chain(&mut self.streams.trajectory).try_for_each(Growing::flush)
    }
}
