//! The embedding that evaluates the terms as written. It is slow, and serves every Hamiltonian of pairs.

use super::growth::{Embedding, split};
use super::labels::{mirror_for, reflected};
use super::pairs::Pairs;
use super::spins::Spins;
use super::stream::Bulk;
use super::vectors::{MOST_COMPONENTS, reflect};

/// A spin and its reflection.
type Both = [[f64; MOST_COMPONENTS]; 2];

pub(super) struct Written<'a> {
    pairs: &'a Pairs,
    spins: &'a mut Spins,
    held: &'a mut [bool],
    beta: f64,
    is_single: bool,
    /// The reflection of discrete spins, and that of continuous ones.
    mirror: usize,
    normal: [f64; MOST_COMPONENTS],
}

impl<'a> Written<'a> {
    pub fn new(pairs: &'a Pairs, spins: &'a mut Spins, held: &'a mut [bool], beta: f64, is_single: bool) -> Self {
        Self { pairs, spins, held, beta, is_single, mirror: 0, normal: [0.0; MOST_COMPONENTS] }
    }

    fn split(&self, own: &Both, coupling: u32, other: u32) -> (f64, f64) {
        let other = self.own(other);
        split(own.each_ref().map(|own| other.each_ref().map(|other| self.pairs.pair(coupling, own, other))))
    }
}

impl Embedding for Written<'_> {
    type Own = Both;

    fn choose(&mut self, seed: Option<u32>, bulk: &mut Bulk) {
        match (self.pairs.terms.states(), seed) {
            (0, _) => bulk.direction(&mut self.normal[..self.pairs.terms.spin.components()]),
            (states, Some(seed)) => self.mirror = mirror_for(self.spins.labels[seed as usize].into(), states, bulk),
            (states, None) => self.mirror = bulk.below(states),
        }
    }

    fn own(&self, site: u32) -> Both {
        let (terms, mut both) = (&self.pairs.terms, Both::default());
        let n = terms.spin.components();
        if let Some(&label) = self.spins.labels.get(site as usize) {
            both[0][..n].copy_from_slice(terms.state(label.into()));
            both[1][..n].copy_from_slice(terms.state(reflected(label.into(), self.mirror, terms.states())));
        } else {
            both[0][..n].copy_from_slice(&self.spins.vectors[site as usize * n..][..n]);
            both[1] = both[0];
            reflect(&mut both[1][..n], &self.normal[..n], self.is_single);
        }
        both
    }

    fn cost(&self, own: Both, coupling: u32, other: u32) -> f64 {
        if self.is_held(other) { 0.0 } else { self.beta * self.split(&own, coupling, other).0 }
    }

    fn is_held(&self, site: u32) -> bool {
        self.held[site as usize]
    }

    fn hold(&mut self, site: u32) -> bool {
        !std::mem::replace(&mut self.held[site as usize], true)
    }

    fn has_field(&self) -> bool {
        true
    }

    fn field(&self, site: u32) -> f64 {
        let (own, kind) = (self.own(site), self.pairs.graph.kind(site));
        let links = self.pairs.graph.links(kind).iter();
        let shares: f64 = links.map(|link| self.split(&own, link.coupling, site.wrapping_add(link.step)).1).sum();
        self.beta * (self.pairs.single(kind, &own[1]) - self.pairs.single(kind, &own[0]) + shares)
    }

    fn release(&mut self, sites: &[u32], reflects: bool) {
        let (n, states) = (self.pairs.terms.spin.components(), self.pairs.terms.states());
        for site in sites.iter().map(|&site| site as usize) {
            self.held[site] = false;
            match self.spins.labels.get_mut(site) {
                _ if !reflects => {}
                Some(label) => *label = reflected((*label).into(), self.mirror, states) as u16,
                None => reflect(&mut self.spins.vectors[site * n..][..n], &self.normal[..n], self.is_single),
            }
        }
    }
}
