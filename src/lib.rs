//! A compiler for lattice Monte Carlo: a Hamiltonian in, tuned CPU and CUDA kernels out.
//!
//! [`mc_model!`] defines a model. `cli::main` turns it into a whole program, and [`Simulation`] runs it from your own:
//!
//! ```
//! use mcdsl::Simulation;
//!
//! mcdsl::mc_model! {
//!     pub struct Ising {
//!         spin: ising,
//!         lattice: square,
//!         params: { J: 1.0, h: 0.0 },
//!         hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
//!     }
//! }
//!
//! let mut simulation = Simulation::builder(Ising { h: 0.1, ..Ising::default() }).size([32, 32]).beta(0.44).seed(1).build()?;
//! simulation.sweep(100)?;
//! let point = simulation.measure(500)?;
//! println!("{}", point.energy);
//! # assert!((-1.72..-1.65).contains(&point.energy.mean));
//! # Ok::<(), mcdsl::Error>(())
//! ```

#[cfg(feature = "cli")]
pub mod cli;
pub mod mpi;

#[doc = include_str!("../docs/language.md")]
pub use mcdsl_macros::mc_model;
pub use mcdsl_runtime::*;

#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "cli"))]
#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;
