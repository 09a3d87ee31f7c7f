//! The three-state Potts model orders at β = ln(1 + √3) ≈ 1.005.
//!
//! `cargo run --release --example potts -- run --size 24 --beta 0.9:1.1:5 --sweeps 500000`

mcdsl::mc_model! {
    /// Three labels on the square lattice, where equal neighbours gain `J`.
    pub struct Potts {
        spin: potts(3),
        lattice: square,
        params: { J: 1.0 },
        hamiltonian: -J * sum(nn, |i, j| delta(s[i], s[j])),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<Potts>()
}
