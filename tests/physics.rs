//! The kernels against exact results, within the error bars that they report.

mod support;

use mcdsl::Update::{HeatBath, Metropolis, Overrelax};
use mcdsl::{AnyModel, Backend, Boundary, Builder, Point, Simulation, Start, Sweep, mc_model};
use support::agrees;

mc_model! {
    struct Ising { spin: ising, lattice: square, hamiltonian: -sum(nn, |i, j| s[i] * s[j]) }
}

mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        disorder: { J: bimodal(nn, 0.2) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mc_model! {
    struct Xy {
        spin: xy,
        lattice: chain,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| dot(s[i], s[j])) - h * sum(sites, |i| s[i].x),
        observables: { along: sum(sites, |i| s[i].x), across: sum(sites, |i| s[i].y * s[i].y) },
    }
}

mc_model! {
    struct Heisenberg {
        spin: heisenberg,
        lattice: chain,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| dot(s[i], s[j])) - h * sum(sites, |i| s[i].z),
        observables: { along: sum(sites, |i| s[i].z), across: sum(sites, |i| s[i].y * s[i].y) },
    }
}

fn builder(model: impl Into<AnyModel>, side: usize, beta: f64) -> Builder {
    Simulation::builder(model).size([side]).beta(beta).seed(1).backend(Backend::Cpu).threads(1)
}

fn run(builder: Builder, warmup: u64, sweeps: u64) -> Point {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(warmup).unwrap();
    simulation.measure(sweeps).unwrap()
}

/// The mean cosine of a planar spin in the field x, I₁(x) / I₀(x), by its continued fraction.
fn bessel(x: f64) -> f64 {
    (1..100).rev().fold(0.0, |ratio, n| x / (2.0 * f64::from(n) + x * ratio))
}

/// The same for a spin of three components.
fn langevin(x: f64) -> f64 {
    1.0 / x.tanh() - 1.0 / x
}

#[test]
fn the_ising_model_matches_kaufmans_solution() {
    for (size, beta, replicas, sweep, energy, specific_heat) in [
        ([64, 64], 0.4, 16, Sweep::default(), -1.106083, 0.8618551),
        ([32, 32], 0.4, 32, HeatBath.into(), -1.1072917, 0.8858125),
        ([32, 32], 0.4406867935, 128, Metropolis.into(), -1.4336585, 1.8467676),
        ([250, 102], 0.5, 4, Sweep::default(), -1.7455646, 0.7248715),
    ] {
        let builder = builder(Ising::default(), 0, beta).size(size).replicas(replicas).start(Start::Ordered);
        let point = run(builder.update(sweep), 3_000, 20_000);
        agrees(point.energy, energy, 5e-4);
        agrees(point.specific_heat, specific_heat, 0.01);
    }
}

#[test]
fn the_glass_has_its_exact_energy_on_the_nishimori_line() {
    // There tanh β = 1 - 2p, which is also minus the energy of a bond.
    for shared in [false, true] {
        let builder = builder(Glass::default(), 8, 0.6_f64.atanh()).samples(4096).replicas(2).share_random(shared);
        assert_eq!(builder.build().unwrap().notes(), [""; 0]);
        agrees(run(builder, 2_000, 1_000).energy, -1.2, 2e-3);
    }
}

#[test]
fn open_chains_match_the_bessel_and_langevin_functions() {
    for model in [Xy::default().into(), AnyModel::from(Heisenberg::default())] {
        let cosine = if model.components() == 2 { bessel } else { langevin };
        for sweep in ["metropolis", "heatbath", "metropolis,overrelax:2", "heatbath,overrelax:3"] {
            for beta in [0.5, 4.0] {
                let builder = builder(model.clone(), 20, beta).boundary(Boundary::Open).replicas(64);
                let point = run(builder.update(sweep.parse::<Sweep>().unwrap()), 1_000, 4_000);
                let (bonds, mean) = (19.0 / 20.0, cosine(beta));
                let square = 1.0 - (model.components() - 1) as f64 * mean / beta;
                agrees(point.energy, -bonds * mean, 1e-3);
                agrees(point.specific_heat, bonds * beta * beta * (square - mean * mean), 0.01);
            }
        }
    }
}

#[test]
fn the_heat_bath_takes_a_field_of_any_sign_or_none() {
    for h in [-40.0, -1.5, -1e-4, 0.0, 1.5] {
        let (planar, spatial) = if h == 0.0 { (0.0, 0.0) } else { (bessel(h), langevin(h)) };
        let models: [(AnyModel, f64); 2] =
            [(Xy { J: 0.0, h }.into(), planar), (Heisenberg { J: 0.0, h }.into(), spatial)];
        for (model, mean) in models {
            let across = if h == 0.0 { 1.0 / model.components() as f64 } else { mean / h };
            let point = run(builder(model, 512, 1.0).update(HeatBath).start(Start::Ordered), 0, 2_000);
            agrees(point.get("along").unwrap(), mean, 1e-3);
            agrees(point.get("across").unwrap(), across, 1e-3);
        }
    }
}

#[test]
fn spins_keep_unit_length() {
    // Rounding errors add up, so the shorter runs would show a drift too.
    let (xy, heisenberg) = (AnyModel::from(Xy::default()), AnyModel::from(Heisenberg::default()));
    for (model, lengths) in [(xy, [1_000_000, 1_000_000]), (heisenberg, [10_000_000, 1_000_000])] {
        for (update, sweeps) in [Overrelax, Metropolis].into_iter().zip(lengths) {
            let mut simulation = builder(model.clone(), 4, 2.0).update(update).build().unwrap();
            simulation.sweep(sweeps).unwrap();
            for spin in simulation.configuration(0).unwrap().chunks(model.components()) {
                let length = spin.iter().map(|x| x * x).sum::<f64>().sqrt();
                assert!((length - 1.0).abs() < 1e-6, "{length} after `{update}` for {model:?}");
            }
        }
    }
}

#[test]
fn errors_match_the_scatter_between_seeds() {
    const SEEDS: u64 = 100;
    for (builder, sweeps) in [
        (builder(Ising::default(), 8, 0.4), 3_000),
        (builder(Glass::default(), 6, 0.7).samples(32).replicas(2), 100),
        (builder(Glass::default(), 6, 0.7).samples(256).replicas(2).share_random(true), 100),
        (builder(Heisenberg::default(), 16, 1.5).replicas(4), 1_500),
    ] {
        let points: Vec<Point> = (0..SEEDS).map(|seed| run(builder.clone().seed(seed), 500, sweeps)).collect();
        for (name, _) in points[0].iter() {
            let (found, count) = (|| points.iter().map(|point| point.get(name).unwrap()), SEEDS as f64);
            let mean = found().map(|x| x.mean).sum::<f64>() / count;
            let scatter = found().map(|x| (x.mean - mean).powi(2)).sum::<f64>() / (count - 1.0);
            let ratio = (scatter / (found().map(|x| x.error.unwrap().powi(2)).sum::<f64>() / count)).sqrt();
            // The scatter of 100 values is itself uncertain by 7%.
            assert!((0.72..1.28).contains(&ratio), "{name} of {builder:?}: {ratio}");
        }
    }
}
