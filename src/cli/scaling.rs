//! The results of several sizes together, and where their curves cross.

use serde_json::{Value, json};

use super::campaign::Report;
use super::json::{curve, items};
use super::table::aligned;
use crate::{Crossing, Estimate};

/// Dimensionless values, and whether they are so only once divided by the size.
pub const CROSSING: [(&str, bool); 4] =
    [("binder", false), ("overlap_binder", false), ("correlation_length", true), ("overlap_correlation_length", true)];

/// `64` or `64x32`
pub fn name(size: &[usize]) -> String {
    size.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// The values of one run against β, over the length of the first axis if `is_length`.
pub fn scaled(run: &Value, points: &str, name: &str, is_length: bool) -> Vec<(f64, Estimate)> {
    let length = run["settings"]["size"][0].as_f64().filter(|_| is_length).unwrap_or(1.0);
    let scale = |value: Estimate| Estimate {
        mean: value.mean / length,
        error: value.error.map(|error| error / length),
        tau: None,
    };
    curve(&run[points], "beta", name).into_iter().map(|(beta, value)| (beta, scale(value))).collect()
}

/// `names` has the size of each report.
pub fn combine(reports: Vec<Report>, names: &[String], seed: u64) -> Report {
    let mut rising: Vec<(&String, &Value)> = names.iter().zip(reports.iter().map(|report| &report.fields)).collect();
    rising.sort_by_key(|(_, run)| items(&run["settings"]["size"]).iter().filter_map(Value::as_u64).product::<u64>());
    let (mut crossings, mut rows) = (Vec::new(), Vec::new());
    for (observable, is_length) in CROSSING {
        for pair in rising.windows(2) {
            let find = |points: &str| {
                let [small, large] = [0, 1].map(|side| scaled(pair[side].1, points, observable, is_length));
                Crossing::of(&small, &large)
            };
            let Some(Crossing { at, value, .. }) = find("reweighted").or_else(|| find("points")) else { continue };
            let temperature =
                Estimate { mean: at.mean.recip(), error: at.error.map(|error| error / at.mean.powi(2)), ..at };
            let sizes = [0, 1].map(|side| &pair[side].1["settings"]["size"]);
            crossings.push(json!({"observable": observable, "sizes": sizes, "beta": at, "temperature": temperature, "value": value}));
            rows.push(vec![
                ("crossing", format!("{observable}{}", if is_length { "/L" } else { "" })),
                ("sizes", format!("{},{}", pair[0].0, pair[1].0)),
                ("beta", at.to_string()),
                ("temperature", temperature.to_string()),
                ("value", value.to_string()),
            ]);
        }
    }
    let none = "no two successive sizes have curves that clearly cross within these temperatures";
    let last = rising[0].1.get("points").map(|_| if rows.is_empty() { none.to_owned() } else { aligned(&rows) });

    let (mut tables, mut runs, mut warnings, mut afterwards) = (Vec::new(), Vec::new(), Vec::new(), Ok(()));
    for (report, name) in reports.into_iter().zip(names) {
        tables.push(report.table);
        runs.push(report.fields);
        warnings.extend(report.warnings.iter().map(|warning| format!("size {name}: {warning}")));
        afterwards = afterwards.and(report.afterwards);
    }
    tables.extend(last);
    let fields = json!({"seed": seed, "sizes": runs, "crossings": crossings, "warnings": warnings});
    Report { table: tables.join("\n\n"), fields, warnings, afterwards }
}
