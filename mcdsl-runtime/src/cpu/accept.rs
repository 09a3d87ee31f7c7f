//! Accepts or rejects packed moves. `rules::acceptance` describes the method.

use std::marker::PhantomData;

use super::Group;
use super::batch::{BATCH, Batch, Row};
use super::philox::{Block, Streams};
use super::simd::Words;
use crate::line::{Line, WORDS};
use crate::rules::{Acceptance, Level, PLANES};

/// The block of the first four open spins of a word. Those before it hold the planes.
const FIRST_TAIL_BLOCK: u32 = PLANES as u32 / 4;

/// Tasks that go through the levels together, which spreads the cost of the loops over them.
const TOGETHER: usize = 4;

/// A thread's working memory.
pub(super) struct Verdicts {
    accepted: [Line; BATCH],
    open: [Line; BATCH],
    /// The random planes of the tasks that go together, or the shared numbers of a batch.
    numbers: [Line; BATCH + 8],
    /// The words that have open spins, as `WORDS * task + word`, with room to write past the last.
    queue: [u32; (BATCH + 1) * WORDS],
}

impl Default for Verdicts {
    fn default() -> Self {
        Self { accepted: [Line::EMPTY; BATCH], open: [Line::EMPTY; BATCH], numbers: [Line::EMPTY; _], queue: [0; _] }
    }
}

/// The moves of a batch.
pub(super) struct Moves<'a, W> {
    pub group: &'a Group<'a>,
    pub streams: &'a Streams<'a>,
    pub acceptance: &'a Acceptance,
    pub batch: &'a Batch,
    pub rows: &'a [Row],
    pub vector: PhantomData<W>,
}

impl<W: Words> Moves<'_, W> {
    #[inline(always)]
    pub fn settle(&self, verdicts: &mut Verdicts) {
        self.settle_at(&self.group.schedule.tasks.positions[self.batch.tasks.clone()], verdicts);
    }

    /// For moves at these positions. The batch's tasks then only select the random numbers.
    #[inline(always)]
    pub fn settle_at(&self, positions: &[u32], verdicts: &mut Verdicts) {
        self.apply(positions, self.decide(verdicts));
    }

    /// For each task, the lanes whose moves are accepted.
    #[inline(always)]
    pub fn decide<'v>(&self, verdicts: &'v mut Verdicts) -> &'v [Line; BATCH] {
        if self.group.schedule.layout.copies.shared {
            self.decide_by_word(verdicts);
        } else {
            let waiting = self.decide_by_plane(verdicts);
            self.decide_open(verdicts, waiting);
        }
        &verdicts.accepted
    }

    /// One number for all the spins of a word, and one block for four tasks.
    #[inline(always)]
    fn decide_by_word(&self, verdicts: &mut Verdicts) {
        let tasks = &self.batch.tasks;
        let blocks = (tasks.end.div_ceil(4) - tasks.start / 4).next_multiple_of(2);
        self.streams.fill(tasks.start / 4, 1, &mut verdicts.numbers.as_chunks_mut().0[..blocks]);
        let numbers = verdicts.numbers[tasks.start % 4..].as_chunks().0;
        for (tile, numbers) in numbers.iter().enumerate().take(tasks.len().div_ceil(TOGETHER)) {
            let accepted = self.choose(tile, &Shared(numbers));
            for (accepted, line) in accepted.into_iter().zip(&mut verdicts.accepted.as_chunks_mut::<TOGETHER>().0[tile])
            {
                accepted.store(line, 0);
            }
        }
    }

    /// Decides for all spins but the open ones, and queues the words that have those. Gives their number.
    #[inline(always)]
    fn decide_by_plane(&self, verdicts: &mut Verdicts) -> usize {
        let (count, mut waiting) = (self.batch.tasks.len().min(BATCH), 0);
        let planes: &mut [[Line; PLANES]; TOGETHER] =
            verdicts.numbers.as_chunks_mut().0.first_chunk_mut().expect("it has room");
        for tile in 0..count.div_ceil(TOGETHER) {
            let tasks = tile * TOGETHER..count.min((tile + 1) * TOGETHER);
            let blocks = planes[..tasks.len()].as_flattened_mut().as_chunks_mut().0;
            self.streams.fill((self.batch.tasks.start + tasks.start) * PLANES / 4, PLANES / 4, blocks);
            for (task, planes) in tasks.zip(planes.iter()) {
                let mut open = W::splat(u32::MAX);
                for plane in planes {
                    open = open.and(W::load(plane, 0));
                }
                open.store(&mut verdicts.open[task], 0);
                waiting += enqueue(&mut verdicts.queue[waiting..], (WORDS * task) as u32, open.nonzero());
            }
            for (task, accepted) in (tile * TOGETHER..).zip(self.choose(tile, &Planes(planes))) {
                accepted.and(W::load(&verdicts.open[task], 0).not()).store(&mut verdicts.accepted[task], 0);
            }
        }
        waiting
    }

    /// For the tasks of one tile, the answer of the last level that holds each lane's class.
    #[inline(always)]
    fn choose(&self, tile: usize, numbers: &impl Numbers) -> [W; TOGETHER] {
        let levels = &self.acceptance.levels;
        let mut chosen: [W; TOGETHER] = numbers.answers(&levels[0]);
        for level in &levels[1..] {
            let (members, answers) = (members::<W>(level, self.rows, tile), numbers.answers(level));
            for k in 0..TOGETHER {
                chosen[k] = members[k].select(answers[k], chosen[k]);
            }
        }
        chosen
    }

    /// Decides for the open spins of sixteen words at a time. Each loop is short and has no branch, but for the few
    /// words that have more than one.
    #[inline(always)]
    fn decide_open(&self, verdicts: &mut Verdicts, waiting: usize) {
        let Acceptance { tables, tails, .. } = self.acceptance;
        let (open, accepted) =
            (words(&verdicts.open), bytemuck::cast_mut::<_, [u32; WORDS * BATCH]>(&mut verdicts.accepted));
        for (start, entries) in (0..waiting).step_by(WORDS).zip(verdicts.queue.as_chunks::<WORDS>().0) {
            let (vector, first) = (W::load(&Line(*entries), 0), W::splat(self.batch.tasks.start as u32));
            let places = vector.shift_right::<false>(WORDS.ilog2()).wrapping_add(first);
            let numbers = self.streams.scattered(places, vector.and(W::splat(WORDS as u32 - 1)), FIRST_TAIL_BLOCK);

            let (mut lowest, mut indices) = (Line::EMPTY, Line::EMPTY);
            for (k, &entry) in entries.iter().enumerate() {
                let bit = open[entry as usize % open.len()].trailing_zeros() % 32;
                (lowest.0[k], indices.0[k]) = (1 << bit, tables[(32 * entry + bit) as usize % tables.len()]);
            }
            let mut classes = W::load(&indices, 0);
            for &row in &self.acceptance.rows {
                let (all, mut picked) = (words(&self.rows[row]), Line::EMPTY);
                for (picked, &entry) in picked.0.iter_mut().zip(entries) {
                    *picked = all[entry as usize % all.len()];
                }
                let digit = W::load(&picked, 0).and(W::load(&lowest, 0));
                let is_set = digit.below(W::splat(0)).or(W::splat(0).below(digit));
                classes = classes.wrapping_add(is_set.and(W::splat(1 << row)));
            }
            classes.store(&mut indices, 0);

            for (k, &entry) in entries.iter().enumerate().take(waiting - start) {
                let entry = entry as usize % open.len();
                accepted[entry] |=
                    lowest.0[k] & u32::from(numbers[0].0[k] >> 1 < tails[indices.0[k] as usize]).wrapping_neg();
                if open[entry] != lowest.0[k] {
                    accepted[entry] |= self.decide_later(entry, open[entry] ^ lowest.0[k], &numbers, k);
                }
            }
        }
    }

    /// The accepted ones among a word's open spins after the first. It has the words `k` of `numbers`.
    #[inline(never)]
    fn decide_later(&self, entry: usize, mut open: u32, numbers: &Block, k: usize) -> u32 {
        let (Acceptance { rows, tables, tails, .. }, task, word) = (self.acceptance, entry / WORDS, entry % WORDS);
        let (mut accepted, mut served) = (0, 1);
        while open != 0 {
            let late = || {
                self.streams.single(self.batch.tasks.start + task, word, FIRST_TAIL_BLOCK + served as u32 / 4)
                    [served % 4]
            };
            let (number, bit) = (numbers.get(served).map_or_else(late, |line| line.0[k]), open.trailing_zeros());
            let class: u32 = rows.iter().map(|&row| (self.rows[row][task].0[word] >> bit & 1) << row).sum();
            accepted |= u32::from(number >> 1 < tails[(tables[32 * word + bit as usize] + class) as usize]) << bit;
            (open, served) = (open & (open - 1), served + 1);
        }
        accepted
    }

    /// With one plane an accepted move flips it. With more, the last rows say which digits change.
    #[inline(always)]
    fn apply(&self, positions: &[u32], accepted: &[Line; BATCH]) {
        let Group { schedule, state, .. } = self.group;
        let planes = schedule.plan.spin_planes;
        for plane in 0..planes {
            for (task, (&position, accepted)) in positions.iter().zip(accepted).enumerate() {
                let mut change = W::load(accepted, 0);
                if planes > 1 {
                    change = change.and(W::load(&self.rows[self.batch.rows - planes + plane][task], 0));
                }
                // SAFETY: see `State`. The line is at this task's own position.
                let line = unsafe { &mut *state.line(position as usize + plane * schedule.layout.plane) };
                W::load(line, 0).xor(change).store(line, 0);
            }
        }
    }
}

/// The words of a batch's lines, by queue entry.
#[inline(always)]
fn words(lines: &[Line]) -> &[u32; WORDS * BATCH] {
    bytemuck::cast_ref(lines.first_chunk::<BATCH>().expect("there is a line for each task"))
}

/// For the tasks of one tile, the lanes whose class is in one of the level's cubes.
#[inline(always)]
fn members<W: Words>(level: &Level, rows: &[Row], tile: usize) -> [W; TOGETHER] {
    let mut members = [W::splat(0); TOGETHER];
    for cube in &level.cubes {
        let (mut inside, mut care) = ([W::splat(u32::MAX); TOGETHER], cube.care);
        while care != 0 {
            let row = care.trailing_zeros();
            let (lines, inverse) =
                (&rows[row as usize].as_chunks::<TOGETHER>().0[tile], W::splat((cube.set >> row & 1).wrapping_sub(1)));
            for k in 0..TOGETHER {
                inside[k] = inside[k].and(W::load(&lines[k], 0).xor(inverse));
            }
            care &= care - 1;
        }
        for k in 0..TOGETHER {
            members[k] = members[k].or(inside[k]);
        }
    }
    members
}

/// The random numbers of the tasks of one tile.
trait Numbers {
    /// Where they are below the level's thresholds.
    fn answers<W: Words>(&self, level: &Level) -> [W; TOGETHER];
}

struct Shared<'a>(&'a [Line; TOGETHER]);

impl Numbers for Shared<'_> {
    #[inline(always)]
    fn answers<W: Words>(&self, level: &Level) -> [W; TOGETHER] {
        let mut answers = [W::load(&level.steps[1], 0); TOGETHER];
        for (answer, number) in answers.iter_mut().zip(self.0) {
            *answer = answer.or(W::load(number, 0).below(W::load(&level.steps[0], 0)));
        }
        answers
    }
}

/// For each digit, where the numbers equal their thresholds.
struct Planes<'a>(&'a [[Line; PLANES]; TOGETHER]);

impl Numbers for Planes<'_> {
    /// The threshold's digit in the first place where they differ, or else its last.
    #[inline(always)]
    fn answers<W: Words>(&self, level: &Level) -> [W; TOGETHER] {
        let last = level.depth.clamp(1, PLANES) - 1;
        let mut digits = [W::load(&level.steps[last], 0); TOGETHER];
        for place in (0..last).rev() {
            for (digit, equal) in digits.iter_mut().zip(self.0) {
                *digit = digit.and(W::load(&equal[place], 0)).xor(W::load(&level.steps[place], 0));
            }
        }
        digits
    }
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
