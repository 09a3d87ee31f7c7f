//! The options for what a run leaves behind, and the folder that it leaves it in.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::snapshots;
use super::values::{count, seconds};
use crate::{Builder, Checkpoint, Ranks, Simulation};

/// Energy histograms are kept for at most this many β values.
const MOST_HISTOGRAMS: usize = 500;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Write JSON in place of the table
    #[arg(long)]
    pub json: bool,
    /// A folder for results, pictures and the checkpoint; the same command resumes from it
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The time from one checkpoint to the next [default: 600]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "out")]
    checkpoint_every: Option<Duration>,
    /// Save and stop with exit code 75 after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "out")]
    time_limit: Option<Duration>,
    /// Also write these as .npy: every measurement, or the final spins
    #[arg(long, value_name = "WHAT", value_delimiter = ',', requires = "out")]
    save: Vec<Array>,
    /// While measuring, write all spins to trajectory.npy after every N sweeps
    #[arg(long, value_name = "N", value_parser = count::<u64>, requires = "out")]
    trajectory_every: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Array {
    Series,
    Configurations,
}

impl Output {
    /// Takes the folder for this process, or says why it cannot.
    pub fn open(&self, path: &Path, command: &str, console: &Console) -> Outcome<Folder> {
        let mut checkpoint = Checkpoint::open(path.join("checkpoint"))?.label("command", command);
        checkpoint = self.checkpoint_every.into_iter().fold(checkpoint, Checkpoint::every);
        checkpoint = self.time_limit.into_iter().fold(checkpoint, Checkpoint::time_limit);
        Ok(Folder {
            path: path.to_owned(),
            checkpoint: checkpoint.stop_on(console.stop.clone()),
            save: self.save.clone(),
            trajectory_every: self.trajectory_every,
        })
    }

    /// For the commands that have no time series, no final spins or no checkpoint.
    pub fn check(&self, command: &str, has_series: bool, has_spins: bool) -> Outcome {
        let asked = [
            ("save", self.save.contains(&Array::Series) && !has_series, "time series"),
            ("trajectory-every", self.trajectory_every.is_some() && !has_series, "trajectory"),
            ("save", self.save.contains(&Array::Configurations) && !has_spins, "final configurations"),
            ("time-limit", self.time_limit.is_some() && command == "exact", "checkpoint"),
            ("checkpoint-every", self.checkpoint_every.is_some() && command == "exact", "checkpoint"),
        ];
        let refusal = asked.into_iter().find(|(_, is_refused, _)| *is_refused);
        refusal.map_or(Ok(()), |(option, _, what)| Err(Failure::option(option, format!("`{command}` has no {what}"))))
    }
}

/// The seconds that earlier processes have spent on the run in this folder.
pub fn earlier_seconds(folder: Option<&Folder>) -> f64 {
    folder.map_or(0.0, |folder| folder.checkpoint.earlier_time().as_secs_f64())
}

/// A folder that no other process can use while this value lives.
pub struct Folder {
    pub path: PathBuf,
    pub checkpoint: Checkpoint,
    save: Vec<Array>,
    trajectory_every: Option<u64>,
}

impl Folder {
    pub fn attach(&self, mut builder: Builder) -> Builder {
        if self.save.contains(&Array::Series) {
            builder = builder.time_series(self.path.join("series.npy"));
        }
        if let Some(every) = self.trajectory_every {
            builder = builder.trajectory(self.path.join("trajectory.npy"), every);
        }
        builder.checkpoint(self.checkpoint.clone())
    }

    /// Whether a run with a folder keeps energy histograms for a picture.
    pub fn wants_histograms(samples: usize, betas: usize) -> bool {
        samples == 1 && betas <= MOST_HISTOGRAMS
    }

    /// Writes the snapshots, and the configurations if they are wanted. All ranks take part.
    pub fn write_spins(&self, simulation: &Simulation) -> Outcome {
        if self.save.contains(&Array::Configurations) {
            simulation.write_configurations(self.path.join("configurations.npy"))?;
        }
        snapshots::all(simulation)?.iter().try_for_each(|(name, png)| self.write(name, png))
    }

    /// Replaces a file in one step, so that nobody reads half of it. Only the first rank writes.
    pub fn write(&self, name: &str, bytes: &[u8]) -> Outcome {
        if !Ranks::current().is_first() {
            return Ok(());
        }
        let (path, draft) = (self.path.join(name), self.path.join(format!("{name}.new")));
        fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, &path)).map_err(|error| {
            let _ = fs::remove_file(&draft);
            Failure::other(format!("cannot write {}: {error}", path.display()))
        })
    }
}
