//! Kaufman's solution of the Ising model on a periodic square lattice, in the form of Ferdinand and Fisher.

use std::f64::consts::PI;

/// The energy and the specific heat per site, from differences of ln Z at five values of β.
pub fn energy_and_specific_heat(side: usize, beta: f64) -> [f64; 2] {
    // Near the transition, ln Z changes on the scale of 1 / side.
    let step = 0.005 / side as f64;
    let [a, b, c, d, e] = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| log_z_per_site(side, beta + k * step));
    let first = (8.0 * (d - b) - (e - a)) / (12.0 * step);
    let second = (16.0 * (b + d - 2.0 * c) - (a + e - 2.0 * c)) / (12.0 * step * step);
    [-first, beta * beta * second]
}

fn log_z_per_site(side: usize, beta: f64) -> f64 {
    let (length, sinh) = (side as f64, (2.0 * beta).sinh());
    let gamma = |mode: usize| match mode {
        // This one is negative above the critical temperature.
        0 => 2.0 * beta + beta.tanh().ln(),
        _ => (sinh + sinh.recip() - (PI * mode as f64 / length).cos()).acosh(),
    };
    // For the even and the odd modes: ln Π 2 cosh x, and what adding Π 2 sinh x multiplies that product by.
    let [(even, even_factor), (odd, odd_factor)] = [0, 1].map(|parity| {
        let halves = || (0..side).map(|r| length * gamma(2 * r + parity) / 2.0);
        let log: f64 = halves().map(|x| x.abs() + (-2.0 * x.abs()).exp().ln_1p()).sum();
        (log, 1.0 + halves().map(f64::tanh).product::<f64>())
    });
    let modes = odd + ((odd_factor + even_factor * (even - odd).exp()) / 2.0).ln();
    (2.0 * sinh).ln() / 2.0 + modes / (length * length)
}
