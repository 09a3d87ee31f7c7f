//! The tests that every back end must pass, on seeded random runs of a spread of models.

mod agreement;
mod clusters;
mod equilibrium;
pub(crate) mod known_answers;
mod models;
mod replay;
mod teeth;
mod totals;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::design::Design;
use crate::random::Philox;
use crate::schedule::Schedule;
use crate::{AnyModel, Backend, Boundary, Builder, Generator, Point, Simulation};

macro_rules! on_each_back_end {
    ($($file:ident::$test:ident,)*) => {
        mod cpu {
            $(#[test]
            fn $test() {
                super::$file::$test(crate::Backend::Cpu);
            })*
        }

        mod cuda {
            $(#[test]
            #[ignore = "needs NVRTC and a CUDA driver; scripts/test supplies them"]
            fn $test() {
                super::$file::$test(crate::Backend::Cuda);
            })*
        }
    };
}

on_each_back_end! {
    totals::totals_are_those_of_the_model_as_written,
    totals::overlaps_are_those_of_the_configurations,
    replay::every_move_is_decided_by_its_energy_change_and_its_own_number,
    agreement::runs_equal_those_of_one_portable_thread,
    equilibrium::averages_agree_with_exact_and_reference_values,
}

/// Runs of every model with random sizes, boundaries and copies. The stand-in for a GPU is slow, so it gets few.
pub(crate) fn cases(backend: Backend, seed: u64) -> Vec<Builder> {
    let (mut rng, each) = (StdRng::seed_from_u64(seed), if backend == Backend::Cpu { 12 } else { 1 });
    let mut cases = Vec::new();
    for model in models::all() {
        let drawn = std::iter::repeat_with(|| case(&model, &mut rng).backend(backend));
        cases.extend(drawn.filter(|builder| builder.system().is_ok()).take(each));
    }
    cases
}

fn case(model: &AnyModel, rng: &mut StdRng) -> Builder {
    let axes = model.dimensions();
    let longest = [[6, 40, 700], [4, 12, 50], [3, 6, 11]][axes - 1][rng.random_range(0..3)];
    let boundaries = [Boundary::Periodic, Boundary::Periodic, Boundary::Open, Boundary::Antiperiodic];
    let samples = if model.disorder_names().count() > 0 { *[1, 3, 40].choose(rng).unwrap() } else { 1 };
    Simulation::builder(model.clone())
        .size((0..axes).map(|_| rng.random_range(1..=longest)))
        .boundaries((0..axes).map(|_| *boundaries.choose(rng).unwrap()))
        .betas((0..rng.random_range(1..=2)).map(|_| rng.random_range(0.1..1.2)))
        .replicas(*if samples > 1 { [1, 2, 3] } else { [1, 2, 19] }.choose(rng).unwrap())
        .samples(samples)
        .share_random(rng.random())
        .generator(*[Generator::Philox7, Generator::Philox10, Generator::Threefry].choose(rng).unwrap())
        .seed(rng.random())
}

pub(crate) fn schedule(builder: &Builder) -> Schedule {
    Schedule::new(
        Design::new(builder, &builder.system().unwrap()).unwrap(),
        Philox::new(builder.generator, builder.seed),
    )
}

/// The first copy, the last, and one between them.
fn some_copies(simulation: &Simulation) -> Vec<usize> {
    let mut copies = vec![0, simulation.copies() / 2, simulation.copies() - 1];
    copies.dedup();
    copies
}

fn sample_of(builder: &Builder, copy: usize) -> usize {
    copy / builder.replicas % builder.samples
}

fn assert_close(found: f64, wanted: f64, builder: &Builder) {
    assert!((found - wanted).abs() < 1e-5 * (1.0 + wanted.abs()), "{found} is not {wanted} for {builder:?}");
}

/// In error bars.
#[track_caller]
fn deviations(found: &Point, wanted: &Point, builder: &Builder) -> [f64; 3] {
    ["energy", "specific_heat", "magnetization"].map(|name| {
        let (found, wanted) = (found.get(name).unwrap(), wanted.get(name).unwrap());
        let deviation = (found.mean - wanted.mean) / found.error.unwrap().hypot(wanted.error.unwrap());
        assert!(deviation.abs() < 4.5, "{name} is {found}, not {wanted}, for {builder:?}");
        deviation
    })
}
