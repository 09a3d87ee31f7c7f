//! The generators on vectors. Each word of a line is a stream of its own.

use super::simd::{Isa, Pair, Quad, Words, enable};
#[cfg(target_arch = "x86_64")]
use super::simd::{Ymm, Zmm};
use super::threefry::threefry;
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
        if self.philox.is_threefry() {
            self.fill_with::<true>(first, each, pairs);
        } else {
            self.fill_with::<false>(first, each, pairs);
        }
    }

    /// Each family has loops of its own, so that neither takes registers from the other.
    #[inline(always)]
    fn fill_with<const THREEFRY: bool>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
        match self.isa.simd() {
            // SAFETY: an `Isa` names only instructions that the processor has.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => unsafe { self.avx512::<THREEFRY>(first, each, pairs) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => unsafe { self.avx2::<THREEFRY>(first, each, pairs) },
            _ => self.portable::<THREEFRY>(first, each, pairs),
        }
    }

    #[inline(never)]
    fn portable<const THREEFRY: bool>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
        self.fill_pairs::<Quad, THREEFRY>(first, each, pairs);
    }

    enable!(
        Avx2,
        #[inline(never)]
        fn avx2<const THREEFRY: bool>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
            self.fill_pairs::<Pair<Ymm>, THREEFRY>(first, each, pairs);
        }
    );

    enable!(
        Avx512,
        #[inline(never)]
        fn avx512<const THREEFRY: bool>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
            self.fill_pairs::<Zmm, THREEFRY>(first, each, pairs);
        }
    );

    /// Two blocks at once hide the latency of the products. Those of one place also share their first two rounds.
    #[inline(always)]
    fn fill_pairs<W: Words, const THREEFRY: bool>(&self, first: usize, each: usize, pairs: &mut [[Block; 2]]) {
        for word in (0..WORDS).step_by(W::WORDS) {
            let streams = W::load(&Line::INDICES, word).or(W::splat(self.first));
            if each == 2 && first.is_multiple_of(2) {
                for (place, pair) in (first / 2..).zip(pairs.iter_mut()) {
                    self.fill_pair::<W, THREEFRY>(streams, [(place, 0), (place, 1)], pair, word);
                }
            } else if each == 1 {
                for (index, pair) in pairs.iter_mut().enumerate() {
                    self.fill_pair::<W, THREEFRY>(
                        streams,
                        [(first + 2 * index, 0), (first + 2 * index + 1, 0)],
                        pair,
                        word,
                    );
                }
            } else {
                for (index, pair) in pairs.iter_mut().enumerate() {
                    let (a, b) = (first + 2 * index, first + 2 * index + 1);
                    self.fill_pair::<W, THREEFRY>(streams, [(a / each, a % each), (b / each, b % each)], pair, word);
                }
            }
        }
    }

    /// `a` and `b` are places with the numbers of their blocks.
    #[inline(always)]
    fn fill_pair<W: Words, const THREEFRY: bool>(
        &self,
        streams: W,
        [a, b]: [(usize, usize); 2],
        pair: &mut [Block; 2],
        word: usize,
    ) {
        let places = Pair(W::splat(a.0 as u32), W::splat(b.0 as u32));
        let (streams, blocks) = (Pair(streams, streams), Pair(W::splat(a.1 as u32), W::splat(b.1 as u32)));
        let words = if THREEFRY { self.threefry(places, streams, blocks) } else { self.words(places, streams, blocks) };
        for (k, words) in words.into_iter().enumerate() {
            words.0.store(&mut pair[0][k], word);
            words.1.store(&mut pair[1][k], word);
        }
    }

    /// One block for each of some words of the group, which each have their own place.
    #[inline(always)]
    pub fn scattered<W: Words>(&self, places: W, words: W, block: u32) -> Block {
        let (mut lines, streams, blocks) = ([Line::EMPTY; 4], words.or(W::splat(self.first)), W::splat(block));
        let words = match self.philox.is_threefry() {
            true => self.threefry(places, streams, blocks),
            false => self.words(places.cross(), streams, blocks),
        };
        for (words, line) in words.into_iter().zip(&mut lines) {
            words.store(line, 0);
        }
        lines
    }

    /// One of those blocks by itself.
    #[cold]
    pub fn single(&self, place: usize, word: usize, block: u32) -> [u32; 4] {
        self.philox.block(self.draw.counter(place as u32, self.first | word as u32, block))
    }

    #[inline(always)]
    fn threefry<W: Words>(&self, places: W, streams: W, blocks: W) -> [W; 4] {
        let first = places.wrapping_add(streams.widening_mul(STREAM_MIXER)[1].cross());
        threefry(self.philox, [first, blocks.or(W::splat(self.draw.high)), W::splat(self.draw.low), streams])
    }

    /// Philox. The first two words of the counter stay crossed from round to round, which saves shuffles.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::suite::known_answers::{KNOWN, place_of};

    fn scattered<W: Words>(streams: &Streams, places: &Line) -> Block {
        streams.scattered(W::load(places, 0), W::load(&Line::INDICES, 0), 0)
    }

    /// One word of the vectors has the published counter, and the others are compared with the scalar generator.
    #[test]
    fn every_instruction_set_gives_the_published_answers() {
        let sets = [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter_map(|simd| Isa::detect(simd).ok());
        for (isa, (generator, counter, key, wanted)) in sets.flat_map(|isa| KNOWN.map(|known| (isa, known))) {
            let (philox, draw) = (Philox::with_key(generator, key), Draw { high: counter[1], low: counter[2] });
            let (place, group, own) =
                (place_of(counter) as usize, counter[3] as usize / WORDS, counter[3] as usize % WORDS);
            let streams = Streams::new(isa, &philox, draw, group);
            let column = |block: &Block, word: usize| block.map(|line| line.0[word]);
            for each in 1..=3 {
                let mut blocks = [[Line::EMPTY; 4]; 6];
                streams.fill(place * each, each, &mut blocks);
                assert_eq!(column(&blocks[0], own), wanted, "{generator} with {isa:?}");
                for (index, word) in (0..blocks.len()).flat_map(|index| (0..WORDS).map(move |word| (index, word))) {
                    let scalar = streams.single(place + index / each, word, (index % each) as u32);
                    assert_eq!(column(&blocks[index], word), scalar, "{generator} with {isa:?}");
                }
            }
            let places = Line(std::array::from_fn(|word| (place ^ word ^ own) as u32));
            let block = match isa.simd() {
                #[cfg(target_arch = "x86_64")]
                Simd::Avx512 => scattered::<Zmm>(&streams, &places),
                #[cfg(target_arch = "x86_64")]
                Simd::Avx2 => scattered::<Pair<Ymm>>(&streams, &places),
                _ => scattered::<Pair<Pair<Quad>>>(&streams, &places),
            };
            assert_eq!(column(&block, own), wanted, "{generator} with {isa:?}");
            for word in 0..WORDS {
                assert_eq!(column(&block, word), streams.single(places.0[word] as usize, word, 0));
            }
        }
    }
}
