//! Terms that are not local or have the wrong type.

use mcdsl::mc_model;

mc_model! { struct Product { spin: ising, lattice: square, hamiltonian: -sum(sites, |i| s[i]) * sum(sites, |i| s[i]) } }

mc_model! { struct Dot { spin: xy, lattice: square, hamiltonian: dot(sum(sites, |i| s[i]), sum(sites, |i| s[i])) } }

mc_model! { struct Nested { spin: ising, lattice: square, hamiltonian: sum(sites, |i| sum(nn, |j, k| s[j])) } }

mc_model! { struct Constant { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| s[i] * s[j]) + 1 } }

mc_model! { struct NoSum { spin: ising, lattice: square, hamiltonian: 1 } }

mc_model! { struct Arity { spin: ising, lattice: square, hamiltonian: sum(nn, |i| s[i] * s[j]) } }

mc_model! { struct NoClosure { spin: ising, lattice: square, hamiltonian: sum(nn, s) } }

mc_model! { struct Arguments { spin: ising, lattice: square, hamiltonian: sum(sites, |i| delta(s[i])) } }

mc_model! { struct Vectors { spin: xy, lattice: square, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct VectorEnergy { spin: xy, lattice: square, hamiltonian: sum(sites, |i| s[i]) } }

mc_model! { struct Add { spin: xy, lattice: square, hamiltonian: sum(sites, |i| s[i] + 1) } }

mc_model! { struct Lengths { spin: xy, lattice: cubic, hamiltonian: sum(nn, |i, j| dot(offset(i, j), s[j])) } }

mc_model! { struct NoZ { spin: xy, lattice: square, hamiltonian: sum(sites, |i| s[i].z) } }

mc_model! { struct Scalar { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| s[i].x * s[j].x) } }

mc_model! { struct Cross { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| cross(s[i], s[j])) } }

mc_model! { struct Site { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| i * s[j]) } }

mc_model! { struct NoSite { spin: ising, lattice: square, hamiltonian: sum(sites, |i| s[0]) } }

mc_model! { struct Coefficient { spin: ising, lattice: square, hamiltonian: [1, 2] * sum(nn, |i, j| s[i] * s[j]) } }

mc_model! {
    struct Mixed {
        spin: ising,
        lattice: square,
        order: [sum(sites, |i| s[i]), 0],
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct Exponent { spin: ising, lattice: square, hamiltonian: sum(sites, |i| s[i].powi(0.5)) } }

mc_model! { struct Axis { spin: ising, lattice: square, hamiltonian: sum(sites, |i| coord(i, 2)) } }

mc_model! { struct Infinite { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| 1 / (s[i] + s[j])) } }

mc_model! {
    struct Indices {
        spin: ising,
        lattice: square,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: sum(nn, |i, j| J[i] * s[j]),
    }
}

mc_model! {
    struct OtherSet {
        spin: ising,
        lattice: square,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: sum(nnn, |i, j| J[i][j] * s[j]),
    }
}

fn main() {}
