//! Which plots the results give.

use serde_json::Value;

use super::chart::{Chart, Curve, Look};
use super::failure::Outcome;
use super::json::{curve, items, runs, size, spread};
use super::scaling::{CROSSING, scaled};
use super::table::roughly;
use crate::Estimate;

/// More curves than this in a plot could not be told apart.
const MOST_CURVES: usize = 8;
/// Temperatures that differ by more than this factor would crowd at one end of their axis.
const WIDEST_RANGE: f64 = 10.0;

/// The name of each file, and its SVG.
pub fn all(document: &Value) -> Outcome<Vec<(String, String)>> {
    let (runs, mut charts) = (runs(document), Vec::new());
    let first = runs[0].pointer("/points/0").or(runs[0].pointer("/quenches/0/snapshots/0")).unwrap_or(&Value::Null);
    for name in first["observables"].as_object().into_iter().flat_map(|observables| observables.keys()) {
        let is_quench = first.get("time").is_some();
        charts.push((name.clone(), if is_quench { in_time(runs, name) } else { in_temperature(runs, name, false) }));
        if runs.len() > 1 && CROSSING.contains(&(name, true)) {
            charts.push((format!("{name}-over-size"), in_temperature(runs, name, true)));
        }
    }
    charts.extend(first.get("domain_length").map(|_| ("domain_length".to_owned(), in_time(runs, "domain_length"))));
    charts.push(("density-of-states".to_owned(), density_of_states(runs)));
    charts.extend((runs.len() == 1).then(|| ("energy-histograms".to_owned(), histograms(&runs[0]))));

    let sizes = runs.iter().map(size).collect::<Vec<_>>().join(", ");
    let title = format!("{}, {sizes}", document["model"].as_str().unwrap_or_default());
    let charts = charts.into_iter().filter(|(_, chart)| chart.curves.iter().any(|curve| !curve.points.is_empty()));
    charts.map(|(name, chart)| Ok((format!("{name}.svg"), chart.svg(&title)?))).collect()
}

fn in_temperature(runs: &[Value], name: &str, is_length: bool) -> Chart {
    let betas = || items(&runs[0]["points"]).iter().filter_map(|point| point["beta"].as_f64());
    let (least, most) = (betas().fold(f64::INFINITY, f64::min), betas().fold(0.0, f64::max));
    let by_beta = runs[0]["settings"]["temperature"].is_null() && least * WIDEST_RANGE <= most;
    let mut curves = Vec::new();
    for (colour, run) in runs.iter().enumerate() {
        let [points, between] = ["points", "reweighted"].map(|points| {
            let place = |(beta, value): (f64, Estimate)| (if by_beta { beta } else { beta.recip() }, value);
            scaled(run, points, name, is_length).into_iter().map(place).collect::<Vec<_>>()
        });
        let look = if between.len() > 1 { Look::Marks } else { Look::JoinedMarks };
        curves.push(Curve { label: (runs.len() > 1).then(|| size(run)), colour, look, points });
        curves.push(Curve { label: None, colour, look: Look::Band, points: between });
    }
    let y = if is_length { format!("{name} / L") } else { name.to_owned() };
    Chart { x: if by_beta { "β" } else { "temperature" }, y, curves }
}

fn in_time(runs: &[Value], name: &str) -> Chart {
    let (is_logarithmic, mut curves) = (runs[0]["settings"]["grid"] == "logarithmic", Vec::new());
    let quenches: Vec<(&Value, &Value)> =
        runs.iter().flat_map(|run| items(&run["quenches"]).iter().map(move |quench| (run, quench))).collect();
    for (colour, index) in spread(quenches.len(), MOST_CURVES).enumerate() {
        let (run, quench) = quenches[index];
        let place = |(time, value): (f64, Estimate)| (if is_logarithmic { time.log10() } else { time }, value);
        let points = curve(&quench["snapshots"], "time", name).into_iter().map(place).collect();
        let label = if runs.len() > 1 { format!("{}, {}", size(run), label(run, quench)) } else { label(run, quench) };
        curves.push(Curve { label: Some(label), colour, look: Look::JoinedMarks, points });
    }
    Chart { x: if is_logarithmic { "log₁₀ of the sweeps" } else { "sweeps" }, y: name.to_owned(), curves }
}

fn density_of_states(runs: &[Value]) -> Chart {
    let mut curves = Vec::new();
    for run in runs {
        let several = items(&run["densities_of_states"]).iter().take(if runs.len() > 1 { 1 } else { MOST_CURVES });
        let several = several.enumerate().map(|(sample, levels)| (Some(format!("sample {sample}")), levels));
        for (label, levels) in [(None, &run["density_of_states"])].into_iter().chain(several) {
            let (label, points) = (if runs.len() > 1 { Some(size(run)) } else { label }, by_energy(levels, "log_g"));
            let colour = curves.len();
            curves.extend((!points.is_empty()).then_some(Curve { label, colour, look: Look::JoinedMarks, points }));
        }
    }
    Chart { x: "total energy", y: "ln g".to_owned(), curves }
}

fn histograms(run: &Value) -> Chart {
    let points = items(&run["points"]);
    let curve = |(colour, index): (usize, usize)| {
        let mut bins = by_energy(&points[index]["energy_distribution"], "probability");
        // The bins of each β have a width of their own.
        let mut gaps: Vec<f64> = bins.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        gaps.sort_by(f64::total_cmp);
        let width = gaps.get(gaps.len().saturating_sub(1) / 2).copied().unwrap_or(1.0);
        for (_, chance) in &mut bins {
            (chance.mean, chance.error) = (chance.mean / width, chance.error.map(|error| error / width));
        }
        // Tails that no eye could tell from zero would take up most of the axis.
        let least = 1e-4 * bins.iter().map(|(_, chance)| chance.mean).fold(0.0, f64::max);
        bins.truncate(bins.iter().rposition(|(_, chance)| chance.mean > least).map_or(0, |last| last + 1));
        bins.drain(..bins.iter().position(|(_, chance)| chance.mean > least).unwrap_or(0));
        Curve { label: Some(label(run, &points[index])), colour, look: Look::Band, points: bins }
    };
    let curves = spread(points.len(), MOST_CURVES).enumerate().map(curve).collect();
    Chart { x: "total energy", y: "probability density".to_owned(), curves }
}

fn by_energy(levels: &Value, name: &str) -> Vec<(f64, Estimate)> {
    let point = |level: &Value| {
        let value = Estimate { mean: level[name].as_f64()?, error: level["error"].as_f64(), tau: None };
        Some((level["energy"].as_f64()?, value))
    };
    items(levels).iter().filter_map(point).collect()
}

/// The β of a point, or its temperature if that is how they were given.
fn label(run: &Value, point: &Value) -> String {
    let beta = point["beta"].as_f64().unwrap_or_default();
    match run["settings"]["temperature"].is_null() {
        true if beta == 0.0 => "β = 0".to_owned(),
        true => format!("β = {}", roughly(beta)),
        false => format!("T = {}", roughly(beta.recip())),
    }
}
