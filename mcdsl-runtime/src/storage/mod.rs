//! Spins and disorder between the form that users see and the lines of a group.

mod hash;
mod spins;
mod start;

use crate::description::{Packing, Spin};
use crate::error::{Error, Result};
use crate::line::Line;
use crate::schedule::Schedule;
use crate::system::System;

pub(crate) use hash::Hasher;
pub(crate) use spins::{Sorter, Spins};

/// Kernels multiply and square disorder, which must stay within the range of an `f32`.
const LARGEST_SINGLE: f64 = 1e15;

/// Fails unless kernels with this packing can compute with these values of the disorder `name`.
pub(crate) fn check_disorder(packing: Packing, name: &str, values: &[f64]) -> Result<()> {
    let Some(index) = values.iter().position(|value| packing == Packing::Single && value.abs() > LARGEST_SINGLE) else {
        return Ok(());
    };
    let message = format!("value {index} of `{name}`: {:e} is too large for `f32` kernels", values[index]);
    Err(Error::invalid("disorder", message))
}

/// The memory for visiting the sites in order, which matters on a long chain.
pub(crate) fn walk_bytes(system: &System) -> f64 {
    system.geometry.size.iter().sum::<usize>() as f64 * size_of::<(usize, usize)>() as f64
}

#[derive(Clone, Copy)]
pub(crate) struct Storage<'a> {
    pub system: &'a System,
    pub schedule: &'a Schedule,
}

impl Storage<'_> {
    fn spin(self) -> Spin {
        self.system.model.description.spin
    }

    /// The bits of a discrete spin's plane: a binary digit of its state, or else its components and then the state.
    pub fn plane_of(self, label: usize, plane: usize) -> u64 {
        match self.schedule.layout.packing {
            packing if packing.is_packed() => (label >> plane & 1) as u64,
            packing if plane < self.spin().components() => packing.encode(self.spin().value(label, plane)),
            packing => packing.encode(label as f64),
        }
    }

    /// The bits of each component of a vector that is about 1 long.
    pub fn unit_vector(self, components: &[f64]) -> impl Iterator<Item = u64> {
        let (packing, length) = (self.schedule.layout.packing, components.iter().map(|x| x * x).sum::<f64>().sqrt());
        // Lengths that are off by rounding only stay, so that a configuration is set exactly as it was read.
        let rounding = if packing.lane_bits() == 64 { 1e-14 } else { 1e-6 };
        let scale = if (length - 1.0).abs() < rounding { 1.0 } else { length };
        components.iter().map(move |component| packing.encode(component / scale))
    }

    /// Writes a spin with these components, which it must be able to have.
    fn set(self, lines: &mut [Line], position: usize, lane: usize, components: &[f64]) {
        let layout = &self.schedule.layout;
        let mut set =
            |(plane, bits): (usize, u64)| layout.packing.set(&mut lines[plane * layout.plane + position], lane, bits);
        match self.spin().label(components) {
            Some(label) => {
                (0..self.schedule.plan.spin_planes).for_each(|plane| set((plane, self.plane_of(label, plane))))
            }
            None => self.unit_vector(components).enumerate().for_each(set),
        }
    }

    fn bits(self, lines: &[Line], position: usize, lane: usize, plane: usize) -> u64 {
        let layout = &self.schedule.layout;
        layout.packing.get(&lines[plane * layout.plane + position], lane)
    }

    /// The state of a discrete spin.
    fn label(self, lines: &[Line], position: usize, lane: usize) -> Option<usize> {
        let (packing, planes) = (self.schedule.layout.packing, self.schedule.plan.spin_planes);
        let bits = |plane: usize| self.bits(lines, position, lane, plane);
        match self.spin() {
            Spin::Vector(_) => None,
            _ if packing.is_packed() => Some((0..planes).map(|plane| (bits(plane) as usize) << plane).sum()),
            Spin::Ising => Some(usize::from(packing.decode(bits(0)) < 0.0)),
            _ => Some(packing.decode(bits(planes - 1)) as usize),
        }
    }

    /// The configuration in one slot of a group.
    pub fn read(self, lines: &[Line], slot: usize) -> Vec<f64> {
        let (layout, spin) = (&self.schedule.layout, self.spin());
        let components = spin.components();
        let values: Vec<f64> =
            (0..spin.states().unwrap_or(0) * components).map(|k| spin.value(k / components, k % components)).collect();
        let mut spins = Vec::with_capacity(layout.geometry.sites() * components);
        layout.for_each_site(|_, position, lane| match self.label(lines, position, lane + slot) {
            Some(label) => spins.extend_from_slice(&values[label * components..][..components]),
            None => {
                spins.extend((0..components).map(|k| layout.packing.decode(self.bits(lines, position, lane + slot, k))))
            }
        });
        spins
    }

    /// The components of the spin at one site of a slot.
    pub fn read_site(self, lines: &[Line], slot: usize, site: usize) -> impl Iterator<Item = f64> {
        let (layout, spin) = (&self.schedule.layout, self.spin());
        let (position, lane) = layout.locate(site);
        let label = self.label(lines, position, lane + slot);
        (0..spin.components()).map(move |k| match label {
            Some(label) => spin.value(label, k),
            None => layout.packing.decode(self.bits(lines, position, lane + slot, k)),
        })
    }

    /// Sets the configuration in one slot of a group to a checked one.
    pub fn write(self, lines: &mut [Line], slot: usize, spins: &[f64]) {
        let components = self.spin().components();
        self.schedule.layout.for_each_site(|site, position, lane| {
            self.set(lines, position, lane + slot, &spins[site * components..][..components]);
        });
    }

    /// Fills the planes of the disorder and the coordinates.
    pub fn write_quenched(self, lines: &mut [Line], group: usize) {
        let (description, layout, geometry) =
            (self.system.model.description, &self.schedule.layout, &self.system.geometry);
        if description.quenched_planes == 0 {
            return;
        }
        let occupant = |slot: usize| Some((layout.copies.occupant(group * layout.per_line + slot).1?.sample, slot));
        let mut slots: Vec<(usize, usize)> = (0..layout.per_line).filter_map(occupant).collect();
        slots.sort_unstable();
        let quenched = &mut lines[self.schedule.plan.spin_planes * layout.plane..];
        layout.for_each_site(|site, position, lane| {
            let (cell, basis, packing) =
                (geometry.cell(site / geometry.basis()), site % geometry.basis(), layout.packing);
            let mut set = |plane: usize, slots: &[(usize, usize)], bits: u64| {
                slots.iter().for_each(|(_, slot)| {
                    packing.set(&mut quenched[plane * layout.plane + position], lane + slot, bits)
                });
            };
            for (field, declared) in self.system.fields.iter().zip(description.disorder) {
                for (entry, sites) in field.entries.iter().enumerate().filter(|(_, sites)| sites[0].basis == basis) {
                    let anchor = geometry.moved(&cell, &sites[0].cell.iter().map(|step| -step).collect::<Vec<_>>());
                    let index = entry + field.entries.len() * geometry.cell_number(&anchor);
                    for slots in slots.chunk_by(|a, b| a.0 == b.0) {
                        let value = field.value(slots[0].0, index);
                        let bits =
                            if packing.is_packed() { (value != field.filler()).into() } else { packing.encode(value) };
                        set(declared.planes[entry], slots, bits);
                    }
                }
            }
            for (plane, &coordinate) in
                description.coordinates.into_iter().flat_map(|first| first..description.quenched_planes).zip(&cell)
            {
                set(plane, &slots, packing.encode(coordinate as f64));
            }
        });
    }
}
