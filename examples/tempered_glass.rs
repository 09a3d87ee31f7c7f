//! Parallel tempering takes the ±J glass below its transition at T ≈ 1.1, where local updates alone get stuck.
//!
//! `cargo run --release --example tempered_glass`

use mcdsl::Simulation;

mcdsl::mc_model! {
    /// An Ising spin glass on the cubic lattice.
    pub struct Glass {
        spin: ising,
        lattice: cubic,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

fn main() -> mcdsl::Result<()> {
    let betas = (0..12).map(|rung| 0.5 + 0.06 * f64::from(rung));
    let glass = Simulation::builder(Glass::default()).size([6]).betas(betas).samples(128).replicas(2).seed(1);
    let mut simulation = glass.exchange_every(10).tune_ladder(2_000).measure_every(10).build()?;
    simulation.sweep(10_000)?;

    println!("    T      energy  overlap_binder");
    for point in simulation.measure_all(30_000)? {
        let binder = point.get("overlap_binder").expect("two replicas have an overlap");
        println!("{:.3}  {:10}  {binder:14}", point.beta.recip(), point.energy);
    }

    let tempering = simulation.tempering()?;
    if let (Some(time), Some(lowest)) = (tempering.round_trip_time, tempering.samples[0].lowest_energy) {
        println!("A round trip takes {time:.0} sweeps. The first sample's lowest energy is {lowest:.4} per site.");
    }
    tempering.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
