//! A row of packed spins along the first axis, and the words that it shares among its tiles.

use std::collections::HashMap;
use std::ops::Range;

const BITS: usize = u32::BITS as usize;

/// Moves one binary digit of a row's labels from and to the words of a group.
///
/// The slot and the tile on each axis are separate binary digits of a lane. So the address of a row's first site shifts
/// all its bits alike, and none leaves its word.
pub(super) struct PackedRow {
    /// The words that the row is in, counted from its first site's, with the bits that it has there.
    words: Vec<(usize, u32)>,
    runs: Vec<Run>,
}

/// Consecutive sites that have the same bit of consecutive `words`, which vector instructions can move together.
struct Run {
    sites: Range<usize>,
    first_word: usize,
    bit: usize,
}

impl PackedRow {
    /// From what each site adds to the address of the first.
    pub fn new(addresses: &[usize]) -> Self {
        let (mut words, mut runs, mut known) = (Vec::new(), Vec::<Run>::new(), HashMap::new());
        for (site, address) in addresses.iter().enumerate() {
            let (word, bit) = (*known.entry(address / BITS).or_insert(words.len()), address % BITS);
            if word == words.len() {
                words.push((address / BITS, 0));
            }
            words[word].1 |= 1 << bit;
            match runs.last_mut() {
                Some(run) if run.bit == bit && run.first_word + run.sites.len() == word => run.sites.end += 1,
                _ => runs.push(Run { sites: site..site + 1, first_word: word, bit }),
            }
        }
        Self { words, runs }
    }

    /// Work space for `load` and `store`.
    pub fn room(&self) -> Vec<u32> {
        vec![0; self.words.len()]
    }

    /// Sets this digit of the labels, which must be clear, from the row that begins at the address `first`.
    #[inline]
    pub fn load(&self, words: &[u32], first: usize, digit: usize, labels: &mut [u16], room: &mut [u32]) {
        let (words, shift) = (&words[first / BITS..], first % BITS);
        room.iter_mut().zip(&self.words).for_each(|(bits, &(word, _))| *bits = words[word] >> shift);
        for Run { sites, first_word, bit } in &self.runs {
            let pairs = labels[sites.clone()].iter_mut().zip(&room[*first_word..]);
            pairs.for_each(|(label, bits)| *label |= ((bits >> bit & 1) as u16) << digit);
        }
    }

    /// Writes this digit of the labels to the row that begins at the address `first`.
    #[inline]
    pub fn store(&self, words: &mut [u32], first: usize, digit: usize, labels: &[u16], room: &mut [u32]) {
        let (words, shift) = (&mut words[first / BITS..], first % BITS);
        room.fill(0);
        for Run { sites, first_word, bit } in &self.runs {
            let pairs = labels[sites.clone()].iter().zip(&mut room[*first_word..]);
            pairs.for_each(|(label, bits)| *bits |= u32::from(label >> digit & 1) << bit);
        }
        for (bits, &(word, mask)) in room.iter().zip(&self.words) {
            words[word] = words[word] & !(mask << shift) | bits << shift;
        }
    }
}
