//! The family tree of one population, and its estimate of Z.

use serde::{Deserialize, Serialize};

use super::steps;

/// One of the replicas.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "[u32; 2]", into = "[u32; 2]")]
pub(super) struct Individual {
    /// Where its spins are, counted within the population.
    pub replica: u32,
    /// The replica at β = 0 that it descends from.
    pub family: u32,
}

impl From<[u32; 2]> for Individual {
    fn from([replica, family]: [u32; 2]) -> Self {
        Self { replica, family }
    }
}

impl From<Individual> for [u32; 2] {
    fn from(one: Individual) -> Self {
        [one.replica, one.family]
    }
}

/// What the host knows of a population. Its size never changes.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Population {
    /// In the order of the family tree, so that relatives are neighbours, wherever their spins are.
    pub individuals: Vec<Individual>,
    /// ln Z(β) - ln Z(0)
    pub log_z: f64,
    /// For each clan, its share of the estimate of Z. A clan is all that descend from one block at β = 0, and
    /// resampling in the order of the tree keeps clans as good as independent.
    pub shares: Vec<f64>,
    /// That of the latest step.
    pub overlap: f64,
}

/// Memory that one resampling leaves to the next.
#[derive(Default)]
pub(super) struct Scratch {
    weights: Vec<f64>,
    /// For each replica, its children, and where those after the first end in `dead`.
    children: Vec<(u32, u32)>,
    dead: Vec<u32>,
    individuals: Vec<Individual>,
}

impl Population {
    pub fn new(size: usize, blocks: usize) -> Self {
        let individuals = (0..size as u32).map(|replica| Individual { replica, family: replica }).collect();
        let mut population = Self { individuals, log_z: 0.0, shares: vec![0.0; blocks], overlap: 1.0 };
        population.shares = (0..blocks).map(|block| population.first_share(block)).collect();
        population
    }

    fn block_start(&self, block: usize) -> usize {
        block * self.individuals.len() / self.shares.len()
    }

    /// The share of a clan at β = 0.
    pub fn first_share(&self, block: usize) -> f64 {
        self.block(block).len() as f64 / self.individuals.len() as f64
    }

    /// One of the nearly equal stretches of the tree.
    pub fn block(&self, block: usize) -> &[Individual] {
        &self.individuals[self.block_start(block)..self.block_start(block + 1)]
    }

    /// The descendants of that block at β = 0.
    pub fn clan(&self, block: usize) -> &[Individual] {
        let start = |block| self.individuals.partition_point(|one| (one.family as usize) < self.block_start(block));
        &self.individuals[start(block)..start(block + 1)]
    }

    /// The share that each surviving family has of the population.
    pub fn families(&self) -> impl Iterator<Item = f64> {
        let families = self.individuals.chunk_by(|a, b| a.family == b.family);
        families.map(|family| family.len() as f64 / self.individuals.len() as f64)
    }

    /// Takes Z a step further in β. `energies` are totals, by replica.
    pub fn weigh(&mut self, energies: &[f64], step: f64, Scratch { weights, .. }: &mut Scratch) {
        self.log_z += steps::weigh(energies, step, weights);
        self.overlap = steps::overlap(weights);
        self.update_shares(weights);
    }

    /// Puts each replica behind its parent in the tree. Survivors are their own parents, and those of the others rise.
    pub fn follow(&mut self, parents: &[u32], scratch: &mut Scratch) {
        let Scratch { children, dead, individuals, .. } = scratch;
        dead.clear();
        children.clear();
        children.resize(parents.len(), (0, 0));
        for (replica, &parent) in (0..).zip(parents) {
            let (count, end) = &mut children[parent as usize];
            *count += 1;
            if parent != replica {
                dead.push(replica);
                *end = dead.len() as u32;
            }
        }

        individuals.clear();
        for &parent in &self.individuals {
            if let (count @ 1.., end) = children[parent.replica as usize] {
                individuals.push(parent);
                let places = &dead[(end + 1 - count) as usize..end as usize];
                individuals.extend(places.iter().map(|&replica| Individual { replica, ..parent }));
            }
        }
        std::mem::swap(&mut self.individuals, individuals);
    }

    /// The sizes of the clans would do as shares, but for the noise of their rounding, which Z does not have.
    fn update_shares(&mut self, weights: &[f64]) {
        for block in 0..self.shares.len() {
            let clan = self.clan(block);
            let weight: f64 = clan.iter().map(|one| weights[one.replica as usize]).sum();
            self.shares[block] *= weight / clan.len().max(1) as f64;
        }
        let total: f64 = self.shares.iter().sum();
        self.shares.iter_mut().for_each(|share| *share /= total);
    }
}
