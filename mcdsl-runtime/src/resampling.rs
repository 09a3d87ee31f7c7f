//! Systematic resampling of populations, with whole numbers as weights so that every back end picks the same parents.
//!
//! This is how the CPU does it. `cuda/device_code/resample.cuh` does the same operations, none of them fused.

use std::f64::consts::{LN_2, LOG2_E};

use crate::engine::Engine;
use crate::error::Result;
use crate::layout::{Layout, Mode};

/// Terms of the series of the exponential, which leave an error below 10⁻¹⁴.
pub(crate) const TERMS: u32 = 14;

/// One step in β of all populations. Each is a stretch of the copies, and all have the same size.
pub(crate) struct Resampling<'a> {
    pub step: f64,
    pub size: usize,
    /// For each population, its lowest energy and a uniform number.
    pub populations: Vec<[f64; 2]>,
    /// The replicas of each population in the order of its family tree, counted within it.
    pub order: &'a [u32],
    /// The energy per site of each copy, times the sites. A GPU finds these from its spins.
    pub energies: &'a [f64],
    /// The model's.
    pub coefficients: Vec<f64>,
}

impl Resampling<'_> {
    /// log₂ of the weight of the lowest energy. The weights of a population add up to 2⁶² at most.
    pub fn digits(&self) -> f64 {
        f64::from(62 - self.size.next_power_of_two().ilog2())
    }

    /// Finds the parents on the host, and has the engine copy their spins.
    pub fn through_transfers(&self, layout: &Layout, engine: &mut dyn Engine) -> Result<Vec<u32>> {
        let (parents, size) = (self.parents(), self.size);
        let pairs = parents.iter().enumerate().map(|(copy, &parent)| (copy - copy % size + parent as usize, copy));
        engine.transfer(&layout.transfers(pairs.filter(|(from, to)| from != to)), Mode::Copy)?;
        Ok(parents)
    }

    /// For each copy, the replica of its population whose spins it is to have.
    ///
    /// Survivors stay where they are. Their further children take the places of the dead, both in rising order.
    pub fn parents(&self) -> Vec<u32> {
        let (size, digits, mut parents) = (self.size, self.digits(), Vec::with_capacity(self.order.len()));
        let (mut weights, mut children) = (Vec::new(), vec![0; size]);
        let parts = self.order.chunks(size).zip(self.energies.chunks(size));
        for (&[lowest, uniform], (order, energies)) in self.populations.iter().zip(parts) {
            weights.clear();
            weights.extend(energies.iter().map(|energy| power_of_two(digits - self.step * (energy - lowest) * LOG2_E)));
            let (total, mut sum, mut born) = (weights.iter().sum::<u64>() as f64, 0, 0);
            for &replica in order {
                sum += weights[replica as usize];
                // The last quotient is exactly 1, so the size is kept.
                let until = ((sum as f64 / total * size as f64 + uniform) as u32).min(size as u32);
                (children[replica as usize], born) = (until - born, until);
            }
            let further = |(replica, &count): (u32, &u32)| (1..count).map(move |_| replica);
            let mut further = (0..).zip(&children).flat_map(further);
            parents.extend((0..).zip(&children).map(|(replica, &count)| match count {
                0 => further.next().expect("as many are born as die"),
                _ => replica,
            }));
        }
        parents
    }
}

/// Rounded down to a whole number.
fn power_of_two(exponent: f64) -> u64 {
    if exponent >= 0.0 {
        let whole = exponent as u32;
        let rest = (exponent - f64::from(whole)) * LN_2;
        let series = (1..TERMS + 1).rev().fold(1.0, |series, k| 1.0 + series * (rest * (1.0 / f64::from(k))));
        (series * (1_u64 << whole) as f64) as u64
    } else {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_powers_of_two() {
        for exponent in (-100..6100).map(|k| f64::from(k) / 100.0) {
            let (found, wanted) = (power_of_two(exponent) as f64, exponent.exp2());
            assert!((found - wanted).abs() < 1.0 + 1e-14 * wanted, "{exponent}: {found} is not {wanted}");
        }
    }
}
