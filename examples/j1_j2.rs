//! For `J2 > J1 / 2` stripes replace the ferromagnet. At `J2 = J1` they form below T ≈ 2.08.
//!
//! `cargo run --release --example j1_j2 -- run --size 32 --temperature 1.8:2.4:4 --sweeps 100000`

mcdsl::mc_model! {
    /// Ising spins whose ferromagnetic bonds `J1` are frustrated by antiferromagnetic diagonals `J2`.
    pub struct J1J2 {
        spin: ising,
        lattice: square,
        stencil: { along_x: [[(0, 0), (1, 0)]], along_y: [[(0, 0), (0, 1)]] },
        params: { J1: 1.0, J2: 1.0 },
        hamiltonian: -J1 * sum(nn, |i, j| s[i] * s[j]) + J2 * sum(nnn, |i, j| s[i] * s[j]),
        // ±1 for perfect stripes, by their direction.
        order: (sum(along_x, |i, j| s[i] * s[j]) - sum(along_y, |i, j| s[i] * s[j])) / 2,
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<J1J2>()
}
