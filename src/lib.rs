//! A compiler for lattice Monte Carlo.

pub use mcdsl_macros::mc_model;
pub use mcdsl_runtime::*;
