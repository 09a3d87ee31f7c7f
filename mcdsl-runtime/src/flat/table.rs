//! An estimate of ln g over a window of bins, with the visits to each.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The bins that some walker has been in.
pub(super) type Levels = BTreeSet<i64>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Table {
    pub bins: Range<i64>,
    pub log_g: Vec<f64>,
    pub visits: Vec<u64>,
    /// What a visit adds to ln g, if the table has one walker. Several take the mean of their own tables.
    pub increment: f64,
}

impl Table {
    pub fn new(bins: Range<i64>, increment: f64) -> Self {
        let count = (bins.end - bins.start) as usize;
        Self { bins, log_g: vec![0.0; count], visits: vec![0; count], increment }
    }

    pub fn index(&self, bin: i64) -> usize {
        (bin - self.bins.start) as usize
    }

    pub fn log_g(&self, bin: i64) -> f64 {
        self.log_g[self.index(bin)]
    }

    /// Its values over other bins, with the outermost carried on, and no visits.
    pub fn over(&self, bins: Range<i64>, increment: f64) -> Self {
        let log_g = bins.clone().map(|bin| self.log_g(bin.clamp(self.bins.start, self.bins.end - 1))).collect();
        Self { log_g, ..Self::new(bins, increment) }
    }

    /// The indices of its levels.
    pub fn levels<'a>(&self, levels: &'a Levels) -> impl DoubleEndedIterator<Item = usize> + Clone + use<'a> {
        let start = self.bins.start;
        levels.range(self.bins.clone()).map(move |bin| (bin - start) as usize)
    }

    /// The fewest visits to any of its levels, over the mean.
    pub fn flatness(&self, levels: &Levels) -> f64 {
        let visits = self.levels(levels).map(|index| self.visits[index]);
        visits.clone().min().unwrap_or(0) as f64 * visits.clone().count() as f64 / visits.sum::<u64>().max(1) as f64
    }

    /// Gives each bin that may be a gap the lower value of the levels around it. If it is a level after all, walkers
    /// can then enter it, and are not trapped there.
    pub fn fill_gaps(&mut self, levels: &Levels) {
        let (mut below, end): (Option<usize>, usize) = (None, self.log_g.len());
        for above in self.levels(levels).map(Some).chain([None]) {
            let least = below.into_iter().chain(above).map(|index| self.log_g[index]).reduce(f64::min);
            self.log_g[below.map_or(0, |index| index + 1)..above.unwrap_or(end)].fill(least.unwrap_or(0.0));
            below = above;
        }
    }
}
