//! Multicanonical and Wang-Landau sampling against exact results.

mod support;

use std::ops::ControlFlow;

use mcdsl::{
    Backend, Boundary, Builder, Error, Flat, Multicanonical, Point, Simd, Simulation, Update, WangLandau, Warning,
};

mcdsl::mc_model! {
    struct Ising {
        spin: ising,
        lattice: square,
        params: { h: 0.0 },
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mcdsl::mc_model! {
    struct BlumeCapel {
        spin: values(-1, 0, 1),
        lattice: honeycomb,
        multispin: 64,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) + 0.5 * sum(sites, |i| s[i] * s[i]),
        observables: { density: sum(sites, |i| s[i] * s[i]) },
    }
}

mcdsl::mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        disorder: { J: gaussian(nn, 0.0, 1.0) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Heisenberg {
        spin: heisenberg,
        precision: f64,
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

fn on(model: impl Into<mcdsl::AnyModel>, size: &[usize]) -> Builder {
    Simulation::builder(model).size(size.iter().copied()).betas([0.2, 0.5, 1.0]).seed(1).backend(Backend::Cpu)
}

fn discrete() -> [Builder; 4] {
    [
        on(Ising::default(), &[4, 4]),
        on(Ising { h: 0.3 }, &[5, 3]).boundaries([Boundary::Open, Boundary::Antiperiodic]),
        on(BlumeCapel {}, &[2, 2]),
        on(Glass {}, &[4, 4]),
    ]
}

/// How many error bars each value lies from the exact one, which must be fewer than `most`.
fn deviations(found: &[Point], exact: &[Point], most: f64) -> Vec<f64> {
    assert_eq!(found.len(), exact.len());
    let values = found
        .iter()
        .zip(exact)
        .flat_map(|(found, exact)| exact.iter().map(move |(name, exact)| (name, found.get(name).unwrap(), exact)));
    let deviation = |(name, found, exact): (&str, mcdsl::Estimate, mcdsl::Estimate)| {
        let deviation = (found.mean - exact.mean) / found.error.unwrap();
        assert!(
            deviation.abs() < most && found.error.unwrap() < 0.05 * (1.0 + exact.mean.abs()),
            "{name} is {found}, not {exact}"
        );
        deviation
    };
    values.map(deviation).collect()
}

fn assert_exact(builder: &Builder, flat: &Flat) {
    let exact = builder.exact().unwrap();
    deviations(&flat.points, &exact.points, 5.0);
    assert!(flat.points.iter().all(|point| point.warnings.is_empty()) && flat.notes.is_empty(), "{:?}", flat.notes);
    if flat.bin_width.is_none() {
        let levels = flat.spectrum.levels();
        assert_eq!(levels.len(), exact.density_of_states.len());
        for (found, exact) in levels.iter().zip(&exact.density_of_states) {
            assert!((found.energy - exact.energy).abs() < 1e-7, "{found:?} is not {exact:?}");
            assert!((found.log_g - exact.log_g).abs() < 5.0 * found.error.unwrap(), "{found:?} is not {exact:?}");
        }
    }
}

#[test]
fn multicanonical_sampling_finds_every_level_and_the_exact_values() {
    for (index, builder) in discrete().into_iter().enumerate() {
        for (walkers, windows) in [(70, 1), (12, 3)] {
            let flat = builder.multicanonical(&Multicanonical::new(8000).walkers(walkers).windows(windows)).unwrap();
            assert_eq!(flat.bin_width.is_some(), index == 3);
            assert_exact(&builder, &flat);
        }
    }
}

mcdsl::mc_model! {
    struct Potts10 {
        spin: potts(10),
        lattice: square,
        hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])),
    }
}

/// With these seeds a walker starts so cold that all levels but the rarest are known after a few sweeps. To learn ln g
/// well enough to return there takes more than a thousand.
#[test]
fn the_search_for_levels_waits_for_the_walkers_to_return() {
    for seed in [0, 3] {
        let method = Multicanonical::new(100).walkers(128).energy_range(-288.0..=-86.4);
        let mut last = "";
        let stopped = on(Potts10 {}, &[12]).beta(1.426).seed(seed).multicanonical_with(&method, |stage| {
            last = stage.name;
            if stage.name == "weights" || stage.done > 1000 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert!(stopped.is_err() && last == "levels", "it had gone on to the {last}");
    }
}

#[test]
fn a_run_that_its_callback_ends_resumes_from_there() {
    let (folder, builder) = (tempfile::tempdir().unwrap(), on(Ising::default(), &[4, 4]));
    let saved = builder.clone().checkpoint(mcdsl::Checkpoint::open(folder.path().join("checkpoint")).unwrap());
    let method = Multicanonical::new(100);
    let until = |name: &'static str| {
        move |stage: mcdsl::Stage| match stage.name == name {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    assert!(saved.multicanonical_with(&method, until("weights")).is_err());
    let resumed = saved.multicanonical_with(&method, until("levels")).unwrap();
    assert_eq!(resumed.points, builder.multicanonical(&method).unwrap().points);
}

/// So many walkers share one table already for the rough ln g, and fill several groups.
#[test]
fn a_crowd_of_walkers_gives_the_exact_values() {
    let builder = on(Ising::default(), &[4, 4]);
    assert_exact(&builder, &builder.multicanonical(&Multicanonical::new(1000).walkers(600)).unwrap());
}

#[test]
fn wang_landau_sampling_finds_every_level_and_the_exact_values() {
    let plain = WangLandau::default().final_log_f(1e-4);
    for (index, builder) in discrete().into_iter().enumerate() {
        for method in
            [plain.clone(), plain.clone().windows(3).walkers(2), plain.clone().final_log_f(1e-6).halving(true)]
        {
            let flat = builder.wang_landau(&method).unwrap();
            assert_eq!(flat.bin_width.is_some(), index == 3);
            assert_exact(&builder, &flat);
        }
    }
}

#[test]
fn a_continuum_gives_the_langevin_function() {
    let builder = on(Heisenberg {}, &[9]).boundary(Boundary::Open).betas([0.5, 3.0]);
    let methods = [
        builder.multicanonical(&Multicanonical::new(10_000).walkers(32)),
        builder.wang_landau(&WangLandau::default().final_log_f(1e-4)),
    ];
    for point in methods.into_iter().flat_map(|flat| flat.unwrap().points) {
        let beta = point.beta;
        let exact = [
            ("energy", 1.0 / beta - 1.0 / beta.tanh()),
            ("specific_heat", 1.0 - (beta / beta.sinh()).powi(2)),
            ("log_z", (beta.sinh() / beta).ln()),
        ];
        for (name, per_bond) in exact {
            let found = point.get(name).unwrap();
            assert!(
                (found.mean - per_bond * 8.0 / 9.0).abs() < 5.0 * found.error.unwrap().min(0.02),
                "{name} at {beta} is {found}"
            );
        }
        assert_eq!(point.warnings, []);
    }
}

#[test]
fn errors_match_the_scatter_between_seeds() {
    let builder = on(Ising::default(), &[4, 4]).beta(0.4);
    let exact = builder.exact().unwrap().points;
    let methods: [&dyn Fn(Builder) -> mcdsl::Result<Flat>; 4] = [
        &|builder| builder.multicanonical(&Multicanonical::new(1000).walkers(32)),
        &|builder| builder.multicanonical(&Multicanonical::new(8000).walkers(4).windows(2)),
        &|builder| builder.wang_landau(&WangLandau::default().final_log_f(3e-4)),
        &|builder| builder.wang_landau(&WangLandau::default().final_log_f(3e-4).windows(2)),
    ];
    for (index, method) in methods.into_iter().enumerate() {
        // Errors from 16 blocks are noisy themselves, so one of these thousand values may well be 5 of them off.
        let all: Vec<f64> = (0..40)
            .flat_map(|seed| deviations(&method(builder.clone().seed(seed)).unwrap().points, &exact, 7.0))
            .collect();
        let spread = (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt();
        assert!((0.75..1.35).contains(&spread), "method {index} is {spread} error bars off");
    }
}

#[test]
fn a_range_gives_its_levels_and_says_where_it_is_too_narrow() {
    let builder = on(Ising::default(), &[4, 4]).betas([0.1, 1.0]);
    let flat = builder.multicanonical(&Multicanonical::new(4000).energy_range(-40.0..=-8.0)).unwrap();
    assert_eq!(
        flat.spectrum.levels().iter().map(|level| level.energy).collect::<Vec<_>>(),
        [-32.0, -24.0, -20.0, -16.0, -12.0, -8.0]
    );
    assert_eq!([&flat.points[0].warnings[..], &flat.points[1].warnings], [&[Warning::OutOfRange][..], &[]]);
    assert!(flat.points[1].get("log_z").is_none() && flat.notes[0].contains("off by a constant"));
    let (found, exact) = (flat.points[1].energy, builder.exact().unwrap().points[1].energy);
    assert!((found.mean - exact.mean).abs() < 5.0 * found.error.unwrap(), "{found} is not {exact}");
    let chances = flat.spectrum.distribution(1e300).unwrap();
    assert_eq!((chances[0].0, chances[0].1.mean, chances[1].1.mean), (-32.0, 1.0, 0.0));
}

/// No canonical run at this β comes near the ends of these ranges.
#[test]
fn a_range_is_known_to_be_cut_exactly_if_it_leaves_out_levels() {
    let builder = on(Ising::default(), &[8, 8]).beta(0.05);
    for (lowest, is_cut) in [(-100.0, true), (-120.0, true), (-128.0, false), (-130.0, false)] {
        let flat = builder.multicanonical(&Multicanonical::new(500).energy_range(lowest..=128.0)).unwrap();
        assert_eq!(flat.spectrum.levels()[0].energy, f64::max(lowest, -128.0));
        assert_eq!(flat.spectrum.at(1.0).unwrap().warnings == [Warning::OutOfRange], is_cut, "from {lowest}");
    }
    let rotors = on(Heisenberg {}, &[40]).beta(0.05);
    let flat = rotors.multicanonical(&Multicanonical::new(200).energy_range(-22.0..=15.0)).unwrap();
    assert_eq!(flat.spectrum.at(5.0).unwrap().warnings, [Warning::OutOfRange]);
}

#[test]
fn a_few_measurements_of_one_walker_have_no_error_bars() {
    let flat = on(Ising::default(), &[4, 4]).multicanonical(&Multicanonical::new(3).walkers(1)).unwrap();
    assert!(flat.points.iter().all(|point| point.energy.error.is_none()), "{:?}", flat.points);
}

#[test]
fn bins_wider_than_the_spacing_still_give_the_energy() {
    let builder = on(Ising { h: 0.3 }, &[4, 4]).beta(0.3);
    let flat = builder.multicanonical(&Multicanonical::new(4000).bin_width(2.0)).unwrap();
    assert_eq!(flat.bin_width, Some(2.0));
    assert_exact(&builder, &flat);
}

#[test]
fn observables_that_change_across_a_bin_have_no_bias() {
    let builder = on(Glass {}, &[4, 4]).beta(1.0);
    assert_exact(&builder, &builder.multicanonical(&Multicanonical::new(100_000)).unwrap());
}

#[test]
fn several_samples_give_the_average_over_the_disorder() {
    let builder = on(Glass {}, &[4, 4]).samples(4);
    let exact = builder.exact().unwrap().points;
    let methods = [
        builder.multicanonical(&Multicanonical::new(4000)),
        builder.wang_landau(&WangLandau::default().final_log_f(1e-4)),
    ];
    for flat in methods.map(Result::unwrap) {
        assert!(flat.densities_of_states.len() == 4 && flat.densities_of_states[0] == flat.spectrum.levels());
        // The samples are the same, so only thermal noise is left, which is far less than their scatter.
        for name in ["energy", "log_z", "specific_heat", "magnetization", "binder"] {
            let (found, exact) = (flat.points[2].get(name).unwrap(), exact[2].get(name).unwrap());
            assert!((found.mean - exact.mean).abs() < 0.3 * found.error.unwrap(), "{name} is {found}, not {exact}");
        }
        // The error of a mean of 4, where the energy per site scatters by about 0.15.
        assert!((0.02..0.2).contains(&flat.points[2].energy.error.unwrap()), "{}", flat.points[2].energy);
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let (builder, method) = (on(Ising::default(), &[4, 4]), Multicanonical::new(10));
    let refusals = [
        (builder.multicanonical(&method.clone().walkers(0)), "invalid walkers"),
        (builder.multicanonical(&method.clone().walkers(usize::MAX)), "invalid walkers"),
        (builder.multicanonical(&method.clone().windows(0)), "invalid windows"),
        (builder.multicanonical(&method.clone().windows(7)), "16 levels to overlap, and there are 15"),
        (builder.multicanonical(&method.clone().bin_width(f64::NAN)), "invalid bin-width"),
        (builder.multicanonical(&method.clone().bin_width(1e-300)), "invalid bin-width"),
        (builder.multicanonical(&method.clone().energy_range(3.0..=1.0)), "3 is not below 1"),
        (builder.multicanonical(&method.clone().energy_range(1.0..=2.0)), "holds no level"),
        (builder.multicanonical(&method.clone().energy_range(-1e300..=-40.0)), "the nearest found is -32"),
        (builder.multicanonical(&method.clone().energy_range(-44.0..=-36.0)), "no state has such an energy"),
        (builder.multicanonical(&method.clone().energy_range(400.0..=500.0)), "the nearest found is 32"),
        (builder.multicanonical(&method.clone().most_sweeps(5)), "did not converge"),
        (builder.multicanonical(&Multicanonical::new(0)), "invalid sweeps"),
        (builder.clone().replicas(2).multicanonical(&method), "invalid replicas"),
        (builder.clone().update(Update::HeatBath).multicanonical(&method), "invalid update"),
        (builder.clone().samples(2).multicanonical(&method), "the model has no disorder"),
        (on(Glass {}, &[4, 4]).samples(2).multicanonical(&method.clone().most_sweeps(5)), "in sample 0"),
        (builder.multicanonical_with(&method, |_| ControlFlow::Break(())), "the callback ended the run"),
        (builder.wang_landau(&WangLandau::default().final_log_f(0.0)), "invalid final-log-f"),
        (builder.wang_landau(&WangLandau::default().runs(0)), "invalid runs"),
        (builder.wang_landau(&WangLandau::default().most_sweeps(1000)), "the increment is still"),
    ];
    for (result, text) in refusals {
        let error: Error = result.unwrap_err();
        assert!(error.to_string().contains(text), "`{error}` lacks `{text}`");
    }
}

/// With a bin for each level, packed moves are decided by thresholds.
fn outcomes(builder: &Builder, has_levels: bool) -> Vec<(u64, u64)> {
    let method = Multicanonical::new(5).walkers(70).windows(2);
    let multicanonical = builder.multicanonical(&if has_levels { method } else { method.bin_width(2.0) });
    let wang_landau = builder.wang_landau(&WangLandau::default().final_log_f(0.02).runs(3).bin_width(2.0));
    [multicanonical, wang_landau].map(|flat| flat.map(|flat| (flat.state_hash, flat.sweeps)).unwrap()).into()
}

#[test]
fn threads_and_instruction_sets_do_not_matter() {
    for (builder, has_levels) in discrete()[..3].iter().flat_map(|builder| [(builder, false), (builder, true)]) {
        let [plain, best] = [builder.clone().threads(1).simd(Simd::Portable), builder.clone().threads(2)];
        assert_eq!(outcomes(&plain, has_levels), outcomes(&best, has_levels));
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_gpu_takes_the_same_path() {
    for (builder, has_levels) in [
        (on(Ising::default(), &[3, 3]).boundary(Boundary::Open), true),
        (on(BlumeCapel {}, &[2, 2]), false),
        (on(Heisenberg {}, &[12]), false),
    ] {
        assert_eq!(outcomes(&builder.clone().backend(Backend::Cuda), has_levels), outcomes(&builder, has_levels));
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_give_what_the_library_does() {
    let command = |model: mcdsl::AnyModel, line: &str| {
        support::execute(model, &format!("{line} --size 4 --beta 0.2,0.5,1 --seed 1 --backend cpu"))
    };
    let builder = on(Ising::default(), &[4, 4]);
    for (line, flat) in [
        (
            "multicanonical --sweeps 500 --walkers 20 --windows 2",
            builder.multicanonical(&Multicanonical::new(500).walkers(20).windows(2)),
        ),
        (
            "wang-landau --final-log-f 1e-3 --runs 3 --walkers 2 --schedule halving",
            builder.wang_landau(&WangLandau::default().final_log_f(1e-3).runs(3).walkers(2).halving(true)),
        ),
    ] {
        let json = |model, options: &str| -> serde_json::Value {
            serde_json::from_str(&command(model, &format!("{line} {options}")).1).unwrap()
        };
        let (flat, one) = (flat.unwrap(), json(Ising::default().into(), "--json"));
        let length = |list: &serde_json::Value| list.as_array().unwrap().len();
        assert_eq!(one["state_hash"], format!("{:016x}", flat.state_hash));
        let log_z = one["points"][1]["observables"]["log_z"]["mean"].as_f64().unwrap();
        assert!((log_z - flat.points[1].get("log_z").unwrap().mean).abs() < 1e-12);
        assert_eq!([&one["density_of_states"], &one["points"][1]["energy_distribution"]].map(length), [15, 15]);

        let two = json(Glass {}.into(), "--samples 2 --json");
        assert_eq!([&two["density_of_states"], &two["densities_of_states"]].map(length), [0, 2]);
        assert!(two["points"][1]["energy_distribution"].is_null());

        let (code, out, _) = command(Ising::default().into(), line);
        let words = ["15 levels from -32 to 32", "seed      1,", "updates/ns", "log_z"];
        assert!(code == 0 && words.iter().all(|word| out.contains(word)), "{out}");
        for (options, wanted, words) in [("--energy-range 3", 2, "--energy-range"), ("--most-sweeps 5", 1, "converge")]
        {
            let (code, out, err) = command(Ising::default().into(), &format!("{line} {options}"));
            assert!(code == wanted && out.is_empty() && err.contains(words), "{err}");
        }
    }
}
