//! The commands `explain` and `kernel`, which show a run without making it.

use clap::Args;
use serde_json::json;

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::json;
use super::settings::Settings;
use super::values::choice;
use crate::{AnyModel, Builder, Emit};

#[derive(Args)]
pub struct Explain {
    /// Write JSON in place of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Explain {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        let explanation = completed(&self.settings, &mut model)?.explain()?;
        if !self.json {
            return console.print(explanation);
        }
        let fields = json!({"explanation": explanation, "settings": self.settings.json(&model)});
        console.print_json(&json::document("explain", &model, fields))
    }
}

#[derive(Args)]
pub struct Kernel {
    /// cuda, ptx or cubin; the last two need NVRTC
    #[arg(long, value_name = "FORM", default_value = "cuda", value_parser = choice::<Emit>)]
    emit: Emit,
    /// The GPU architecture, such as sm_90
    #[arg(long, value_name = "NAME")]
    arch: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

impl Kernel {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        if self.emit == Emit::Cubin && console.out_is_terminal {
            return Err(Failure::option("emit", "a cubin is binary, so send it to a file: `> kernel.cubin`"));
        }
        console.write(&completed(&self.settings, &mut model)?.kernel(self.emit, self.arch.as_deref())?.code)
    }
}

/// With about 2¹⁶ cells and β = 1, unless the settings say otherwise.
pub fn completed(settings: &Settings, model: &mut AnyModel) -> Outcome<Builder> {
    let size = settings.system.size().cloned().unwrap_or(vec![1 << (16 / model.dimensions())]);
    Ok(settings.builder(model)?.size(size).betas(settings.system.betas().unwrap_or(vec![1.0])))
}
