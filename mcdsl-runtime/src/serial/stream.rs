//! The random numbers of one copy in one step, taken one after another.
//!
//! A copy has the sixteen streams that a group of its number would have. Blocks 0 and 1 of each place are made in bulk
//! by the vector generator, and later ones singly.

use crate::cpu::{Block, Isa, Streams};
use crate::line::{Line, WORDS};
use crate::random::{Draw, Philox, Purpose, gaussians, uniform};

/// Each use has 2³⁰ places, which are 2³⁹ bytes in bulk.
const PLACE_BITS: u32 = 30;
const BLOCKS_IN_BULK: usize = 2;
/// The blocks of each stream that are made at once.
const LEAST_FILL: usize = 4;

/// What the numbers are for. No two uses share any.
#[derive(Clone, Copy)]
pub(super) enum Use {
    Sweep,
    Pilot,
    Estimator,
}

/// All that names a stream.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub isa: Isa,
    pub philox: &'a Philox,
    pub copy: usize,
    pub step: u64,
    pub used_for: Use,
}

/// Numbers that are wanted now and then.
pub(super) struct Singles<'a> {
    source: Source<'a>,
    taken: u64,
}

/// Numbers that are wanted all the time.
pub(super) struct Bulk<'a> {
    streams: Streams<'a>,
    buffer: &'a mut [Block],
    /// The next block to be made, and the bytes of the buffer that are used up.
    block: usize,
    used: usize,
}

impl<'a> Source<'a> {
    pub fn singles(self) -> Singles<'a> {
        Singles { source: self, taken: 0 }
    }

    /// It can give `most` bytes at a time.
    pub fn bulk(self, buffer: &'a mut Vec<Block>, most: usize) -> Bulk<'a> {
        buffer.resize((4 * most).div_ceil(size_of::<Block>()).max(1).next_multiple_of(LEAST_FILL), [Line::EMPTY; 4]);
        let streams = Streams::new(self.isa, self.philox, Draw::new(Purpose::Serial, self.step), self.copy);
        let block = ((self.used_for as usize) << PLACE_BITS) * BLOCKS_IN_BULK;
        Bulk { streams, used: size_of_val(&buffer[..]), buffer, block }
    }
}

impl Singles<'_> {
    /// Two numbers strictly between 0 and 1.
    pub fn uniforms(&mut self) -> [f64; 2] {
        let Source { philox, copy, step, used_for, .. } = self.source;
        let (rest, stream) = (self.taken / WORDS as u64, copy * WORDS + self.taken as usize % WORDS);
        let place = (used_for as u32) << PLACE_BITS | (rest % (1 << PLACE_BITS)) as u32;
        let block = BLOCKS_IN_BULK as u32 + (rest >> PLACE_BITS) as u32;
        self.taken += 1;
        let [a, b, c, d] = philox.block(Draw::new(Purpose::Serial, step).counter(place, stream as u32, block));
        [uniform(a, b), uniform(c, d)]
    }
}

impl Bulk<'_> {
    #[inline(always)]
    pub fn bytes(&mut self, count: usize) -> &[u8] {
        if self.used.wrapping_add(count) > size_of_val(self.buffer) {
            self.refill();
        }
        let first = self.used;
        self.used = first.wrapping_add(count);
        &bytemuck::cast_slice(self.buffer)[first..self.used]
    }

    /// Takes `count` bytes, and shows some more that must not be used.
    #[inline(always)]
    pub fn peek<const N: usize>(&mut self, count: usize) -> &[u8; N] {
        self.bytes(N);
        let first = self.used - N;
        self.used = first + count;
        bytemuck::cast_slice(self.buffer)[first..].first_chunk().expect("they were taken")
    }

    #[cold]
    fn refill(&mut self) {
        self.streams.fill(self.block, BLOCKS_IN_BULK, self.buffer);
        (self.block, self.used) = (self.block + self.buffer.len(), 0);
    }

    #[inline]
    fn word(&mut self) -> u32 {
        u32::from_ne_bytes(bytemuck::pod_read_unaligned(self.bytes(4)))
    }

    /// A number strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        uniform(self.word(), self.word())
    }

    /// A whole number below `bound`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        let bits = u64::from(self.word()) << 32 | u64::from(self.word());
        ((u128::from(bits) * bound as u128) >> 64) as usize
    }

    /// A unit vector, with no direction favoured.
    pub fn direction(&mut self, vector: &mut [f64]) {
        let square = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>();
        if vector.len() > 4 {
            for pair in vector.chunks_mut(2) {
                pair.copy_from_slice(&gaussians(std::array::from_fn(|_| self.word()))[..pair.len()]);
            }
        } else {
            // With so few axes, much of a cube lies within its ball.
            vector.fill(2.0);
            while square(vector) > 1.0 {
                vector.fill_with(|| (f64::from(self.word() as i32) + 0.5) / f64::from(1_u32 << 31));
            }
        }
        let scale = square(vector).sqrt().recip();
        vector.iter_mut().for_each(|x| *x *= scale);
    }
}
