//! The CPU kernels on one thread, beside a scalar loop for the 2D Ising model, and their gain from a second thread.
//!
//! `cargo bench --bench cpu [-- NAME]`. Each time is the best of a few that take turns with the baseline.

#[path = "../tests/cuda/examples.rs"]
mod examples;

use std::time::Instant;

use examples::{BlumeCapel, EdwardsAnderson, Heisenberg, Ising, J1J2, Potts, RandomField, Xy};
use mcdsl::rand::rngs::SmallRng;
use mcdsl::rand::{Rng, SeedableRng};
use mcdsl::{AnyModel, Backend, Builder, Result, Simd, Simulation, Sweep, Update};

mcdsl::mc_model! {
    struct CubicIsing {
        spin: ising,
        lattice: cubic,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

const TURNS: usize = 5;
const SECONDS_PER_TURN: f64 = 0.2;

fn job(model: impl Into<AnyModel>, size: usize, beta: f64) -> Builder {
    let builder = Simulation::builder(model).size([size]).beta(beta).seed(1);
    builder.update(Update::Metropolis).measure_every(100).backend(Backend::Cpu).threads(1)
}

fn jobs() -> Vec<(&'static str, Builder)> {
    let (ising, glass) =
        (|size| job(Ising::default(), size, 0.44), job(EdwardsAnderson::default(), 8, 0.9).samples(2048));
    vec![
        ("ising-1024", ising(1024)),
        ("ising-1024-portable", ising(1024).simd(Simd::Portable)),
        ("ising-16384", ising(16384)),
        ("ising-1000", ising(1000)),
        ("ising-16-replicas", ising(16).replicas(4096)),
        ("ising-all-defaults", ising(1024).update(Sweep::default()).measure_every(1)),
        ("ising-cubic", job(CubicIsing::default(), 128, 0.2216)),
        ("j1-j2", job(J1J2::default(), 1024, 0.7)),
        ("spin-glass", glass.clone()),
        ("spin-glass-shared", glass.share_random(true)),
        ("random-field", job(RandomField::default(), 8, 0.3).samples(256)),
        ("potts", job(Potts::default(), 1024, 1.0)),
        ("blume-capel", job(BlumeCapel::default(), 1024, 0.7)),
        ("xy", job(Xy::default(), 256, 1.1)),
        ("heisenberg", job(Heisenberg::default(), 32, 0.69)),
    ]
}

/// Nanoseconds per update, over whole hundreds of sweeps.
fn time(simulation: &mut Simulation) -> Result<f64> {
    let (start, before) = (Instant::now(), simulation.updates());
    while start.elapsed().as_secs_f64() < SECONDS_PER_TURN {
        simulation.measure(100)?;
    }
    Ok(start.elapsed().as_secs_f64() * 1e9 / (simulation.updates() - before) as f64)
}

/// Metropolis as a textbook has it, with a byte for each spin and a table of thresholds.
fn time_baseline() -> f64 {
    const SIDE: usize = 256;
    const SWEEPS: usize = 200;
    let (mut spins, mut rng) = (vec![[1_i8; SIDE]; SIDE], SmallRng::seed_from_u64(1));
    let chances: Vec<f64> = (-4..=4).map(|aligned| (-2.0 * 0.44 * f64::from(aligned)).exp()).collect();
    let start = Instant::now();
    for (y, x) in (0..SWEEPS * SIDE).flat_map(|y| (0..SIDE).map(move |x| (y % SIDE, x))) {
        let (next, last) = (|k: usize| (k + 1) % SIDE, |k: usize| (k + SIDE - 1) % SIDE);
        let aligned = spins[y][x] * (spins[y][next(x)] + spins[y][last(x)] + spins[next(y)][x] + spins[last(y)][x]);
        if aligned <= 0 || rng.random::<f64>() < chances[(aligned + 4) as usize] {
            spins[y][x] = -spins[y][x];
        }
    }
    std::hint::black_box(&spins);
    start.elapsed().as_secs_f64() * 1e9 / (SWEEPS * SIDE * SIDE) as f64
}

/// The speed of two threads on one lattice, as a share of that of two runs side by side with one thread each.
fn thread_efficiency() -> Result<f64> {
    let builder = job(Ising::default(), 4096, 0.44);
    let (mut together, mut first, mut second) =
        (builder.clone().threads(2).build()?, builder.build()?, builder.build()?);
    let mut ratios = Vec::new();
    for _ in 0..3 * TURNS {
        let (a, b) = std::thread::scope(|scope| {
            let other = scope.spawn(|| time(&mut second));
            (time(&mut first), other.join().expect("a simulation does not panic"))
        });
        ratios.push(time(&mut together)?.recip() / (a?.recip() + b?.recip()));
    }
    ratios.sort_by(f64::total_cmp);
    Ok(ratios[ratios.len() / 2])
}

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    println!("{:22} {:>10} {:>10} {:>7}", "job", "ns/update", "scalar", "ratio");
    for (name, builder) in jobs().into_iter().filter(|(name, _)| name.contains(&filter)) {
        let (mut simulation, mut ours, mut scalar) = (builder.build()?, f64::INFINITY, f64::INFINITY);
        for _ in 0..TURNS {
            (scalar, ours) = (scalar.min(time_baseline()), ours.min(time(&mut simulation)?));
        }
        println!("{name:22} {ours:10.3} {scalar:10.2} {:7.1}  {}", scalar / ours, simulation.hardware());
    }
    if "threads".contains(&filter) {
        println!("threads: two give {:.0}% of two separate runs at L = 4096", 100.0 * thread_efficiency()?);
    }
    Ok(())
}
