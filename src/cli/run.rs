//! The command `run`.

use std::fs::File;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde_json::{Value, json};

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::{Failure, Outcome, reason};
use super::json;
use super::output::{Folder, Output, earlier_seconds};
use super::reweight::{Reweight, Reweighted};
use super::settings::{Settings, System};
use super::table::{self, counted};
use super::values::{self, count};
use crate::{AnyModel, Builder, Point, Progress, Ranks, Simulation};

/// Passes over the lattice in one run. The generator has numbers for a few more.
const MOST_PASSES: u128 = 10_u128.pow(15);

#[derive(Args)]
pub struct Run {
    /// Sweeps before the first measurement
    #[arg(long, value_name = "N", default_value = "1000", value_parser = count::<u64>)]
    pub warmup: u64,
    /// Sweeps to measure over
    #[arg(long, value_name = "N", default_value = "10000", value_parser = count::<u64>)]
    pub sweeps: u64,
    /// Also give the values of each disorder sample
    #[arg(long)]
    per_sample: bool,
    /// Before the run, write one sample of a disorder to a file; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = values::named_file)]
    write_disorder: Vec<(String, PathBuf)>,
    /// The sample that --write-disorder writes, counted from 0
    #[arg(long, value_name = "K", default_value = "0", value_parser = count::<usize>, requires = "write_disorder")]
    sample: usize,
    #[command(flatten)]
    reweight: Reweight,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub output: Output,
}

pub struct Results {
    pub simulation: Simulation,
    points: Vec<Point>,
    /// For each β, the points of the samples, if they are wanted.
    samples: Option<Vec<Vec<Point>>>,
    reweighted: Reweighted,
    /// The seconds of the setup, the warm-up, the measurements, and all earlier processes.
    seconds: [f64; 4],
    notes: Vec<String>,
}

impl Method for Run {
    const NAME: &str = "run";

    fn system(&mut self) -> &mut System {
        &mut self.settings.system
    }

    fn output(&self) -> &Output {
        &self.output
    }

    fn check(&self) -> Outcome {
        self.check_sweeps()?;
        if !self.write_disorder.is_empty() && self.settings.system.sizes.len() > 1 {
            return Err(Failure::option("write-disorder", "it takes a run of one size"));
        }
        self.reweight.check(&self.settings.system, None)
    }

    fn run(&self, model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let results = self.simulate(model, folder, console, |builder| Ok(builder.build()?))?;
        self.report(results, folder)
    }
}

impl Run {
    /// Warms up and measures the simulation that `build` makes from the settings.
    pub fn simulate(
        &self,
        mut model: AnyModel,
        folder: Option<&Folder>,
        console: &mut Console,
        build: impl FnOnce(Builder) -> Outcome<Simulation>,
    ) -> Outcome<Results> {
        let start = Instant::now();
        let builder = self.settings.builder_in(folder, &mut model)?;
        let mut simulation = build(self.reweight.prepare(builder, &self.settings.system, folder))?;
        self.write_disorder(&simulation)?;
        let notes = console.notes(simulation.notes());

        let (built, bar) = (Instant::now(), console.progress("measuring", self.warmup + self.sweeps));
        let mut warm = built;
        let points = simulation.run_with(self.warmup, self.sweeps, |Progress { done, .. }| {
            if done <= self.warmup {
                warm = Instant::now();
            }
            bar.set_message(if done < self.warmup { "warm-up" } else { "measuring" });
            bar.set_position(done);
            ControlFlow::Continue(())
        })?;
        let [setup, warmup, measure] = [built - start, warm - built, warm.elapsed()].map(|time| time.as_secs_f64());
        let seconds = [setup, warmup, measure, earlier_seconds(folder)];

        let samples = self.per_sample.then(|| simulation.sample_points());
        let reweighted = self.reweight.points(&self.settings.system, || simulation.reweighting());
        Ok(Results { simulation, points, samples, reweighted, seconds, notes })
    }

    pub fn report(&self, results: Results, folder: Option<&Folder>) -> Outcome<Report> {
        let fields = if self.settings.system.needs_json { self.fields(&results)? } else { Value::Null };
        let (table, warnings) = (self.as_table(&results), results.warnings().collect());
        let written = folder.map_or(Ok(()), |folder| folder.write_spins(&results.simulation));
        Ok(Report { table, fields, warnings, afterwards: written.and(results.reweighted.finish()) })
    }

    /// The library would refuse these only after a folder and disorder files have been made.
    fn check_sweeps(&self) -> Outcome {
        let (sweeps, sampling) = (self.sweeps, &self.settings.sampling);
        if sweeps < sampling.measure_every {
            let message = format!("{sweeps} give no measurement, since --measure-every is {}", sampling.measure_every);
            return Err(Failure::option("sweeps", message));
        }
        let repeats = |pass: &str| pass.split_once(':').and_then(|(_, count)| count.parse().ok()).unwrap_or(1);
        let most = MOST_PASSES / sampling.update.to_string().split(',').map(repeats).sum::<u128>().max(1);
        let most = most / u128::from(sampling.hits.max(1));
        if u128::from(self.warmup) + u128::from(sweeps) > most {
            let option = if self.warmup > sweeps { "warmup" } else { "sweeps" };
            return Err(Failure::option(option, format!("a run can have {most} sweeps in all with this --update")));
        }
        Ok(())
    }

    /// No file is touched unless all names and the sample exist.
    fn write_disorder(&self, simulation: &Simulation) -> Outcome {
        let (sample, samples) = (self.sample, self.settings.system.samples);
        if sample >= samples {
            let message = format!("they count from 0 and --samples is {samples}, so there is no sample {sample}");
            return Err(Failure::option("sample", message));
        }
        for (index, (name, path)) in self.write_disorder.iter().enumerate() {
            if let Err(error) = simulation.disorder_sites(name) {
                return Err(Failure::option("write-disorder", reason(error)));
            }
            if self.write_disorder[..index].iter().any(|(_, earlier)| earlier == path) {
                return Err(Failure::option("write-disorder", format!("{} is given twice", path.display())));
            }
        }
        for (name, path) in self.write_disorder.iter().filter(|_| Ranks::current().is_first()) {
            let refused =
                |error| Failure::option("write-disorder", format!("cannot create {}: {error}", path.display()));
            simulation.write_disorder(name, sample, File::create(path).map_err(refused)?)?;
        }
        Ok(())
    }

    fn as_table(&self, results: &Results) -> String {
        let (Settings { system, sampling, .. }, simulation) = (&self.settings, &results.simulation);
        let (replicas, every) = (counted(sampling.replicas as u64, "replica"), sampling.measure_every);
        let (machine, seconds) = ((simulation.backend(), simulation.hardware()), results.seconds.iter().sum());
        let own = [
            ("update", format!("{}, {replicas}, {} start", sampling.rule(), sampling.start)),
            ("sweeps", format!("{} to warm up, then {} with a measurement every {every}", self.warmup, self.sweeps)),
        ];
        let own = [&own[..], &table::execution(&self.settings, machine, results.updates_per_ns(), seconds)].concat();
        let mut parts = vec![table::header(simulation.model(), system, &own), table::points(system, &results.points)];
        parts.extend(results.samples.as_ref().map(|samples| table::samples(system, samples)));
        parts.extend(results.reweighted.table(system));
        parts.join("\n\n")
    }

    fn fields(&self, results: &Results) -> Outcome<Value> {
        let (simulation, [setup, warmup, measure, earlier]) = (&results.simulation, results.seconds);
        let mut points: Vec<Value> = results.points.iter().map(json::point).collect();
        for (point, samples) in points.iter_mut().zip(results.samples.iter().flatten()) {
            point["samples"] = samples.iter().map(json::point).collect();
        }
        json::add_histograms(&mut points, simulation.energy_histograms());
        let model = simulation.model();
        let own = json!({"warmup": self.warmup, "sweeps": self.sweeps, "per_sample": self.per_sample});
        let fields = json!({
            "points": points,
            "settings": json::merged([self.settings.json(model), own, self.reweight.json()]),
            "timings": {
                "setup_seconds": setup,
                "warmup_seconds": warmup,
                "measure_seconds": measure,
                "earlier_seconds": earlier,
                "updates_per_ns": results.updates_per_ns(),
            },
            "warnings": results.warnings().collect::<Value>(),
            "notes": results.notes,
        });
        Ok(json::merged([json::simulation(simulation)?, fields, results.reweighted.json()]))
    }
}

impl Results {
    /// Over the warm-up and the measurements.
    fn updates_per_ns(&self) -> f64 {
        self.simulation.updates() as f64 / self.seconds[1..].iter().sum::<f64>() / 1e9
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        table::warnings(&self.points)
    }
}
