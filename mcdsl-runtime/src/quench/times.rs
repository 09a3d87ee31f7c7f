//! The times at which a quench measures.

use crate::error::{Error, Result};

const MOST_POINTS: usize = 1_000_000;

/// The times at which [`Simulation::quench`](crate::Simulation::quench) measures, in sweeps from its start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Times(Grid);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Grid {
    Linear(u64, usize),
    Logarithmic(u64, usize),
    Listed(Vec<u64>),
}

impl Times {
    /// Time 0, and then `points` evenly spaced times up to `sweeps`. Those that round to the same sweep count once.
    pub fn linear(sweeps: u64, points: usize) -> Self {
        Self(Grid::Linear(sweeps, points))
    }

    /// Time 0, and then `points` times in equal ratios from 1 to `sweeps`. Those that round to the same sweep count once.
    pub fn logarithmic(sweeps: u64, points: usize) -> Self {
        Self(Grid::Logarithmic(sweeps, points))
    }

    /// Just these times, which must increase.
    pub fn at(times: impl IntoIterator<Item = u64>) -> Self {
        Self(Grid::Listed(times.into_iter().collect()))
    }

    /// At least one, in increasing order.
    pub(crate) fn list(&self) -> Result<Vec<u64>> {
        match self.0 {
            Grid::Linear(sweeps, points) => grid(sweeps, points, |k| sweeps as f64 * k as f64 / points as f64),
            Grid::Logarithmic(sweeps, points) => {
                grid(sweeps, points, |k| (sweeps as f64).powf((k - 1) as f64 / (points - 1) as f64))
            }
            Grid::Listed(ref times) if !times.is_empty() && times.is_sorted_by(|a, b| a < b) => Ok(times.clone()),
            Grid::Listed(_) => Err(Error::invalid("times", "there must be at least one, and they must increase")),
        }
    }
}

/// `time` gives those between the ends, counted from 1.
fn grid(sweeps: u64, points: usize, time: impl Fn(usize) -> f64) -> Result<Vec<u64>> {
    if sweeps == 0 {
        return Err(Error::invalid("sweeps", "a quench needs at least 1"));
    }
    if !(1..=MOST_POINTS).contains(&points) {
        return Err(Error::invalid("points", format!("there must be from 1 to {MOST_POINTS}")));
    }
    let between = (1..points).map(|k| (time(k).round() as u64).min(sweeps));
    let mut times: Vec<u64> = [0].into_iter().chain(between).chain([sweeps]).collect();
    times.dedup();
    Ok(times)
}
