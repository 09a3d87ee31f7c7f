//! Quenches against exact dynamics, and the random numbers that drive them.

mod support;

#[path = "../examples/generators/kaufman.rs"]
mod kaufman;

use std::io::{self, ErrorKind};
use std::ops::ControlFlow;

use mcdsl::{Backend, Builder, Estimate, Generator, Simd, Simulation, Start, Times, Update};
use support::{Failing, assert_refused};

mcdsl::mc_model! {
    struct Chain {
        spin: ising,
        lattice: chain,
        multispin: 32,
        params: { J: 1.0, h: 0.0 },
        disorder: { b: bimodal(sites, 0.5) },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| b[i] * s[i]),
        observables: { aligned: sum(sites, |i| b[i] * s[i]) },
    }
}

mcdsl::mc_model! {
    struct Square {
        spin: ising,
        lattice: square,
        multispin: 32,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Rotors {
        spin: xy,
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

const SITES: usize = 256;

fn builder(model: impl Into<mcdsl::AnyModel>) -> Builder {
    Simulation::builder(model).size([SITES]).beta(1.0).backend(Backend::Cpu).threads(1).seed(1)
}

fn glauber() -> Builder {
    builder(Chain::default()).update(Update::HeatBath)
}

#[track_caller]
fn assert_agrees(found: Estimate, exact: f64, largest_error: f64) {
    let error = found.error.unwrap();
    assert!((found.mean - exact).abs() <= 4.0 * error + 1e-9 && error < largest_error, "{found} is not {exact}");
}

/// The heat bath makes the mean of a spin tanh 2β times that of its neighbours, on one sublattice and then the other.
#[test]
fn the_magnetization_of_a_chain_decays_as_glauber_found_with_every_generator() {
    for generator in [Generator::Philox7, Generator::Philox10, Generator::Threefry] {
        let builder = glauber().betas([0.5, 1.0]).replicas(512).start(Start::Ordered).generator(generator);
        let quenches = builder.build().unwrap().quench_all(Times::logarithmic(32, 6)).unwrap();
        assert_eq!(quenches.iter().map(|quench| quench.beta).collect::<Vec<_>>(), [0.5, 1.0]);
        for quench in quenches {
            let gamma = (2.0 * quench.beta).tanh();
            assert_eq!(quench.snapshots[0].magnetization, Estimate::exact(1.0));
            for snapshot in &quench.snapshots[1..] {
                assert_agrees(snapshot.order[0], gamma.powi(2 * snapshot.time as i32 - 1) * (1.0 + gamma) / 2.0, 0.01);
            }
        }
    }
}

/// G(r) of that chain after some sweeps from random spins.
fn chain_correlations(beta: f64, sweeps: u64) -> Vec<f64> {
    let spread = |of: &[f64]| -> Vec<f64> {
        (0..SITES).map(|r| (2.0 * beta).tanh() * (of[(r + 1) % SITES] + of[(r + SITES - 1) % SITES]) / 2.0).collect()
    };
    // Within the sublattice that was updated last, within the other, and between the two.
    let mut last: Vec<f64> = (0..SITES).map(|r| f64::from(r == 0)).collect();
    let (mut other, mut between) = (last.clone(), vec![0.0; SITES]);
    for _ in 0..2 * sweeps {
        between = spread(&last);
        other = std::mem::replace(&mut last, spread(&between));
        last[0] = 1.0;
    }
    (0..SITES).map(|r| (last[r] + other[r]) / 2.0 + between[r]).collect()
}

#[test]
fn the_domains_of_a_chain_grow_as_they_must() {
    let mut simulation = glauber().betas([0.6, 1.5]).replicas(256).measure_correlations(true).build().unwrap();
    for quench in simulation.quench_all(Times::at([0, 1, 4, 16])).unwrap() {
        for snapshot in quench.snapshots {
            let (exact, axis) = (chain_correlations(quench.beta, snapshot.time), &snapshot.axes[0]);
            assert_agrees(snapshot.energy, -exact[1], 0.005);
            (0..12).for_each(|r| assert_agrees(axis.function[r], exact[r], 0.015));
            assert_agrees(axis.structure_factor[0], exact.iter().sum(), 2.0);
            let r = exact.iter().position(|&g| g < 0.5).unwrap();
            assert_agrees(axis.domain_length, r as f64 - (0.5 - exact[r]) / (exact[r - 1] - exact[r]), 0.2);
            assert_eq!(snapshot.domain_length, Some(axis.domain_length));
        }
    }
}

/// Free spins follow their fields after one sweep, so the variance of m has a thermal part and one from the samples.
#[test]
fn errors_allow_for_replicas_of_one_sample() {
    let (mean, free) = (1.5_f64.tanh(), builder(Chain { J: 0.0, h: 1.5 }).update(Update::HeatBath));
    for (samples, replicas) in [(1, 400), (400, 1), (400, 8)] {
        let mut simulation = free.clone().samples(samples).replicas(replicas).build().unwrap();
        let snapshot = simulation.quench(Times::at([1])).unwrap().snapshots.remove(0);
        assert_agrees(snapshot.get("aligned").unwrap(), mean, 0.002);
        let thermal = (1.0 - mean * mean) / (samples * replicas) as f64;
        let quenched = if samples > 1 { mean * mean / samples as f64 } else { 0.0 };
        let ratio = snapshot.order[0].error.unwrap() / ((thermal + quenched) / SITES as f64).sqrt();
        assert!((ratio - 1.0).abs() < 4.0 / 800_f64.sqrt(), "{ratio} with {samples} samples of {replicas}");
    }
}

#[test]
fn what_cannot_be_known_is_left_unknown() {
    let mut simulation = glauber().start(Start::Ordered).measure_correlations(true).build().unwrap();
    let snapshot = simulation.quench(Times::at([0])).unwrap().snapshots.remove(0);
    assert_eq!((snapshot.energy.mean, snapshot.energy.error), (-1.0, None));
    assert!(snapshot.domain_length.unwrap().mean.is_nan());
}

#[test]
fn grids_end_on_time_and_leave_the_trajectory_alone() {
    for (times, wanted) in [
        (Times::linear(10, 4), vec![0, 3, 5, 8, 10]),
        (Times::linear(2, 50), vec![0, 1, 2]),
        (Times::logarithmic(1000, 7), vec![0, 1, 3, 10, 32, 100, 316, 1000]),
        (Times::logarithmic(9, 1), vec![0, 9]),
    ] {
        let [mut quenched, mut plain] = [(); 2].map(|()| glauber().build().unwrap());
        quenched.sweep(5).unwrap();
        let snapshots = quenched.quench(times).unwrap().snapshots;
        assert_eq!(snapshots.iter().map(|snapshot| snapshot.time).collect::<Vec<_>>(), wanted);
        plain.sweep(5 + wanted.last().unwrap()).unwrap();
        assert_eq!(quenched.state_hash(), plain.state_hash());
    }
}

#[test]
fn a_quench_keeps_its_step_width_and_can_be_ended() {
    let mut simulation = builder(Rotors::default()).beta(20.0).build().unwrap();
    let widths = simulation.step_widths().to_vec();
    let stop =
        |progress: mcdsl::Progress| if progress.done < 6 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let quenches = simulation.quench_with(Times::linear(30, 10), stop).unwrap();
    assert_eq!((quenches[0].snapshots.len(), simulation.sweeps(), simulation.step_widths()), (3, 6, &widths[..]));
}

#[test]
fn bad_quenches_are_refused() {
    let quench = |builder: Builder, times| builder.build().unwrap().quench_all(times);
    assert_refused(quench(glauber(), Times::linear(0, 5)), "at least 1");
    assert_refused(quench(glauber(), Times::logarithmic(5, 0)), "points");
    assert_refused(quench(glauber(), Times::logarithmic(5, usize::MAX)), "points");
    assert_refused(quench(glauber(), Times::linear(u64::MAX, 5)), "random numbers");
    assert_refused(quench(glauber(), Times::at([])), "at least one");
    assert_refused(quench(glauber(), Times::at([2, 2])), "increase");
    let long = glauber().size([1 << 20]).measure_correlations(true);
    assert_refused(quench(long, Times::linear(1_000_000, 1_000_000)), "GB");
    assert_refused(quench(glauber().betas([0.5, 1.0]).exchange_every(1), Times::at([1])), "temper");
    assert_refused(glauber().betas([0.5, 1.0]).build().unwrap().quench(Times::at([1])), "quench_all");
}

/// At β = 0 the heat bath flips a spin just where the first of its eight random bits is clear.
#[test]
fn the_written_numbers_are_those_that_flip_the_spins() {
    for generator in [Generator::Philox7, Generator::Threefry] {
        let builder = builder(Square::default()).size([320]).beta(0.0).update(Update::HeatBath).start(Start::Ordered);
        let (builder, mut bytes, mut portable) = (builder.generator(generator), Vec::new(), Vec::new());
        builder.write_random_numbers(3, &mut bytes).unwrap();
        builder.clone().simd(Simd::Portable).write_random_numbers(3, &mut portable).unwrap();
        assert!(bytes.len() == 3 * 320 * 320 && bytes == portable);
        let (mut simulation, mut flipped) = (builder.build().unwrap(), vec![0_u8; 320 * 320 / 8]);
        for sweep in bytes.chunks(320 * 320) {
            let first_digits = sweep.chunks(8 * 64).flat_map(|task| &task[..64]);
            flipped.iter_mut().zip(first_digits).for_each(|(flipped, digits)| *flipped ^= !digits);
            simulation.sweep(1).unwrap();
            let down = simulation.configuration(0).unwrap().into_iter().filter(|&spin| spin < 0.0).count();
            assert_eq!(down as u32, flipped.iter().map(|bits| bits.count_ones()).sum::<u32>());
        }
    }
}

#[test]
fn writing_numbers_ends_quietly_only_on_a_closed_pipe() {
    assert_eq!(glauber().write_random_numbers(1 << 40, Failing(ErrorKind::BrokenPipe)), Ok(()));
    assert!(glauber().write_random_numbers(1 << 40, Failing(ErrorKind::StorageFull)).is_err());
    assert_refused(builder(Rotors::default()).write_random_numbers(1, io::sink()), "packed");
    assert_refused(glauber().samples(64).share_random(true).write_random_numbers(1, io::sink()), "shared");
}

#[test]
fn kaufmans_solution_agrees_with_enumeration() {
    for side in [3, 4] {
        for point in builder(Square::default()).size([side]).betas([0.2, 0.4, 0.4407, 0.7]).exact().unwrap().points {
            let [energy, heat] = kaufman::energy_and_specific_heat(side, point.beta);
            assert!(
                (energy - point.energy.mean).abs() < 1e-7 && (heat - point.specific_heat.mean).abs() < 1e-7,
                "{point:?}"
            );
        }
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_give_what_the_library_does() {
    let reply = |line: &str| {
        let line = format!("{line} --size {SITES} --beta 1 --update heatbath --seed 1 --backend cpu");
        let (arguments, mut out, mut err) =
            (line.split(' ').map(Into::into).collect::<Vec<_>>(), Vec::new(), Vec::new());
        let code = mcdsl::cli::execute(Chain::default().into(), &arguments, &mut out, &mut err);
        (code, out, String::from_utf8(err).unwrap())
    };
    let mut simulation = glauber().replicas(8).measure_correlations(true).build().unwrap();
    let last = simulation.quench(Times::linear(20, 2)).unwrap().snapshots.remove(2);
    let line = "quench --sweeps 20 --points 2 --grid linear --replicas 8 --measure correlation";
    let json: serde_json::Value = serde_json::from_slice(&reply(&format!("{line} --json")).1).unwrap();
    let found = &json["quenches"][0]["snapshots"][2];
    assert_eq!(
        (&found["time"], &found["observables"]["aligned"]),
        (&20.into(), &serde_json::json!(last.get("aligned")))
    );
    assert_eq!(found["axes"], serde_json::json!(last.axes));
    let table = String::from_utf8(reply(line).1).unwrap();
    let values = last.iter().map(|(_, value)| value).chain(last.domain_length).map(|value| value.to_string());
    assert!(table.lines().last().unwrap().split_whitespace().skip(2).eq(values), "{table}");

    assert!(reply("quench --sweeps 2").2.contains("raise --replicas"));
    for option in ["--points 0", "--sweeps 0", "--measure-every 2", "--grid cubic"] {
        let (code, _, err) = reply(&format!("quench {option}"));
        assert!(code == 2 && err.contains(option.split(' ').next().unwrap()), "{err}");
    }
    let mut bytes = Vec::new();
    glauber().write_random_numbers(2, &mut bytes).unwrap();
    assert_eq!(reply("random --sweeps 2").1, bytes);
}
