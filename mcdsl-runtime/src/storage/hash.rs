//! A digest of all spins in site order, whatever their layout.
//!
//! It is the sum of value × K^(site + sites × copy) modulo 2^64. The power splits into a factor for the lane and one
//! for the position, so the lines can be read as they lie.

use std::num::Wrapping;

use super::Storage;
use crate::line::Line;

type Digest = Wrapping<u64>;

const BASE: Digest = Wrapping(0x9e37_79b9_7f4a_7c15);

pub(crate) struct Hasher<'a> {
    storage: Storage<'a>,
    /// For each byte of an exponent, the power that each of its values gives.
    powers: Vec<[Digest; 256]>,
    sum: Digest,
}

/// The finaliser of SplitMix64, which lets every bit reach every other.
fn mix(mut x: Digest) -> Digest {
    x = (x ^ x >> 30) * Wrapping(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27) * Wrapping(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

impl<'a> Hasher<'a> {
    pub fn new(storage: Storage<'a>) -> Self {
        let mut base = BASE;
        let table = |_| {
            let mut power = Wrapping(1);
            let table = std::array::from_fn(|_| {
                let next = power * base;
                std::mem::replace(&mut power, next)
            });
            base = power;
            table
        };
        Self { storage, powers: (0..size_of::<usize>()).map(table).collect(), sum: Wrapping(0) }
    }

    fn power(&self, exponent: usize) -> Digest {
        self.powers.iter().zip(exponent.to_le_bytes()).map(|(table, byte)| table[usize::from(byte)]).product()
    }

    pub fn add(&mut self, lines: &[Line], group: usize) {
        let layout = &self.storage.schedule.layout;
        let lanes = if layout.packing.is_packed() { self.packed_lanes(lines) } else { self.real_lanes(lines) };
        for (lane, sum) in lanes.into_iter().enumerate() {
            if let (_, Some(member)) = layout.copies.occupant(group * layout.per_line + lane % layout.per_line) {
                self.sum +=
                    sum * self.power(layout.first_site(lane) + layout.geometry.sites() * layout.copies.number(member));
            }
        }
    }

    pub fn finish(self) -> u64 {
        let layout = &self.storage.schedule.layout;
        mix(self.sum + self.power(layout.geometry.sites() * layout.copies.count())).0
    }

    /// Visits each position with its factor and the lanes that hold spins.
    fn for_each_position(&self, mut visit: impl FnMut(usize, Digest, &Line)) {
        let schedule = self.storage.schedule;
        for (index, patch) in schedule.observers[0].wiring.patches.iter().enumerate() {
            for (position, site) in schedule.layout.positions(index) {
                visit(position, self.power(site), &schedule.pool.lines[patch.active as usize]);
            }
        }
    }

    /// Adds up the factors by the place and value of each byte first.
    fn packed_lanes(&self, lines: &[Line]) -> Vec<Digest> {
        let schedule = self.storage.schedule;
        let mut buckets = vec![[Wrapping(0); 256]; size_of::<Line>()];
        self.for_each_position(|position, factor, &active| {
            for plane in 0..schedule.plan.spin_planes {
                let line = lines[plane * schedule.layout.plane + position] & active;
                for (buckets, word) in buckets.chunks_exact_mut(4).zip(line.0) {
                    (0..4).for_each(|byte| buckets[byte][usize::from((word >> (8 * byte)) as u8)] += factor << plane);
                }
            }
        });
        let mut lanes = vec![Wrapping(0); 8 * buckets.len()];
        for (bucket, lanes) in buckets.iter_mut().zip(lanes.chunks_exact_mut(8)) {
            for bit in (0..8).rev() {
                let (clear, set) = bucket[..2 << bit].split_at_mut(1 << bit);
                lanes[bit] = set.iter().sum();
                clear.iter_mut().zip(set).for_each(|(clear, set)| *clear += *set);
            }
        }
        lanes
    }

    fn real_lanes(&self, lines: &[Line]) -> Vec<Digest> {
        let (storage, packing) = (self.storage, self.storage.schedule.layout.packing);
        let mut lanes = vec![Wrapping(0); packing.lanes()];
        self.for_each_position(|position, factor, active| {
            for (lane, sum) in lanes.iter_mut().enumerate().filter(|&(lane, _)| packing.get(active, lane) != 0) {
                let planes =
                    (0..storage.schedule.plan.spin_planes).map(|plane| storage.bits(lines, position, lane, plane));
                *sum += factor
                    * match storage.label(lines, position, lane) {
                        Some(label) => Wrapping(label as u64),
                        None => planes.fold(BASE, |digest, bits| mix(digest + Wrapping(bits))),
                    };
            }
        });
        lanes
    }
}
