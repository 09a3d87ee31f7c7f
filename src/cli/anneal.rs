//! The command `anneal`.

use std::ops::ControlFlow;
use std::time::Instant;

use clap::Args;
use serde_json::{Value, json};

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::Outcome;
use super::json;
use super::output::{Folder, Output, earlier_seconds};
use super::reweight::{Reweight, Reweighted};
use super::settings::{Settings, System};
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
    #[command(flatten)]
    reweight: Reweight,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    output: Output,
}

struct Results {
    annealed: Annealed,
    reweighted: Reweighted,
    /// The seconds of the setup, of the steps, and of all earlier processes.
    seconds: [f64; 3],
    notes: Vec<String>,
}

impl Method for Anneal {
    const NAME: &str = "anneal";

    fn system(&mut self) -> &mut System {
        &mut self.settings.system
    }

    fn output(&self) -> &Output {
        &self.output
    }

    fn check(&self) -> Outcome {
        self.output.check(Self::NAME, false, true)?;
        self.reweight.check(&self.settings.system, Some(0.0))
    }

    fn run(&self, mut model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let (system, start) = (&self.settings.system, Instant::now());
        let builder = self.reweight.prepare(self.settings.builder_in(folder, &mut model)?, system, folder);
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
        let seconds = [(built - start).as_secs_f64(), built.elapsed().as_secs_f64(), earlier_seconds(folder)];

        let reweighted = self.reweight.points(system, || annealed.reweighting());
        let results = Results { annealed, reweighted, seconds, notes };
        let fields = if system.needs_json { self.fields(&results)? } else { Value::Null };
        let (table, warnings) = (self.as_table(&results), results.warning().into_iter().collect());
        let written = folder.map_or(Ok(()), |folder| folder.write_spins(&results.annealed.simulation));
        Ok(Report { table, fields, warnings, afterwards: written.and(results.reweighted.finish()) })
    }
}

impl Anneal {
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

    fn fields(&self, results: &Results) -> Outcome<Value> {
        let Annealed { points, populations, simulation, .. } = &results.annealed;
        let point = |(point, population)| json::merged([json::point(point), json!({"population": population})]);
        let mut points: Vec<Value> = points.iter().zip(populations).map(point).collect();
        json::add_histograms(&mut points, results.annealed.energy_histograms());
        let own =
            json!({"population": self.population, "sweeps": self.sweeps, "runs": self.runs, "overlap": self.overlap});
        let fields = json!({
            "points": points,
            "settings": json::merged([self.settings.json(simulation.model()), own, self.reweight.json()]),
            "timings": {
                "setup_seconds": results.seconds[0],
                "measure_seconds": results.seconds[1],
                "earlier_seconds": results.seconds[2],
                "updates_per_ns": results.updates_per_ns(),
            },
            "warnings": results.warning().into_iter().collect::<Value>(),
            "notes": results.notes,
        });
        Ok(json::merged([json::simulation(simulation)?, fields, results.reweighted.json()]))
    }
}

impl Results {
    fn updates_per_ns(&self) -> f64 {
        self.annealed.simulation.updates() as f64 / (self.seconds[1] + self.seconds[2]) / 1e9
    }

    /// Families that have died out stay so, and later points would only repeat it.
    fn warning(&self) -> Option<String> {
        let from = |point: &Point| Some(format!("from beta {} on, {}", number(point.beta), point.warnings.first()?));
        self.annealed.points.iter().find_map(from)
    }
}
