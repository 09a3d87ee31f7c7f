//! The command `quench`.

use std::ops::ControlFlow;
use std::time::Instant;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::{Failure, Outcome};
use super::json;
use super::output::{Folder, Output, earlier_seconds};
use super::settings::{Settings, System};
use super::table::{self, counted, number};
use super::values::count;
use crate::{AnyModel, Simulation, Snapshot, Times};

/// Fewer independent copies than this say little about their scatter.
const LEAST_COPIES: usize = 8;

#[derive(Args)]
pub struct Quench {
    /// The last time, in sweeps
    #[arg(long, value_name = "N", default_value = "1000", value_parser = count::<u64>)]
    sweeps: u64,
    /// Times to measure at, after time 0; those that round to the same sweep count once
    #[arg(long, value_name = "N", default_value = "20", value_parser = count::<usize>)]
    points: usize,
    /// How the times are spaced
    #[arg(long, value_name = "KIND", default_value = "logarithmic")]
    grid: Grid,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, ValueEnum)]
enum Grid {
    Linear,
    #[value(alias = "log")]
    Logarithmic,
}

struct Results {
    simulation: Simulation,
    quenches: Vec<crate::Quench>,
    /// The seconds of the setup, of the quench, and of all earlier processes.
    seconds: [f64; 3],
    notes: Vec<String>,
}

impl Method for Quench {
    const NAME: &str = "quench";

    fn system(&mut self) -> &mut System {
        &mut self.settings.system
    }

    fn output(&self) -> &Output {
        &self.output
    }

    fn check(&self) -> Outcome {
        if self.settings.sampling.measure_every != 1 {
            return Err(Failure::option("measure-every", "a quench measures at the times of --points and --grid"));
        }
        self.output.check(Self::NAME, false, true)
    }

    fn run(&self, mut model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let start = Instant::now();
        let mut simulation = self.settings.builder_in(folder, &mut model)?.build()?;
        let notes = console.notes(&self.notes(&simulation));

        let (built, bar) = (Instant::now(), console.progress("quench", self.sweeps));
        let quenches = simulation.quench_with(self.grid().1, |progress| {
            bar.set_position(progress.done);
            ControlFlow::Continue(())
        })?;
        drop(bar);
        let seconds = [(built - start).as_secs_f64(), built.elapsed().as_secs_f64(), earlier_seconds(folder)];
        let results = Results { simulation, quenches, seconds, notes };
        let fields = if self.settings.system.needs_json { self.fields(&results)? } else { Value::Null };
        let afterwards = folder.map_or(Ok(()), |folder| folder.write_spins(&results.simulation));
        Ok(Report { table: self.as_table(&results), fields, warnings: Vec::new(), afterwards })
    }
}

impl Quench {
    fn grid(&self) -> (&'static str, Times) {
        match self.grid {
            Grid::Linear => ("linear", Times::linear(self.sweeps, self.points)),
            Grid::Logarithmic => ("logarithmic", Times::logarithmic(self.sweeps, self.points)),
        }
    }

    fn notes(&self, simulation: &Simulation) -> Vec<String> {
        let Settings { system, sampling, .. } = &self.settings;
        let (option, copies) =
            if system.samples > 1 { ("samples", system.samples) } else { ("replicas", sampling.replicas) };
        let few = format!(
            "the errors of a quench come from the scatter between copies, so raise --{option} to {LEAST_COPIES} or more"
        );
        simulation.notes().iter().cloned().chain((copies < LEAST_COPIES).then_some(few)).collect()
    }

    fn as_table(&self, results: &Results) -> String {
        let (Settings { system, sampling, .. }, simulation) = (&self.settings, &results.simulation);
        let replicas = counted(sampling.replicas as u64, "replica");
        let (machine, seconds) = ((simulation.backend(), simulation.hardware()), results.seconds.iter().sum());
        let own = [
            ("update", format!("{}, {replicas}, {} start", sampling.rule(), sampling.start)),
            ("sweeps", format!("{}, measured on a {} grid", self.sweeps, self.grid().0)),
        ];
        let own = [&own[..], &table::execution(&self.settings, machine, results.updates_per_ns(), seconds)].concat();
        let mut rows = Vec::new();
        for crate::Quench { beta, snapshots, .. } in &results.quenches {
            let (name, place) =
                if system.temperature.is_some() { ("temperature", beta.recip()) } else { ("beta", *beta) };
            for snapshot in snapshots {
                let values = snapshot.iter().chain(snapshot.domain_length.map(|length| ("domain_length", length)));
                let mut row = vec![(name, number(place)), ("time", snapshot.time.to_string())];
                row.extend(values.map(|(name, value)| (name, value.to_string())));
                rows.push(row);
            }
        }
        format!("{}\n\n{}", table::header(simulation.model(), system, &own), table::aligned(&rows))
    }

    fn fields(&self, results: &Results) -> Outcome<Value> {
        let simulation = &results.simulation;
        let quench = |quench: &crate::Quench| json!({"beta": quench.beta, "snapshots": quench.snapshots.iter().map(snapshot).collect::<Value>()});
        let own = json!({"sweeps": self.sweeps, "points": self.points, "grid": self.grid().0});
        let fields = json!({
            "quenches": results.quenches.iter().map(quench).collect::<Value>(),
            "step_widths": simulation.step_widths(),
            "settings": json::merged([self.settings.json(simulation.model()), own]),
            "timings": {
                "setup_seconds": results.seconds[0],
                "measure_seconds": results.seconds[1],
                "earlier_seconds": results.seconds[2],
                "updates_per_ns": results.updates_per_ns(),
            },
            "warnings": [],
            "notes": results.notes,
        });
        Ok(json::merged([json::simulation(simulation)?, fields]))
    }
}

impl Results {
    fn updates_per_ns(&self) -> f64 {
        self.simulation.updates() as f64 / (self.seconds[1] + self.seconds[2]) / 1e9
    }
}

fn snapshot(snapshot: &Snapshot) -> Value {
    let always = json!({
        "time": snapshot.time,
        "observables": snapshot.iter().map(|(name, value)| (name, json!(value))).collect::<Value>(),
        "order": snapshot.order,
    });
    let correlations = snapshot.domain_length.map(|length| json!({"domain_length": length, "axes": snapshot.axes}));
    json::merged([always].into_iter().chain(correlations))
}
