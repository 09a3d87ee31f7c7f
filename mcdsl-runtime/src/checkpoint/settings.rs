//! All that must be the same for a run to go on from a checkpoint. The hardware is not among it.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::builder::Builder;
use crate::system::System;

/// Longer values are not shown in a message.
const LONGEST_SHOWN: usize = 100;

/// Names with values as text. One that is absent has its default, so that later settings leave older files valid.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings(Vec<(String, String)>);

impl Settings {
    /// Those that every method has.
    pub fn of(builder: &Builder, system: &System, method: &str) -> Self {
        let (model, geometry) = (&system.model, &system.geometry);
        let parameters = model.parameters().map(|(name, value)| format!("{name}={value}"));
        let given = system.fields.iter().filter_map(|field| {
            let values = field.given.as_ref()?.iter().flat_map(|value| value.to_le_bytes());
            Some(format!("{}={}", field.name, digest(&values.collect::<Vec<u8>>())))
        });
        let extras = [(builder.correlations, "correlation"), (builder.improved, "improved")];
        let start = builder.start_file.as_ref().map_or(builder.start.to_string(), |path| path.display().to_string());
        Self::default()
            .with("model", model.name())
            .with("definition of the model", definition(model.text()))
            .with("method", method)
            .with("parameters", list(parameters))
            .with("size", geometry.shape())
            .with("boundary", list(&geometry.boundaries))
            .with("beta", list(&builder.betas))
            .with("samples", builder.samples)
            .with("replicas", builder.replicas)
            .with("disorder", list(given))
            .with("update", &builder.sweep)
            .with("order", builder.order)
            .with("hits", builder.hits)
            .with("start", start)
            .with("seed", builder.seed)
            .with("rng", builder.generator)
            .with("measure-every", builder.measure_every)
            .with("measure", list(extras.into_iter().filter(|extra| extra.0).map(|extra| extra.1)))
            .with_any("share-random", builder.share_random.then_some("on"))
            .with_any("exchange-every", builder.exchange_every)
            .with_any("tune-ladder", builder.ladder_tuning)
            .with_any("histograms for reweighting", builder.histograms.then_some("on"))
            .with_any("time series", builder.time_series.as_ref().map(|_| "on"))
            .with_any("trajectory", builder.trajectory.as_ref().map(|(_, every)| every))
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.0.extend(Some((name.to_owned(), value.to_string())).filter(|(_, value)| !value.is_empty()));
        self
    }

    pub fn with_any(self, name: &str, value: Option<impl ToString>) -> Self {
        self.with(name, value.map_or(String::new(), |value| value.to_string()))
    }

    pub fn joined(&self, others: &Self) -> Self {
        Self([&self.0[..], &others.0].concat())
    }

    fn get(&self, name: &str) -> &str {
        self.0.iter().find(|(known, _)| known == name).map_or("not set", |(_, value)| value)
    }

    /// The first way in which the saved settings differ from these, in words.
    pub fn difference(&self, saved: &Self) -> Option<String> {
        let mut names = self.0.iter().chain(&saved.0).map(|(name, _)| name);
        let name = names.find(|name| self.get(name) != saved.get(name))?;
        Some(match [saved.get(name), self.get(name)] {
            [there, here] if there.len().max(here.len()) > LONGEST_SHOWN => format!("the {name} differs"),
            [there, here] => format!("{name} is {there} there, and {here} here"),
        })
    }

    /// It is the same wherever the settings are.
    pub fn digest(&self) -> [u8; 32] {
        Sha256::digest(format!("{:?}", self.0)).into()
    }
}

fn list(items: impl IntoIterator<Item: ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..8].iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    })
}

/// The keys of the model, without comments and spaces.
fn definition(text: &str) -> String {
    let code = text.lines().flat_map(|line| line.split("//").next().unwrap_or_default().split_whitespace());
    code.collect::<String>().split_once('{').map_or(String::new(), |(_, keys)| keys.replace(",}", "}"))
}
