//! Four words in plain Rust, which the compiler maps to SSE2, NEON or scalar code.

use std::array::from_fn;

use bytemuck::cast;

use super::Words;
use crate::line::{Line, WORDS};

#[derive(Clone, Copy)]
pub(crate) struct Quad([u32; 4]);

/// Applies `$body` to each lane, with the arguments seen as arrays of `$lane`.
macro_rules! each {
    ($lane:ty, |$($name:ident),*| $body:expr) => {{
        const LANES: usize = 16 / size_of::<$lane>();
        $(let $name: [$lane; LANES] = cast($name.0);)*
        Quad(cast(from_fn::<_, LANES, _>(|lane| {
            $(let $name = $name[lane];)*
            $body
        })))
    }};
}

macro_rules! on_words {
    ($($name:ident($a:ident $(, $rest:ident)*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $rest: Self)*) -> Self {
            let $a = self;
            each!(u32, |$a $(, $rest)*| $body)
        }
    )*};
}

macro_rules! on_reals {
    ($($name:ident($a:ident $(, $rest:ident)*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name<const DOUBLE: bool>(self $(, $rest: Self)*) -> Self {
            let $a = self;
            if DOUBLE { each!(f64, |$a $(, $rest)*| $body) } else { each!(f32, |$a $(, $rest)*| $body) }
        }
    )*};
}

impl Words for Quad {
    const WORDS: usize = 4;

    #[inline(always)]
    fn load(line: &Line, first: usize) -> Self {
        Self(line.0.as_chunks().0[first / 4])
    }

    #[inline(always)]
    fn store(self, line: &mut Line, first: usize) {
        line.0.as_chunks_mut().0[first / 4] = self.0;
    }

    #[inline(always)]
    fn permute(line: &Line, indices: &Line, first: usize) -> Self {
        Self(Self::load(indices, first).0.map(|index| line.0[index as usize % WORDS]))
    }

    #[inline(always)]
    fn splat(word: u32) -> Self {
        Self([word; 4])
    }

    #[inline(always)]
    fn splat_wide(bits: u64) -> Self {
        Self(cast([bits; 2]))
    }

    #[inline(always)]
    fn nonzero(self) -> u32 {
        (0..4).map(|word| u32::from(self.0[word] != 0) << word).sum()
    }

    #[inline(always)]
    fn shift_left<const DOUBLE: bool>(self, bits: u32) -> Self {
        let a = self;
        if DOUBLE { each!(u64, |a| a.unbounded_shl(bits)) } else { each!(u32, |a| a.unbounded_shl(bits)) }
    }

    #[inline(always)]
    fn shift_right<const DOUBLE: bool>(self, bits: u32) -> Self {
        let a = self;
        if DOUBLE { each!(u64, |a| a.unbounded_shr(bits)) } else { each!(u32, |a| a.unbounded_shr(bits)) }
    }

    #[inline(always)]
    fn widening_mul(self, factor: u32) -> [Self; 2] {
        let products = self.0.map(|word| u64::from(word) * u64::from(factor));
        [Self(products.map(|product| (product >> 32) as u32)), Self(products.map(|product| product as u32))]
    }

    #[inline(always)]
    fn less<const DOUBLE: bool>(self, b: Self) -> Self {
        let a = self;
        if DOUBLE { each!(f64, |a, b| -i64::from(a < b)) } else { each!(f32, |a, b| -i32::from(a < b)) }
    }

    on_words! {
        shift_each(a, b) => a.wrapping_shr(b);
        and(a, b) => a & b;
        or(a, b) => a | b;
        xor(a, b) => a ^ b;
        wrapping_add(a, b) => a.wrapping_add(b);
        below(a, b) => -i32::from(a.cast_signed() < b.cast_signed());
        cross(a) => a;
        to_float(a) => a as f32;
    }

    on_reals! {
        add(a, b) => a + b;
        sub(a, b) => a - b;
        mul(a, b) => a * b;
        div(a, b) => a / b;
        sqrt(a) => a.sqrt();
        mul_add(a, b, c) => a * b + c;
        min(a, b) => if a < b { a } else { b };
        max(a, b) => if a > b { a } else { b };
    }
}
