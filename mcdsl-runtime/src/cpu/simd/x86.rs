//! AVX2 and AVX-512. See [`Words`] for why the intrinsics may be called.

use std::arch::x86_64::*;

use bytemuck::{cast_mut, cast_ref};

use super::Words;
use crate::line::Line;

#[derive(Clone, Copy)]
pub(crate) struct Ymm(__m256i);

#[derive(Clone, Copy)]
pub(crate) struct Zmm(__m512i);

/// The same bits as another vector type. It needs no instruction, and unlike a call leaves nothing to inline.
macro_rules! bits {
    ($vector:expr) => {
        std::mem::transmute($vector)
    };
}

macro_rules! methods {
    ($(fn $name:ident $(<$double:ident>)? ($($arguments:tt)*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, clippy::missing_transmute_annotations, clippy::useless_transmute)]
        fn $name $(<const $double: bool>)? ($($arguments)*) -> $result {
            // SAFETY: the processor has these instructions, and any bits are a valid vector.
            unsafe { $body }
        }
    )*};
}

/// Operations that are one intrinsic for `f32` and another for `f64`.
macro_rules! reals {
    ($($name:ident($($rest:ident),*) = $single:expr, $double:expr;)*) => {
        methods! {$(
            fn $name<DOUBLE>(self $(, $rest: Self)*) -> Self = match DOUBLE {
                false => Self(bits!($single(bits!(self.0) $(, bits!($rest.0))*))),
                true => Self(bits!($double(bits!(self.0) $(, bits!($rest.0))*))),
            };
        )*}
    };
}

const ODD_WORDS: i32 = 0b11_11_01_01;
const HIGH_HALVES: i32 = 0b11_01_11_01;
const LOW_HALVES: i32 = 0b10_00_10_00;
const CROSSED: i32 = 0b11_01_10_00;

impl Words for Ymm {
    const WORDS: usize = 8;

    methods! {
        fn load(line: &Line, first: usize) -> Self = Self(cast_ref::<Line, [__m256i; 2]>(line)[first / 8]);
        fn store(self, line: &mut Line, first: usize) -> () = cast_mut::<Line, [__m256i; 2]>(line)[first / 8] = self.0;
        fn permute(line: &Line, indices: &Line, first: usize) -> Self = {
            let indices = Self::load(indices, first).0;
            let low = _mm256_permutevar8x32_ps(bits!(Self::load(line, 0).0), indices);
            let high = _mm256_permutevar8x32_ps(bits!(Self::load(line, 8).0), indices);
            Self(bits!(_mm256_blendv_ps(low, high, bits!(_mm256_slli_epi32::<28>(indices)))))
        };
        fn splat(word: u32) -> Self = Self(_mm256_set1_epi32(word.cast_signed()));
        fn splat_wide(bits: u64) -> Self = Self(_mm256_set1_epi64x(bits.cast_signed()));
        fn nonzero(self) -> u32 =
            _mm256_movemask_ps(bits!(_mm256_cmpeq_epi32(self.0, _mm256_setzero_si256()))).cast_unsigned() ^ 0xff;
        fn shift_left<DOUBLE>(self, bits: u32) -> Self = match DOUBLE {
            false => Self(_mm256_sllv_epi32(self.0, Self::splat(bits).0)),
            true => Self(_mm256_sllv_epi64(self.0, Self::splat_wide(bits.into()).0)),
        };
        fn shift_right<DOUBLE>(self, bits: u32) -> Self = match DOUBLE {
            false => Self(_mm256_srlv_epi32(self.0, Self::splat(bits).0)),
            true => Self(_mm256_srlv_epi64(self.0, Self::splat_wide(bits.into()).0)),
        };
        fn widening_mul(self, factor: u32) -> [Self; 2] = {
            let (factor, odd) = (Self::splat_wide(factor.into()).0, _mm256_shuffle_epi32::<ODD_WORDS>(self.0));
            let (even, odd) = (bits!(_mm256_mul_epu32(self.0, factor)), bits!(_mm256_mul_epu32(odd, factor)));
            let high = _mm256_shuffle_ps::<HIGH_HALVES>(even, odd);
            [Self(bits!(high)), Self(bits!(_mm256_shuffle_ps::<LOW_HALVES>(even, odd)))]
        };
        fn cross(self) -> Self = Self(_mm256_shuffle_epi32::<CROSSED>(self.0));
        fn and(self, b: Self) -> Self = Self(_mm256_and_si256(self.0, b.0));
        fn or(self, b: Self) -> Self = Self(_mm256_or_si256(self.0, b.0));
        fn xor(self, b: Self) -> Self = Self(_mm256_xor_si256(self.0, b.0));
        fn wrapping_add(self, b: Self) -> Self = Self(_mm256_add_epi32(self.0, b.0));
        fn shift_each(self, b: Self) -> Self = Self(_mm256_srlv_epi32(self.0, b.0));
        fn below(self, b: Self) -> Self = Self(_mm256_cmpgt_epi32(b.0, self.0));
        // Both halves convert exactly, so the fused sum rounds once.
        fn to_float(self) -> Self = {
            let (high, low) = (self.shift_right::<false>(16).0, self.and(Self::splat(0xffff)).0);
            Self(bits!(_mm256_fmadd_ps(_mm256_cvtepi32_ps(high), _mm256_set1_ps(65536.0), _mm256_cvtepi32_ps(low))))
        };
    }

    reals! {
        add(b) = _mm256_add_ps, _mm256_add_pd;
        sub(b) = _mm256_sub_ps, _mm256_sub_pd;
        mul(b) = _mm256_mul_ps, _mm256_mul_pd;
        div(b) = _mm256_div_ps, _mm256_div_pd;
        sqrt() = _mm256_sqrt_ps, _mm256_sqrt_pd;
        mul_add(b, c) = _mm256_fmadd_ps, _mm256_fmadd_pd;
        min(b) = _mm256_min_ps, _mm256_min_pd;
        max(b) = _mm256_max_ps, _mm256_max_pd;
        less(b) = _mm256_cmp_ps::<_CMP_LT_OQ>, _mm256_cmp_pd::<_CMP_LT_OQ>;
    }
}

impl Words for Zmm {
    const WORDS: usize = 16;

    methods! {
        fn load(line: &Line, _first: usize) -> Self = Self(bits!(*line));
        fn store(self, line: &mut Line, _first: usize) -> () = *line = bits!(self.0);
        fn permute(line: &Line, indices: &Line, _first: usize) -> Self =
            Self(_mm512_permutexvar_epi32(bits!(*indices), bits!(*line)));
        fn splat(word: u32) -> Self = Self(_mm512_set1_epi32(word.cast_signed()));
        fn splat_wide(bits: u64) -> Self = Self(_mm512_set1_epi64(bits.cast_signed()));
        fn nonzero(self) -> u32 = _mm512_test_epi32_mask(self.0, self.0).into();
        fn shift_left<DOUBLE>(self, bits: u32) -> Self = match DOUBLE {
            false => Self(_mm512_sllv_epi32(self.0, Self::splat(bits).0)),
            true => Self(_mm512_sllv_epi64(self.0, Self::splat_wide(bits.into()).0)),
        };
        fn shift_right<DOUBLE>(self, bits: u32) -> Self = match DOUBLE {
            false => Self(_mm512_srlv_epi32(self.0, Self::splat(bits).0)),
            true => Self(_mm512_srlv_epi64(self.0, Self::splat_wide(bits.into()).0)),
        };
        fn widening_mul(self, factor: u32) -> [Self; 2] = {
            let (factor, odd) = (Self::splat_wide(factor.into()).0, _mm512_shuffle_epi32::<ODD_WORDS>(self.0));
            let (even, odd) = (bits!(_mm512_mul_epu32(self.0, factor)), bits!(_mm512_mul_epu32(odd, factor)));
            let high = _mm512_shuffle_ps::<HIGH_HALVES>(even, odd);
            [Self(bits!(high)), Self(bits!(_mm512_shuffle_ps::<LOW_HALVES>(even, odd)))]
        };
        fn cross(self) -> Self = Self(_mm512_shuffle_epi32::<CROSSED>(self.0));
        fn and(self, b: Self) -> Self = Self(_mm512_and_si512(self.0, b.0));
        fn or(self, b: Self) -> Self = Self(_mm512_or_si512(self.0, b.0));
        fn xor(self, b: Self) -> Self = Self(_mm512_xor_si512(self.0, b.0));
        fn wrapping_add(self, b: Self) -> Self = Self(_mm512_add_epi32(self.0, b.0));
        fn shift_each(self, b: Self) -> Self = Self(_mm512_srlv_epi32(self.0, b.0));
        fn below(self, b: Self) -> Self = Self(_mm512_movm_epi32(_mm512_cmplt_epi32_mask(self.0, b.0)));
        fn to_float(self) -> Self = Self(bits!(_mm512_cvtepu32_ps(self.0)));
        fn less<DOUBLE>(self, b: Self) -> Self = match DOUBLE {
            false => Self(_mm512_movm_epi32(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(bits!(self.0), bits!(b.0)))),
            true => Self(_mm512_movm_epi64(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(bits!(self.0), bits!(b.0)))),
        };
    }

    reals! {
        add(b) = _mm512_add_ps, _mm512_add_pd;
        sub(b) = _mm512_sub_ps, _mm512_sub_pd;
        mul(b) = _mm512_mul_ps, _mm512_mul_pd;
        div(b) = _mm512_div_ps, _mm512_div_pd;
        sqrt() = _mm512_sqrt_ps, _mm512_sqrt_pd;
        mul_add(b, c) = _mm512_fmadd_ps, _mm512_fmadd_pd;
        min(b) = _mm512_min_ps, _mm512_min_pd;
        max(b) = _mm512_max_ps, _mm512_max_pd;
    }
}
