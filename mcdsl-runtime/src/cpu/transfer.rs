//! Copies and swaps configurations. Threads take different positions, so they never meet.

use std::ops::Range;

use super::State;
use crate::layout::{Mode, Transfer};
use crate::schedule::Schedule;

/// Lines of two groups that stay in the first cache while all transfers between those groups pass over them.
const BLOCK: usize = 128;

/// `state` has all groups of this rank.
pub(super) fn transfer(state: &State, schedule: &Schedule, transfers: &[Transfer], mode: Mode, lines: Range<usize>) {
    let (first_group, each) = (schedule.share.groups().start, schedule.layout.lines());
    for alike in transfers.chunk_by(|a, b| (a.from_group, a.to_group) == (b.from_group, b.to_group)) {
        for first in lines.clone().step_by(BLOCK) {
            for this in alike {
                let word = |group: u32, word: u8, line: usize| {
                    state.line((group as usize - first_group) * each + line).cast::<u32>().wrapping_add(word.into())
                };
                for line in first..lines.end.min(first + BLOCK) {
                    let (from, to) =
                        (word(this.from_group, this.from_word, line), word(this.to_group, this.to_word, line));
                    // SAFETY: both words are in the state, at a line of their groups that only this thread uses.
                    unsafe {
                        let difference = ((*from).rotate_left(this.rotation.into()) ^ *to) & this.mask;
                        *to ^= difference;
                        if mode == Mode::Swap {
                            *from ^= difference.rotate_right(this.rotation.into());
                        }
                    }
                }
            }
        }
    }
}
