//! The family tree of one population, and its resampling.

use super::steps;

/// One of the replicas.
#[derive(Clone, Copy)]
pub(super) struct Individual {
    /// Where its spins are, counted within the population.
    pub replica: u32,
    /// The replica at β = 0 that it descends from.
    pub family: u32,
}

/// What the host knows of a population. Its size never changes.
#[derive(Clone)]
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
    /// For each replica, its children, and where those after the first begin in `dead`.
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

    /// Systematic resampling for a step in β, with one uniform number. `energies` are totals, by replica.
    ///
    /// Survivors stay where they are, and `copy(from, to)` gives their further children the places of the dead.
    pub fn resample(
        &mut self,
        energies: &[f64],
        step: f64,
        uniform: f64,
        scratch: &mut Scratch,
        mut copy: impl FnMut(usize, usize),
    ) {
        let (Scratch { weights, children, dead, individuals }, size) = (scratch, energies.len());
        self.log_z += steps::weigh(energies, step, weights);
        self.overlap = steps::overlap(weights);
        self.update_shares(weights);

        let total: f64 = self.individuals.iter().map(|one| weights[one.replica as usize]).sum();
        let (mut sum, mut born) = (0.0, 0);
        children.resize(size, (0, 0));
        for one in &self.individuals {
            sum += weights[one.replica as usize];
            // The last quotient is exactly 1, so the size is kept.
            let until = ((sum / total * size as f64 + uniform) as u32).min(size as u32);
            children[one.replica as usize].0 = until - born;
            born = until;
        }

        dead.clear();
        dead.extend((0..size as u32).filter(|&replica| children[replica as usize].0 == 0));
        let mut taken = 0;
        for (replica, (count, first)) in children.iter_mut().enumerate() {
            *first = taken;
            taken += count.saturating_sub(1);
            dead[*first as usize..taken as usize].iter().for_each(|&place| copy(replica, place as usize));
        }

        individuals.clear();
        for &parent in &self.individuals {
            if let (count @ 1.., first) = children[parent.replica as usize] {
                individuals.push(parent);
                let places = &dead[first as usize..][..count as usize - 1];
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
