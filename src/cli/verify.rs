//! The command `verify`.

use clap::Args;
use serde_json::json;

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::json;
use super::settings::Settings;
use crate::AnyModel;

#[derive(Args)]
pub struct Verify {
    /// Write JSON in place of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Verify {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        let builder = self.settings.builder(&mut model)?;
        let (notes, verification) = (console.notes(&[]), builder.verify()?);
        let passed = verification.passed();
        if self.json {
            let more = json!({"passed": passed, "settings": self.settings.json(&model), "notes": notes});
            console.print_json(&json::document("verify", &model, json::merged([json!(verification), more])))?;
        } else {
            console.print(verification)?;
        }
        if passed { Ok(()) } else { Err(Failure::other("a check failed, so do not trust results from that back end")) }
    }
}
