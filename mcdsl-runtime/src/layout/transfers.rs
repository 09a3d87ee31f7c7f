//! Moving whole configurations between slots.

use super::Layout;

/// Some bits of one word of every spin line of a group, which go to one word of another group or of the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Transfer {
    pub to_group: u32,
    pub from_group: u32,
    pub to_word: u8,
    pub from_word: u8,
    /// Bits by which the word is rotated to the left on its way.
    pub rotation: u8,
    /// The bits that it replaces.
    pub mask: u32,
}

impl Transfer {
    /// The other half of a swap.
    pub fn reversed(self) -> Self {
        Self {
            to_group: self.from_group,
            from_group: self.to_group,
            to_word: self.from_word,
            from_word: self.to_word,
            rotation: (32 - self.rotation) % 32,
            mask: self.mask.rotate_right(self.rotation.into()),
        }
    }
}

/// What becomes of the slot that a configuration leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// It keeps it. No slot may be both a source and a target.
    Copy,
    /// It gets that of the target. No slot may be in two pairs.
    Swap,
}

impl Layout {
    /// The transfers, sorted by their groups, that take the spins of the first copy of each pair to the second.
    pub fn transfers(&self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Vec<Transfer> {
        let (bits, mut transfers) = (self.packing.lane_bits(), Vec::new());
        // A slot's lanes recur after this many bits.
        let period = self.per_line * bits;
        let lanes_in_word = if bits == 1 { u32::MAX / (u32::MAX >> 32_usize.saturating_sub(period)) } else { u32::MAX };
        for (from, to) in pairs {
            let [from, to] = [from, to].map(|copy| self.copies.slot(self.copies.member(copy)));
            let (from_group, to_group) = ((from / self.per_line) as u32, (to / self.per_line) as u32);
            let tiles = (0..self.packing.lanes() * bits).step_by(period.max(32));
            for start in tiles.flat_map(|tile| (tile..tile + bits).step_by(32)) {
                let [from, to] = [from, to].map(|slot| start + slot % self.per_line * bits);
                let (from_word, to_word, rotation) =
                    ((from / 32) as u8, (to / 32) as u8, (to.wrapping_sub(from) % 32) as u8);
                transfers.push(Transfer {
                    to_group,
                    from_group,
                    to_word,
                    from_word,
                    rotation,
                    mask: lanes_in_word << (to % 32),
                });
            }
        }
        transfers.sort_unstable();
        transfers.dedup_by(|next, kept| {
            let is_alike = Transfer { mask: kept.mask, ..*next } == *kept;
            kept.mask |= if is_alike { next.mask } else { 0 };
            is_alike
        });
        transfers
    }
}
