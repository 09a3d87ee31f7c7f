//! Turns a model into a whole program. `--help` lists its commands and options.
//!
//! ```no_run
//! mcdsl::mc_model! {
//!     pub struct Ising {
//!         spin: ising,
//!         lattice: square,
//!         hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     mcdsl::cli::main::<Ising>()
//! }
//! ```

mod anneal;
mod campaign;
mod chart;
mod command;
mod console;
mod csv;
mod exact;
mod failure;
mod flat;
mod inspect;
mod json;
mod output;
mod plots;
mod quench;
mod random;
mod reweight;
mod run;
mod scaling;
mod settings;
mod snapshots;
mod table;
mod temper;
mod values;
mod verify;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use crate::{AnyModel, Model, Ranks};
use console::Console;
use failure::Outcome;

/// Does what the arguments of this process ask for.
///
/// The exit code is 2 for bad input, 75 for a run that was saved and stopped, and 1 for any other failure. It calls
/// [`mpi::run`](crate::mpi::run) itself.
pub fn main<M: Model>() -> ExitCode {
    in_this_process(M::default().into())
}

/// Like [`main`], with these arguments and streams, and with the model's parameters as the defaults.
///
/// The arguments do not include the name of the program. It returns the exit code, and leaves signals alone.
#[doc(hidden)]
pub fn execute(model: AnyModel, arguments: &[OsString], out: &mut dyn Write, err: &mut dyn Write) -> u8 {
    let program = model.name().to_lowercase();
    let (stop, takes_signals) = (Default::default(), false);
    let console = Console { out, err, out_is_terminal: false, err_is_terminal: false, stop, takes_signals };
    respond(model, program, arguments, console).map_or_else(|failure| failure.code, |()| 0)
}

fn in_this_process(model: AnyModel) -> ExitCode {
    let (mut arguments, out, err) = (std::env::args_os(), &mut io::stdout(), &mut io::stderr());
    let path = std::path::PathBuf::from(arguments.next().unwrap_or_default());
    let program = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (out_is_terminal, err_is_terminal) = (out.is_terminal(), err.is_terminal());
    let console = Console { out, err, out_is_terminal, err_is_terminal, stop: Default::default(), takes_signals: true };
    let outcome = crate::mpi::run(|| respond(model, program, &arguments.collect::<Vec<_>>(), console));
    outcome.map_or_else(|failure| failure.code, |()| 0).into()
}

/// Only the first rank is heard.
fn respond(model: AnyModel, program: String, arguments: &[OsString], console: Console) -> Outcome {
    let (out, err) = (&mut io::sink(), &mut io::sink());
    let Console { stop, takes_signals, out_is_terminal, .. } = &console;
    let (stop, takes_signals, out_is_terminal) = (stop.clone(), *takes_signals, *out_is_terminal);
    let mut silent = Console { out, err, out_is_terminal, err_is_terminal: false, stop, takes_signals };
    let answer = |console: &mut Console| {
        command::dispatch(model, program, arguments, console).inspect_err(|failure| console.tell(failure))
    };
    if Ranks::current().is_first() { answer(&mut { console }) } else { answer(&mut silent) }
}
