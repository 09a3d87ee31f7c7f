//! Lattices, back ends, methods and analysis for mcdsl. Use it through the `mcdsl` crate.

// The tests define models, and generated code names this crate so.
#[cfg(test)]
extern crate self as mcdsl;

mod analysis;
mod annealing;
mod builder;
mod checkpoint;
mod clusters;
mod correlation;
mod cpu;
mod cuda;
mod description;
mod design;
mod disorder;
mod engine;
mod error;
mod exact;
mod explain;
mod flat;
mod geometry;
mod layout;
mod line;
mod memory;
mod model;
mod npy;
mod observation;
mod options;
mod quench;
mod random;
mod ranks;
mod reference;
mod resampling;
mod reweighting;
mod route;
mod rules;
mod schedule;
mod serial;
mod simulation;
mod spectrum;
mod spin;
mod storage;
#[cfg(test)]
mod suite;
mod system;
mod tempering;
mod verify;

pub use analysis::{AxisCorrelations, Correlations, Crossing, Estimate, Point, Warning};
pub use annealing::{Annealed, Annealing, PopulationStatistics};
pub use builder::Builder;
pub use checkpoint::Checkpoint;
pub use cuda::KernelCode;
pub use error::{Error, GpuError, Result};
pub use exact::Exact;
pub use explain::Explanation;
pub use flat::{Flat, Multicanonical, Stage, WangLandau};
pub use model::{AnyModel, Model};
pub use observation::Observation;
pub use options::{Backend, Boundary, Emit, Generator, Order, Simd, Start, Sweep, Update};
pub use quench::{Profile, Quench, Snapshot, Times};
/// The version of `rand` whose generators [`Reference`] takes.
pub use rand;
pub use ranks::Ranks;
pub use reference::Reference;
pub use reweighting::Reweighting;
pub use simulation::{Progress, Simulation};
pub use spectrum::{Level, Spectrum};
pub use tempering::{Exchanges, TemperedSample, Tempering, TimeBin};
pub use verify::{Check, Speed, Verification};

/// What generated code and the `mcdsl` crate use. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::cpu::{Code, Elementwise, Io, Lanes, Slots};
    pub use crate::cuda::cuda_source;
    pub use crate::description::*;
    pub use crate::ranks::{Transport, with_ranks};
}
