//! `cargo run --release --example ising -- run --size 64 --beta 0.3:0.5:5`

mcdsl::mc_model! {
    /// Spins of ±1 on the square lattice, with a coupling `J` between neighbours and a field `h`.
    pub struct Ising {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<Ising>()
}
