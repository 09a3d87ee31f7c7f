//! A field breaks the helix of a chiral magnet into skyrmions. With `--set B=0`, or `B=1.2`, `chirality` is near zero.
//!
//! `cargo run --release --example skyrmions -- run --size 48 --temperature 0.2 --update heatbath,overrelax:2`

mcdsl::mc_model! {
    /// A ferromagnetic film with a Dzyaloshinskii-Moriya coupling `D` along its bonds, in a perpendicular field `B`.
    pub struct ChiralMagnet {
        spin: heisenberg,
        lattice: square,
        stencil: { triangles: [[(0, 0), (1, 0), (0, 1)], [(0, 0), (-1, 0), (0, -1)]] },
        params: { J: 1.0, D: 1.0, B: 0.5 },
        hamiltonian: -sum(nn, |i, j| J * dot(s[i], s[j]) + D * dot(offset(i, j), cross(s[i], s[j])))
            - B * sum(sites, |i| s[i].z),
        // In a smooth texture each skyrmion adds -1 to the total.
        observables: { chirality: sum(triangles, |i, j, k| dot(s[i], cross(s[j], s[k]))) / (8 * PI) },
    }
}

fn main() -> std::process::ExitCode {
    mcdsl::cli::main::<ChiralMagnet>()
}
