//! A compiler for lattice Monte Carlo.

#[cfg(feature = "cli")]
pub mod cli;

pub use mcdsl_macros::mc_model;
pub use mcdsl_runtime::*;
