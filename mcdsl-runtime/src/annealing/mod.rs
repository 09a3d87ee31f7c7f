//! Population annealing. `docs/annealing.md` describes the method.
//!
//! The populations are replicas of one [`Simulation`]: replica `i` of run `r` is its replica `i + population * r`.

mod census;
mod population;
mod settings;
mod steps;

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::analysis::Point;
use crate::builder::Builder;
use crate::checkpoint::Keeper;
use crate::error::{Error, Result};
use crate::random::{Draw, Purpose, uniform};
use crate::resampling::Resampling;
use crate::reweighting::{Histograms, MOST_BETAS, Reweighting};
use crate::simulation::Simulation;
use census::Census;
use population::{Population, Scratch};
pub use settings::Annealing;

/// The histogram overlap of the steps from β = 0 to the first β, unless another is asked for.
const LEAD_IN_OVERLAP: f64 = 0.8;
/// The most steps that may be added to those of the list.
const MOST_ADDED_STEPS: usize = 100_000;
/// What the host keeps for each replica, at most, besides its measurements.
pub(crate) const BYTES_PER_REPLICA: usize = 84;

/// The results of [`Builder::anneal`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Annealed {
    /// The values at each step from the first β on. The last two observables are `log_z` and `entropy`, per site.
    pub points: Vec<Point>,
    /// The state of the population at each of the points.
    pub populations: Vec<PopulationStatistics>,
    /// The final population as its replicas, run after run. It also has the seed, the back end and the notes.
    pub simulation: Simulation,
    /// Those of every step, if they were asked for.
    histograms: Vec<Histograms>,
}

/// How much diversity a population has left. A family is all that descend from one replica at β = 0.
///
/// With several runs or samples, each value is the mean over them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PopulationStatistics {
    /// The overlap of the energy histograms before and after the step that led here, from 0 to 1.
    pub overlap: f64,
    /// The families that have survived.
    pub families: f64,
    /// The mean square family size ρ_t = R Σ n², over the share n that each family has of the R replicas.
    pub rho_t: f64,
    /// The entropic family size ρ_s = R exp(Σ n ln n).
    pub rho_s: f64,
    /// The independent replicas that would give a run the same error of the energy, if that is known and not zero.
    pub effective_size: Option<f64>,
}

/// How far a run has got.
#[derive(Serialize, Deserialize)]
struct Course {
    populations: Vec<Population>,
    /// The steps that have been begun, and the β of the last.
    step: usize,
    beta: f64,
    /// The sweeps that this step still needs.
    left: u64,
    /// The β values of the list that have been measured at.
    reached: usize,
}

impl Annealed {
    /// For each of the points, the mean total energy in each bin of the first sample and its share of the population,
    /// if [`Builder::histograms`] has asked for them. They end after about a thousand steps.
    pub fn energy_histograms(&self) -> Vec<Vec<(f64, f64)>> {
        let first = self.points.first().map_or(f64::INFINITY, |point| point.beta);
        self.histograms.iter().filter(|histograms| histograms.beta >= first).map(Histograms::shares).collect()
    }

    /// The numbers of points and of histograms.
    fn lengths(&self) -> [usize; 2] {
        [self.points.len(), self.histograms.len()]
    }

    fn save(&mut self, keeper: &mut Keeper, course: &Course, [points, histograms]: [usize; 2]) -> Result<()> {
        let state = (course, &self.points[..points], &self.populations[..points], &self.histograms[..histograms]);
        keeper.save(&mut self.simulation, &state)
    }

    /// Joins the histograms of all steps from β = 0 on, which [`Builder::histograms`] must have asked for.
    pub fn reweighting(&self) -> Result<Reweighting> {
        Reweighting::new(&self.simulation, self.histograms.iter().collect(), &self.points)
    }

    /// Records the populations as they are at this β, and reports them if the list has begun.
    fn record(&mut self, census: &Census, is_reported: bool, keeps_histograms: bool) {
        // One too many is enough for a refusal.
        if keeps_histograms && self.histograms.len() <= MOST_BETAS {
            self.histograms.push(census.histograms());
        }
        if is_reported {
            let (point, statistics) = census.results();
            self.points.push(point);
            self.populations.push(statistics);
        }
    }
}

impl Builder {
    /// Cools a population from β = 0 along the β values, which must rise.
    ///
    /// It always starts from random spins, which are in equilibrium at β = 0, and finds its own steps from there to
    /// the first β.
    pub fn anneal(&self, annealing: Annealing) -> Result<Annealed> {
        self.anneal_with(annealing, |_| ControlFlow::Continue(()))
    }

    /// Like [`anneal`](Self::anneal), with a callback that sees the results after each step and can end the run.
    pub fn anneal_with(
        &self,
        annealing: Annealing,
        mut watch: impl FnMut(&Annealed) -> ControlFlow<()>,
    ) -> Result<Annealed> {
        let ((mut keeper, saved), simulation) = (annealing.open(self)?, annealing.simulation(self)?);
        let populations =
            vec![Population::new(annealing.population, annealing.blocks()); self.samples * annealing.runs];
        let mut course = Course { populations, step: 0, beta: 0.0, left: 0, reached: 0 };
        let mut annealed = Annealed { points: Vec::new(), populations: Vec::new(), simulation, histograms: Vec::new() };
        if let Some(saved) = saved {
            (course, annealed.points, annealed.populations, annealed.histograms) = saved.method()?;
            saved.restore(&mut annealed.simulation)?;
        }
        let (mut rows, mut energies, mut scratch) = (Vec::new(), Vec::new(), Scratch::default());
        let last = self.betas[self.betas.len() - 1];
        for turn in 0_u64.. {
            if course.left > 0 {
                course.left -= annealed.simulation.sweep_some(course.left)?;
            }
            // The first turn may have had nothing to do, and every process is to get further.
            if (course.beta == last && course.left == 0) || (turn > 0 && keeper.is_due()?) {
                annealed.save(&mut keeper, &course, annealed.lengths())?;
            }
            if course.left > 0 {
                continue;
            }
            let Course { step, beta, .. } = course;
            annealed.simulation.read_rows(&mut rows)?;
            let reached = course.reached + usize::from(beta == self.betas[course.reached]);
            let census = Census::new(&annealed.simulation, beta, &course.populations, &rows);
            census.energies(&mut energies);
            steps::check_scale(last, &energies, annealed.simulation.sites())?;
            let before = annealed.lengths();
            annealed.record(&census, reached > 0, self.histograms);
            if watch(&annealed).is_break() {
                // A resumed run records this step again.
                annealed.save(&mut keeper, &course, before)?;
                break;
            }
            if reached == self.betas.len() {
                break;
            }
            if step > reached + MOST_ADDED_STEPS {
                return Err(Error::NotConverged(format!(
                    "{MOST_ADDED_STEPS} adaptive steps reached only β = {beta}; ask for a lower overlap or a lower β"
                )));
            }

            let (simulation, goal) = (&mut annealed.simulation, self.betas[reached]);
            let overlap = annealing.overlap.or((reached == 0).then_some(LEAD_IN_OVERLAP));
            let next =
                overlap.map_or(goal, |overlap| steps::next(beta, goal, overlap, &energies, annealing.population));
            resample(simulation, &mut course.populations, &energies, (step, next - beta), &mut scratch)?;
            let left = annealing.sweeps - simulation.step_to(next)?;
            course = Course { step: step + 1, beta: next, left, reached, ..course };
        }
        Ok(annealed)
    }
}

/// The back end resamples for a step in β, which has this number and length, and the family trees follow.
fn resample(
    simulation: &mut Simulation,
    populations: &mut [Population],
    energies: &[f64],
    (number, step): (usize, f64),
    scratch: &mut Scratch,
) -> Result<()> {
    let (size, draw) = (energies.len() / populations.len(), Draw::new(Purpose::Resample, number as u64));
    let own = |(index, energies): (u32, &[f64])| {
        let [low, high, ..] = simulation.schedule.philox.block(draw.counter(index, 0, 0));
        [steps::lowest(energies), uniform(low, high)]
    };
    let own = (0..).zip(energies.chunks(size)).map(own).collect();
    let mut order = Vec::with_capacity(energies.len());
    populations.iter().for_each(|population| order.extend(population.individuals.iter().map(|one| one.replica)));
    let coefficients = simulation.model().coefficients()?;
    let parents =
        simulation.resample(&Resampling { step, size, populations: own, order: &order, energies, coefficients })?;
    for (population, (energies, parents)) in populations.iter_mut().zip(energies.chunks(size).zip(parents.chunks(size)))
    {
        population.weigh(energies, step, scratch);
        population.follow(parents, scratch);
    }
    Ok(())
}
