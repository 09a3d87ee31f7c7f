//! Random orders of sites and several hits: their equilibrium, their dynamics, and the agreement of the back ends.

mod support;

use mcdsl::Order::{Checkerboard, Random, TiledRandom};
use mcdsl::Update::{HeatBath, Metropolis, Overrelax, SwendsenWang};
use mcdsl::{AnyModel, Backend, Boundary, Builder, Emit, Observation, Simd, Simulation, Start, Sweep};
use support::agrees;

mcdsl::mc_model! {
    /// Packed in one plane, and a ferromagnet by default.
    struct Ising {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { K: 1.0, p: 0.0, h: 0.0 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -K * sum(nn, |i, j| J[i][j] * s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mcdsl::mc_model! {
    /// Packed in two planes of wide words, with two sites in a cell.
    struct Potts { spin: potts(3), lattice: honeycomb, multispin: 64, hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])) }
}

mcdsl::mc_model! {
    /// Unpacked, with a stencil that reaches two cells.
    struct Chain {
        spin: ising,
        lattice: chain,
        multispin: off,
        params: { K: 0.0 },
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]) - K * sum(nnn, |i, j| s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Rotors { spin: xy, lattice: chain, hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])) }
}

fn builder(model: impl Into<AnyModel>, size: &[usize], beta: f64) -> Builder {
    Simulation::builder(model).size(size.to_vec()).beta(beta).seed(1).backend(Backend::Cpu).threads(1)
}

fn routes(builder: Builder) -> [Builder; 3] {
    [builder.clone().order(Random), builder.clone().order(TiledRandom), builder.hits(3)]
}

fn measured(builder: &Builder, warmup: u64, sweeps: u64) -> Vec<mcdsl::Point> {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(warmup).unwrap();
    simulation.measure_all(sweeps).unwrap()
}

#[track_caller]
fn matches_enumeration(builder: &Builder, sweeps: u64) {
    for (found, exact) in measured(builder, 100, sweeps).iter().zip(builder.exact().unwrap().points) {
        for name in ["energy", "specific_heat", "magnetization"] {
            if found.beta > 0.0 || name != "specific_heat" {
                agrees(found.get(name).unwrap(), exact.get(name).unwrap().mean, 0.01);
            }
        }
    }
}

#[test]
fn small_systems_match_their_enumeration() {
    let glass = Ising { p: 0.3, h: 0.2, ..Ising::default() };
    for case in [
        builder(Ising::default(), &[4, 4], 0.4).update(Metropolis).replicas(128),
        builder(glass, &[5, 3], 0.6).boundaries([Boundary::Open, Boundary::Antiperiodic]).replicas(128),
        builder(Ising { p: 0.0, ..glass }, &[3, 3], 0.3).update(HeatBath).samples(2048).share_random(true),
        builder(glass, &[3, 4], 0.0).betas([0.0, 0.3, 0.6]).exchange_every(5).replicas(64),
        builder(Ising::default(), &[3, 3], 0.4).update([(SwendsenWang, 1), (Metropolis, 1)]).replicas(64),
        builder(Potts::default(), &[3, 2], 1.0).boundary(Boundary::Open).replicas(128),
        builder(Chain { K: -0.4 }, &[11], 0.8).update([(HeatBath, 1), (Metropolis, 2)]).replicas(64),
    ] {
        routes(case).iter().for_each(|builder| matches_enumeration(builder, 2000));
    }
}

#[test]
fn annealing_finds_the_free_energy() {
    for builder in routes(builder(Ising::default(), &[4, 4], 0.0).betas((0..=10).map(|step| 0.05 * f64::from(step)))) {
        let annealed = builder.anneal(mcdsl::Annealing::new(1024).sweeps(3)).unwrap();
        let exact = builder.exact().unwrap().points[10].get("log_z").unwrap().mean;
        agrees(annealed.points[10].get("log_z").unwrap(), exact, 0.003);
    }
}

/// With the tiled order and with hits, each of which must cut the tiles into blocks.
fn in_blocks(builder: Builder) -> [Builder; 2] {
    [builder.clone().order(TiledRandom), builder.hits(3)].map(|builder| {
        let explanation = builder.explain().unwrap();
        let tile = explanation.size.iter().zip(&explanation.tiles).map(|(length, tiles)| length / tiles);
        assert!(tile.zip(explanation.block.as_ref().unwrap()).any(|(tile, &block)| block < tile), "{explanation}");
        builder
    })
}

#[test]
fn large_lattices_in_blocks_match_exact_solutions() {
    // Onsager's values. The correlation length is under two cells.
    for builder in in_blocks(builder(Ising::default(), &[131, 67], 0.3).replicas(64)) {
        let point = &measured(&builder, 60, 400)[0];
        agrees(point.energy, -0.704_499, 4e-4);
        agrees(point.get("specific_heat").unwrap(), 0.286_290, 0.01);
    }
    // The bonds of an open chain are independent, and each has I₁(1) / I₀(1).
    let rotors = builder(Rotors::default(), &[4099], 1.0).boundary(Boundary::Open).replicas(4);
    for builder in in_blocks(rotors.update([(Metropolis, 1), (HeatBath, 1), (Overrelax, 1)])) {
        agrees(measured(&builder, 30, 200)[0].energy, -0.446_390 * 4098.0 / 4099.0, 1e-3);
    }
}

/// The mean of a value after each sweep, with its error. Copies share their sites, so that comes from many seeds.
fn relaxation<const TIMES: usize>(
    builder: &Builder,
    seeds: u32,
    value: fn(&Observation) -> f64,
) -> [(f64, f64); TIMES] {
    let run = |seed: u32| {
        let mut simulation = builder.clone().seed(seed.into()).build().unwrap();
        [(); TIMES].map(|()| {
            simulation.sweep(1).unwrap();
            simulation.observe().unwrap().iter().map(value).sum::<f64>() / simulation.copies() as f64
        })
    };
    let (runs, count) = ((0..seeds).map(run).collect::<Vec<_>>(), f64::from(seeds));
    std::array::from_fn(|time| {
        let mean = runs.iter().map(|run| run[time]).sum::<f64>() / count;
        (mean, (runs.iter().map(|run| (run[time] - mean).powi(2)).sum::<f64>() / count / (count - 1.0)).sqrt())
    })
}

#[track_caller]
fn relaxes(builder: Builder, seeds: u32, precision: f64, exact: impl Fn(i32) -> f64) {
    for (time, (mean, error)) in (1..).zip(relaxation::<3>(&builder.start(Start::Ordered), seeds, |seen| seen.order[0]))
    {
        assert!((mean - exact(time)).abs() < 4.0 * error && error < precision, "{mean} ± {error} at {time}");
    }
}

#[test]
fn the_chain_relaxes_as_glauber_found() {
    // Each attempt takes the share (1 - tanh 2β) / N off the magnetization.
    let exact = |sites: i32| move |time: i32| (1.0 - (1.0 - 0.6_f64.tanh()) / f64::from(sites)).powi(sites * time);
    let chain = |sites: usize| builder(Chain::default(), &[sites], 0.3).update(HeatBath);
    relaxes(chain(5).order(Random).replicas(1024), 120, 0.003, exact(5));
    relaxes(chain(8191).order(TiledRandom), 60, 0.003, exact(8191));
}

#[test]
fn the_default_update_skips_no_moves_at_random_sites() {
    // A free spin turns to a strong field when it is first picked, and stays there.
    let free = builder(Ising { K: 0.0, h: -1.0, p: 0.0 }, &[3, 5], 50.0).order(Random).replicas(2048);
    relaxes(free, 100, 0.01, |time| 2.0 * (14.0_f64 / 15.0).powi(15 * time) - 1.0);
}

#[test]
fn at_infinite_temperature_the_default_update_keeps_no_parity() {
    for order in [Random, TiledRandom] {
        let free = builder(Ising::default(), &[2, 2], 0.0).order(order).start(Start::Ordered).replicas(64);
        matches_enumeration(&free, 2000);
        matches_enumeration(
            &builder(Chain::default(), &[6], 0.0).order(order).start(Start::Ordered).replicas(64),
            2000,
        );
        assert!(free.update(Metropolis).build().unwrap().notes().iter().any(|note| note.contains("flips every spin")));
    }
}

#[test]
fn the_tiled_order_follows_the_random_one_after_a_quench() {
    let quench = builder(Ising::default(), &[128, 128], 0.8).update(Metropolis).replicas(32);
    let energies = |order| relaxation::<6>(&quench.clone().order(order), 16, |seen| seen.energy);
    let [exact, tiled, fixed] = [Random, TiledRandom, Checkerboard].map(energies);
    for ((exact, tiled), fixed) in exact.into_iter().zip(tiled).zip(fixed) {
        let error = exact.1.hypot(tiled.1);
        assert!((tiled.0 - exact.0).abs() < 4.0 * error && error < 0.004, "{tiled:?} is not {exact:?}");
        assert!((fixed.0 - exact.0).abs() > 20.0 * error, "{fixed:?} is too like {exact:?}");
    }
}

fn hash(builder: Builder, sweeps: u64) -> u64 {
    let mut simulation = builder.build().unwrap();
    simulation.sweep(sweeps).unwrap();
    simulation.state_hash().unwrap()
}

#[test]
fn hits_on_a_single_block_are_plain_passes() {
    let small = builder(Ising::default(), &[20, 13], 0.4);
    assert_eq!(hash(small.clone().hits(3), 2), hash(small.clone(), 6));
    let mut simulation = small.hits(3).update([(Metropolis, 2), (HeatBath, 1)]).build().unwrap();
    simulation.sweep(5).unwrap();
    assert_eq!((simulation.sweeps(), simulation.updates()), (5, 5 * 3 * 3 * 260));
}

#[test]
fn threads_and_instruction_sets_do_not_change_the_spins() {
    for case in [
        builder(Ising { p: 0.2, ..Ising::default() }, &[203, 131], 0.5).replicas(256),
        builder(Ising::default(), &[9, 8], 0.5).replicas(1500),
        builder(Potts::default(), &[70, 131], 1.0).boundary(Boundary::Open).replicas(128),
        builder(Chain { K: 0.3 }, &[30_011], 0.7).replicas(3),
    ] {
        for builder in routes(case) {
            let wanted = hash(builder.clone(), 2);
            assert_eq!(hash(builder.clone().threads(3), 2), wanted);
            assert_eq!(hash(builder.simd(Simd::Portable), 2), wanted);
        }
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_gpu_gives_the_spins_of_the_cpu() {
    let glass = Ising { p: 0.3, ..Ising::default() };
    let mixed: Sweep = [(SwendsenWang, 1), (HeatBath, 1)].into();
    let both: Sweep = [(HeatBath, 1), (Metropolis, 1)].into();
    for builder in [
        builder(glass, &[5, 4], 0.5).order(Random).boundary(Boundary::Open).replicas(600).update(both),
        builder(glass, &[4, 4], 0.5).order(Random).samples(512).share_random(true),
        builder(Potts::default(), &[65, 5], 1.0).order(TiledRandom).replicas(256),
        builder(Chain { K: 0.3 }, &[1027], 0.7).order(TiledRandom).replicas(8),
        builder(Chain { K: 0.3 }, &[521], 0.7).order(TiledRandom).replicas(16).update(mixed.clone()),
        builder(Chain { K: 0.3 }, &[521], 0.7).hits(2).replicas(16).update(mixed),
        builder(glass, &[67, 17], 0.5).hits(2).replicas(256),
        builder(Potts::default(), &[23, 12], 1.0).hits(2).replicas(256),
        builder(Chain { K: 0.3 }, &[1031], 0.7).hits(2).replicas(8),
    ] {
        assert_eq!(hash(builder.clone().backend(Backend::Cuda), 2), hash(builder, 2));
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_kernels_compile_without_a_warning_or_a_spill() {
    let (ising, rotors) = (builder(Ising::default(), &[4096], 0.4), builder(Rotors::default(), &[1 << 16], 1.0));
    for builder in [ising.clone().hits(4), ising.order(TiledRandom), rotors.clone().hits(4), rotors.order(Random)] {
        let log = builder.kernel(Emit::Cubin, Some("sm_90")).unwrap().log;
        let mut spills = log.lines().filter(|line| line.contains("spill")).peekable();
        assert!(spills.peek().is_some() && spills.all(|line| line.contains(" 0 bytes spill stores")), "{log}");
        assert!(!log.contains("warning"), "{log}");
    }
}

#[test]
fn what_makes_no_sense_is_refused() {
    let ising = || builder(Ising::default(), &[8], 0.4);
    let walkers = |builder: Builder| builder.multicanonical(&mcdsl::Multicanonical::new(10)).err();
    for (error, words) in [
        (ising().hits(0).build().err(), "from 1 to"),
        (ising().hits(u32::MAX).build().err(), "from 1 to"),
        (ising().hits(2).order(TiledRandom).build().err(), "the order is `tiled-random`"),
        (ising().order(Random).update(mcdsl::Update::Wolff).build().err(), "`wolff` has none"),
        (ising().hits(2).update(SwendsenWang).build().err(), "`swendsen-wang` has none"),
        (walkers(ising().order(Random)), "pick their own sites"),
        (walkers(ising().hits(2)), "pick their own sites"),
    ] {
        let error = error.expect(words);
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_notes_follow_the_order() {
    let notes = |builder: Builder| builder.update(Metropolis).build().unwrap().notes().join("\n");
    let tiny = builder(Ising::default(), &[4], 0.4);
    assert!(notes(tiny.clone().hits(2)).contains("fixed order"));
    assert!(notes(tiny.clone().order(Random)).contains("`tiled-random` is faster"));
    assert_eq!(notes(tiny.order(Random).replicas(512)), "");
}

#[cfg(feature = "cli")]
#[test]
fn the_command_line_reports_the_order_and_the_hits() {
    let output = |line: &str| {
        let (code, out, err) = support::execute(Ising::default(), line);
        assert_eq!(code, 0, "{err}");
        out
    };
    let run = "run --size 8 --beta 0.3 --warmup 0 --sweeps 10 --backend cpu";
    let json: serde_json::Value = serde_json::from_str(&output(&format!("{run} --hits 4 --json"))).unwrap();
    assert_eq!((&json["settings"]["hits"], &json["updates"]), (&4.into(), &2560.into()));
    assert_eq!(json["settings"]["order"], "checkerboard");
    assert!(output(&format!("{run} --order random")).contains("auto in random order"));
    assert!(
        output("explain --size 1024 --order tiled-random").contains("tiled-random, in blocks of up to 16x16 cells")
    );
}
