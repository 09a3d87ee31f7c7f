//! G(r) and S(k) along one axis.
//!
//! A *chain* is the sites of one basis index on a line of cells along the axis. G(r) is the inverse transform of the
//! chains' summed power spectra. S(k) needs only the *profile* of each basis index, which is the sum of its chains.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::analysis::Direction;
use crate::geometry::Geometry;
use crate::options::Boundary;

/// Chains that are transformed in one call.
const BATCH: usize = 16;

pub(super) struct Transform {
    cells: usize,
    basis: usize,
    chains: usize,
    /// From one site of a chain to the next.
    stride: usize,
    distances: usize,
    /// Unless the axis is periodic it has twice the length, and its zeros drop the pairs that cross the boundary.
    chain_fft: Arc<dyn Fft<f64>>,
    profile_fft: Arc<dyn Fft<f64>>,
    /// For each wave and basis index, the phase from the site's place in its cell.
    phases: Vec<Complex64>,
    /// Two real chains make one complex one. Their cross terms end up in the imaginary part of G.
    batch: Vec<Complex64>,
    profiles: Vec<Complex64>,
    scratch: Vec<Complex64>,
    /// Sums over the components so far.
    power: Vec<f64>,
    structure: Vec<f64>,
}

impl Transform {
    pub fn new(geometry: &Geometry, axis: usize, direction: &Direction, planner: &mut FftPlanner<f64>) -> Self {
        let (cells, basis, (length, batch)) = (geometry.size[axis], geometry.basis(), batch_shape(geometry, axis));
        let (chain_fft, profile_fft) = (planner.plan_fft_forward(length), planner.plan_fft_forward(cells));
        let phase = |wave: usize, site: &[f64]| Complex64::cis(-TAU * wave as f64 * site[axis] / cells as f64);
        let phases = (0..direction.waves).flat_map(|n| geometry.lattice.basis.iter().map(move |site| phase(n, site)));
        let zeros = |count: usize| vec![Complex64::ZERO; count];
        Self {
            cells,
            basis,
            chains: geometry.sites() / cells,
            stride: basis * geometry.size[..axis].iter().product::<usize>(),
            distances: direction.distances,
            phases: phases.collect(),
            batch: zeros(length * batch),
            profiles: zeros(basis * cells),
            scratch: zeros(chain_fft.get_inplace_scratch_len().max(profile_fft.get_inplace_scratch_len())),
            power: vec![0.0; length],
            structure: vec![0.0; direction.waves],
            chain_fft,
            profile_fft,
        }
    }

    /// The tables and scratch space of a transform of prime length take up to 16 numbers for each of its own.
    pub fn most_bytes(geometry: &Geometry, axis: usize) -> f64 {
        let ((length, batch), cells) = (batch_shape(geometry, axis), geometry.size[axis] as f64);
        let numbers = length as f64 * (batch + 17) as f64 + cells * (3 * geometry.basis() + 17) as f64;
        numbers * size_of::<Complex64>() as f64
    }

    /// Adds one component of the field, in site order.
    pub fn add(&mut self, values: &[f64]) {
        self.profiles.fill(Complex64::ZERO);
        (0..self.chains).step_by(BATCH).for_each(|first| self.add_chains(values, first));
        for profile in self.profiles.chunks_exact_mut(self.cells) {
            // Without its constant part, a uniform field has exactly no other wave.
            let level = profile[0];
            profile.iter_mut().for_each(|x| *x -= level);
            self.profile_fft.process_with_scratch(profile, &mut self.scratch);
            profile[0] += level * self.cells as f64;
        }
        let waves = self.phases.chunks_exact(self.basis).zip((0..self.cells).cycle());
        for (sum, (phases, wave)) in self.structure.iter_mut().zip(waves) {
            let parts = phases.iter().enumerate().map(|(site, phase)| phase * self.profiles[site * self.cells + wave]);
            *sum += parts.sum::<Complex64>().norm_sqr();
        }
    }

    fn add_chains(&mut self, values: &[f64], first: usize) {
        let Self { cells, basis, stride, .. } = *self;
        let (length, count) = (self.power.len(), BATCH.min(self.chains - first));
        let batch = &mut self.batch[..count.div_ceil(2) * length];
        batch.fill(Complex64::ZERO);
        for (index, chain) in (first..first + count).enumerate() {
            let sites = values[chain / stride * stride * cells + chain % stride..].iter().step_by(stride);
            let profile = &mut self.profiles[chain % basis * cells..][..cells];
            for ((sum, slot), &value) in profile.iter_mut().zip(&mut batch[index / 2 * length..]).zip(sites) {
                sum.re += value;
                *if index % 2 == 0 { &mut slot.re } else { &mut slot.im } = value;
            }
        }
        self.chain_fft.process_with_scratch(batch, &mut self.scratch);
        for spectrum in batch.chunks_exact(length) {
            self.power.iter_mut().zip(spectrum).for_each(|(sum, amplitude)| *sum += amplitude.norm_sqr());
        }
    }

    /// Writes G(r) and S(k) at the start of `row`, returns the rest of it, and is ready for another field.
    pub fn finish<'a>(&mut self, row: &'a mut [f64]) -> &'a mut [f64] {
        let (length, sites) = (self.power.len(), (self.chains * self.cells) as f64);
        let (function, rest) = row.split_at_mut(self.distances);
        let (structure, rest) = rest.split_at_mut(self.structure.len());
        // The forward and the inverse transform of real numbers have the same real part.
        let products = &mut self.batch[..length];
        products.iter_mut().zip(&mut self.power).for_each(|(slot, power)| *slot = std::mem::take(power).into());
        self.chain_fft.process_with_scratch(products, &mut self.scratch);
        for (distance, (value, product)) in function.iter_mut().zip(products).enumerate() {
            let pairs = self.chains * if length == self.cells { self.cells } else { self.cells - distance };
            *value = product.re / (length as f64 * pairs as f64);
        }
        structure.iter_mut().zip(&mut self.structure).for_each(|(value, sum)| *value = std::mem::take(sum) / sites);
        rest
    }
}

/// The length of a chain's transform, and how many of them a batch holds.
fn batch_shape(geometry: &Geometry, axis: usize) -> (usize, usize) {
    let cells = geometry.size[axis];
    let length = if geometry.boundaries[axis] == Boundary::Periodic { cells } else { 2 * cells };
    (length, (geometry.sites() / cells).min(BATCH).div_ceil(2))
}
