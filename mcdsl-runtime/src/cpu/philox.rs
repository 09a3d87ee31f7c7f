//! Philox on vectors. Each word of a line is a stream of its own.

use super::simd::{Isa, Pair, Quad, Words, enable};
#[cfg(target_arch = "x86_64")]
use super::simd::{Ymm, Zmm};
use crate::line::{Line, WORDS};
use crate::options::Simd;
use crate::random::{Draw, MOST_ROUNDS, MULTIPLIERS, Philox, STREAM_MIXER};

/// Four random words for each stream.
pub(crate) type Block = [Line; 4];

/// The counters of one pass over a group.
pub(crate) struct Streams<'a> {
    isa: Isa,
    philox: &'a Philox,
    draw: Draw,
    first: u32,
}

impl<'a> Streams<'a> {
    pub fn new(isa: Isa, philox: &'a Philox, draw: Draw, group: usize) -> Self {
        Self { isa, philox, draw, first: (group * WORDS) as u32 }
    }

    /// Writes the blocks from `first` on, where each place has `each` of them. There must be an even number.
    ///
    /// This is most of the work of a sweep, so it is never inlined: on its own it has all the registers.
    pub fn fill(&self, first: usize, each: usize, blocks: &mut [Block]) {
        debug_assert!(blocks.len().is_multiple_of(2));
        let pairs = blocks.as_chunks_mut().0;
        match self.isa.simd() {
            // SAFETY: an `Isa` names only instructions that the processor has.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => unsafe { self.avx512(first, each, pairs) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => unsafe { self.avx2(first, each, pairs) },
            _ => self.portable(first, each, pairs),
        }
    }

    #[inline(never)]
    fn portable(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
        self.fill_pairs::<Quad>(first, each, pairs);
    }

    enable!(
        Avx2,
        #[inline(never)]
        fn avx2(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
            self.fill_pairs::<Pair<Ymm>>(first, each, pairs);
        }
    );

    enable!(
        Avx512,
        #[inline(never)]
        fn avx512(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
            self.fill_pairs::<Zmm>(first, each, pairs);
        }
    );

    /// Two blocks at once hide the latency of the products. Those of one place also share their first two rounds.
    #[inline(always)]
    fn fill_pairs<W: Words>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
        for word in (0..WORDS).step_by(W::WORDS) {
            let streams = W::load(&Line::INDICES, word).or(W::splat(self.first));
            if each == 2 && first.is_multiple_of(2) {
                for (place, pair) in (first / 2..).zip(pairs.iter_mut()) {
                    self.fill_pair(streams, [(place, 0), (place, 1)], pair, word);
                }
            } else if each == 1 {
                for (index, pair) in pairs.iter_mut().enumerate() {
                    self.fill_pair(streams, [(first + 2 * index, 0), (first + 2 * index + 1, 0)], pair, word);
                }
            } else {
                for (index, pair) in pairs.iter_mut().enumerate() {
                    let (a, b) = (first + 2 * index, first + 2 * index + 1);
                    self.fill_pair(streams, [(a / each, a % each), (b / each, b % each)], pair, word);
                }
            }
        }
    }

    /// `a` and `b` are places with the numbers of their blocks.
    #[inline(always)]
    fn fill_pair<W: Words>(&self, streams: W, [a, b]: [(usize, usize); 2], pair: &mut [Block; 2], word: usize) {
        let places = Pair(W::splat(a.0 as u32), W::splat(b.0 as u32));
        let words = self.words(places, Pair(streams, streams), Pair(W::splat(a.1 as u32), W::splat(b.1 as u32)));
        for (k, words) in words.into_iter().enumerate() {
            words.0.store(&mut pair[0][k], word);
            words.1.store(&mut pair[1][k], word);
        }
    }

    /// One block for each of some words of the group, which each have their own place.
    #[inline(always)]
    pub fn scattered<W: Words>(&self, places: W, words: W, block: u32) -> Block {
        let mut lines = [Line::EMPTY; 4];
        for (words, line) in
            self.words(places.cross(), words.or(W::splat(self.first)), W::splat(block)).into_iter().zip(&mut lines)
        {
            words.store(line, 0);
        }
        lines
    }

    /// One of those blocks by itself.
    #[cold]
    pub fn single(&self, place: usize, word: usize, block: u32) -> [u32; 4] {
        self.philox.block(self.draw.counter(place as u32, self.first | word as u32, block))
    }

    /// The first two words of the counter stay crossed from round to round, which saves shuffles.
    #[inline(always)]
    fn words<W: Words>(&self, crossed_places: W, streams: W, blocks: W) -> [W; 4] {
        let (first, keys) = (crossed_places.wrapping_add(streams.widening_mul(STREAM_MIXER)[1]), &self.philox.keys);
        let mut state = [first, blocks.or(W::splat(self.draw.high)), W::splat(self.draw.low), streams];
        // There are seven or ten. As a loop they would not be unrolled, nor the constant parts of the first hoisted.
        state = round(round(round(state, &keys[0]), &keys[1]), &keys[2]);
        state = round(round(round(round(state, &keys[3]), &keys[4]), &keys[5]), &keys[6]);
        if self.philox.rounds == MOST_ROUNDS {
            state = round(round(round(state, &keys[7]), &keys[8]), &keys[9]);
        }
        [state[0].cross(), state[1].cross(), state[2], state[3]]
    }
}

#[inline(always)]
fn round<W: Words>([c0, c1, c2, c3]: [W; 4], key: &[u32; 2]) -> [W; 4] {
    let ([high0, low0], [high1, low1]) = (c0.widening_mul(MULTIPLIERS[0]), c2.widening_mul(MULTIPLIERS[1]));
    [high1.xor(c1.xor(W::splat(key[0]))), low1, high0.xor(c3.xor(W::splat(key[1]))), low0]
}
