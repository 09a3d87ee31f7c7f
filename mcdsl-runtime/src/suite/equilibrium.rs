//! Every valid update of every model samples the Boltzmann distribution.

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::{deviations, models};
use crate::{Backend, Boundary, Simulation, Sweep};

pub fn averages_agree_with_exact_and_reference_values(backend: Backend) {
    let (mut all, mut counts, on_cpu) = (Vec::new(), [0; 3], backend == Backend::Cpu);
    // Other tests show that a GPU follows the CPU bit for bit, so its slow stand-in gets a few of the models.
    for model in models::all().into_iter().step_by(if on_cpu { 1 } else { 4 }) {
        let size: &[usize] = match model.name() {
            "Plaquettes" => &[4, 4],
            "Triples" => &[11],
            "Kagome" | "PottsGlass" => &[2, 2],
            _ => [&[5][..], &[3, 3], &[2, 2, 3]][model.dimensions() - 1],
        };
        let boundary = if model.name().contains("Glass") || model.name() == "ManyStates" {
            Boundary::Open
        } else {
            Boundary::Antiperiodic
        };
        let builder = Simulation::builder(model).size(size.iter().copied()).boundary(boundary).beta(0.6).seed(6);
        let wanted = builder.exact().map(|mut exact| exact.points.remove(0)).unwrap_or_else(|_| {
            let (mut reference, mut rng) = (builder.reference(0).unwrap(), StdRng::seed_from_u64(6));
            reference.sweep(&mut rng, 100);
            reference.measure(&mut rng, if on_cpu { 10_000 } else { 2000 }).unwrap()
        });
        let sweeps = ["auto", "heatbath", "metropolis,overrelax:2"].map(|text| text.parse::<Sweep>().unwrap());
        let runs = sweeps.into_iter().map(|sweep| builder.clone().update(sweep).backend(backend).replicas(16));
        for (run, count) in runs.zip(&mut counts).filter(|(run, _)| run.explain().is_ok()) {
            *count += 1;
            let mut simulation = run.build().unwrap();
            simulation.sweep(if on_cpu { 200 } else { 30 }).unwrap();
            let found = simulation.measure(if on_cpu { 10_000 } else { 60 }).unwrap();
            all.extend(deviations(&found, &wanted, &run));
        }
    }
    assert!(counts[1] > 2 && (counts[2] > 1 || !on_cpu), "the updates had {counts:?} models");
    let spread = (all.iter().map(|z| z * z).sum::<f64>() / all.len() as f64).sqrt();
    assert!(
        (spread - 1.0).abs() < 3.5 / (all.len() as f64).sqrt(),
        "the values lie {spread} error bars from the right ones"
    );
}
