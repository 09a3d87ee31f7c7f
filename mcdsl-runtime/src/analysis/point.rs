//! The results at one temperature.

use serde::{Deserialize, Serialize};

use super::{Correlations, Estimate, Warning};

/// The results at one inverse temperature.
///
/// Below, N is the number of sites, `<x>` the thermal average and `[x]` the average over disorder samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The inverse temperature β.
    pub beta: f64,
    /// The energy per site, `[<H>] / N`.
    pub energy: Estimate,
    /// The specific heat per site, `β² [<H²> - <H>²] / N`.
    pub specific_heat: Estimate,
    /// The order parameter per site, `[<|m|>]`.
    pub magnetization: Estimate,
    /// The susceptibility, `β N [<m²> - <|m|>²]`.
    pub susceptibility: Estimate,
    /// The Binder cumulant, `1 - [<m⁴>] / (3 [<m²>]²)`.
    pub binder: Estimate,
    /// Further values by name: the model's own observables per site, and what the run adds, such as overlaps,
    /// correlation lengths, improved estimators and `log_z`.
    pub observables: Vec<(String, Estimate)>,
    /// The correlation function and the structure factor, if they were measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correlations: Option<Correlations>,
    /// How many times each replica was measured. It is zero for exact results.
    pub measurements: u64,
    /// Reasons to distrust these values.
    pub warnings: Vec<Warning>,
}

impl Point {
    /// Every value with its name: the five built-in ones, then [`observables`](Self::observables).
    pub fn iter(&self) -> impl Iterator<Item = (&str, Estimate)> {
        let built_in = [
            ("energy", self.energy),
            ("specific_heat", self.specific_heat),
            ("magnetization", self.magnetization),
            ("susceptibility", self.susceptibility),
            ("binder", self.binder),
        ];
        built_in.into_iter().chain(self.observables.iter().map(|(name, value)| (name.as_str(), *value)))
    }

    /// The value that [`iter`](Self::iter) lists under this name.
    pub fn get(&self, name: &str) -> Option<Estimate> {
        self.iter().find_map(|(found, value)| (found == name).then_some(value))
    }
}
