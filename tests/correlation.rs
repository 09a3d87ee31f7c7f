//! Correlation functions, structure factors and second-moment lengths, against their definitions and exact results.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use mcdsl::Boundary::{self, Antiperiodic, Open, Periodic};
use mcdsl::{AnyModel, AxisCorrelations, Backend, Builder, Estimate, Point, Simulation, Start, mc_model};

mc_model! {
    struct Ising {
        spin: ising,
        lattice: square,
        params: { J: 1.0, p: 0.0 },
        disorder: { sign: bimodal(nn, p) },
        hamiltonian: -J * sum(nn, |i, j| sign[i][j] * s[i] * s[j]),
    }
}

mc_model! {
    struct Diluted {
        spin: xy,
        lattice: honeycomb,
        stencil: { beyond: [[(1, 0)[1]]] },
        disorder: { n: bernoulli(sites, 0.8) },
        hamiltonian: sum(nn, |i, j| n[i] * n[j] * dot(s[i], s[j])),
        order: sum(sites, |i| stagger(i) * n[i] * s[i]) + 0.5 * sum(beyond, |i| s[i]),
    }
}

mc_model! {
    struct Potts {
        spin: potts(3),
        lattice: square,
        disorder: { J: bimodal(nn, 0.2) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * delta(s[i], s[j])),
        order: sum(nn, |i, j| delta(s[i], s[j])),
    }
}

fn builder(model: impl Into<AnyModel>, size: [usize; 2], beta: f64) -> Builder {
    Simulation::builder(model).size(size).beta(beta).seed(1).backend(Backend::Cpu).measure_correlations(true)
}

fn run(builder: Builder, sweeps: u64) -> Point {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(1_000).unwrap();
    simulation.measure(sweeps).unwrap()
}

fn axes(point: &Point) -> &[AxisCorrelations] {
    &point.correlations.as_ref().unwrap().axes
}

fn length(point: &Point) -> Estimate {
    point.get("correlation_length").unwrap()
}

#[track_caller]
fn agrees(found: Estimate, exact: f64) {
    let error = found.error.unwrap();
    assert!((found.mean - exact).abs() < 4.0 * error + 1e-9, "{found} is not {exact}");
    assert!(error < 0.03 * exact.abs().max(1.0), "{found} is too rough to judge");
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A lattice in the plane, with G and S straight from their definitions.
struct Plane {
    vectors: [[f64; 2]; 2],
    basis: &'static [f64],
    size: [usize; 2],
    boundaries: [Boundary; 2],
}

impl Plane {
    fn square(size: [usize; 2], boundaries: [Boundary; 2]) -> Self {
        Self { vectors: [[1.0, 0.0], [0.0, 1.0]], basis: &[0.0], size, boundaries }
    }

    fn sites(&self) -> usize {
        self.basis.len() * self.size[0] * self.size[1]
    }

    fn cell(&self, site: usize) -> [usize; 2] {
        [site / self.basis.len() % self.size[0], site / self.basis.len() / self.size[0]]
    }

    fn function(&self, axis: usize, r: usize, product: &dyn Fn(usize, usize) -> f64) -> f64 {
        let pair = |i: usize| {
            let mut cell = self.cell(i);
            cell[axis] += r;
            let exists = self.boundaries[axis] == Periodic || cell[axis] < self.size[axis];
            cell[axis] %= self.size[axis];
            exists.then(|| product(i, i % self.basis.len() + self.basis.len() * (cell[0] + self.size[0] * cell[1])))
        };
        let products: Vec<f64> = (0..self.sites()).filter_map(pair).collect();
        products.iter().sum::<f64>() / products.len() as f64
    }

    fn structure_factor(&self, k: &[f64], product: &dyn Fn(usize, usize) -> f64) -> f64 {
        let along = |i: usize, axis: usize| self.cell(i)[axis] as f64 + self.basis[i % self.basis.len()];
        let phase = |i: usize| (0..2).map(|axis| along(i, axis) * dot(k, &self.vectors[axis])).sum::<f64>();
        let pairs = (0..self.sites()).flat_map(|i| (0..self.sites()).map(move |j| (i, j)));
        pairs.map(|(i, j)| product(i, j) * (phase(i) - phase(j)).cos()).sum::<f64>() / self.sites() as f64
    }

    /// `product` is the mean of φ(i) · φ(j).
    fn check(&self, found: &[AxisCorrelations], product: &dyn Fn(usize, usize) -> f64, same: fn(Estimate, f64)) {
        assert_eq!(found.len(), 2);
        for (axis, found) in found.iter().enumerate() {
            let cells = self.size[axis];
            assert_eq!(found.function.len(), if self.boundaries[axis] == Open { cells } else { cells / 2 + 1 });
            for (r, &value) in found.function.iter().enumerate() {
                assert!((found.distances[r] - r as f64).abs() < 1e-12);
                same(value, self.function(axis, r, product));
            }
            for (n, (k, &value)) in found.wave_vectors.iter().zip(&found.structure_factor).enumerate() {
                assert!((dot(k, &self.vectors[axis]) - TAU * n as f64 / cells as f64).abs() < 1e-9);
                assert!(dot(k, &self.vectors[1 - axis]).abs() < 1e-9);
                same(value, self.structure_factor(k, product));
            }
            let [zero, first] = [0, 1].map(|n| self.structure_factor(&found.wave_vectors[n], product));
            if first > 1e-9 && zero > first + 1e-9 {
                let momentum = 2.0 * (PI / cells as f64).sin() / self.vectors[1][1];
                same(found.length.unwrap(), (zero / first - 1.0).sqrt() / momentum);
            }
        }
    }
}

/// Checks one measurement of every sample at two β, given the product of two sites' fields and that of their spins.
fn check_snapshot(
    builder: Builder,
    (samples, replicas): (usize, usize),
    plane: &Plane,
    order: impl Fn(&Simulation, usize, &[f64]) -> Vec<Vec<f64>>,
    spins: impl Fn(&[f64], usize, usize) -> f64,
) {
    let builder = builder.size(plane.size).boundaries(plane.boundaries).betas([0.3, 0.8]);
    let mut simulation = builder.samples(samples).replicas(replicas).build().unwrap();
    simulation.sweep(10).unwrap();
    simulation.measure_all(1).unwrap();
    let equal = |found: Estimate, exact: f64| assert!((found.mean - exact).abs() < 1e-7, "{found} is not {exact}");
    for (index, point) in simulation.sample_points().concat().iter().enumerate() {
        let copies: Vec<_> = (0..replicas).map(|k| simulation.configuration(index * replicas + k).unwrap()).collect();
        let fields: Vec<_> = copies.iter().map(|spins| order(&simulation, index % samples, spins)).collect();
        let product = |i: usize, j: usize| fields.iter().map(|f| dot(&f[i], &f[j])).sum::<f64>() / replicas as f64;
        plane.check(axes(point), &product, equal);

        let overlaps = &point.correlations.as_ref().unwrap().overlap_axes;
        let product = |i, j| {
            let pairs = copies.chunks_exact(2).map(|pair| spins(&pair[0], i, j) * spins(&pair[1], i, j));
            pairs.sum::<f64>() / (replicas / 2) as f64
        };
        plane.check(overlaps, &product, equal);
        let longer = usize::from(plane.size[1] > plane.size[0]);
        for (name, axes) in [("correlation_length", axes(point)), ("overlap_correlation_length", overlaps)] {
            assert_eq!(point.get(name).unwrap().to_string(), axes[longer].length.unwrap().to_string());
        }
    }
}

#[test]
fn packed_spins_and_their_overlaps_follow_the_definitions() {
    let order = |_: &Simulation, _, spins: &[f64]| spins.iter().map(|&s| vec![s]).collect();
    for (size, boundaries, copies, shared) in [
        ([19, 6], [Periodic; 2], (2, 3), false),
        ([5, 18], [Open, Antiperiodic], (1, 2), false),
        ([4, 6], [Periodic; 2], (250, 2), true),
    ] {
        let glass = builder(Ising { J: 1.0, p: 0.3 }, size, 0.0).share_random(shared);
        check_snapshot(glass, copies, &Plane::square(size, boundaries), order, |s, i, j| s[i] * s[j]);
    }
}

#[test]
fn a_local_order_parameter_is_taken_at_the_true_positions() {
    let (vectors, boundaries) = ([[1.0, 0.0], [0.5, 0.75_f64.sqrt()]], [Antiperiodic, Periodic]);
    let plane = Plane { vectors, basis: &[0.0, 1.0 / 3.0], size: [3, 5], boundaries };
    let order = |simulation: &Simulation, sample, spins: &[f64]| {
        let present = simulation.disorder("n", sample).unwrap();
        let shifted = |i| if plane.cell(i)[0] == 0 { -0.5 } else { 0.5 };
        let weight = |i: usize| if i.is_multiple_of(2) { present[i] } else { shifted(i) - present[i] };
        spins.chunks(2).enumerate().map(|(i, spin)| spin.iter().map(|x| weight(i) * x).collect()).collect()
    };
    let spins = |s: &[f64], i: usize, j: usize| dot(&s[2 * i..][..2], &s[2 * j..][..2]);
    check_snapshot(builder(Diluted::default(), plane.size, 0.0), (3, 4), &plane, order, spins);
}

#[test]
fn potts_labels_are_corners_of_a_simplex() {
    let corner = |&label: &f64| vec![(TAU * label / 3.0).cos(), (TAU * label / 3.0).sin()];
    let order = |_: &Simulation, _, spins: &[f64]| spins.iter().map(corner).collect();
    let spins = |s: &[f64], i: usize, j: usize| if s[i] == s[j] { 1.0 } else { -0.5 };
    let plane = Plane::square([7, 4], [Periodic, Open]);
    check_snapshot(builder(Potts::default(), plane.size, 0.0), (2, 2), &plane, order, spins);
}

#[test]
fn chains_match_the_transfer_matrix() {
    let t = 0.7_f64.tanh();
    for (boundary, turn) in [(Periodic, 1.0), (Antiperiodic, -1.0), (Open, 0.0)] {
        let point = run(builder(Ising::default(), [12, 1], 0.7).boundaries([boundary, Open]).replicas(16), 5_000);
        let exact = |r: usize| (t.powi(r as i32) + turn * t.powi(12 - r as i32)) / (1.0 + turn * t.powi(12));
        let [along, across] = axes(&point) else { panic!("there are two axes") };
        along.function.iter().enumerate().for_each(|(r, &found)| agrees(found, exact(r)));
        assert_eq!((across.length, along.length), (None, Some(length(&point))));
        if boundary == Periodic {
            agrees(length(&point), t.sqrt() / (1.0 - t));
        }
    }
}

#[test]
fn a_tiny_lattice_matches_enumeration() {
    let (plane, beta) = (Plane::square([4, 3], [Periodic; 2]), 0.35);
    let product = |state: usize, i: usize, j: usize| if (state >> i ^ state >> j) & 1 == 0 { 1.0 } else { -1.0 };
    let bonds = |state| (0..2).map(|axis| 12.0 * plane.function(axis, 1, &|i, j| product(state, i, j))).sum::<f64>();
    let weights: Vec<f64> = (0..1 << 12).map(|state| (beta * bonds(state)).exp()).collect();
    let z: f64 = weights.iter().sum();
    let mean = |i, j| weights.iter().enumerate().map(|(state, w)| w * product(state, i, j)).sum::<f64>() / z;
    let point = run(builder(Ising::default(), plane.size, beta).replicas(16), 10_000);
    plane.check(axes(&point), &mean, agrees);
    plane.check(&point.correlations.unwrap().overlap_axes, &|i, j| mean(i, j).powi(2), agrees);
}

#[test]
fn free_spins_have_a_flat_structure_factor() {
    let point = run(builder(Ising::default(), [8, 6], 0.0).replicas(8), 4_000);
    Plane::square([8, 6], [Periodic; 2]).check(axes(&point), &|i, j| f64::from(i == j), agrees);
    assert!(length(&point).mean < 0.25);
}

#[test]
fn the_critical_length_is_the_universal_share_of_the_side() {
    let critical = (1.0 + 2_f64.sqrt()).ln() / 2.0;
    let found = length(&run(builder(Ising::default(), [16, 16], critical).replicas(32).measure_every(20), 60_000));
    let (share, error) = (found.mean / 16.0, found.error.unwrap() / 16.0);
    // The finite size adds about 0.005.
    assert!((share - 0.90505).abs() < 0.007 + 3.0 * error && error < 0.005, "{share} ± {error}");
}

#[test]
fn errors_of_lengths_match_the_scatter_between_seeds() {
    for (p, samples, sweeps) in [(0.0, 1, 3_000), (0.15, 24, 100)] {
        let builder = builder(Ising { J: 1.0, p }, [6, 6], 0.42).samples(samples).replicas(2);
        let points: Vec<Point> = (0..60).map(|seed| run(builder.clone().seed(seed), sweeps)).collect();
        for name in ["correlation_length", "overlap_correlation_length"] {
            let found = || points.iter().map(|point| point.get(name).unwrap());
            let mean = found().map(|x| x.mean).sum::<f64>() / 60.0;
            let scatter = found().map(|x| (x.mean - mean).powi(2)).sum::<f64>() / 59.0;
            let ratio = (scatter / (found().map(|x| x.error.unwrap().powi(2)).sum::<f64>() / 60.0)).sqrt();
            assert!((0.7..1.35).contains(&ratio), "{name} of {samples}: {ratio}");
        }
    }
}

#[test]
fn lengths_without_a_value_have_no_error() {
    let antiferromagnet = run(builder(Ising { J: -1.0, p: 0.0 }, [4, 4], 0.3), 5_000);
    assert_eq!(length(&antiferromagnet), Estimate { mean: 0.0, error: None, tau: None });

    let frozen = run(builder(Ising::default(), [7, 7], 50.0).start(Start::Ordered), 100);
    assert_eq!(length(&frozen), Estimate { mean: f64::INFINITY, error: None, tau: None });
    let read: Point = serde_json::from_str(&serde_json::to_string(&frozen).unwrap()).unwrap();
    assert!(length(&read).mean.is_nan());

    let mut stopped = builder(Ising::default(), [4, 4], 0.3).measure_every(1 << 40).build().unwrap();
    let unmeasured = stopped.measure_with(1 << 40, |_| ControlFlow::Break(())).unwrap().remove(0);
    assert!(length(&unmeasured).mean.is_nan() && axes(&unmeasured)[0].function[1].error.is_none());
}

#[test]
fn measuring_changes_nothing_else_and_threads_change_nothing() {
    let finish = |threads, correlations| {
        let builder = builder(Diluted::default(), [48, 48], 1.0).replicas(2).measure_every(3).threads(threads);
        let mut simulation = builder.measure_correlations(correlations).build().unwrap();
        (simulation.measure(50).unwrap(), simulation.state_hash().unwrap())
    };
    let (with, without) = (finish(1, true), finish(1, false));
    assert_eq!(with, finish(2, true));
    assert_eq!(with.1, without.1);
    assert!(without.0.iter().all(|(name, value)| with.0.get(name) == Some(value)));

    let [text, plain] = [&with.0, &without.0].map(|point| serde_json::to_string(point).unwrap());
    assert!(text.contains("structure_factor") && !plain.contains("correlation"));
    assert_eq!([text, plain].map(|text| serde_json::from_str::<Point>(&text).unwrap()), [with.0, without.0]);
}

#[test]
fn what_cannot_be_measured_is_refused() {
    let refusal = |builder: Builder| builder.boundary(Open).build().unwrap_err().to_string();
    let text = refusal(builder(Ising::default(), [1, 1], 1.0));
    assert_eq!(text, "invalid measure: correlations need an axis of at least two cells");

    // The spins and bonds alone take 3 GB.
    let text = refusal(builder(Ising::default(), [1 << 33, 1], 1.0));
    assert!(text.starts_with("invalid size: 8589934592x1 cells need") && text.contains(" TB of memory"), "{text}");
}
