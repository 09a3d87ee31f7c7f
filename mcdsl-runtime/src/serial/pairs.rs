//! A Hamiltonian of one- and two-spin terms, split into couplings between sites and what is left on each site.
//!
//! A factor may read k > 2 spins, as long as H has no product of more than two. Up to a constant it then counts as
//! the sum over its pairs less k - 2 times the sum over its sites, each with all other spins held at an anchor.

use std::collections::BTreeMap;

use super::terms::{Numbering, Terms};
use crate::system::System;

/// Differences below this share of the values that they come from are rounding.
pub(super) const ROUNDING: f64 = 1e-13;

/// The way from a site to one that it is coupled to.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    /// For a wrapping sum with the site's number.
    pub step: u32,
    pub coupling: u32,
}

/// The links of every site. All have as many: spare ones lead to the site itself, with the coupling 0, which is none.
pub(super) struct Graph {
    /// For each site. The first list spares the cache, and is empty if a byte is too small.
    small_kinds: Vec<u8>,
    kinds: Vec<u32>,
    pub degree: usize,
    /// By kind.
    links: Vec<Link>,
}

impl Graph {
    fn new(kinds: Vec<u32>, lists: Vec<Vec<Link>>) -> Self {
        let degree = lists.iter().map(Vec::len).max().unwrap_or(0);
        let padded = |list: Vec<Link>| list.into_iter().chain(std::iter::repeat(Link::default())).take(degree);
        let small_kinds = kinds.iter().map(|&kind| kind.try_into()).collect::<Result<_, _>>().unwrap_or_default();
        Self { small_kinds, kinds, degree, links: lists.into_iter().flat_map(padded).collect() }
    }

    pub fn sites(&self) -> usize {
        self.kinds.len()
    }

    /// That of all links but the spare ones, if there are any and they have the same.
    pub fn common_coupling(&self) -> Option<u32> {
        let mut couplings = self.links.iter().map(|link| link.coupling).filter(|&coupling| coupling != 0);
        couplings.next().filter(|&first| couplings.all(|coupling| coupling == first))
    }

    #[inline(always)]
    pub fn kind(&self, site: u32) -> usize {
        match self.small_kinds.get(site as usize) {
            Some(&kind) => kind.into(),
            None => self.kinds[site as usize] as usize,
        }
    }

    #[inline(always)]
    pub fn links(&self, kind: usize) -> &[Link] {
        self.links_of_degree(kind, self.degree)
    }

    /// For a caller that knows the degree as a constant.
    #[inline(always)]
    pub fn links_of_degree(&self, kind: usize, degree: usize) -> &[Link] {
        &self.links[kind * degree..kind * degree + degree]
    }
}

/// Two slots of a factor.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Piece {
    factor: u32,
    own: usize,
    other: usize,
}

pub(super) struct Pairs {
    pub terms: Terms,
    pub graph: Graph,
    /// For each coupling, all that joins its two sites.
    couplings: Vec<Vec<Piece>>,
    anchor: Vec<f64>,
}

impl Pairs {
    pub fn new(system: &System, sample: usize) -> Self {
        let mut terms = Terms::new(system, sample, &system.model.description.quantities[..1]);
        let (mut couplings, mut lists) = (Numbering::default(), Vec::new());
        couplings.number(Vec::new());
        for touches in &terms.touches {
            let mut partners: BTreeMap<i32, Vec<Piece>> = BTreeMap::new();
            for touch in touches {
                for &other in terms.form(touch.factor).reads.iter().filter(|&&slot| slot != touch.own) {
                    let piece = Piece { factor: touch.factor, own: touch.own, other };
                    partners.entry(touch.steps[other] as i32).or_default().push(piece);
                }
            }
            let link = |(step, pieces)| Link { step: step as u32, coupling: couplings.number(pieces) };
            lists.push(partners.into_iter().map(link).collect());
        }
        let graph = Graph::new(std::mem::take(&mut terms.kinds), lists);
        Self { anchor: terms.spin.ordered(), terms, graph, couplings: couplings.into_items() }
    }

    pub fn couplings(&self) -> usize {
        self.couplings.len()
    }

    pub fn kinds(&self) -> usize {
        self.terms.touches.len()
    }

    /// The energy of a coupling between a site's own spin and the other.
    pub fn pair(&self, coupling: u32, own: &[f64], other: &[f64]) -> f64 {
        let value = |piece: &Piece| {
            self.terms.value(piece.factor, &|slot| match slot {
                _ if slot == piece.own => own,
                _ if slot == piece.other => other,
                _ => &self.anchor,
            })
        };
        self.couplings[coupling as usize].iter().map(value).sum()
    }

    /// The energy of a site beyond that of its couplings.
    pub fn single(&self, kind: usize, own: &[f64]) -> f64 {
        let mut sum = 0.0;
        for touch in &self.terms.touches[kind] {
            let weight = 2.0 - self.terms.form(touch.factor).reads.len() as f64;
            if weight != 0.0 {
                sum +=
                    weight * self.terms.value(touch.factor, &|slot| if slot == touch.own { own } else { &self.anchor });
            }
        }
        sum
    }

    /// The graph with a new number for each coupling, and without the links for which that is 0.
    pub fn renumbered(&self, numbers: &[u32]) -> Graph {
        let list = |kind: usize| {
            let links = self.graph.links(kind).iter();
            let links = links.map(|&link| Link { coupling: numbers[link.coupling as usize], ..link });
            links.filter(|link| link.coupling != 0).collect()
        };
        Graph::new(self.graph.kinds.clone(), (0..self.kinds()).map(list).collect())
    }
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Sets to zero what is only the rounding of values up to `scale`.
pub(super) fn clean(values: &mut [f64], scale: f64) {
    values.iter_mut().filter(|value| value.abs() <= ROUNDING * scale).for_each(|value| *value = 0.0);
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
