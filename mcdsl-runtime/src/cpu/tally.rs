//! Adds up the rows of measuring kernels, lane by lane and then slot by slot.

use super::batch::{BATCH, Batch, Row};
use super::simd::Words;
use crate::description::Packing;
use crate::layout::Layout;
use crate::line::{Line, WORDS};
use crate::schedule::Observer;

/// Rows that go through one tree of adders, and the binary digits that it uses.
const TREE: (usize, usize) = (16, 4);
/// Binary digits that a count may have, which bounds the tasks between `clear` and `finish`.
const DIGITS: usize = 32;
/// With more slots than this, turning the digits into numbers is cheaper than counting each slot's bits.
const MOST_COUNTED_SLOTS: usize = 8;

/// A thread's working memory.
#[derive(Default)]
pub(super) struct Tallies {
    /// For each accumulator of packed spins, the binary digits of each lane's count, and how many can be set.
    counts: Vec<([Line; DIGITS], usize)>,
    /// For each accumulator of real spins, the sum of each lane.
    sums: Vec<[f64; WORDS]>,
}

impl Tallies {
    #[inline(always)]
    pub fn clear(&mut self, layout: &Layout, observer: &Observer, tasks: usize) {
        self.sums.clear();
        if !layout.packing.is_packed() {
            return self.sums.resize(observer.accumulators.len(), [0.0; WORDS]);
        }
        if self.counts.len() < observer.accumulators.len() {
            self.counts.resize(observer.accumulators.len(), ([Line::EMPTY; DIGITS], 0));
        }
        for ((digits, depth), accumulator) in self.counts.iter_mut().zip(&observer.accumulators) {
            *depth = (tasks * accumulator.most as usize + 1).next_power_of_two().ilog2() as usize;
            digits[..*depth + TREE.1].fill(Line::EMPTY);
        }
    }

    #[inline(always)]
    pub fn add<W: Words>(&mut self, layout: &Layout, observer: &Observer, batch: &Batch, rows: &mut [Row]) {
        let count = batch.tasks.len();
        for (row, &(accumulator, place)) in rows.iter_mut().zip(&observer.rows[batch.kernel]) {
            if layout.packing.is_packed() {
                let ((digits, depth), padded) = (&mut self.counts[accumulator], count.next_multiple_of(TREE.0));
                row[count..padded].fill(Line::EMPTY);
                add_bits::<W>(&mut digits[place..(*depth).max(place + TREE.1)], row[..padded].as_chunks().0);
                continue;
            }
            let mut sums = self.sums[accumulator];
            for line in &row[..count] {
                match layout.packing {
                    Packing::Double => add_reals::<f64>(&mut sums, line),
                    _ => add_reals::<f32>(&mut sums, line),
                }
            }
            self.sums[accumulator] = sums;
        }
    }

    /// Adds to `totals`, which go by accumulator and then slot.
    #[inline(always)]
    pub fn finish<W: Words>(&self, layout: &Layout, totals: &mut [f64]) {
        let slots = layout.per_line;
        for (accumulator, totals) in totals.chunks_exact_mut(slots).enumerate() {
            if layout.packing.is_packed() {
                let (digits, depth) = &self.counts[accumulator];
                match slots {
                    ..=MOST_COUNTED_SLOTS => count_slots(&digits[..*depth], totals),
                    _ => transpose::<W>(&digits[..*depth], totals),
                }
            } else {
                for (lane, sum) in self.sums[accumulator][..layout.packing.lanes()].iter().enumerate() {
                    totals[lane & (slots - 1)] += sum;
                }
            }
        }
    }
}

#[inline(always)]
fn add_reals<T: bytemuck::Pod + Into<f64>>(sums: &mut [f64; WORDS], line: &Line) {
    for (sum, &value) in sums.iter_mut().zip(bytemuck::cast_slice::<Line, T>(std::slice::from_ref(line))) {
        *sum += value.into();
    }
}

/// Adds two bits to `digit`, and gives the carry.
#[inline(always)]
fn full_adder<W: Words>(digit: &mut W, a: W, b: W) -> W {
    let either = a.xor(b);
    let carry = either.select(*digit, a);
    *digit = digit.xor(either);
    carry
}

/// Counts the lines with Harley and Seal's carry-save adders.
#[inline(always)]
fn add_bits<W: Words>(digits: &mut [Line], trees: &[[Line; TREE.0]]) {
    const { assert!(BATCH.is_multiple_of(TREE.0)) };
    let mut low = [W::splat(0); TREE.1];
    for place in 0..TREE.1 {
        low[place] = W::load(&digits[place], 0);
    }
    for lines in trees {
        let mut fours = [W::splat(0); 4];
        for (four, [a, b, c, d]) in fours.iter_mut().zip(lines.as_chunks().0) {
            let first = full_adder(&mut low[0], W::load(a, 0), W::load(b, 0));
            let second = full_adder(&mut low[0], W::load(c, 0), W::load(d, 0));
            *four = full_adder(&mut low[1], first, second);
        }
        let eights = [full_adder(&mut low[2], fours[0], fours[1]), full_adder(&mut low[2], fours[2], fours[3])];
        let mut carry = full_adder(&mut low[3], eights[0], eights[1]);
        for digit in &mut digits[TREE.1..] {
            let old = W::load(digit, 0);
            old.xor(carry).store(digit, 0);
            carry = carry.and(old);
        }
    }
    for place in 0..TREE.1 {
        low[place].store(&mut digits[place], 0);
    }
}

#[inline(always)]
fn count_slots(digits: &[Line], totals: &mut [f64]) {
    let first_slot = u64::MAX / ((1 << totals.len()) - 1);
    for (slot, total) in totals.iter_mut().enumerate() {
        let mut count = 0_u64;
        for digit in digits.iter().rev() {
            count *= 2;
            for words in bytemuck::cast_ref::<Line, [u64; WORDS / 2]>(digit) {
                count += u64::from((words & first_slot << slot).count_ones());
            }
        }
        *total += count as f64;
    }
}

#[inline(always)]
fn transpose<W: Words>(digits: &[Line], totals: &mut [f64]) {
    let mut counts = Line::EMPTY;
    for bit in 0..32 {
        let mut count = W::splat(0);
        for digit in digits.iter().rev() {
            count = count.wrapping_add(count).or(W::load(digit, 0).shift_right::<false>(bit).and(W::splat(1)));
        }
        count.store(&mut counts, 0);
        for (word, &count) in counts.0.iter().enumerate() {
            totals[(32 * word + bit as usize) & (totals.len() - 1)] += f64::from(count);
        }
    }
}
