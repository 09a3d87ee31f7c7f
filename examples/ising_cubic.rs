//! The cubic Ising model orders at β = 0.221654626(5).
//!
//! `cargo run --release --example ising_cubic -- run --size 8 --size 16 --beta 0.218:0.226:5 --replicas 16`

mcdsl::mc_model! {
    /// Spins of ±1 on the cubic lattice.
    pub struct CubicIsing {
        spin: ising,
        lattice: cubic,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<CubicIsing>()
}
