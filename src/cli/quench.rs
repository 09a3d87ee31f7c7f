//! The command `quench`.

use std::ops::ControlFlow;
use std::time::Instant;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::json;
use super::settings::Settings;
use super::table::{self, counted, number, roughly};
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
    /// Write JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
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
    /// The seconds of the setup and of the quench.
    seconds: [f64; 2],
    notes: Vec<String>,
}

impl Quench {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        self.settings.system.require_size_and_beta()?;
        if self.settings.sampling.measure_every != 1 {
            return Err(Failure::option("measure-every", "a quench measures at the times of --points and --grid"));
        }
        let start = Instant::now();
        let mut simulation = self.settings.builder(&mut model)?.build()?;
        let notes = console.notes(&self.notes(&simulation));

        let (built, bar) = (Instant::now(), console.progress("quench", self.sweeps));
        let quenches = simulation.quench_with(self.grid().1, |progress| {
            bar.set_position(progress.done);
            ControlFlow::Continue(())
        })?;
        drop(bar);
        let seconds = [built - start, built.elapsed()].map(|time| time.as_secs_f64());
        let results = Results { simulation, quenches, seconds, notes };
        console.print(if self.json { self.as_json(&results)? } else { self.as_table(&results) })
    }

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
        let (speed, seconds) = (roughly(results.updates_per_ns()), roughly(results.seconds.iter().sum()));
        let own = [
            ("update", format!("{}, {replicas}, {} start", sampling.update, sampling.start)),
            ("sweeps", format!("{}, measured on a {} grid", self.sweeps, self.grid().0)),
            ("seed", format!("{}, {}", simulation.seed(), sampling.rng)),
            ("back end", format!("{} ({})", simulation.backend(), simulation.hardware())),
            ("speed", format!("{speed} updates/ns, {seconds} s in all")),
        ];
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

    fn as_json(&self, results: &Results) -> Outcome<String> {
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
                "updates_per_ns": results.updates_per_ns(),
            },
            "notes": results.notes,
        });
        Ok(json::document("quench", simulation.model(), json::merged([json::simulation(simulation)?, fields])))
    }
}

impl Results {
    fn updates_per_ns(&self) -> f64 {
        self.simulation.updates() as f64 / self.seconds[1] / 1e9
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
