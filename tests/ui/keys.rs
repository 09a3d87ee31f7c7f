//! Values that a key does not take.

use mcdsl::mc_model;

mc_model! {
    struct PackedVector {
        spin: xy,
        lattice: square,
        multispin: 32,
        hamiltonian: sum(nn, |i, j| dot(s[i], s[j])),
    }
}

mc_model! {
    struct PackedGaussian {
        spin: ising,
        lattice: square,
        multispin: 64,
        disorder: { h: gaussian(sites, 0, 1) },
        hamiltonian: sum(sites, |i| h[i] * s[i]),
    }
}

mc_model! { struct Width { spin: ising, lattice: square, multispin: 16, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! {
    struct Precision {
        spin: ising,
        lattice: square,
        precision: f64,
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct States { spin: potts(1), lattice: square, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! { struct Values { spin: values(1, 0, 1), lattice: square, hamiltonian: sum(nn, |i, j| s[i] * s[j]) } }

mc_model! {
    struct Default {
        spin: ising,
        lattice: square,
        params: { J: strong },
        hamiltonian: J * sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Distribution {
        spin: ising,
        lattice: square,
        disorder: { h: uniform(sites, 1) },
        hamiltonian: sum(sites, |i| h[i] * s[i]),
    }
}

mc_model! {
    struct Dependent {
        spin: ising,
        lattice: cell { vectors: [[1, 0], [2, 0]] },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Short {
        spin: ising,
        lattice: cell { vectors: [[1, 0], [1]] },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct OnTop {
        spin: ising,
        lattice: cell { vectors: [[1]], basis: [[0], [1]] },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! { struct Frustrated { spin: ising, lattice: kagome, hamiltonian: sum(nn, |i, j| stagger(i) * s[j]) } }

mc_model! {
    struct BuiltIn {
        spin: ising,
        lattice: square,
        stencil: { nn: shell(2) },
        hamiltonian: sum(nn, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Shell {
        spin: ising,
        lattice: square,
        stencil: { set: shel(3) },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Axes {
        spin: ising,
        lattice: cubic,
        stencil: { set: [[(0, 0), (1, 0)]] },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Basis {
        spin: ising,
        lattice: honeycomb,
        stencil: { set: [[(0, 0), (1, 0)[2]]] },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Repeated {
        spin: ising,
        lattice: square,
        stencil: { set: [[(0, 0), (0, 0)]] },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Ragged {
        spin: ising,
        lattice: square,
        stencil: { set: [[(0, 0), (1, 0)], [(0, 0)]] },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

mc_model! {
    struct Flat {
        spin: ising,
        lattice: square,
        stencil: { set: [(0, 0), (1, 0)] },
        hamiltonian: sum(set, |i, j| s[i] * s[j]),
    }
}

fn main() {}
