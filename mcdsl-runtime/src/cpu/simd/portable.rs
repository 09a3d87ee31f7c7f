//! Four words, in the vectors that every processor of the target has: SSE2, NEON, or else none.

use bytemuck::cast;
use wide::{f32x4, f64x2, i32x4, u32x4, u64x2};

use super::Words;
use crate::line::{Line, WORDS};

#[derive(Clone, Copy)]
pub(crate) struct Quad(u32x4);

/// Where the high half of a 64-bit number lies among its two words.
const HIGH: usize = cfg!(target_endian = "little") as usize;

/// Evaluates `$body` with the arguments seen as vectors of this type.
macro_rules! seen_as {
    ($vector:ty, |$($name:ident),*| $body:expr) => {{
        $(let $name: $vector = cast($name.0);)*
        Quad(cast($body))
    }};
}

macro_rules! on_words {
    ($($name:ident($a:ident $(, $rest:ident)*): $vector:ty => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $rest: Self)*) -> Self {
            let $a = self;
            seen_as!($vector, |$a $(, $rest)*| $body)
        }
    )*};
}

macro_rules! on_reals {
    ($($name:ident($a:ident $(, $rest:ident)*) => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name<const DOUBLE: bool>(self $(, $rest: Self)*) -> Self {
            let $a = self;
            if DOUBLE { seen_as!(f64x2, |$a $(, $rest)*| $body) } else { seen_as!(f32x4, |$a $(, $rest)*| $body) }
        }
    )*};
}

macro_rules! shifts {
    ($($name:ident $operator:tt;)*) => {$(
        #[inline(always)]
        fn $name<const DOUBLE: bool>(self, bits: u32) -> Self {
            let a = self;
            match (DOUBLE, bits) {
                (true, ..64) => seen_as!(u64x2, |a| a $operator bits),
                (false, ..32) => Self(a.0 $operator bits),
                _ => Self::splat(0),
            }
        }
    )*};
}

impl Words for Quad {
    const WORDS: usize = 4;

    #[inline(always)]
    fn load(line: &Line, first: usize) -> Self {
        Self(u32x4::new(line.0.as_chunks().0[first / 4]))
    }

    #[inline(always)]
    fn store(self, line: &mut Line, first: usize) {
        line.0.as_chunks_mut().0[first / 4] = self.0.to_array();
    }

    #[inline(always)]
    fn permute(line: &Line, indices: &Line, first: usize) -> Self {
        Self(u32x4::new(indices.0.as_chunks().0[first / 4].map(|index| line.0[index as usize % WORDS])))
    }

    #[inline(always)]
    fn splat(word: u32) -> Self {
        Self(u32x4::splat(word))
    }

    #[inline(always)]
    fn splat_wide(bits: u64) -> Self {
        Self(cast(u64x2::splat(bits)))
    }

    #[inline(always)]
    fn nonzero(self) -> u32 {
        self.0.simd_eq(u32x4::ZERO).to_bitmask() ^ 0xf
    }

    #[inline(always)]
    fn widening_mul(self, factor: u32) -> [Self; 2] {
        let [a, b, c, d]: [[u32; 2]; 4] = cast(self.0.widening_mul(u32x4::splat(factor)));
        let halves = |half: usize| Self(u32x4::new([a[half], c[half], b[half], d[half]]));
        [halves(HIGH), halves(1 - HIGH)]
    }

    shifts! {
        shift_left <<;
        shift_right >>;
    }

    on_words! {
        shift_each(a, b): u32x4 => a >> b;
        and(a, b): u32x4 => a & b;
        or(a, b): u32x4 => a | b;
        xor(a, b): u32x4 => a ^ b;
        wrapping_add(a, b): u32x4 => a + b;
        below(a, b): i32x4 => a.simd_lt(b);
        cross(a): [u32; 4] => [a[0], a[2], a[1], a[3]];
        // Both halves convert exactly, so the sum rounds once.
        to_float(a): u32x4 => f32x4::from_i32x4(cast(a >> 16)) * 65536.0 + f32x4::from_i32x4(cast(a & 0xffff));
    }

    on_reals! {
        add(a, b) => a + b;
        sub(a, b) => a - b;
        mul(a, b) => a * b;
        div(a, b) => a / b;
        sqrt(a) => a.sqrt();
        mul_add(a, b, c) => a * b + c;
        less(a, b) => a.simd_lt(b);
        min(a, b) => a.simd_lt(b).select(a, b);
        max(a, b) => a.simd_gt(b).select(a, b);
    }
}
