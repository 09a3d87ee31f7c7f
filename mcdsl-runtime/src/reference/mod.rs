//! The plain reference sampler. It shares no optimisation pass with the kernels, so it can judge them.

mod sums;

use std::f64::consts::TAU;
use std::fmt;

use rand::Rng;

use crate::analysis::{Point, Recorder};
use crate::builder::{Builder, check_betas};
use crate::description::{Spin, Term};
use crate::error::{Error, Result};
use crate::memory;
use crate::observation::{Observation, push_row};
use crate::system::System;

pub(crate) use sums::{Sums, Translate};

/// A slow, plain sampler of one copy of one sample. [`Builder::reference`] makes one.
///
/// It evaluates the Hamiltonian as written, in `f64`. Each attempt picks a site at random, proposes any state or
/// direction with equal probability, and follows the Metropolis rule, which is ergodic for every model, size and β.
///
/// A configuration lists the components of each spin in site order: ±1 for Ising spins, the value, the Potts label,
/// x and y for a clock, or the components of a unit vector.
#[derive(Clone)]
pub struct Reference {
    system: System,
    sums: Sums,
    /// For each site, the terms of the Hamiltonian that hold it, each with the index of the translate.
    touching: Vec<Vec<(&'static Term, usize)>>,
    spins: Vec<f64>,
    beta: f64,
    measure_every: u64,
}

impl Builder {
    /// The reference sampler of this disorder sample, counted from 0, at the first β and with ordered spins.
    ///
    /// The settings of the update, the start, the replicas, the generator and the back end do not apply to it.
    pub fn reference(&self, sample: usize) -> Result<Reference> {
        let system = self.system()?;
        check_betas(&self.betas)?;
        system.check_sample(sample)?;
        if self.measure_every == 0 {
            return Err(Error::invalid("measure-every", "it must be at least 1"));
        }
        memory::check(bytes(&system), &system.geometry)?;

        let (description, sites, sums) =
            (system.model.description, system.geometry.sites(), Sums::new(&system, sample));
        let mut touching = vec![Vec::new(); sites];
        for term in description.quantities[0].terms {
            for (index, translate) in sums.translates[term.set].iter().enumerate() {
                translate.members.iter().for_each(|member| touching[member.site].push((term, index)));
            }
        }
        let spins = description.spin.ordered().repeat(sites);
        Ok(Reference { system, sums, touching, spins, beta: self.betas[0], measure_every: self.measure_every })
    }
}

/// About how much memory a sampler takes, with the allocator's overhead and the spare room of growing lists.
fn bytes(system: &System) -> f64 {
    let description = system.model.description;
    let members = |set: usize| description.sets[set].entries.iter().map(|sites| sites.len()).sum::<usize>();
    let sets = description.sets.iter().enumerate().map(|(index, set)| 48 * set.entries.len() + 16 * members(index));
    let terms = description.quantities[0].terms.iter().map(|term| 32 * members(term.set));
    let disorder = system.fields.iter().map(|field| 8 * field.entries.len());
    let sites = system.geometry.basis() * (40 + 8 * description.spin.components());
    (sites + sets.chain(terms).chain(disorder).sum::<usize>()) as f64 * system.geometry.cells() as f64
}

impl Reference {
    /// Draws every spin uniformly at random.
    pub fn randomize(&mut self, rng: &mut (impl Rng + ?Sized)) {
        let kind = self.kind();
        self.spins.chunks_exact_mut(kind.components()).for_each(|spin| draw(kind, rng, spin));
    }

    /// The current spins.
    pub fn configuration(&self) -> &[f64] {
        &self.spins
    }

    /// Replaces the spins. They may have been rounded to `f32`; discrete ones are put back on their states.
    pub fn set_configuration(&mut self, spins: &[f64]) -> Result<()> {
        self.system.check_configuration(spins)?;
        let kind = self.kind();
        self.spins.copy_from_slice(spins);
        self.spins.chunks_exact_mut(kind.components()).for_each(|spin| snap(kind, spin));
        Ok(())
    }

    /// Replaces the spin of one site.
    pub fn set_spin(&mut self, site: usize, spin: &[f64]) -> Result<()> {
        self.system.check_spin(site, spin)?;
        let mut spin = spin.to_vec();
        snap(self.kind(), &mut spin);
        self.swap(site, &mut spin);
        Ok(())
    }

    /// Changes the inverse temperature.
    pub fn set_beta(&mut self, beta: f64) -> Result<()> {
        check_betas(&[beta])?;
        self.beta = beta;
        Ok(())
    }

    /// The values of the current configuration.
    pub fn observe(&self) -> Observation {
        Observation::new(self.system.model.description, &self.sums.totals(&self.spins), self.touching.len())
    }

    /// By how much the total energy would change if the site had this spin. The configuration stays as it is.
    pub fn energy_change(&mut self, site: usize, spin: &[f64]) -> Result<f64> {
        self.system.check_spin(site, spin)?;
        let mut spin = spin.to_vec();
        snap(self.kind(), &mut spin);
        let change = self.exchange(site, &mut spin);
        self.swap(site, &mut spin);
        if change.is_finite() { Ok(change) } else { Err(self.undefined()) }
    }

    /// Makes this many sweeps, each of as many attempts as there are sites.
    pub fn sweep(&mut self, rng: &mut (impl Rng + ?Sized), sweeps: u64) {
        self.advance(rng, sweeps);
    }

    /// Makes this many sweeps, and averages over them as often as [`Builder::measure_every`] says.
    ///
    /// It fails if a total, or the energy of a proposed move, is infinite or undefined.
    pub fn measure(&mut self, rng: &mut (impl Rng + ?Sized), sweeps: u64) -> Result<Point> {
        let (description, sites, every) = (self.system.model.description, self.touching.len(), self.measure_every);
        if sweeps < every {
            return Err(Error::invalid("sweeps", format!("{sweeps} are too few for a measurement every {every}")));
        }
        let mut recorder = Recorder::new(self.beta, sites as f64, 1, 1, false, &description.observable_names(), every);
        let mut row = Vec::new();
        for _ in 0..sweeps / every {
            if !self.advance(rng, every) {
                return Err(self.undefined());
            }
            row.clear();
            push_row(description, &self.sums.totals(&self.spins), sites, &mut row)?;
            recorder.record(&row, &[]);
        }
        self.sweep(rng, sweeps % every);
        Ok(recorder.point())
    }

    /// Sweeps, and tells whether every change of the energy was finite.
    fn advance(&mut self, rng: &mut (impl Rng + ?Sized), sweeps: u64) -> bool {
        let (kind, sites) = (self.kind(), self.touching.len());
        let (mut spin, mut finite) = (kind.ordered(), true);
        for _ in (0..sweeps).flat_map(|_| 0..sites) {
            let site = rng.random_range(0..sites);
            draw(kind, rng, &mut spin);
            let change = self.exchange(site, &mut spin);
            finite &= change.is_finite();
            let accepted = change <= 0.0 || rng.random::<f64>() < (-self.beta * change).exp();
            if !accepted {
                self.swap(site, &mut spin);
            }
        }
        finite
    }

    /// Swaps `spin` with that of the site, and returns the change of the energy.
    fn exchange(&mut self, site: usize, spin: &mut [f64]) -> f64 {
        let before = self.energy_at(site);
        self.swap(site, spin);
        self.energy_at(site) - before
    }

    fn swap(&mut self, site: usize, spin: &mut [f64]) {
        self.spins[site * spin.len()..][..spin.len()].swap_with_slice(spin);
    }

    fn energy_at(&self, site: usize) -> f64 {
        let Self { sums, spins, .. } = self;
        self.touching[site].iter().map(|&(term, at)| sums.term(term, &sums.translates[term.set][at], spins)).sum()
    }

    fn kind(&self) -> Spin {
        self.system.model.description.spin
    }

    fn undefined(&self) -> Error {
        self.system.model.description.undefined(0)
    }
}

impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let System { model, geometry, .. } = &self.system;
        let mut fields = f.debug_struct("Reference");
        fields.field("model", model).field("size", &geometry.size).field("beta", &self.beta).finish_non_exhaustive()
    }
}

/// Any state or direction, with equal probability.
fn draw(kind: Spin, rng: &mut (impl Rng + ?Sized), spin: &mut [f64]) {
    if let Some(states) = kind.states() {
        return set_state(kind, rng.random_range(0..states), spin);
    }
    let mut length = 0.0;
    while length == 0.0 {
        // Independent Gaussian components favour no direction.
        spin.fill_with(|| (-(1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos());
        length = spin.iter().map(|x| x * x).sum::<f64>().sqrt();
    }
    spin.iter_mut().for_each(|x| *x /= length);
}

fn snap(kind: Spin, spin: &mut [f64]) {
    if let Some(label) = kind.label(spin) {
        set_state(kind, label, spin);
    }
}

fn set_state(kind: Spin, label: usize, spin: &mut [f64]) {
    spin.iter_mut().enumerate().for_each(|(component, x)| *x = kind.value(label, component));
}
