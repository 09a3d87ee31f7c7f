//! A finite lattice: the numbering of its sites, and what its boundaries do.

use crate::description::{Description, Lattice, Site};
use crate::error::{Error, Result};
use crate::options::Boundary;

/// The compiler allows no more axes than this.
pub(crate) const MOST_AXES: usize = 8;
/// Far beyond any memory, and small enough that no count derived from it overflows.
const MOST_SITES: usize = 1 << (usize::BITS - 8);

/// Coordinates of a cell, padded with zeros.
pub(crate) type Cell = [i64; MOST_AXES];

#[derive(Clone)]
pub(crate) struct Geometry {
    pub lattice: &'static Lattice,
    /// Cells along each axis.
    pub size: Vec<usize>,
    pub boundaries: Vec<Boundary>,
}

impl Geometry {
    /// A single size or boundary stands for all axes.
    pub fn new(description: &'static Description, size: &[usize], boundaries: &[Boundary]) -> Result<Self> {
        let lattice = &description.lattice;
        let size = per_axis("size", size, lattice)?;
        let geometry = Self { lattice, size, boundaries: per_axis("boundary", boundaries, lattice)? };
        if geometry.size.contains(&0) {
            return Err(Error::invalid("size", "every axis needs at least one cell"));
        }
        let sites = geometry.size.iter().try_fold(geometry.basis(), |sites, &length| sites.checked_mul(length));
        if sites.is_none_or(|sites| sites > MOST_SITES) {
            return Err(Error::invalid("size", format!("{} cells do not fit in any memory", geometry.shape())));
        }
        for set in description.sets {
            if set.entries.iter().any(|sites| geometry.wraps_onto_itself(sites)) {
                let (shape, name) = (geometry.shape(), set.name);
                return Err(Error::invalid(
                    "size",
                    format!(
                        "at {shape} an entry of `{name}` wraps around onto one of its own sites; use a larger size or \
                         an open boundary"
                    ),
                ));
            }
        }
        Ok(geometry)
    }

    /// `64x32`
    pub fn shape(&self) -> String {
        self.size.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
    }

    /// Sites in a cell.
    pub fn basis(&self) -> usize {
        self.lattice.basis.len()
    }

    pub fn cells(&self) -> usize {
        self.size.iter().product()
    }

    pub fn sites(&self) -> usize {
        self.cells() * self.basis()
    }

    /// The cell with this number. The first axis counts fastest.
    pub fn cell(&self, mut number: usize) -> Cell {
        let mut cell = Cell::default();
        for (coordinate, &length) in cell.iter_mut().zip(&self.size) {
            (*coordinate, number) = ((number % length) as i64, number / length);
        }
        cell
    }

    /// The cell that lies `steps` from `from`, wrapped into the lattice.
    pub fn moved(&self, from: &Cell, steps: &[i32]) -> Cell {
        let mut cell = *from;
        for ((coordinate, &step), &length) in cell.iter_mut().zip(steps).zip(&self.size) {
            *coordinate = (*coordinate + i64::from(step)).rem_euclid(length as i64);
        }
        cell
    }

    pub fn cell_number(&self, cell: &Cell) -> usize {
        self.size.iter().zip(cell).rev().fold(0, |number, (&length, &coordinate)| number * length + coordinate as usize)
    }

    /// The number of `site`, which is counted from the cell `from`.
    pub fn site_number(&self, from: &Cell, site: &Site) -> usize {
        site.basis + self.basis() * self.cell_number(&self.moved(from, site.cell))
    }

    /// How many times `step` from the coordinate `from` passes the upper end of an axis; negative for the lower end.
    pub fn crossings(&self, axis: usize, from: i64, step: i32) -> i64 {
        (from + i64::from(step)).div_euclid(self.size[axis] as i64)
    }

    /// Whether this axis lets the entry exist at the coordinate `from`.
    pub fn keeps(&self, axis: usize, from: i64, sites: &[Site]) -> bool {
        let crossings = |site: &Site| self.crossings(axis, from, site.cell[axis]);
        self.boundaries[axis] != Boundary::Open || sites.iter().all(|site| crossings(site) == crossings(&sites[0]))
    }

    /// Whether no open boundary parts the sites, which are counted from the cell `from`.
    pub fn exists(&self, from: &Cell, sites: &[Site]) -> bool {
        (0..self.size.len()).all(|axis| self.keeps(axis, from[axis], sites))
    }

    /// In how many cells the entry exists.
    pub fn translates(&self, sites: &[Site]) -> usize {
        let along = |axis: usize| {
            let steps = || sites.iter().map(|site| site.cell[axis]);
            let span = steps().max().unwrap_or(0).abs_diff(steps().min().unwrap_or(0)) as usize;
            self.size[axis].saturating_sub(if self.boundaries[axis] == Boundary::Open { span } else { 0 })
        };
        (0..self.size.len()).map(along).product()
    }

    fn wraps_onto_itself(&self, sites: &[Site]) -> bool {
        let meet = |a: &Site, b: &Site| {
            let whole_turns =
                |axis: usize| (a.cell[axis].abs_diff(b.cell[axis]) as usize).is_multiple_of(self.size[axis]);
            a.basis == b.basis && (0..self.size.len()).all(whole_turns)
        };
        self.translates(sites) > 0 && (0..sites.len()).any(|k| sites[..k].iter().any(|other| meet(other, &sites[k])))
    }
}

impl Lattice {
    /// One Cartesian component of the vector between two sites that are counted from the same cell.
    pub(crate) fn offset(&self, from: &Site, to: &Site, axis: usize) -> f64 {
        let along = |(k, vector): (usize, &&[f64])| {
            let within = self.basis[to.basis][k] - self.basis[from.basis][k];
            (f64::from(to.cell[k] - from.cell[k]) + within) * vector.get(axis).unwrap_or(&0.0)
        };
        self.vectors.iter().enumerate().map(along).sum()
    }
}

fn per_axis<T: Copy>(setting: &'static str, given: &[T], lattice: &Lattice) -> Result<Vec<T>> {
    let (axes, name) = (lattice.vectors.len(), lattice.name);
    match given {
        [] => Err(Error::invalid(setting, "none was given")),
        [all] => Ok(vec![*all; axes]),
        _ if given.len() == axes => Ok(given.to_vec()),
        _ => Err(Error::invalid(setting, format!("{} values were given, but `{name}` has {axes} axes", given.len()))),
    }
}
