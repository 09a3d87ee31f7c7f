//! The ten-state Potts model has a first-order transition, at which the energy has two peaks. The valley between them
//! gives the interface tension, which tends to 2σ = 0.0947 on large lattices (Borgs and Janke, 1992).
//!
//! `cargo run --release --example potts_double_peak`

use mcdsl::{Estimate, Multicanonical, Simulation};

mcdsl::mc_model! {
    struct Potts10 {
        spin: potts(10),
        lattice: square,
        hamiltonian: -sum(nn, |i, j| delta(s[i], s[j])),
    }
}

const SIDE: usize = 12;

fn main() -> mcdsl::Result<()> {
    let (sites, transition) = ((SIDE * SIDE) as f64, (1.0 + 10_f64.sqrt()).ln());
    let method = Multicanonical::new(50_000).energy_range(-1.85 * sites..=-0.6 * sites);
    let flat = Simulation::builder(Potts10 {}).size([SIDE]).beta(transition).seed(1).multicanonical(&method)?;

    // The highest points on the ordered and on the disordered side, and the β at which they are equally high.
    let peaks = |chances: &[(f64, Estimate)]| {
        let side = |is_ordered: bool| (0..chances.len()).filter(move |&k| (chances[k].0 < -1.3 * sites) == is_ordered);
        [true, false].map(|is_ordered| {
            side(is_ordered).max_by(|&a, &b| chances[a].1.mean.total_cmp(&chances[b].1.mean)).unwrap_or(0)
        })
    };
    let (mut beta, mut chances) = (transition - 0.02, Vec::new());
    for _ in 0..5 {
        chances = flat.spectrum.distribution(beta)?;
        let [(low, ordered), (high, disordered)] = peaks(&chances).map(|peak| chances[peak]);
        beta += (disordered.mean / ordered.mean).ln() / (high - low);
    }

    let [ordered, disordered] = peaks(&chances);
    let (top, valley) = (
        chances[ordered].1.mean,
        chances[ordered..disordered].iter().map(|(_, chance)| chance.mean).fold(1.0, f64::min),
    );
    for (energy, chance) in chances.iter().step_by(4) {
        println!("{:7.3} {chance:>12} {}", energy / sites, "#".repeat((50.0 * chance.mean / top) as usize));
    }
    println!("equal peaks at β = {beta:.4}; the infinite lattice has {transition:.4}");
    println!("2σ = {:.3} at L = {SIDE}", (top / valley).ln() / SIDE as f64);
    Ok(())
}
