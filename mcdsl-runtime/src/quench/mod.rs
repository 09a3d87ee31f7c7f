//! The results of a quench: averages over the copies at each of some times. `docs/dynamics.md` has the definitions.

mod times;

use serde::{Deserialize, Serialize};

use crate::analysis::{Direction, Estimate, Scatter};
use crate::description::Description;
use crate::layout::Copies;
use crate::observation::Observation;

pub use times::Times;

/// How the copies at one β changed with time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quench {
    /// The inverse temperature β.
    pub beta: f64,
    /// One for each time.
    pub snapshots: Vec<Snapshot>,
}

/// Averages over the copies at one time, with errors from their scatter. With one copy the errors are unknown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// The sweeps since the start of the quench.
    pub time: u64,
    /// The energy per site.
    pub energy: Estimate,
    /// The length of the order parameter per site, |m|.
    pub magnetization: Estimate,
    /// The components of the order parameter per site, with their signs.
    pub order: Vec<Estimate>,
    /// The model's own observables per site, by name.
    pub observables: Vec<(String, Estimate)>,
    /// The mean of the domain lengths of the axes that have more than one cell, if correlations are measured.
    pub domain_length: Option<Estimate>,
    /// The correlations along each axis, if they are measured.
    pub axes: Vec<Profile>,
}

/// The correlations along one axis at one time, of the same field as for [`Correlations`](crate::Correlations).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// The distance at which G first falls to half of G(0), by linear interpolation. It is NaN if G stays above that.
    pub domain_length: Estimate,
    /// The lengths of 0, 1, 2 and more times the axis's lattice vector.
    pub distances: Vec<f64>,
    /// G at each distance. No mean is subtracted.
    pub function: Vec<Estimate>,
    /// Cartesian multiples of the axis's smallest wave vector, from 0 on.
    pub wave_vectors: Vec<Vec<f64>>,
    /// S at each wave vector.
    pub structure_factor: Vec<Estimate>,
}

impl Snapshot {
    /// The energy, the magnetization and then the model's own [`observables`](Self::observables), each with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Estimate)> {
        let own = self.observables.iter().map(|(name, value)| (name.as_str(), *value));
        [("energy", self.energy), ("magnetization", self.magnetization)].into_iter().chain(own)
    }

    /// The value that [`iter`](Self::iter) lists under this name.
    pub fn get(&self, name: &str) -> Option<Estimate> {
        self.iter().find_map(|(found, value)| (found == name).then_some(value))
    }

    /// From an observation of each copy at one β.
    pub(crate) fn new(time: u64, description: &Description, observations: &[Observation], copies: Copies) -> Self {
        let mut rows = Vec::new();
        for copy in observations {
            rows.extend([copy.energy, copy.magnetization()].iter().chain(&copy.order).chain(&copy.observables));
        }
        let (scatter, first_named) = (Scatter::new(&rows, copies), 2 + description.order_components);
        let named = |(column, name): (usize, &str)| (name.to_owned(), scatter.mean(column));
        Self {
            time,
            energy: scatter.mean(0),
            magnetization: scatter.mean(1),
            order: (2..first_named).map(|column| scatter.mean(column)).collect(),
            observables: (first_named..).zip(description.observable_names()).map(named).collect(),
            domain_length: None,
            axes: Vec::new(),
        }
    }

    /// The rows of the scatter have G(r) and then S(k) for each axis in turn.
    pub(crate) fn add_correlations(&mut self, directions: &[Direction], scatter: &Scatter) {
        let (mut first, mut long_axes) = (0, Vec::new());
        for direction in directions {
            self.axes.push(Profile::new(direction, first, scatter));
            long_axes.extend(direction.momentum.map(|_| (direction, first)));
            first += direction.width();
        }
        self.domain_length = Some(scatter.estimate(|mean| {
            let lengths = long_axes.iter().map(|&(direction, first)| half_height(direction, |r| mean(first + r)));
            lengths.sum::<f64>() / long_axes.len() as f64
        }));
    }

    /// About how much memory one takes.
    pub(crate) fn bytes(description: &Description, directions: &[Direction]) -> f64 {
        let values = description.quantities.len() + directions.iter().map(Direction::width).sum::<usize>();
        size_of::<Self>() as f64 + values as f64 * Direction::RESULT_BYTES
    }
}

impl Profile {
    /// Its columns begin at `first`.
    fn new(direction: &Direction, first: usize, scatter: &Scatter) -> Self {
        let (distances, waves) = (0..direction.distances, 0..direction.waves);
        let wave_vector = |n: usize| direction.wave_vector.iter().map(|k| n as f64 * k + 0.0).collect();
        Self {
            domain_length: scatter.estimate(|mean| half_height(direction, |r| mean(first + r))),
            distances: distances.clone().map(|r| r as f64 * direction.spacing).collect(),
            function: distances.map(|r| scatter.mean(first + r)).collect(),
            wave_vectors: waves.clone().map(wave_vector).collect(),
            structure_factor: waves.map(|n| scatter.mean(first + direction.distances + n)).collect(),
        }
    }
}

/// The distance at which a function of the number of cells first falls to half of its value at 0.
fn half_height(direction: &Direction, function: impl Fn(usize) -> f64) -> f64 {
    let half = function(0) / 2.0;
    let crossing = |r: usize| r as f64 - (half - function(r)) / (function(r - 1) - function(r));
    (1..direction.distances).find(|&r| function(r) < half).map_or(f64::NAN, crossing) * direction.spacing
}
