//! Vortices unbind at T ≈ 0.893, and the specific heat peaks above that, near T = 1.04.
//!
//! `cargo run --release --example xy -- run --size 32 --temperature 0.8:1.2:5 --update metropolis,overrelax:2`

mcdsl::mc_model! {
    /// Unit vectors in the plane, on the square lattice.
    pub struct Xy {
        spin: xy,
        lattice: square,
        params: { J: 1.0 },
        hamiltonian: -J * sum(nn, |i, j| dot(s[i], s[j])),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<Xy>()
}
