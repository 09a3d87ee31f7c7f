//! The spins of one copy in site order, and their way from and to the lines of its group.

use super::row::PackedRow;
use crate::description::{Packing, Spin};
use crate::line::Line;
use crate::storage::Storage;

/// One of the two lists is empty.
#[derive(Default)]
pub(super) struct Spins {
    /// The states of discrete spins.
    pub labels: Vec<u16>,
    /// The components of continuous spins, each exactly as the lines hold it.
    pub vectors: Vec<f64>,
}

/// Where the lines hold each site. An *address* counts lanes from the start of a group.
pub(super) struct Places {
    spin: Spin,
    pub packing: Packing,
    /// The address of the first site of each row along the first axis, and what each site of a row adds to it.
    rows: Vec<usize>,
    in_row: Vec<usize>,
    packed: Option<PackedRow>,
    /// What one more plane adds to an address.
    plane: usize,
    planes: usize,
    /// For each plane, the bits of each state of a discrete spin.
    codes: Vec<Vec<u32>>,
}

impl Places {
    pub fn new(storage: Storage) -> Self {
        let (layout, spin) = (&storage.schedule.layout, storage.system.model.description.spin);
        let (length, lanes) = (layout.geometry.size[0] * layout.geometry.basis(), layout.packing.lanes());
        let (mut rows, mut in_row, planes) = (Vec::new(), Vec::new(), storage.schedule.plan.spin_planes);
        layout.for_each_site(|site, position, lane| {
            if site < length {
                in_row.push(position * lanes + lane);
            }
            if site == rows.len() * length {
                rows.push(position * lanes + lane);
            }
        });
        let codes =
            |plane| (0..spin.states().unwrap_or(0)).map(|label| storage.plane_of(label, plane) as u32).collect();
        let codes = (0..planes).map(codes).collect();
        let packed = layout.packing.is_packed().then(|| PackedRow::new(&in_row));
        Self { spin, packing: layout.packing, rows, in_row, packed, plane: layout.plane * lanes, planes, codes }
    }

    pub fn sites(&self) -> usize {
        self.rows.len() * self.in_row.len()
    }

    /// Calls `visit` with the address of each site in turn, counted from `first`, and its item among `items`.
    #[inline(always)]
    fn for_each<T>(&self, first: usize, mut items: impl Iterator<Item = T>, mut visit: impl FnMut(usize, T)) {
        for row in self.rows.iter().map(|row| row + first) {
            self.in_row.iter().zip(&mut items).for_each(|(place, item)| visit(row.wrapping_add(*place), item));
        }
    }

    /// Reads the copy in a slot.
    pub fn load(&self, lines: &[Line], slot: usize, spins: &mut Spins) {
        let (words, doubles): (&[u32], &[f64]) = (bytemuck::cast_slice(lines), bytemuck::cast_slice(lines));
        if let Spin::Vector(n) = self.spin {
            spins.vectors.resize(self.sites() * n, 0.0);
            return self.for_each(slot, spins.vectors.chunks_exact_mut(n), |address, spin| {
                for (x, at) in spin.iter_mut().zip((address..).step_by(self.plane)) {
                    *x = if self.packing == Packing::Double { doubles[at] } else { f32::from_bits(words[at]).into() };
                }
            });
        }
        spins.labels.clear();
        spins.labels.resize(self.sites(), 0);
        if let Some(packed) = &self.packed {
            let mut room = packed.room();
            for (row, labels) in self.rows.iter().zip(spins.labels.chunks_exact_mut(self.in_row.len())) {
                for plane in 0..self.planes {
                    packed.load(words, slot + row + plane * self.plane, plane, labels, &mut room);
                }
            }
        } else {
            self.for_each(slot + (self.planes - 1) * self.plane, spins.labels.iter_mut(), |at, label| {
                let value = f32::from_bits(words[at]);
                *label = if self.spin == Spin::Ising { u16::from(value < 0.0) } else { value as u16 };
            });
        }
    }

    /// Writes the copy in a slot.
    pub fn store(&self, lines: &mut [Line], slot: usize, spins: &Spins) {
        if let Some(packed) = &self.packed {
            let (words, mut room) = (bytemuck::cast_slice_mut(lines), packed.room());
            for (row, labels) in self.rows.iter().zip(spins.labels.chunks_exact(self.in_row.len())) {
                for plane in 0..self.planes {
                    packed.store(words, slot + row + plane * self.plane, plane, labels, &mut room);
                }
            }
            return;
        }
        for (plane, codes) in self.codes.iter().enumerate() {
            let (first, labels) = (slot + plane * self.plane, spins.labels.iter());
            let reals = spins.vectors.chunks_exact(self.planes).map(|spin| spin[plane]);
            if self.packing == Packing::Double {
                let doubles: &mut [f64] = bytemuck::cast_slice_mut(lines);
                self.for_each(first, reals, |at, x| doubles[at] = x);
                continue;
            }
            let words: &mut [u32] = bytemuck::cast_slice_mut(lines);
            if codes.is_empty() {
                self.for_each(first, reals, |at, x| words[at] = (x as f32).to_bits());
            } else {
                self.for_each(first, labels, |at, &label| words[at] = codes[usize::from(label)]);
            }
        }
    }

    /// Writes one discrete spin.
    pub fn store_label(&self, lines: &mut [Line], slot: usize, site: usize, label: u16) {
        let first = slot + self.rows[site / self.in_row.len()] + self.in_row[site % self.in_row.len()];
        let lanes = self.packing.lanes();
        for (codes, at) in self.codes.iter().zip((first..).step_by(self.plane)) {
            self.packing.set(&mut lines[at / lanes], at % lanes, codes[usize::from(label)].into());
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Backend, suite};

    #[test]
    fn whole_packed_copies_move_as_their_single_spins_do() {
        let (mut rng, mut packed) = (StdRng::seed_from_u64(1), 0);
        for builder in suite::cases(Backend::Cpu, 21) {
            let (system, schedule) = (builder.system().unwrap(), suite::schedule(&builder));
            if !schedule.layout.packing.is_packed() {
                continue;
            }
            let places = Places::new(Storage { system: &system, schedule: &schedule });
            let (slot, states) = (rng.random_range(0..schedule.layout.per_line), places.codes[0].len() as u16);
            let labels = (0..places.sites()).map(|_| rng.random_range(0..states)).collect();
            let (spins, mut loaded) = (Spins { labels, vectors: Vec::new() }, Spins::default());
            let mut lines: Vec<Line> = (0..schedule.spin_lines()).map(|_| Line(rng.random())).collect();
            let mut wanted = lines.clone();
            for (site, &label) in spins.labels.iter().enumerate() {
                places.store_label(&mut wanted, slot, site, label);
            }
            places.store(&mut lines, slot, &spins);
            places.load(&lines, slot, &mut loaded);
            assert!(lines == wanted && loaded.labels == spins.labels, "{builder:?}");
            packed += 1;
        }
        assert!(packed > 40, "only {packed} cases were packed");
    }
}
