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
mod command;
mod console;
mod exact;
mod failure;
mod flat;
mod inspect;
mod json;
mod quench;
mod random;
mod reweight;
mod run;
mod settings;
mod table;
mod temper;
mod values;
mod verify;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use crate::{AnyModel, Model};
use console::Console;

/// Does what the arguments of this process ask for.
///
/// The exit code is 2 for bad input, and 1 for any other failure.
pub fn main<M: Model>() -> ExitCode {
    in_this_process(M::default().into())
}

/// Like [`main`], with these arguments and streams, and with the model's parameters as the defaults.
///
/// The arguments do not include the name of the program. It returns the exit code.
pub fn execute(model: AnyModel, arguments: &[OsString], out: &mut dyn Write, err: &mut dyn Write) -> u8 {
    let program = model.name().to_lowercase();
    respond(model, program, arguments, Console { out, err, out_is_terminal: false, err_is_terminal: false })
}

fn in_this_process(model: AnyModel) -> ExitCode {
    let (mut arguments, out, err) = (std::env::args_os(), &mut io::stdout(), &mut io::stderr());
    let path = std::path::PathBuf::from(arguments.next().unwrap_or_default());
    let program = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let console = Console { out_is_terminal: out.is_terminal(), err_is_terminal: err.is_terminal(), out, err };
    respond(model, program, &arguments.collect::<Vec<_>>(), console).into()
}

fn respond(model: AnyModel, program: String, arguments: &[OsString], mut console: Console) -> u8 {
    let Err(failure) = command::dispatch(model, program, arguments, &mut console) else { return 0 };
    console.tell(failure.text);
    failure.code
}
