//! The order in which a pass visits the positions. A task's place in it selects its random numbers.

use std::ops::Range;

use super::{Blocks, Colouring, Layout, Place};

/// Patches take turns after this many lines of a sublattice, so that neighbours are still in the cache.
const BLOCK: usize = 1024;
/// Tasks whose measurements are added up together. It is fixed, so that threads and ranks do not change the rounding.
pub(crate) const MEASURED_TOGETHER: usize = 1024;

pub(crate) struct Tasks {
    pub positions: Vec<u32>,
    pub runs: Vec<Run>,
    /// The tasks of each colour, or of each colour of each block if they go by blocks.
    pub colours: Vec<Range<usize>>,
}

/// Consecutive tasks of one patch.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub patch: u32,
    pub end: u32,
}

impl Layout {
    /// The most slabs that it can be cut into.
    pub fn most_slabs(&self) -> usize {
        self.sublattice / BLOCK
    }

    /// Which of `count` slabs a position lies in. They cut every tile across its last axis.
    pub fn slab(&self, position: usize, count: usize) -> usize {
        let middle = position % self.sublattice / BLOCK * BLOCK + BLOCK / 2;
        (middle * count / self.sublattice).min(count - 1)
    }
}

impl Tasks {
    pub fn new(layout: &Layout, colouring: &Colouring) -> Self {
        let (mut unsorted, mut pieces) = (Vec::with_capacity(layout.plane), Vec::new());
        for patch in 0..layout.patches() {
            let block = |(position, _): &(usize, usize)| position % layout.sublattice / BLOCK;
            for piece in layout.positions(patch).chunk_by(|a, b| block(a) == block(b)) {
                pieces.push((colouring.patches[patch], block(&piece[0]), patch, unsorted.len(), piece.len()));
                unsorted.extend(piece.iter().map(|&(position, _)| position as u32));
            }
        }
        pieces.sort_unstable();
        let mut tasks = Self { positions: Vec::with_capacity(unsorted.len()), runs: Vec::new(), colours: Vec::new() };
        for colour in pieces.chunk_by(|a, b| a.0 == b.0) {
            let start = tasks.positions.len();
            for &(_, _, patch, first, count) in colour {
                tasks.positions.extend_from_slice(&unsorted[first..first + count]);
                tasks.runs.push(Run { patch: patch as u32, end: tasks.positions.len() as u32 });
            }
            tasks.colours.push(start..tasks.positions.len());
        }
        tasks
    }

    /// Block by block, and within each colour by colour.
    pub fn by_blocks(blocks: &Blocks, colouring: &Colouring) -> Self {
        let positions = Vec::with_capacity(blocks.numbers(0..blocks.count()).len());
        let mut tasks = Self { positions, runs: Vec::new(), colours: Vec::new() };
        let colour = |place: &Place| colouring.patches[place.patch as usize];
        for mut places in (0..blocks.count()).map(|block| blocks.places(block)) {
            places.sort_unstable_by_key(|place| (colour(place), place.patch, place.position));
            for alike in places.chunk_by(|a, b| colour(a) == colour(b)) {
                tasks.colours.push(tasks.count()..tasks.count() + alike.len());
                for run in alike.chunk_by(|a, b| a.patch == b.patch) {
                    tasks.positions.extend(run.iter().map(|place| place.position));
                    tasks.runs.push(Run { patch: run[0].patch, end: tasks.count() as u32 });
                }
            }
        }
        tasks
    }

    pub fn count(&self) -> usize {
        self.positions.len()
    }

    pub fn run_of(&self, task: usize) -> usize {
        self.runs.partition_point(|run| run.end as usize <= task)
    }

    /// The tasks in `range` by patch.
    pub fn pieces(&self, range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs[self.run_of(range.start)..].iter().scan(range.start, move |start, run| {
            let end = range.end.min(run.end as usize);
            (*start < end).then(|| (run.patch as usize, std::mem::replace(start, end)..end))
        })
    }
}
