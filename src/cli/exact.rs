//! The command `exact`.

use std::time::Instant;

use clap::Args;
use serde_json::{Value, json};

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::settings::System;
use super::values::{choice, count};
use super::{json, table};
use crate::{AnyModel, Backend, Level};

#[derive(Args)]
pub struct Exact {
    /// Write JSON, with the density of states, in place of the table
    #[arg(long)]
    json: bool,
    /// auto or cpu, which are the same here
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = choice::<Backend>)]
    backend: Backend,
    /// CPU threads; 0 is one for each core
    #[arg(long, value_name = "N", default_value = "0", value_parser = count::<usize>)]
    threads: usize,
    #[command(flatten)]
    system: System,
}

impl Exact {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        let system = &self.system;
        system.require_size_and_beta()?;
        if self.backend == Backend::Cuda {
            return Err(Failure::option("backend", "`exact` runs only on the CPU"));
        }
        let builder = system.builder(&mut model)?.threads(self.threads);
        let (notes, start) = (console.notes(&[]), Instant::now());
        let exact = builder.exact()?;
        let (levels, seconds) = (&exact.density_of_states, start.elapsed().as_secs_f64());

        if self.json {
            let own = json!({"backend": self.backend.to_string(), "threads": self.threads});
            let fields = json!({
                "backend": Backend::Cpu.to_string(),
                "seed": system.seed,
                "updates": 0,
                "state_hash": null,
                "points": exact.points.iter().map(json::point).collect::<Value>(),
                "density_of_states": levels,
                "settings": json::merged([system.json(&model), own]),
                "timings": {"measure_seconds": seconds},
                "warnings": [],
                "notes": notes,
            });
            return console.print(json::document("exact", &model, fields));
        }
        let is_drawn = model.disorder_names().count() > system.disorder.len();
        let summary = |lowest: &Level| format!("{}, the lowest at {}", levels.len(), table::number(lowest.energy));
        let own = [
            ("seed", if is_drawn { system.seed.to_string() } else { String::new() }),
            ("levels", levels.first().map(summary).unwrap_or_default()),
        ];
        console.print(format!("{}\n\n{}", table::header(&model, system, &own), table::points(system, &exact.points)))
    }
}
