//! Averages over the populations at one β, with their errors.
//!
//! Plain averages take a jackknife over blocks of the family tree (Weigel, Barash, Shchur and Janke, 2021). ln Z adds
//! up noise from every step, so it, the entropy and the histograms take one over clans, which do not mix.

use super::PopulationStatistics;
use super::population::{Individual, Population};
use crate::analysis::{Averages, Moments, Point, Warning, block_estimate};
use crate::reweighting::Histograms;
use crate::simulation::Simulation;
use crate::spectrum::log_sum;

/// With fewer families than this in effect, errors cannot be trusted.
const LEAST_FAMILIES: f64 = 50.0;
/// What is left without a block is lost in rounding if it has less of the weight than this.
const LEAST_WEIGHT: f64 = 1e-9;
/// The count, the deviations of the energy and of |m| and their squares, and m⁴. The observables follow.
const FIXED_SUMS: usize = 6;

/// One measurement of all populations.
pub(super) struct Census<'a> {
    beta: f64,
    sites: f64,
    /// ln Z at β = 0, per site.
    log_states: f64,
    names: Vec<&'static str>,
    runs: usize,
    bundle: usize,
    /// By sample, then run.
    populations: &'a [Population],
    /// For each copy, the energy, |m| and the observables.
    rows: &'a [f64],
    width: usize,
}

/// One population with its measurements, and its weight among the runs of its sample.
struct Run<'a> {
    population: &'a Population,
    rows: &'a [f64],
    width: usize,
    weight: f64,
}

/// The results of one sample.
struct Sample {
    point: Point,
    moments: Moments,
    effective_size: Option<f64>,
    effective_families: f64,
}

impl<'a> Census<'a> {
    pub fn new(simulation: &Simulation, beta: f64, populations: &'a [Population], rows: &'a [f64]) -> Self {
        let (description, copies) = (simulation.model().description, simulation.schedule.layout.copies);
        Self {
            beta,
            sites: simulation.sites() as f64,
            log_states: description.spin.log_states(),
            names: description.observable_names(),
            runs: populations.len() / copies.samples,
            bundle: copies.bundle(),
            populations,
            rows,
            width: rows.len() / copies.count(),
        }
    }

    /// The total energy of each copy.
    pub fn energies(&self, energies: &mut Vec<f64>) {
        energies.clear();
        energies.extend(self.rows.chunks_exact(self.width).map(|row| row[0] * self.sites));
    }

    pub fn histograms(&self) -> Histograms {
        let replicas = self.runs * self.size();
        let mut histograms = Histograms::new(self.beta, self.sites, self.samples(), replicas, self.names.len());
        let mut ancestors = vec![0; replicas];
        for (first, population) in (0..replicas).step_by(self.size()).zip(self.populations) {
            for one in &population.individuals {
                ancestors[first + one.replica as usize] = first + one.family as usize;
            }
        }
        histograms.record_relatives(self.rows, |replica| ancestors[replica]);
        histograms
    }

    pub fn results(&self) -> (Point, PopulationStatistics) {
        let mut samples: Vec<Sample> = (0..self.samples()).map(|sample| self.sample(sample)).collect();
        let sizes: Option<f64> = samples.iter().map(|sample| sample.effective_size).sum();
        let statistics = self.statistics(sizes.map(|sizes| sizes / samples.len() as f64));
        let families = samples.iter().map(|sample| sample.effective_families).fold(f64::INFINITY, f64::min);
        let mut point = if samples.len() == 1 {
            samples.remove(0).point
        } else {
            let moments: Vec<Moments> = samples.into_iter().map(|sample| sample.moments).collect();
            self.averages(&[&self.names[..], &["log_z", "entropy"]].concat()).over_samples(&moments, self.bundle)
        };
        point
            .warnings
            .extend((self.beta > 0.0 && families < LEAST_FAMILIES).then_some(Warning::FewFamilies { families }));
        (point, statistics)
    }

    fn samples(&self) -> usize {
        self.populations.len() / self.runs
    }

    fn size(&self) -> usize {
        self.populations[0].individuals.len()
    }

    fn averages<'b>(&self, names: &'b [&'b str]) -> Averages<'b> {
        Averages { beta: self.beta, sites: self.sites, names, measurements: 1 }
    }

    /// The runs of a sample, and the logarithm of the mean of their Z(β) / Z(0).
    fn runs_of(&self, sample: usize) -> (Vec<Run<'a>>, f64) {
        let (populations, each) = (&self.populations[sample * self.runs..][..self.runs], self.size() * self.width);
        let log_total = log_sum(populations.iter().map(|population| population.log_z));
        let runs = populations.iter().zip(self.rows[sample * self.runs * each..].chunks(each));
        let weight = |population: &Population| (population.log_z - log_total).exp();
        let runs =
            runs.map(|(population, rows)| Run { population, rows, width: self.width, weight: weight(population) });
        (runs.collect(), log_total - (self.runs as f64).ln())
    }

    fn sample(&self, sample: usize) -> Sample {
        let (runs, log_z) = self.runs_of(sample);
        let parts = || runs.iter().flat_map(|run| (0..run.population.shares.len()).map(move |block| (run, block)));
        let origin = &runs[0].rows[..2];
        let blocks: Vec<Vec<f64>> = parts().map(|(run, block)| run.sums(run.population.block(block), origin)).collect();
        let totals: Vec<f64> = (0..blocks[0].len()).map(|index| blocks.iter().map(|sums| sums[index]).sum()).collect();
        let without = |part: &[f64]| self.moments(origin, |index| totals[index] - part[index]);
        let mut moments = self.moments(origin, |index| totals[index]);
        let others: Vec<Moments> = blocks.iter().map(|block| without(block)).collect();
        let mut point = self.averages(&self.names).over_blocks(&moments, &others);

        let log_z = self.log_states + log_z / self.sites;
        let without_clan = |(run, block): (&Run, usize)| {
            let left = weight_left(1.0 - run.weight * run.population.shares[block]);
            let left_at_first = 1.0 - run.population.first_share(block) / self.runs as f64;
            let log_z = if self.beta > 0.0 { log_z + (left / left_at_first).ln() / self.sites } else { log_z };
            [log_z, log_z + self.beta * without(&run.sums(run.population.clan(block), origin)).energy]
        };
        let others: Vec<[f64; 2]> = parts().map(without_clan).collect();
        for (index, (name, mean)) in
            [("log_z", log_z), ("entropy", log_z + self.beta * moments.energy)].iter().enumerate()
        {
            point
                .observables
                .push(((*name).to_owned(), block_estimate(*mean, others.iter().map(|other| other[index]))));
            moments.observables.push(*mean);
        }

        let size = |error: f64| moments.energy_variance / (error * self.sites).powi(2) / self.runs as f64;
        let squares = runs.iter().flat_map(|run| run.population.families().map(|share| (run.weight * share).powi(2)));
        Sample {
            effective_size: point.energy.error.map(size).filter(|size| size.is_finite()),
            effective_families: squares.sum::<f64>().recip(),
            point,
            moments,
        }
    }

    fn moments(&self, origin: &[f64], sum: impl Fn(usize) -> f64) -> Moments {
        let mean = |index: usize| sum(index) / weight_left(sum(0));
        let variance = |index: usize| (mean(index + 1) - mean(index).powi(2)).clamp(0.0, f64::INFINITY);
        Moments {
            energy: origin[0] + mean(1),
            energy_variance: variance(1) * self.sites * self.sites,
            m: origin[1] + mean(3),
            m_variance: variance(3),
            m4: mean(5),
            observables: (FIXED_SUMS..FIXED_SUMS + self.names.len()).map(mean).collect(),
        }
    }

    fn statistics(&self, effective_size: Option<f64>) -> PopulationStatistics {
        let (size, mut sums) = (self.size() as f64, [0.0; 4]);
        for population in self.populations {
            let add = |[count, squares, logs]: [f64; 3], n: f64| [count + 1.0, squares + n * n, logs + n * n.ln()];
            let [families, squares, logs] = population.families().fold([0.0; 3], add);
            let values = [population.overlap, families, size * squares, size * logs.exp()];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        let [overlap, families, rho_t, rho_s] = sums.map(|sum| sum / self.populations.len() as f64);
        PopulationStatistics { overlap, families, rho_t, rho_s, effective_size }
    }
}

impl Run<'_> {
    fn row(&self, one: &Individual) -> &[f64] {
        &self.rows[one.replica as usize * self.width..][..self.width]
    }

    /// They are weighted so that the counts of all runs add up to 1.
    fn sums(&self, individuals: &[Individual], origin: &[f64]) -> Vec<f64> {
        let (mut fixed, mut own) = ([0.0; FIXED_SUMS], vec![0.0; self.width - 2]);
        for row in individuals.iter().map(|one| self.row(one)) {
            let (energy, m) = (row[0] - origin[0], row[1] - origin[1]);
            let values = [1.0, energy, energy * energy, m, m * m, row[1].powi(4)];
            fixed.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            own.iter_mut().zip(&row[2..]).for_each(|(sum, value)| *sum += value);
        }
        let weight = self.weight / self.population.individuals.len() as f64;
        fixed.iter().chain(&own).map(|sum| sum * weight).collect()
    }
}

/// NaN where nothing is left, so that the error is unknown.
fn weight_left(weight: f64) -> f64 {
    if weight < LEAST_WEIGHT { f64::NAN } else { weight }
}
