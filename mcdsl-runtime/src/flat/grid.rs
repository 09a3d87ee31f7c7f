//! Bins of the total energy.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

/// More bins than this for one standard deviation at β = 0, and levels count as a continuum.
const MOST_PER_DEVIATION: f64 = 256.0;
/// The smallest gap between two energies that were seen may be this many spacings.
const MOST_SPACINGS: u32 = 16;
/// How far from the middle of its bin a level may be, in spacings.
const SLACK: f64 = 0.01;

/// Bin 0 has `origin` in its middle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Grid {
    pub origin: f64,
    pub width: f64,
}

impl Grid {
    /// The coarsest grid that has all these energies in the middle of a bin, if there is one.
    ///
    /// A wrong guess costs no correctness, because the results allow for a spread of energies in each bin.
    pub fn of_levels(energies: &[f64], deviation: f64) -> Option<Self> {
        let mut energies = energies.to_vec();
        energies.sort_by(f64::total_cmp);
        let (origin, finest) = (*energies.first()?, deviation / MOST_PER_DEVIATION);
        let gaps = energies.windows(2).map(|pair| pair[1] - pair[0]);
        let gap = gaps.filter(|&gap| gap > 2.0 * SLACK * finest).min_by(f64::total_cmp)?;
        let fit = |spacings: u32| {
            // Each further level makes the spacing more exact.
            energies.iter().try_fold(gap / f64::from(spacings), |width, energy| {
                let (distance, bins) = (energy - origin, ((energy - origin) / width).round());
                ((distance / width - bins).abs() <= SLACK && width >= finest)
                    .then(|| if bins > 0.0 { distance / bins } else { width })
            })
        };
        (1..=MOST_SPACINGS).find_map(fit).map(|width| Self { origin, width })
    }

    /// In bins, from the lower edge of bin 0.
    pub fn place(self, energy: f64) -> f64 {
        (energy - self.origin) / self.width + 0.5
    }

    pub fn bin(self, energy: f64) -> i64 {
        // Far from overflow, whatever is added to it.
        self.place(energy).floor().clamp(-1e15, 1e15) as i64
    }

    /// The bins whose middle is in the range.
    pub fn bins_within(self, range: &RangeInclusive<f64>) -> Range<i64> {
        self.bin(range.start() + 0.499 * self.width)..self.bin(range.end() - 0.499 * self.width) + 1
    }

    /// Without the noise of rounding, so that -128 prints as such.
    pub fn middle(self, bin: i64) -> f64 {
        let scale = 10_f64.powi(9 - self.width.log10().ceil().clamp(-200.0, 9.0) as i32);
        ((self.origin + bin as f64 * self.width) * scale).round() / scale + 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spacing_is_found_across_gaps_and_not_in_a_continuum() {
        assert_eq!(
            Grid::of_levels(&[4.0, -8.0, -128.0, -120.0, 4.0, 16.0], 11.0),
            Some(Grid { origin: -128.0, width: 4.0 })
        );
        let width = Grid::of_levels(&[0.0, 0.6, 1.0, 4.000_001, 9.2], 5.0).unwrap().width;
        assert!((width - 0.2).abs() < 1e-9, "{width}");
        assert_eq!(Grid::of_levels(&(1..200).map(|k| f64::from(k).sqrt()).collect::<Vec<_>>(), 3.0), None);
        assert_eq!(Grid::of_levels(&[2.0, 2.0], 0.0), None);
    }
}
