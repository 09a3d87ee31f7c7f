//! Names that are unknown, unused or taken.

use mcdsl::mc_model;

mc_model! {
    struct Undeclared {
        spin: ising,
        lattice: square,
        params: { J: 1.0 },
        hamiltonian: -J * K * sum(nn, |i, j| s[i] * s[j]) + K * sum(sites, |i| s[i]),
    }
}

mc_model! {
    struct Misspelt {
        spin: ising,
        lattice: square,
        params: { field: 1.0 },
        hamiltonian: feild * sum(sites, |i| s[i]),
    }
}

mc_model! { struct TwoNames { spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| pi * s[k]) } }

mc_model! { struct Discarded { spin: ising, lattice: square, hamiltonian: sum(nn, |i, _| s[_]) } }

mc_model! {
    struct Unused {
        spin: ising,
        lattice: square,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct UnusedDisorder {
        spin: ising,
        lattice: square,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct Key { spin: ising, lattice: square, hamiltonain: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct Missing { spin: ising, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct Spin { spin: heisenburg, lattice: square, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct Lattice { spin: ising, lattice: Kagome, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct Set { spin: ising, lattice: square, hamiltonian: sum(site, |i| s[i]) } }

mc_model! { struct Function { spin: ising, lattice: square, hamiltonian: sum(sites, |i| s[i].sqr()) } }

mc_model! { struct Component { spin: xy, lattice: square, hamiltonian: sum(sites, |i| s[i].w) } }

mc_model! {
    struct Distribution {
        spin: ising,
        lattice: square,
        disorder: { h: gausian(sites, 0, 1) },
        hamiltonian: sum(sites, |i| h[i] * s[i]),
    }
}

mc_model! {
    struct Twice {
        spin: ising,
        lattice: square,
        params: { J: 1, J: 2 },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Taken {
        spin: ising,
        lattice: square,
        params: { s: 1, self: 2 },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Both {
        spin: ising,
        lattice: square,
        params: { J: 1 },
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Observable {
        spin: ising,
        lattice: square,
        observables: { energy: sum(nn, |i, j| s[i] * s[j]) },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct SameSite { spin: ising, lattice: square, hamiltonian: sum(nn, |i, i| s[i]) } }

fn main() {}
