//! Quenched values on a set, and how a term finds them.

use super::expr::Expr;
use super::lattice::{Cell, Site, difference};
use super::stencil::Set;
use crate::errors::unknown;
use proc_macro2::Ident;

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
        let find = |entry: &Vec<Site>| {
            let wanted: Vec<Site> = sites.iter().map(|&k| entry[k]).collect();
            let search = |arrange: fn(&[Site]) -> Vec<Site>| {
                let wanted = arrange(&wanted);
                held.entries.iter().enumerate().find_map(|(index, candidate)| {
                    let candidate = arrange(candidate);
                    let shift = difference(wanted[0].cell, candidate[0].cell);
                    wanted.iter().map(|site| site.from(shift)).eq(candidate).then_some((index, shift))
                })
            };
            search(<[Site]>::to_vec).or_else(|| search(sorted))
        };
        Some(Read { field, entries: summed.entries.iter().map(find).collect::<Option<_>>()? })
    }
}

fn sorted(sites: &[Site]) -> Vec<Site> {
    let mut sites = sites.to_vec();
    sites.sort();
    sites
}
