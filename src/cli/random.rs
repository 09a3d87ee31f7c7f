//! The command `random`.

use clap::Args;

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::inspect::completed;
use super::settings::Settings;
use super::values::count;
use crate::AnyModel;

#[derive(Args)]
pub struct Random {
    /// Sweeps whose numbers are written, unless the reader closes the pipe before
    #[arg(long, value_name = "N", default_value = "1e12", value_parser = count::<u64>)]
    sweeps: u64,
    #[command(flatten)]
    settings: Settings,
}

impl Random {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        if console.out_is_terminal {
            return Err(Failure::input("the numbers are binary, so send them to a program: `| dieharder -g 200 -a`"));
        }
        let builder = completed(&self.settings, &mut model)?;
        console.tell(format!("note: the seed is {}", self.settings.system.seed()));
        Ok(builder.write_random_numbers(self.sweeps, &mut *console.out)?)
    }
}
