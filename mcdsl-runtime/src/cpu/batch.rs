//! Runs a program over some tasks, a few at a time, so that what its stages hand on stays in the first cache.

use std::ops::Range;

use bytemuck::Zeroable;

use super::kernel::Call;
use super::philox::{Block, Streams};
use super::simd::Words;
use super::{Group, Slots};
use crate::layout::{Complication, Place, Pool, Wire, Wiring};
use crate::line::Line;
use crate::random::Draw;

/// Tasks in a batch.
pub(super) const BATCH: usize = 32;
/// One line more keeps the rows out of each other's cache sets.
pub(super) const ROW: usize = BATCH + 1;

/// One output of a kernel, for each task of a batch.
pub(super) type Row = [Line; ROW];

/// A thread's working memory.
#[derive(Default)]
pub(super) struct Scratch {
    gathered: Vec<Line>,
    pub randoms: Vec<Block>,
    /// Those of the last batch, and perhaps more.
    pub rows: Vec<Row>,
    /// That of the cluster update which is under way, as the bits of real lanes.
    pub mirror: Vec<u64>,
}

/// Tasks of one variant.
pub(super) struct Batch {
    pub tasks: Range<usize>,
    pub kernel: usize,
    pub variant: usize,
    /// How many the kernel writes.
    pub rows: usize,
}

/// Where a kernel's rows go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    /// To the planes of the spin.
    Spins,
    Rows,
    /// To the rows, with zero in lanes that hold no spin.
    Counts,
}

pub(super) struct Batches<'a> {
    group: &'a Group<'a>,
    wiring: &'a Wiring,
    streams: Streams<'a>,
    output: Output,
    rest: Range<usize>,
    /// The run that holds the first of the rest.
    run: usize,
    /// Where the patches of the layout begin among those of the wiring.
    first_patch: usize,
}

impl<'a> Batches<'a> {
    pub fn new(group: &'a Group, wiring: &'a Wiring, draw: Draw, output: Output, tasks: Range<usize>) -> Self {
        let streams = group.streams(draw);
        let run = group.schedule.tasks.run_of(tasks.start);
        Self { group, wiring, streams, output, rest: tasks, run, first_patch: 0 }
    }

    /// For a program that visits each site several times.
    pub fn in_visit(self, visit: usize) -> Self {
        Self { first_patch: visit * self.group.schedule.layout.patches(), ..self }
    }

    /// Runs the kernel on the next batch.
    #[inline(always)]
    pub fn next<W: Words>(&mut self, scratch: &mut Scratch) -> Option<Batch> {
        let (schedule, wiring) = (self.group.schedule, self.wiring);
        let (runs, pool, first) = (&schedule.tasks.runs, &schedule.pool, self.rest.start);
        let limit = self.rest.end.min((first + 1).next_multiple_of(BATCH));
        if first >= limit {
            return None;
        }
        let head = wiring.patches[self.first_patch + runs[self.run].patch as usize];
        let slots = wiring.program.kernels[head.kernel].code.slots;
        scratch.reserve(slots);
        // The random words of a pass are numbered by task and then slot. These are counted in blocks.
        let (first_drawn, mut drawn) = (first * slots.drawn() / 4, 0);
        while self.rest.start < limit {
            let (index, end) = (self.first_patch + runs[self.run].patch as usize, runs[self.run].end as usize);
            let (patch, tasks) = (&wiring.patches[index], self.rest.start..end.min(limit));
            if patch.variant != head.variant {
                break;
            }
            let wanted = (tasks.end * slots.drawn()).div_ceil(4) - first_drawn;
            if drawn < wanted {
                let blocks = &mut scratch.randoms[drawn..wanted.next_multiple_of(2)];
                self.streams.fill(first_drawn + drawn, slots.drawn().div_ceil(4), blocks);
                drawn += blocks.len();
            }
            if patch.complication != Complication::Plain {
                self.gather::<W>(
                    &schedule.tasks.positions[tasks.clone()],
                    &wiring.wires(index)[..slots.inputs],
                    pool,
                    &mut scratch.gathered,
                );
            }
            let (first_random, columns) =
                (tasks.start * slots.drawn() - 4 * first_drawn, tasks.start - first..tasks.end - first);
            scratch.call(self.group, wiring, index, tasks.clone(), first_random, self.output, columns.start);
            if self.output == Output::Counts && patch.active != Pool::FULL {
                let active = W::load(&pool.lines[patch.active as usize], 0);
                for row in &mut scratch.rows[..slots.rows] {
                    for line in &mut row[columns.clone()] {
                        W::load(line, 0).and(active).store(line, 0);
                    }
                }
            }
            self.rest.start = tasks.end;
            self.run += usize::from(tasks.end == end);
        }
        Some(Batch { tasks: first..self.rest.start, kernel: head.kernel, variant: head.variant, rows: slots.rows })
    }

    /// Runs the kernel at places of one variant in turn, with the random words of the tasks from `first` on.
    #[inline(always)]
    pub fn at<W: Words>(&self, scratch: &mut Scratch, first: usize, places: &[Place]) -> Batch {
        let (wiring, tasks) = (self.wiring, first..first + places.len());
        let head = wiring.patches[places[0].patch as usize];
        let slots = wiring.program.kernels[head.kernel].code.slots;
        scratch.reserve(slots);
        let (first_drawn, end) = (first * slots.drawn() / 4, (tasks.end * slots.drawn()).div_ceil(4));
        if first_drawn < end {
            let blocks = &mut scratch.randoms[..(end - first_drawn).next_multiple_of(2)];
            self.streams.fill(first_drawn, slots.drawn().div_ceil(4), blocks);
        }
        for (column, place) in places.iter().enumerate() {
            let (patch, positions) = (place.patch as usize, std::slice::from_ref(&place.position));
            if wiring.patches[patch].complication != Complication::Plain {
                let wires = &wiring.wires(patch)[..slots.inputs];
                self.gather::<W>(positions, wires, &self.group.schedule.pool, &mut scratch.gathered);
            }
            let first_random = (first + column) * slots.drawn() - 4 * first_drawn;
            scratch.call_at(self.group, wiring, patch, positions, first_random, self.output, column);
        }
        Batch { tasks, kernel: head.kernel, variant: head.variant, rows: slots.rows }
    }

    #[inline(always)]
    fn gather<W: Words>(&self, positions: &[u32], wires: &[Wire], pool: &Pool, gathered: &mut [Line]) {
        for (slot, wire) in wires.iter().enumerate() {
            if wire.parts == 0 {
                continue;
            }
            for (rank, part) in pool.parts[wire.parts as usize..].iter().enumerate() {
                let (words, mask) = (&pool.lines[part.words as usize], W::load(&pool.lines[part.mask as usize], 0));
                for (task, &position) in positions.iter().enumerate() {
                    let source =
                        self.group.state.line(position.wrapping_add_signed(wire.offset + part.offset) as usize);
                    // SAFETY: see `State`.
                    let moved = W::permute(unsafe { &*source }, words, 0);
                    let left = moved.shift_left::<false>(part.rotation);
                    let kept = left.or(moved.shift_right::<false>(32 - part.rotation)).and(mask);
                    let target = &mut gathered[task * wires.len() + slot];
                    if rank == 0 { kept } else { kept.or(W::load(target, 0)) }.store(target, 0);
                }
                if part.is_last {
                    break;
                }
            }
        }
    }
}

impl Scratch {
    /// Runs the kernel of a patch on some of its tasks. Their random words and gathered inputs must be here already,
    /// the words from `first_random` on. Their rows begin at `column`.
    #[inline(always)]
    #[allow(clippy::too_many_arguments)]
    pub fn call(
        &mut self,
        group: &Group,
        wiring: &Wiring,
        patch: usize,
        tasks: Range<usize>,
        first_random: usize,
        output: Output,
        column: usize,
    ) {
        self.call_at(group, wiring, patch, &group.schedule.tasks.positions[tasks], first_random, output, column);
    }

    /// The same for any positions of the patch.
    #[inline(always)]
    #[allow(clippy::too_many_arguments)]
    fn call_at(
        &mut self,
        group: &Group,
        wiring: &Wiring,
        patch: usize,
        positions: &[u32],
        first_random: usize,
        output: Output,
        column: usize,
    ) {
        let (Group { schedule, pattern, .. }, this) = (group, &wiring.patches[patch]);
        let code = &wiring.program.kernels[this.kernel].code;
        assert!(column + positions.len() <= BATCH);
        assert!(output != Output::Spins || code.slots.rows <= schedule.plan.spin_planes);
        let rows = self.rows[..code.slots.rows].as_mut_ptr().cast::<Line>().wrapping_add(column);
        let call = Call {
            state: group.state.line(0),
            gathered: self.gathered[..positions.len() * code.slots.inputs].as_ptr(),
            randoms: self.randoms.as_flattened()[first_random..][..positions.len() * code.slots.drawn()].as_ptr(),
            rows: if output == Output::Spins { std::ptr::null_mut() } else { rows },
            positions,
            plane: schedule.layout.plane,
            masks: wiring.masks(patch),
            pool: &schedule.pool.lines,
            beta: &pattern.beta,
            setting: &pattern.setting,
            mirror: &self.mirror,
        };
        // SAFETY: slicing has shown that the scratch has room, and `State` answers for the lines of the group.
        unsafe { code.function(group.isa, this.complication)(&call, wiring.wires(patch), group.coefficients) };
    }

    #[inline(always)]
    pub fn reserve(&mut self, slots: Slots) {
        grow(&mut self.gathered, BATCH * slots.inputs);
        // A batch may begin and end inside a block.
        grow(&mut self.randoms, BATCH * slots.drawn() / 4 + 2);
        grow(&mut self.rows, slots.rows);
    }
}

#[inline(always)]
fn grow<T: Copy + Zeroable>(lines: &mut Vec<T>, length: usize) {
    if lines.len() < length {
        lines.resize(length, T::zeroed());
    }
}
