//! Spin ice never orders. As it cools, each tetrahedron gets two spins in and two out, and the energy tends to `-J`.
//!
//! `cargo run --release --example spin_ice -- run --size 4 --temperature 0.4,0.6,0.8,1.2,2,4 --sweeps 100000`

mcdsl::mc_model! {
    /// Nearest-neighbour spin ice. A spin of +1 points out of its upward tetrahedron and into its downward one.
    pub struct SpinIce {
        spin: ising,
        lattice: pyrochlore,
        params: { J: 1.0 },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<SpinIce>()
}
