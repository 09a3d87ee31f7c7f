//! The spins of some copies in site order, which is how they are saved. It owes nothing to the layout.

use super::Storage;
use crate::description::Spin;
use crate::error::{Error, Result};
use crate::line::{Line, transpose};

/// Sites of a tile that are turned between lines and strings at once.
const STRETCH: usize = 64;

/// A string of bits, lowest first, in which the sites of one copy follow those of the one before.
///
/// Discrete spins have such a string for each binary digit of their label, one after the other. Continuous ones have
/// the bits of their components side by side.
pub(crate) struct Spins {
    spin: Spin,
    /// Of a component of a continuous spin.
    real_bits: usize,
    sites: usize,
    pub copies: usize,
    /// With spare ones at the end, so that any 64 bits can be reached in one access.
    bytes: Vec<u8>,
}

impl Spins {
    /// All bits are clear.
    pub fn new(storage: Storage, copies: usize) -> Result<Self> {
        let (layout, spin) = (&storage.schedule.layout, storage.spin());
        let (real_bits, sites) = (layout.packing.lane_bits(), layout.geometry.sites());
        let mut spins = Self { spin, real_bits, sites, copies, bytes: Vec::new() };
        let refused = |()| Error::System("the system refused the memory for a copy of the spins".to_owned());
        spins.bytes = bytemuck::try_zeroed_vec(spins.length() + size_of::<u128>()).map_err(refused)?;
        Ok(spins)
    }

    /// Takes these bytes in place of its own, if they are as many.
    pub fn with_bytes(mut self, bytes: &[u8]) -> Option<Self> {
        (bytes.len() == self.length()).then(|| {
            self.bytes[..bytes.len()].copy_from_slice(bytes);
            self
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length()]
    }

    fn length(&self) -> usize {
        let each = if self.spin.states().is_some() { self.digits() } else { self.spin.components() * self.real_bits };
        (self.copies * self.sites * each).div_ceil(8)
    }

    fn digits(&self) -> usize {
        self.spin.states().map_or(0, |states| states.next_power_of_two().ilog2() as usize)
    }

    /// Where a binary digit of the spin with this number lies. Numbers run through all copies.
    fn digit(&self, number: usize, digit: usize) -> usize {
        digit * self.copies * self.sites + number
    }

    fn component(&self, number: usize, component: usize) -> usize {
        (number * self.spin.components() + component) * self.real_bits
    }

    /// The 64 bits from this one on.
    fn get(&self, first: usize) -> u64 {
        let bytes = self.bytes[first / 8..].first_chunk().expect("spare bytes follow");
        (u128::from_le_bytes(*bytes) >> (first % 8)) as u64
    }

    /// Sets those of the 64 bits from this one on that are set in `bits`.
    fn put(&mut self, first: usize, bits: u64) {
        let bytes = self.bytes[first / 8..].first_chunk_mut().expect("spare bytes follow");
        *bytes = (u128::from_le_bytes(*bytes) | u128::from(bits) << (first % 8)).to_le_bytes();
    }

    pub fn label(&self, number: usize) -> usize {
        (0..self.digits()).map(|digit| (self.get(self.digit(number, digit)) as usize & 1) << digit).sum()
    }

    /// It must still be 0, and likewise for a real.
    pub fn put_label(&mut self, number: usize, label: usize) {
        (0..self.digits()).for_each(|digit| self.put(self.digit(number, digit), (label >> digit & 1) as u64));
    }

    pub fn real(&self, number: usize, component: usize) -> u64 {
        self.get(self.component(number, component)) & u64::MAX >> (64 - self.real_bits)
    }

    pub fn put_real(&mut self, number: usize, component: usize, bits: u64) {
        self.put(self.component(number, component), bits);
    }
}

/// A position, with its site as counted from the first of a tile, and the lanes that hold spins there.
#[derive(Clone, Copy)]
struct Stop {
    site: usize,
    position: u32,
    active: u32,
}

/// Moves spins between the lines of groups and [`Spins`].
pub(crate) struct Sorter<'a> {
    storage: Storage<'a>,
    /// By rising site.
    stops: Vec<Stop>,
}

impl<'a> Sorter<'a> {
    pub fn new(storage: Storage<'a>) -> Self {
        let (schedule, mut stops) = (storage.schedule, Vec::new());
        for (index, patch) in schedule.observers[0].wiring.patches.iter().enumerate() {
            let stop =
                |(position, site): (usize, usize)| Stop { site, position: position as u32, active: patch.active };
            stops.extend(schedule.layout.positions(index).into_iter().map(stop));
        }
        stops.sort_unstable_by_key(|stop| stop.site);
        Self { storage, stops }
    }

    /// The lanes of a group that hold copies, each with the number of the first spin of its tile. Where there are too
    /// few `copies`, they repeat.
    fn lanes(&self, group: usize, copies: usize) -> Vec<(usize, usize)> {
        let layout = &self.storage.schedule.layout;
        let first = |lane: usize| {
            let member = layout.copies.occupant(group * layout.per_line + lane % layout.per_line).1?;
            Some((lane, layout.copies.number(member) % copies * layout.geometry.sites() + layout.first_site(lane)))
        };
        (0..layout.packing.lanes()).filter_map(first).collect()
    }

    fn active(&self, stop: &Stop) -> &Line {
        &self.storage.schedule.pool.lines[stop.active as usize]
    }

    /// Consecutive sites that are in the same lanes, with each plane in turn.
    fn stretches(&self) -> impl Iterator<Item = (&[Stop], usize)> {
        let rows = self.stops.chunk_by(|a, b| a.site + 1 == b.site && a.active == b.active);
        let planes = 0..self.storage.schedule.plan.spin_planes;
        rows.flat_map(|row| row.chunks(STRETCH)).flat_map(move |stops| planes.clone().map(move |plane| (stops, plane)))
    }

    /// Visits each spin of a group with real lanes: its number, its position and its lane.
    fn for_each_real(&self, lanes: &[(usize, usize)], mut visit: impl FnMut(usize, usize, usize)) {
        let packing = self.storage.schedule.layout.packing;
        for stop in &self.stops {
            for &(lane, first) in lanes.iter().filter(|(lane, _)| packing.get(self.active(stop), *lane) != 0) {
                visit(first + stop.site, stop.position as usize, lane);
            }
        }
    }

    /// Adds the copies of a group to spins that have room for all.
    pub fn read(&self, lines: &[Line], group: usize, spins: &mut Spins) {
        let (storage, layout, lanes) = (self.storage, &self.storage.schedule.layout, self.lanes(group, spins.copies));
        if !layout.packing.is_packed() {
            return self.for_each_real(&lanes, |number, position, lane| match storage.label(lines, position, lane) {
                Some(label) => spins.put_label(number, label),
                None => (0..storage.spin().components())
                    .for_each(|k| spins.put_real(number, k, storage.bits(lines, position, lane, k))),
            });
        }
        for (stops, plane) in self.stretches() {
            let mut squares = [[0; STRETCH]; 8];
            for (row, stop) in stops.iter().enumerate() {
                let words: [u64; 8] = bytemuck::cast(lines[plane * layout.plane + stop.position as usize]);
                squares.iter_mut().zip(words).for_each(|(square, word)| square[row] = word);
            }
            squares.iter_mut().for_each(|square| transpose::<1>(bytemuck::cast_mut(square)));
            for &(lane, first) in
                lanes.iter().filter(|(lane, _)| layout.packing.get(self.active(&stops[0]), *lane) != 0)
            {
                spins.put(spins.digit(first + stops[0].site, plane), squares.as_flattened()[lane]);
            }
        }
    }

    /// Gives the copies of a group their spins. Lanes that hold none keep what they have.
    pub fn write(&self, lines: &mut [Line], group: usize, spins: &Spins) {
        let (storage, layout, lanes) = (self.storage, &self.storage.schedule.layout, self.lanes(group, spins.copies));
        if !layout.packing.is_packed() {
            return self.for_each_real(&lanes, |number, position, lane| {
                for plane in 0..storage.schedule.plan.spin_planes {
                    let is_discrete = storage.spin().states().is_some();
                    let bits = if is_discrete {
                        storage.plane_of(spins.label(number), plane)
                    } else {
                        spins.real(number, plane)
                    };
                    layout.packing.set(&mut lines[plane * layout.plane + position], lane, bits);
                }
            });
        }
        let mut occupied = Line::EMPTY;
        lanes.iter().for_each(|&(lane, _)| layout.packing.set(&mut occupied, lane, 1));
        for (stops, plane) in self.stretches() {
            let (mut squares, wanted) = ([[0; STRETCH]; 8], occupied & *self.active(&stops[0]));
            for &(lane, first) in lanes.iter().filter(|(lane, _)| layout.packing.get(&wanted, *lane) != 0) {
                squares.as_flattened_mut()[lane] = spins.get(spins.digit(first + stops[0].site, plane));
            }
            squares.iter_mut().for_each(|square| transpose::<1>(bytemuck::cast_mut(square)));
            for (row, stop) in stops.iter().enumerate() {
                let line = &mut lines[plane * layout.plane + stop.position as usize];
                let words: [u64; 8] = std::array::from_fn(|square| squares[square][row]);
                *line = *line & !wanted | bytemuck::cast::<_, Line>(words) & wanted;
            }
        }
    }
}
