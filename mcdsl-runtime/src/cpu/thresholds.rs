//! The steps of walkers that have [`Thresholds`], sixteen at a time.

use super::simd::Words;
use super::walk::VECTORS;
use crate::engine::{Cell, FRACTION, Thresholds, Walker};
use crate::line::{Line, WORDS};

/// Where the row of each walker of a group begins among the thresholds. Lanes without a walker start from the first.
pub(super) struct Rows<'a> {
    thresholds: &'a Thresholds,
    starts: [Line; VECTORS],
    /// A bit for each walker.
    live: u64,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn new(thresholds: &'a Thresholds, walkers: &[Walker]) -> Self {
        let mut starts = [Line::EMPTY; VECTORS];
        for (start, walker) in bytemuck::cast_slice_mut::<_, u32>(&mut starts).iter_mut().zip(walkers) {
            *start = ((walker.place >> FRACTION) as u32).wrapping_add(walker.to_row as u32) << thresholds.digits;
        }
        Self { thresholds, starts, live: u64::MAX >> (VECTORS * WORDS - walkers.len()) }
    }

    /// Gives a bit for each walker that moved. `numbers` has a line for each vector that is in use.
    #[inline(always)]
    pub fn step<W: Words>(&mut self, variant: usize, classes: &[Line; VECTORS], numbers: &[Line]) -> u64 {
        let Thresholds { digits, each, ref moves, ref limits } = *self.thresholds;
        let (moves, columns, used) =
            (&moves[variant * each..][..each], W::splat((1 << digits) - 1), numbers.len().min(VECTORS));
        let (mut chosen, mut found) = (*classes, [Line::EMPTY; VECTORS]);
        match <[u32; WORDS]>::try_from(moves) {
            Ok(moves) => {
                for vector in 0..VECTORS {
                    W::permute(&Line(moves), &classes[vector], 0).store(&mut chosen[vector], 0);
                }
            }
            Err(_) => look_up(moves, &mut chosen[..used]),
        }
        for vector in 0..VECTORS {
            W::load(&self.starts[vector], 0).or(W::load(&chosen[vector], 0).and(columns)).store(&mut found[vector], 0);
        }
        look_up(limits, &mut found[..used]);
        let mut all = 0;
        for vector in 0..used {
            let (limit, start) = (W::load(&found[vector], 0), &mut self.starts[vector]);
            let accepted = W::load(&numbers[vector], 0).below(limit).or(W::splat(Thresholds::ALWAYS - 1).below(limit));
            W::load(start, 0)
                .wrapping_add(W::load(&chosen[vector], 0).and(columns.not()).and(accepted))
                .store(start, 0);
            all |= u64::from(accepted.nonzero()) << (vector * WORDS);
        }
        all & self.live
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

/// Replaces each index with that word of the table. The gather of AVX2 is no faster.
#[inline(always)]
fn look_up(table: &[u32], lines: &mut [Line]) {
    for Line(words) in lines {
        for word in words {
            *word = table[*word as usize];
        }
    }
}
