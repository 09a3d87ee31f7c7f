//! A schedule as arrays of words, with the constants that tell the device code where everything is.

use std::ops::Range;

use crate::description::Packing;
use crate::layout::{Complication, Wiring};
use crate::line::WORDS;
use crate::schedule::{Kind, Observer, Schedule};

/// The most threads in a block, which lets each have all 255 registers.
const BLOCK: usize = 256;
const WARP: usize = 32;
/// With up to this many tasks in a colour, one block is done before a launch would be.
const RESIDENT_TASKS: usize = 256;
/// With this many groups the blocks fill a GPU anyway, so larger groups stay resident too.
const MANY_GROUPS: (usize, usize) = (256, 2048);
/// Teams that keep a large GPU busy.
const BUSY_TEAMS: usize = 1 << 13;
/// The most tasks that a team takes at once, to update and to measure.
const LONGEST_CHUNKS: (usize, usize) = (16, 63);
/// Registers that the counts of a measuring kernel may take.
const COUNT_REGISTERS: usize = 96;

pub(super) type Constants = Vec<(&'static str, usize)>;

/// Words in sections that are aligned for any access.
#[derive(Default)]
pub(super) struct Words(pub Vec<u32>);

impl Words {
    pub fn section(&mut self, words: impl IntoIterator<Item = u32>) -> usize {
        self.0.resize(self.0.len().next_multiple_of(WORDS), 0);
        let start = self.0.len();
        self.0.extend(words);
        start
    }

    pub fn rows<const N: usize>(&mut self, rows: impl IntoIterator<Item = [usize; N]>) -> usize {
        self.section(rows.into_iter().flatten().map(|word| word as u32))
    }

    pub fn wiring(&mut self, wiring: &Wiring) -> Constants {
        let patches = wiring.patches.iter().map(|patch| {
            [patch.kernel, usize::from(patch.complication == Complication::Plain), patch.active as usize, patch.variant]
        });
        let patches = self.rows(patches);
        let (wires_each, masks_each) = (wiring.wires_each.next_multiple_of(4), wiring.masks_each.next_multiple_of(4));
        let mut by_patch = |each: usize, entry: &dyn Fn(usize, usize) -> Option<u32>| {
            let row = |patch: usize| (0..each).map(move |slot| entry(patch, slot).unwrap_or(0));
            self.section((0..wiring.patches.len()).flat_map(row))
        };
        let wire = |patch: usize, slot: usize| wiring.wires(patch).get(slot);
        vec![
            ("PATCHES", patches),
            ("OFFSETS", by_patch(wires_each, &|patch, slot| Some(wire(patch, slot)?.offset.cast_unsigned()))),
            ("FIRST_PARTS", by_patch(wires_each, &|patch, slot| Some(wire(patch, slot)?.parts))),
            ("WIRES_EACH", wires_each),
            ("MASKS", by_patch(masks_each, &|patch, slot| wiring.masks(patch).get(slot).copied())),
            ("MASKS_EACH", masks_each),
        ]
    }
}

/// All that does not change during a run.
pub(super) struct Tables {
    pub words: Words,
    pub is_resident: bool,
    /// Threads that work on one line.
    pub team: usize,
    /// Threads in a block.
    pub block: usize,
    /// The chunks of each colour, and the number that each observer has.
    pub colours: Vec<Range<usize>>,
    pub observer_chunks: Vec<usize>,
    /// For one group.
    pub partial_sums: usize,
    pub constants: Constants,
    pub passes: Vec<Constants>,
    /// For each cluster pass, and for the reflection that they share.
    pub cluster_passes: Vec<Constants>,
    pub reflection: Constants,
    pub observers: Vec<Constants>,
    pub proposer: Option<Constants>,
}

impl Tables {
    pub fn new(schedule: &Schedule) -> Self {
        let (layout, tasks, pool, mut words) = (&schedule.layout, &schedule.tasks, &schedule.pool, Words::default());
        let team = if matches!(layout.packing, Packing::Double | Packing::Bits(64)) { WORDS / 2 } else { WORDS };
        let widest = tasks.colours.iter().map(Range::len).max().unwrap_or(0);
        let is_resident = widest <= if layout.groups >= MANY_GROUPS.0 { MANY_GROUPS.1 } else { RESIDENT_TASKS };
        // The stages of a cluster update and the phases of a route are launches of their own.
        let is_resident = is_resident && schedule.clusters.is_empty() && schedule.route.is_none();
        let is_resident = is_resident && !schedule.share.is_slab;
        let teams = if is_resident { BLOCK / team } else { BUSY_TEAMS }.min(BUSY_TEAMS.div_ceil(layout.groups));
        let teams = teams.max(WARP / team);

        // One block of threads takes a colour of a block of the lattice, whose spins fill most of its shared memory.
        let (sharers, longest) =
            if schedule.route.is_some() { (BLOCK / team, team / 2) } else { (teams, LONGEST_CHUNKS.0) };
        let (mut chunks, mut colours, length) = (Vec::new(), Vec::new(), (widest / sharers).clamp(1, longest));
        for colour in &tasks.colours {
            let start = chunks.len();
            for (patch, tasks) in schedule.own_tasks(colour.clone()).into_iter().flat_map(|own| tasks.pieces(own)) {
                chunks.extend(cut(tasks, length).map(|tasks| [tasks.start, tasks.end, patch, 0]));
            }
            // The teams of a warp should take the same branch, and the slow one should begin early.
            let is_plain = |patch: usize| {
                schedule.updates.first().is_some_and(|first| first.patches[patch].complication == Complication::Plain)
            };
            chunks[start..].sort_by_key(|&[_, _, patch, _]| is_plain(patch));
            colours.push(start..chunks.len());
        }
        let most_chunks = colours.iter().map(Range::len).max().unwrap_or(1);
        let block = if is_resident { (most_chunks * team).next_multiple_of(WARP).min(BLOCK) } else { BLOCK };
        let parts = pool.parts.iter().flat_map(|part| {
            [part.offset.cast_unsigned(), part.words, part.mask, part.rotation | u32::from(part.is_last) << 5]
        });
        let mut constants = vec![
            ("POOL", words.section(pool.lines.iter().flat_map(|line| line.0))),
            ("PARTS", words.section(parts)),
            ("RUNS", words.section(tasks.runs.iter().flat_map(|run| [run.patch, run.end]))),
            ("UPDATE_CHUNKS", words.rows(chunks)),
            ("COLOUR_CHUNKS", words.rows(colours.iter().map(|chunks| [chunks.start, chunks.end]))),
            ("COLOURS", colours.len()),
            ("CHUNK", length.next_power_of_two()),
            ("BLOCK", block),
        ];
        constants.extend(schedule.route.iter().flat_map(|route| words.route(schedule, route)));
        let proposer = schedule.proposer.as_ref().map(|proposer| {
            let own = [("TASK_PATCHES", words.section(proposer.patches.iter().copied())), ("DIGITS", proposer.digits)];
            [&words.wiring(&proposer.wiring)[..], &own].concat()
        });
        let mut tables = Self {
            words,
            is_resident,
            team,
            block,
            colours,
            observer_chunks: Vec::new(),
            partial_sums: 0,
            constants,
            passes: Vec::new(),
            cluster_passes: Vec::new(),
            reflection: Vec::new(),
            observers: Vec::new(),
            proposer,
        };
        tables.add_passes(schedule);
        schedule.observers.iter().for_each(|observer| tables.add_observer(schedule, observer, tasks.count() / teams));
        let positions = tables.words.section(tasks.positions.iter().copied());
        tables.constants.extend([("POSITIONS", positions), ("PARTIAL_SUMS", tables.partial_sums)]);
        tables
    }

    fn add_passes(&mut self, schedule: &Schedule) {
        let mut wirings: Vec<Constants> = schedule.updates.iter().map(|wiring| self.words.wiring(wiring)).collect();
        for (constants, reads) in wirings.iter_mut().zip(schedule.route.iter().flat_map(|route| &route.reads)) {
            constants.extend(self.words.reads(reads));
        }
        let (clusters, mut variants) = (self.add_clusters(schedule), 0);
        for pass in &schedule.passes {
            let own = [("REPEATS", pass.repeats as usize), ("FIRST_VARIANT", variants)];
            match pass.kind {
                Kind::Local(index) => self.passes.push([&wirings[index][..], &own].concat()),
                Kind::Clusters(index) => self.cluster_passes.push([&clusters[index][..], &own].concat()),
                Kind::Serial => {}
            }
            variants += schedule.with_thresholds(pass).map_or(0, |wiring| wiring.variants.len());
        }
    }

    fn add_observer(&mut self, schedule: &Schedule, observer: &Observer, share: usize) {
        let (layout, tasks) = (&schedule.layout, &schedule.tasks);
        let rows_each = observer.rows.iter().map(Vec::len).max().unwrap_or(0);
        let registers =
            if layout.packing.is_packed() && layout.per_line > 1 { rows_each * WORDS / self.team } else { 0 };
        let length = share.clamp(1, LONGEST_CHUNKS.1).min((1 << (COUNT_REGISTERS / registers.max(1)).clamp(1, 8)) - 1);
        let kernel = |(patch, _): &(usize, Range<usize>)| observer.wiring.patches[*patch].kernel;
        let pieces = schedule.own_tasks(0..tasks.count()).into_iter().flat_map(|own| tasks.pieces(own));
        let (pieces, mut chunks) = (pieces.collect::<Vec<_>>(), Vec::new());
        for alike in pieces.chunk_by(|a, b| kernel(a) == kernel(b) && a.1.end == b.1.start) {
            let all = cut(alike[0].1.start..alike[alike.len() - 1].1.end, length);
            chunks.extend(all.map(|these| [these.start, these.end, tasks.run_of(these.start), kernel(&alike[0])]));
        }
        let targets = observer.rows.iter().flat_map(|rows| {
            (0..rows_each).map(|row| rows.get(row).map_or([0; 2], |&(accumulator, place)| [accumulator, 1 << place]))
        });
        let (count, sums) = (chunks.len(), observer.accumulators.len() * layout.per_line);
        let mut constants = self.words.wiring(&observer.wiring);
        constants.extend([
            ("INDEX", self.observers.len()),
            ("CHUNKS", self.words.rows(chunks)),
            ("CHUNK_COUNT", count),
            ("DIGITS", length.ilog2() as usize + 1),
            ("TARGETS", self.words.rows(targets)),
            ("ROWS_EACH", rows_each),
            ("SUMS", sums),
            ("FIRST_PARTIAL_SUM", self.partial_sums),
        ]);
        self.observers.push(constants);
        self.observer_chunks.push(count);
        self.partial_sums += if layout.packing.is_packed() { 0 } else { sums * count };
    }
}

/// The fewest pieces of at most this length, all nearly as long, so that the teams of a warp end together.
fn cut(tasks: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    let pieces = tasks.len().div_ceil(length);
    let edge = move |piece: usize| tasks.start + tasks.len() * piece / pieces;
    (0..pieces).map(move |piece| edge(piece)..edge(piece + 1))
}
