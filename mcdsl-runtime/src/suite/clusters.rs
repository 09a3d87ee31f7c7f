//! Swendsen-Wang and Houdayer's move.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::{deviations, models};
use crate::{AnyModel, Backend, Boundary, Builder, Point, Simd, Simulation, Start, Sweep, Update};

mcdsl_macros::mc_model! {
    /// The diluted term has a part without spins once it is multiplied out.
    struct Mixed {
        spin: ising,
        lattice: honeycomb,
        stencil: { triples: [[(0, 0)[0], (0, 0)[1], (1, 0)[0]]] },
        multispin: 32,
        params: { K: 0.0 },
        disorder: { present: bernoulli(nn, 0.7) },
        hamiltonian: -sum(nn, |i, j| exp(present[i][j] * s[i] * s[j]))
            + sum(triples, |i, j, k| K * s[i] * s[j] * s[k] + 0.3 * (s[i] * s[k] - s[j])),
    }
}

fn update(text: &str) -> Sweep {
    text.parse().unwrap()
}

fn all_models() -> impl Iterator<Item = AnyModel> {
    models::all().into_iter().chain([Mixed::default().into()])
}

/// Runs of every model that takes the update, with random sizes, boundaries and copies.
fn cases(sweep: &str, each: usize) -> Vec<Builder> {
    let (mut rng, mut cases) = (StdRng::seed_from_u64(1), Vec::new());
    for model in all_models() {
        let (axes, has_disorder) = (model.dimensions(), model.disorder_names().count() > 0);
        let mut case = || {
            let longest = [[6, 40, 3000], [4, 12, 90], [3, 6, 14]][axes - 1][rng.random_range(0..3)];
            let boundaries = [Boundary::Periodic, Boundary::Periodic, Boundary::Open, Boundary::Antiperiodic];
            Simulation::builder(model.clone())
                .size((0..axes).map(|_| rng.random_range(1..=longest)))
                .boundaries((0..axes).map(|_| *boundaries.choose(&mut rng).unwrap()))
                .betas((0..rng.random_range(1..=2)).map(|_| rng.random_range(0.1..1.2)))
                .replicas(*[1, 2, 6].choose(&mut rng).unwrap())
                .samples(if has_disorder && longest < 10 { *[1, 3, 40].choose(&mut rng).unwrap() } else { 1 })
                .share_random(rng.random())
                .seed(rng.random())
                .update(update(sweep))
                .backend(Backend::Cpu)
        };
        cases.extend((0..20 * each).map(|_| case()).filter(|case| case.explain().is_ok()).take(each));
    }
    assert!(cases.len() >= 3 * each);
    cases
}

fn energies(simulation: &mut Simulation) -> Vec<f64> {
    simulation.observe().unwrap().iter().map(|observation| observation.energy).collect()
}

#[test]
fn averages_agree_with_exact_values_and_local_updates() {
    let mut all = Vec::new();
    for (model, boundary) in
        all_models().flat_map(|model| [(model.clone(), Boundary::Open), (model, Boundary::Antiperiodic)])
    {
        let size: &[usize] = match model.name() {
            "Kagome" | "PottsGlass" | "Mixed" => &[2, 2],
            _ => [&[5][..], &[3, 3], &[2, 2, 3]][model.dimensions() - 1],
        };
        let builder = Simulation::builder(model).size(size.iter().copied()).boundary(boundary).beta(0.6).seed(6);
        let builder = builder.backend(Backend::Cpu).threads(1);
        let run = |sweep: &str| {
            let builder = builder.clone().replicas(16).update(update(sweep));
            let mut simulation = builder.explain().ok().map(|_| builder.build().unwrap())?;
            simulation.sweep(200).unwrap();
            Some(simulation.measure(4000).unwrap())
        };
        let found: Vec<Point> = ["swendsen-wang", "heatbath,houdayer"].into_iter().filter_map(run).collect();
        if !found.is_empty() {
            let wanted = builder.exact().map_or_else(|_| run("auto").unwrap(), |mut exact| exact.points.remove(0));
            all.extend(found.iter().flat_map(|found| deviations(found, &wanted, &builder)));
        }
    }
    let spread = (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt();
    assert!(all.len() >= 75 && (spread - 1.0).abs() < 0.35, "{} values lie {spread} errors off", all.len());
}

/// Kaufman's values, on a lattice with many tiles of unequal lengths.
#[test]
fn the_critical_ising_model_decorrelates_in_a_few_sweeps() {
    let builder = Simulation::builder(models::Ising { J: 1.0, h: 0.0 }).size([64]).beta(0.4406867935).seed(2);
    let mut simulation = builder.backend(Backend::Cpu).update(Update::SwendsenWang).build().unwrap();
    simulation.sweep(100).unwrap();
    let point = simulation.measure(8000).unwrap();
    for (found, exact) in [(point.energy, -1.4239384), (point.specific_heat, 2.1922111)] {
        assert!((found.mean - exact).abs() < 4.0 * found.error.unwrap(), "{found} is not {exact}");
    }
    assert!(point.energy.tau.unwrap() < 8.0, "{:?}", point.energy);
}

/// A link that is missing, or that leads to the wrong site, would let a satisfied bond break.
#[test]
fn near_zero_temperature_the_energy_never_rises() {
    for builder in cases("swendsen-wang", 8) {
        let mut simulation = builder.clone().beta(1e9).build().unwrap();
        let mut last = energies(&mut simulation);
        for _ in 0..6 {
            simulation.sweep(1).unwrap();
            let now = energies(&mut simulation);
            assert!(
                now.iter().zip(&last).all(|(now, last)| *now <= last + 1e-6),
                "{last:?} to {now:?} for {builder:?}"
            );
            last = now;
        }
    }
}

/// A link too many, or a coin that two clusters share, would tie spins together.
#[test]
fn at_infinite_temperature_every_spin_has_a_coin_of_its_own() {
    let builder = Simulation::builder(models::Ising::default()).size([37, 21]).replicas(2).beta(0.0).seed(3);
    let mut simulation =
        builder.backend(Backend::Cpu).update(Update::SwendsenWang).start(Start::Ordered).build().unwrap();
    let mut histories = vec![0_u64; 2 * simulation.sites()];
    for _ in 0..64 {
        simulation.sweep(1).unwrap();
        let spins = [0, 1].map(|copy| simulation.configuration(copy).unwrap()).concat();
        histories.iter_mut().zip(spins).for_each(|(history, spin)| *history = *history << 1 | u64::from(spin < 0.0));
    }
    assert!(histories.iter().all(|history| (12..=52).contains(&history.count_ones())));
    assert_eq!(histories.iter().collect::<std::collections::HashSet<_>>().len(), histories.len());
}

#[test]
fn houdayer_s_move_keeps_the_energy_of_each_pair_and_where_its_replicas_differ() {
    let with_triples = Simulation::builder(Mixed { K: 0.8 }).size([9, 14]).replicas(2).beta(1.0).seed(4);
    let mut changes = 0;
    for builder in
        cases("houdayer", 12).into_iter().chain([with_triples.update(Update::Houdayer).backend(Backend::Cpu)])
    {
        let mut simulation = builder.build().unwrap();
        let mut look = || {
            let [a, b] = [0, 1].map(|copy| simulation.configuration(copy).unwrap());
            let pairs: Vec<f64> = energies(&mut simulation).chunks(2).map(|pair| pair[0] + pair[1]).collect();
            simulation.sweep(1).unwrap();
            (a.iter().zip(&b).map(|(a, b)| a + b).collect::<Vec<_>>(), pairs, a)
        };
        let (before, after) = (look(), look());
        assert_eq!(before.0, after.0, "{builder:?}");
        assert!(before.1.iter().zip(&after.1).all(|(a, b)| (a - b).abs() < 1e-5), "{builder:?}");
        changes += usize::from(before.2 != after.2);
    }
    assert!(changes > 20, "{changes}");
}

#[test]
fn clusters_combine_with_local_updates_and_tempering() {
    let builder =
        Simulation::builder(Mixed::default()).size([3, 2]).betas([0.3, 0.7, 1.2]).seed(5).backend(Backend::Cpu);
    let exact = builder.exact().unwrap().points;
    for sweep in ["auto", "swendsen-wang:2,metropolis,houdayer"] {
        let mut simulation = builder.clone().replicas(8).exchange_every(3).update(update(sweep)).build().unwrap();
        simulation.sweep(100).unwrap();
        for (found, wanted) in simulation.measure_all(4000).unwrap().iter().zip(&exact) {
            deviations(found, wanted, &builder);
        }
    }
}

fn hash(builder: &Builder) -> u64 {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(3).unwrap();
    simulation.state_hash().unwrap()
}

#[test]
fn threads_and_instruction_sets_do_not_show() {
    let large =
        [(AnyModel::from(models::Ising::default()), [1030, 517]), (models::PottsGlass::default().into(), [150, 167])];
    for (model, size) in large {
        let builder = Simulation::builder(model).size(size).beta(0.5).seed(6).backend(Backend::Cpu);
        let builder = builder.update(update("swendsen-wang,metropolis"));
        let wanted = hash(&builder.clone().threads(1).simd(Simd::Portable));
        for simd in [Simd::Avx2, Simd::Avx512, Simd::Portable].into_iter().filter(|simd| simd.is_available()) {
            assert_eq!(hash(&builder.clone().threads(3).simd(simd)), wanted, "{simd}");
        }
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_gpu_finds_the_same_clusters() {
    let wanted = ["Ising", "Mixed", "PottsGlass", "PreciseXy", "Chiral", "GaussianGlass"];
    for model in all_models().filter(|model| wanted.contains(&model.name())) {
        let sweep = if ["Mixed", "GaussianGlass"].contains(&model.name()) {
            "houdayer,heatbath,swendsen-wang"
        } else {
            "swendsen-wang"
        };
        let size = if model.name() == "Ising" { &[70, 37][..] } else { &[6, 4, 3][..model.dimensions()] };
        let builder = Simulation::builder(model).size(size.iter().copied()).betas([0.4, 0.9]).replicas(2).seed(7);
        let [cpu, gpu] =
            [Backend::Cpu, Backend::Cuda].map(|backend| hash(&builder.clone().update(update(sweep)).backend(backend)));
        assert_eq!(cpu, gpu, "{builder:?}");
    }
}

#[test]
fn what_has_no_clusters_is_refused_with_the_reason() {
    let run = |model: AnyModel, sweep: &str| Simulation::builder(model).size([6]).beta(1.0).update(update(sweep));
    let refusals = [
        (run(models::Triples::default().into(), "swendsen-wang"), "terms in one or two spins"),
        (run(Mixed { K: 1.0 }.into(), "swendsen-wang"), "unless K is 0"),
        (run(models::Ising::default().into(), "houdayer").replicas(2), "only disorder gives"),
        (run(models::PottsGlass::default().into(), "houdayer").replicas(2), "`ising` spins"),
        (run(Mixed::default().into(), "houdayer").replicas(3), "an even number"),
        (run(models::Ising::default().into(), "swendsen-wang").size([70_000]), "32 bits"),
    ];
    for (builder, words) in refusals {
        let error = builder.build().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
}
