//! Passes that go block by block: with several hits on each, or at random sites.

use std::marker::PhantomData;
use std::ops::Range;

use rayon::prelude::*;

use super::accept::{Moves, Verdicts};
use super::batch::{BATCH, Batches, Output, Scratch};
use super::simd::Words;
use super::worker::{self, Work};
use super::{Group, LEAST_SHARE, share};
use crate::layout::Place;
use crate::line::{Line, WORDS};
use crate::random::{Draw, Purpose};
use crate::route::{Phase, Reads, Route, wide};

/// Attempts whose sites are drawn together.
const AHEAD: usize = 256;
/// Positions that differ by a multiple of this are taken to conflict, which only ends a batch early.
const MARKS: usize = 1 << 13;
/// A group with more lines than this is taken to lie beyond the second cache.
const CACHED_LINES: usize = 1 << 14;

impl Group<'_> {
    pub(super) fn follow(&self, route: &Route, pass: usize, step: u64) {
        for phase in &route.phases(&self.schedule.philox, step) {
            let visit = |blocks: Range<usize>| match route.is_random {
                true => worker::run(self, Work::Scatter(pass, route, phase), step, blocks),
                false => blocks.for_each(|block| self.hit(route, pass, step, block)),
            };
            let work = route.blocks.numbers(phase.blocks.clone()).len() * route.hits as usize / route.rounds();
            let shares = (work / LEAST_SHARE).min(phase.blocks.len()).min(16 * self.threads);
            if self.threads == 1 || shares < 2 {
                visit(phase.blocks.clone());
            } else {
                let length = phase.blocks.len().div_ceil(shares);
                let shares = (0..phase.blocks.len().div_ceil(length)).into_par_iter().with_max_len(1);
                shares.for_each(|index| visit(share(&phase.blocks, length, index)));
            }
        }
    }

    fn hit(&self, route: &Route, pass: usize, step: u64, block: usize) {
        let colours = &self.schedule.tasks.colours[route.colours(&self.schedule.tasks, block)];
        let tasks = route.blocks.numbers(block..block + 1);
        self.prefetch(self.schedule.tasks.positions[tasks].iter().copied());
        for step in step..step + u64::from(route.hits) {
            colours.iter().for_each(|tasks| worker::run(self, Work::Update(pass), step, tasks.clone()));
        }
    }

    /// Asks for the spins at these positions, since the processor cannot foresee them.
    #[inline(always)]
    fn prefetch(&self, positions: impl Iterator<Item = u32>) {
        let layout = &self.schedule.layout;
        if layout.lines() <= CACHED_LINES {
            return;
        }
        for position in positions {
            for plane in 0..self.schedule.plan.spin_planes {
                prefetch(self.state.line(position as usize + plane * layout.plane));
            }
        }
    }
}

#[inline(always)]
fn prefetch(_line: *const Line) {
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_line.cast());
    }
}

/// The attempts at random sites that a pass makes in one phase.
pub(super) struct Scatter<'a> {
    pub group: &'a Group<'a>,
    pub route: &'a Route,
    pub phase: &'a Phase,
    pub pass: usize,
    pub step: u64,
}

impl Scatter<'_> {
    fn update(&self) -> usize {
        self.group.schedule.passes[self.pass].wiring().expect("the pass is local")
    }

    /// No attempt of a packed batch reads what an earlier one changes, so the result is that of making them in turn.
    #[inline(always)]
    pub fn run<W: Words>(&self, blocks: Range<usize>, scratch: &mut Scratch, verdicts: &mut Verdicts) {
        let Self { group, route, phase, pass, step } = *self;
        let update = self.update();
        let (wiring, acceptances) = (&group.schedule.updates[update], group.pattern.acceptances.get(pass));
        let output = if acceptances.is_some() { Output::Rows } else { Output::Spins };
        let batches = Batches::new(group, wiring, Draw::new(Purpose::Move, step), output, 0..0);
        let streams = &group.streams(Draw::new(Purpose::Accept, step));
        let (mut sites, mut taken) = (Sites::new(), Taken::new());
        for block in blocks {
            let mut attempts = route.attempts(block, phase.round);
            while !attempts.is_empty() {
                let places = sites.ahead(self, block, &attempts);
                let variant = |place: &Place| wiring.patches[place.patch as usize].variant;
                let alike = places.iter().take_while(|place| variant(place) == variant(&places[0]));
                // Unpacked kernels store their spins at once, so each sees what those before it did.
                let count = if acceptances.is_some() { taken.fill(alike, &route.reads[update]) } else { alike.count() };
                let batch = &batches.at::<W>(scratch, attempts.start, &places[..count]);
                if let Some(acceptances) = acceptances {
                    let (acceptance, rows) = (&acceptances[batch.variant], &scratch.rows);
                    let moves = Moves { group, streams, acceptance, batch, rows, vector: PhantomData::<W> };
                    moves.settle_at(&taken.positions[..count], verdicts);
                }
                attempts.start += count;
            }
        }
    }
}

/// The sites of some consecutive attempts of one block.
struct Sites {
    attempts: Range<usize>,
    places: [Place; AHEAD],
}

impl Sites {
    fn new() -> Self {
        Self { attempts: 0..0, places: [Place::default(); AHEAD] }
    }

    /// Those of the first of these attempts, as many as a batch has room for. Calls must go through them in order.
    fn ahead(&mut self, scatter: &Scatter, block: usize, attempts: &Range<usize>) -> &[Place] {
        let count = attempts.len().min(BATCH);
        if attempts.start + count > self.attempts.end {
            let known = self.attempts.end.saturating_sub(attempts.start);
            self.places.copy_within(self.attempts.len() - known..self.attempts.len(), 0);
            self.attempts = attempts.start..attempts.end.min(attempts.start + AHEAD);
            self.draw(scatter, block, known);
        }
        &self.places[attempts.start - self.attempts.start..][..count]
    }

    /// Two attempts share a block of the generator.
    fn draw(&mut self, scatter: &Scatter, block: usize, known: usize) {
        let Scatter { group, route, phase, step, .. } = *scatter;
        let (draw, stream, mut numbers) = (Draw::new(Purpose::Site, step), (group.number * WORDS) as u32, [0; 2]);
        let (first, reads) = (self.attempts.start + known, &route.reads[scatter.update()]);
        for (attempt, place) in (first..self.attempts.end).zip(&mut self.places[known..]) {
            if attempt % 2 == 0 || attempt == first {
                numbers = wide(group.schedule.philox.block(draw.counter(attempt as u32 / 2, stream, 0)));
            }
            *place = route.blocks.pick(block, phase.origin, numbers[attempt % 2]);
            group.prefetch(reads.of(place.patch).iter().map(|&offset| place.position.wrapping_add_signed(offset)));
        }
    }
}

/// The positions of a batch.
struct Taken {
    positions: [u32; BATCH],
    /// None is set between batches.
    marks: [bool; MARKS],
}

impl Taken {
    fn new() -> Self {
        Self { positions: [0; BATCH], marks: [false; MARKS] }
    }

    /// Takes places up to the first that reads one of those before it, and gives their number.
    fn fill<'a>(&mut self, places: impl Iterator<Item = &'a Place>, reads: &Reads) -> usize {
        let mut count = 0;
        for &Place { position, patch } in places {
            let is_marked = |offset: i32| self.marks[position.wrapping_add_signed(offset) as usize % MARKS];
            if reads.of(patch).iter().fold(false, |any, &offset| any | is_marked(offset)) {
                break;
            }
            (self.marks[position as usize % MARKS], self.positions[count]) = (true, position);
            count += 1;
        }
        self.positions[..count].iter().for_each(|&position| self.marks[position as usize % MARKS] = false);
        count
    }
}
