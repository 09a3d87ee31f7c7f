//! The triangular antiferromagnet never orders, and keeps an entropy of 0.3231 per spin at T = 0.
//!
//! `cargo run --release --example triangular -- anneal --size 24 --beta 0:5:51 --population 5000`

mcdsl::mc_model! {
    /// Spins of ±1 that cannot satisfy all three bonds of any triangle.
    pub struct Triangular {
        spin: ising,
        lattice: triangular,
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<Triangular>()
}
