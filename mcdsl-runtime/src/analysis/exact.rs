//! Results from moments that are known exactly.

use serde::{Deserialize, Serialize};

use super::{Estimate, Point};

/// Thermal averages at one temperature.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    /// The energy per site.
    pub energy: f64,
    /// The variance of the total energy.
    pub energy_variance: f64,
    /// `<|m|>`
    pub m: f64,
    /// `<m²> - <|m|>²`
    pub m_variance: f64,
    /// `<m⁴>`
    pub m4: f64,
    /// The model's own observables, per site.
    pub observables: Vec<f64>,
}

impl Moments {
    /// `<m²>`
    pub fn m2(&self) -> f64 {
        self.m * self.m + self.m_variance
    }
}

/// The point that these moments define, with errors of zero. `names` goes with `moments.observables`.
pub(crate) fn exact_point(beta: f64, sites: f64, names: &[&str], moments: &Moments) -> Point {
    let &Moments { energy, energy_variance, m, m_variance, m4, ref observables } = moments;
    let m2 = moments.m2();
    debug_assert_eq!(names.len(), observables.len());
    Point {
        beta,
        energy: Estimate::exact(energy),
        // In this order a variance of zero gives zero at any β.
        specific_heat: Estimate::exact(beta * (beta * energy_variance) / sites),
        magnetization: Estimate::exact(m),
        susceptibility: Estimate::exact(beta * (sites * m_variance)),
        binder: Estimate::exact(1.0 - m4 / (3.0 * m2 * m2)),
        observables: names.iter().zip(observables).map(|(&name, &x)| (name.to_owned(), Estimate::exact(x))).collect(),
        correlations: None,
        measurements: 0,
        warnings: Vec::new(),
    }
}
