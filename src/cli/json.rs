//! The parts of the JSON results that commands share, and how they are read back. A number that is not finite becomes `null`.

use serde_json::{Value, json};

use super::failure::Outcome;
use crate::{AnyModel, Estimate, Point, Simulation, Warning};

/// Raised when a reader of older results would misread newer ones.
const FORMAT: u32 = 1;

/// A command's own fields, between those that every result has.
pub fn document(command: &str, model: &AnyModel, fields: Value) -> Value {
    let head =
        json!({"format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "command": command, "model": model.name()});
    merged([head, fields, json!({"model_text": model.text()})])
}

/// One object with the fields of all these.
pub fn merged(objects: impl IntoIterator<Item = Value>) -> Value {
    let fields = |object| if let Value::Object(fields) = object { Some(fields) } else { None };
    objects.into_iter().filter_map(fields).flatten().collect()
}

/// A whole number, or a real one beyond 64 bits.
pub fn count(count: u128) -> Value {
    u64::try_from(count).map_or(json!(count as f64), Value::from)
}

/// Where a simulation ran, and how far it got.
pub fn simulation(simulation: &Simulation) -> Outcome<Value> {
    Ok(json!({
        "backend": simulation.backend().to_string(),
        "hardware": simulation.hardware(),
        "seed": simulation.seed(),
        "sites": simulation.sites(),
        "updates": count(simulation.updates()),
        "state_hash": format!("{:016x}", simulation.state_hash()?),
    }))
}

pub fn point(point: &Point) -> Value {
    let warning = |warning: &Warning| merged([json!(warning), json!({"message": warning.to_string()})]);
    let always = json!({
        "beta": point.beta,
        "observables": point.iter().map(|(name, value)| (name, json!(value))).collect::<Value>(),
        "measurements": point.measurements,
        "warnings": point.warnings.iter().map(warning).collect::<Value>(),
    });
    merged([always].into_iter().chain(point.correlations.iter().map(|found| json!({"correlations": found}))))
}

/// Gives each point the shares that its energies had.
pub fn add_histograms(points: &mut [Value], histograms: Vec<Vec<(f64, f64)>>) {
    let bin = |(energy, share): (f64, f64)| json!({"energy": energy, "probability": share, "error": null});
    for (point, bins) in points.iter_mut().zip(histograms) {
        point["energy_distribution"] = bins.into_iter().map(bin).collect();
    }
}

/// Those of an array, and none of anything else.
pub fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// The results of each size.
pub fn runs(document: &Value) -> &[Value] {
    document.get("sizes").map_or(std::slice::from_ref(document), items)
}

/// That of a run, as `64x64`.
pub fn size(run: &Value) -> String {
    items(&run["settings"]["size"]).iter().map(Value::to_string).collect::<Vec<_>>().join("x")
}

/// One of the values of these points against their field `x`.
pub fn curve(points: &Value, x: &str, name: &str) -> Vec<(f64, Estimate)> {
    let point = |point: &Value| {
        let value = point["observables"].get(name).or(point.get(name))?;
        Some((
            point[x].as_f64()?,
            Estimate { mean: value["mean"].as_f64()?, error: value["error"].as_f64(), tau: None },
        ))
    };
    items(points).iter().filter_map(point).collect()
}

/// At most `most` indices below `count`, evenly spread and with both ends.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    (0..count.min(most)).map(move |index| if count <= most { index } else { index * (count - 1) / (most - 1) })
}
