//! Models that between them use every kind of spin, term, set and storage.

use mcdsl_macros::mc_model;

use crate::AnyModel;

mc_model! {
    pub struct Ising {
        spin: ising,
        lattice: square,
        params: { J: 1.0, h: 0.3 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mc_model! {
    pub struct Plaquettes {
        spin: ising,
        lattice: square,
        multispin: 64,
        stencil: { plaquettes: [[(0, 0), (1, 0), (1, 1), (0, 1)]], far: [[(0, 0), (3, -2)]] },
        params: { J: -0.7, K: 0.4, h: 0.2 },
        hamiltonian: J * sum(nnn, |i, j| s[i] * s[j]) - K * sum(plaquettes, |a, b, c, d| abs(s[a] + s[b] + s[c] + s[d]))
            + h * sum(sites, |i| stagger(i) * s[i]),
        order: sum(sites, |i| stagger(i) * s[i]),
        observables: { distant: sum(far, |i, j| s[i] * s[j] + 0.5) },
    }
}

mc_model! {
    pub struct Triples {
        spin: ising,
        lattice: chain,
        stencil: { triples: [[(2), (1), (4)]] },
        hamiltonian: -sum(triples, |i, j, k| s[i] * s[j] * s[k] - 0.5 * s[k]),
    }
}

mc_model! {
    pub struct Kagome {
        spin: ising,
        lattice: kagome,
        multispin: off,
        hamiltonian: sum(nn, |i, j| s[i] * s[j]) - sum(sites, |i| 0.25 * basis(i) * s[i]),
    }
}

mc_model! {
    pub struct DilutedGlass {
        spin: ising,
        lattice: cubic,
        params: { p: 0.4 },
        disorder: { J: bimodal(nn, p), occupied: bernoulli(sites, 0.8) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * occupied[i] * occupied[j] * s[i] * s[j]),
    }
}

mc_model! {
    pub struct GaussianGlass {
        spin: ising,
        lattice: triangular,
        disorder: { J: gaussian(nn, 0.2, 1.0), h: uniform(sites, -0.5, 0.5) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]) - sum(sites, |i| (h[i] + 0.01 * coord(i, 1)) * s[i]),
    }
}

mc_model! {
    pub struct PottsGlass {
        spin: potts(3),
        lattice: honeycomb,
        disorder: { J: bimodal(nn, 0.3) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * delta(s[i], s[j])),
    }
}

mc_model! {
    pub struct ManyStates {
        spin: potts(11),
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])) - 0.5 * sum(sites, |i| delta(s[i], 3)),
    }
}

mc_model! {
    pub struct BlumeCapel {
        spin: values(-1, 0, 1),
        lattice: square,
        params: { D: 0.6 },
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) + D * sum(sites, |i| s[i] * s[i]),
        observables: { density: sum(sites, |i| s[i] * s[i]) },
    }
}

mc_model! {
    pub struct Clock {
        spin: clock(5),
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) - 0.3 * sum(sites, |i| s[i].y),
    }
}

mc_model! {
    pub struct PreciseXy {
        spin: xy,
        precision: f64,
        lattice: square,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) - 0.2 * sum(sites, |i| stagger(i) * s[i].x),
    }
}

mc_model! {
    pub struct Chiral {
        spin: heisenberg,
        lattice: bcc,
        disorder: { J: uniform(nn, 0.0, 0.5) },
        hamiltonian: sum(nn, |i, j| 0.3 * dot(offset(i, j), cross(s[i], s[j])) - J[i][j] * dot(s[i], s[j])),
    }
}

mc_model! {
    pub struct Curved {
        spin: vector(4),
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| ln(2 + dot(s[i], s[j])) + sin(3 * s[i][3]) * exp(s[j].x) / sqrt(2 + s[j].y)),
    }
}

pub fn all() -> Vec<AnyModel> {
    vec![
        Ising::default().into(),
        Plaquettes::default().into(),
        Triples::default().into(),
        Kagome::default().into(),
        DilutedGlass::default().into(),
        GaussianGlass::default().into(),
        PottsGlass::default().into(),
        ManyStates::default().into(),
        BlumeCapel::default().into(),
        Clock::default().into(),
        PreciseXy::default().into(),
        Chiral::default().into(),
        Curved::default().into(),
    ]
}
