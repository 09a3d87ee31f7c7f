//! Results go to standard output, and all else to standard error.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indicatif::{ProgressBar, ProgressStyle};

use super::failure::{Failure, Outcome};

pub struct Console<'a> {
    pub out: &'a mut dyn Write,
    pub err: &'a mut dyn Write,
    pub out_is_terminal: bool,
    pub err_is_terminal: bool,
    /// Once it is set, a run with a checkpoint saves and stops.
    pub stop: Arc<AtomicBool>,
    /// Whether signals are to set it.
    pub takes_signals: bool,
}

impl Console<'_> {
    /// A reader that has closed the pipe wants no more, which is no failure.
    pub fn write(&mut self, bytes: &[u8]) -> Outcome {
        match self.out.write_all(bytes).and_then(|()| self.out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::other(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }

    pub fn print(&mut self, text: impl Display) -> Outcome {
        self.write(format!("{text}\n").as_bytes())
    }

    pub fn print_json(&mut self, document: &serde_json::Value) -> Outcome {
        self.print(format_args!("{document:#}"))
    }

    /// From now on the signals that would end the process set [`stop`](Self::stop). A second Ctrl-C still ends it.
    pub fn catch_signals(&self) -> Outcome {
        use signal_hook::{consts, flag};

        #[cfg(unix)]
        let signals = [consts::SIGINT, consts::SIGTERM, consts::SIGUSR1];
        #[cfg(not(unix))]
        let signals = [consts::SIGINT, consts::SIGTERM];
        if self.takes_signals {
            flag::register_conditional_default(consts::SIGINT, self.stop.clone()).map_err(Failure::other)?;
            for signal in signals {
                flag::register(signal, self.stop.clone()).map_err(Failure::other)?;
            }
        }
        Ok(())
    }

    pub fn tell(&mut self, text: impl Display) {
        // There is nowhere to report that this failed.
        let _ = writeln!(self.err, "{text}");
    }

    /// Shows the notes, and returns all that it showed.
    pub fn notes(&mut self, notes: &[String]) -> Vec<String> {
        let slow = cfg!(debug_assertions).then(|| "this is a debug build, which is slow; use `--release`".to_owned());
        let alone = "a launcher started several processes, but this program was built without the cargo feature `mpi`, \
                     so each makes the whole run alone";
        let alone = (!cfg!(feature = "mpi") && crate::mpi::launched() > 1).then(|| alone.to_owned());
        let notes: Vec<String> = slow.into_iter().chain(alone).chain(notes.iter().cloned()).collect();
        notes.iter().for_each(|note| self.tell(format!("note: {note}")));
        notes
    }

    /// A bar that counts sweeps, and vanishes when it is dropped.
    pub fn progress(&self, stage: &'static str, sweeps: impl Into<Option<u64>>) -> ProgressBar {
        if !self.err_is_terminal {
            return ProgressBar::hidden();
        }
        let (bar, template) = match sweeps.into() {
            Some(sweeps) => (ProgressBar::new(sweeps), "{msg:9} {wide_bar} {human_pos}/{human_len} sweeps, {eta} left"),
            None => (ProgressBar::no_length(), "{msg:9} {spinner} {human_pos} sweeps"),
        };
        bar.with_message(stage)
            .with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
    }
}
