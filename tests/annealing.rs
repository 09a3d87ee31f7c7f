//! Population annealing against exact results, and its error bars against the scatter between seeds.

mod estimates;
mod support;

use std::ops::ControlFlow;

use estimates::*;
use mcdsl::{Annealing, Backend, Builder, Point, Start, Warning};
use support::assert_refused;

fn steps(last: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..=count).map(move |step| last * f64::from(step) / f64::from(count))
}

fn hash(builder: Builder, population: usize) -> u64 {
    let annealed = builder.betas(steps(0.5, 3)).anneal(Annealing::new(population).sweeps(1)).unwrap();
    annealed.simulation.state_hash().unwrap()
}

#[test]
fn every_value_agrees_with_enumeration() {
    for (builder, runs) in [(ising(4), 1), (builder(Glass { p: 0.5 }, 4), 3), (ising(3), 20)] {
        let annealing = Annealing::new(20_001 / runs).runs(runs).sweeps(3);
        let annealed = builder.clone().betas(steps(0.6, 12)).anneal(annealing).unwrap();
        assert_eq!((annealed.points.len(), annealed.simulation.sweeps()), (13, 36));
        for point in annealed.points.iter().step_by(4) {
            let mut exact = exact(&builder, point.beta);
            let value = |name: &str| exact.iter().find(|(known, _)| known == name).unwrap().1;
            exact.push(("entropy".to_owned(), value("log_z") + point.beta * value("energy")));
            assert_agrees(point, &exact);
            assert_eq!(point.warnings, []);
        }
    }
}

#[test]
fn continuous_spins_have_their_free_energy() {
    let annealed = rotors().betas(steps(3.0, 20)).anneal(Annealing::new(5000).sweeps(3)).unwrap();
    annealed.points.iter().step_by(5).for_each(|point| assert_agrees(point, &exact_rotors(point.beta)));
}

#[test]
fn each_sample_has_a_population_of_its_own() {
    let builder = builder(Glass { p: 0.5 }, 4).samples(5).betas(steps(1.0, 10));
    let found = builder.anneal(Annealing::new(10_000).runs(2).sweeps(3)).unwrap().points.remove(10);
    let exact = builder.beta(1.0).exact().unwrap().points.remove(0);
    // The samples are the same, so only thermal noise is left, which is far less than their scatter.
    for name in ["energy", "log_z", "specific_heat", "magnetization", "binder"] {
        let (found, exact) = (found.get(name).unwrap(), exact.get(name).unwrap().mean);
        assert!((found.mean - exact).abs() < 0.3 * found.error.unwrap(), "{name} is {found}, not {exact}");
    }
}

/// One sweep at each step leaves relatives alike, so errors that took them for independent would fail.
#[test]
fn errors_match_the_scatter_between_seeds() {
    for (population, runs) in [(4000, 1), (1000, 4), (200, 20)] {
        let last = |seed: u64| {
            let annealing = Annealing::new(population).runs(runs).sweeps(1);
            let mut annealed = ising(6).betas(steps(0.4, 8)).seed(seed).anneal(annealing).unwrap();
            (annealed.points.remove(8), annealed.populations[8].effective_size.unwrap())
        };
        let (points, sizes): (Vec<Point>, Vec<f64>) = (0..200).map(last).unzip();
        assert_errors_match_scatter(&points);
        assert!(sizes.iter().sum::<f64>() / 200.0 < 0.75 * population as f64);
    }
}

#[test]
fn weights_remove_the_bias_of_small_populations() {
    let annealed = ising(4).betas(steps(0.5, 5)).anneal(Annealing::new(8).runs(10_000).sweeps(1)).unwrap();
    assert_agrees(&annealed.points[5], &exact(&ising(4), 0.5));
}

#[test]
fn it_starts_in_equilibrium_whatever_the_start_and_the_first_beta() {
    let annealed = ising(4).start(Start::Ordered).betas([0.4, 0.45]).anneal(Annealing::new(10_000)).unwrap();
    assert_eq!(annealed.points.iter().map(|point| point.beta).collect::<Vec<_>>(), [0.4, 0.45]);
    annealed.points.iter().for_each(|point| assert_agrees(point, &exact(&ising(4), point.beta)));
    assert!(annealed.simulation.notes().iter().any(|note| note.contains("starts from random spins")));
}

#[test]
fn adaptive_steps_have_the_overlap_and_meet_the_listed_betas() {
    let listed = [0.0, 0.3, 1e6];
    let annealed = ising(4).betas(listed).anneal(Annealing::new(10_000).overlap(0.85)).unwrap();
    assert_eq!(annealed.points.iter().filter(|point| listed.contains(&point.beta)).count(), 3);
    assert!(annealed.points.len() > 6);
    for (point, population) in annealed.points.iter().zip(&annealed.populations) {
        let most = if listed.contains(&point.beta) { 1.0 } else { 0.86 };
        assert!((0.85..=most).contains(&population.overlap), "{population:?} at β = {}", point.beta);
    }
    assert_agrees(&annealed.points[4], &exact(&ising(4), annealed.points[4].beta));
    assert_eq!(annealed.points.last().unwrap().energy.mean, -2.0);
}

#[test]
fn families_die_out_and_a_collapse_is_reported() {
    let annealed = ising(16).betas([0.0, 0.02, 9.0]).anneal(Annealing::new(1000)).unwrap();
    let [first, second, last] = annealed.populations[..] else { panic!() };
    assert!(first.families == 1000.0 && (first.rho_t - 1.0).abs() < 1e-9 && (first.rho_s - 1.0).abs() < 1e-9);
    assert!((second.families / 1000.0 - second.overlap).abs() < 0.03);
    assert!(1000.0 / second.families < second.rho_s && second.rho_s < second.rho_t);
    assert!(last.families < 5.0 && annealed.points[1].warnings.is_empty());
    assert!(matches!(annealed.points[2].warnings[..], [Warning::FewFamilies { .. }]));
}

#[test]
fn a_callback_can_end_the_run() {
    let until_two = |so_far: &mcdsl::Annealed| match so_far.points.len() {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let annealed = ising(4).betas(steps(1.0, 10)).anneal_with(Annealing::new(100), until_two).unwrap();
    assert_eq!((annealed.points.len(), annealed.simulation.betas()), (2, &[0.1][..]));
}

#[test]
fn the_state_depends_on_the_seed_and_not_on_the_threads() {
    for builder in [ising(32), rotors()] {
        let wanted = hash(builder.clone(), 3000);
        assert_eq!(hash(builder.clone().threads(3), 3000), wanted);
        assert_ne!(hash(builder.seed(2), 3000), wanted);
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_gpu_ends_in_the_same_state() {
    for (builder, population) in
        [(ising(8), 1100), (ising(32), 7), (builder(Glass { p: 0.5 }, 5).samples(3), 200), (rotors(), 40)]
    {
        assert_eq!(hash(builder.clone().backend(Backend::Cuda), population), hash(builder, population));
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let (builder, annealing) = (ising(4).betas([0.0, 0.5]), Annealing::new(100));
    for (annealing, words) in [
        (Annealing::new(1), "invalid population"),
        (Annealing::new(usize::MAX).runs(2), "invalid population"),
        (annealing.runs(0), "invalid runs"),
        (annealing.sweeps(0), "invalid sweeps"),
        (annealing.sweeps(u64::MAX), "invalid sweeps"),
        (annealing.overlap(1.0), "invalid overlap"),
        (annealing.overlap(f64::NAN), "invalid overlap"),
    ] {
        assert_refused(builder.anneal(annealing), words);
    }
    assert_refused(builder.clone().betas([0.5, 0.2]).anneal(annealing), "0.2 follows 0.5");
    assert_refused(builder.clone().beta(1e308).anneal(annealing), "rounding");
    assert_refused(builder.clone().betas([]).anneal(annealing), "none was given");
    assert_refused(builder.clone().replicas(2).anneal(annealing), "invalid replicas");
    assert_refused(builder.measure_correlations(true).anneal(annealing), "correlations");
}

#[cfg(feature = "cli")]
#[test]
fn the_command_gives_what_the_library_does() {
    let (code, out, _) = command("anneal --size 4 --beta 0:0.5:3 --population 500 --runs 2 --sweeps 3 --json");
    let json: serde_json::Value = serde_json::from_str(&out).unwrap();
    let annealed = ising(4).betas(steps(0.5, 2)).anneal(Annealing::new(500).runs(2).sweeps(3)).unwrap();
    assert_eq!((code, json["updates"].as_u64()), (0, Some(16 * 1000 * 6)));
    assert_eq!(json["points"][2]["observables"]["log_z"]["mean"], annealed.points[2].get("log_z").unwrap().mean);
    assert_eq!(json["points"][2]["population"]["rho_t"], annealed.populations[2].rho_t);

    let (code, out, _) = command("anneal --size 4 --temperature 5,2 --population 500 --overlap 0.9");
    assert!(code == 0 && ["temperature", "entropy", "rho_t"].iter().all(|word| out.contains(word)), "{out}");
    let (code, _, err) = command("anneal --size 4 --beta 0.5 --population 0");
    assert!(code == 2 && err.contains("--population"), "{err}");
}

#[test]
fn a_run_that_its_callback_ends_resumes_from_there() {
    let (folder, builder) = (tempfile::tempdir().unwrap(), ising(4).betas([0.0, 0.1, 0.2, 0.3]).histograms(true));
    let saved = builder.clone().checkpoint(mcdsl::Checkpoint::open(folder.path().join("checkpoint")).unwrap());
    let halt = |so_far: &mcdsl::Annealed| match so_far.points.len() {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    saved.anneal_with(Annealing::new(100), halt).unwrap();
    let mut seen = Vec::new();
    let resumed = saved.anneal_with(Annealing::new(100), |so_far| {
        seen.push(so_far.points.len());
        ControlFlow::Continue(())
    });
    let (resumed, whole) = (resumed.unwrap(), builder.anneal(Annealing::new(100)).unwrap());
    assert_eq!((seen, resumed.energy_histograms()), (vec![2, 3, 4], whole.energy_histograms()));
    assert_eq!(resumed.points, whole.points);
}
