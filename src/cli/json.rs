//! The parts of the JSON results that commands share. A number that is not finite becomes `null`.

use serde_json::{Value, json};

use super::failure::Outcome;
use crate::{AnyModel, Point, Simulation, Warning};

/// Raised when a reader of older results would misread newer ones.
const FORMAT: u32 = 1;

/// A command's own fields, between those that every result has.
pub fn document(command: &str, model: &AnyModel, fields: Value) -> String {
    let head =
        json!({"format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "command": command, "model": model.name()});
    format!("{:#}", merged([head, fields, json!({"model_text": model.text()})]))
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
