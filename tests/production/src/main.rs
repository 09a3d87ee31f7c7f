//! The program of the model that the variable `MODEL` names.

use std::process::ExitCode;

use mcdsl::{Error, Ranks, Simulation};

mcdsl::mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { p: 0.0 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
        observables: { diagonal: sum(nnn, |i, j| s[i] * s[j]) },
    }
}

mcdsl::mc_model! {
    struct Rotors {
        spin: xy,
        lattice: honeycomb,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

/// The last rank panics while the others wait for it in a run.
fn lose_a_rank() -> Result<(), Error> {
    let mut simulation = Simulation::builder(Rotors::default()).size([8]).beta(1.0).replicas(64).build()?;
    assert!(Ranks::current().rank() + 1 < Ranks::current().count(), "this rank is lost");
    simulation.run(10, 10).map(drop)
}

fn main() -> ExitCode {
    match std::env::var("MODEL").as_deref() {
        Ok("Glass") => mcdsl::cli::main::<Glass>(),
        Ok("Rotors") => mcdsl::cli::main::<Rotors>(),
        _ => ExitCode::from(u8::from(mcdsl::mpi::run(lose_a_rank).is_err())),
    }
}
