//! Enumeration, against closed forms and independently computed values.

use mcdsl::{AnyModel, Boundary, Builder, Error, Point, Simulation, mc_model};

mc_model! {
    struct Ising {
        spin: ising,
        lattice: square,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mc_model! {
    struct J1J2 {
        spin: ising,
        lattice: square,
        params: { J1: -1.0, J2: -0.3 },
        hamiltonian: -J1 * sum(nn, |i, j| s[i] * s[j]) - J2 * sum(nnn, |i, j| s[i] * s[j]),
        order: sum(sites, |i| stagger(i) * s[i]),
        observables: { diagonal: sum(nnn, |i, j| s[i] * s[j]) },
    }
}

mc_model! {
    struct Potts { spin: potts(3), lattice: square, hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])) }
}

mc_model! {
    struct Clock { spin: clock(6), lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        disorder: { J: gaussian(nn, 0.0, 1.0) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mc_model! {
    struct Xy { spin: xy, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mc_model! {
    struct Root { spin: values(-1, 1, 4), lattice: chain, hamiltonian: sum(sites, |i| sqrt(s[i])) }
}

fn builder<const AXES: usize>(model: impl Into<AnyModel>, size: [usize; AXES], beta: f64) -> Builder {
    Simulation::builder(model).size(size).beta(beta).seed(1)
}

fn point(builder: Builder) -> Point {
    builder.exact().unwrap().points.remove(0)
}

/// The values are in the order of `Point::iter`.
#[track_caller]
fn assert_values(point: &Point, values: &[f64]) {
    for ((name, found), value) in point.iter().zip(values) {
        assert!((found.mean - value).abs() <= 1e-7 * value.abs().max(1.0), "{name} is {found}, not {value}");
        assert_eq!(found.error, Some(0.0));
    }
}

/// Each energy with its number of states.
fn levels(builder: Builder) -> Vec<(f64, u64)> {
    let levels = builder.exact().unwrap().density_of_states;
    levels.iter().map(|level| (level.energy, level.log_g.exp().round() as u64)).collect()
}

#[test]
fn known_values_are_reproduced() {
    let points = builder(Ising::default(), [4], 0.0).betas([0.2, 0.44, 0.0]).exact().unwrap().points;
    assert_values(&points[0], &[-0.4561354, 0.1195462, 0.3427656, 0.1846758, 0.2078598]);
    assert_values(&points[1], &[-1.562847, 0.7846515, 0.8427156, 0.3492176, 0.6167331]);
    assert_values(&points[2], &[0.0, 0.0, 0.1963806, 0.0, 1.0 / 24.0, 2_f64.ln()]);
    let open = point(builder(Ising::default(), [4, 5], 0.5).boundary(Boundary::Open));
    assert_values(&open, &[-0.9826829, 0.6021188, 0.610546, 0.8458177, 0.495082]);
    let staggered = point(builder(J1J2::default(), [4], 0.7));
    assert_values(&staggered, &[-1.0830195, 0.7764779, 0.7480846, 1.0332448, 0.5595936, 1.2144781]);
    let potts = point(builder(Potts::default(), [4, 3], 1.0));
    assert_values(&potts, &[-1.7111662, 1.3490441, 0.8562224, 0.4435038, 0.6230574, 2.1511304]);
}

#[test]
fn an_antiperiodic_ring_matches_its_transfer_matrix() {
    let ring = builder(Ising::default(), [7, 1], 0.8).boundaries([Boundary::Antiperiodic, Boundary::Open]);
    let z = (2.0 * 0.8_f64.cosh()).powi(7) - (2.0 * 0.8_f64.sinh()).powi(7);
    assert!((point(ring).get("log_z").unwrap().mean - z.ln() / 7.0).abs() < 1e-14);
}

#[test]
fn levels_are_counted_and_merged_within_rounding() {
    let ising = levels(builder(Ising::default(), [4], 1.0));
    assert_eq!(ising[..5], [(-32.0, 2), (-24.0, 32), (-20.0, 64), (-16.0, 424), (-12.0, 1728)]);
    assert_eq!((ising.len(), ising[7]), (15, (0.0, 20524)));

    let counts = |levels: Vec<(f64, u64)>| levels.into_iter().map(|(_, count)| count).collect::<Vec<_>>();
    let scaled = |scale: f64| counts(levels(builder(Ising { J: scale, h: 3.0 * scale }, [4], 1.0)));
    assert_eq!([scaled(0.1), scaled(1e-30), scaled(1e30 / 7.0)], [(); 3].map(|()| scaled(1.0)));
    // Each of five bonds is -1, -1/2, 1/2 or 1, which gives every multiple of 1/2 from -5 to 5.
    assert_eq!(levels(builder(Clock::default(), [6], 1.0).boundary(Boundary::Open)).len(), 21);
}

#[test]
fn too_many_levels_are_left_out() {
    assert_eq!(levels(builder(Glass::default(), [3], 1.0)).len(), 256);
    assert_eq!(levels(builder(Glass::default(), [3, 6], 1.0)), []);
}

#[test]
fn huge_beta_gives_the_ground_states() {
    for beta in [1e3, 1e17, 1e300] {
        let clock = point(builder(Clock::default(), [7], beta));
        assert_values(&clock, &[-1.0, 0.0, 1.0, 0.0, 2.0 / 3.0, beta + 6_f64.ln() / 7.0]);
    }
    // At this field every state without two neighbouring down spins is a ground state, though rounding parts them.
    let m = |j: f64, beta| point(builder(Ising { J: -j, h: 4.0 * j }, [4], beta)).magnetization.mean;
    assert!((m(0.1, 1e200) - m(1.0, 100.0)).abs() < 1e-12);
}

#[test]
fn samples_are_averaged_with_their_spread() {
    let (beta, samples) = (0.7, 50);
    let pair = builder(Glass::default(), [2, 1], beta).boundary(Boundary::Open).samples(samples);
    let exact = pair.exact().unwrap();
    let couplings: Vec<f64> = (0..samples).map(|k| -2.0 * pair.reference(k).unwrap().observe().energy).collect();
    let mean = |of: &dyn Fn(f64) -> f64| couplings.iter().map(|&j| of(j)).sum::<f64>() / samples as f64;
    let energy = |j: f64| -j * (beta * j).tanh() / 2.0;
    let aligned = |j: f64| (1.0 + (beta * j).tanh()) / 2.0;
    let values = [
        mean(&energy),
        mean(&|j| (beta * j / (beta * j).cosh()).powi(2) / 2.0),
        mean(&aligned),
        mean(&|j| 2.0 * beta * aligned(j) * (1.0 - aligned(j))),
        1.0 - 1.0 / (3.0 * mean(&aligned)),
        mean(&|j| (4.0 * (beta * j).cosh()).ln() / 2.0),
    ];
    let point = &exact.points[0];
    for ((name, found), value) in point.iter().zip(values) {
        assert!((found.mean - value).abs() < 1e-13, "{name} is {found}, not {value}");
    }
    let error = |of: &dyn Fn(f64) -> f64| ((mean(&|j| of(j).powi(2)) - mean(of).powi(2)) / (samples - 1) as f64).sqrt();
    assert!((point.energy.error.unwrap() - error(&energy)).abs() < 1e-13);
    assert!((point.binder.error.unwrap() - error(&aligned) / (3.0 * mean(&aligned).powi(2))).abs() < 1e-13);
    assert_eq!(exact.density_of_states, []);
}

#[test]
fn threads_do_not_change_results() {
    let with = |threads| builder(Glass::default(), [4], 1.0).samples(9).threads(threads).exact().unwrap();
    assert_eq!(with(1), with(2));
}

#[test]
fn what_cannot_be_enumerated_is_refused() {
    let refusal = |builder: Builder| builder.exact().unwrap_err().to_string();
    assert_eq!(
        refusal(builder(Xy::default(), [4], 1.0)),
        "invalid method: `exact` enumerates discrete spins, and `xy` spins are continuous"
    );
    assert_eq!(
        refusal(builder(Potts::default(), [7, 3], 1.0)),
        "invalid size: 7x3 cells have 3^21 states, but `exact` enumerates at most 2^32, which is 20 of these spins"
    );
    assert!(refusal(builder(Ising::default(), [1 << 20], 1.0)).starts_with("invalid size: 1048576x1048576 cells have"));
    assert!(refusal(builder(Ising::default(), [2], -1.0)).starts_with("invalid beta: -1 is not"));
    let many = builder(Glass::default(), [2], 1.0).betas([1.0; 1000]).samples(4_000_000_000);
    assert!(refusal(many).starts_with("invalid samples: the results of 4000000000 need"));
    assert!(matches!(builder(Root::default(), [3], 1.0).exact(), Err(Error::Undefined(_))));
}
