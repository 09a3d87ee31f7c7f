//! The settings of a run, and their checks.

use std::path::PathBuf;

use crate::checkpoint::Checkpoint;
use crate::description::Spin;
use crate::disorder::{Field, Given};
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::model::AnyModel;
use crate::options::{Backend, Boundary, Generator, Order, Simd, Start, Sweep};
use crate::ranks::Ranks;
use crate::system::System;

/// The settings of a run. [`Simulation::builder`](crate::Simulation::builder) makes one.
///
/// The size and β are required. Nothing is checked until [`build`](Self::build) or another method uses the settings.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    pub(crate) model: AnyModel,
    pub(crate) size: Vec<usize>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) betas: Vec<f64>,
    pub(crate) replicas: usize,
    pub(crate) samples: usize,
    pub(crate) given: Vec<(String, Given)>,
    pub(crate) index_base: Option<usize>,
    pub(crate) share_random: bool,
    pub(crate) sweep: Sweep,
    pub(crate) order: Order,
    pub(crate) hits: u32,
    pub(crate) start: Start,
    pub(crate) start_file: Option<PathBuf>,
    pub(crate) measure_every: u64,
    pub(crate) correlations: bool,
    pub(crate) improved: bool,
    pub(crate) exchange_every: Option<u64>,
    pub(crate) ladder_tuning: Option<u64>,
    pub(crate) histograms: bool,
    pub(crate) time_series: Option<PathBuf>,
    pub(crate) trajectory: Option<(PathBuf, u64)>,
    pub(crate) checkpoint: Option<Checkpoint>,
    pub(crate) seed: u64,
    pub(crate) is_seed_drawn: bool,
    pub(crate) generator: Generator,
    pub(crate) backend: Backend,
    pub(crate) threads: usize,
    pub(crate) simd: Simd,
    pub(crate) device: usize,
    pub(crate) fast_math: bool,
    pub(crate) ranks: Ranks,
    pub(crate) role_of_copies: RoleOfCopies,
}

/// What a method does with the copies, as far as that decides their layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RoleOfCopies {
    /// They are independent, so pairs of them give overlaps.
    Replicas,
    /// Each knows its energy after every move, so its sites are updated one at a time.
    Walkers,
    /// They are resampled, so they are related, and each is measured only once at a β.
    Population,
}

impl Builder {
    pub(crate) fn new(model: AnyModel) -> Self {
        Self {
            model,
            size: Vec::new(),
            boundaries: vec![Boundary::default()],
            betas: Vec::new(),
            replicas: 1,
            samples: 1,
            given: Vec::new(),
            index_base: None,
            share_random: false,
            sweep: Sweep::default(),
            order: Order::default(),
            hits: 1,
            start: Start::default(),
            start_file: None,
            measure_every: 1,
            correlations: false,
            improved: false,
            exchange_every: None,
            ladder_tuning: None,
            histograms: false,
            time_series: None,
            trajectory: None,
            checkpoint: None,
            seed: Ranks::current().draw_seed(),
            is_seed_drawn: true,
            generator: Generator::default(),
            backend: Backend::default(),
            threads: 0,
            simd: Simd::default(),
            device: 0,
            fast_math: false,
            ranks: Ranks::current(),
            role_of_copies: RoleOfCopies::Replicas,
        }
    }

    /// Cells along each axis. A single number stands for all axes.
    pub fn size(self, size: impl IntoIterator<Item = usize>) -> Self {
        Self { size: size.into_iter().collect(), ..self }
    }

    /// The boundary of every axis. The default is periodic.
    pub fn boundary(self, boundary: Boundary) -> Self {
        self.boundaries([boundary])
    }

    /// The boundary of each axis.
    pub fn boundaries(self, boundaries: impl IntoIterator<Item = Boundary>) -> Self {
        Self { boundaries: boundaries.into_iter().collect(), ..self }
    }

    /// The inverse temperature.
    pub fn beta(self, beta: f64) -> Self {
        self.betas([beta])
    }

    /// Several inverse temperatures, each with copies of its own.
    pub fn betas(self, betas: impl IntoIterator<Item = f64>) -> Self {
        Self { betas: betas.into_iter().collect(), ..self }
    }

    /// Independent copies of each sample at each β. The default is 1. With disorder, pairs of them give overlaps.
    pub fn replicas(self, replicas: usize) -> Self {
        Self { replicas, ..self }
    }

    /// Samples of the disorder. The default is 1. Each depends only on the seed and its index.
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// Gives the disorder `name` these values in place of drawn ones.
    ///
    /// They are numbered `entry + entries per cell * cell`, so for `sites` by site number. Those of entries that an
    /// open boundary drops are ignored. [`Simulation::disorder_sites`](crate::Simulation::disorder_sites) lists the
    /// sites of each.
    pub fn disorder(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.given.push((name.to_owned(), Given::Values(values.into_iter().collect())));
        self
    }

    /// Reads the disorder `name` from a file of lines `i j value` or `i value`.
    pub fn disorder_file(mut self, name: &str, path: impl Into<PathBuf>) -> Self {
        self.given.push((name.to_owned(), Given::File(path.into())));
        self
    }

    /// Whether disorder files number the sites from 0 or from 1. By default each file has to show it.
    pub fn index_base(self, base: usize) -> Self {
        Self { index_base: Some(base), ..self }
    }

    /// Lets different samples in one packed word share acceptance numbers, which is faster but correlates their
    /// thermal noise. Replicas of one sample never share them.
    pub fn share_random(self, share_random: bool) -> Self {
        Self { share_random, ..self }
    }

    /// The update, or the sequence of them that makes up a [`Sweep`].
    pub fn update(self, sweep: impl Into<Sweep>) -> Self {
        Self { sweep: sweep.into(), ..self }
    }

    /// The order in which local updates visit the sites. The default is the checkerboard.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Checkerboard passes that a local update makes over each block of the lattice before it goes on to the next,
    /// which saves memory traffic. A sweep then has this many times the updates. The default is 1.
    pub fn hits(self, hits: u32) -> Self {
        Self { hits, ..self }
    }

    /// The first configuration. The default is random.
    pub fn start(self, start: Start) -> Self {
        Self { start, start_file: None, ..self }
    }

    /// Takes the first configuration from a `.npy` file: one for all copies, or one for each.
    ///
    /// The shape is that of [`Simulation::write_configurations`](crate::Simulation::write_configurations), with or
    /// without its first axis, and neighbouring axes may be joined. Any integer or float type will do.
    pub fn start_file(self, path: impl Into<PathBuf>) -> Self {
        Self { start_file: Some(path.into()), ..self }
    }

    /// Sweeps from one measurement to the next. The default is 1.
    pub fn measure_every(self, sweeps: u64) -> Self {
        Self { measure_every: sweeps, ..self }
    }

    /// Also measures correlation lengths, the correlation function and the structure factor.
    pub fn measure_correlations(self, correlations: bool) -> Self {
        Self { correlations, ..self }
    }

    /// Also measures `improved_m2`, `improved_m4`, `improved_susceptibility` and `improved_binder`, from clusters.
    ///
    /// It works with any update. H must be a sum of terms in one or two spins, and `order` one of terms in one.
    pub fn measure_improved(self, improved: bool) -> Self {
        Self { improved, ..self }
    }

    /// Turns on parallel tempering: after every so many sweeps, neighbours in β try to swap their configurations.
    ///
    /// The β values may come in any order. Each sample and replica has a ladder of its own. An exchange costs about
    /// as much as a measurement, so 10 is a good choice. [`Simulation::tempering`](crate::Simulation::tempering)
    /// tells how well it works.
    pub fn exchange_every(self, sweeps: u64) -> Self {
        Self { exchange_every: Some(sweeps), ..self }
    }

    /// During this many first sweeps of parallel tempering, moves the β values between the smallest and the largest
    /// until all pairs swap equally often. The first measurement ends it, and so does a change of β or of the model.
    pub fn tune_ladder(self, sweeps: u64) -> Self {
        Self { ladder_tuning: Some(sweeps), ..self }
    }

    /// Also keeps histograms of the energy, for a [`Reweighting`](crate::Reweighting) to other β values.
    pub fn histograms(self, histograms: bool) -> Self {
        Self { histograms, ..self }
    }

    /// Streams every measurement to a `.npy` file, by time, β, sample and replica. Its fields are `energy`,
    /// `magnetization` and the model's own observables, all per site. Each new series of measurements replaces it.
    /// A quench writes neither this nor a trajectory.
    pub fn time_series(self, path: impl Into<PathBuf>) -> Self {
        Self { time_series: Some(path.into()), ..self }
    }

    /// While measuring, streams the spins of all copies to a `.npy` file after every so many sweeps. Each frame is
    /// what [`Simulation::write_configurations`](crate::Simulation::write_configurations) would write.
    pub fn trajectory(self, path: impl Into<PathBuf>, every: u64) -> Self {
        Self { trajectory: Some((path.into(), every)), ..self }
    }

    /// Goes on from this checkpoint if its file exists, and saves to it. Without a seed of its own, the run takes the
    /// saved one.
    ///
    /// [`Simulation::run`](crate::Simulation::run), quenches, annealing and the flat-histogram methods save by
    /// themselves. They end with exactly the results of an unbroken run, and with discrete spins and disorder they do
    /// so on any hardware.
    pub fn checkpoint(self, checkpoint: Checkpoint) -> Self {
        let seed = checkpoint.seed().filter(|_| self.is_seed_drawn).unwrap_or(self.seed);
        Self { checkpoint: Some(checkpoint), seed, ..self }
    }

    /// The seed of all random numbers. By default one is drawn.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, is_seed_drawn: false, ..self }
    }

    /// The random number generator.
    pub fn generator(self, generator: Generator) -> Self {
        Self { generator, ..self }
    }

    /// Where the kernels run. By default, on a GPU if there is one that works.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// CPU threads. The default, 0, is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The instruction set of the CPU kernels.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Which GPU to use, counted from 0.
    pub fn device(self, device: usize) -> Self {
        Self { device, ..self }
    }

    /// Lets a GPU use its special-function units for `f32` arithmetic. They are less exact, so results are no longer
    /// those of the CPU bit for bit.
    pub fn fast_math(self, fast_math: bool) -> Self {
        Self { fast_math, ..self }
    }

    /// For a trial that this process makes by itself, and that leaves no files.
    pub(crate) fn for_a_trial(&self) -> Self {
        Self { ranks: Ranks::default(), checkpoint: None, time_series: None, trajectory: None, ..self.clone() }
    }

    /// Why a method that measures in its own way cannot take these settings, if that is so.
    pub(crate) fn check_no_streams(&self) -> Result<()> {
        match self.time_series.is_some() || self.trajectory.is_some() {
            true => Err(Error::invalid("save", "only canonical runs and tempering write time series and trajectories")),
            false => Ok(()),
        }
    }

    /// For what does not depend on β, only on how many there are.
    pub(crate) fn or_any_beta(&self) -> Self {
        if self.betas.is_empty() { self.clone().beta(1.0) } else { self.clone() }
    }

    /// Why no GPU can make the sweep, if that is so.
    pub(crate) fn why_no_gpu(&self) -> Option<String> {
        self.sweep.serial().map(|update| format!("`{update}` makes one move after another, which only the CPU does"))
    }

    pub(crate) fn system(&self) -> Result<System> {
        let (model, samples, seed) = (self.model.clone(), self.samples, self.seed);
        let geometry = Geometry::new(model.description, &self.size, &self.boundaries)?;
        if matches!(model.description.spin, Spin::Potts(_)) && geometry.boundaries.contains(&Boundary::Antiperiodic) {
            return Err(Error::invalid("boundary", "`antiperiodic` negates spins, and a Potts label has no negative"));
        }
        if self.index_base.is_some_and(|base| base > 1) {
            return Err(Error::invalid("index-base", "it is 0 or 1"));
        }
        let mut fields = Field::all(&model, seed)?;
        for (name, given) in &self.given {
            let field = &mut fields[model.field(name)?];
            if field.given.is_some() {
                return Err(Error::invalid("disorder", format!("`{name}` is given twice")));
            }
            field.supply(&geometry, given, self.index_base)?;
        }
        if samples == 0 || u32::try_from(samples).is_err() {
            return Err(Error::invalid("samples", format!("there must be from 1 to {}", u32::MAX)));
        }
        if samples > 1 && fields.iter().all(|field| field.given.is_some()) {
            let why = if fields.is_empty() { "the model has no disorder" } else { "all disorder is given" };
            return Err(Error::invalid("samples", format!("{why}, so there is only one; ask for replicas instead")));
        }
        Ok(System { model, geometry, fields, samples, seed })
    }
}

pub(crate) fn check_betas(betas: &[f64]) -> Result<()> {
    match betas.iter().find(|beta| !(beta.is_finite() && **beta >= 0.0)) {
        _ if betas.is_empty() => Err(Error::invalid("beta", "none was given")),
        Some(beta) => Err(Error::invalid("beta", format!("{beta} is not a finite number of at least 0"))),
        None => Ok(()),
    }
}
