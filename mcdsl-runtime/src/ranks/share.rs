//! Which part of a run each rank takes.

use std::ops::Range;

use super::Ranks;
use crate::layout::{Layout, MEASURED_TOGETHER, Tasks};

/// Lattices are cut if whole groups would keep the ranks less busy than this.
const LEAST_LOAD: f64 = 0.85;

#[derive(Clone, Debug)]
pub(crate) struct Share {
    pub rank: usize,
    pub ranks: usize,
    /// Whether every rank has all groups, and updates a slab of each.
    pub is_slab: bool,
    all_groups: usize,
}

impl Share {
    /// Only plain checkerboard passes can be `cut`.
    pub fn new(ranks: &Ranks, layout: &Layout, cut: bool) -> Self {
        let (count, groups) = (ranks.count(), layout.groups);
        let load = groups as f64 / groups.next_multiple_of(count) as f64;
        let is_slab = cut && load < LEAST_LOAD && layout.most_slabs() >= count;
        Self { rank: ranks.rank(), ranks: count, is_slab, all_groups: groups }
    }

    /// The groups whose lines this rank holds.
    pub fn groups(&self) -> Range<usize> {
        self.groups_of(self.rank)
    }

    /// The first rank has as many as any.
    pub fn groups_of(&self, rank: usize) -> Range<usize> {
        let first = |rank: usize| (rank * self.all_groups).div_ceil(self.ranks);
        if self.is_slab { 0..self.all_groups } else { first(rank)..first(rank + 1) }
    }

    /// The rank that holds a group, unless there are slabs.
    pub fn holder(&self, group: usize) -> usize {
        group * self.ranks / self.all_groups
    }

    /// How many ranks have work.
    pub fn busy(&self) -> usize {
        if self.is_slab { self.ranks } else { self.ranks.min(self.all_groups) }
    }

    /// With slabs, the rank that takes each batch of tasks that are measured together. Else it is empty.
    pub fn owners(&self, layout: &Layout, tasks: &Tasks) -> Vec<usize> {
        let batches = tasks.positions.chunks(MEASURED_TOGETHER).filter(|_| self.is_slab);
        batches.map(|batch| layout.slab(batch[batch.len() / 2] as usize, self.ranks)).collect()
    }
}
