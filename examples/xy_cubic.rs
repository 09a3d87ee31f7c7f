//! The cubic XY model orders at β ≈ 0.4542, in the class of superfluid helium.
//!
//! `cargo run --release --example xy_cubic -- run --size 8 --size 16 --beta 0.44:0.47:4 --update metropolis,overrelax:4`

mcdsl::mc_model! {
    /// Unit vectors in the plane, on the cubic lattice.
    pub struct CubicXy {
        spin: xy,
        lattice: cubic,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<CubicXy>()
}
