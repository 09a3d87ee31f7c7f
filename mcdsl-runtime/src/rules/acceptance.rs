//! Thresholds for packed moves, as whole numbers, so that every back end decides alike.
//!
//! The rows of a kernel's tallies spell a *class* of ΔE, and a move is accepted if a uniform number is below that
//! class's threshold of 39 binary digits. The first digit in which the two differ decides, and the threshold's digit
//! there is the answer. So the kernels do not draw the number: they draw, for each of the first eight digits, one
//! random bit that says whether it equals the threshold's. The one spin in 256 for which all eight do is *open*, and
//! gets 31 more bits of its own.

use std::collections::HashMap;

use super::cubes::{Cube, cover};
use crate::description::Tally;
use crate::layout::Wiring;
use crate::line::{Line, WORDS};
use crate::schedule::{Proposer, Schedule};

/// Digits that are compared for all spins.
pub(crate) const PLANES: usize = 8;
const TAIL_BITS: u32 = 31;

/// The thresholds of one variant.
pub(crate) struct Acceptance {
    /// The first holds for all classes, and each of the others overrides those before it for some.
    pub levels: Vec<Level>,
    /// The rows that the thresholds depend on.
    pub rows: Vec<usize>,
    /// For each lane, where its classes begin among the tails.
    pub tables: Box<[u32; 32 * WORDS]>,
    /// What is left of each threshold after the first digits, from 0 to 2^31.
    pub tails: Vec<u32>,
}

/// Classes whose thresholds begin alike.
pub(crate) struct Level {
    /// The first digit in each lane, and then where each digit differs from the one before.
    ///
    /// With shared numbers the first is instead each word's threshold as a signed word, and the second is set where
    /// the move is always accepted.
    pub steps: [Line; PLANES],
    /// The steps from this one on are empty.
    pub depth: usize,
    pub cubes: Vec<Cube>,
}

/// Lanes with the same β and the same terms present.
struct Table {
    lanes: Line,
    beta: f64,
    /// Of each tally.
    offsets: Vec<f64>,
}

impl Acceptance {
    /// For each variant. `chance` is that of accepting a move, given β and β ΔE.
    pub(super) fn all(
        schedule: &Schedule,
        wiring: &Wiring,
        coefficients: &[f64],
        betas: &[f64],
        chance: &dyn Fn(f64, f64) -> f64,
    ) -> Vec<Self> {
        let variants = wiring.variants.iter().map(|variant| {
            let tallies = wiring.program.kernels[variant.kernel].tallies;
            let (tables, of_lane) = tables(schedule, tallies, &variant.presences, betas);
            let threshold = |table: &Table, class: usize| {
                Some(chance(table.beta, table.beta * change(tallies, coefficients, table, class)?))
            };
            let digits = tallies.iter().flat_map(|tally| vec![coefficients[tally.coefficient] != 0.0; tally.rows]);
            Self::new(&digits.collect::<Vec<_>>(), &tables, &of_lane, schedule.layout.copies.shared, threshold)
        });
        variants.collect()
    }

    /// `matters` has an item for each row. `chance` has no answer for a class that cannot occur.
    fn new(
        matters: &[bool],
        tables: &[Table],
        of_lane: &[usize],
        shared: bool,
        chance: impl Fn(&Table, usize) -> Option<f64>,
    ) -> Self {
        let classes = 1 << matters.len();
        let mut tails = vec![0; tables.len() * classes];
        let steps_of = |class: usize| {
            let mut steps = [Line::EMPTY; PLANES];
            for (index, table) in tables.iter().enumerate() {
                let (words, tail) = if shared { whole(chance(table, class)?) } else { split(chance(table, class)?) };
                tails[index * classes + class] = tail;
                for (step, word) in steps.iter_mut().zip(words) {
                    *step = *step | (table.lanes & Line([word; _]));
                }
            }
            Some(steps)
        };
        let level = |(steps, cubes): ([Line; PLANES], Vec<Cube>)| Level {
            steps,
            depth: steps.iter().rposition(|step| *step != Line::EMPTY).map_or(0, |last| last + 1),
            cubes,
        };
        let levels = cover(&(0..classes).map(steps_of).collect::<Vec<_>>()).into_iter().map(level).collect();
        let rows = (0..matters.len()).filter(|&row| matters[row]).collect();
        Self { levels, rows, tables: Box::new(std::array::from_fn(|lane| (of_lane[lane] * classes) as u32)), tails }
    }
}

/// ΔE of packed walkers by variant and then class, with 0 for classes that cannot occur.
pub(crate) fn energy_changes(schedule: &Schedule, proposer: &Proposer, coefficients: &[f64]) -> Vec<f64> {
    let variants = proposer.wiring.variants.iter().flat_map(|variant| {
        let tallies = proposer.wiring.program.kernels[variant.kernel].tallies;
        let table = tables(schedule, tallies, &variant.presences, &[0.0]).0.remove(0);
        (0..1 << proposer.digits).map(move |class| change(tallies, coefficients, &table, class).unwrap_or(0.0))
    });
    variants.collect()
}

/// The steps and the tail of a chance.
fn split(chance: f64) -> ([u32; PLANES], u32) {
    let threshold = (chance * (1_u64 << (PLANES as u32 + TAIL_BITS)) as f64).round() as u64;
    let head = (threshold >> TAIL_BITS).min((1 << PLANES) - 1);
    let step = |digit: usize| (((head ^ head >> 1) >> (PLANES - 1 - digit)) as u32 & 1).wrapping_neg();
    (std::array::from_fn(step), (threshold - (head << TAIL_BITS)) as u32)
}

/// The steps of a chance for shared numbers, which need no tail.
fn whole(chance: f64) -> ([u32; PLANES], u32) {
    let threshold = (chance * (1_u64 << 32) as f64).round() as u64;
    let mut steps = [0; PLANES];
    (steps[0], steps[1]) = (threshold as u32 ^ 1 << 31, ((threshold >> 32) as u32).wrapping_neg());
    (steps, 0)
}

/// The different tables, and that of each lane.
fn tables(schedule: &Schedule, tallies: &[Tally], presences: &[u32], betas: &[f64]) -> (Vec<Table>, Vec<usize>) {
    let packing = schedule.layout.packing;
    let (mut tables, mut known) = (Vec::<Table>::new(), HashMap::new());
    let table = |(lane, &beta): (usize, &f64)| {
        let mut present = presences.iter().map(|&mask| packing.get(&schedule.pool.lines[mask as usize], lane) as f64);
        let offset = |tally: &Tally| tally.offsets.iter().zip(&mut present).map(|((_, offset), is)| offset * is).sum();
        let offsets: Vec<f64> = tallies.iter().map(offset).collect();
        let key: Vec<u64> = offsets.iter().chain([&beta]).map(|value| value.to_bits()).collect();
        let index = *known.entry(key).or_insert_with(|| {
            tables.push(Table { lanes: Line::EMPTY, beta, offsets });
            tables.len() - 1
        });
        packing.set(&mut tables[index].lanes, lane, 1);
        index
    };
    let of_lane = betas.iter().enumerate().map(table).collect();
    (tables, of_lane)
}

/// ΔE, unless a count is more than its tally can reach. What cancels up to rounding is exactly zero, at any β.
fn change(tallies: &[Tally], coefficients: &[f64], table: &Table, mut class: usize) -> Option<f64> {
    let (mut sum, mut size) = (0.0, 0.0);
    for (tally, offset) in tallies.iter().zip(&table.offsets) {
        let count = Some(class as u32 % (1 << tally.rows)).filter(|&count| count <= tally.most)?;
        let term = coefficients[tally.coefficient] * (f64::from(count) + offset);
        (sum, size, class) = (sum + term, size + term.abs(), class >> tally.rows);
    }
    Some(if sum.abs() <= 1e-13 * size { 0.0 } else { sum })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_tail_add_up_to_the_chance() {
        for chance in [0.0, 1e-11, 0.001, 0.171_572_875, 0.5, 0.875, 255.0 / 256.0, 1.0 - 1e-11, 1.0] {
            let (steps, tail) = split(chance);
            let digits = steps.iter().scan(0, |digit, step| {
                *digit ^= step & 1;
                Some(f64::from(*digit))
            });
            let head: f64 = digits.zip(1..).map(|(digit, place)| digit * 0.5_f64.powi(place)).sum();
            assert!((head + f64::from(tail) * 0.5_f64.powi(39) - chance).abs() <= 0.5_f64.powi(40), "{chance}");
        }
    }
}
