//! The order in which a pass visits the positions. A task's place in it selects its random numbers.

use std::ops::Range;

use super::{Colouring, Layout};

/// Patches take turns after this many lines of a sublattice, so that neighbours are still in the cache.
const BLOCK: usize = 1024;

pub(crate) struct Tasks {
    pub positions: Vec<u32>,
    pub runs: Vec<Run>,
    /// The tasks of each colour.
    pub colours: Vec<Range<usize>>,
}

/// Consecutive tasks of one patch.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub patch: u32,
    pub end: u32,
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
