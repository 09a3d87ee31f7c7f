//! At the transition of the ten-state Potts model each ordered phase weighs as much as the disordered one. The β at which
//! the two peaks of the energy have weights of 10 to 1 tends to ln(1 + √10) exponentially in the size.
//!
//! `cargo run --release --example potts_equal_weights -- [PICTURE.svg]`

use std::error::Error;

use mcdsl::{Estimate, Multicanonical, Simulation, Spectrum};
use plotters::prelude::*;

mcdsl::mc_model! {
    struct Potts10 {
        spin: potts(10),
        lattice: square,
        hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])),
    }
}

const STATES: f64 = 10.0;
/// The energy per site halfway between the two phases of the infinite lattice.
const MIDDLE: f64 = -1.316;
/// Independent runs, whose scatter gives the errors.
const RUNS: u64 = 8;

/// The energy per site and its probability density.
type Curve = Vec<(f64, f64)>;

fn equal_weights(spectrum: &Spectrum, sites: f64, mut beta: f64) -> mcdsl::Result<f64> {
    for _ in 0..20 {
        let chances = spectrum.distribution(beta)?;
        let ordered: f64 = chances.iter().filter(|level| level.0 < MIDDLE * sites).map(|level| level.1.mean).sum();
        beta += (STATES * (1.0 - ordered) / ordered).ln() / sites;
    }
    Ok(beta)
}

fn study(side: usize, guess: f64) -> mcdsl::Result<(Estimate, Curve)> {
    let (sites, mut betas, mut curve) = ((side * side) as f64, Vec::new(), Curve::new());
    let method = Multicanonical::new(200 * (side * side) as u64).walkers(128).energy_range(-2.0 * sites..=-0.6 * sites);
    for seed in 0..RUNS {
        let builder = Simulation::builder(Potts10 {}).size([side]).beta(guess).measure_every(10).seed(seed);
        let spectrum = builder.multicanonical(&method)?.spectrum;
        betas.push(equal_weights(&spectrum, sites, guess)?);
        curve = spectrum.distribution(guess)?.iter().map(|level| (level.0 / sites, level.1.mean * sites)).collect();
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
    for side in [8, 12, 16] {
        let (beta, curve) = study(side, exact)?;
        println!("L = {side:2}: {beta}");
        curves.push((side, curve));
    }
    println!("exact:  {exact:.6}");
    std::env::args().nth(1).map_or(Ok(()), |path| draw(&path, curves))
}
