//! The classical Heisenberg ferromagnet orders at β ≈ 0.693.
//!
//! `cargo run --release --example heisenberg -- run --size 16 --beta 0.65:0.75:5 --update heatbath,overrelax:2`

mcdsl::mc_model! {
    /// Unit vectors in space, on the cubic lattice, with a field `h` along z.
    pub struct Heisenberg {
        spin: heisenberg,
        lattice: cubic,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| dot(s[i], s[j])) - h * sum(sites, |i| s[i].z),
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<Heisenberg>()
}
