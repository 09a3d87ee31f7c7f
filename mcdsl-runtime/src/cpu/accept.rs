//! Accepts or rejects packed moves. `rules::acceptance` describes the method.

use super::Group;
use super::batch::{BATCH, Batch};
use super::philox::Streams;
use super::simd::Words;
use crate::line::{Line, WORDS};
use crate::random::{Draw, Philox};
use crate::rules::{Acceptance, Level, PLANES};

/// The block of the first four open spins of a word. Those before it hold the planes.
const FIRST_TAIL_BLOCK: u32 = PLANES as u32 / 4;

/// A thread's working memory.
pub(super) struct Verdicts {
    accepted: [Line; BATCH],
    open: [Line; BATCH],
    /// The words that have open spins, as `WORDS * task + word`, with room to write past the last.
    queue: [u32; (BATCH + 1) * WORDS],
}

impl Default for Verdicts {
    fn default() -> Self {
        Self { accepted: [Line::EMPTY; BATCH], open: [Line::EMPTY; BATCH], queue: [0; _] }
    }
}

/// The moves of a batch.
pub(super) struct Moves<'a, W> {
    pub group: &'a Group<'a>,
    pub draw: Draw,
    pub streams: &'a Streams<'a, W>,
    pub acceptance: &'a Acceptance,
    pub batch: &'a Batch,
    pub rows: &'a [Line],
}

impl<W: Words> Moves<'_, W> {
    #[inline(always)]
    pub fn settle(&self, verdicts: &mut Verdicts) {
        if self.group.schedule.layout.copies.shared {
            self.decide_by_word(verdicts);
        } else {
            let waiting = self.decide_by_plane(verdicts);
            self.decide_open(verdicts, waiting);
        }
        self.apply(&verdicts.accepted);
    }

    #[inline(always)]
    fn rows_of(&self, task: usize) -> &[Line] {
        &self.rows[task * self.batch.rows..][..self.batch.rows]
    }

    /// One number for all the spins of a word, and one block for four tasks.
    #[inline(always)]
    fn decide_by_word(&self, verdicts: &mut Verdicts) {
        let (tasks, levels) = (&self.batch.tasks, &self.acceptance.levels);
        for quad in tasks.start / 4..tasks.end.div_ceil(4) {
            let words = self.streams.block(quad, 0);
            for task in tasks.start.max(4 * quad)..tasks.end.min(4 * quad + 4) {
                let (number, rows) = (words[task % 4], self.rows_of(task - tasks.start));
                let mut accepted = below(&levels[0], number);
                for level in &levels[1..] {
                    accepted = members::<W>(level, rows).select(below(level, number), accepted);
                }
                accepted.store(&mut verdicts.accepted[task - tasks.start], 0);
            }
        }
    }

    /// Decides for all spins but the open ones, and queues the words that have those. Gives their number.
    #[inline(always)]
    fn decide_by_plane(&self, verdicts: &mut Verdicts) -> usize {
        let (levels, mut waiting) = (&self.acceptance.levels, 0);
        for task in 0..self.batch.tasks.len().min(BATCH) {
            let place = self.batch.tasks.start + task;
            let ([a, b, c, d], [e, f, g, h]) = (self.streams.block(place, 0), self.streams.block(place, 1));
            let open = a.and(b).and(c).and(d).and(e).and(f).and(g).and(h);
            let (equal, rows) = ([a, b, c, d, e, f, g], self.rows_of(task));
            let mut accepted = deciding_digit(&levels[0], &equal);
            for level in &levels[1..] {
                accepted = members::<W>(level, rows).select(deciding_digit(level, &equal), accepted);
            }
            accepted.and(open.not()).store(&mut verdicts.accepted[task], 0);
            open.store(&mut verdicts.open[task], 0);
            waiting += enqueue(&mut verdicts.queue[waiting..], (WORDS * task) as u32, open.nonzero());
        }
        waiting
    }

    #[inline(always)]
    fn decide_open(&self, verdicts: &mut Verdicts, waiting: usize) {
        let (philox, first_stream) = (&self.group.schedule.philox, (self.group.number * WORDS) as u32);
        for start in (0..waiting).step_by(WORDS) {
            let entries =
                W::load(&bytemuck::pod_read_unaligned(bytemuck::cast_slice(&verdicts.queue[start..][..WORDS])), 0);
            let places =
                entries.shift_right::<false>(WORDS.ilog2()).wrapping_add(W::splat(self.batch.tasks.start as u32));
            let streams = entries.and(W::splat(WORDS as u32 - 1)).or(W::splat(first_stream));
            let (words, mut numbers) =
                (Streams::of_words(philox, self.draw, places, streams).block(0, FIRST_TAIL_BLOCK), [Line::EMPTY; 4]);
            for k in 0..4 {
                words[k].store(&mut numbers[k], 0);
            }
            for (rank, &entry) in verdicts.queue[start..waiting.min(start + WORDS)].iter().enumerate() {
                let (task, word) = (entry as usize / WORDS % BATCH, entry as usize % WORDS);
                let (mut open, mut accepted, mut served) = (verdicts.open[task].0[word], 0, 0);
                loop {
                    let number = match numbers.get(served) {
                        Some(line) => line.0[rank],
                        None => late_number(
                            philox,
                            self.draw,
                            self.batch.tasks.start + task,
                            first_stream + word as u32,
                            served,
                        ),
                    };
                    let bit = open.trailing_zeros();
                    accepted |= u32::from(number >> 1 < self.tail(task, word, bit)) << bit;
                    (open, served) = (open & (open - 1), served + 1);
                    if open == 0 {
                        break;
                    }
                }
                verdicts.accepted[task].0[word] |= accepted;
            }
        }
    }

    #[inline(always)]
    fn tail(&self, task: usize, word: usize, bit: u32) -> u32 {
        let (rows, mut index) = (self.rows_of(task), self.acceptance.tables[32 * word + bit as usize]);
        for &row in &self.acceptance.rows {
            index += (rows[row].0[word] >> bit & 1) << row;
        }
        self.acceptance.tails[index as usize]
    }

    /// With one plane an accepted move flips it. With more, the last rows say which digits change.
    #[inline(always)]
    fn apply(&self, accepted: &[Line; BATCH]) {
        let Group { schedule, state, .. } = self.group;
        let (planes, positions) = (schedule.plan.spin_planes, &schedule.tasks.positions[self.batch.tasks.clone()]);
        for plane in 0..planes {
            for (task, (&position, accepted)) in positions.iter().zip(accepted).enumerate() {
                let mut change = W::load(accepted, 0);
                if planes > 1 {
                    change = change.and(W::load(&self.rows[(task + 1) * self.batch.rows - planes + plane], 0));
                }
                // SAFETY: see `State`. The line is at this task's own position.
                let line = unsafe { &mut *state.line(position as usize + plane * schedule.layout.plane) };
                W::load(line, 0).xor(change).store(line, 0);
            }
        }
    }
}

/// The lanes whose class is in one of the level's cubes.
#[inline(always)]
fn members<W: Words>(level: &Level, rows: &[Line]) -> W {
    let mut members = W::splat(0);
    for cube in &level.cubes {
        let (mut inside, mut outside) = (W::splat(u32::MAX), W::splat(0));
        let (mut set, mut clear) = (cube.set, cube.care ^ cube.set);
        while set != 0 {
            (inside, set) = (inside.and(W::load(&rows[set.trailing_zeros() as usize], 0)), set & (set - 1));
        }
        while clear != 0 {
            (outside, clear) = (outside.or(W::load(&rows[clear.trailing_zeros() as usize], 0)), clear & (clear - 1));
        }
        members = members.or(inside.and(outside.not()));
    }
    members
}

/// The threshold's digit in the first place where `equal` is clear, or else its last.
#[inline(always)]
fn deciding_digit<W: Words>(level: &Level, equal: &[W; PLANES - 1]) -> W {
    match level.depth {
        0..=1 => chain::<W, 1>(level, equal),
        2..=4 => chain::<W, 4>(level, equal),
        _ => chain::<W, PLANES>(level, equal),
    }
}

#[inline(always)]
fn chain<W: Words, const DEPTH: usize>(level: &Level, equal: &[W; PLANES - 1]) -> W {
    let mut digit = W::load(&level.steps[DEPTH - 1], 0);
    for place in (0..DEPTH - 1).rev() {
        digit = digit.and(equal[place]).xor(W::load(&level.steps[place], 0));
    }
    digit
}

#[inline(always)]
fn below<W: Words>(level: &Level, number: W) -> W {
    number.below(W::load(&level.steps[0], 0)).or(W::load(&level.steps[1], 0))
}

/// For each byte, the places of its set bits.
static PLACES: [[u8; 8]; 256] = {
    let (mut table, mut item) = ([[0; 8]; 256], 0);
    while item < 256 * 8 {
        let (byte, place) = (item / 8, item % 8);
        if byte >> place & 1 == 1 {
            table[byte][(byte % (1_usize << place)).count_ones() as usize] = place as u8;
        }
        item += 1;
    }
    table
};

/// Writes `first` plus the place of each set bit, without a branch that could be mispredicted. Gives their number.
#[inline(always)]
fn enqueue(queue: &mut [u32], first: u32, words: u32) -> usize {
    let mut count = 0;
    for half in 0..2 {
        let byte = (words >> (8 * half)) as u8;
        for (entry, place) in queue[count..][..8].iter_mut().zip(PLACES[usize::from(byte)]) {
            *entry = first + 8 * half + u32::from(place);
        }
        count += byte.count_ones() as usize;
    }
    count
}

/// The number of an open spin that has `served` others, four or more, before it in its word.
#[cold]
fn late_number(philox: &Philox, draw: Draw, task: usize, stream: u32, served: usize) -> u32 {
    philox.block(draw.counter(task as u32, stream, FIRST_TAIL_BLOCK + served as u32 / 4))[served % 4]
}
