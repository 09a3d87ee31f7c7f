//! The Ising test of random number generators: `cargo run --release --example generators -- SIZE SWEEPS [SEED [NAME]]`
//!
//! Each generator drives the reference sampler, and its results are compared with the exact ones for that size.
//! With a name, only the generators whose names begin so are run.

mod kaufman;
mod sources;

use std::error::Error;
use std::process::ExitCode;

use mcdsl::{Estimate, Simulation};

mcdsl::mc_model! {
    /// Spins of ±1 on the square lattice.
    pub struct Ising {
        spin: ising,
        lattice: square,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
    }
}

const BETA: f64 = 0.4;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let numbers: Result<Vec<u64>, _> = arguments.iter().take(3).map(|text| text.parse()).collect();
    let prefix = arguments.get(3..).unwrap_or_default().join(" ");
    let outcome = match numbers.as_deref() {
        Ok(&[side @ 3..=u64::MAX, sweeps]) => compare(side as usize, sweeps, 1, ""),
        Ok(&[side @ 3..=u64::MAX, sweeps, seed]) => compare(side as usize, sweeps, seed, &prefix),
        _ => Err("give a size of at least 3, the sweeps and perhaps a seed and a name, as in `16 100000`".into()),
    };
    outcome.map_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn compare(side: usize, sweeps: u64, seed: u64, prefix: &str) -> Result<(), Box<dyn Error>> {
    let run = Simulation::builder(Ising::default()).size([side]).beta(BETA);
    let (ordered, [energy, heat]) = (run.reference(0)?, kaufman::energy_and_specific_heat(side, BETA));
    let mut sources = sources::all(&run, seed)?;
    sources.retain(|(name, _)| name.starts_with(prefix));
    if sources.is_empty() {
        return Err(format!("no generator's name begins with `{prefix}`").into());
    }
    println!("{:20} {:>12} {:>9} {:>14} {:>9}", "generator", "energy", "deviation", "specific_heat", "deviation");
    println!("{:20} {energy:12.6} {:9} {heat:14.6}", "exact", "");
    for (name, mut source) in sources {
        let mut sampler = ordered.clone();
        sampler.sweep(&mut source, (sweeps / 10).max(1000));
        let point = sampler.measure(&mut source, sweeps)?;
        let (first, second) = (deviation(point.energy, energy), deviation(point.specific_heat, heat));
        println!("{name:20} {:12} {first:>9} {:14} {second:>9}", point.energy, point.specific_heat);
        point.warnings.iter().for_each(|warning| eprintln!("warning: with {name}, {warning}"));
    }
    Ok(())
}

/// In standard errors.
fn deviation(found: Estimate, exact: f64) -> String {
    found.error.map_or("?".to_owned(), |error| format!("{:+.1}", (found.mean - exact) / error))
}
