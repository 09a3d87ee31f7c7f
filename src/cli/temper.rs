//! The command `temper`, which is `run` with exchanges.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::campaign::{Method, Report};
use super::console::Console;
use super::failure::{Failure, Outcome};
use super::output::{Folder, Output};
use super::run::Run;
use super::settings::System;
use super::table::{aligned, counted, number, roughly};
use super::values::count;
use crate::{AnyModel, Builder, Exchanges, Ranks, Simulation, Tempering, TimeBin};

#[derive(Args)]
pub struct Temper {
    /// Sweeps from one exchange to the next
    #[arg(long, value_name = "N", default_value = "10", value_parser = count::<u64>)]
    exchange_every: u64,
    /// In the first half of the warm-up, move the inner temperatures until all pairs swap equally often
    #[arg(long)]
    tune_ladder: bool,
    /// After the run, write the configuration of the lowest energy to a file, a line for each sample
    #[arg(long, value_name = "FILE")]
    write_lowest: Option<PathBuf>,
    #[command(flatten)]
    run: Run,
}

impl Method for Temper {
    const NAME: &str = "temper";

    fn system(&mut self) -> &mut System {
        &mut self.run.settings.system
    }

    fn output(&self) -> &Output {
        &self.run.output
    }

    fn check(&self) -> Outcome {
        self.run.check()?;
        let sweeps = self.run.warmup + self.run.sweeps;
        if self.exchange_every > sweeps {
            let message = format!("the run has only {}, so there would be no exchange", counted(sweeps, "sweep"));
            return Err(Failure::option("exchange-every", message));
        }
        if self.write_lowest.is_some() && self.run.settings.system.sizes.len() > 1 {
            return Err(Failure::option("write-lowest", "it takes a run of one size"));
        }
        Ok(())
    }

    fn run(&self, model: AnyModel, folder: Option<&Folder>, console: &mut Console) -> Outcome<Report> {
        let results = self.run.simulate(model, folder, console, |builder| self.build(builder))?;
        let (simulation, tempering) = (&results.simulation, results.simulation.tempering()?);
        let path = self.write_lowest.as_ref().filter(|_| Ranks::current().is_first());
        let written = path.map_or(Ok(()), |path| write_lowest(simulation, tempering.samples.len(), path));
        let mut report = self.run.report(results, folder)?;
        report.table = format!("{}\n\n{}", report.table, self.as_table(&tempering));
        report.warnings.extend(tempering.warnings.iter().cloned());
        report.fields["settings"]["exchange_every"] = json!(self.exchange_every);
        report.fields["settings"]["tune_ladder"] = json!(self.tune_ladder);
        report.fields["warnings"] = json!(report.warnings);
        report.fields["tempering"] = json!(tempering);
        Ok(Report { afterwards: written.and(report.afterwards), ..report })
    }
}

impl Temper {
    fn build(&self, builder: Builder) -> Outcome<Simulation> {
        let builder = builder.exchange_every(self.exchange_every);
        let simulation = if self.tune_ladder { builder.tune_ladder(self.run.warmup / 2) } else { builder }.build()?;
        if let Some(path) = self.write_lowest.as_ref().filter(|_| Ranks::current().is_first()) {
            // What the file holds stays until there is something to replace it.
            let refused = |error| Failure::option("write-lowest", format!("cannot create {}: {error}", path.display()));
            File::options().append(true).create(true).open(path).map_err(refused)?;
        }
        Ok(simulation)
    }

    fn as_table(&self, tempering: &Tempering) -> String {
        let Tempering { pairs, round_trips, round_trip_time, samples, time_bins, equilibrated, .. } = tempering;
        let pair = |pair: &Exchanges| {
            let acceptance = pair.acceptance.map_or("-".to_owned(), |rate| format!("{rate:.3}"));
            vec![("beta", number(pair.betas[0])), ("next_beta", number(pair.betas[1])), ("acceptance", acceptance)]
        };
        let bin = |bin: &TimeBin| {
            let times = [("from_sweep", bin.start.to_string()), ("to_sweep", bin.end.to_string())];
            let overlap = bin.overlap_squared.map(|overlap| ("overlap_squared", overlap.to_string()));
            times.into_iter().chain([("coldest_energy", bin.energy.to_string())]).chain(overlap).collect()
        };
        let time = round_trip_time.map(|time| format!(", of {} sweeps on average", roughly(time))).unwrap_or_default();
        let lowest = samples.iter().filter_map(|sample| sample.lowest_energy).sum::<f64>() / samples.len() as f64;
        let over = if samples.len() > 1 { ", averaged over the samples" } else { "" };
        let verdict = match equilibrated {
            Some(true) => "the last three agree",
            Some(false) => "the last three disagree",
            None => "too few to check equilibration",
        };
        let summary = format!(
            "exchange  every {}\ntrips     {}{time}\nlowest    energy {} per site{over}\ntime bins {verdict}",
            counted(self.exchange_every, "sweep"),
            counted(*round_trips, "round trip"),
            number(lowest),
        );
        let mut parts = vec![summary, aligned(&pairs.iter().map(pair).collect::<Vec<_>>())];
        parts.extend((!time_bins.is_empty()).then(|| aligned(&time_bins.iter().map(bin).collect::<Vec<_>>())));
        parts.join("\n\n")
    }
}

fn write_lowest(simulation: &Simulation, samples: usize, path: &Path) -> Outcome {
    let failed = |error: io::Error| Failure::other(format!("cannot write {}: {error}", path.display()));
    let mut file = BufWriter::new(File::create(path).map_err(failed)?);
    for sample in 0..samples {
        for (index, value) in simulation.lowest_configuration(sample)?.iter().flatten().enumerate() {
            write!(file, "{}{value}", if index == 0 { "" } else { " " }).map_err(failed)?;
        }
        writeln!(file).map_err(failed)?;
    }
    file.flush().map_err(failed)
}
