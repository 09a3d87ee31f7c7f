//! Cluster estimators of the second and fourth moments of the order parameter M.
//!
//! A copy of the configuration is cut into clusters. Given those, each is reflected or not independently of the
//! others, so the mean over all their choices has a closed form.

use super::check_improved;
use super::couplings::{Conditions, Couplings};
use super::growth::{Embedding, Grower, Room, Task};
use super::order::Order;
use super::pairs::{Graph, dot};
use super::spins::{Places, Spins};
use super::stream::{Source, Use};
use crate::analysis::Recorder;
use crate::cpu::Isa;
use crate::description::Spin;
use crate::engine::Engine;
use crate::error::Result;
use crate::storage::Storage;

/// How the moments follow from the clusters.
#[derive(Clone, Copy, PartialEq)]
enum Formula {
    /// The mean over both choices of each cluster, which holds for every model.
    General,
    /// No mirror changes H, and M turns with the spins, so its part along the normal stands for all directions.
    Isotropic,
    /// Each cluster of a Potts ferromagnet takes any of so many labels.
    Potts(usize),
}

struct Sample {
    couplings: Couplings,
    /// For each β.
    thresholds: Vec<Vec<i16>>,
    order: Order,
    formula: Formula,
}

impl Sample {
    fn new(storage: Storage, sample: usize, betas: &[f64]) -> Result<Self> {
        let (system, spin) = (storage.system, storage.system.model.description.spin);
        let (couplings, order) = (Couplings::new(system, sample)?, Order::new(system, sample));
        let turns = order.weights.is_some();
        let formula = match (&couplings, spin) {
            (Couplings::Tables(it), Spin::Potts(q)) if it.is_potts_ferromagnet() && order.is_simplex() => {
                Formula::Potts(q)
            }
            (Couplings::Tables(it), Spin::Clock(3..)) if it.is_symmetric() && turns => Formula::Isotropic,
            (Couplings::Bilinear(it), _) if it.is_symmetric() && turns => Formula::Isotropic,
            _ => Formula::General,
        };
        let thresholds = betas.iter().map(|&beta| couplings.thresholds(beta, system.samples * betas.len())).collect();
        Ok(Self { couplings, thresholds, order, formula })
    }
}

/// The work space for measuring all copies. It holds for one Hamiltonian and one list of β values.
pub(crate) struct Estimator {
    isa: Isa,
    places: Places,
    samples: Vec<Sample>,
    betas: Vec<f64>,
    spins: Spins,
    reflected: Spins,
    held: Vec<bool>,
    room: Room,
    /// m² and m⁴ for each copy.
    rows: Vec<f64>,
}

impl Estimator {
    pub fn new(storage: Storage, betas: &[f64], isa: Isa) -> Result<Self> {
        check_improved(storage.system)?;
        let samples = (0..storage.system.samples).map(|sample| Sample::new(storage, sample, betas));
        Ok(Self {
            isa,
            places: Places::new(storage),
            samples: samples.collect::<Result<_>>()?,
            betas: betas.to_vec(),
            spins: Spins::default(),
            reflected: Spins::default(),
            held: Vec::new(),
            room: Room::default(),
            rows: vec![0.0; 2 * storage.schedule.layout.copies.count()],
        })
    }

    /// Measures every copy as it is after `step` sweeps, for the recorder of its β.
    pub fn record(
        &mut self,
        engine: &dyn Engine,
        storage: Storage,
        step: u64,
        recorders: &mut [Recorder],
    ) -> Result<()> {
        let (layout, philox, sites) = (&storage.schedule.layout, &storage.schedule.philox, self.places.sites() as f64);
        engine.read(0..layout.groups, &mut |group, lines| {
            for slot in 0..layout.per_line {
                let Some(member) = layout.copies.occupant(group * layout.per_line + slot).1 else { continue };
                let (sample, copy) = (&self.samples[member.sample], layout.copies.number(member));
                self.places.load(lines, slot, &mut self.spins);
                self.reflected.labels.clone_from(&self.spins.labels);
                self.reflected.vectors.clone_from(&self.spins.vectors);
                let source = Source { isa: self.isa, philox, copy, step, used_for: Use::Estimator };
                let task = Decompose { source, room: &mut self.room, formula: sample.formula };
                let (beta, thresholds) = (self.betas[member.beta], &sample.thresholds[member.beta]);
                let conditions = Conditions { beta, thresholds, packing: layout.packing };
                let clusters = sample.couplings.embed(&mut self.reflected, conditions, &mut self.held, task);
                let [second, fourth] = sample.moments(&clusters, [&self.spins, &self.reflected]);
                self.rows[2 * copy..][..2].copy_from_slice(&[second / sites.powi(2), fourth / sites.powi(4)]);
            }
        })?;
        if !self.rows.iter().all(|moment| moment.is_finite()) {
            return Err(storage.system.model.description.undefined(1));
        }
        let each = self.rows.len() / recorders.len();
        recorders.iter_mut().zip(self.rows.chunks(each)).for_each(|(recorder, rows)| recorder.record_improved(rows));
        Ok(())
    }
}

/// Cuts the whole lattice into clusters, and reflects every spin.
struct Decompose<'a> {
    source: Source<'a>,
    room: &'a mut Room,
    formula: Formula,
}

/// The sites of each cluster, with β times what reflecting it adds to the energy of its fields.
type Clusters<'a> = Vec<(&'a [u32], f64)>;

impl<'a> Task for Decompose<'a> {
    type Output = Clusters<'a>;

    fn run(self, graph: &Graph, mut embedding: impl Embedding) -> Clusters<'a> {
        let (mut grower, mut ends, mut end) = (Grower::new(graph, self.source, self.room), Vec::new(), 0);
        embedding.choose(None, &mut grower.bulk);
        for seed in 0..graph.sites() as u32 {
            if !embedding.is_held(seed) {
                // Every mirror that changes a Potts label gives it the same bonds.
                if let Formula::Potts(_) = self.formula {
                    embedding.choose(Some(seed), &mut grower.bulk);
                }
                end = grower.grow(&mut embedding, seed, end);
                ends.push(end);
            }
        }
        let (queue, mut start): (&'a [u32], _) = (grower.queue, 0);
        let cluster = |end: usize| {
            let sites = &queue[std::mem::replace(&mut start, end)..end];
            (sites, if embedding.has_field() { sites.iter().map(|&site| embedding.field(site)).sum() } else { 0.0 })
        };
        let clusters = ends.into_iter().map(cluster).collect();
        embedding.release(&queue[..end], true);
        clusters
    }
}

impl Sample {
    /// The means of |M|² and |M|⁴, from the spins as they are and as they are reflected.
    fn moments(&self, clusters: &Clusters, spins: [&Spins; 2]) -> [f64; 2] {
        if let Formula::Potts(states) = self.formula {
            let power = |power: i32| clusters.iter().map(|(sites, _)| (sites.len() as f64).powi(power)).sum::<f64>();
            let second = power(2);
            return [second, second * second + 2.0 * (second * second - power(4)) / (states - 1) as f64];
        }
        let n = self.order.components;
        let (mut cumulants, mut now, mut half) = (Cumulants::new(n), vec![0.0; n], vec![0.0; n]);
        for &(sites, field) in clusters {
            self.order.sum(spins[0], sites, &mut now);
            self.order.sum(spins[1], sites, &mut half);
            half.iter_mut().zip(&now).for_each(|(reflected, now)| *reflected = 0.5 * (now - *reflected));
            cumulants.add(&now, &half, if field == 0.0 { 0.0 } else { (0.5 * field).tanh() });
        }
        if self.formula == Formula::General {
            return cumulants.moments();
        }
        let (second, n) = (cumulants.trace(), n as f64);
        [n * second, n * (n + 2.0) / 3.0 * (3.0 * second * second + cumulants.fourth)]
    }
}

/// Those of M that its moments need. Each cluster adds its own.
struct Cumulants {
    mean: Vec<f64>,
    covariance: Vec<f64>,
    /// The third with two of its indices summed over, and the fourth with both pairs.
    third: Vec<f64>,
    fourth: f64,
}

impl Cumulants {
    fn new(n: usize) -> Self {
        Self { mean: vec![0.0; n], covariance: vec![0.0; n * n], third: vec![0.0; n], fourth: 0.0 }
    }

    /// A cluster that adds `now + (τ - 1) half` to M, where τ is ±1 with the mean `bias`.
    fn add(&mut self, now: &[f64], half: &[f64], bias: f64) {
        let (variance, square) = (1.0 - bias * bias, dot(half, half));
        for (k, (&now, &part)) in now.iter().zip(half).enumerate() {
            self.mean[k] += now + (bias - 1.0) * part;
            if part != 0.0 {
                let row = &mut self.covariance[k * half.len()..];
                row.iter_mut().zip(half).for_each(|(sum, other)| *sum += variance * part * other);
                self.third[k] -= 2.0 * bias * variance * square * part;
            }
        }
        self.fourth -= 2.0 * variance * (1.0 - 3.0 * bias * bias) * square * square;
    }

    fn trace(&self) -> f64 {
        self.covariance.iter().step_by(self.mean.len() + 1).sum()
    }

    fn moments(&self) -> [f64; 2] {
        let Self { mean, covariance, third, fourth } = self;
        let second = dot(mean, mean) + self.trace();
        let along: f64 = covariance.chunks(mean.len()).zip(mean).map(|(row, x)| x * dot(row, mean)).sum();
        [second, second * second + 2.0 * dot(covariance, covariance) + 4.0 * (along + dot(mean, third)) + fourth]
    }
}
