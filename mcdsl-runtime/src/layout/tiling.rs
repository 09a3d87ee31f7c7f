//! The choice of how to fill the lanes with tiles and copies. It looks at the run alone, never at the hardware.

use super::axis::{Axis, Needs};
use super::copies::Copies;
use crate::description::Packing;

/// The cost of a line whose samples share acceptance numbers, where that of any other is 1.
const SHARED_COST: f64 = 0.35;
/// What starting a sweep over a group costs, in lines.
const GROUP_COST: f64 = 4.0;
/// Lines beyond which a group is taken to leave the cache, and what each doubling then adds to the cost.
const CACHE: (f64, f64) = (4096.0, 0.03);

pub(super) struct Problem<'a> {
    pub size: &'a [usize],
    pub needs: &'a [Needs],
    pub packing: Packing,
    pub basis: usize,
    pub planes: usize,
}

impl Problem<'_> {
    /// The cheapest tiles. Acceptance numbers stay shared only where that pays for the padding that it needs.
    pub fn solve(&self, copies: Copies) -> (Copies, Vec<Axis>) {
        let choices = [false, copies.shared].map(|shared| Copies { shared, ..copies });
        let solutions = choices.map(|copies| (copies, self.extend(&copies, &mut Vec::new())));
        let [alone, shared] = solutions;
        let (copies, (_, axes)) = if shared.1.0 < alone.1.0 { shared } else { alone };
        (copies, axes)
    }

    /// The best way to cut the axes that follow `axes`, with its cost.
    fn extend(&self, copies: &Copies, axes: &mut Vec<Axis>) -> (f64, Vec<Axis>) {
        let per_line = self.packing.lanes() / axes.iter().map(|axis| axis.tiles).product::<usize>();
        let Some((&length, &needs)) = self.size.iter().zip(self.needs).nth(axes.len()) else {
            return (self.cost(copies, axes, per_line), axes.clone());
        };
        let room = if copies.whole { 1 } else { length / needs.period.max(copies.shortest_tile) };
        let most = (per_line / copies.least_per_line()).min(room).max(1);
        let mut best = (f64::INFINITY, Vec::new());
        for tiles in (0..=most.ilog2()).map(|bits| 1 << bits) {
            axes.push(Axis::new(length, tiles, needs));
            let found = self.extend(copies, axes);
            axes.pop();
            if found.0 < best.0 {
                best = found;
            }
        }
        best
    }

    fn cost(&self, copies: &Copies, axes: &[Axis], per_line: usize) -> f64 {
        let positions = axes.iter().map(|axis| axis.longest as f64).product::<f64>() * self.basis as f64;
        let cut = axes.iter().filter(|axis| axis.tiles > 1);
        let edges: f64 = cut.map(|axis| (2.0 * axis.needs.reach as f64 / axis.longest as f64).min(1.0)).sum();
        let gather = if self.packing.is_packed() { 0.15 } else { 0.25 };
        // Whole doublings, because `log2` may round differently on another platform.
        let doublings = ((positions * self.planes as f64 / CACHE.0) as u64).max(1).ilog2();
        let line = if copies.shared { SHARED_COST } else { 1.0 } + gather * edges + CACHE.1 * f64::from(doublings);
        copies.slots().div_ceil(per_line) as f64 * (positions * line + GROUP_COST)
    }
}
