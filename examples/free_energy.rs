//! The free energy of the Ising model by population annealing: `cargo run --release --example free_energy`

use mcdsl::{Annealing, Simulation};

mcdsl::mc_model! {
    /// Spins of ±1 on the square lattice.
    pub struct Ising {
        spin: ising,
        lattice: square,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
    }
}

fn main() -> mcdsl::Result<()> {
    let builder = Simulation::builder(Ising::default()).size([16]).betas([0.0, 0.6]).seed(1);
    let annealed = builder.anneal(Annealing::new(20_000).sweeps(20).overlap(0.8))?;
    println!("{:>6} {:>14} {:>14} {:>9}", "beta", "-beta F / N", "S / N", "families");
    for (point, population) in annealed.points.iter().zip(&annealed.populations) {
        if let (Some(log_z), Some(entropy)) = (point.get("log_z"), point.get("entropy")) {
            println!("{:6.4} {log_z:14} {entropy:14} {:9}", point.beta, population.families);
        }
    }
    println!("Kaufman's exact solution has -beta F / N = 1.21284 at beta = 0.6.");
    Ok(())
}
