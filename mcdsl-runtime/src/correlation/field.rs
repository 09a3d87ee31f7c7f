//! The fields whose correlations are measured, one component on every site at a time.

use crate::description::{Description, Entry, Quantity, Site, Spin};
use crate::geometry::Cell;
use crate::options::Boundary;
use crate::system::System;

/// The components of `order`, if each is made of sums over single sites.
fn local_order(description: &Description) -> Option<&[Quantity]> {
    let order = &description.quantities[1..][..description.order_components];
    let mut entries = order.iter().flat_map(|part| part.terms).flat_map(|term| description.sets[term.set].entries);
    entries.all(|sites| sites.len() == 1).then_some(order)
}

/// A Potts label is a corner of a simplex, which lies in a space of one axis for each label.
fn spin_components(spin: Spin) -> usize {
    if let Spin::Potts(q) = spin { q } else { spin.components() }
}

/// One component of every spin.
fn component(spin: Spin, spins: &[f64], index: usize) -> impl Iterator<Item = f64> {
    let corner = if let Spin::Potts(q) = spin { Some(q as f64) } else { None };
    let corner = corner.map(|q| [-1.0, q - 1.0].map(|x| x / (q * (q - 1.0)).sqrt()));
    spins.chunks_exact(spin.components()).map(move |spin| match corner {
        Some(values) => values[usize::from(spin[0] == index as f64)],
        None => spin[index],
    })
}

pub(super) fn order_components(system: &System) -> usize {
    let description = system.model.description;
    local_order(description).map_or(spin_components(description.spin), <[_]>::len)
}

/// What each site adds to the order parameter, or its spin if `order` does not split into sites.
pub(super) fn order(system: &System, sample: usize, spins: &[f64], index: usize, values: &mut [f64]) {
    let (description, geometry) = (system.model.description, &system.geometry);
    let Some(order) = local_order(description) else {
        return values.iter_mut().zip(component(description.spin, spins, index)).for_each(|(value, x)| *value = x);
    };
    values.fill(0.0);
    let (basis, components, cells) = (geometry.basis(), description.spin.components(), geometry.cells());
    for term in order[index].terms {
        for (entry, sites) in description.sets[term.set].entries.iter().enumerate() {
            let mut at = At { system, sample, entry, site: sites[0], from: Cell::default(), spin: &[], sign: 1.0 };
            let is_shifted = at.site.cell.iter().any(|&step| step != 0);
            for cell in 0..cells {
                let site = if is_shifted { at.follow_shift() } else { at.site.basis + basis * cell };
                at.spin = &spins[site * components..][..components];
                values[site] += (term.value)(&at);
                advance(&mut at.from, &geometry.size);
            }
        }
    }
}

pub(super) fn overlap_components(system: &System) -> usize {
    spin_components(system.model.description.spin).pow(2)
}

/// The tensor product of two replicas' spins, whose correlations do not change when one replica is rotated.
pub(super) fn overlap(system: &System, [first, second]: [&[f64]; 2], index: usize, values: &mut [f64]) {
    let spin = system.model.description.spin;
    let count = spin_components(spin);
    let factors = component(spin, first, index / count).zip(component(spin, second, index % count));
    values.iter_mut().zip(factors).for_each(|(value, (a, b))| *value = a * b);
}

/// Moves to the cell with the next number.
fn advance(cell: &mut Cell, size: &[usize]) {
    for (coordinate, &length) in cell.iter_mut().zip(size) {
        *coordinate += 1;
        if *coordinate < length as i64 {
            return;
        }
        *coordinate = 0;
    }
}

/// An entry of one site, moved to the cell `from`.
struct At<'a> {
    system: &'a System,
    sample: usize,
    entry: usize,
    site: Site,
    from: Cell,
    spin: &'a [f64],
    sign: f64,
}

impl At<'_> {
    /// The number of a site that lies in another cell. Notes whether boundaries on the way negate its spin.
    fn follow_shift(&mut self) -> usize {
        let geometry = &self.system.geometry;
        let axes = (0..geometry.size.len()).filter(|&axis| geometry.boundaries[axis] == Boundary::Antiperiodic);
        self.sign =
            minus_one_to(axes.map(|axis| geometry.crossings(axis, self.from[axis], self.site.cell[axis])).sum());
        geometry.site_number(&self.from, &self.site)
    }

    fn along(&self, axis: usize) -> i64 {
        match self.site.cell[axis] {
            0 => self.from[axis],
            _ => self.system.geometry.moved(&self.from, self.site.cell)[axis],
        }
    }
}

fn minus_one_to(power: i64) -> f64 {
    if power % 2 == 0 { 1.0 } else { -1.0 }
}

impl Entry for At<'_> {
    fn parameter(&self, index: usize) -> f64 {
        self.system.model.values[index]
    }

    fn spin(&self, _: usize, component: usize) -> f64 {
        self.sign * self.spin[component]
    }

    fn disorder(&self, field: usize, reads: &[(usize, &[i32])]) -> f64 {
        let (geometry, field, (entry, steps)) = (&self.system.geometry, &self.system.fields[field], reads[self.entry]);
        field.value(self.sample, entry + field.entries.len() * geometry.cell_number(&geometry.moved(&self.from, steps)))
    }

    fn stagger(&self, _: usize) -> f64 {
        let stagger = self.system.geometry.lattice.stagger.as_ref().expect("a model that uses `stagger` describes it");
        let steps: i64 = (0..stagger.axes.len()).filter(|&axis| stagger.axes[axis]).map(|axis| self.along(axis)).sum();
        minus_one_to(steps + i64::from(stagger.basis[self.site.basis]))
    }

    fn basis(&self, _: usize) -> f64 {
        self.site.basis as f64
    }

    fn coordinate(&self, _: usize, axis: usize) -> f64 {
        self.along(axis) as f64
    }

    fn offset(&self, _: usize, _: usize, _: usize) -> f64 {
        0.0
    }
}
