//! Parallel tempering, against exact results and against runs without exchanges.

mod support;

use mcdsl::{AnyModel, Backend, Builder, Estimate, Simulation};
use serde_json::Value;

mcdsl::mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { p: 0.5 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Single { spin: xy, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

mcdsl::mc_model! {
    struct Double { spin: xy, precision: f64, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

const BETAS: [f64; 5] = [0.9, 0.2, 2.0, 0.5, 1.4];

fn on_cpu(model: impl Into<AnyModel>, side: usize) -> Builder {
    Simulation::builder(model).size([side]).betas(BETAS).seed(1).backend(Backend::Cpu).threads(1)
}

fn glass(side: usize) -> Builder {
    on_cpu(Glass::default(), side)
}

fn swept(builder: &Builder, sweeps: u64) -> Simulation {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(sweeps).unwrap();
    simulation
}

#[track_caller]
fn assert_near(found: Estimate, exact: f64) {
    assert!((found.mean - exact).abs() < 4.0 * found.error.unwrap(), "{found} is not {exact}");
}

/// From few copies in a line, which then holds tiles, to several lines of copies.
fn shapes() -> Vec<Builder> {
    let mut shapes = vec![glass(64), glass(32).replicas(3), glass(5).samples(37).replicas(3)];
    shapes.push(glass(4).samples(70).replicas(2).share_random(true));
    for model in [AnyModel::from(Single::default()), Double::default().into()] {
        shapes.extend([on_cpu(model.clone(), 256).betas([0.3, 0.3]), on_cpu(model, 7).replicas(11)]);
    }
    shapes.push(glass(128).betas([0.4, 0.4]));
    shapes
}

/// Up to its first exchange a run is the same as one without any.
fn check_first_exchange(builder: &Builder) {
    let (mut plain, tempered) = (swept(builder, 2), swept(&builder.clone().exchange_every(2), 2));
    let (betas, observations) = (plain.betas().to_vec(), plain.observe().unwrap());
    let mut rungs: Vec<usize> = (0..betas.len()).collect();
    rungs.sort_by(|&a, &b| betas[a].total_cmp(&betas[b]));
    let (width, report) = (plain.copies() / betas.len(), tempered.tempering().unwrap());
    for (index, pair) in rungs.chunks(2).enumerate() {
        let mut swaps = 0;
        for ladder in 0..width {
            let [hot, cold] = [pair[0], pair[pair.len() - 1]].map(|beta| beta * width + ladder);
            let [before, after] = [&plain, &tempered].map(|run| [hot, cold].map(|k| run.configuration(k).unwrap()));
            // Twins have equal energies, so they always swap.
            if after == before && (hot == cold || before[0] != before[1]) {
                assert!(hot == cold || observations[hot].energy > observations[cold].energy, "{plain:?}");
            } else {
                assert!(after.iter().eq(before.iter().rev()), "copies {hot} and {cold} of {plain:?}");
                swaps += 1;
            }
        }
        let reported = report.pairs.get(2 * index).map_or(Some(0.0), |pair| pair.acceptance);
        assert_eq!(reported, Some(f64::from(swaps) / width as f64), "{plain:?}");
    }
}

#[test]
fn an_exchange_swaps_whole_configurations_and_nothing_else() {
    shapes().iter().for_each(check_first_exchange);
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_gpu_makes_the_same_exchanges() {
    shapes().into_iter().for_each(|builder| check_first_exchange(&builder.backend(Backend::Cuda)));
    for builder in [glass(32).replicas(3), glass(5).samples(37).replicas(3)] {
        let [cpu, gpu] =
            [Backend::Cpu, Backend::Cuda].map(|backend| swept(&builder.clone().backend(backend).exchange_every(1), 3));
        assert_eq!(cpu.state_hash(), gpu.state_hash(), "{cpu:?}");
        assert_eq!(cpu.lowest_configuration(0), gpu.lowest_configuration(0), "{cpu:?}");
    }
}

#[test]
fn a_glass_has_its_exact_values_and_ground_state() {
    let (builder, mut simulation) = (glass(4), swept(&glass(4).replicas(4).exchange_every(3).measure_every(2), 999));
    let exact = builder.exact().unwrap();
    for (point, exact) in simulation.measure_all(40_000).unwrap().iter().zip(&exact.points) {
        assert_near(point.energy, exact.energy.mean);
        assert_near(point.specific_heat, exact.specific_heat.mean);
        assert_near(point.magnetization, exact.magnetization.mean);
    }
    let report = simulation.tempering().unwrap();
    assert_eq!(report.samples[0].lowest_energy, Some(exact.density_of_states[0].energy / 16.0));
    assert_eq!((report.equilibrated, &report.warnings[..]), (Some(true), &[][..]));
    assert_near(report.time_bins.last().unwrap().energy, exact.points[2].energy.mean);

    let weights = |beta: f64| {
        let weights = exact.density_of_states.iter().map(move |x| (x.energy, (x.log_g - beta * x.energy).exp()));
        let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
        weights.map(move |(energy, weight)| (energy, weight / total))
    };
    for pair in &report.pairs {
        let [hot, cold] = pair.betas;
        let accepted =
            |(a, p): (f64, f64)| weights(cold).map(move |(b, q)| p * q * ((cold - hot) * (b - a)).exp().min(1.0));
        let rate: f64 = weights(hot).flat_map(accepted).sum();
        let error = (rate * (1.0 - rate) / pair.attempts as f64).sqrt();
        assert_near(Estimate { mean: pair.acceptance.unwrap(), error: Some(error), tau: None }, rate);
    }
}

#[test]
fn rotors_have_their_exact_energy_on_a_tuned_ladder() {
    let chain = on_cpu(Single::default(), 16).boundary(mcdsl::Boundary::Open).replicas(8);
    let mut simulation = swept(&chain.exchange_every(2).tune_ladder(500), 1000);
    for point in simulation.measure_all(5000).unwrap() {
        let angles = (0..64).map(|k| (f64::from(k) * std::f64::consts::TAU / 64.0).cos());
        let moment = |power| angles.clone().map(|cos| cos.powi(power) * (point.beta * cos).exp()).sum::<f64>();
        assert_near(point.energy, -15.0 / 16.0 * moment(1) / moment(0));
    }
}

#[test]
fn errors_match_the_scatter_between_seeds() {
    const SEEDS: u64 = 100;
    let bonds = glass(8).build().unwrap().disorder("J", 0).unwrap();
    let builder = glass(8).disorder("J", bonds).betas([0.4, 0.6, 0.8, 1.0, 1.3]).replicas(2).exchange_every(5);
    let coldest = |seed| swept(&builder.clone().seed(seed), 500).measure_all(4000).unwrap().remove(4);
    let points: Vec<_> = (0..SEEDS).map(coldest).collect();
    for name in ["energy", "specific_heat", "magnetization", "overlap_squared"] {
        let values = || points.iter().map(|point| point.get(name).unwrap());
        let mean = values().map(|value| value.mean).sum::<f64>() / SEEDS as f64;
        let scatter = values().map(|value| (value.mean - mean).powi(2)).sum::<f64>() / (SEEDS - 1) as f64;
        let reported = values().map(|value| value.error.unwrap().powi(2)).sum::<f64>() / SEEDS as f64;
        let ratio = (scatter / reported).sqrt();
        assert!((ratio - 1.0).abs() < 3.5 / (2.0 * SEEDS as f64).sqrt(), "{name}: {ratio}");
    }
}

#[test]
fn the_state_does_not_depend_on_calls_measurements_or_threads() {
    let builder = glass(16).samples(150).replicas(2).exchange_every(3).tune_ladder(100);
    let whole = swept(&builder, 160);
    for (every, correlations) in [(1, false), (2, true), (7, false)] {
        let mut cut = swept(&builder.clone().threads(2).measure_every(every).measure_correlations(correlations), 50);
        cut.sweep(51).unwrap();
        assert_eq!(cut.measure_all(29).unwrap()[0].measurements, 29 / every);
        cut.sweep(30).unwrap();
        assert_eq!((cut.state_hash(), cut.betas()), (whole.state_hash(), whole.betas()));
        assert_eq!(cut.tempering().unwrap().time_bins, whole.tempering().unwrap().time_bins);
    }
}

#[test]
fn the_lowest_configurations_have_the_lowest_energies() {
    for (builder, samples) in [(glass(6).samples(130).replicas(2), 130), (glass(64).samples(2), 2)] {
        let mut simulation = swept(&builder.clone().exchange_every(2), 40);
        let (report, now) = (simulation.tempering().unwrap(), simulation.observe().unwrap());
        for (sample, found) in report.samples.iter().enumerate() {
            let mut reference = builder.clone().beta(1.0).reference(sample).unwrap();
            reference.set_configuration(&simulation.lowest_configuration(sample).unwrap().unwrap()).unwrap();
            assert_eq!(Some(reference.observe().energy), found.lowest_energy);
            let own = now.chunks(now.len() / BETAS.len() / samples).skip(sample).step_by(samples);
            assert!(own.flatten().all(|copy| Some(copy.energy) >= found.lowest_energy));
        }
        simulation.set_model(Glass { p: 0.1 }).unwrap();
        assert_eq!(simulation.lowest_configuration(1), Ok(None));
    }
}

#[test]
fn at_equal_betas_a_round_trip_takes_two_exchanges_for_each_rung() {
    let mut simulation = swept(&glass(4).betas([0.5; 4]).replicas(3).exchange_every(5), 100);
    simulation.measure_all(400).unwrap();
    let report = simulation.tempering().unwrap();
    assert_eq!((report.round_trips, report.round_trip_time), (120, Some(40.0)));
}

#[test]
fn tuning_closes_a_gap_in_the_ladder() {
    let builder = glass(10).betas([1.2, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.22]).samples(16).exchange_every(2);
    let warnings = swept(&builder, 1000).tempering().unwrap().warnings;
    assert!(warnings[0].contains("between beta 0.22 and 1.2") && warnings[1].contains("round trip"), "{warnings:?}");

    let tuned = swept(&builder.tune_ladder(2000), 4000);
    let rates: Vec<f64> = tuned.tempering().unwrap().pairs.iter().filter_map(|pair| pair.acceptance).collect();
    let mean = rates.iter().sum::<f64>() / 7.0;
    assert!(mean > 0.2 && rates.iter().all(|rate| (rate - mean).abs() < 0.04), "{rates:?}");
    assert_eq!(tuned.betas()[..2], [1.2, 0.1]);
}

#[test]
fn a_run_that_still_relaxes_is_not_equilibrated() {
    let builder = glass(32).betas([1.9, 2.0]).samples(32).exchange_every(1);
    assert_eq!(swept(&builder, 127).tempering().unwrap().equilibrated, None);
    let report = swept(&builder, 256).tempering().unwrap();
    let times: Vec<_> = report.time_bins.iter().map(|bin| (bin.start, bin.end)).collect();
    assert_eq!((&times[..], report.equilibrated), (&[(16, 32), (32, 64), (64, 128), (128, 256)][..], Some(false)));
}

fn temper(options: &str) -> (u8, String, String) {
    support::execute(Glass::default(), &format!("temper --size 4 --seed 1 --backend cpu {options}"))
}

#[test]
fn the_command_gives_what_the_library_does() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let options = "--beta 0.9,0.2,2,0.5,1.4 --samples 2 --sweeps 1000 --tune-ladder";
    let (_, out, _) = temper(&format!("{options} --json --write-lowest {}", file.path().display()));
    let json: Value = serde_json::from_str(&out).unwrap();
    let mut simulation = swept(&glass(4).samples(2).exchange_every(10).tune_ladder(500), 1000);
    simulation.measure_all(1000).unwrap();
    assert_eq!(json["tempering"], serde_json::json!(simulation.tempering().unwrap()));
    assert_eq!(json["points"][0]["beta"], simulation.betas()[0]);
    let text = std::fs::read_to_string(file).unwrap();
    let spins = text.lines().nth(1).map(|line| line.split(' ').map(|spin| spin.parse().unwrap()).collect());
    assert_eq!(spins, simulation.lowest_configuration(1).unwrap());
    let (_, table, _) = temper(options);
    assert!(["acceptance", "round trips", "coldest_energy"].iter().all(|part| table.contains(part)), "{table}");
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (options, message) in [
        ("--beta 1", "--beta: parallel tempering needs at least two"),
        ("--beta 1,2 --exchange-every 0", "--exchange-every: it must be at least 1"),
        ("--beta 1,2 --exchange-every 20000", "--exchange-every: the run has only 11000 sweeps"),
        ("--beta 1,2 --tune-ladder --warmup 100", "--tune-ladder: it needs 16 exchanges"),
        ("--beta 1,2 --write-lowest tests", "--write-lowest: cannot create tests"),
    ] {
        let (code, _, err) = temper(options);
        assert!(code == 2 && err.contains(message), "{options}: {err}");
    }
    assert!(glass(4).tune_ladder(1000).build().unwrap_err().to_string().contains("needs `exchange_every`"));
    assert!(swept(&glass(4), 0).tempering().unwrap_err().is_bad_input());
}
