//! Swendsen-Wang and Houdayer's move. Kernels decide the links of all lanes at once, then each lane's tile is labelled by
//! itself, then the tiles are merged. The threads share each of these stages.

mod entries;
mod forest;
mod marks;

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::accept::{Moves, Verdicts};
use super::batch::{Batches, Output, Scratch};
use super::philox::Block;
use super::simd::Words;
use super::walk::accepted_lanes;
use super::worker::{self, Work};
use super::{Group, share};
use crate::clusters::{COINS, Clusters};
use crate::description::Packing;
use crate::layout::GHOST;
use crate::line::Line;
use crate::random::{Draw, Purpose};
use crate::schedule::Schedule;
use entries::Entries;
use forest::{Bits, Forest, Tile};
use marks::Marks;

/// Sites that are worth handing to another thread.
const LEAST_SITES: usize = 1 << 13;

/// What the CPU keeps for one cluster update.
pub(super) struct Labeller {
    entries: Entries,
    /// As many as groups have been at work at once.
    spare: Mutex<Vec<Workspace>>,
}

struct Workspace {
    links: Marks,
    flips: Marks,
    parents: Vec<AtomicU32>,
    coins: Vec<Block>,
}

/// In the order in which they run, each with what its range counts.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// Tasks, in one visit.
    Link(usize),
    /// Blocks.
    ToStrings,
    /// Lanes, and so for the next two.
    Label,
    Merge,
    Toss,
    /// Blocks.
    ToEntries,
    /// Tasks.
    Reflect,
}

/// One pass over one group.
pub(super) struct Round<'a> {
    group: &'a Group<'a>,
    clusters: &'a Clusters,
    entries: &'a Entries,
    workspace: &'a Workspace,
    /// Among the passes of a sweep.
    pass: usize,
    mirror: Vec<u64>,
    /// Whether each slot has a copy.
    occupied: Vec<bool>,
}

/// A thread's working memory.
#[derive(Default)]
pub(super) struct Strings {
    words: Vec<u64>,
    bytes: Vec<u8>,
}

impl Labeller {
    pub fn new(schedule: &Schedule, clusters: &Clusters) -> Self {
        Self { entries: Entries::new(schedule, clusters), spare: Mutex::default() }
    }

    pub fn run(&self, group: &Group, clusters: &Clusters, pass: usize, step: u64) {
        let (layout, entries, lanes) = (&group.schedule.layout, &self.entries, group.schedule.layout.packing.lanes());
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut workspace = spare.unwrap_or_else(|| Workspace {
            links: Marks::new(entries.blocks(), lanes),
            flips: Marks::new(entries.words, lanes),
            parents: bytemuck::zeroed_vec(layout.nodes()),
            coins: bytemuck::zeroed_vec(layout.nodes().div_ceil(COINS).next_multiple_of(2)),
        });
        group.streams(Draw::new(Purpose::Coin, step)).fill(0, 1, &mut workspace.coins);
        workspace.coins[0][0].0[0] &= !(1 << GHOST);
        let mirror =
            clusters.mirror(&group.schedule.philox, step).into_iter().map(|x| layout.packing.encode(x)).collect();
        let slots = group.number * layout.per_line..(group.number + 1) * layout.per_line;
        let occupied = slots.map(|slot| layout.copies.occupant(slot).1.is_some()).collect();
        let round = Round { group, clusters, entries, workspace: &workspace, pass, mirror, occupied };

        for (visit, ranges) in entries.tasks.iter().enumerate() {
            ranges
                .iter()
                .for_each(|tasks| round.spread(Stage::Link(visit), step + visit as u64, tasks.clone(), lanes / 8));
        }
        round.spread(Stage::ToStrings, step, 0..entries.blocks(), 4 * lanes);
        for stage in [Stage::Label, Stage::Merge, Stage::Toss] {
            round.spread(stage, step, 0..lanes, clusters.links.sites);
        }
        round.spread(Stage::ToEntries, step, 0..entries.words, 4 * lanes);
        round.spread(Stage::Reflect, step, 0..group.schedule.tasks.count(), 8);
        self.spare.lock().unwrap_or_else(PoisonError::into_inner).push(workspace);
    }
}

impl Round<'_> {
    /// Runs a stage to its end. Each item costs about as much as labelling `sites`.
    fn spread(&self, stage: Stage, step: u64, items: Range<usize>, sites: usize) {
        let length = items.len().div_ceil(16 * self.group.threads).max(LEAST_SITES.div_ceil(sites));
        if self.group.threads == 1 || items.len() < 2 * length {
            return worker::run(self.group, Work::Clusters(self, stage), step, items);
        }
        let shares = (0..items.len().div_ceil(length)).into_par_iter().with_max_len(1);
        shares
            .for_each(|index| worker::run(self.group, Work::Clusters(self, stage), step, share(&items, length, index)));
    }

    #[inline(always)]
    pub fn work<W: Words>(
        &self,
        (stage, step, items): (Stage, u64, Range<usize>),
        scratch: &mut Scratch,
        verdicts: &mut Verdicts,
        strings: &mut Strings,
    ) {
        scratch.mirror.clone_from(&self.mirror);
        match stage {
            Stage::Link(visit) => self.link::<W>(visit, step, items, scratch, verdicts),
            Stage::Reflect => self.reflect::<W>(step, items, scratch),
            Stage::ToStrings | Stage::ToEntries => {
                let to_strings = matches!(stage, Stage::ToStrings);
                for block in items {
                    if to_strings { &self.workspace.links } else { &self.workspace.flips }.transpose(block, to_strings);
                }
            }
            Stage::Label | Stage::Merge | Stage::Toss => {
                for lane in items {
                    match stage {
                        _ if !self.occupied[lane & (self.occupied.len() - 1)] => (),
                        Stage::Label => self.label(lane, &mut strings.words),
                        Stage::Merge => self.merge(lane, &mut strings.words),
                        _ => self.toss(lane, strings),
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn link<W: Words>(
        &self,
        visit: usize,
        step: u64,
        tasks: Range<usize>,
        scratch: &mut Scratch,
        verdicts: &mut Verdicts,
    ) {
        let (group, schedule, entries) = (self.group, self.group.schedule, &self.entries.of_tasks[visit]);
        let (streams, draw) = (&group.streams(Draw::new(Purpose::Accept, step)), Draw::new(Purpose::Move, step));
        let mut batches = Batches::new(group, &self.clusters.wiring, draw, Output::Rows, tasks).in_visit(visit);
        while let Some(batch) = &batches.next::<W>(scratch) {
            let held: &[Line] = if self.clusters.has_thresholds {
                let (acceptance, rows) = (&group.pattern.acceptances[self.pass][batch.variant], &scratch.rows);
                Moves { group, streams, acceptance, batch, rows, vector: PhantomData::<W> }.decide(verdicts)
            } else {
                &scratch.rows[0]
            };
            for (&(entry, active), held) in entries[batch.tasks.clone()].iter().zip(held) {
                let (held, mut bits) =
                    (W::load(held, 0).and(W::load(&schedule.pool.lines[active as usize], 0)), Line::EMPTY);
                match schedule.layout.packing {
                    Packing::Bits(_) => held.store(&mut bits, 0),
                    Packing::Single => bits.0[0] = held.nonzero(),
                    Packing::Double => bits.0[0] = pairs_to_bits(held.nonzero()),
                }
                self.workspace.links.set_entry(entry as usize, &bits);
            }
        }
    }

    fn first_node(&self, lane: usize) -> u32 {
        ((lane + 1) * self.clusters.links.span) as u32
    }

    #[inline(always)]
    fn read<'v>(&self, lane: usize, blocks: Range<usize>, words: &'v mut Vec<u64>) -> &'v mut [u64] {
        words.resize(blocks.len(), 0);
        self.workspace.links.read_string(lane, blocks.start, words);
        words
    }

    #[inline(always)]
    fn label(&self, lane: usize, words: &mut Vec<u64>) {
        let (Entries { words: each, distances, .. }, first) = (self.entries, self.first_node(lane));
        let nodes = &self.workspace.parents[first as usize..][..64 * each];
        // SAFETY: an atomic has the layout of its number, and during this stage only this call uses the lane's nodes.
        let parents = unsafe { std::slice::from_raw_parts_mut(nodes.as_ptr().cast_mut().cast::<u32>(), nodes.len()) };
        Tile { parents, first }.label(self.read(lane, 0..each * distances.len(), words), distances);
    }

    #[inline(always)]
    fn merge(&self, lane: usize, words: &mut Vec<u64>) {
        let (entries, first, forest) = (self.entries, self.first_node(lane), Forest(&self.workspace.parents));
        let words = self.read(lane, entries.words * entries.distances.len()..entries.blocks(), words);
        let (ghosts, edges) = words.split_at(if entries.has_ghost { entries.words } else { 0 });
        for (word, &held) in ghosts.iter().enumerate() {
            for bit in Bits(held) {
                forest.unite(GHOST, first + (64 * word + bit) as u32);
            }
        }
        // The first parents are mostly out of the cache, and in a loop of their own many are fetched at once.
        let mut pairs = [(0, 0); 64];
        for (&held, edges) in edges.iter().zip(entries.edges.chunks(64)) {
            for (pair, bit) in pairs.iter_mut().zip(Bits(held)) {
                let (node, shift) = (first + edges[bit].0, self.clusters.links.shifts[edges[bit].1 as usize + lane]);
                *pair = (forest.parent(node), forest.parent(node.wrapping_add(shift)));
            }
            for &(a, b) in &pairs[..held.count_ones() as usize] {
                forest.unite(a, b);
            }
        }
    }

    #[inline(always)]
    fn toss(&self, lane: usize, Strings { words, bytes }: &mut Strings) {
        let (links, coins) = (&self.clusters.links, bytemuck::cast_slice::<Block, u32>(&self.workspace.coins));
        // The second replica of a pair takes the coins of the first. The ghost is in both.
        let back = ((lane & self.clusters.partner) * links.span) as u32;
        let runs = self.read(lane, 0..self.entries.words, words);
        let first = self.first_node(lane);
        let coins = |node: u32| coins[node.saturating_sub(back) as usize / 32];
        Forest(&self.workspace.parents).toss(first..first + links.sites as u32, runs, bytes, coins);
        self.workspace.flips.write_string(lane, runs);
    }

    #[inline(always)]
    fn reflect<W: Words>(&self, step: u64, tasks: Range<usize>, scratch: &mut Scratch) {
        let Group { schedule, state, .. } = self.group;
        let (layout, positions) = (&schedule.layout, &schedule.tasks.positions);
        let flips = |position: u32| self.workspace.flips.entry(self.clusters.links.locals[position as usize] as usize);
        // SAFETY: see `State`. The line is at a task's own position, and the reflection reads no other.
        let spin = |position: u32, plane: usize| unsafe { &mut *state.line(position as usize + plane * layout.plane) };
        let Some(wiring) = &self.clusters.reflection else {
            for &position in &positions[tasks] {
                W::load(spin(position, 0), 0).xor(W::load(&flips(position), 0)).store(spin(position, 0), 0);
            }
            return;
        };
        let mut batches = Batches::new(self.group, wiring, Draw::new(Purpose::Move, step), Output::Rows, tasks);
        while let Some(batch) = batches.next::<W>(scratch) {
            for (column, &position) in positions[batch.tasks].iter().enumerate() {
                let chosen = accepted_lanes::<W>(flips(position).0[0].into(), layout.packing.lane_bits());
                for (plane, row) in scratch.rows[..batch.rows].iter().enumerate() {
                    let line = spin(position, plane);
                    chosen.select(W::load(&row[column], 0), W::load(line, 0)).store(line, 0);
                }
            }
        }
    }
}

/// A bit for each of eight pairs of bits, which is set if either of the pair is.
#[inline(always)]
fn pairs_to_bits(pairs: u32) -> u32 {
    let bits = (pairs | pairs >> 1) & 0x5555;
    let bits = (bits | bits >> 1) & 0x3333;
    let bits = (bits | bits >> 2) & 0x0f0f;
    (bits | bits >> 4) & 0xff
}
