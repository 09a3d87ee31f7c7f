//! Walkers: one site at a time, with the kernel and the random numbers on vectors.

use super::Group;
use super::batch::{Output, Row, Scratch};
use super::lanes::{Lanes, Vector};
use super::philox::Block;
use super::simd::Words;
use super::thresholds::Rows;
use crate::engine::{COUNT_EVERY, Cell, FRACTION, Keeps, Thresholds, Walk, Walker};
use crate::line::{Line, WORDS};
use crate::random::{Draw, Purpose};

/// The most walkers of a group, in lines of `f32`.
pub(super) const VECTORS: usize = 4;
/// Attempts whose acceptance numbers are drawn together.
const AHEAD: usize = 8;

/// A group's share of a [`Walk`].
pub(super) struct Party<'a> {
    pub walkers: &'a mut [Walker],
    pub cells: &'a mut [Cell],
    pub keeps: Keeps,
    pub scale: f64,
    pub changes: &'a [i64],
    pub thresholds: Option<&'a Thresholds>,
}

impl Walk {
    pub(super) fn parties(&mut self, groups: usize, per_group: usize) -> impl Iterator<Item = Party<'_>> {
        let (keeps, scale, changes, each) = (self.keeps, self.scale, &self.changes[..], self.cells.len() / groups);
        let thresholds = self.thresholds.as_ref();
        let shares = self.walkers.chunks_mut(per_group).zip(self.cells.chunks_mut(each));
        shares.map(move |(walkers, cells)| Party { walkers, cells, keeps, scale, changes, thresholds })
    }
}

impl Party<'_> {
    /// As many attempts as there are sites.
    #[inline(always)]
    pub fn sweep<W: Words>(&mut self, group: &Group, step: u64, scratch: &mut Scratch) {
        let (schedule, state) = (group.schedule, &group.state);
        let (layout, proposer) = (&schedule.layout, schedule.proposer.as_ref().expect("walkers have a proposer"));
        let (packing, planes, count) = (layout.packing, schedule.plan.spin_planes, schedule.tasks.count());
        let [moves, accepts] = [Purpose::Move, Purpose::Accept].map(|purpose| group.streams(Draw::new(purpose, step)));
        let (vectors, used) = (if packing.is_packed() { VECTORS } else { 1 }, self.walkers.len().div_ceil(WORDS));
        let (mut sites, mut numbers): (_, [Block; AHEAD]) = ([0; 4], [[Line::EMPTY; 4]; AHEAD]);
        let mut by_threshold = self.thresholds.map(|thresholds| Rows::new(thresholds, self.walkers));
        proposer.wiring.program.kernels.iter().for_each(|kernel| scratch.reserve(kernel.code.slots));
        for attempt in 0..count {
            if attempt % 4 == 0 {
                sites = schedule.philox.block(Draw::new(Purpose::Site, step).counter(attempt as u32 / 4, 0, 0));
            }
            if attempt % AHEAD == 0 {
                accepts.fill(attempt * vectors / 4, 1, &mut numbers[..AHEAD * vectors / 4]);
            }
            let task = ((u64::from(sites[attempt % 4]) * count as u64) >> 32) as usize;
            let (index, position) = (proposer.patches[task] as usize, schedule.tasks.positions[task] as usize);
            let patch = proposer.wiring.patches[index];
            let slots = proposer.wiring.program.kernels[patch.kernel].code.slots;
            let (first, end) = (attempt * slots.drawn(), (attempt + 1) * slots.drawn());
            if first < end {
                moves.fill(
                    first / 4,
                    slots.drawn().div_ceil(4),
                    &mut scratch.randoms[..(end.div_ceil(4) - first / 4).next_multiple_of(2)],
                );
            }
            scratch.call(group, &proposer.wiring, index, task..task + 1, first % 4, Output::Rows, 0);

            let (numbers, rows) =
                (&numbers.as_flattened()[attempt % AHEAD * vectors..][..used], &scratch.rows[..slots.rows]);
            // SAFETY: see `State`. No other thread works on the group.
            let spin = |plane: usize| unsafe { &mut *state.line(position + plane * layout.plane) };
            if packing.is_packed() {
                let digits = if planes > 1 { slots.rows - planes } else { slots.rows };
                let (classes, first) = (classes::<W>(&rows[..digits]), patch.variant << proposer.digits);
                let accepted = match &mut by_threshold {
                    Some(own) => own.step::<W>(patch.variant, &classes, numbers),
                    None => {
                        let (classes, changes): (&[u32; VECTORS * WORDS], _) =
                            (bytemuck::cast_ref(&classes), &self.changes[first..]);
                        self.step::<W>(numbers, |walker| changes[classes[walker] as usize])
                    }
                };
                for plane in 0..planes {
                    for word in 0..VECTORS * WORDS / 32 {
                        let change = if planes > 1 { rows[digits + plane][0].0[word] } else { u32::MAX };
                        spin(plane).0[word] ^= (accepted >> (32 * word)) as u32 & change;
                    }
                }
            } else {
                let scale = self.scale;
                let accepted = self
                    .step::<W>(numbers, |walker| whole(packing.decode(packing.get(&rows[planes][0], walker)) * scale));
                let accepted = accepted_lanes::<W>(accepted, packing.lane_bits());
                for (plane, row) in rows[..planes].iter().enumerate() {
                    accepted.select(W::load(&row[0], 0), W::load(spin(plane), 0)).store(spin(plane), 0);
                }
            }
            if self.keeps == Keeps::VisitsAndWeights || self.keeps == Keeps::Visits && attempt % COUNT_EVERY == 0 {
                match &by_threshold {
                    Some(own) => own.count_visits(self.walkers, self.cells),
                    None => self.count_visits(),
                }
            }
        }
        if let Some(own) = by_threshold {
            own.leave(self.walkers);
        }
    }

    /// Moves each walker if ln g rises by less than -ln of its random number, and gives a bit for each that moved.
    #[inline(always)]
    fn step<W: Words>(&mut self, numbers: &[Line], change: impl Fn(usize) -> i64) -> u64 {
        use std::hint::select_unpredictable as select;
        let mut limits = [Line::EMPTY; VECTORS];
        for (limit, number) in limits.iter_mut().zip(numbers) {
            minus_log::<W>(Vector(W::load(number, 0))).0.store(limit, 0);
        }
        let limits: &[f32; VECTORS * WORDS] = bytemuck::cast_ref(&limits);
        let (cells, mut accepted, cell) = (&*self.cells, 0, |place: u64| (place >> FRACTION) as usize);
        for (index, (walker, &limit)) in self.walkers.iter_mut().zip(limits).enumerate().rev() {
            let (old, new) = (walker.place, walker.place.wrapping_add_signed(change(index)));
            let is_inside = new.wrapping_sub(walker.low) < walker.span;
            let rise = cells[cell(select(is_inside, new, old))].log_g - cells[cell(old)].log_g;
            let moves = is_inside & (rise < f64::from(limit));
            (walker.place, accepted) = (select(moves, new, old), 2 * accepted + u64::from(moves));
        }
        accepted
    }

    /// Within `step`, each walker's loads would wait for the address of the last one's store.
    #[inline(always)]
    fn count_visits(&mut self) {
        for walker in self.walkers.iter() {
            let cell = &mut self.cells[(walker.place >> FRACTION) as usize];
            cell.visits += 1;
            if self.keeps == Keeps::VisitsAndWeights {
                cell.log_g += walker.increment;
            }
        }
    }
}

/// The class of each walker's packed move, from the rows of its binary digits. There are 16 of those at most.
#[inline(always)]
fn classes<W: Words>(digits: &[Row]) -> [Line; VECTORS] {
    // A word of spins is two vectors of walkers, whose classes grow in the two halves of the lanes.
    let (mut pairs, mut classes) = ([W::splat(0); VECTORS / 2], [Line::EMPTY; VECTORS]);
    for row in digits.iter().rev() {
        for (pair, &word) in pairs.iter_mut().zip(&row[0].0) {
            let bits = W::splat(word).shift_each(W::load(&Line::INDICES, 0)).and(W::splat(0x1_0001));
            *pair = pair.wrapping_add(*pair).or(bits);
        }
    }
    for (pair, [low, high]) in pairs.into_iter().zip(classes.as_chunks_mut().0) {
        pair.and(W::splat(0xffff)).store(low, 0);
        pair.shift_right::<false>(16).store(high, 0);
    }
    classes
}

/// Bit k in word k.
const BITS: Line = Line([1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768]);
/// The same for lanes of two words.
const WIDE_BITS: Line = Line([1, 1, 2, 2, 4, 4, 8, 8, 16, 16, 32, 32, 64, 64, 128, 128]);

#[inline(always)]
pub(super) fn accepted_lanes<W: Words>(accepted: u64, lane_bits: usize) -> W {
    W::splat(0).below(W::splat(accepted as u32).and(W::load(if lane_bits == 64 { &WIDE_BITS } else { &BITS }, 0)))
}

/// A change that is undefined leaves every window, as an infinite one does.
#[inline(always)]
fn whole(change: f64) -> i64 {
    if change.is_nan() { i64::MIN } else { change as i64 }
}

/// -ln of a random word's uniform number. `walk.cuh` does the same operations, none of them fused.
#[inline(always)]
fn minus_log<W: Words>(word: Vector<W, false>) -> Vector<W, false> {
    const ROOT_OF_HALF: u32 = 0x3f35_04f3;
    let bits: Vector<W, false> = Vector(word.uniform().0.wrapping_add(W::splat(0x3f80_0000 - ROOT_OF_HALF)));
    let octaves = Vector::splat(8_388_735.0) - (bits.shift_right(23) | Vector::splat(8_388_608.0));
    let near_one: Vector<W, false> = Vector((bits & Vector::word(0x7f_ffff)).0.wrapping_add(W::splat(ROOT_OF_HALF)));
    let ratio = (near_one - Vector::splat(1.0)) / (near_one + Vector::splat(1.0));
    let square = ratio * ratio;
    let series = ((Vector::splat(0.298_717_3) * square + Vector::splat(0.399_775_4)) * square
        + Vector::splat(0.666_667_8))
        * square;
    octaves * Vector::splat(std::f64::consts::LN_2) - (series + Vector::splat(2.0)) * ratio
}

#[cfg(test)]
mod tests {
    use super::super::simd::Quad;
    use super::*;

    #[test]
    fn the_logarithm_is_as_exact_as_single_precision_allows() {
        for word in
            (0..32).flat_map(|shift| (0..=u32::MAX).step_by(9_999_991).chain([u32::MAX]).map(move |word| word >> shift))
        {
            let mut line = Line::EMPTY;
            minus_log(Vector(Quad::splat(word))).0.store(&mut line, 0);
            let (found, wanted) =
                (f64::from(f32::from_bits(line.0[0])), -((f64::from(word) + 0.5) * 0.5_f64.powi(32)).ln());
            assert!((found - wanted).abs() < 2e-7 * (1.0 + wanted), "{word}: {found} is not {wanted}");
        }
    }
}
