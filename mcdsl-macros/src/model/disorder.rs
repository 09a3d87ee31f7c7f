//! Quenched values on a set, and how a term finds them.

use super::expr::Expr;
use super::lattice::{Cell, Site, difference};
use super::stencil::Set;
use crate::errors::unknown;
use crate::limits;
use proc_macro2::Ident;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Bimodal,
    Bernoulli,
    Gaussian,
    Uniform,
}

impl Distribution {
    const ALL: [(&str, Distribution, &[&str]); 4] = [
        ("bimodal", Distribution::Bimodal, &["p"]),
        ("bernoulli", Distribution::Bernoulli, &["p"]),
        ("gaussian", Distribution::Gaussian, &["mean", "deviation"]),
        ("uniform", Distribution::Uniform, &["low", "high"]),
    ];

    /// The distribution and the names of its arguments after the set.
    pub fn named(name: &Ident) -> syn::Result<(Distribution, &'static [&'static str])> {
        let found = Distribution::ALL.iter().find(|(known, ..)| name == known);
        found
            .map(|&(_, kind, arguments)| (kind, arguments))
            .ok_or_else(|| unknown("distribution", name, Distribution::ALL.map(|d| d.0)))
    }

    /// The values that a clear and a set bit stand for, if there are only two.
    pub fn two_values(self) -> Option<[f64; 2]> {
        match self {
            Distribution::Bimodal => Some([1.0, -1.0]),
            Distribution::Bernoulli => Some([0.0, 1.0]),
            Distribution::Gaussian | Distribution::Uniform => None,
        }
    }
}

pub struct Disorder {
    pub name: Ident,
    pub set: usize,
    pub distribution: Distribution,
    pub arguments: Vec<Expr>,
    /// The quenched plane of each entry.
    pub planes: Vec<usize>,
    /// The plane after its last.
    pub end: usize,
}

/// A value lies with its entry's first site, in the lowest plane from `first` on that is still free on that basis site.
/// Gives the plane of each entry, and the one after the last.
pub fn planes(set: &Set, first: usize) -> (Vec<usize>, usize) {
    let mut free = [first; limits::BASIS];
    let mut take = |basis: usize| {
        free[basis] += 1;
        free[basis] - 1
    };
    let planes = set.entries.iter().map(|entry| take(entry[0].basis)).collect();
    (planes, free.into_iter().fold(first, usize::max))
}

/// One use of disorder in a term, such as `J[i][j]`.
pub struct Read {
    pub field: usize,
    /// For each entry of the sum's set: which entry of the disorder's set is meant, and how far it is moved.
    pub entries: Vec<(usize, Cell)>,
}

impl Read {
    /// Matches the `sites` of every entry of `summed` with an entry of `held`; in their order if possible.
    pub fn resolve(field: usize, held: &Set, summed: &Set, sites: &[usize]) -> Option<Read> {
        let mut shapes = HashMap::new();
        for (index, entry) in held.entries.iter().enumerate() {
            for any_order in [false, true] {
                let (shape, cell) = shape(entry.clone(), any_order);
                shapes.entry((any_order, shape)).or_insert((index, cell));
            }
        }
        let find = |entry: &Vec<Site>| {
            [false, true].into_iter().find_map(|any_order| {
                let (shape, cell) = shape(sites.iter().map(|&k| entry[k]).collect(), any_order);
                shapes.get(&(any_order, shape)).map(|&(index, held)| (index, difference(cell, held)))
            })
        };
        Some(Read { field, entries: summed.entries.iter().map(find).collect::<Option<_>>()? })
    }
}

/// The sites as seen from the cell of the first, and that cell.
fn shape(mut sites: Vec<Site>, any_order: bool) -> (Vec<Site>, Cell) {
    if any_order {
        sites.sort();
    }
    let cell = sites[0].cell;
    (sites.iter().map(|site| site.from(cell)).collect(), cell)
}
