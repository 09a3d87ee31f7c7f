//! What the n-fold way gains over Metropolis as the temperature falls: `cargo run --release --example n_fold`

use std::time::Instant;

use mcdsl::{Backend, Simulation, Start, Update};

mcdsl::mc_model! {
    /// Spins of ±1 on the square lattice.
    pub struct Ising {
        spin: ising,
        lattice: square,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
    }
}

/// The nanoseconds that a sweep takes for each site, on one thread.
fn cost(update: Update, temperature: f64) -> mcdsl::Result<f64> {
    let builder = Simulation::builder(Ising::default()).size([256]).beta(1.0 / temperature).start(Start::Ordered);
    let mut simulation = builder.update(update).backend(Backend::Cpu).threads(1).seed(1).build()?;
    simulation.sweep(100)?;
    let (start, mut sweeps) = (Instant::now(), 0);
    while start.elapsed().as_secs_f64() < 0.2 {
        simulation.sweep(100)?;
        sweeps += 100;
    }
    Ok(start.elapsed().as_secs_f64() * 1e9 / f64::from(sweeps) / simulation.sites() as f64)
}

fn main() -> mcdsl::Result<()> {
    println!("{:>11} {:>14} {:>14} {:>10}", "temperature", "metropolis/ns", "n-fold/ns", "gain");
    for temperature in [2.0, 1.5, 1.2, 1.0, 0.8, 0.7, 0.6, 0.5] {
        let (metropolis, n_fold) = (cost(Update::Metropolis, temperature)?, cost(Update::NFold, temperature)?);
        println!("{temperature:11.1} {metropolis:14.4} {n_fold:14.4} {:10.3}", metropolis / n_fold);
    }
    Ok(())
}
