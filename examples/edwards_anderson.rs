//! The overlap of two replicas grows as the ±J glass cools towards its transition at T ≈ 1.1.
//!
//! `cargo run --release --example edwards_anderson -- run --size 6 --temperature 1.2:2:5 --samples 128 --replicas 2`

mcdsl::mc_model! {
    /// An Ising spin glass on the cubic lattice. Each bond is antiferromagnetic with probability `p`.
    pub struct EdwardsAnderson {
        spin: ising,
        lattice: cubic,
        params: { p: 0.5 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<EdwardsAnderson>()
}
