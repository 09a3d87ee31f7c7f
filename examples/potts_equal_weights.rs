//! At the transition of the ten-state Potts model each ordered phase weighs as much as the disordered one. The β at which
//! the two peaks of the energy have weights of 10 to 1 tends to ln(1 + √10) exponentially in the size.
//!
//! `cargo run --release --example potts_equal_weights -- [PICTURE.svg]`

use std::error::Error;
use std::ops::Range;

use mcdsl::{Estimate, Simulation, Update};
use plotters::prelude::*;

mcdsl::mc_model! {
    struct Potts10 {
        spin: potts(10),
        lattice: square,
        hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])),
    }
}

const STATES: f64 = 10.0;
/// The energies per site of the two phases of the infinite lattice.
const PHASES: Range<f64> = -1.664..-0.968;
/// Independent runs, whose scatter gives the errors.
const RUNS: u64 = 8;
const SWEEPS: u64 = 250_000;

/// The energy per site and its probability density.
type Curve = Vec<(f64, f64)>;

/// How far β must move for the ordered peak to weigh `STATES` times the other. They part at the rarest energy between
/// them. This is Newton's method, with a slope that is a little too steep.
fn shift_to_equal_weights(shares: &[(f64, f64)], sites: f64) -> f64 {
    let valley = shares.iter().filter(|(energy, _)| PHASES.contains(&(energy / sites)));
    let cut = valley.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the runs pass between the phases").0;
    (0..40).fold(0.0, |shift: f64, _| {
        let weight = |is_ordered: bool| -> f64 {
            let peak = shares.iter().filter(|(energy, _)| (*energy < cut) == is_ordered);
            peak.map(|(energy, share)| share * (-shift * energy).exp()).sum()
        };
        shift + (STATES * weight(false) / weight(true)).ln() / sites
    })
}

fn study(side: usize, guess: f64) -> mcdsl::Result<(Estimate, Curve)> {
    let (sites, mut betas, mut curve) = ((side * side) as f64, Vec::new(), Curve::new());
    let builder = Simulation::builder(Potts10 {}).size([side]).beta(guess).update(Update::SwendsenWang);
    for seed in 0..RUNS {
        let mut simulation = builder.clone().replicas(16).measure_every(10).histograms(true).seed(seed).build()?;
        simulation.sweep(SWEEPS / 5)?;
        simulation.measure(SWEEPS)?.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        let shares = simulation.energy_histograms().remove(0);
        betas.push(guess + shift_to_equal_weights(&shares, sites));
        let density = |pair: &[(f64, f64)]| (pair[0].0 / sites, pair[0].1 * sites / (pair[1].0 - pair[0].0));
        curve = shares.windows(2).map(density).collect();
    }
    let mean = betas.iter().sum::<f64>() / RUNS as f64;
    let variance = betas.iter().map(|beta| (beta - mean).powi(2)).sum::<f64>() / (RUNS * (RUNS - 1)) as f64;
    Ok((Estimate { mean, error: Some(variance.sqrt()), tau: None }, curve))
}

fn draw(path: &str, curves: Vec<(usize, Curve)>) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::new(path, (800, 500)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption("Ten-state Potts model at β = ln(1 + √10)", ("sans-serif", 20))
        .margin(12)
        .x_label_area_size(45)
        .y_label_area_size(60)
        .build_cartesian_2d(-2.0..-0.7, 0.0..5.0)?;
    chart.configure_mesh().max_light_lines(0).x_desc("energy per site").y_desc("probability density").draw()?;
    for ((side, curve), colour) in curves.into_iter().zip([BLUE, RED, BLACK]) {
        let line = chart.draw_series(LineSeries::new(curve, colour))?;
        line.label(format!("L = {side}")).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour));
    }
    chart.configure_series_labels().position(SeriesLabelPosition::UpperRight).draw()?;
    Ok(area.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (exact, mut curves) = ((1.0 + STATES.sqrt()).ln(), Vec::new());
    for side in [12, 16, 24] {
        let (beta, curve) = study(side, exact)?;
        println!("L = {side:2}: {beta}");
        curves.push((side, curve));
    }
    println!("exact:  {exact:.6}");
    std::env::args().nth(1).map_or(Ok(()), |path| draw(&path, curves))
}
