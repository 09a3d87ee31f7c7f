//! The reference sampler, against exact values and against its own totals.

use mcdsl::{AnyModel, Boundary, Builder, Error, Point, Simulation, mc_model};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

mc_model! {
    struct Ising {
        spin: ising,
        lattice: square,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mc_model! {
    struct Potts { spin: potts(3), lattice: square, hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])) }
}

mc_model! {
    struct Clock { spin: clock(4), lattice: square, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mc_model! {
    struct Spiral {
        spin: heisenberg,
        lattice: chain,
        params: { D: 0.6, A: 0.8, h: -0.5 },
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j]))
            + D * sum(nn, |i, j| dot(offset(i, j), cross(s[i], s[j])))
            - sum(sites, |i| A * s[i].z * s[i].z + h * s[i].z),
    }
}

mc_model! {
    struct Mixed {
        spin: values(-1, 0.5, 2),
        lattice: honeycomb,
        stencil: { bent: [[(0, 0), (0, 0)[1], (1, 0)]] },
        disorder: { J: gaussian(nn, 0.0, 1.0), h: uniform(sites, -1.0, 1.0) },
        hamiltonian: sum(nn, |i, j| (J[i][j] + h[j]) * s[i] * s[j])
            + sum(bent, |i, j, k| s[i] * s[j] * s[k])
            + sum(sites, |i| (stagger(i) + coord(i, 1)) * s[i]),
    }
}

mc_model! {
    struct Survey {
        spin: xy,
        lattice: honeycomb,
        stencil: { link: [[(0, 0), (1, 0)[1]]] },
        disorder: { h: gaussian(sites, 0.0, 1.0) },
        hamiltonian: sum(link, |i, j| dot(s[i], s[j])),
        observables: {
            x: sum(link, |i, j| dot(offset(i, j), s[i])),
            column: sum(link, |_, j| coord(j, 0) * s[j].x),
            second: sum(link, |_, j| basis(j) * s[j].x),
            halves: sum(link, |i, j| stagger(i) * stagger(j) * s[i].x),
            field: sum(link, |i, j| h[j] * coord(i, 0) * s[i].x),
        },
    }
}

mc_model! {
    struct Root { spin: values(-1, 1, 4), lattice: chain, hamiltonian: sum(sites, |i| sqrt(s[i])) }
}

fn builder<const AXES: usize>(model: impl Into<AnyModel>, size: [usize; AXES], beta: f64) -> Builder {
    Simulation::builder(model).size(size).beta(beta).seed(1)
}

fn run(builder: Builder) -> Point {
    let (mut reference, mut rng) = (builder.reference(0).unwrap(), StdRng::seed_from_u64(1));
    reference.sweep(&mut rng, 500);
    reference.measure(&mut rng, 40_000).unwrap()
}

/// The exact values are in the order of `Point::iter`.
#[track_caller]
fn assert_agrees(point: &Point, exact: impl IntoIterator<Item = f64>) {
    for ((name, found), exact) in point.iter().zip(exact) {
        let error = found.error.unwrap();
        assert!((found.mean - exact).abs() <= 4.0 * error && error < 0.06, "{name} is {found}, not {exact}");
    }
}

fn refusal<T: std::fmt::Debug>(result: mcdsl::Result<T>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn discrete_spins_match_exact_values() {
    let ising = run(builder(Ising { h: 0.4, ..Ising::default() }, [4], 0.3));
    assert_agrees(&ising, [-1.2831187, 0.7351755, 0.6379051, 0.3949133, 0.5137107]);
    assert_agrees(&run(builder(Ising::default(), [2, 6], 0.3)), [-0.991125, 0.3299712, 0.4892153, 0.3478715]);
    assert_agrees(&run(builder(Potts::default(), [4, 3], 0.6)), [-1.0677737, 0.4250731, 0.4736885, 0.3529171]);
    assert_agrees(&run(builder(Clock::default(), [3], 0.8)), [-1.4621224, 1.3060641, 0.8424695, 0.1838121]);
}

#[test]
fn continuous_spins_match_exact_values() {
    assert_agrees(&run(builder(Spiral::default(), [10], 1.5)), [-1.4166785, 1.6356109]);
}

#[test]
fn infinite_temperature_is_ergodic() {
    assert_agrees(&run(builder(Ising::default(), [4], 0.0)), [0.0, 0.0, 0.1963806]);
}

#[test]
fn sampling_matches_enumeration_under_every_boundary() {
    for boundary in [Boundary::Periodic, Boundary::Open, Boundary::Antiperiodic] {
        let builder = builder(Mixed::default(), [2], 0.1).boundary(boundary);
        let exact = builder.exact().unwrap().points.remove(0);
        assert_agrees(&run(builder), exact.iter().map(|(_, value)| value.mean));
    }
}

#[test]
fn energy_change_is_the_difference_of_totals() {
    let mut rng = StdRng::seed_from_u64(2);
    let models: [AnyModel; 3] = [Mixed::default().into(), Spiral::default().into(), Clock::default().into()];
    for model in models.iter().cycle().take(600) {
        let boundaries = [Boundary::Periodic, Boundary::Open, Boundary::Antiperiodic];
        let builder = Simulation::builder(model.clone()).beta(1.0).seed(rng.random());
        let builder = builder.size((0..model.dimensions()).map(|_| rng.random_range(2..6)));
        let builder = builder.boundaries((0..model.dimensions()).map(|_| boundaries[rng.random_range(0..3)]));
        let (mut reference, n) = (builder.reference(0).unwrap(), model.components());
        reference.randomize(&mut rng);
        let spin = reference.configuration()[..n].to_vec();
        reference.randomize(&mut rng);
        let (mut spins, before) = (reference.configuration().to_vec(), reference.observe().energy);
        let sites = spins.len() / n;
        let site = rng.random_range(0..sites);

        let change = reference.energy_change(site, &spin).unwrap();
        assert_eq!(reference.configuration(), spins);
        spins[site * n..][..n].copy_from_slice(&spin);
        reference.set_configuration(&spins).unwrap();
        let difference = (reference.observe().energy - before) * sites as f64;
        assert!((change - difference).abs() < 1e-11, "{change} is not {difference} for {builder:?}");
    }
}

#[test]
fn boundaries_drop_or_negate_the_bonds_that_cross_them() {
    let energy =
        |boundary| builder(Ising::default(), [4], 1.0).boundary(boundary).reference(0).unwrap().observe().energy;
    assert_eq!([Boundary::Periodic, Boundary::Open, Boundary::Antiperiodic].map(energy), [-2.0, -1.5, -1.0]);
}

#[test]
fn terms_see_the_geometry_and_the_disorder() {
    let builder = builder(Survey::default(), [3, 1], 1.0).disorder("h", [0.0, 1.0, 0.0, 10.0, 0.0, 100.0]);
    let found = builder.reference(0).unwrap().observe().observables;
    // Three links, each from column x to column (x + 1) mod 3.
    for (found, total) in found.iter().zip([3.0 * 1.5, 3.0, 3.0, -3.0, 102.0]) {
        assert!((found * 6.0 - total).abs() < 1e-12, "{} is not {total}", found * 6.0);
    }
}

#[test]
fn rounded_states_are_restored() {
    let mut reference = builder(Clock::default(), [2], 1.0).reference(0).unwrap();
    reference.set_configuration(&[1e-7, 0.9999999].repeat(4)).unwrap();
    assert_eq!(reference.configuration(), [0.0, 1.0].repeat(4));
}

#[test]
fn measurements_are_spaced() {
    let (builder, mut rng) = (builder(Ising::default(), [2], 0.1), StdRng::seed_from_u64(3));
    let mut reference = builder.measure_every(10).reference(0).unwrap();
    reference.set_beta(0.2).unwrap();
    let point = reference.measure(&mut rng, 35).unwrap();
    assert_eq!((point.beta, point.measurements), (0.2, 3));
    assert_eq!(refusal(reference.measure(&mut rng, 9)), "invalid sweeps: 9 are too few for a measurement every 10");
}

#[test]
fn an_undefined_term_is_an_error() {
    let mut reference = builder(Root::default(), [4], 1.0).reference(0).unwrap();
    assert_eq!(reference.energy_change(0, &[1.0]), Ok(-1.0));
    assert!(matches!(reference.energy_change(0, &[-1.0]), Err(Error::Undefined(_))));
    assert!(matches!(reference.measure(&mut StdRng::seed_from_u64(4), 100), Err(Error::Undefined(_))));
}

#[test]
fn bad_input_is_named() {
    let ising = || builder(Ising::default(), [2], 1.0);
    let mut reference = ising().reference(0).unwrap();
    let mut spiral = builder(Spiral::default(), [2], 1.0).reference(0).unwrap();
    for (found, text) in [
        (refusal(ising().reference(1)), "invalid samples: there is no sample 1 among 1"),
        (refusal(ising().betas([]).reference(0)), "invalid beta: none was given"),
        (refusal(ising().measure_every(0).reference(0)), "invalid measure-every: it must be at least 1"),
        (refusal(ising().size([10_000_000]).reference(0)), "invalid size: 10000000x10000000 cells need "),
        (refusal(reference.set_beta(f64::NAN)), "invalid beta: NaN is not a finite number"),
        (
            refusal(reference.set_configuration(&[1.0])),
            "configuration: it takes 4 numbers, 1 for each of 4 sites, not 1",
        ),
        (refusal(reference.set_configuration(&[1.0, -1.0, 0.0, 1.0])), "site 2 has 0, which is not a state of `ising`"),
        (refusal(reference.energy_change(4, &[1.0])), "there is no site 4; they are numbered from 0 to 3"),
        (refusal(spiral.energy_change(0, &[1.0])), "`heisenberg` spins have length 3, not 1"),
        (refusal(spiral.energy_change(1, &[1.0, 1.0, 0.0])), "site 1 has [1.0, 1.0, 0.0], which is not a unit vector"),
    ] {
        assert!(found.contains(text), "{found}");
    }
    assert_eq!(reference.configuration(), [1.0; 4]);
}
