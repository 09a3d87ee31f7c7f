//! After a quench below the critical temperature, the domains of the Ising model grow as t^(1/2).
//!
//! `cargo run --release --example coarsening`

use mcdsl::{Builder, Order, Simulation, Start, Update};

mcdsl::mc_model! {
    /// The ferromagnet on the square lattice.
    pub struct Ising {
        spin: ising,
        lattice: square,
        hamiltonian: -sum(nn, |i, j| s[i] * s[j]),
    }
}

const TIMES: [u64; 9] = [1, 2, 4, 8, 16, 32, 64, 128, 256];
/// The exponent rises towards 1/2 as the domains become much larger than a cell.
const FIRST_FITTED: usize = 5;

fn main() -> mcdsl::Result<()> {
    let ising = Simulation::builder(Ising::default()).beta(2.0).update(Update::HeatBath).seed(1);
    let mut ordered = ising.clone().size([256]).start(Start::Ordered).build()?;
    ordered.sweep(100)?;
    let equilibrium = ordered.measure(1000)?.energy.mean;

    // The exact order needs many copies to be fast, and the tiled one a large lattice.
    let random = lengths(ising.clone().order(Order::Random).size([192]).replicas(512), equilibrium)?;
    let tiled = lengths(ising.order(Order::TiledRandom).size([4096]), equilibrium)?;

    println!("    time  random  tiled-random");
    for ((time, random), tiled) in TIMES.iter().zip(&random).zip(&tiled) {
        println!("{time:8}  {random:6.2}  {tiled:12.2}");
    }
    println!("exponent  {:6.3}  {:12.3}", exponent(&random), exponent(&tiled));
    Ok(())
}

/// The domain length at each time. Walls that are a length l apart along both axes cost about 4 / l per site.
fn lengths(builder: Builder, equilibrium: f64) -> mcdsl::Result<Vec<f64>> {
    let mut simulation = builder.build()?;
    let length = |time: u64| {
        simulation.sweep(time - simulation.sweeps())?;
        let copies = simulation.observe()?;
        let energy = copies.iter().map(|copy| copy.energy).sum::<f64>() / copies.len() as f64;
        Ok(4.0 / (energy - equilibrium))
    };
    TIMES.into_iter().map(length).collect()
}

/// The slope of ln l against ln t, by least squares.
fn exponent(lengths: &[f64]) -> f64 {
    let times: Vec<f64> = TIMES[FIRST_FITTED..].iter().map(|&time| (time as f64).ln()).collect();
    let middle = times.iter().sum::<f64>() / times.len() as f64;
    let covariance: f64 = times.iter().zip(&lengths[FIRST_FITTED..]).map(|(t, l)| (t - middle) * l.ln()).sum();
    covariance / times.iter().map(|t| (t - middle).powi(2)).sum::<f64>()
}
