//! The states of a spin, and the numbers that stand for them.

use std::f64::consts::TAU;
use std::fmt;

use crate::description::Spin;

/// How far a given spin may be from an allowed one. Values that were once `f32` pass.
const TOLERANCE: f64 = 1e-5;

impl Spin {
    /// ln Z for each site at β = 0. The measure of a continuous spin is normalised to 1.
    pub(crate) fn log_states(self) -> f64 {
        (self.states().unwrap_or(1) as f64).ln()
    }

    /// The length of `s[i]`; 1 if it is a number.
    pub(crate) fn components(self) -> usize {
        match self {
            Spin::Ising | Spin::Values(_) | Spin::Potts(_) => 1,
            Spin::Clock(_) => 2,
            Spin::Vector(n) => n,
        }
    }

    /// The number of states of a discrete spin.
    pub(crate) fn states(self) -> Option<usize> {
        match self {
            Spin::Ising => Some(2),
            Spin::Values(values) => Some(values.len()),
            Spin::Potts(q) | Spin::Clock(q) => Some(q),
            Spin::Vector(_) => None,
        }
    }

    /// One component of a discrete spin in the state numbered `label`.
    pub(crate) fn value(self, label: usize, component: usize) -> f64 {
        match self {
            Spin::Ising => [1.0, -1.0][label],
            Spin::Values(values) => values[label],
            Spin::Potts(_) => label as f64,
            Spin::Clock(q) => {
                let (sin, cos) = (TAU * label as f64 / q as f64).sin_cos();
                Some([cos, sin][component]).filter(|value| value.abs() > 1e-12).unwrap_or(0.0)
            }
            Spin::Vector(_) => unreachable!("continuous spins have no labels"),
        }
    }

    /// The state of a discrete spin with these components.
    pub(crate) fn label(self, components: &[f64]) -> Option<usize> {
        let distance = |label: usize| -> f64 {
            components.iter().enumerate().map(|(k, &given)| (given - self.value(label, k)).abs()).sum()
        };
        let nearest = (0..self.states()?).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        let size: f64 = (0..components.len()).map(|k| self.value(nearest, k).abs()).sum();
        (distance(nearest) <= TOLERANCE * size).then_some(nearest)
    }

    /// Whether a spin can have these components.
    pub(crate) fn allows(self, components: &[f64]) -> bool {
        match self {
            Spin::Vector(_) => (components.iter().map(|x| x * x).sum::<f64>() - 1.0).abs() <= 2.0 * TOLERANCE,
            _ => self.label(components).is_some(),
        }
    }

    /// The spin of an ordered start: the largest value, label 0, or along the first axis.
    pub(crate) fn ordered(self) -> Vec<f64> {
        match self {
            Spin::Values(values) => vec![values.iter().copied().fold(f64::NEG_INFINITY, f64::max)],
            Spin::Potts(_) => vec![0.0],
            _ => (0..self.components()).map(|k| f64::from(k == 0)).collect(),
        }
    }
}

impl fmt::Display for Spin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Spin::Ising => f.write_str("ising"),
            Spin::Values(values) => {
                write!(f, "values({})", values.iter().map(f64::to_string).collect::<Vec<_>>().join(", "))
            }
            Spin::Potts(q) => write!(f, "potts({q})"),
            Spin::Clock(q) => write!(f, "clock({q})"),
            Spin::Vector(2) => f.write_str("xy"),
            Spin::Vector(3) => f.write_str("heisenberg"),
            Spin::Vector(n) => write!(f, "vector({n})"),
        }
    }
}
