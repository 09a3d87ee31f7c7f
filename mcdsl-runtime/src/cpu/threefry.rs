//! The rounds of Threefry4x32 on vectors.

use super::simd::Words;
use crate::random::{Philox, ROTATIONS, THREEFRY_ROUNDS};

#[inline(always)]
pub(super) fn threefry<W: Words>(generator: &Philox, counter: [W; 4]) -> [W; 4] {
    let mut state = inject(counter, generator.injection(0));
    for number in 1..=THREEFRY_ROUNDS / 4 {
        // Each arm rotates by constants.
        state = if number % 2 == 1 { four_rounds::<W, 0>(state) } else { four_rounds::<W, 4>(state) };
        state = inject(state, generator.injection(number));
    }
    state
}

#[inline(always)]
fn inject<W: Words>([a, b, c, d]: [W; 4], key: [u32; 4]) -> [W; 4] {
    [
        a.wrapping_add(W::splat(key[0])),
        b.wrapping_add(W::splat(key[1])),
        c.wrapping_add(W::splat(key[2])),
        d.wrapping_add(W::splat(key[3])),
    ]
}

#[inline(always)]
fn four_rounds<W: Words, const FIRST: usize>(state: [W; 4]) -> [W; 4] {
    let state = round(round(state, ROTATIONS[FIRST]), ROTATIONS[FIRST + 1]);
    round(round(state, ROTATIONS[FIRST + 2]), ROTATIONS[FIRST + 3])
}

#[inline(always)]
fn round<W: Words>([a, b, c, d]: [W; 4], [first, second]: [u32; 2]) -> [W; 4] {
    let (a, c) = (a.wrapping_add(b), c.wrapping_add(d));
    [a, rotated(d, second).xor(c), c, rotated(b, first).xor(a)]
}

#[inline(always)]
fn rotated<W: Words>(words: W, bits: u32) -> W {
    words.shift_left::<false>(bits).or(words.shift_right::<false>(32 - bits))
}
