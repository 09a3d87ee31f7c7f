//! Random fields lower the transition of the cubic Ising model from T ≈ 4.51, and remove it for `sigma` above 2.27.
//!
//! `cargo run --release --example random_field -- run --size 8 --temperature 3.5:4.5:5 --samples 32`

mcdsl::mc_model! {
    /// An Ising ferromagnet on the cubic lattice, with a Gaussian field of deviation `sigma` on each site.
    pub struct RandomField {
        spin: ising,
        lattice: cubic,
        params: { J: 1.0, sigma: 1.0 },
        disorder: { h: gaussian(sites, 0, sigma) },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - sum(sites, |i| h[i] * s[i]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<RandomField>()
}
