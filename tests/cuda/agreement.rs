//! The GPU gives the CPU's spins and measurements, in whatever order its blocks and warps run.

use mcdsl::{Backend, Boundary, Builder, Emit, Generator, Simulation, Start, Sweep};

use crate::compilation::sweeps;
use crate::examples::{self, EdwardsAnderson, Potts, RandomField};
use crate::support::{events, ising, with};

const ORDERS: [&str; 2] = ["reverse", "random:1"];

mcdsl::mc_model! {
    struct Wide {
        spin: values(-1, 0, 1),
        lattice: square,
        multispin: 64,
        disorder: { J: bimodal(nn, 0.3) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Precise {
        spin: heisenberg,
        lattice: honeycomb,
        precision: f64,
        disorder: { J: gaussian(nn, 0.5, 1) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * dot(s[i], s[j])),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Resident,
    Spread,
}
use Shape::{Resident, Spread};

#[track_caller]
fn assert_agrees(builder: Builder, shape: Shape) {
    let source = String::from_utf8(builder.kernel(Emit::Cuda, None).unwrap().code).unwrap();
    assert_eq!(if source.contains("UPDATE(update_0") { Spread } else { Resident }, shape, "{builder:?}");
    let [cpu, gpu] = [Backend::Cpu, Backend::Cuda].map(|backend| {
        let mut simulation = builder.clone().seed(7).threads(1).backend(backend).build().unwrap();
        let (points, betas) = (simulation.measure_all(2).unwrap(), simulation.betas().to_vec());
        // Tuning comes last, because it lets the rounding of a sum into the moves.
        simulation.set_betas(&betas).unwrap();
        simulation.sweep(1).unwrap();
        (points, simulation.state_hash().unwrap(), simulation.step_widths().to_vec())
    });
    assert_eq!(cpu.1, gpu.1, "{builder:?}");
    // Reals are added in another order.
    assert!(cpu.2.iter().zip(&gpu.2).all(|(cpu, gpu)| (cpu - gpu).abs() < 1e-6), "{:?}, {:?}", cpu.2, gpu.2);
    for ((name, cpu), (_, gpu)) in cpu.0.iter().zip(&gpu.0).flat_map(|(cpu, gpu)| cpu.iter().zip(gpu.iter())) {
        let is_close = (cpu.mean - gpu.mean).abs() <= 1e-9 * (1.0 + cpu.mean.abs());
        assert!(is_close || (cpu.mean.is_nan() && gpu.mean.is_nan()), "{name}: {cpu:?}, {gpu:?}, {builder:?}");
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn every_example_agrees() {
    for (index, order) in ORDERS.into_iter().enumerate() {
        with(&[("VIRTUAL_GPU_ORDER", order)], || {
            for example in examples::all() {
                for (side, shape) in [(example.small, Resident), (example.medium, Spread)] {
                    let builder = Simulation::builder(example.model.clone()).size([side]).beta(example.beta);
                    assert_agrees(builder.update(sweeps(&example)[index].clone()), shape);
                }
            }
        });
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn batches_boundaries_and_wide_words_agree() {
    let glass = Simulation::builder(EdwardsAnderson::default()).betas([0.3, 0.9]).replicas(2);
    let wide = Simulation::builder(Wide::default()).betas([0.2, 0.7, 1.5]).replicas(2);
    let precise = Simulation::builder(Precise::default()).betas([0.5, 2.0]).replicas(2);
    let precise = precise.update("metropolis,heatbath,overrelax:2".parse::<Sweep>().unwrap());
    let edges = [Boundary::Open, Boundary::Antiperiodic];
    let runs = [
        (ising(37).betas([0.1, 0.44, 0.9]).replicas(3).boundaries(edges).generator(Generator::Philox10), Resident),
        (ising(37).replicas(3).generator(Generator::Threefry), Resident),
        (ising(480), Resident),
        (ising(1031).boundaries(edges), Spread),
        (glass.clone().size([5]).samples(5), Resident),
        (glass.clone().size([4]).samples(64).share_random(true), Resident),
        (glass.clone().size([52]).samples(3), Spread),
        (glass.size([18]).samples(64).share_random(true), Spread),
        (wide.clone().size([9]).samples(3), Resident),
        (wide.clone().size([6]).samples(64).share_random(true), Resident),
        (wide.clone().size([364]), Spread),
        (wide.size([66]).samples(32).share_random(true), Spread),
        (precise.clone().size([5]).samples(3).boundaries(edges), Resident),
        (precise.size([48]).generator(Generator::Threefry), Spread),
    ];
    for order in ORDERS {
        with(&[("VIRTUAL_GPU_ORDER", order)], || {
            runs.iter().for_each(|(run, shape)| assert_agrees(run.clone(), *shape))
        });
    }
}

/// The largest resident lattices give each team as many tasks as it can take, and a large spread one gives it several.
#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn long_chunks_agree() {
    with(&[("VIRTUAL_GPU_ORDER", "reverse")], || {
        assert_agrees(ising(4200), Spread);
        assert_agrees(Simulation::builder(Potts::default()).size([512]).beta(1.0), Resident);
        assert_agrees(Simulation::builder(Wide::default()).size([512]).beta(1.0), Resident);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn there_may_be_more_groups_than_a_grid_has_rows() {
    let file = tempfile::NamedTempFile::new().unwrap();
    with(&[("VIRTUAL_GPU_STATS", file.path().to_str().unwrap())], || {
        let builder = Simulation::builder(RandomField::default()).size([2]).beta(0.2).replicas(16 * 65_540).seed(1);
        let [mut cpu, mut gpu] = [Backend::Cpu, Backend::Cuda].map(|end| builder.clone().backend(end).build().unwrap());
        let launches = events(|| gpu.sweep(1).unwrap());
        assert!(launches.iter().any(|event| event["grid"][0] == 65_540), "{launches:?}");
        cpu.sweep(1).unwrap();
        assert_eq!(cpu.state_hash(), gpu.state_hash());
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_lattice_of_more_than_four_billion_sites_is_counted_in_full() {
    let mut simulation = ising(65_600).start(Start::Ordered).build().unwrap();
    assert!(simulation.sites() > 1 << 32);
    let observation = simulation.observe().unwrap().remove(0);
    assert_eq!((observation.energy, observation.magnetization()), (-2.0, 1.0));
}
