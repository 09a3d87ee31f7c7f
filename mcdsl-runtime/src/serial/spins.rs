//! The spins of one copy in site order, and their way from and to the lines of its group.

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
        Self { spin, packing: layout.packing, rows, in_row, plane: layout.plane * lanes, planes, codes }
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
        if self.packing.is_packed() {
            for plane in 0..self.planes {
                self.for_each(slot + plane * self.plane, spins.labels.iter_mut(), |at, label| {
                    *label |= ((words[at / 32] >> (at % 32) & 1) as u16) << plane;
                });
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
        for (plane, codes) in self.codes.iter().enumerate() {
            let (first, labels) = (slot + plane * self.plane, spins.labels.iter());
            let reals = spins.vectors.chunks_exact(self.planes).map(|spin| spin[plane]);
            if self.packing == Packing::Double {
                let doubles: &mut [f64] = bytemuck::cast_slice_mut(lines);
                self.for_each(first, reals, |at, x| doubles[at] = x);
                continue;
            }
            let words: &mut [u32] = bytemuck::cast_slice_mut(lines);
            match self.packing {
                Packing::Bits(_) => self.for_each(first, labels, |at, label| set_bit(words, at, label >> plane & 1)),
                _ if codes.is_empty() => self.for_each(first, reals, |at, x| words[at] = (x as f32).to_bits()),
                _ => self.for_each(first, labels, |at, &label| words[at] = codes[usize::from(label)]),
            }
        }
    }

    /// Writes one discrete spin.
    pub fn store_label(&self, lines: &mut [Line], slot: usize, site: usize, label: u16) {
        let first = slot + self.rows[site / self.in_row.len()] + self.in_row[site % self.in_row.len()];
        let words: &mut [u32] = bytemuck::cast_slice_mut(lines);
        for (codes, at) in self.codes.iter().zip((first..).step_by(self.plane)) {
            match codes[usize::from(label)] {
                bit if self.packing.is_packed() => set_bit(words, at, bit as u16),
                bits => words[at] = bits,
            }
        }
    }
}

#[inline(always)]
fn set_bit(words: &mut [u32], at: usize, bit: u16) {
    let word = &mut words[at / 32];
    *word = *word & !(1 << (at % 32)) | u32::from(bit) << (at % 32);
}
