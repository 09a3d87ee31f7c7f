//! The rules of a run as the words that the device code reads.

use super::tables::Words;
use crate::description::Packing;
use crate::error::{Error, Result};
use crate::line::{Line, WORDS};
use crate::rules::{Acceptance, Rules};
use crate::schedule::Schedule;

/// Of a class of the energy change.
const MOST_DIGITS: usize = 16;

/// The pattern of each own group, the coefficients, and the patterns: β, the setting, and a directory of acceptances.
pub(super) fn words(schedule: &Schedule, rules: &Rules) -> Result<Vec<u32>> {
    let (mut words, packing, groups) = (Words::default(), schedule.layout.packing, schedule.share.groups());
    words.section(rules.groups[groups.clone()].iter().copied());
    let halves = if packing == Packing::Double { 2 } else { 1 };
    words.section(
        rules.coefficients.iter().flat_map(|&bits| [bits as u32, (bits >> 32) as u32].into_iter().take(halves)),
    );
    let mut starts = Vec::new();
    for pattern in &rules.patterns {
        let directory: Vec<[usize; 2]> =
            pattern.acceptances.iter().flatten().map(|this| words.acceptance(this)).collect();
        starts.push(words.section([pattern.beta, pattern.setting].into_iter().flat_map(|line: Line| line.0)));
        words.rows(directory);
    }
    if u32::try_from(words.0.len()).is_err() {
        return Err(Error::invalid("beta", "there are too many of them for the GPU's tables of thresholds"));
    }
    words.0[..groups.len()].iter_mut().for_each(|pattern| *pattern = starts[*pattern as usize] as u32);
    Ok(words.0)
}

/// Where [`words`] puts the coefficients.
pub(super) fn first_coefficient(groups: usize) -> usize {
    groups.next_multiple_of(WORDS)
}

impl Words {
    /// Lays it out as `Acceptance` of the device code wants it, and gives its `levels`.
    fn acceptance(&mut self, acceptance: &Acceptance) -> [usize; 2] {
        let (tails, first) = (self.section(acceptance.tails.iter().copied()), self.section([]));
        for level in &acceptance.levels {
            for cube in &level.cubes {
                let admitted = [!cube.set, cube.set | !cube.care];
                self.0.extend((0..MOST_DIGITS).flat_map(|row| admitted.map(|rows| (rows >> row & 1).wrapping_neg())));
                for steps in level.steps.chunks(4) {
                    self.0.extend((0..WORDS).flat_map(|word| steps.iter().map(move |step| step.0[word])));
                }
            }
        }
        let end = self.section(acceptance.tables.iter().map(|&table| (tails + table as usize) as u32));
        [first / 4, end / 4]
    }
}
