//! The vector operations that kernels need, for each instruction set.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::error::{Error, Result};
use crate::line::Line;
use crate::options::Simd;

pub(crate) use portable::Quad;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Ymm, Zmm};

/// Lists the lane-by-lane operations of [`Words`] for the macro `$with`.
///
/// Those that take `DOUBLE` see lanes of 64 bits if it is set, and else of 32.
macro_rules! operations {
    ($with:ident) => {
        $with! {
            and(b); or(b); xor(b); wrapping_add(b);
            /// All ones where the signed word is the smaller.
            below(b);
            /// Each word shifted right by that of `b`, which is below 32.
            shift_each(b);
            /// Swaps the middle two of every four words, if `widening_mul` does.
            cross();
            add<DOUBLE>(b); sub<DOUBLE>(b); mul<DOUBLE>(b); div<DOUBLE>(b); sqrt<DOUBLE>(); mul_add<DOUBLE>(b, c);
            /// `b` if either is not a number, as for `max`.
            min<DOUBLE>(b); max<DOUBLE>(b);
            /// All ones where the real is the smaller.
            less<DOUBLE>(b);
            /// An unsigned word as the nearest `f32`.
            to_float();
        }
    };
}

macro_rules! declare {
    ($($(#[$doc:meta])* $name:ident $(<$double:ident>)? ($($argument:ident),*);)*) => {
        $($(#[$doc])* fn $name $(<const $double: bool>)? (self $(, $argument: Self)*) -> Self;)*
    };
}

/// A vector of 32-bit words, which is a whole line or an even part of one.
///
/// The methods of the x86 types may only run where the processor has their instructions. They are inlined into
/// functions that enable those, and that are only called for an [`Isa`] that was detected.
pub(crate) trait Words: Copy {
    const WORDS: usize;

    /// The words of `line` from `first` on.
    fn load(line: &Line, first: usize) -> Self;
    fn store(self, line: &mut Line, first: usize);
    /// The words of `line` that the words of `indices` name, from `first` on.
    fn permute(line: &Line, indices: &Line, first: usize) -> Self;
    fn splat(word: u32) -> Self;
    fn splat_wide(bits: u64) -> Self;
    /// A bit for each word that is not zero.
    fn nonzero(self) -> u32;
    /// A shift by the whole lane gives zero.
    fn shift_left<const DOUBLE: bool>(self, bits: u32) -> Self;
    fn shift_right<const DOUBLE: bool>(self, bits: u32) -> Self;
    /// The high and the low halves of the products, in the order that `cross` makes and undoes.
    fn widening_mul(self, factor: u32) -> [Self; 2];
    operations!(declare);

    #[inline(always)]
    fn not(self) -> Self {
        self.xor(Self::splat(u32::MAX))
    }

    /// Bit by bit.
    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        no.xor(self.and(yes.xor(no)))
    }
}

/// Two vectors side by side.
#[derive(Clone, Copy)]
pub(crate) struct Pair<W>(pub W, pub W);

macro_rules! on_both {
    ($($(#[$doc:meta])* $name:ident $(<$double:ident>)? ($($argument:ident),*);)*) => {$(
        #[inline(always)]
        fn $name $(<const $double: bool>)? (self $(, $argument: Self)*) -> Self {
            Self(self.0.$name $(::<$double>)? ($($argument.0),*), self.1.$name $(::<$double>)? ($($argument.1),*))
        }
    )*};
}

impl<W: Words> Words for Pair<W> {
    const WORDS: usize = 2 * W::WORDS;

    #[inline(always)]
    fn load(line: &Line, first: usize) -> Self {
        Self(W::load(line, first), W::load(line, first + W::WORDS))
    }

    #[inline(always)]
    fn store(self, line: &mut Line, first: usize) {
        self.0.store(line, first);
        self.1.store(line, first + W::WORDS);
    }

    #[inline(always)]
    fn permute(line: &Line, indices: &Line, first: usize) -> Self {
        Self(W::permute(line, indices, first), W::permute(line, indices, first + W::WORDS))
    }

    #[inline(always)]
    fn splat(word: u32) -> Self {
        Self(W::splat(word), W::splat(word))
    }

    #[inline(always)]
    fn splat_wide(bits: u64) -> Self {
        Self(W::splat_wide(bits), W::splat_wide(bits))
    }

    #[inline(always)]
    fn nonzero(self) -> u32 {
        self.0.nonzero() | self.1.nonzero() << W::WORDS
    }

    #[inline(always)]
    fn shift_left<const DOUBLE: bool>(self, bits: u32) -> Self {
        Self(self.0.shift_left::<DOUBLE>(bits), self.1.shift_left::<DOUBLE>(bits))
    }

    #[inline(always)]
    fn shift_right<const DOUBLE: bool>(self, bits: u32) -> Self {
        Self(self.0.shift_right::<DOUBLE>(bits), self.1.shift_right::<DOUBLE>(bits))
    }

    #[inline(always)]
    fn widening_mul(self, factor: u32) -> [Self; 2] {
        let (first, second) = (self.0.widening_mul(factor), self.1.widening_mul(factor));
        [Self(first[0], second[0]), Self(first[1], second[1])]
    }

    operations!(on_both);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Isa(Simd);

impl Isa {
    pub fn detect(wanted: Simd) -> Result<Self> {
        let best_first = [Simd::Avx512, Simd::Avx2, Simd::Portable];
        let found = best_first.into_iter().find(|&simd| [Simd::Auto, simd].contains(&wanted) && simd.is_available());
        found.map(Self).ok_or_else(|| Error::invalid("simd", format!("this processor does not have `{wanted}`")))
    }

    /// Never `Auto`.
    pub fn simd(self) -> Simd {
        self.0
    }
}

impl Simd {
    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("fma") && has!("bmi1") && has!("bmi2") && has!("popcnt");
            let avx512 = avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            if (self == Self::Avx2 && avx2) || (self == Self::Avx512 && avx512) {
                return true;
            }
        }
        matches!(self, Self::Auto | Self::Portable)
    }
}

/// Compiles a function for the instructions that [`Simd::is_available`] checks.
macro_rules! enable {
    (Avx2, $function:item) => {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt")]
        $function
    };
    (Avx512, $function:item) => {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
        $function
    };
}

pub(crate) use enable;
