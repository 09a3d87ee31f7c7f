//! At `D = 0` the Blume-Capel model orders at T ≈ 1.69. Near `D = 1.97` the transition turns first order.
//!
//! `cargo run --release --example blume_capel -- run --size 24 --temperature 1.5:1.9:5 --sweeps 500000`

mcdsl::mc_model! {
    /// Spins of 1 on the square lattice, with a crystal field `D` that favours the state 0.
    pub struct BlumeCapel {
        spin: values(-1, 0, 1),
        lattice: square,
        params: { J: 1.0, D: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) + D * sum(sites, |i| s[i] * s[i]),
        observables: { vacancies: sum(sites, |i| delta(s[i], 0)) },
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<BlumeCapel>()
}
