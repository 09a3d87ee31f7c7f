//! Visits states in the order of an odometer whose last site turns fastest.
//!
//! Each site keeps the totals of the translates that hold no later site, and a step redoes only those of the sites
//! that turned. Nothing is ever subtracted, so the totals of a state carry no rounding from the states before it.

use std::collections::HashMap;

use super::ensemble::{Energy, Ensemble, Groups};
use crate::description::Term;
use crate::error::Result;
use crate::observation::push_row;
use crate::reference::{Sums, Translate};
use crate::system::System;

/// The most states in a chunk.
const CHUNK: usize = 1 << 14;
/// The rounding error of a sum, at most, as a fraction of the sum of the sizes of its terms.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

pub(super) struct Walk<'a> {
    system: &'a System,
    /// The components of each state of a spin.
    states: Vec<Vec<f64>>,
    /// How many of the first sites stay as they are within a chunk.
    fixed: usize,
    pub chunks: usize,
}

impl<'a> Walk<'a> {
    pub fn new(system: &'a System, states: usize) -> Self {
        let spin = system.model.description.spin;
        let state = |label| (0..spin.components()).map(|component| spin.value(label, component)).collect();
        let fixed = system.geometry.sites().saturating_sub(CHUNK.ilog(states) as usize);
        Self { system, states: (0..states).map(state).collect(), fixed, chunks: states.pow(fixed as u32) }
    }

    /// The ensemble of the states in one chunk, and how many of them have each energy.
    pub fn chunk(&self, sample: usize, chunk: usize, betas: &'a [f64]) -> Result<(Ensemble<'a>, Vec<(Energy, f64)>)> {
        let (description, sites) = (self.system.model.description, self.system.geometry.sites());
        let sums = Sums::new(self.system, sample);
        let ending = self.by_last_site(&sums);
        let (states, components, width) = (self.states.len(), self.states[0].len(), description.quantities.len());

        let first_label = |site| if site < self.fixed { chunk / states.pow(site as u32) % states } else { 0 };
        let mut labels: Vec<usize> = (0..sites).map(first_label).collect();
        let mut spins = vec![0.0; sites * components];
        // Item `site + 1` belongs to `site`. The sizes are those of the terms of the energy.
        let (mut totals, mut sizes) = (vec![0.0; (sites + 1) * width], vec![0.0; sites + 1]);
        let (mut groups, mut places) = (Groups::new(description.observable_names().len()), HashMap::new());
        let (mut row, mut turned) = (Vec::new(), 0);
        loop {
            for site in turned..sites {
                spins[site * components..][..components].copy_from_slice(&self.states[labels[site]]);
                totals.copy_within(site * width..(site + 1) * width, (site + 1) * width);
                sizes[site + 1] = sizes[site];
                for &(quantity, term, translate) in &ending[site] {
                    let value = sums.term(term, translate, &spins);
                    totals[(site + 1) * width + quantity] += value;
                    sizes[site + 1] += if quantity == 0 { value.abs() } else { 0.0 };
                }
            }
            let totals = &totals[sites * width..];
            row.clear();
            push_row(description, totals, sites, &mut row)?;
            let energy = Energy { value: totals[0], rounding: ROUNDING * sizes[sites] };
            groups.add(*places.entry(energy.value.to_bits()).or_insert(groups.len()), energy, row[1], &row[2..]);

            match (self.fixed..sites).rfind(|&site| labels[site] + 1 < states) {
                Some(site) => turned = site,
                None => return Ok((groups.ensemble(betas), groups.counts())),
            }
            labels[turned] += 1;
            labels[turned + 1..].fill(0);
        }
    }

    /// For each site, the terms on the translates that end there, each after the index of its quantity.
    fn by_last_site<'s>(&self, sums: &'s Sums) -> Vec<Vec<(usize, &'static Term, &'s Translate)>> {
        let mut ending = vec![Vec::new(); self.system.geometry.sites()];
        for (index, quantity) in self.system.model.description.quantities.iter().enumerate() {
            for term in quantity.terms {
                for translate in &sums.translates[term.set] {
                    let last = translate.members.iter().fold(0, |last, member| member.site.max(last));
                    ending[last].push((index, term, translate));
                }
            }
        }
        ending
    }
}
