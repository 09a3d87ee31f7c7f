//! Checks on Gaussian series whose moments and autocorrelation times are known.

use std::f64::consts::{FRAC_2_PI, TAU};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{Estimate, Moments, Point, Recorder, Warning, exact_point};

/// A stationary AR(1) process of unit variance.
struct Process {
    rng: StdRng,
    memory: f64,
    value: f64,
}

impl Process {
    fn new(seed: u64, tau: f64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        Self { value: normal(&mut rng), rng, memory: (2.0 * tau - 1.0) / (2.0 * tau + 1.0) }
    }

    fn step(&mut self) -> f64 {
        self.value = self.memory * self.value + (1.0 - self.memory * self.memory).sqrt() * normal(&mut self.rng);
        self.value
    }
}

fn normal(rng: &mut StdRng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}

/// Samples, replicas and measurements.
type Shape = (usize, usize, u64);

/// Records `energy(time, copy, x)` and |x|, where x is a process of each copy's own.
fn run(seed: u64, shape: Shape, tau: f64, mut energy: impl FnMut(u64, usize, f64) -> f64) -> Recorder {
    let (samples, replicas, length) = shape;
    let mut recorder = Recorder::new(1.0, 1.0, samples, replicas, false, &[], 1);
    let mut copies: Vec<_> = (0..samples * replicas).map(|copy| Process::new(seed << 32 | copy as u64, tau)).collect();
    let mut rows = Vec::new();
    for time in 0..length {
        rows.clear();
        for (copy, process) in copies.iter_mut().enumerate() {
            let x = process.step();
            rows.extend([energy(time, copy, x), x.abs()]);
        }
        recorder.record(&rows, &[]);
    }
    recorder
}

fn stationary(seed: u64, shape: Shape, tau: f64) -> Point {
    run(seed, shape, tau, |_, _, x| x).point()
}

/// The rms distance from the exact value, in error bars.
fn spread(estimates: impl ExactSizeIterator<Item = Estimate>, exact: f64) -> f64 {
    let count = estimates.len() as f64;
    (estimates.map(|x| ((x.mean - exact) / x.error.unwrap()).powi(2)).sum::<f64>() / count).sqrt()
}

#[test]
fn errors_match_the_scatter_and_warnings_are_rare() {
    let normal = Moments {
        energy_variance: 1.0,
        m: FRAC_2_PI.sqrt(),
        m_variance: 1.0 - FRAC_2_PI,
        m4: 3.0,
        ..Moments::default()
    };
    let exact = exact_point(1.0, 1.0, &[], &normal);
    let mut warned = 0;
    for (shape, tau) in [
        ((1, 1, 3000), 0.5),
        ((1, 1, 10_000), 10.0),
        ((1, 3, 3001), 5.0),
        ((1, 20, 500), 5.0),
        ((1, 200, 20), 50.0),
        ((1, 2000, 1), 50.0),
        ((40, 2, 200), 2.0),
    ] {
        let points: Vec<_> = (0..200).map(|seed| stationary(seed, shape, tau)).collect();
        for (name, value) in exact.iter() {
            let spread = spread(points.iter().map(|point| point.get(name).unwrap()), value.mean);
            assert!((0.85..1.25).contains(&spread), "{name} of {shape:?}: {spread}");
        }
        warned += points.iter().filter(|point| !point.warnings.is_empty()).count();
    }
    assert!(warned <= 2, "{warned} of 1400 runs warned");
}

#[test]
fn tau_is_unbiased() {
    for (shape, tau) in [((1, 1, 5000), 0.5), ((1, 1, 20_000), 8.0), ((1, 64, 500), 4.0), ((10, 1, 4000), 3.0)] {
        let mean = (0..60).map(|seed| stationary(seed, shape, tau).energy.tau.unwrap()).sum::<f64>() / 60.0;
        assert!((mean / tau - 1.0).abs() < 0.1, "{shape:?}: {mean} for {tau}");
    }
}

#[test]
fn tau_counts_sweeps() {
    let tau = |sweeps_between| {
        let (mut recorder, mut process) =
            (Recorder::new(1.0, 1.0, 1, 1, false, &[], sweeps_between), Process::new(1, 2.0));
        (0..1000).for_each(|_| recorder.record(&[process.step(), 1.0], &[]));
        recorder.point().energy.tau.unwrap()
    };
    assert_eq!(tau(8), 8.0 * tau(1));
}

#[test]
fn a_slow_mode_of_small_amplitude_enters_the_error() {
    // The slow mode has 2% of the variance and causes 92% of the variance of the mean.
    let energies = (0..150u32).map(|seed| {
        let mut slow = Process::new(u64::MAX - u64::from(seed), 300.0);
        run(seed.into(), (1, 1, 40_000), 0.5, |_, _, x| x + 0.14 * slow.step()).point().energy
    });
    let spread = spread(energies, 0.0);
    assert!((0.85..1.35).contains(&spread), "{spread}");
}

#[test]
fn short_series_do_not_bias_the_specific_heat() {
    // The plain variance would be too low by 7% and by 50%.
    for (shape, tau) in [((4000, 1, 60), 2.0), ((20_000, 2, 1), 0.5)] {
        let found = stationary(1, shape, tau).specific_heat;
        assert!((found.mean - 1.0).abs() < 0.03, "{shape:?}: {found}");
    }
}

#[test]
fn a_large_mean_does_not_cancel() {
    for shape in [(1, 2, 2000), (5, 2, 200)] {
        let plain = stationary(1, shape, 1.0);
        let offset = run(1, shape, 1.0, |_, copy, x| x + 1e9 * (1 + copy / 2) as f64).point();
        assert!((offset.specific_heat.mean - plain.specific_heat.mean).abs() < 1e-6);
    }
}

#[test]
fn too_few_measurements_give_no_error() {
    for samples in [1, 3] {
        let empty = Recorder::new(1.0, 1.0, samples, 2, true, &["x"], 1).point();
        assert!(empty.iter().all(|(_, x)| x.mean.is_nan() && x.error.is_none() && x.tau.is_none()), "{empty:?}");
        assert!(empty.warnings.is_empty());
    }
    for length in 1..8 {
        assert!(stationary(1, (1, 1, length), 1.0).iter().all(|(_, x)| x.mean.is_finite() && x.error.is_none()));
    }
}

#[test]
fn every_measurement_counts_once() {
    for (samples, replicas, length) in [(1, 1, 257), (1, 3, 1000), (1, 131, 77), (40_000, 3, 11)] {
        let found = run(1, (samples, replicas, length), 1.0, |time, copy, _| time as f64 + copy as f64).point();
        let exact = (length - 1) as f64 / 2.0 + (samples * replicas - 1) as f64 / 2.0;
        assert!((found.energy.mean - exact).abs() < 1e-9);
        assert_eq!(found.measurements, length);
    }
}

#[test]
fn disorder_averages_follow_their_definitions() {
    let mut recorder = Recorder::new(0.5, 10.0, 2, 2, true, &["x"], 1);
    for _ in 0..20 {
        recorder.record(&[-1.0, 0.5, 1.0, -1.0, 0.5, 3.0, -2.0, 1.0, 5.0, -2.0, 1.0, 7.0], &[-0.5, 0.2, 1.0, 0.4]);
    }
    let point = recorder.point();
    let ratio = (0.0625 + 1.0) / 2.0 / (0.625 * 0.625);
    let exact = [-1.5, 0.0, 0.75, 0.0, 1.0 - ratio / 3.0, 0.625, (3.0 - ratio) / 2.0, 0.3, 4.0];
    for ((name, found), exact) in point.iter().zip(exact) {
        assert!((found.mean - exact).abs() < 1e-12, "{name}: {found}");
    }
    let names: Vec<_> = point.iter().skip(5).map(|(name, _)| name).collect();
    assert_eq!(names, ["overlap_squared", "overlap_binder", "link_overlap", "x"]);
    assert_eq!(point.energy.error, Some(0.5));
    assert_eq!(recorder.samples().iter().map(|sample| sample.energy.mean).collect::<Vec<_>>(), [-1.0, -2.0]);
}

#[test]
fn memory_is_bounded() {
    // Every stored number shows in the debug text with one decimal point.
    let numbers = |samples: usize, replicas: usize, length| {
        let mut recorder = Recorder::new(1.0, 1.0, samples, replicas, false, &[], 1);
        let rows = vec![0.0; 2 * samples * replicas];
        (0..length).for_each(|_| recorder.record(&rows, &[]));
        format!("{recorder:?}").matches('.').count()
    };
    assert!(numbers(1, 1, 1 << 20) < 2000);
    assert!(numbers(1, 1_000_000, 32) < 30_000);
    assert!(numbers(100_000, 1, 32) < 30 * 100_000);
}

#[test]
fn a_short_run_is_reported() {
    for shape in [(1, 1, 1000), (1, 2, 500), (50, 1, 500)] {
        let short =
            |seed| stationary(seed, shape, 100.0).warnings.iter().any(|w| matches!(w, Warning::TooShort { .. }));
        assert!((0..50).filter(|&seed| short(seed)).count() >= 45, "{shape:?}");
    }
}

#[test]
fn drift_is_reported() {
    let drift = Warning::Drift { observable: "energy".into() };
    for shape in [(1, 1, 10_000), (1, 100, 100), (100, 1, 100)] {
        let progress = |time| time as f64 / shape.2 as f64;
        let transient = run(1, shape, 1.0, |time, _, x| x + 5.0 * (-50.0 * progress(time)).exp());
        let creep = run(2, shape, 1.0, |time, _, x| x + progress(time));
        assert!(transient.point().warnings.contains(&drift) && creep.point().warnings.contains(&drift), "{shape:?}");
    }
}

#[test]
fn a_rare_excitation_is_no_drift() {
    assert_eq!(run(1, (1, 1, 10_000), 1.0, |time, _, _| f64::from(time == 50)).point().warnings, []);
}

#[test]
fn a_stuck_replica_is_reported() {
    for replicas in [2, 5, 64] {
        let point = run(1, (1, replicas, 2000), 1.0, |_, copy, x| x + f64::from(copy == 1)).point();
        assert!(point.warnings.contains(&Warning::ReplicasDisagree { observable: "energy".into() }), "{replicas}");
    }
}

#[test]
fn a_frozen_run_is_reported() {
    let mut recorder = Recorder::new(9.0, 16.0, 1, 2, false, &[], 1);
    (0..100).for_each(|_| recorder.record(&[-2.0, 1.0, -1.0, 0.0], &[]));
    assert_eq!(recorder.point().warnings, [Warning::Frozen]);
    recorder.record(&[-2.0, 1.0, -2.0, 1.0], &[]);
    assert!(!recorder.point().warnings.contains(&Warning::Frozen));
}
