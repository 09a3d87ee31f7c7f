//! Philox on vectors. Each word of a line is a stream of its own.

use super::simd::Words;
use crate::line::{Line, WORDS};
use crate::random::{Draw, MULTIPLIERS, Philox, STREAM_MIXER};

/// Every generator has at least this many rounds, which are unrolled.
const LEAST_ROUNDS: usize = 7;

/// The counters of one pass over the words of a line.
#[derive(Clone, Copy)]
pub(super) struct Streams<'a, W> {
    philox: &'a Philox,
    draw: Draw,
    /// What is added to the place, crossed.
    mixed: W,
    streams: W,
}

impl<'a, W: Words> Streams<'a, W> {
    #[inline(always)]
    pub fn of_group(philox: &'a Philox, draw: Draw, group: usize) -> Self {
        let (mut streams, mut mixed) = (Line::EMPTY, Line::EMPTY);
        for word in 0..WORDS {
            [mixed.0[word], _, _, streams.0[word]] = draw.counter(0, (group * WORDS + word) as u32, 0);
        }
        Self { philox, draw, mixed: W::load(&mixed, 0).cross(), streams: W::load(&streams, 0) }
    }

    /// Each word has its own place and stream, and `block` is to be given the place 0.
    #[inline(always)]
    pub fn of_words(philox: &'a Philox, draw: Draw, places: W, streams: W) -> Self {
        Self { philox, draw, mixed: places.cross().wrapping_add(streams.widening_mul(STREAM_MIXER)[1]), streams }
    }

    /// The first two words of the counter stay crossed from round to round, which saves shuffles.
    #[inline(always)]
    pub fn block(&self, place: usize, block: u32) -> [W; 4] {
        let (first, keys) = (self.mixed.wrapping_add(W::splat(place as u32)), &self.philox.keys);
        let mut state = [first, W::splat(self.draw.high | block), W::splat(self.draw.low), self.streams];
        for key in &keys[..LEAST_ROUNDS] {
            state = round(state, key);
        }
        for key in &keys[LEAST_ROUNDS..self.philox.rounds] {
            state = round(state, key);
        }
        [state[0].cross(), state[1].cross(), state[2], state[3]]
    }
}

#[inline(always)]
fn round<W: Words>([c0, c1, c2, c3]: [W; 4], key: &[u32; 2]) -> [W; 4] {
    let ([high0, low0], [high1, low1]) = (c0.widening_mul(MULTIPLIERS[0]), c2.widening_mul(MULTIPLIERS[1]));
    [high1.xor(c1.xor(W::splat(key[0]))), low1, high0.xor(c3.xor(W::splat(key[1]))), low0]
}
