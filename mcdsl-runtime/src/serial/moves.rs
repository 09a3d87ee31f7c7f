//! The energy of each state of a discrete spin among its neighbours, for terms in any number of spins.

use super::terms::{Numbering, Terms, Touch};
use super::{table_room, undefined};
use crate::error::Result;
use crate::system::System;

/// The most entries in the table of one factor.
const LONGEST_TABLE: usize = 1 << 16;

/// A neighbour, and what one more in its label adds to an index.
#[derive(Clone, Copy, Default)]
struct Digit {
    step: u32,
    stride: u32,
}

/// A factor with a table, as one of its sites sees it.
struct Lookup {
    table: usize,
    own_stride: usize,
    /// Most factors have no more than one neighbour, so it is kept apart.
    first: Digit,
    others: Box<[Digit]>,
}

/// Those of one kind of site.
#[derive(Default)]
struct Surroundings {
    lookups: Vec<Lookup>,
    /// The factors whose tables would be too large.
    written: Vec<Touch>,
    /// The steps to itself and to all sites that share a factor with it, in order.
    reach: Vec<u32>,
}

pub(super) struct Moves {
    terms: Terms,
    kinds: Vec<Surroundings>,
    energies: Vec<f64>,
}

/// Where the energies of a factor come from.
#[derive(Clone, Copy)]
enum Origin {
    /// It is constant.
    Nowhere,
    Table(usize),
    Written,
}

impl Moves {
    pub fn new(system: &System, sample: usize) -> Result<Self> {
        let mut terms = Terms::new(system, sample, &system.model.description.quantities[..1]);
        let (origins, energies) = tabulate(&terms, table_room(system));
        if !energies.iter().all(|energy| energy.is_finite()) {
            return Err(undefined(system));
        }
        let touches = std::mem::take(&mut terms.touches);
        let kinds = touches.into_iter().map(|touches| Surroundings::new(&terms, &origins, touches)).collect();
        Ok(Self { terms, kinds, energies })
    }

    pub fn states(&self) -> usize {
        self.terms.states()
    }

    #[inline(always)]
    fn surroundings(&self, site: u32) -> &Surroundings {
        &self.kinds[self.terms.kinds[site as usize] as usize]
    }

    /// The sites whose energies depend on the spin of this one.
    #[inline(always)]
    pub fn reach(&self, site: u32) -> impl Iterator<Item = u32> {
        self.surroundings(site).reach.iter().map(move |&step| site.wrapping_add(step))
    }

    /// Writes the energy with each label on this site, up to a constant.
    #[inline(always)]
    pub fn energies(&self, labels: &[u16], site: u32, energies: &mut [f64]) {
        let (surroundings, label) = (self.surroundings(site), |step: u32| labels[site.wrapping_add(step) as usize]);
        let part = |digit: &Digit| usize::from(label(digit.step)) * digit.stride as usize;
        energies.fill(0.0);
        for lookup in &surroundings.lookups {
            let first = lookup.others.iter().fold(lookup.table + part(&lookup.first), |sum, digit| sum + part(digit));
            for (own, energy) in energies.iter_mut().enumerate() {
                *energy += self.energies[first + own * lookup.own_stride];
            }
        }
        for touch in &surroundings.written {
            for (own, energy) in energies.iter_mut().enumerate() {
                let label = |slot: usize| if slot == touch.own { own } else { label(touch.steps[slot]).into() };
                *energy += self.terms.value(touch.factor, &|slot| self.terms.state(label(slot)));
            }
        }
    }
}

/// The origin for each factor, and all tables. A table's index has a digit for each slot that is read, lowest first.
fn tabulate(terms: &Terms, mut room: usize) -> (Vec<Origin>, Vec<f64>) {
    let (states, mut tables, mut starts) = (terms.states(), Numbering::default(), vec![0]);
    let origin = |factor: u32| {
        let reads = &terms.form(factor).reads;
        let Some(length) = states.checked_pow(reads.len() as u32).filter(|&it| it <= room.min(LONGEST_TABLE)) else {
            return Origin::Written;
        };
        let stride = |slot: usize| states.pow(reads.partition_point(|&read| read < slot) as u32);
        let energy = |index: usize| terms.value(factor, &|slot| terms.state(index / stride(slot) % states));
        let table: Vec<f64> = (0..length).map(energy).collect();
        if table[0].is_finite() && table.iter().all(|&energy| energy == table[0]) {
            return Origin::Nowhere;
        }
        let number = tables.number_reals(&table) as usize;
        if number + 1 == starts.len() {
            starts.push(starts[number] + length);
            room -= length;
        }
        Origin::Table(starts[number])
    };
    ((0..terms.factors.len() as u32).map(origin).collect(), tables.into_reals())
}

impl Surroundings {
    fn new(terms: &Terms, origins: &[Origin], touches: Vec<Touch>) -> Self {
        let mut found = Self { reach: vec![0], ..Self::default() };
        for touch in touches {
            let reads = &terms.form(touch.factor).reads;
            match origins[touch.factor as usize] {
                Origin::Nowhere => continue,
                Origin::Written => found.written.push(touch.clone()),
                Origin::Table(table) => {
                    let stride = |rank: usize| terms.states().pow(rank as u32);
                    let others = reads.iter().enumerate().filter(|&(_, &slot)| slot != touch.own);
                    let mut digits =
                        others.map(|(k, &slot)| Digit { step: touch.steps[slot], stride: stride(k) as u32 });
                    let own_stride = stride(reads.partition_point(|&slot| slot < touch.own));
                    let first = digits.next().unwrap_or_default();
                    found.lookups.push(Lookup { table, own_stride, first, others: digits.collect() });
                }
            }
            found.reach.extend(reads.iter().map(|&slot| touch.steps[slot]));
        }
        found.reach.sort_unstable_by_key(|&step| step as i32);
        found.reach.dedup();
        found
    }
}
