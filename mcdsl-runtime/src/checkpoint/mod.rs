//! Saving a run and going on with it. `docs/checkpoints.md` describes the behaviour and the format.

mod file;
mod keeper;
mod settings;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::ranks::Ranks;

pub(crate) use keeper::{Keeper, Saved};
pub(crate) use settings::Settings;

/// A file that a run is saved to now and then, and resumed from. [`Builder::checkpoint`](crate::Builder::checkpoint)
/// takes it.
///
/// No other process can open the file while this value or a clone of it lives.
#[derive(Clone, Debug)]
#[must_use]
pub struct Checkpoint {
    path: PathBuf,
    _lock: Option<Arc<File>>,
    seed: Option<u64>,
    earlier: Duration,
    labels: Settings,
    every: Duration,
    deadline: Option<Instant>,
    stop: Option<Arc<AtomicBool>>,
}

impl Checkpoint {
    /// Takes this file, which need not exist, and makes its folder.
    ///
    /// It fails if the folder cannot be written to, if another process has the file, or if the file is damaged.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self> {
        let (path, mut lock) = (path.into(), None);
        let found = Ranks::current().on_first(|| {
            lock = Some(Arc::new(claim(&path)?));
            let Some(bytes) = file::read(&path)? else { return Ok(Vec::new()) };
            let header = file::Sections::of(&bytes, &path)?.header(&path)?;
            Ok(bytemuck::cast_slice(&[header.seed, header.microseconds]).to_vec())
        })?;
        let found: Vec<u64> = bytemuck::pod_collect_to_vec(&found);
        let (seed, earlier) = (found.first().copied(), Duration::from_micros(found.get(1).copied().unwrap_or(0)));
        let (labels, every) = (Settings::default(), Duration::from_secs(600));
        Ok(Self { path, _lock: lock, seed, earlier, labels, every, deadline: None, stop: None })
    }

    /// The time from one save to the next. The default is ten minutes. A run is also saved at its end.
    pub fn every(self, every: Duration) -> Self {
        Self { every, ..self }
    }

    /// Saves the run and ends it with [`Error::Stopped`] once this much time has passed from now.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(limit), ..self }
    }

    /// Saves the run and ends it with [`Error::Stopped`] once this flag is set, as by a signal handler.
    pub fn stop_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Adds a setting of your own to those that must be the same for a run to resume.
    pub fn label(self, name: &str, value: impl ToString) -> Self {
        Self { labels: self.labels.clone().with(name, value), ..self }
    }

    /// The seed of the run that the file held when it was opened, if there was one.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// How long the run had taken when the file was opened, in all earlier processes together.
    pub fn earlier_time(&self) -> Duration {
        self.earlier
    }

    fn must_stop(&self) -> bool {
        self.stop.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// Takes the lock, which the system frees however the process ends, and shows that a checkpoint can be written.
fn claim(path: &Path) -> Result<File> {
    let folder = file::folder(path);
    let unwritable = |error| Error::file(folder, format!("the folder cannot be written to: {error}"));
    fs::create_dir_all(folder).map_err(unwritable)?;
    let lock = File::options().append(true).create(true).open(file::beside(path, "lock")).map_err(unwritable)?;
    // Some file systems of clusters have no locks, which must not keep runs from starting.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Err(Error::file(path, "another run is using it; wait for that one to end, or use another folder"));
    }
    let draft = file::beside(path, "new");
    fs::write(&draft, [0]).and_then(|()| fs::remove_file(&draft)).map_err(unwritable)?;
    Ok(lock)
}
