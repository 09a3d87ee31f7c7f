//! The n-fold way (Bortz, Kalos and Lebowitz, 1975): Metropolis moves at random sites and times, without rejections.
//!
//! Each site attempts a move once in a unit of time on average. Waiting times have no memory, so the wait that would
//! pass the end of a sweep is dropped, and a sweep depends only on the spins and on its step.

use super::moves::Moves;
use super::stream::Singles;
use super::tree::{Tree, pick};

const REMEMBERED: usize = 1 << 8;

/// Memory that one sweep leaves to the next.
pub(super) struct Room {
    chances: Vec<f64>,
    sites: Vec<u32>,
    /// Some costs with their chances. Most models have only a few, and the exponential is slow.
    known: Box<[(f64, f64); REMEMBERED]>,
}

impl Default for Room {
    fn default() -> Self {
        Self { chances: Vec::new(), sites: Vec::new(), known: Box::new([(0.0, 1.0); REMEMBERED]) }
    }
}

pub(super) struct NFold<'a> {
    pub moves: &'a Moves,
    pub beta: f64,
    pub labels: &'a mut [u16],
    pub room: &'a mut Room,
}

impl NFold<'_> {
    /// For each site, the sum of the chances of its moves.
    pub fn rates(&mut self) -> Tree {
        self.room.chances.resize(self.moves.states(), 0.0);
        Tree::new((0..self.labels.len() as u32).map(|site| self.rate(site)))
    }

    /// Lets one unit of time pass, and tells which sites change.
    pub fn sweep(&mut self, rates: &mut Tree, mut singles: Singles, mut changed: impl FnMut(u32)) {
        let states = self.moves.states();
        self.room.chances.resize(states, 0.0);
        // An attempt proposes one of the other states, so each of those comes up this seldom.
        let mut left = 1.0 / (states - 1) as f64;
        loop {
            let (total, [wait, place]) = (rates.total(), singles.uniforms());
            left += wait.ln() / total;
            if left < 0.0 {
                return;
            }
            let site = rates.pick(place * total) as u32;
            self.labels[site as usize] = if states == 2 {
                self.labels[site as usize] ^ 1
            } else {
                let mut place = singles.uniforms()[0] * self.rate(site);
                pick(&self.room.chances, &mut place) as u16
            };
            changed(site);
            self.room.sites.clear();
            for other in self.moves.reach(site) {
                rates.set(other, self.rate(other));
                self.room.sites.push(other);
            }
            rates.repair(&mut self.room.sites);
        }
    }

    /// Also leaves the chance of the move to each label in the room.
    #[inline(always)]
    fn rate(&mut self, site: u32) -> f64 {
        let (Room { chances, known, .. }, own) = (&mut *self.room, usize::from(self.labels[site as usize]));
        if chances.len() == 2 {
            let mut energies = [0.0; 2];
            self.moves.energies(self.labels, site, &mut energies);
            return chance(self.beta * (energies[own ^ 1] - energies[own]), known);
        }
        self.moves.energies(self.labels, site, chances);
        let now = chances[own];
        chances.iter_mut().for_each(|energy| *energy = chance(self.beta * (*energy - now), known));
        chances[own] = 0.0;
        chances.iter().sum()
    }
}

/// That of the Metropolis rule, which rejects a move whose cost is undefined.
#[inline(always)]
fn chance(cost: f64, known: &mut [(f64, f64); REMEMBERED]) -> f64 {
    let entry = &mut known[(cost.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
    if entry.0 != cost {
        *entry = (cost, if cost <= 0.0 { 1.0 } else { (-cost).exp().max(0.0) });
    }
    entry.1
}
