//! The options that commands share, and how they reach a [`Builder`].

use std::cell::OnceCell;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::failure::{Failure, Outcome};
use super::json::merged;
use super::output::Folder;
use super::values::{self, List, Origin, choice, count};
use crate::{AnyModel, Backend, Boundary, Builder, Generator, Order, Ranks, Simd, Simulation, Sweep};

/// What is simulated.
#[derive(Args)]
#[command(next_help_heading = "System")]
pub struct System {
    /// Cells along each axis: 64 or 64x32; may be repeated for finite-size scaling
    #[arg(long = "size", value_name = "CELLS", value_parser = values::size, allow_hyphen_values = true)]
    pub sizes: Vec<List<usize>>,
    /// periodic, open or antiperiodic: one for all axes, or a comma list
    #[arg(long, value_name = "KIND", default_value = "periodic", value_parser = values::boundaries)]
    pub boundary: List<Boundary>,
    /// Inverse temperatures: 0.44, a list 0.2,0.44, or FROM:TO:COUNT with both ends included
    #[arg(long, value_name = "LIST", value_parser = values::betas, allow_hyphen_values = true)]
    beta: Option<List<f64>>,
    /// Temperatures, in place of --beta and written like it
    #[arg(long, value_name = "LIST", value_parser = values::temperatures, allow_hyphen_values = true)]
    #[arg(conflicts_with = "beta")]
    pub temperature: Option<List<f64>>,
    /// A parameter of the model; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::parameter)]
    set: Vec<(String, f64)>,
    /// Samples of the disorder
    #[arg(long, value_name = "S", default_value = "1", value_parser = count::<usize>)]
    pub samples: usize,
    /// Read one sample of a disorder from a file; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = values::named_file)]
    pub disorder: Vec<(String, PathBuf)>,
    /// Whether disorder files count sites from 0 or from 1 [default: what each file shows]
    #[arg(long, value_name = "0|1", value_parser = count::<usize>)]
    index_base: Option<usize>,
    /// The seed of all random numbers [default: one is drawn and reported]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    seed: Option<u64>,
    #[arg(skip)]
    drawn_seed: OnceCell<u64>,
    /// Whether the results are wanted in more than a table.
    #[arg(skip)]
    pub needs_json: bool,
}

impl System {
    pub fn size(&self) -> Option<&List<usize>> {
        self.sizes.first()
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| *self.drawn_seed.get_or_init(|| Ranks::current().draw_seed()))
    }

    /// Takes the seed of a checkpoint, unless one was given.
    pub fn resume_seed(&mut self, saved: Option<u64>) {
        self.seed = self.seed.or(saved);
    }

    /// Makes these the settings for one of several sizes.
    pub fn choose(&mut self, size: List<usize>, seed: u64) {
        (self.sizes, self.seed, self.needs_json) = (vec![size], Some(seed), true);
    }

    pub fn betas(&self) -> Option<Vec<f64>> {
        let inverted = |temperatures: &List<f64>| temperatures.iter().copied().map(f64::recip).collect();
        self.beta.clone().or_else(|| self.temperature.as_ref().map(inverted))
    }

    /// For the commands that have no default size or β.
    pub fn require_size_and_beta(&self) -> Outcome {
        match (self.size(), self.betas()) {
            (None, _) => Err(Failure::input("--size is required, as in `--size 16`")),
            (_, None) => Err(Failure::input("--beta or --temperature is required, as in `--beta 0.44`")),
            _ => Ok(()),
        }
    }

    pub fn set_parameters(&self, model: &mut AnyModel) -> Outcome {
        for (index, (name, value)) in self.set.iter().enumerate() {
            if self.set[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(Failure::option("set", format!("`{name}` is given twice")));
            }
            model.set(name, *value)?;
        }
        Ok(())
    }

    /// Sets the model's parameters too.
    pub fn builder(&self, model: &mut AnyModel) -> Outcome<Builder> {
        if self.sizes.len() > 1 {
            return Err(Failure::option("size", "this command takes only one"));
        }
        self.set_parameters(model)?;
        let builder = Simulation::builder(model.clone())
            .size(self.size().cloned().unwrap_or_default())
            .boundaries(self.boundary.clone())
            .betas(self.betas().unwrap_or_default())
            .samples(self.samples)
            .seed(self.seed());
        let builder = self.index_base.into_iter().fold(builder, Builder::index_base);
        Ok(self.disorder.iter().fold(builder, |builder, (name, path)| builder.disorder_file(name, path)))
    }

    pub fn json(&self, model: &AnyModel) -> Value {
        json!({
            "size": self.size().map(|size| per_axis(size, model)),
            "boundary": per_axis(&self.boundary, model).iter().map(Boundary::to_string).collect::<Value>(),
            "beta": self.betas(),
            "temperature": self.temperature,
            "parameters": model.parameters().collect::<Value>(),
            "samples": self.samples,
            "disorder": self.disorder.iter().map(|(name, path)| (name, path.to_string_lossy())).collect::<Value>(),
            "index_base": self.index_base,
        })
    }
}

/// A single value stands for all axes.
pub fn per_axis<T: Copy>(given: &[T], model: &AnyModel) -> Vec<T> {
    given.repeat(if given.len() == 1 { model.dimensions() } else { 1 })
}

/// How it is sampled.
#[derive(Args)]
#[command(next_help_heading = "Sampling")]
pub struct Sampling {
    /// metropolis, heatbath, overrelax, swendsen-wang, wolff, houdayer, n-fold, or a sequence that makes up one sweep:
    /// heatbath,overrelax:5
    #[arg(long, value_name = "RULE", default_value = "auto", value_parser = choice::<Sweep>)]
    pub update: Sweep,
    /// The order of the sites in local updates: checkerboard, random or tiled-random
    #[arg(long, value_name = "NAME", default_value = "checkerboard", value_parser = choice::<Order>)]
    order: Order,
    /// Checkerboard passes over each block of the lattice before the next; a sweep has K times the updates
    #[arg(long, value_name = "K", default_value = "1", value_parser = count::<u32>)]
    pub hits: u32,
    /// Independent copies of each sample at each β
    #[arg(long, value_name = "R", default_value = "1", value_parser = count::<usize>)]
    pub replicas: usize,
    /// Sweeps from one measurement to the next
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::<u64>)]
    pub measure_every: u64,
    /// Measure this too
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    measure: Vec<Extra>,
    /// The first configuration: random, ordered or FILE.npy
    #[arg(long, value_name = "STATE", default_value = "random", value_parser = values::origin)]
    pub start: Origin,
    /// The random number generator: philox7, philox10 or threefry
    #[arg(long, value_name = "NAME", default_value = "philox7", value_parser = choice::<Generator>)]
    pub rng: Generator,
    /// Let different samples in one packed word share acceptance numbers, which is faster
    #[arg(long)]
    share_random: bool,
}

impl Sampling {
    /// The update, with its order or hits if it has any.
    pub fn rule(&self) -> String {
        match (self.order, self.hits) {
            (Order::Checkerboard, 1) => self.update.to_string(),
            (Order::Checkerboard, hits) => format!("{} with {hits} hits", self.update),
            (order, _) => format!("{} in {order} order", self.update),
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Extra {
    Correlation,
    Improved,
}

/// Where it runs.
#[derive(Args)]
#[command(next_help_heading = "Hardware")]
pub struct Hardware {
    /// auto, cpu or cuda; auto takes a GPU where there is one that works
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = choice::<Backend>)]
    backend: Backend,
    /// CPU threads; 0 is one for each core
    #[arg(long, value_name = "N", default_value = "0", value_parser = count::<usize>)]
    threads: usize,
    /// The CPU's instruction set: auto, portable, avx2 or avx512
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = choice::<Simd>)]
    simd: Simd,
    /// Which GPU to use, counted from 0
    #[arg(long, value_name = "N", default_value = "0", value_parser = count::<usize>)]
    device: usize,
    /// Let a GPU use faster and less exact f32 functions
    #[arg(long)]
    fast_math: bool,
}

/// All that the commands with kernels share.
#[derive(Args)]
pub struct Settings {
    #[command(flatten)]
    pub system: System,
    #[command(flatten)]
    pub sampling: Sampling,
    #[command(flatten)]
    hardware: Hardware,
}

impl Settings {
    /// Sets the model's parameters too.
    pub fn builder(&self, model: &mut AnyModel) -> Outcome<Builder> {
        let Self { system, sampling, hardware } = self;
        let builder = match &sampling.start {
            Origin::Made(start) => system.builder(model)?.start(*start),
            Origin::File(path) => system.builder(model)?.start_file(path),
        };
        Ok(builder
            .update(sampling.update.clone())
            .order(sampling.order)
            .hits(sampling.hits)
            .replicas(sampling.replicas)
            .measure_every(sampling.measure_every)
            .measure_correlations(sampling.measure.contains(&Extra::Correlation))
            .measure_improved(sampling.measure.contains(&Extra::Improved))
            .generator(sampling.rng)
            .share_random(sampling.share_random)
            .backend(hardware.backend)
            .threads(hardware.threads)
            .simd(hardware.simd)
            .device(hardware.device)
            .fast_math(hardware.fast_math))
    }

    /// Like [`builder`](Self::builder), for a run that may have a folder.
    pub fn builder_in(&self, folder: Option<&Folder>, model: &mut AnyModel) -> Outcome<Builder> {
        Ok(folder.into_iter().fold(self.builder(model)?, |builder, folder| folder.attach(builder)))
    }

    pub fn json(&self, model: &AnyModel) -> Value {
        let Self { system, sampling, hardware } = self;
        let measure = sampling.measure.iter().filter_map(Extra::to_possible_value);
        let others = json!({
            "update": sampling.update.to_string(),
            "order": sampling.order.to_string(),
            "hits": sampling.hits,
            "replicas": sampling.replicas,
            "measure_every": sampling.measure_every,
            "measure": measure.map(|extra| extra.get_name().to_owned()).collect::<Value>(),
            "start": sampling.start.to_string(),
            "rng": sampling.rng.to_string(),
            "share_random": sampling.share_random,
            "backend": hardware.backend.to_string(),
            "threads": hardware.threads,
            "simd": hardware.simd.to_string(),
            "device": hardware.device,
            "fast_math": hardware.fast_math,
        });
        merged([system.json(model), others])
    }
}
