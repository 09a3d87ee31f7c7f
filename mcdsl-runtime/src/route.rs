//! The ways through the lattice other than the plain checkerboard: random sites, and several hits on each block.
//!
//! Both go through the blocks of `layout::blocks` colour by colour. The random order is the tiled one with a whole
//! lattice in each lane and a single block.

use std::ops::Range;

use crate::builder::{Builder, RoleOfCopies};
use crate::description::Plan;
use crate::error::{Error, Result};
use crate::layout::{Blocks, Cuts, Layout, Pool, Tasks, Wiring};
use crate::options::Order;
use crate::random::{Draw, Philox, Purpose};

/// The lines of spins in a block that takes several hits. They fit a CPU's first cache and a GPU's shared memory.
pub(crate) const STAGED_LINES: usize = 512;
const MOST_HITS: u32 = 10_000;
/// The parts of a pass at random sites that has several blocks. Each has its own origin and order of colours.
const ROUNDS: usize = 4;
/// The tiles of a line share their sequence of sites, so they keep this many cells: with up to two axes, and with more.
const SHORTEST_TILES: (usize, usize) = (32, 16);

/// The choices for a route. They take little time and memory.
pub(crate) struct Itinerary {
    pub order: Order,
    pub hits: u32,
    pub cuts: Cuts,
}

impl Itinerary {
    /// The plain checkerboard has none.
    pub fn new(builder: &Builder, layout: &Layout, plan: &Plan) -> Option<Self> {
        let cuts = match builder.order {
            Order::Checkerboard if builder.hits == 1 => return None,
            Order::Checkerboard => Cuts::within(layout, STAGED_LINES / plan.spin_planes),
            Order::Random => Cuts::none(layout),
            Order::TiledRandom => Cuts::wide(layout),
        };
        Some(Self { order: builder.order, hits: builder.hits, cuts })
    }

    /// The most memory that its blocks take.
    pub fn bytes(&self, layout: &Layout) -> f64 {
        let (blocks, axes) = (self.cuts.0.iter().product::<usize>(), layout.axes.iter());
        8.0 * (axes.map(|axis| axis.longest).sum::<usize>() + blocks * (layout.axes.len() + 3)) as f64
    }
}

impl Builder {
    pub(crate) fn check_route(&self) -> Result<()> {
        let (order, hits) = (self.order, self.hits);
        if !(1..=MOST_HITS).contains(&hits) {
            return Err(Error::invalid("hits", format!("there must be from 1 to {MOST_HITS}")));
        }
        let setting = match (order, hits) {
            (Order::Checkerboard, 1) => return Ok(()),
            (Order::Checkerboard, _) => "hits",
            (_, 1) => "order",
            _ => {
                return Err(Error::invalid(
                    "hits",
                    format!("they are checkerboard passes, and the order is `{order}`"),
                ));
            }
        };
        if self.role_of_copies == RoleOfCopies::Walkers {
            return Err(Error::invalid(setting, "flat-histogram methods pick their own sites, one at a time"));
        }
        if !self.sweep.passes.iter().any(|(update, _)| update.is_local()) {
            let why = format!("it is for `metropolis`, `heatbath` and `overrelax`, and `{}` has none", self.sweep);
            return Err(Error::invalid(setting, why));
        }
        Ok(())
    }

    /// The fewest cells of a tile along an axis that is cut.
    pub(crate) fn shortest_tile(&self) -> usize {
        match self.order {
            Order::TiledRandom if self.model.dimensions() <= 2 => SHORTEST_TILES.0,
            Order::TiledRandom => SHORTEST_TILES.1,
            _ => 1,
        }
    }
}

/// An itinerary with its tables.
pub(crate) struct Route {
    pub is_random: bool,
    pub hits: u32,
    pub blocks: Blocks,
    /// For each of the updates, if the sites are random.
    pub reads: Vec<Reads>,
}

/// Blocks that do not interact, and what they do before any others go on.
pub(crate) struct Phase {
    pub blocks: Range<usize>,
    pub round: usize,
    /// It picks the shift of the blocks.
    pub origin: u64,
}

impl Route {
    pub fn new(itinerary: &Itinerary, layout: &Layout) -> Self {
        let Itinerary { order, hits, ref cuts } = *itinerary;
        Self { is_random: order.is_random(), hits, blocks: Blocks::new(layout, cuts), reads: Vec::new() }
    }

    pub fn rounds(&self) -> usize {
        if self.is_random && self.blocks.count() > 1 { ROUNDS } else { 1 }
    }

    /// Those of the pass that begins at this step.
    pub fn phases(&self, philox: &Philox, step: u64) -> Vec<Phase> {
        let (draw, mut phases) = (Draw::new(Purpose::Origin, step), Vec::new());
        for round in 0..self.rounds() {
            let number = |stream: usize| wide(philox.block(draw.counter(round as u32, stream as u32, 0)))[0];
            let (origin, mut colours) = (number(0), self.blocks.colours.clone());
            if self.is_random {
                colours.sort_by_cached_key(|blocks| number(blocks.end));
            }
            phases.extend(colours.into_iter().map(|blocks| Phase { blocks, round, origin }));
        }
        phases
    }

    /// The attempts of a block at random sites in one round. An attempt's number selects all its random numbers.
    pub fn attempts(&self, block: usize, round: usize) -> Range<usize> {
        let all = self.blocks.numbers(block..block + 1);
        let edge = |round: usize| all.start + all.len() * round / self.rounds();
        edge(round)..edge(round + 1)
    }

    /// Which of the tasks' colours are those of a block that takes hits.
    pub fn colours(&self, tasks: &Tasks, block: usize) -> Range<usize> {
        let before = |task: usize| tasks.colours.partition_point(|colour| colour.start < task);
        let own = self.blocks.numbers(block..block + 1);
        before(own.start)..before(own.end)
    }
}

/// Four random words as two numbers.
pub(crate) fn wide([a, b, c, d]: [u32; 4]) -> [u64; 2] {
    [u64::from(b) << 32 | u64::from(a), u64::from(d) << 32 | u64::from(c)]
}

/// For each patch, the positions whose spins an update reads, counted from its own. That is among them.
pub(crate) struct Reads {
    pub each: usize,
    pub offsets: Vec<i32>,
}

impl Reads {
    pub fn new(layout: &Layout, plan: &Plan, wiring: &Wiring, pool: &Pool) -> Self {
        let of_patch = |patch: usize| {
            let (inputs, mut offsets) = (wiring.program.sites[patch % layout.geometry.basis()].inputs, vec![0]);
            for (input, wire) in
                inputs.iter().zip(wiring.wires(patch)).filter(|(input, _)| input.plane < plan.spin_planes)
            {
                // The first part of the pool stands for a line that is read as it lies.
                let parts = &pool.parts[wire.parts as usize..];
                let last = parts.iter().position(|part| part.is_last || wire.parts == 0).unwrap_or(0);
                let first = wire.offset - (input.plane * layout.plane) as i32;
                offsets.extend(parts[..=last].iter().map(|part| first + part.offset));
            }
            offsets.sort_unstable();
            offsets.dedup();
            offsets
        };
        let all: Vec<Vec<i32>> = (0..wiring.patches.len()).map(of_patch).collect();
        let each = all.iter().map(Vec::len).max().unwrap_or(1);
        let padded = all.into_iter().flat_map(|offsets| offsets.into_iter().chain(std::iter::repeat(0)).take(each));
        Self { each, offsets: padded.collect() }
    }

    #[inline(always)]
    pub fn of(&self, patch: u32) -> &[i32] {
        &self.offsets[patch as usize * self.each..][..self.each]
    }
}
