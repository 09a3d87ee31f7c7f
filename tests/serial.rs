//! The Wolff update, the n-fold way and improved estimators.

mod support;

use mcdsl::rand::SeedableRng;
use mcdsl::rand::rngs::StdRng;
use mcdsl::{
    Annealing, AnyModel, Backend, Boundary, Builder, Emit, Estimate, Point, Simd, Simulation, Start, Sweep, Update,
};
use support::assert_refused;

mcdsl::mc_model! {
    struct Magnet {
        spin: ising,
        lattice: square,
        multispin: 32,
        stencil: { corners: [[(0, 0), (1, 0), (1, 1), (0, 1)]] },
        params: { J: 1.0, J2: 0.0, h: 0.0, p: 0.0, K: 0.0, P: 0.0 },
        disorder: { B: bimodal(nn, p) },
        hamiltonian: -J * sum(nn, |i, j| B[i][j] * s[i] * s[j]) - J2 * sum(nnn, |i, j| s[i] * s[j])
            - h * sum(sites, |i| s[i])
            - sum(corners, |i, j, k, l| K * s[i] * s[j] * s[k] * s[l] + P * (s[i] * s[j] - s[j] * s[l] + s[k])),
    }
}

mcdsl::mc_model! {
    struct BlumeCapel {
        spin: values(-1, 0, 1),
        lattice: honeycomb,
        params: { D: 0.5, spread: 0.0, h: 0.0 },
        disorder: { J: gaussian(nn, -1, spread) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j])
            + sum(sites, |i| D * s[i] * s[i] - h * coord(i, 0) * s[i]),
        order: sum(sites, |i| stagger(i) * s[i]),
    }
}

mcdsl::mc_model! {
    struct Potts {
        spin: potts(4),
        lattice: square,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| delta(s[i], s[j])) - h * sum(sites, |i| stagger(i) * delta(s[i], 1)),
    }
}

mcdsl::mc_model! {
    /// It has too many states for a table of four spins, or for tables of the bonds of many samples.
    struct Clock {
        spin: clock(18),
        lattice: chain,
        stencil: { four: [[(0), (1), (2), (3)]] },
        params: { spread: 0.0, h: 0.0, K: 0.0 },
        disorder: { J: gaussian(nn, 1, spread) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * dot(s[i], s[j])) - h * sum(sites, |i| s[i].x)
            - K * sum(four, |i, j, k, l| s[i].x * s[j].x * s[k].y * s[l].y),
    }
}

mcdsl::mc_model! {
    struct Rotors {
        spin: xy,
        lattice: square,
        params: { h: 0.0, B: 0.0 },
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j]) + B * dot(s[i], s[j]).powi(2)) - h * sum(sites, |i| s[i].x),
    }
}

mcdsl::mc_model! {
    struct Heisenberg {
        spin: heisenberg,
        precision: f64,
        lattice: chain,
        params: { Z: 0.0, D: 0.0, A: 0.0 },
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j]) + Z * s[i].z * s[j].z + D * cross(s[i], s[j]).y)
            - A * sum(sites, |i| s[i].x * s[i].x + s[i].x * s[i].z + s[i].y),
        order: sum(nn, |i, j| s[i].x * s[j].z),
    }
}

const SWEEPS: u64 = 20_000;

fn builder(model: impl Into<AnyModel>, size: &[usize], beta: f64) -> Builder {
    Simulation::builder(model).size(size.iter().copied()).beta(beta).backend(Backend::Cpu).threads(1).seed(7)
}

fn magnet(model: Magnet) -> Builder {
    builder(model, &[4, 3], 0.35)
}

fn measured(builder: &Builder, sweeps: u64) -> Vec<Point> {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(100).unwrap();
    simulation.measure_all(sweeps).unwrap()
}

/// Within 4.5 error bars, which must be small.
#[track_caller]
fn assert_close(found: Estimate, wanted: Estimate, what: &str) {
    let error = found.error.unwrap().hypot(wanted.error.unwrap_or(0.0));
    let is_close = (found.mean - wanted.mean).abs() <= 4.5 * error + 1e-12;
    assert!(is_close && error <= 0.05 * wanted.mean.abs() + 0.04, "{what} is {found}, not {wanted}");
}

/// With the improved estimators, if the settings in `case` ask for them.
#[track_caller]
fn assert_agrees(found: &Point, wanted: &Point, sites: usize, case: &str) {
    for (name, value) in wanted.iter().take(5) {
        assert_close(found.get(name).unwrap(), value, &format!("{name} of {case}"));
    }
    assert_eq!(found.get("improved_binder").is_some(), case.contains("improved: true"), "{case}");
    if let Some(binder) = found.get("improved_binder") {
        let (factor, m, chi) = (wanted.beta * sites as f64, wanted.magnetization, wanted.susceptibility);
        let error = chi.error.unwrap() + 2.0 * factor * m.mean * m.error.unwrap();
        let mut whole = chi;
        (whole.mean, whole.error) = (chi.mean + factor * m.mean * m.mean, Some(error));
        assert_close(found.get("improved_susceptibility").unwrap(), whole, &format!("improved χ of {case}"));
        assert_close(binder, wanted.binder, &format!("improved_binder of {case}"));
    }
}

#[track_caller]
fn assert_exact(builder: &Builder, sweeps: u64) {
    let (exact, sites) = (builder.exact().unwrap(), builder.explain().unwrap().sites);
    for (found, wanted) in measured(builder, sweeps).iter().zip(&exact.points) {
        assert_agrees(found, wanted, sites, &format!("{builder:?}"));
    }
}

fn pair_models() -> Vec<Builder> {
    let (ising, blume_capel) = (Magnet::default(), BlumeCapel::default());
    vec![
        magnet(ising),
        magnet(ising).beta(0.0),
        magnet(Magnet { J: -1.0, h: 0.7, ..ising }),
        magnet(Magnet { J2: -0.6, p: 0.3, ..ising }).boundaries([Boundary::Antiperiodic, Boundary::Open]),
        magnet(Magnet { J: 0.5, P: 0.4, ..ising }).size([2, 7]).boundary(Boundary::Antiperiodic),
        builder(blume_capel, &[2], 1.0),
        builder(BlumeCapel { spread: 1.0, h: 0.4, ..blume_capel }, &[2], 0.8).boundary(Boundary::Antiperiodic),
        builder(Potts::default(), &[4, 2], 0.9),
        builder(Potts { J: -1.0, h: 0.8 }, &[3, 2], 1.0).boundary(Boundary::Open),
        builder(Clock::default(), &[4], 1.2),
        builder(Clock { spread: 0.5, h: 0.4, K: 0.0 }, &[4], 1.0).boundary(Boundary::Antiperiodic),
    ]
}

#[test]
fn wolff_and_improved_estimators_agree_with_enumeration() {
    for builder in pair_models() {
        assert_exact(&builder.update(Update::Wolff).measure_improved(true), SWEEPS);
    }
}

#[test]
fn the_n_fold_way_agrees_with_enumeration() {
    let four_spins = [
        magnet(Magnet { J: 0.3, K: 1.0, ..Magnet::default() }),
        builder(Clock { spread: 0.0, h: 0.3, K: 2.0 }, &[4], 1.0),
    ];
    for builder in pair_models().into_iter().chain(four_spins) {
        assert_exact(&builder.update(Update::NFold), SWEEPS / 2);
    }
}

#[test]
fn wolff_agrees_with_the_reference_for_continuous_spins() {
    let rotors = |h: f64, biquadratic: f64| builder(Rotors { h, B: biquadratic }, &[3, 2], 0.6).measure_improved(true);
    let cases = [
        rotors(0.0, 0.0),
        rotors(0.6, 0.0).boundaries([Boundary::Antiperiodic, Boundary::Open]),
        rotors(0.3, -0.8),
        builder(Heisenberg::default(), &[5], 1.5),
        builder(Heisenberg { Z: -1.8, D: 0.9, A: 0.7 }, &[5], 1.2),
    ];
    for builder in cases {
        let (mut reference, mut rng) = (builder.reference(0).unwrap(), StdRng::seed_from_u64(1));
        reference.sweep(&mut rng, 100);
        let (wanted, sites) = (reference.measure(&mut rng, 3 * SWEEPS).unwrap(), builder.explain().unwrap().sites);
        let found = measured(&builder.clone().update(Update::Wolff), SWEEPS).remove(0);
        assert_agrees(&found, &wanted, sites, &format!("{builder:?}"));
    }
}

#[test]
fn samples_too_many_for_tables_agree_with_metropolis() {
    let many = builder(Clock { spread: 1.0, h: 0.5, K: 0.0 }, &[4], 1.0).samples(1500);
    let energies = |update: Update| {
        let mut simulation = many.clone().update(update).build().unwrap();
        simulation.sweep(20).unwrap();
        simulation.measure(10).unwrap();
        simulation.sample_points().remove(0).into_iter().map(|point| point.energy.mean)
    };
    let differences: Vec<f64> = energies(Update::Wolff).zip(energies(Update::Metropolis)).map(|(a, b)| a - b).collect();
    let (sum, squares) = (differences.iter().sum::<f64>(), differences.iter().map(|x| x * x).sum::<f64>());
    assert!(sum.abs() < 4.0 * squares.sqrt() && squares.sqrt() < 0.01 * 1500.0, "{sum} ± {}", squares.sqrt());
}

#[test]
fn they_combine_with_other_updates_tempering_and_annealing() {
    let glass = magnet(Magnet { p: 0.4, h: 0.2, ..Magnet::default() }).betas([0.2, 0.5, 0.9]);
    for sweep in ["wolff", "n-fold", "wolff,metropolis,n-fold:2"] {
        let builder = glass.clone().update(sweep.parse::<Sweep>().unwrap());
        assert_exact(&builder.clone().replicas(2).exchange_every(2), SWEEPS / 2);
        let annealed = builder.anneal(Annealing::new(12_000).sweeps(2)).unwrap();
        assert_agrees(&annealed.points[2], &builder.exact().unwrap().points[2], 12, sweep);
    }
}

#[test]
fn they_follow_changes_between_sweeps() {
    let (model, bonds) = (Magnet { J: 0.6, h: 0.3, ..Magnet::default() }, [1.0, -1.0, 1.0].repeat(8));
    for update in [Update::Wolff, Update::NFold] {
        let mut simulation = magnet(Magnet::default()).update(update).build().unwrap();
        let check = |simulation: &mut Simulation, now: Builder| {
            simulation.sweep(20).unwrap();
            assert_agrees(&simulation.measure(SWEEPS / 2).unwrap(), &now.exact().unwrap().points[0], 12, "a change");
        };
        simulation.sweep(5).unwrap();
        simulation.set_model(model).unwrap();
        check(&mut simulation, magnet(model));
        simulation.set_beta(0.5).unwrap();
        check(&mut simulation, magnet(model).beta(0.5));
        simulation.set_disorder("B", 0, &bonds).unwrap();
        check(&mut simulation, magnet(model).beta(0.5).disorder("B", bonds.clone()));

        // Runs with different pasts go on alike from the same spins.
        let hashes = [Start::Ordered, Start::Random].map(|start| {
            let mut simulation = magnet(model).size([9]).beta(0.0).start(start).update(update).build().unwrap();
            simulation.measure(3).unwrap();
            simulation.set_configuration(0, &[1.0, -1.0, -1.0].repeat(27)).unwrap();
            simulation.sweep(1).unwrap();
            simulation.state_hash().unwrap()
        });
        assert_eq!(hashes[0], hashes[1]);
    }
}

#[test]
fn threads_instruction_sets_and_the_cut_into_calls_change_nothing() {
    let glass = builder(Magnet { p: 0.1, h: 0.05, ..Magnet::default() }, &[21, 17], 1.0).betas([0.3, 0.9]).samples(3);
    let rotors = builder(Rotors::default(), &[21, 17], 1.0);
    for (builder, sweep) in
        [(&glass, "wolff"), (&glass, "n-fold"), (&glass, "n-fold,wolff,heatbath"), (&rotors, "wolff")]
    {
        let builder =
            builder.clone().replicas(if sweep == "wolff" { 12 } else { 2 }).update(sweep.parse::<Sweep>().unwrap());
        let outcome = |builder: Builder, calls: u64| {
            let mut simulation = builder.build().unwrap();
            (0..calls).for_each(|_| simulation.sweep(21 / calls).unwrap());
            (0..calls).for_each(|_| drop(simulation.measure_all(21 / calls).unwrap()));
            (simulation.state_hash().unwrap(), simulation.updates())
        };
        assert_eq!(outcome(builder.clone(), 1), outcome(builder.threads(3).simd(Simd::Portable), 7), "{sweep}");
    }
}

#[test]
fn a_wolff_sweep_flips_about_all_spins_however_short_the_warm_up() {
    for (beta, warm_up) in [(0.1, 0), (0.1, 100), (0.44, 0), (0.44, 2), (0.44, 100)] {
        let mut simulation = builder(Magnet::default(), &[24], beta).update(Update::Wolff).build().unwrap();
        simulation.sweep(warm_up).unwrap();
        simulation.measure(400).unwrap();
        let (clusters, before) = (simulation.clusters_per_sweep(), simulation.updates());
        simulation.sweep(200).unwrap();
        let covers = (simulation.updates() - before) as f64 / (200.0 * 576.0);
        assert!((0.6..1.6).contains(&covers), "{covers} at β = {beta} after {warm_up}");
        assert_eq!(simulation.clusters_per_sweep(), clusters);
    }
}

/// Free spins in a field turn over at the rates 1 and exp(-2βh), and free Potts labels move at the rate 1.
#[test]
fn the_n_fold_way_relaxes_as_random_site_metropolis_does() {
    let start = |builder: Builder| builder.size([100]).start(Start::Ordered).update(Update::NFold).build().unwrap();
    let mut ising = start(magnet(Magnet { J: 0.0, h: -1.0, ..Magnet::default() }).replicas(4));
    let mut potts = start(builder(Potts { J: 0.0, h: 0.0 }, &[], 1.0).replicas(4));
    for time in [1.0_f64, 2.0, 3.0] {
        let [ising, potts] = [&mut ising, &mut potts].map(|simulation| {
            simulation.sweep(1).unwrap();
            simulation.observe().unwrap().iter().map(|copy| copy.order[0] / 4.0).sum::<f64>()
        });
        let (rest, rate) = (-0.35_f64.tanh(), 1.0 + (-0.7_f64).exp());
        // Each is a mean of 40 000 independent values that scatter by 1 at most.
        assert!((ising - rest - (1.0 - rest) * (-rate * time).exp()).abs() < 4.0 / 200.0, "{ising} at {time}");
        assert!((potts / 0.75_f64.sqrt() - (-4.0 / 3.0 * time).exp()).abs() < 4.0 / 200.0, "{potts} at {time}");
    }
}

#[test]
fn improved_estimators_have_smaller_errors_at_high_temperature() {
    let hot = [
        builder(Magnet::default(), &[12], 0.2),
        builder(Potts::default(), &[12], 0.5),
        builder(Rotors::default(), &[12], 0.4),
    ];
    for builder in hot {
        let point = measured(&builder.measure_improved(true), 2000).remove(0);
        let (improved, binder) = (point.get("improved_m2").unwrap(), point.get("improved_binder").unwrap());
        assert_close(binder, point.binder, "improved_binder");
        assert!(binder.error.unwrap() < 0.3 * point.binder.error.unwrap(), "{binder} and {}", point.binder);
        // The plain m² has about twice the relative error of |m|.
        assert!(
            improved.error.unwrap() / improved.mean < point.magnetization.error.unwrap() / point.magnetization.mean
        );
    }
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let (ising, rotors) = (magnet(Magnet::default()), builder(Rotors::default(), &[4], 1.0));
    assert_refused(rotors.clone().update(Update::NFold).build(), "a continuous spin");
    assert!(rotors.explain().unwrap().to_string().contains("n-fold: not valid, because it lists the moves"));
    for update in [Update::Wolff, Update::NFold] {
        let builder = ising.clone().update(update);
        assert_refused(builder.clone().backend(Backend::Cuda).build(), "only the CPU");
        assert_refused(builder.kernel(Emit::Cuda, None), "only the CPU");
        assert_refused(builder.clone().size([1 << 16]).build(), "too many");
        let simulation = builder.backend(Backend::Auto).build().unwrap();
        assert!(simulation.backend() == Backend::Cpu && simulation.notes()[0].contains("only the CPU"));
    }
    let four_spins = magnet(Magnet { K: 0.1, ..Magnet::default() });
    assert_refused(four_spins.clone().update(Update::Wolff).build(), "one or two spins");
    assert_refused(four_spins.clone().measure_improved(true).build(), "one or two spins");
    let mut simulation = ising.clone().measure_improved(true).build().unwrap();
    simulation.set_model(Magnet { K: 0.1, ..Magnet::default() }).unwrap();
    assert_refused(simulation.measure(1), "one or two spins");
    assert_refused(builder(Heisenberg::default(), &[4], 1.0).measure_improved(true).build(), "`order`");
    assert_refused(ising.measure_improved(true).anneal(Annealing::new(100)), "improved");
}

mcdsl::mc_model! {
    struct Forbidden {
        spin: values(1, 2, 0),
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) - sum(sites, |i| ln(s[i])),
    }
}

#[test]
fn a_state_of_infinite_energy_is_refused() {
    for update in [Update::Wolff, Update::NFold] {
        let built = builder(Forbidden {}, &[8], 1.0).start(Start::Ordered).update(update).build();
        let swept = built.and_then(|mut simulation| simulation.sweep(1));
        assert!(matches!(swept, Err(mcdsl::Error::Undefined(_))), "{update} gave {swept:?}");
    }
}
