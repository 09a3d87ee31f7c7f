//! Runs that `mpirun` spreads over processes. `docs/mpi.md` describes them.
//!
//! ```no_run
//! # mcdsl::mc_model! { pub struct Ising { spin: ising, lattice: square, hamiltonian: -sum(nn, |i, j| s[i] * s[j]) } }
//! use mcdsl::{Ranks, Simulation};
//!
//! mcdsl::mpi::run(|| {
//!     let points = Simulation::builder(Ising::default()).size([8192, 8192]).beta(0.4).build()?.run(1000, 10_000)?;
//!     if Ranks::current().is_first() {
//!         println!("{}", points[0].energy);
//!     }
//!     Ok::<(), mcdsl::Error>(())
//! })?;
//! # Ok::<(), mcdsl::Error>(())
//! ```

#[cfg(feature = "mpi")]
mod job;

use std::fmt::Display;

use crate::Error;

/// Does `work` on every rank of the MPI job, and spreads each run that it makes on this thread over all of them.
///
/// All ranks must make the same calls with the same settings, and they all get the same results. If `work` fails or
/// panics on some ranks only, the job ends with a message. It can be called once in a process.
///
/// Without a launcher such as `mpirun`, or without the cargo feature `mpi`, it only calls `work`.
pub fn run<T, E: Display + From<Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    #[cfg(feature = "mpi")]
    if launched() > 1 {
        return job::run(work);
    }
    work()
}

/// How many processes a launcher has started together with this one, which counts too.
#[cfg(any(feature = "cli", feature = "mpi"))]
pub(crate) fn launched() -> usize {
    /// Where the launchers of Open MPI, MPICH, MVAPICH and Slurm put the number of processes that they started.
    const COUNTS: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
    COUNTS.iter().find_map(|name| std::env::var(name).ok()?.parse().ok()).unwrap_or(1)
}
