//! The sums of a model as they were written, on one sample.

use crate::description::{Description, Entry, Set, Site, Term};
use crate::geometry::{Cell, Geometry};
use crate::options::Boundary;
use crate::system::System;

/// A site of a translate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub site: usize,
    /// -1 beyond an odd number of antiperiodic boundaries, else 1.
    sign: f64,
}

/// One entry of a set, moved to one cell.
#[derive(Clone, Debug)]
pub(crate) struct Translate {
    entry: usize,
    cell: usize,
    pub members: Box<[Member]>,
}

/// Everything but the spins that a term can ask about.
#[derive(Clone)]
pub(crate) struct Sums {
    description: &'static Description,
    geometry: Geometry,
    parameters: Vec<f64>,
    components: usize,
    /// The values of each field, and how many of them a cell has.
    disorder: Vec<(Vec<f64>, usize)>,
    /// For each set, those that exist.
    pub translates: Vec<Vec<Translate>>,
}

impl Sums {
    pub fn new(system: &System, sample: usize) -> Self {
        let (description, geometry) = (system.model.description, &system.geometry);
        let disorder = system.fields.iter().map(|field| {
            ((0..field.count(geometry)).map(|index| field.value(sample, index)).collect(), field.entries.len())
        });
        Self {
            description,
            geometry: geometry.clone(),
            parameters: system.model.values.clone(),
            components: description.spin.components(),
            disorder: disorder.collect(),
            translates: description.sets.iter().map(|set| translates(geometry, set)).collect(),
        }
    }

    /// The value of a term on one translate of its set.
    pub fn term(&self, term: &Term, translate: &Translate, spins: &[f64]) -> f64 {
        (term.value)(&At { sums: self, set: term.set, translate, spins })
    }

    /// The total of each of the model's quantities.
    pub fn totals(&self, spins: &[f64]) -> Vec<f64> {
        let sum = |term: &Term| self.translates[term.set].iter().map(|at| self.term(term, at, spins)).sum::<f64>();
        // An empty sum is -0, and adding zero turns that into 0.
        self.description.quantities.iter().map(|quantity| quantity.terms.iter().map(sum).sum::<f64>() + 0.0).collect()
    }
}

fn translates(geometry: &Geometry, set: &Set) -> Vec<Translate> {
    let mut translates = Vec::with_capacity(set.entries.iter().map(|sites| geometry.translates(sites)).sum());
    for cell in 0..geometry.cells() {
        let from = geometry.cell(cell);
        for (entry, sites) in set.entries.iter().enumerate().filter(|(_, sites)| geometry.exists(&from, sites)) {
            let members = sites.iter().map(|site| member(geometry, &from, site)).collect();
            translates.push(Translate { entry, cell, members });
        }
    }
    translates
}

fn member(geometry: &Geometry, from: &Cell, site: &Site) -> Member {
    let antiperiodic = (0..geometry.size.len()).filter(|&axis| geometry.boundaries[axis] == Boundary::Antiperiodic);
    let crossings = antiperiodic.map(|axis| geometry.crossings(axis, from[axis], site.cell[axis])).sum();
    Member { site: geometry.site_number(from, site), sign: minus_one_to(crossings) }
}

fn minus_one_to(power: i64) -> f64 {
    if power % 2 == 0 { 1.0 } else { -1.0 }
}

/// One translate in one configuration.
struct At<'a> {
    sums: &'a Sums,
    set: usize,
    translate: &'a Translate,
    spins: &'a [f64],
}

impl At<'_> {
    fn site(&self, site: usize) -> &Site {
        &self.sums.description.sets[self.set].entries[self.translate.entry][site]
    }

    /// The cell of a site, wrapped into the lattice.
    fn cell(&self, site: usize) -> Cell {
        let geometry = &self.sums.geometry;
        geometry.cell(self.translate.members[site].site / geometry.basis())
    }
}

impl Entry for At<'_> {
    fn parameter(&self, index: usize) -> f64 {
        self.sums.parameters[index]
    }

    fn spin(&self, site: usize, component: usize) -> f64 {
        let Member { site, sign } = self.translate.members[site];
        sign * self.spins[site * self.sums.components + component]
    }

    fn disorder(&self, field: usize, reads: &[(usize, &[i32])]) -> f64 {
        let (entry, steps) = reads[self.translate.entry];
        let (geometry, mut cell) = (&self.sums.geometry, self.translate.cell);
        if steps.iter().any(|&step| step != 0) {
            cell = geometry.cell_number(&geometry.moved(&geometry.cell(cell), steps));
        }
        let (values, entries) = &self.sums.disorder[field];
        values[entry + entries * cell]
    }

    fn stagger(&self, site: usize) -> f64 {
        let stagger = self.sums.geometry.lattice.stagger.as_ref().expect("a model that uses `stagger` describes it");
        let steps: i64 = stagger.axes.iter().zip(self.cell(site)).map(|(&counts, x)| i64::from(counts) * x).sum();
        minus_one_to(steps + i64::from(stagger.basis[self.site(site).basis]))
    }

    fn basis(&self, site: usize) -> f64 {
        self.site(site).basis as f64
    }

    fn coordinate(&self, site: usize, axis: usize) -> f64 {
        self.cell(site)[axis] as f64
    }

    fn offset(&self, from: usize, to: usize, axis: usize) -> f64 {
        self.sums.geometry.lattice.offset(self.site(from), self.site(to), axis)
    }
}
