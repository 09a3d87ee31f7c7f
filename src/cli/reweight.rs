//! The option `--reweight`, which the commands with a list of β share.

use clap::Args;
use serde_json::{Value, json};

use super::failure::{Failure, Outcome};
use super::output::Folder;
use super::settings::System;
use super::table::{self, number};
use super::{json, values};
use crate::{Builder, Point, Reweighting};

#[derive(Args)]
pub struct Reweight {
    /// Also give the values at these β, or temperatures if --temperature is used, by multi-histogram reweighting
    #[arg(long, value_name = "LIST", value_parser = values::betas, allow_hyphen_values = true)]
    reweight: Option<values::List<f64>>,
}

/// The points that were asked for. A failure waits until the simulated ones are out, so that those are not lost.
pub struct Reweighted(Outcome<Vec<Point>>);

impl Reweight {
    fn betas(&self, system: &System) -> impl Iterator<Item = f64> {
        self.reweight.iter().flatten().map(|&value| if system.temperature.is_some() { value.recip() } else { value })
    }

    /// `also` is a β that the command simulates besides those of the list.
    pub fn check(&self, system: &System, also: Option<f64>) -> Outcome {
        let simulated = system.betas().into_iter().flatten().chain(also);
        let (low, high) = simulated.fold((f64::INFINITY, 0.0), |(low, high), beta| (beta.min(low), beta.max(high)));
        if let Some(beta) = self.betas(system).find(|beta| !(low..=high).contains(beta)) {
            let [beta, low, high] = [beta, low, high].map(number);
            let message = format!("β = {beta} is outside the simulated range, {low} to {high}");
            return Err(Failure::option("reweight", message));
        }
        Ok(())
    }

    /// Asks for histograms if they are needed here or for a picture.
    pub fn prepare(&self, builder: Builder, system: &System, folder: Option<&Folder>) -> Builder {
        let betas = system.betas().map_or(0, |betas| betas.len());
        builder.histograms(
            self.reweight.is_some() || (folder.is_some() && Folder::wants_histograms(system.samples, betas)),
        )
    }

    pub fn points(&self, system: &System, join: impl FnOnce() -> crate::Result<Reweighting>) -> Reweighted {
        let points = |joined: Reweighting| self.betas(system).map(|beta| joined.at(beta)).collect();
        Reweighted(if self.reweight.is_some() {
            join().and_then(points).map_err(Failure::from)
        } else {
            Ok(Vec::new())
        })
    }

    pub fn json(&self) -> Value {
        json!({"reweight": self.reweight})
    }
}

impl Reweighted {
    fn points(&self) -> Option<&[Point]> {
        self.0.as_deref().ok().filter(|points| !points.is_empty())
    }

    pub fn table(&self, system: &System) -> Option<String> {
        self.points().map(|points| format!("reweighted\n{}", table::values(system, points)))
    }

    /// An object with the field `reweighted`, or nothing.
    pub fn json(&self) -> Value {
        self.points()
            .map_or(Value::Null, |points| json!({"reweighted": points.iter().map(json::point).collect::<Value>()}))
    }

    pub fn finish(self) -> Outcome {
        self.0.map(drop)
    }
}
