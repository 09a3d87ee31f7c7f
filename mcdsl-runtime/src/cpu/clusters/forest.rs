//! Labels clusters, from links that come as strings of bits. Each node has a parent, and a root is its own.
//!
//! A parent is never higher than its child, so a root is the lowest node of its cluster. Consecutive nodes that are linked
//! form a *run*. Only the start of a run is ever a parent, and the work is done run by run.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The places of the set bits, lowest first.
pub(super) struct Bits(pub u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = (self.0 != 0).then(|| self.0.trailing_zeros() as usize);
        self.0 &= self.0.wrapping_sub(1);
        place
    }
}

/// For each byte and each of its bits, the highest set bit that is no higher. Where there is none, it is far below 0.
static LAST_START: [[i32; 8]; 256] = {
    let (mut table, mut item) = ([[i32::MIN; 8]; 256], 0);
    while item < 256 * 8 {
        let (byte, place) = (item / 8, item % 8);
        if let Some(last) = (byte % (2_usize << place)).checked_ilog2() {
            table[byte][place] = last as i32;
        }
        item += 1;
    }
    table
};

/// The last column, apart from the others so that they are loaded as one vector.
static LAST_START_OF_BYTE: [i32; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        table[byte] = LAST_START[byte][7];
        byte += 1;
    }
    table
};

/// The lowest bit of each byte.
const BYTES: u64 = u64::MAX / 255;

/// The nodes of one tile, while no link leaves it.
pub(super) struct Tile<'a> {
    pub parents: &'a mut [u32],
    /// The first of them.
    pub first: u32,
}

impl Tile<'_> {
    /// `strings` has a string for each distance, with a bit for each node that is linked to the one so far before it.
    /// The first distance is 1.
    #[inline(always)]
    pub fn label(&mut self, strings: &[u64], distances: &[u32]) {
        let words = self.parents.len() / 64;
        let (runs, others) = strings.split_at(words);
        let mut start = 0;
        for (word, &linked) in runs.iter().enumerate() {
            start = self.open(word, !linked, start);
            let planes = || distances[1..].iter().enumerate().map(|(k, &far)| (others[k * words + word], far as usize));

            // A new run is a root, so its first link needs no search. Borrowing finds those of all runs at once.
            let any = planes().fold(0, |any, (links, _)| any | links);
            let stops = any | !linked >> 1 | 1 << 63;
            let firsts = any & !stops.wrapping_sub(!linked);
            let mut left = firsts;
            for (links, distance) in planes() {
                for node in Bits(links & left).map(|bit| 64 * word + bit) {
                    let (own, other) = (self.index(self.parents[node]), self.index(self.parents[node - distance]));
                    self.parents[own] = self.parents[other];
                }
                left &= !links;
            }
            left = firsts;
            for (links, distance) in planes().filter(|&(links, _)| links != 0) {
                // The fourth side of a square joins nothing new.
                let closing = links << 1 & linked & window(runs, word, distance);
                for node in Bits(links & !left & !closing).map(|bit| 64 * word + bit) {
                    self.unite(node, node - distance);
                }
                left &= !links;
            }
        }
    }

    #[inline(always)]
    fn index(&self, node: u32) -> usize {
        node.wrapping_sub(self.first) as usize
    }

    /// Gives each node of a word the start of its run as its parent. `start` is the index of the latest so far.
    #[inline(always)]
    fn open(&mut self, word: usize, starts: u64, mut start: i32) -> i32 {
        let (first, mut index) = (self.first, 64 * word as i32);
        for (parents, byte) in
            self.parents[64 * word..][..64].as_chunks_mut::<8>().0.iter_mut().zip(starts.to_le_bytes())
        {
            let places = &LAST_START[usize::from(byte)];
            *parents = places.map(|place| first.wrapping_add_signed(start.max(place.wrapping_add(index))));
            start = start.max(LAST_START_OF_BYTE[usize::from(byte)].wrapping_add(index));
            index += 8;
        }
        start
    }

    #[inline(always)]
    fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.index(self.parents[a]), self.index(self.parents[b]));
        let (first, second) = (self.root(a), self.root(b));
        let (low, high) = (first.min(second), self.index(first.max(second)));
        (self.parents[high], self.parents[a], self.parents[b]) = (low, low, low);
    }

    /// Most roots are two steps away at most, and those take no branch that could be mispredicted.
    #[inline(always)]
    fn root(&mut self, index: usize) -> u32 {
        let mut node = self.parents[self.index(self.parents[index])];
        loop {
            let (index, parent) = (self.index(node), self.parents[self.index(node)]);
            if parent == node {
                return node;
            }
            node = self.parents[self.index(parent)];
            self.parents[index] = node;
        }
    }
}

/// The 64 bits that lie `distance` before those of a word.
#[inline(always)]
fn window(string: &[u64], word: usize, distance: usize) -> u64 {
    let at = |back: usize| string.get(word.wrapping_sub(back)).copied().unwrap_or(0);
    ((u128::from(at(distance / 64)) << 64 | u128::from(at(distance / 64 + 1))) << (distance % 64) >> 64) as u64
}

/// All the nodes of a group, which several threads may join and search at once.
///
/// No ordering is needed. A parent only ever changes to another ancestor, so a stale one still leads to the root, and a
/// root gets a parent through an exchange that fails if it has one already.
#[derive(Clone, Copy)]
pub(super) struct Forest<'a>(pub &'a [AtomicU32]);

impl Forest<'_> {
    #[inline(always)]
    pub fn parent(self, node: u32) -> u32 {
        self.0[node as usize].load(Relaxed)
    }

    #[inline(always)]
    pub fn root(self, node: u32) -> u32 {
        let mut node = self.parent(self.parent(node));
        loop {
            let parent = self.parent(node);
            if parent == node {
                return node;
            }
            let grandparent = self.parent(parent);
            self.0[node as usize].store(grandparent, Relaxed);
            node = grandparent;
        }
    }

    #[inline(always)]
    pub fn unite(self, mut a: u32, mut b: u32) {
        loop {
            let roots = [self.root(a), self.root(b)];
            (a, b) = (roots[0].min(roots[1]), roots[0].max(roots[1]));
            if a == b || self.0[b as usize].compare_exchange(b, a, Relaxed, Relaxed).is_ok() {
                return;
            }
        }
    }

    /// Replaces the string of a tile's runs with that of its nodes whose root has a set coin. `coins` gives those of 32
    /// nodes from a multiple of 32 on. `flips` is working memory.
    #[inline(always)]
    pub fn toss(self, nodes: Range<u32>, runs: &mut [u64], flips: &mut Vec<u8>, coins: impl Fn(u32) -> u32) {
        flips.resize(64 * runs.len(), 0);
        for (node, bytes) in (nodes.start..).step_by(32).zip(flips.as_chunks_mut::<32>().0) {
            for (bytes, byte) in bytes.as_chunks_mut().0.iter_mut().zip(coins(node).to_le_bytes()) {
                *bytes =
                    ((((u64::from(byte) * BYTES) & 0x8040_2010_0804_0201) + 127 * BYTES) >> 7 & BYTES).to_le_bytes();
            }
        }
        let parents = &self.0[nodes.start as usize..][..flips.len()];
        for (word, linked) in runs.iter().enumerate() {
            // The last word may go past the last node.
            for bit in Bits(!linked & u64::MAX >> (64 * (word + 1)).saturating_sub(nodes.len())) {
                let parent = parents[64 * word + bit].load(Relaxed);
                flips[64 * word + bit] = match flips.get(parent.wrapping_sub(nodes.start) as usize) {
                    Some(&flip) => flip,
                    None => {
                        let root = self.root(parent);
                        (coins(root & !31) >> (root % 32)) as u8 & 1
                    }
                };
            }
        }
        let mut carry = 0;
        for (linked, bytes) in runs.iter_mut().zip(flips.as_chunks::<64>().0) {
            let byte =
                |k: usize| (u64::from_le_bytes(bytes.as_chunks().0[k]).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
            let starts = u64::from_le_bytes(std::array::from_fn(byte)) & !*linked;
            // Adding a bit just after a start carries through the rest of its run.
            *linked = starts | *linked & !linked.wrapping_add((starts << 1 | carry) & *linked);
            carry = *linked >> 63;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn every_node_finds_the_lowest_of_its_cluster_and_that_node_s_coin() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..300 {
            let (words, density, first) = (rng.random_range(1..6), rng.random_range(0.0..0.9), 64);
            let distances = [1, rng.random_range(2..9), rng.random_range(9..140)];
            let (mut strings, mut links) = (vec![0; 3 * words], Vec::new());
            for (plane, distance) in distances.into_iter().enumerate() {
                for node in (distance as usize..64 * words).filter(|_| rng.random_bool(density)) {
                    strings[plane * words + node / 64] |= 1 << (node % 64);
                    links.push((64 + node, 64 + node - distance as usize));
                }
            }
            let mut parents: Vec<u32> = (0..64 * (words as u32 + 1)).collect();
            let mut lowest = parents.clone();
            Tile { parents: &mut parents[64..], first }.label(&strings, &distances);
            let parents: Vec<AtomicU32> = parents.into_iter().map(AtomicU32::new).collect();
            for _ in 0..5 {
                links.push((rng.random_range(64..parents.len()), rng.random_range(0..parents.len())));
                Forest(&parents).unite(links[links.len() - 1].0 as u32, links[links.len() - 1].1 as u32);
            }
            while links.iter().any(|&(a, b)| lowest[a] != lowest[b]) {
                for &(a, b) in &links {
                    [lowest[a], lowest[b]] = [lowest[a].min(lowest[b]); 2];
                }
            }

            let coins: Vec<u32> = (0..2 * words + 2).map(|_| rng.random()).collect();
            let coin = |node: u32| coins[node as usize / 32];
            Forest(&parents).toss(first..parents.len() as u32, &mut strings[..words], &mut Vec::new(), coin);
            for (node, &root) in lowest.iter().enumerate().skip(64) {
                assert_eq!(Forest(&parents).root(node as u32), root);
                assert_eq!(strings[node / 64 - 1] >> (node % 64) & 1, u64::from(coin(root) >> (root % 32) & 1));
            }
        }
    }
}
