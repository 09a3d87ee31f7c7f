//! The CPU kernels on one thread, beside their portable versions, the generator alone, and a scalar Ising loop.
//!
//! `cargo bench --bench cpu [-- NAME]`. Each time is the best of a few that take turns.

#[path = "../tests/cuda/examples.rs"]
mod examples;
#[allow(dead_code)]
#[path = "../examples/ising_cubic.rs"]
mod ising_cubic;

use std::time::Instant;

use examples::{BlumeCapel, EdwardsAnderson, Heisenberg, Ising, J1J2, Potts, RandomField, Xy};
use ising_cubic::CubicIsing;
use mcdsl::rand::rngs::SmallRng;
use mcdsl::rand::{Rng, SeedableRng};
use mcdsl::{AnyModel, Backend, Builder, Order, Result, Simd, Simulation, Start, Sweep, Update};

const TURNS: usize = 5;
const SECONDS_PER_TURN: f64 = 0.2;

fn job(model: impl Into<AnyModel>, size: usize, beta: f64) -> Builder {
    let builder = Simulation::builder(model).size([size]).beta(beta).seed(1);
    builder.update(Update::Metropolis).measure_every(100).backend(Backend::Cpu).threads(1)
}

/// Each with the random bits that an update takes, if it has its own.
fn jobs() -> Vec<(&'static str, Builder, Option<u32>)> {
    let (ising, glass) =
        (|size| job(Ising::default(), size, 0.44), job(EdwardsAnderson::default(), 8, 0.9).samples(2048));
    vec![
        ("ising-1024", ising(1024), Some(8)),
        ("ising-16384", ising(16384), Some(8)),
        ("ising-1000", ising(1000), Some(8)),
        ("ising-16-replicas", ising(16).replicas(4096), Some(8)),
        ("ising-all-defaults", ising(1024).update(Sweep::default()).measure_every(1), Some(8)),
        ("ising-random-order", ising(32).replicas(1024).order(Order::Random), Some(8)),
        ("ising-cubic", job(CubicIsing::default(), 128, 0.2216), Some(8)),
        ("j1-j2", job(J1J2::default(), 1024, 0.7), Some(8)),
        ("spin-glass", glass.clone(), Some(8)),
        ("spin-glass-shared", glass.clone().share_random(true), None),
        (
            "spin-glass-tempered",
            glass.samples(512).betas((0..16).map(|k| 0.6 + f64::from(k) / 30.0)).exchange_every(10),
            Some(8),
        ),
        ("random-field", job(RandomField::default(), 8, 0.3).samples(256), Some(32)),
        ("potts", job(Potts::default(), 1024, 1.0), Some(9)),
        ("blume-capel", job(BlumeCapel::default(), 1024, 0.7), Some(9)),
        ("xy", job(Xy::default(), 256, 1.1), Some(64)),
        ("heisenberg", job(Heisenberg::default(), 32, 0.69), Some(64)),
        ("swendsen-wang", ising(1024).beta(0.4406868).update(Update::SwendsenWang), Some(17)),
        ("wolff", ising(256).beta(0.4406868).update(Update::Wolff).start(Start::Ordered), Some(32)),
    ]
}

/// Nanoseconds per update, over whole hundreds of sweeps.
fn time(simulation: &mut Simulation) -> Result<f64> {
    let (start, before) = (Instant::now(), simulation.updates());
    while start.elapsed().as_secs_f64() < SECONDS_PER_TURN {
        simulation.measure_all(100)?;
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

/// Nanoseconds for each bit of the default generator.
fn time_generator() -> Result<f64> {
    const SWEEPS: u64 = 2000;
    let start = Instant::now();
    job(Ising::default(), 1024, 0.44).write_random_numbers(SWEEPS, std::io::sink())?;
    Ok(start.elapsed().as_secs_f64() * 1e9 / (8 * 1024 * 1024 * SWEEPS) as f64)
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    println!("{:22} {:>9} {:>9} {:>9} {:>9}", "job", "ns/update", "portable", "x scalar", "generator");
    for (name, builder, bits) in jobs().into_iter().filter(|(name, ..)| name.contains(&filter)) {
        let (mut best, mut plain) = (builder.build()?, builder.clone().simd(Simd::Portable).build()?);
        let mut least = [f64::INFINITY; 4];
        for _ in 0..TURNS {
            let times = [time(&mut best)?, time(&mut plain)?, time_baseline(), time_generator()?];
            least = std::array::from_fn(|index| least[index].min(times[index]));
        }
        let [ours, portable, scalar, bit] = least;
        let share = bits.map_or(String::new(), |bits| format!("{:.0}%", 100.0 * f64::from(bits) * bit / ours));
        println!("{name:22} {ours:9.3} {portable:9.2} {:9.1} {share:>9}  {}", scalar / ours, best.hardware());
    }
    Ok(())
}
