//! The positions of a tile cut into *blocks*, which are coloured so that those of one colour do not interact.
//!
//! The end of one lane's tile meets the start of another's, so along each axis the positions form a *ring*. It is left
//! whole, or cut into an even number of arcs that take two colours in turn. That holds wherever the cuts begin.

use std::ops::Range;

use super::{Axis, Layout};

/// The cells that a block for random sites has at least along an axis that is cut, for one, two, and more axes.
const RANDOM_WIDTHS: [usize; 3] = [256, 16, 8];

/// A position with its patch, or what one coordinate adds to them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub position: u32,
    pub patch: u32,
}

/// The part of a ring that a block has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub start: u32,
    pub width: u32,
}

/// The number of arcs on each axis.
#[derive(Clone, Debug)]
pub(crate) struct Cuts(pub Vec<usize>);

impl Cuts {
    /// One block.
    pub fn none(layout: &Layout) -> Self {
        Self(vec![1; layout.axes.len()])
    }

    /// Blocks so wide that few of their sites lie at an edge.
    pub fn wide(layout: &Layout) -> Self {
        let width = RANDOM_WIDTHS[layout.axes.len().min(RANDOM_WIDTHS.len()) - 1];
        Self(layout.axes.iter().map(|axis| (axis.longest / width.max(axis.gap()) / 2 * 2).max(1)).collect())
    }

    /// Blocks of at most this many positions, as far as the stencil allows.
    pub fn within(layout: &Layout, positions: usize) -> Self {
        let (mut cuts, more) = (Self::none(layout), |arcs: usize| arcs / 2 * 2 + 2);
        while cuts.widths(layout).product::<usize>() * layout.geometry.basis() > positions {
            let has_room = |axis: &usize| layout.axes[*axis].longest / more(cuts.0[*axis]) >= layout.axes[*axis].gap();
            // The first axis runs along the memory, so it stays longer.
            let excess =
                |&axis: &usize| layout.axes[axis].longest.div_ceil(cuts.0[axis]) * if axis == 0 { 1 } else { 2 };
            let Some(axis) = (0..cuts.0.len()).filter(has_room).max_by_key(excess) else { break };
            cuts.0[axis] = more(cuts.0[axis]);
        }
        cuts
    }

    /// The cells of the largest block along each axis.
    pub fn widths(&self, layout: &Layout) -> impl Iterator<Item = usize> {
        layout.axes.iter().zip(&self.0).map(|(axis, &arcs)| axis.longest.div_ceil(arcs))
    }

    /// The arc of a block on each axis.
    fn arcs(&self, block: usize) -> impl Iterator<Item = usize> {
        self.0.iter().scan(block, |rest, &arcs| Some(std::mem::replace(rest, *rest / arcs) % arcs))
    }
}

pub(crate) struct Blocks {
    /// That of the basis, which is never cut, and then that of each axis.
    pub rings: Vec<Vec<Place>>,
    /// By block and then ring.
    pub spans: Vec<Span>,
    /// The positions of all the blocks before each, and then of all.
    pub firsts: Vec<u32>,
    /// The blocks of each colour.
    pub colours: Vec<Range<usize>>,
}

impl Blocks {
    pub fn new(layout: &Layout, cuts: &Cuts) -> Self {
        let colour = |&block: &usize| cuts.arcs(block).fold(0, |colour, arc| 2 * colour + arc % 2);
        let mut all: Vec<usize> = (0..cuts.0.iter().product()).collect();
        all.sort_by_cached_key(colour);
        let mut blocks = Self { rings: rings(layout), spans: Vec::new(), firsts: vec![0], colours: Vec::new() };
        for alike in all.chunk_by(|a, b| colour(a) == colour(b)) {
            blocks.colours.push(blocks.count()..blocks.count() + alike.len());
            alike.iter().for_each(|&block| blocks.push(layout, cuts, block));
        }
        blocks
    }

    fn push(&mut self, layout: &Layout, cuts: &Cuts, block: usize) {
        let span = |((axis, &arcs), arc): ((&Axis, &usize), usize)| {
            let [start, end] = [arc, arc + 1].map(|edge| (axis.longest * edge / arcs) as u32);
            Span { start, width: end - start }
        };
        self.spans.push(Span { start: 0, width: layout.geometry.basis() as u32 });
        self.spans.extend(layout.axes.iter().zip(&cuts.0).zip(cuts.arcs(block)).map(span));
        let size: u32 = self.spans(self.count()).iter().map(|span| span.width).product();
        self.firsts.push(self.firsts[self.count()] + size);
    }

    pub fn count(&self) -> usize {
        self.firsts.len() - 1
    }

    pub fn spans(&self, block: usize) -> &[Span] {
        &self.spans[block * self.rings.len()..][..self.rings.len()]
    }

    /// The share of these blocks in any numbering that goes block by block, with a number for each position.
    pub fn numbers(&self, blocks: Range<usize>) -> Range<usize> {
        self.firsts[blocks.start] as usize..self.firsts[blocks.end] as usize
    }

    pub fn places(&self, block: usize) -> Vec<Place> {
        self.rings.iter().zip(self.spans(block)).fold(vec![Place::default()], |found, (ring, span)| {
            let arc = &ring[span.start as usize..][..span.width as usize];
            arc.iter().flat_map(|&step| found.iter().map(move |place| place.plus(step))).collect()
        })
    }

    /// The place of a block that `number` picks, when all blocks are shifted to the place that `origin` picks.
    ///
    /// Both are random, and have so many digits that no place is more likely than another by 2^-32 of its chance.
    #[inline(always)]
    pub fn pick(&self, block: usize, mut origin: u64, mut number: u64) -> Place {
        let mut place = Place::default();
        for (ring, span) in self.rings.iter().zip(self.spans(block)) {
            let x = span.start as usize + digit(&mut number, span.width as usize) + digit(&mut origin, ring.len());
            place = place.plus(ring[x.min(x.wrapping_sub(ring.len()))]);
        }
        place
    }
}

impl Place {
    fn plus(self, other: Self) -> Self {
        Self { position: self.position + other.position, patch: self.patch + other.patch }
    }
}

/// Takes the first digit in this base off a fraction.
#[inline(always)]
fn digit(fraction: &mut u64, base: usize) -> usize {
    let product = u128::from(*fraction) * base as u128;
    *fraction = product as u64;
    (product >> 64) as usize
}

fn rings(layout: &Layout) -> Vec<Vec<Place>> {
    let place = |position: usize, patch: usize| Place { position: position as u32, patch: patch as u32 };
    let mut stride = layout.geometry.basis();
    let mut rings = vec![(0..stride).map(|basis| place(basis * layout.basis_stride, basis)).collect()];
    for (index, (axis, segments)) in layout.axes.iter().zip(&layout.segments).enumerate() {
        let mut ring = vec![Place::default(); axis.longest];
        for (rank, segment) in segments.iter().enumerate() {
            for x in (segment.first..).step_by(axis.needs.period).take(segment.count) {
                ring[x] = place(layout.offset(index, x), rank * stride);
            }
        }
        rings.push(ring);
        stride *= segments.len();
    }
    rings
}
