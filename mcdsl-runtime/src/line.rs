//! The unit of storage.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use bytemuck::{Pod, Zeroable};

use crate::description::Packing;

/// 32-bit words in a line.
pub(crate) const WORDS: usize = 16;

/// One plane of the spins that are updated together, one in each lane. A lane is a bit, an `f32` or an `f64`.
///
/// Its size is the same on all hardware, so that the layout, and with it the random numbers of each spin, are too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u32; WORDS]);

impl Line {
    pub const EMPTY: Self = Self([0; WORDS]);
    pub const FULL: Self = Self([u32::MAX; WORDS]);
    pub const INDICES: Self = Self([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

macro_rules! bitwise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Line {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}

bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Line {
    type Output = Self;

    fn not(self) -> Self {
        self ^ Self::FULL
    }
}

impl Packing {
    pub(crate) fn is_packed(self) -> bool {
        matches!(self, Self::Bits(_))
    }

    pub(crate) fn lane_bits(self) -> usize {
        match self {
            Self::Bits(_) => 1,
            Self::Single => 32,
            Self::Double => 64,
        }
    }

    pub(crate) fn lanes(self) -> usize {
        32 * WORDS / self.lane_bits()
    }

    #[inline]
    pub(crate) fn get(self, line: &Line, lane: usize) -> u64 {
        match self {
            Self::Bits(_) => u64::from(line.0[lane / 32] >> (lane % 32) & 1),
            Self::Single => u64::from(line.0[lane]),
            Self::Double => bytemuck::cast_ref::<Line, [u64; WORDS / 2]>(line)[lane],
        }
    }

    /// Gives a lane as many of the low `bits` as it holds.
    #[inline]
    pub(crate) fn set(self, line: &mut Line, lane: usize, bits: u64) {
        match self {
            Self::Bits(_) => line.0[lane / 32] ^= ((self.get(line, lane) ^ bits) as u32 & 1) << (lane % 32),
            Self::Single => line.0[lane] = bits as u32,
            Self::Double => bytemuck::cast_mut::<Line, [u64; WORDS / 2]>(line)[lane] = bits,
        }
    }

    /// The line whose lanes have these bits.
    pub(crate) fn line(self, bits: impl Fn(usize) -> u64) -> Line {
        let mut line = Line::EMPTY;
        (0..self.lanes()).for_each(|lane| self.set(&mut line, lane, bits(lane)));
        line
    }

    /// The line whose lanes are full where `test` holds.
    pub(crate) fn mask(self, test: impl Fn(usize) -> bool) -> Line {
        self.line(|lane| u64::from(test(lane)).wrapping_neg())
    }

    /// The bits that negate every lane.
    pub(crate) fn signs(self) -> Line {
        self.line(|_| 1 << (self.lane_bits() - 1))
    }

    /// The bits of a real lane.
    pub(crate) fn encode(self, value: f64) -> u64 {
        if self == Self::Double { value.to_bits() } else { (value as f32).to_bits().into() }
    }

    pub(crate) fn decode(self, bits: u64) -> f64 {
        if self == Self::Double { f64::from_bits(bits) } else { f32::from_bits(bits as u32).into() }
    }
}

/// Each column is a square of 64 by 64 bits. Ever smaller quarters of it are swapped across the diagonal.
#[inline(always)]
pub(crate) fn transpose<const WIDTH: usize>(rows: &mut [[u64; WIDTH]; 64]) {
    for size in [32, 16, 8, 4, 2, 1] {
        let mask = u64::MAX / ((1 << size) + 1);
        for half in rows.chunks_exact_mut(2 * size) {
            let (upper, lower) = half.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                for k in 0..WIDTH {
                    let swapped = (upper[k] >> size ^ lower[k]) & mask;
                    (upper[k], lower[k]) = (upper[k] ^ swapped << size, lower[k] ^ swapped);
                }
            }
        }
    }
}
