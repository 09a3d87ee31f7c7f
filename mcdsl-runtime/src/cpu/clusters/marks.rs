//! A bit for each lane and entry, in two forms: kernels write all lanes of an entry, and labelling reads the string of
//! all entries of a lane.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::line::{Line, transpose};

/// Words that hold a bit for each lane of a packed line.
const WIDE: usize = 8;

/// Entries come in blocks of 64. Threads use different entries, blocks or lanes.
pub(super) struct Marks {
    by_entry: Vec<AtomicU64>,
    by_lane: Vec<AtomicU64>,
    lanes: usize,
}

impl Marks {
    pub fn new(blocks: usize, lanes: usize) -> Self {
        let by_entry = bytemuck::zeroed_vec(64 * blocks * lanes.div_ceil(64));
        Self { by_entry, by_lane: bytemuck::zeroed_vec(blocks * (lanes + Self::padding(lanes))), lanes }
    }

    /// It keeps the words of a string out of each other's cache sets.
    fn padding(lanes: usize) -> usize {
        lanes / 64
    }

    #[inline(always)]
    fn word(&self, block: usize, lane: usize) -> usize {
        block * (self.lanes + Self::padding(self.lanes)) + lane
    }

    /// Takes a bit for each lane, from the first bits of `line`.
    #[inline(always)]
    pub fn set_entry(&self, entry: usize, line: &Line) {
        let width = self.lanes.div_ceil(64);
        for (word, halves) in self.by_entry[entry * width..][..width].iter().zip(line.0.as_chunks::<2>().0) {
            word.store(u64::from(halves[0]) | u64::from(halves[1]) << 32, Relaxed);
        }
    }

    #[inline(always)]
    pub fn entry(&self, entry: usize) -> Line {
        let (width, mut line) = (self.lanes.div_ceil(64), Line::EMPTY);
        for (word, halves) in self.by_entry[entry * width..][..width].iter().zip(line.0.as_chunks_mut::<2>().0) {
            let word = word.load(Relaxed);
            *halves = [word as u32, (word >> 32) as u32];
        }
        line
    }

    /// Some words of a lane's string, from that of the block `first` on.
    #[inline(always)]
    pub fn read_string(&self, lane: usize, first: usize, words: &mut [u64]) {
        for (block, word) in (first..).zip(words) {
            *word = self.by_lane[self.word(block, lane)].load(Relaxed);
        }
    }

    #[inline(always)]
    pub fn write_string(&self, lane: usize, words: &[u64]) {
        for (block, &word) in words.iter().enumerate() {
            self.by_lane[self.word(block, lane)].store(word, Relaxed);
        }
    }

    /// Brings a block from the entries to the strings, or back.
    #[inline(always)]
    pub fn transpose(&self, block: usize, to_strings: bool) {
        if self.lanes > 64 { self.turn::<WIDE>(block, to_strings) } else { self.turn::<1>(block, to_strings) }
    }

    #[inline(always)]
    fn turn<const WIDTH: usize>(&self, block: usize, to_strings: bool) {
        let entries = &self.by_entry[64 * WIDTH * block..][..64 * WIDTH];
        let (strings, mut rows) = (&self.by_lane[self.word(block, 0)..][..self.lanes], [[0; WIDTH]; 64]);
        if to_strings {
            rows.as_flattened_mut().iter_mut().zip(entries).for_each(|(word, entry)| *word = entry.load(Relaxed));
        } else {
            strings.iter().enumerate().for_each(|(lane, word)| rows[lane % 64][lane / 64 % WIDTH] = word.load(Relaxed));
        }
        transpose(&mut rows);
        if to_strings {
            strings.iter().enumerate().for_each(|(lane, word)| word.store(rows[lane % 64][lane / 64 % WIDTH], Relaxed));
        } else {
            entries.iter().zip(rows.as_flattened()).for_each(|(entry, &word)| entry.store(word, Relaxed));
        }
    }
}
