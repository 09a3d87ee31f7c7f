//! The steps of walkers that have [`Thresholds`], sixteen at a time.

use super::batch::Row;
use super::simd::Words;
use super::walk::{VECTORS, classes};
use crate::engine::{Cell, FRACTION, Thresholds, Walker};
use crate::line::{Line, WORDS};

/// Where the row of each walker of a group begins among the thresholds. Lanes without a walker start from the first.
pub(super) struct Rows<'a> {
    thresholds: &'a Thresholds,
    starts: [Line; VECTORS],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn new(thresholds: &'a Thresholds, walkers: &[Walker]) -> Self {
        let mut starts = [Line::EMPTY; VECTORS];
        for (start, walker) in bytemuck::cast_slice_mut::<_, u32>(&mut starts).iter_mut().zip(walkers) {
            *start = ((walker.place >> FRACTION) as u32).wrapping_add(walker.to_row as u32) << thresholds.digits;
        }
        Self { thresholds, starts }
    }

    /// Gives a bit for each lane that moved. `numbers` has a line for each vector that is in use.
    #[inline(always)]
    pub fn step_all<W: Words>(&mut self, variant: usize, digits: &[Row], numbers: &[Line]) -> u64 {
        let (Thresholds { moves, each, .. }, mut accepted) = (self.thresholds, 0);
        let moves = &moves[variant * each..][..*each];
        for (vector, numbers) in numbers.iter().enumerate().take(VECTORS) {
            accepted |= u64::from(self.step(vector, moves, classes::<W>(digits, vector), numbers)) << (vector * WORDS);
        }
        accepted
    }

    #[inline(always)]
    fn step<W: Words>(&mut self, vector: usize, moves: &[u32], classes: W, numbers: &Line) -> u32 {
        let (start, columns) = (W::load(&self.starts[vector], 0), W::splat((1 << self.thresholds.digits) - 1));
        let chosen = if moves.len() == WORDS {
            let (mut table, mut indices) = (Line::EMPTY, Line::EMPTY);
            table.0.copy_from_slice(moves);
            classes.store(&mut indices, 0);
            W::permute(&table, &indices, 0)
        } else {
            W::gather(moves, classes)
        };
        let limit = W::gather(&self.thresholds.limits, start.or(chosen.and(columns)));
        let accepted = W::load(numbers, 0).below(limit).or(W::splat(Thresholds::ALWAYS - 1).below(limit));
        start.wrapping_add(chosen.and(columns.not()).and(accepted)).store(&mut self.starts[vector], 0);
        accepted.nonzero()
    }

    #[inline(always)]
    fn cell(&self, index: usize, walker: &Walker) -> u32 {
        (self.starts[index / WORDS].0[index % WORDS] >> self.thresholds.digits).wrapping_sub(walker.to_row as u32)
    }

    #[inline(always)]
    pub fn count_visits(&self, walkers: &[Walker], cells: &mut [Cell]) {
        for (index, walker) in walkers.iter().enumerate().take(VECTORS * WORDS) {
            let visits = &mut cells[self.cell(index, walker) as usize].visits;
            *visits = visits.wrapping_add(1);
        }
    }

    /// Gives the walkers their new places.
    #[inline(always)]
    pub fn leave(&self, walkers: &mut [Walker]) {
        for (index, walker) in walkers.iter_mut().enumerate() {
            walker.place = u64::from(self.cell(index, walker)) << FRACTION;
        }
    }
}
