//! Collects G(r) and S(k) at one temperature, and finds the second-moment lengths.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Estimate;
use super::statistic::Column;
use super::table::Table;

/// Wave vectors whose lengths differ by less than this share are equally short. Lattices may be typed to three digits.
const TIE: f64 = 1e-3;

/// The correlations along each axis of the lattice, from
/// [`Builder::measure_correlations`](crate::Builder::measure_correlations).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Correlations {
    /// Those of what each site adds to `order`, which by default is its spin. If `order` is not made of sums over
    /// single sites, those of the spins.
    pub axes: Vec<AxisCorrelations>,
    /// Those of the overlap of two replicas on each site. It is empty without disorder or with one replica.
    pub overlap_axes: Vec<AxisCorrelations>,
}

/// The correlations of a field φ along one axis. No mean is subtracted from φ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisCorrelations {
    /// The second-moment length from this axis alone, unless it has only one cell.
    pub length: Option<Estimate>,
    /// The lengths of 0, 1, 2 and more times the axis's lattice vector.
    pub distances: Vec<f64>,
    /// At each distance, `G(r) = [<φ(x) · φ(x + r)>]`, averaged over the sites x.
    pub function: Vec<Estimate>,
    /// Cartesian multiples of the axis's smallest wave vector, from 0 on.
    pub wave_vectors: Vec<Vec<f64>>,
    /// At each wave vector, `S(k) = [<|Σ φ(x) exp(i k · x)|²>] / N`.
    pub structure_factor: Vec<Estimate>,
}

/// What is measured along one axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Direction {
    /// The length of its lattice vector.
    pub spacing: f64,
    /// Its smallest wave vector.
    pub wave_vector: Vec<f64>,
    /// The lattice's stand-in for the length of that, `2 sin(k / 2)`, unless the axis has only one cell.
    pub momentum: Option<f64>,
    /// How many values of G(r), and then of S(k), it adds to a row.
    pub distances: usize,
    pub waves: usize,
}

impl Direction {
    /// About what one value takes in the results, with its distance or wave vector.
    pub const RESULT_BYTES: f64 = 96.0;

    pub fn width(&self) -> usize {
        self.distances + self.waves
    }

    fn wave_number(&self) -> f64 {
        self.wave_vector.iter().map(|k| k * k).sum::<f64>().sqrt()
    }
}

/// The measurements of one field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Curves {
    directions: Vec<Direction>,
    /// The axes that have the shortest wave vector.
    longest: Vec<usize>,
    /// Whole rows, which are so wide that they get few blocks.
    values: Table,
    /// S(0), S at each axis's smallest wave vector, and the mean of that over the longest axes.
    moments: Table,
}

impl Curves {
    /// Some direction must have a momentum.
    pub fn new(directions: &[Direction], samples: usize, copies: usize) -> Self {
        let axes = || (0..directions.len()).filter(|&axis| directions[axis].momentum.is_some());
        let least = axes().map(|axis| directions[axis].wave_number()).fold(f64::INFINITY, f64::min);
        Self {
            directions: directions.to_vec(),
            longest: axes().filter(|&axis| directions[axis].wave_number() <= least * (1.0 + TIE)).collect(),
            values: Table::wide(samples, copies, directions.iter().map(Direction::width).sum()),
            moments: Table::new(samples, copies, directions.len() + 2, 0),
        }
    }

    pub fn tables(&mut self) -> [&mut Table; 2] {
        [&mut self.values, &mut self.moments]
    }

    pub fn most_bytes(&self) -> f64 {
        self.values.most_bytes() + self.moments.most_bytes()
    }

    /// Adds one measurement: a row for each copy, with G(r) and then S(k) for each axis in turn.
    pub fn record(&mut self, rows: &[f64]) {
        let mut moments = Vec::with_capacity(rows.len() / self.values.width() * self.moments.width());
        for row in rows.chunks_exact(self.values.width()) {
            moments.push(row[self.directions[0].distances]);
            let first = moments.len();
            moments.extend(self.columns().map(|(_, _, waves)| row[waves].get(1).copied().unwrap_or(0.0)));
            let sum: f64 = self.longest.iter().map(|axis| moments[first + axis]).sum();
            moments.push(sum / self.longest.len() as f64);
        }
        self.values.record(rows);
        self.moments.record(&moments);
    }

    /// The second-moment length from the shortest wave vectors.
    pub fn length(&self, samples: &Range<usize>) -> Estimate {
        let momenta = self.longest.iter().filter_map(|&axis| self.directions[axis].momentum);
        self.length_from(samples, self.moments.width() - 1, momenta.sum::<f64>() / self.longest.len() as f64)
    }

    pub fn axes(&self, samples: &Range<usize>, sweeps_between: u64) -> Vec<AxisCorrelations> {
        let mean = |index: usize| {
            let mean = Column { table: &self.values, samples: samples.clone(), index }.mean();
            Estimate { tau: mean.tau.map(|tau| tau * sweeps_between as f64), ..mean }
        };
        let axes = self.columns().enumerate().map(|(axis, (direction, distances, waves))| {
            let wave_vector = |n: usize| direction.wave_vector.iter().map(|k| n as f64 * k + 0.0).collect();
            AxisCorrelations {
                length: direction.momentum.map(|momentum| self.length_from(samples, 1 + axis, momentum)),
                distances: (0..distances.len()).map(|r| r as f64 * direction.spacing).collect(),
                wave_vectors: (0..waves.len()).map(wave_vector).collect(),
                function: distances.map(mean).collect(),
                structure_factor: waves.map(mean).collect(),
            }
        });
        axes.collect()
    }

    /// Each direction with its columns of G(r) and of S(k).
    fn columns(&self) -> impl Iterator<Item = (&Direction, Range<usize>, Range<usize>)> {
        self.directions.iter().scan(0, |end, direction| {
            let (start, middle) = (*end, *end + direction.distances);
            *end += direction.width();
            Some((direction, start..middle, middle..*end))
        })
    }

    /// The jackknife is of the ratio, which unlike the root is smooth where the length is close to zero.
    fn length_from(&self, samples: &Range<usize>, column: usize, momentum: f64) -> Estimate {
        let ratio = Column { table: &self.moments, samples: samples.clone(), index: 0 }.ratio_to(column);
        // Unlike `max`, this keeps the NaN of a field that is zero.
        let length = |ratio: f64| if ratio < 1.0 { 0.0 } else { (ratio - 1.0).sqrt() / momentum };
        let mean = length(ratio.mean);
        let wider_side = |error: f64| (length(ratio.mean + error) - mean).max(mean - length(ratio.mean - error));
        Estimate { mean, error: ratio.error.filter(|_| ratio.mean >= 1.0).map(wider_side), tau: None }
    }
}
