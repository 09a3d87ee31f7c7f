//! The command `exact`.

use std::time::Instant;

use clap::Args;
use serde_json::{Value, json};

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::{Failure, Outcome};
use super::output::{Folder, Output};
use super::settings::System;
use super::values::{choice, count};
use super::{json, table};
use crate::{AnyModel, Backend, Level};

#[derive(Args)]
pub struct Exact {
    /// auto or cpu, which are the same here
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = choice::<Backend>)]
    backend: Backend,
    /// CPU threads; 0 is one for each core
    #[arg(long, value_name = "N", default_value = "0", value_parser = count::<usize>)]
    threads: usize,
    #[command(flatten)]
    system: System,
    #[command(flatten)]
    output: Output,
}

impl Method for Exact {
    const NAME: &str = "exact";

    fn system(&mut self) -> &mut System {
        &mut self.system
    }

    fn output(&self) -> &Output {
        &self.output
    }

    fn check(&self) -> Outcome {
        if self.backend == Backend::Cuda {
            return Err(Failure::option("backend", "`exact` runs only on the CPU"));
        }
        self.output.check(Self::NAME, false, false)
    }

    fn run(&self, mut model: AnyModel, _: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let system = &self.system;
        let builder = system.builder(&mut model)?.threads(self.threads);
        let (notes, start) = (console.notes(&[]), Instant::now());
        let exact = builder.exact()?;
        let (levels, seconds) = (&exact.density_of_states, start.elapsed().as_secs_f64());

        let own = json!({"backend": self.backend.to_string(), "threads": self.threads});
        let fields = json!({
            "backend": Backend::Cpu.to_string(),
            "seed": system.seed(),
            "updates": 0,
            "state_hash": null,
            "points": exact.points.iter().map(json::point).collect::<Value>(),
            "density_of_states": levels,
            "settings": json::merged([system.json(&model), own]),
            "timings": {"measure_seconds": seconds},
            "warnings": [],
            "notes": notes,
        });
        let is_drawn = model.disorder_names().count() > system.disorder.len();
        let summary = |lowest: &Level| format!("{}, the lowest at {}", levels.len(), table::number(lowest.energy));
        let own = [
            ("seed", if is_drawn { system.seed().to_string() } else { String::new() }),
            ("levels", levels.first().map(summary).unwrap_or_default()),
        ];
        let table = format!("{}\n\n{}", table::header(&model, system, &own), table::points(system, &exact.points));
        Ok(Report { table, fields, warnings: Vec::new(), afterwards: Ok(()) })
    }
}
