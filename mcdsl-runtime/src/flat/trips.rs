//! Round trips of walkers, which show whether a run was long enough.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::walkers::Walkers;

/// Counts how often walkers go from the lowest tenth of their window's levels to the highest and back.
#[derive(Serialize, Deserialize)]
pub(super) struct Trips {
    /// For each window, the last bin of the lower end and the first of the upper.
    ends: Vec<[i64; 2]>,
    /// The end that each walker saw last.
    last: Vec<Option<bool>>,
    crossings: u64,
}

impl Trips {
    pub fn new(walkers: &Walkers, windows: &[Range<i64>]) -> Self {
        let ends = |bins: &Range<i64>| {
            let levels: Vec<i64> = walkers.levels.range(bins.clone()).copied().collect();
            [levels[levels.len() / 10], levels[levels.len() - 1 - levels.len() / 10]]
        };
        Self { ends: windows.iter().map(ends).collect(), last: vec![None; walkers.count()], crossings: 0 }
    }

    pub fn see(&mut self, walker: usize, bin: i64) {
        let [low, high] = self.ends[walker % self.ends.len()];
        if bin <= low || bin >= high {
            self.crossings += u64::from(low == high || self.last[walker].replace(bin >= high) == Some(bin < high));
        }
    }

    pub fn count(&self) -> u64 {
        self.crossings / 2
    }
}
