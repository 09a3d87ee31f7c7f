//! The library as a physicist uses it: spins and disorder in and out, changes between sweeps, and refusals.

#[path = "library/refusals.rs"]
mod refusals;

use std::collections::HashSet;
use std::ops::ControlFlow;

use mcdsl::{AnyModel, Backend, Boundary, Builder, Generator, Simulation, Start, Update, mc_model};

mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { p: 0.5, h: 0.0 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mc_model! {
    struct Gaussian {
        spin: ising,
        lattice: honeycomb,
        disorder: { J: gaussian(nn, 0.0, 1.0), h: uniform(sites, -1.0, 1.0) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]) - sum(sites, |i| h[i] * s[i]),
    }
}

mc_model! {
    struct Values { spin: values(-0.1, 0, 2), lattice: chain, hamiltonian: -sum(nn, |i, j| s[i] * s[j]) }
}

mc_model! {
    struct Potts { spin: potts(5), lattice: chain, hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])) }
}

mc_model! {
    struct Clock { spin: clock(6), lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mc_model! {
    struct Xy { spin: xy, precision: f64, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mc_model! {
    struct Heisenberg { spin: heisenberg, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

fn builder(model: impl Into<AnyModel>, side: usize) -> Builder {
    Simulation::builder(model).size([side]).beta(0.5).seed(1).backend(Backend::Cpu)
}

fn glass() -> Builder {
    builder(Glass::default(), 6)
}

/// Sides are odd, so that tiles are ragged.
fn every_spin_type() -> [Builder; 7] {
    [
        builder(Glass::default(), 13),
        builder(Gaussian::default(), 7),
        builder(Values::default(), 131),
        builder(Potts::default(), 131),
        builder(Clock::default(), 131),
        builder(Xy::default(), 131),
        builder(Heisenberg::default(), 131),
    ]
}

fn configurations(simulation: &Simulation) -> Vec<Vec<f64>> {
    (0..simulation.copies()).map(|copy| simulation.configuration(copy).unwrap()).collect()
}

fn swept(builder: &Builder, sweeps: u64) -> Simulation {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(sweeps).unwrap();
    simulation
}

/// The total energy of a glass without a field, from the disorder and the spins that it shows.
fn bond_energy(simulation: &Simulation, sample: usize, copy: usize) -> f64 {
    let spins = simulation.configuration(copy).unwrap();
    let bonds = simulation.disorder_sites("J").unwrap().zip(simulation.disorder("J", sample).unwrap());
    bonds.filter_map(|(sites, value)| sites.map(|sites| -value * spins[sites[0]] * spins[sites[1]])).sum()
}

fn assert_kernels_see_the_disorder(simulation: &mut Simulation, samples: usize, replicas: usize) {
    for (copy, seen) in simulation.observe().unwrap().iter().enumerate() {
        let energy = bond_energy(simulation, copy / replicas % samples, copy);
        assert!((seen.energy * simulation.sites() as f64 - energy).abs() < 1e-9, "copy {copy}");
    }
}

#[test]
fn a_configuration_is_set_as_it_was_read_and_leaves_the_others_alone() {
    for builder in every_spin_type() {
        let mut simulation = swept(&builder.clone().replicas(3).betas([0.1, 0.4]), 5);
        let (mut expected, given) = (configurations(&simulation), swept(&builder, 3).configuration(0).unwrap());
        assert_ne!(expected[4], given);
        simulation.set_configuration(4, &given).unwrap();
        expected[4] = given;
        assert_eq!(configurations(&simulation), expected, "{simulation:?}");

        let mut reference = builder.reference(0).unwrap();
        reference.set_configuration(&expected[4]).unwrap();
        assert!((simulation.observe().unwrap()[4].energy - reference.observe().energy).abs() < 1e-5);
    }
}

#[test]
fn a_run_goes_on_from_spins_that_were_set() {
    for builder in every_spin_type() {
        let builder = builder.update(Update::HeatBath);
        let (mut first, mut second) = (swept(&builder, 4), swept(&builder.start(Start::Ordered), 4));
        second.set_configuration(0, &first.configuration(0).unwrap()).unwrap();
        assert_eq!(first.measure(20).unwrap(), second.measure(20).unwrap(), "{first:?}");
    }
}

#[test]
fn the_hash_changes_with_any_one_spin() {
    for builder in every_spin_type() {
        let mut simulation = swept(&builder.replicas(2), 1);
        let (length, first) = (simulation.model().components(), simulation.state_hash().unwrap());
        let mut hashes = HashSet::from([first]);
        for (copy, spins) in configurations(&simulation).iter().enumerate() {
            for (site, spin) in spins.chunks(length).enumerate() {
                let mut changed = spins.clone();
                let other = spins.chunks(length).find(|&other| other != spin).unwrap();
                changed[site * length..][..length].copy_from_slice(other);
                simulation.set_configuration(copy, &changed).unwrap();
                assert!(hashes.insert(simulation.state_hash().unwrap()), "{simulation:?} at {site}");
            }
            simulation.set_configuration(copy, spins).unwrap();
        }
        assert_eq!(simulation.state_hash().unwrap(), first);
    }
}

#[test]
fn the_hash_depends_on_the_spins_in_site_order_alone() {
    let source = swept(&glass().size([30, 22]).replicas(4), 3);
    let spins = configurations(&source).concat();
    for other in [
        glass().size([22, 30]).samples(2).betas([1.0, 2.0]).seed(9),
        glass().size([5, 528]).boundary(Boundary::Open),
        builder(Gaussian::default(), 0).size([11, 15]).replicas(8),
    ] {
        let mut other = swept(&other, 1);
        for (copy, spins) in spins.chunks(other.sites()).enumerate() {
            other.set_configuration(copy, spins).unwrap();
        }
        assert_eq!(other.state_hash().unwrap(), source.state_hash().unwrap(), "{other:?}");
    }
}

#[test]
fn disorder_comes_from_arrays_and_changes_one_sample_at_a_time() {
    let values: Vec<f64> = (0..72).map(|index| if index % 5 == 0 { -1.0 } else { 1.0 }).collect();
    let mut given = swept(&glass().disorder("J", values.clone()).replicas(2), 2);
    assert_eq!(given.disorder("J", 0).unwrap(), values);
    assert_kernels_see_the_disorder(&mut given, 1, 2);

    let mut drawn = swept(&glass().samples(300).replicas(3).betas([0.2, 0.3]).share_random(true), 2);
    let (spins, neighbour) = (configurations(&drawn), drawn.disorder("J", 41).unwrap());
    drawn.set_disorder("J", 40, &values).unwrap();
    assert_eq!([40, 41].map(|sample| drawn.disorder("J", sample).unwrap()), [values, neighbour]);
    assert_eq!(configurations(&drawn), spins);
    assert_kernels_see_the_disorder(&mut drawn, 300, 3);
}

#[test]
fn written_disorder_reads_back_as_the_same_system() {
    let folder = tempfile::tempdir().unwrap();
    for boundary in [Boundary::Periodic, Boundary::Open] {
        let builder = builder(Gaussian::default(), 4).boundary(boundary).start(Start::Ordered);
        let (mut source, mut copy) = (builder.clone().samples(3).build().unwrap(), builder.seed(2));
        for name in ["J", "h"] {
            let path = folder.path().join(name);
            source.write_disorder(name, 2, std::fs::File::create(&path).unwrap()).unwrap();
            copy = copy.disorder_file(name, path);
        }
        let mut copy = copy.build().unwrap();
        for name in ["J", "h"] {
            assert_eq!(copy.disorder(name, 0).unwrap(), source.disorder(name, 2).unwrap());
        }
        assert!((copy.observe().unwrap()[0].energy - source.observe().unwrap()[2].energy).abs() < 1e-6);
    }
}

#[test]
fn a_sample_depends_on_the_seed_and_its_index_alone() {
    for builder in [glass(), builder(Gaussian::default(), 4)] {
        let builder = builder.samples(20).start(Start::Ordered);
        let sample = |builder: Builder, copy: usize| {
            let mut simulation = builder.build().unwrap();
            (simulation.disorder("J", 17).unwrap(), simulation.observe().unwrap()[copy].energy)
        };
        let (values, energy) = sample(builder.clone(), 17);
        for (other, copy) in [
            (builder.clone().samples(2000).share_random(true), 17),
            (builder.clone().generator(Generator::Philox10), 17),
            (builder.clone().replicas(3).betas([0.1, 0.9]), 2 + 3 * (17 + 20)),
        ] {
            let found = sample(other, copy);
            assert!(found.0 == values && (found.1 - energy).abs() < 1e-6);
        }
        assert_ne!(sample(builder.seed(2), 17).0, values);
    }
}

#[test]
fn new_betas_and_parameters_act_as_if_they_had_been_there_from_the_start() {
    let model = Glass { p: 0.1, h: 0.4 };
    let mut changed = glass().samples(3).betas([0.1, 0.2]).build().unwrap();
    changed.set_betas(&[0.7, 0.3]).unwrap();
    changed.set_model(model).unwrap();
    let mut direct = builder(model, 6).samples(3).betas([0.7, 0.3]).build().unwrap();
    assert_eq!(changed.measure_all(50).unwrap(), direct.measure_all(50).unwrap());

    let (spins, given) = (configurations(&changed), vec![-1.0; 72]);
    changed.set_disorder("J", 1, &given).unwrap();
    changed.set_model(Glass { p: 0.0, h: 0.0 }).unwrap();
    changed.set_beta(0.0).unwrap();
    assert_eq!((changed.betas(), configurations(&changed)), (&[0.0; 2][..], spins));
    assert_eq!([0, 1].map(|sample| changed.disorder("J", sample).unwrap()), [vec![1.0; 72], given]);
    assert_kernels_see_the_disorder(&mut changed, 3, 1);
}

#[test]
fn cutting_a_run_into_calls_does_not_change_it() {
    for builder in every_spin_type() {
        let (mut whole, mut cut) = (swept(&builder, 100), builder.clone().measure_every(7).build().unwrap());
        [1, 0, 2, 30, 67].into_iter().for_each(|sweeps| cut.sweep(sweeps).unwrap());
        whole.measure(60).unwrap();
        assert_eq!(cut.measure(23).unwrap().measurements, 3);
        cut.observe().unwrap();
        cut.sweep(37).unwrap();
        assert_eq!((cut.sweeps(), cut.updates()), (160, 160 * cut.sites() as u128));
        assert_eq!(cut.state_hash().unwrap(), whole.state_hash().unwrap(), "{whole:?}");
    }
}

#[test]
fn measurements_fall_on_every_nth_sweep() {
    // The longer gap takes several jobs.
    for every in [5, 70_001] {
        let builder = glass().threads(1).measure_every(every);
        let (point, mut by_hand) = (builder.build().unwrap().measure(3 * every + 2).unwrap(), builder.build().unwrap());
        let energies = [(); 3].map(|()| by_hand.sweep(every).and_then(|()| by_hand.observe()).unwrap()[0].energy);
        assert_eq!(point.measurements, 3);
        assert!((point.energy.mean - energies.iter().sum::<f64>() / 3.0).abs() < 1e-12);
    }
}

#[test]
fn a_callback_watches_a_run_and_can_end_it() {
    let (mut simulation, mut seen) = (glass().threads(1).measure_every(3).build().unwrap(), Vec::new());
    let mut watch = |progress: mcdsl::Progress| {
        assert_eq!((progress.total, progress.simulation.sweeps()), (1 << 40, progress.done));
        assert_eq!(progress.simulation.points()[0].measurements, progress.done / 3);
        seen.push(progress.done);
        if seen.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let points = simulation.measure_with(1 << 40, &mut watch).unwrap();
    assert!(seen[0] < seen[1] && seen[1] < seen[2]);
    assert_eq!(points, glass().measure_every(3).build().unwrap().measure_all(seen[2]).unwrap());

    simulation.sweep_with(1 << 40, |_| ControlFlow::Break(())).unwrap();
    assert!(simulation.sweeps() > seen[2]);
    assert_eq!(simulation.state_hash().unwrap(), swept(&glass(), simulation.sweeps()).state_hash().unwrap());
}

#[test]
fn replicas_never_merge() {
    for (samples, shared) in [(1, false), (256, false), (256, true)] {
        let builder = glass().size([10]).samples(samples).replicas(4).share_random(shared).start(Start::Ordered);
        let simulation = swept(&builder.beta(0.3).update(Update::HeatBath), 300);
        assert_eq!(simulation.notes(), [""; 0]);
        let spins = configurations(&simulation);
        let different: HashSet<Vec<bool>> = spins.iter().map(|copy| copy.iter().map(|&s| s > 0.0).collect()).collect();
        assert_eq!(different.len(), 4 * samples);
    }
}

#[test]
fn step_widths_are_tuned_in_warm_up_and_frozen_when_measuring() {
    for builder in [builder(Xy::default(), 2000), builder(Heisenberg::default(), 2000)] {
        let mut simulation = swept(&builder.betas([3.0, 300.0]).start(Start::Ordered), 500);
        let (widths, before) = (simulation.step_widths().to_vec(), configurations(&simulation));
        simulation.measure_all(1).unwrap();
        for (before, after) in before.iter().zip(configurations(&simulation)) {
            let length = simulation.model().components();
            let moved = before.chunks(length).zip(after.chunks(length)).filter(|(a, b)| a != b).count();
            assert!((900..1100).contains(&moved), "{moved} of 2000 in {simulation:?}");
        }
        simulation.measure_all(300).unwrap();
        simulation.sweep(300).unwrap();
        assert_eq!(simulation.step_widths(), widths);
        simulation.set_beta(30.0).unwrap();
        simulation.sweep(50).unwrap();
        assert!(simulation.step_widths().iter().all(|&width| widths[1] < width && width < widths[0]));
    }
    assert!(glass().build().unwrap().step_widths().is_empty());
}

#[test]
fn notes_point_out_doubtful_settings() {
    let notes = |builder: Builder| builder.build().unwrap().notes().join("\n");
    assert_eq!(notes(glass().size([2])) + &notes(glass().update(Update::Metropolis)), "");
    assert!(notes(glass().size([4]).update(Update::Metropolis)).contains("can miss states"));
    assert!(notes(glass().beta(0.0).update(Update::Metropolis)).contains("can miss states"));
    assert!(notes(builder(Xy::default(), 8).update(Update::Overrelax)).contains("never changes the energy"));
    assert!(notes(glass().share_random(true)).contains("no acceptance numbers are shared"));
    assert!(notes(glass().share_random(true).samples(224)).contains("may be too small"));
}

#[test]
fn a_run_cannot_be_extended_across_a_change_of_the_system() {
    let changes: [fn(&mut Simulation) -> mcdsl::Result<()>; 3] = [
        |simulation| simulation.set_disorder("J", 0, &[1.0; 32]),
        |simulation| simulation.set_configuration(0, &[1.0; 16]),
        |simulation| simulation.set_beta(0.1),
    ];
    for change in changes {
        let mut simulation =
            Simulation::builder(Glass::default()).size([4]).beta(0.3).backend(Backend::Cpu).build().unwrap();
        simulation.run(10, 20).unwrap();
        change(&mut simulation).unwrap();
        assert!(simulation.run(10, 40).unwrap_err().to_string().contains("has had 30 sweeps"));
        assert_eq!(simulation.run(35, 5).unwrap()[0].measurements, 5);
    }
}

mc_model! {
    struct Steep {
        spin: xy,
        lattice: chain,
        params: { K: 1.0 },
        hamiltonian: -sum(sites, |i| s[i].y),
        observables: { soft: sum(sites, |i| ln(1 + exp(K * s[i].x))), step: sum(sites, |i| 1 / (1 + exp(K * s[i].x))) },
    }
}

#[test]
fn an_exponential_that_overflows_is_infinite() {
    for (k, wanted) in [(80.0, [80.0, 0.0]), (100.0, [f64::INFINITY, 0.0]), (-100.0, [0.0, 1.0])] {
        let builder = Simulation::builder(Steep { K: k }).size([64]).beta(1.0).start(Start::Ordered);
        match builder.backend(Backend::Cpu).build().unwrap().observe() {
            Ok(seen) => assert!((0..2).all(|n| (seen[0].observables[n] - wanted[n]).abs() < 1e-4), "{seen:?}"),
            Err(error) => {
                assert!(wanted[0].is_infinite() && error.to_string().contains("`soft` is infinite"), "{error}")
            }
        }
    }
}
