//! The command `anneal`.

use std::ops::ControlFlow;
use std::time::Instant;

use clap::Args;
use serde_json::{Value, json};

use super::console::Console;
use super::failure::Outcome;
use super::json;
use super::reweight::{Reweight, Reweighted};
use super::settings::Settings;
use super::table::{self, counted, number, roughly};
use super::values::count;
use crate::{Annealed, Annealing, AnyModel, Point, PopulationStatistics};

#[derive(Args)]
pub struct Anneal {
    /// Replicas in each population
    #[arg(long, value_name = "R", default_value = "10000", value_parser = count::<usize>)]
    population: usize,
    /// Sweeps at each step after β = 0
    #[arg(long, value_name = "N", default_value = "10", value_parser = count::<u64>)]
    sweeps: u64,
    /// Independent populations, which are averaged with their weights
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<usize>)]
    runs: usize,
    /// Add steps between the β values, so that successive energy histograms overlap this much: 0.8
    #[arg(long, value_name = "SHARE")]
    overlap: Option<f64>,
    /// Accepted as for the other commands, and not needed
    #[arg(long, value_name = "N", default_value = "0", value_parser = count::<u64>, hide = true)]
    warmup: u64,
    /// Write JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reweight: Reweight,
    #[command(flatten)]
    settings: Settings,
}

struct Results {
    annealed: Annealed,
    reweighted: Reweighted,
    /// The seconds of the setup and of the steps.
    seconds: [f64; 2],
    notes: Vec<String>,
}

impl Anneal {
    pub fn execute(&self, mut model: AnyModel, console: &mut Console) -> Outcome {
        let system = &self.settings.system;
        system.require_size_and_beta()?;
        let start = Instant::now();
        let builder = self.reweight.prepare(self.settings.builder(&mut model)?, system, Some(0.0))?;
        let annealing = Annealing::new(self.population).sweeps(self.sweeps).runs(self.runs);
        let annealing = self.overlap.into_iter().fold(annealing, Annealing::overlap);

        let (betas, bar, mut begun) = (system.betas().unwrap_or_default(), console.progress("annealing", 0), None);
        let annealed = builder.anneal_with(annealing, |Annealed { simulation, .. }| {
            begun.get_or_insert_with(|| (console.notes(&self.notes(simulation.notes())), Instant::now()));
            let left = betas.len() - betas.partition_point(|&beta| beta <= simulation.betas()[0]);
            bar.set_length(simulation.sweeps() + left as u64 * self.sweeps);
            bar.set_position(simulation.sweeps());
            ControlFlow::Continue(())
        })?;
        drop(bar);
        let (notes, built) = begun.unwrap_or((Vec::new(), start));
        let seconds = [built - start, built.elapsed()].map(|time| time.as_secs_f64());

        let reweighted = self.reweight.points(system, || annealed.reweighting());
        let results = Results { annealed, reweighted, seconds, notes };
        console.print(if self.json { self.as_json(&results)? } else { self.as_table(&results) })?;
        results.warning().into_iter().for_each(|warning| console.tell(format!("warning: {warning}")));
        results.reweighted.finish()
    }

    fn notes(&self, others: &[String]) -> Vec<String> {
        let unused = "--warmup is not used, because the population starts in equilibrium at β = 0";
        others.iter().cloned().chain((self.warmup > 0).then(|| unused.to_owned())).collect()
    }

    fn as_table(&self, results: &Results) -> String {
        let (Settings { system, sampling, .. }, annealed) = (&self.settings, &results.annealed);
        let (simulation, runs) = (&annealed.simulation, counted(self.runs as u64, "run"));
        let steps = counted(simulation.sweeps() / self.sweeps, "step");
        let (machine, seconds) = ((simulation.backend(), simulation.hardware()), results.seconds.iter().sum());
        let own = [
            ("update", format!("{}, {runs} of {} replicas", sampling.rule(), self.population)),
            ("sweeps", format!("{} at each of {steps}", self.sweeps)),
        ];
        let own = [&own[..], &table::execution(&self.settings, machine, results.updates_per_ns(), seconds)].concat();
        let row = |(point, of): (&Point, &PopulationStatistics)| {
            vec![
                table::place(system, point),
                ("overlap", format!("{:.3}", of.overlap)),
                ("families", format!("{:.0}", of.families)),
                ("rho_t", roughly(of.rho_t)),
                ("rho_s", roughly(of.rho_s)),
                ("effective_size", of.effective_size.map_or("-".to_owned(), |size| format!("{size:.0}"))),
            ]
        };
        let populations =
            table::aligned(&annealed.points.iter().zip(&annealed.populations).map(row).collect::<Vec<_>>());
        let mut parts =
            vec![table::header(simulation.model(), system, &own), table::values(system, &annealed.points), populations];
        parts.extend(results.reweighted.table(system));
        parts.join("\n\n")
    }

    fn as_json(&self, results: &Results) -> Outcome<String> {
        let Annealed { points, populations, simulation, .. } = &results.annealed;
        let point = |(point, population)| json::merged([json::point(point), json!({"population": population})]);
        let own =
            json!({"population": self.population, "sweeps": self.sweeps, "runs": self.runs, "overlap": self.overlap});
        let fields = json!({
            "points": points.iter().zip(populations).map(point).collect::<Value>(),
            "settings": json::merged([self.settings.json(simulation.model()), own, self.reweight.json()]),
            "timings": {
                "setup_seconds": results.seconds[0],
                "measure_seconds": results.seconds[1],
                "updates_per_ns": results.updates_per_ns(),
            },
            "warnings": results.warning().into_iter().collect::<Value>(),
            "notes": results.notes,
        });
        let fields = json::merged([json::simulation(simulation)?, fields, results.reweighted.json()]);
        Ok(json::document("anneal", simulation.model(), fields))
    }
}

impl Results {
    fn updates_per_ns(&self) -> f64 {
        self.annealed.simulation.updates() as f64 / self.seconds[1] / 1e9
    }

    /// Families that have died out stay so, and later points would only repeat it.
    fn warning(&self) -> Option<String> {
        let from = |point: &Point| Some(format!("from beta {} on, {}", number(point.beta), point.warnings.first()?));
        self.annealed.points.iter().find_map(from)
    }
}
