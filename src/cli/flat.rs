//! The commands `multicanonical` and `wang-landau`.

use std::ops::{ControlFlow, RangeInclusive};
use std::time::Instant;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::Outcome;
use super::json;
use super::output::{Folder, Output, earlier_seconds};
use super::settings::{Settings, System};
use super::table::{self, counted, number, roughly};
use super::values::count;
use crate::{AnyModel, Builder, Estimate, Flat, Result, Stage};

#[derive(Args)]
pub struct Multicanonical {
    /// Sweeps of each walker to measure over, once the weights are found
    #[arg(long, value_name = "N", default_value = "10000", value_parser = count::<u64>)]
    sweeps: u64,
    /// Walkers that share the weights, in all windows together
    #[arg(long, value_name = "N", default_value = "64", value_parser = count::<usize>)]
    walkers: usize,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
pub struct WangLandau {
    /// The increment of ln g at which to stop
    #[arg(long, value_name = "F", default_value = "1e-6")]
    final_log_f: f64,
    /// Independent runs, whose scatter gives the errors
    #[arg(long, value_name = "N", default_value = "16", value_parser = count::<usize>)]
    runs: usize,
    /// Walkers in each window of each run
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<usize>)]
    walkers: usize,
    /// How the increment falls
    #[arg(long, value_name = "NAME", default_value = "1/t")]
    schedule: Schedule,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Schedule {
    #[value(name = "1/t")]
    InverseTime,
    Halving,
}

#[derive(Args)]
struct Shared {
    /// Overlapping energy windows, with replica exchange between them
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<usize>)]
    windows: usize,
    /// The width of the bins of the total energy [default: a bin for each level, or one that suits the largest β]
    #[arg(long, value_name = "W")]
    bin_width: Option<f64>,
    /// The total energies to cover [default: all levels, or the part of a continuum that matters]
    #[arg(long, value_name = "LOW:HIGH", value_parser = range, allow_hyphen_values = true)]
    energy_range: Option<RangeInclusive<f64>>,
    /// Sweeps of each walker after which the search for the weights gives up [default: grows with the system]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    most_sweeps: Option<u64>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    output: Output,
}

fn range(text: &str) -> std::result::Result<RangeInclusive<f64>, String> {
    let ends =
        text.split_once([':', ',']).and_then(|(low, high)| low.trim().parse().ok().zip(high.trim().parse().ok()));
    ends.map(|(low, high)| low..=high).ok_or_else(|| "expected two total energies, as in `-128:0`".to_owned())
}

/// Passes the shared options on to the settings of either method.
macro_rules! with_energies {
    ($method:expr, $shared:expr) => {{
        let method = $shared
            .bin_width
            .into_iter()
            .fold($method.windows($shared.windows), |method, width| method.bin_width(width));
        let method = $shared.energy_range.iter().fold(method, |method, range| method.energy_range(range.clone()));
        $shared.most_sweeps.into_iter().fold(method, |method, sweeps| method.most_sweeps(sweeps))
    }};
}

type Watch<'a> = &'a mut dyn FnMut(Stage) -> ControlFlow<()>;

impl Method for Multicanonical {
    const NAME: &str = "multicanonical";

    fn system(&mut self) -> &mut System {
        &mut self.shared.settings.system
    }

    fn output(&self) -> &Output {
        &self.shared.output
    }

    fn check(&self) -> Outcome {
        self.shared.output.check(Self::NAME, false, false)
    }

    fn run(&self, model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let method = with_energies!(crate::Multicanonical::new(self.sweeps).walkers(self.walkers), self.shared);
        let text =
            format!("multicanonical, {}, {} sweeps to measure", counted(self.walkers as u64, "walker"), self.sweeps);
        let own = json!({"sweeps": self.sweeps, "walkers": self.walkers});
        self.shared
            .run((text, own), model, folder, console, &|builder, watch| builder.multicanonical_with(&method, watch))
    }
}

impl Method for WangLandau {
    const NAME: &str = "wang-landau";

    fn system(&mut self) -> &mut System {
        &mut self.shared.settings.system
    }

    fn output(&self) -> &Output {
        &self.shared.output
    }

    fn check(&self) -> Outcome {
        self.shared.output.check(Self::NAME, false, false)
    }

    fn run(&self, model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let (halving, method) =
            (self.schedule == Schedule::Halving, crate::WangLandau::default().final_log_f(self.final_log_f));
        let method = with_energies!(method.runs(self.runs).walkers(self.walkers).halving(halving), self.shared);
        let (schedule, runs) = (if halving { "halving" } else { "1/t" }, counted(self.runs as u64, "run"));
        let text = format!(
            "Wang-Landau, {schedule} to {:e}, {runs} of {} a window",
            self.final_log_f,
            counted(self.walkers as u64, "walker")
        );
        let own =
            json!({"final_log_f": self.final_log_f, "runs": self.runs, "walkers": self.walkers, "schedule": schedule});
        self.shared.run((text, own), model, folder, console, &|builder, watch| builder.wang_landau_with(&method, watch))
    }
}

impl Shared {
    /// The command comes with its own settings, as text and as JSON.
    fn run(
        &self,
        (text, own): (String, Value),
        mut model: AnyModel,
        folder: Option<&Folder>,
        console: &mut Console,
        method: &dyn Fn(&Builder, Watch) -> Result<Flat>,
    ) -> Outcome<Report> {
        let (builder, start, mut shown) = (self.settings.builder_in(folder, &mut model)?, Instant::now(), None);
        let flat = method(&builder, &mut |stage| {
            shown.take_if(|(name, _)| *name != stage.name);
            shown
                .get_or_insert_with(|| (stage.name, console.progress(stage.name, stage.total)))
                .1
                .set_position(stage.done);
            ControlFlow::Continue(())
        })?;
        drop(shown);
        let (own_seconds, earlier) = (start.elapsed().as_secs_f64(), earlier_seconds(folder));
        let (speed, notes) = (flat.updates as f64 / (own_seconds + earlier) / 1e9, console.notes(&flat.notes));
        let warnings: Vec<String> = table::warnings(&flat.points).collect();
        let range = self.energy_range.as_ref().map(|range| [*range.start(), *range.end()]);
        let shared = json!({
            "windows": self.windows,
            "bin_width": self.bin_width,
            "energy_range": range,
            "most_sweeps": self.most_sweeps,
        });
        let rest = json!({
            "settings": json::merged([self.settings.json(&model), own, shared]),
            "timings": {"measure_seconds": own_seconds, "earlier_seconds": earlier, "updates_per_ns": speed},
            "warnings": warnings,
            "notes": notes,
        });
        let system = &self.settings.system;
        let fields = if system.needs_json { json::merged([fields(&flat, system.seed())?, rest]) } else { Value::Null };
        let execution = table::execution(&self.settings, (flat.backend, &flat.hardware), speed, own_seconds + earlier);
        let own = [&[("method", text)], &self.summary(&flat)[..], &execution].concat();
        let table = format!("{}\n\n{}", table::header(&model, system, &own), table::values(system, &flat.points));
        Ok(Report { table, fields, warnings, afterwards: Ok(()) })
    }

    /// Lines for the header of the table.
    fn summary(&self, flat: &Flat) -> [(&'static str, String); 2] {
        let all = &flat.densities_of_states;
        let energies = || all.iter().flatten().map(|level| level.energy);
        let [low, high] = [f64::min, f64::max].map(|end| energies().reduce(end).map_or(String::new(), number));
        let (bound, most) = (if all.len() == 1 { "" } else { "up to " }, all.iter().map(Vec::len).max().unwrap_or(0));
        let kind = flat.bin_width.map_or("levels".to_owned(), |width| format!("bins of {}", roughly(width)));
        let (windows, trips) = (counted(self.windows as u64, "window"), counted(flat.round_trips, "round trip"));
        [
            ("energies", format!("{bound}{most} {kind} from {low} to {high}, in {windows}")),
            ("sweeps", format!("{} in all, with {trips} while measuring", flat.sweeps)),
        ]
    }
}

fn fields(flat: &Flat, seed: u64) -> Outcome<Value> {
    let (all, mut points) = (&flat.densities_of_states, flat.points.iter().map(json::point).collect::<Vec<_>>());
    let is_single = all.len() == 1;
    let chance = |(energy, chance): (f64, Estimate)| json!({"energy": energy, "probability": chance.mean, "error": chance.error});
    for (fields, point) in points.iter_mut().zip(&flat.points).filter(|_| is_single) {
        fields["energy_distribution"] = flat.spectrum.distribution(point.beta)?.into_iter().map(chance).collect();
    }
    Ok(json!({
        "backend": flat.backend.to_string(),
        "hardware": flat.hardware,
        "seed": seed,
        "updates": json::count(flat.updates),
        "state_hash": format!("{:016x}", flat.state_hash),
        "points": points,
        "density_of_states": if is_single { &all[0][..] } else { &[] },
        "densities_of_states": if is_single { &[] } else { &all[..] },
        "is_normalised": flat.points.iter().all(|point| point.get("log_z").is_some()),
        "bin_width": flat.bin_width,
        "sweeps": flat.sweeps,
        "round_trips": flat.round_trips,
    }))
}
