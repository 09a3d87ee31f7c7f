//! Turns fixed tables into a threshold for each bin and change of the energy.

use super::table::Table;
use crate::engine::Thresholds;
use crate::line::WORDS;

/// A change that is this close to a whole number of bins differs from it by rounding.
const ROUNDING: f64 = 1e-9;
const MOST_THRESHOLDS: usize = 1 << 24;
/// A threshold costs about as much to work out as it saves in this many moves.
const MOVES_TO_REPAY: f64 = 2.0;

/// The thresholds for a job of this many moves, with a row for each bin of each table in turn. There are none if a
/// change, which is in bins, is not whole, or if the job is too short to repay them. Each variant has `classes` changes.
pub(super) fn thresholds(tables: &[Table], changes: &[f64], classes: usize, moves: f64) -> Option<Thresholds> {
    let whole = |&change: &f64| ((change - change.round()).abs() < ROUNDING).then_some(change.round() as i32);
    let changes: Vec<i32> = changes.iter().map(whole).collect::<Option<_>>()?;
    let mut columns = changes.clone();
    columns.sort_unstable();
    columns.dedup();
    let width = columns.len().next_power_of_two();
    let count = width * tables.iter().map(|table| table.log_g.len()).sum::<usize>();
    if changes.is_empty() || count > MOST_THRESHOLDS || count as f64 * MOVES_TO_REPAY > moves {
        return None;
    }

    let mut limits = vec![limit(0.0); count];
    let bins = tables.iter().flat_map(|table| (0..table.log_g.len()).map(|bin| (&table.log_g, bin)));
    for (row, (log_g, bin)) in limits.chunks_mut(width).zip(bins) {
        for (entry, &change) in row.iter_mut().zip(&columns) {
            if let Some(new) = log_g.get(bin.wrapping_add_signed(change as isize)) {
                *entry = limit((log_g[bin] - new).exp());
            }
        }
    }
    let (digits, each) = (width.ilog2(), classes.max(WORDS));
    let word = |change: &i32| change.cast_unsigned() << digits | columns.partition_point(|other| other < change) as u32;
    let moves = changes.chunks(classes).flat_map(|variant| variant.iter().map(word).cycle().take(each)).collect();
    Some(Thresholds { digits, each, moves, limits })
}

/// To the nearest 2⁻³². The conversion saturates at [`Thresholds::ALWAYS`].
fn limit(chance: f64) -> u32 {
    (chance * (1_u64 << 32) as f64 + 0.5) as u32 ^ 1 << 31
}
