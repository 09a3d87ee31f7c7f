//! The results as a tidy table: a row for each value.

use serde_json::Value;

use super::failure::{Failure, Outcome};
use super::json::{items, runs, size};

const COLUMNS: [&str; 11] =
    ["model", "size", "source", "beta", "temperature", "sample", "time", "observable", "mean", "error", "tau"];

pub fn table(document: &Value) -> Outcome<Vec<u8>> {
    let mut rows = vec![COLUMNS.map(str::to_owned).to_vec()];
    for run in runs(document) {
        let mut add = |source: &str, beta: &Value, sample: Option<usize>, point: &Value| {
            let temperature = Value::from(beta.as_f64().map(f64::recip));
            let place = [beta, &temperature, &sample.into(), &point["time"]].map(cell);
            let length = point.get("domain_length").map(|length| ("domain_length", length));
            let observables = point["observables"].as_object().into_iter().flatten();
            for (name, value) in observables.map(|(name, value)| (name.as_str(), value)).chain(length) {
                let mut row = vec![cell(&document["model"]), size(run), source.to_owned()];
                row.extend(place.iter().cloned().chain([name.to_owned()]));
                row.extend(["mean", "error", "tau"].map(|part| cell(&value[part])));
                rows.push(row);
            }
        };
        for point in items(&run["points"]) {
            add("run", &point["beta"], None, point);
            items(&point["samples"])
                .iter()
                .enumerate()
                .for_each(|(k, own)| add("sample", &point["beta"], Some(k), own));
        }
        items(&run["reweighted"]).iter().for_each(|point| add("reweighted", &point["beta"], None, point));
        for quench in items(&run["quenches"]) {
            items(&quench["snapshots"]).iter().for_each(|point| add("run", &quench["beta"], None, point));
        }
    }
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row)).map_err(Failure::other)?;
    writer.into_inner().map_err(Failure::other)
}

/// Names are Rust identifiers, so a spreadsheet cannot take one for a formula.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        value => value.to_string(),
    }
}
