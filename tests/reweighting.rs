//! Multi-histogram reweighting against exact results, and its error bars against the scatter between seeds.

mod estimates;
mod support;

use estimates::*;
use mcdsl::{Annealing, Builder, Point, Reweighting};
use support::assert_refused;

fn reweighting(builder: Builder, sweeps: u64) -> mcdsl::Result<Reweighting> {
    let mut simulation = builder.histograms(true).build()?;
    simulation.sweep(200)?;
    simulation.measure_all(sweeps)?;
    simulation.reweighting()
}

#[test]
fn a_run_gives_every_value_between_its_betas() {
    for (replicas, sweeps) in [(1, 20_000), (5, 5000), (100, 300)] {
        let joined = reweighting(ising(4).betas([0.6, 0.0, 0.2, 0.4, 0.4]).replicas(replicas), sweeps).unwrap();
        assert_eq!(joined.range(), 0.0..=0.6);
        for beta in [0.0, 0.1, 0.33, 0.5, 0.6] {
            assert_agrees(&joined.at(beta).unwrap(), &exact(&ising(4), beta));
        }
    }
}

#[test]
fn continuous_energies_are_binned_without_a_visible_bias() {
    let joined = reweighting(rotors().betas([0.0, 0.6, 1.3, 2.2, 3.5]).replicas(64), 5000).unwrap();
    [0.3, 1.0, 1.3, 2.9].into_iter().for_each(|beta| assert_agrees(&joined.at(beta).unwrap(), &exact_rotors(beta)));
}

#[test]
fn a_single_beta_gives_back_its_own_averages() {
    let mut simulation = rotors().beta(1.0).histograms(true).build().unwrap();
    let direct = simulation.measure(3000).unwrap();
    let again = simulation.reweighting().unwrap().at(1.0).unwrap();
    assert!((again.energy.mean - direct.energy.mean).abs() < 1e-9);
    assert!((again.magnetization.mean - direct.magnetization.mean).abs() < 1e-9);
    assert_eq!(again.get("log_z"), None);
}

#[test]
fn an_annealing_is_reweighted_from_zero_on() {
    let annealed = ising(4).betas([0.4, 0.5]).histograms(true).anneal(Annealing::new(5000).runs(2)).unwrap();
    let joined = annealed.reweighting().unwrap();
    [0.1, 0.45].into_iter().for_each(|beta| assert_agrees(&joined.at(beta).unwrap(), &exact(&ising(4), beta)));
}

#[test]
fn a_long_step_to_the_ground_state_is_joined() {
    let annealed = ising(4).betas([0.5, 1e6]).histograms(true).anneal(Annealing::new(5000)).unwrap();
    assert_agrees(&annealed.reweighting().unwrap().at(0.6).unwrap(), &exact(&ising(4), 0.6));
}

#[test]
fn samples_are_reweighted_one_by_one_and_averaged() {
    let builder = builder(Glass { p: 0.5 }, 4).samples(5);
    let found = reweighting(builder.clone().betas([0.0, 0.3, 0.6, 1.0]).replicas(16), 3000).unwrap().at(0.8).unwrap();
    let exact = builder.beta(0.8).exact().unwrap().points.remove(0);
    // The samples are the same, so only thermal noise is left, which is far less than their scatter.
    for name in ["energy", "log_z", "specific_heat", "magnetization", "binder"] {
        let (found, exact) = (found.get(name).unwrap(), exact.get(name).unwrap().mean);
        assert!((found.mean - exact).abs() < 0.3 * found.error.unwrap(), "{name} is {found}, not {exact}");
    }
}

#[test]
fn errors_match_the_scatter_between_seeds() {
    let builder = |seed: u64| ising(6).betas([0.0, 0.15, 0.3, 0.4]).seed(seed);
    let of_run = |seed| reweighting(builder(seed), 1500).unwrap().at(0.35).unwrap();
    assert_errors_match_scatter(&(0..150).map(of_run).collect::<Vec<Point>>());
    let of_annealing = |seed| {
        let annealed = builder(seed).histograms(true).anneal(Annealing::new(4000).sweeps(2)).unwrap();
        annealed.reweighting().unwrap().at(0.35).unwrap()
    };
    assert_errors_match_scatter(&(0..150).map(of_annealing).collect::<Vec<Point>>());
}

#[test]
fn what_the_histograms_cannot_tell_is_refused() {
    let joined = reweighting(ising(4).betas([0.2, 0.3]), 1000).unwrap();
    [0.19, 0.31, f64::NAN].into_iter().for_each(|beta| assert_refused(joined.at(beta), "range, 0.2 to 0.3"));
    assert_refused(reweighting(ising(32).betas([0.1, 0.11, 0.4]), 1000), "β = 0.11 and 0.4 do not overlap");
    let mut simulation = ising(4).beta(0.3).build().unwrap();
    simulation.measure(10).unwrap();
    assert_refused(simulation.reweighting(), "no histograms");
}

#[cfg(feature = "cli")]
#[test]
fn commands_report_the_points_beside_the_simulated_ones() {
    for start in ["run --sweeps 2000", "temper --sweeps 2000", "anneal --population 2000"] {
        let (_, out, _) = command(&format!("{start} --size 4 --temperature 5,4,3 --reweight 3.2 --json"));
        let json: serde_json::Value = serde_json::from_str(&out).unwrap();
        let (point, exact) = (&json["reweighted"][0], exact(&ising(4), 1.0 / 3.2)[0].1);
        let [mean, error] = ["mean", "error"].map(|key| point["observables"]["energy"][key].as_f64().unwrap());
        assert!(point["beta"] == 1.0 / 3.2 && (mean - exact).abs() < 4.5 * error, "{point}");

        let (code, out, err) = command(&format!("{start} --size 4 --beta 0.2,0.3 --reweight 0.4"));
        assert!(code == 2 && out.is_empty() && err.contains("--reweight: β = 0.4 is outside"), "{err}");
    }
    let (code, out, err) = command("run --size 32 --beta 0.1,0.4 --sweeps 500 --reweight 0.2");
    assert!(code == 2 && out.contains("specific_heat") && err.contains("do not overlap"), "{err}");
}
