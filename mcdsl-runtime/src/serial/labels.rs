//! The couplings of discrete spins as tables. The reflection with the *mirror* c takes a label to c - label, modulo q.

use super::growth::{Bounds, Embedding, chance, split, threshold_of};
use super::pairs::{Graph, Pairs, ROUNDING, clean, largest};
use super::stream::Bulk;
use super::terms::Numbering;

/// Beyond these, thresholds would crowd the cache, or take longer to make than they save.
const MOST_THRESHOLDS: usize = 1 << 15;
const MOST_COUPLINGS: usize = 16;
/// The most for one mirror and own label. A byte as their index needs no check.
const ROW: usize = 1 << u8::BITS;

pub(super) struct Tables {
    pub graph: Graph,
    states: usize,
    /// By coupling, own label and other label. Every row and column adds up to zero.
    pairs: Vec<f64>,
    /// By kind and label.
    singles: Vec<f64>,
    /// For each mirror, whether it changes any of the `pairs`, and any of the `singles`.
    changes: Vec<[bool; 2]>,
    /// The mirrors that leave H as it is, if there are any, and else all.
    best_mirrors: Vec<usize>,
    /// The coupling of all links but the spare ones, if they have the same.
    pub common: Option<u32>,
}

#[inline(always)]
pub(super) fn reflected(label: usize, mirror: usize, states: usize) -> usize {
    let difference = mirror.wrapping_sub(label);
    difference.min(difference.wrapping_add(states))
}

/// A mirror that takes this label to any other with equal chance.
#[inline(always)]
pub(super) fn mirror_for(label: usize, states: usize, bulk: &mut Bulk) -> usize {
    if states == 2 { 1 } else { (2 * label + 1 + bulk.below(states - 1)) % states }
}

impl Tables {
    /// There are none if an energy is not finite.
    pub fn new(pairs: &Pairs) -> Option<Self> {
        let (terms, states) = (&pairs.terms, pairs.terms.states());
        let (mut tables, mut numbers, mut means, mut scales) = (Numbering::default(), vec![], vec![], vec![]);
        for coupling in 0..pairs.couplings() as u32 {
            let energy = |k: usize| pairs.pair(coupling, terms.state(k / states), terms.state(k % states));
            let mut table: Vec<f64> = (0..states * states).map(energy).collect();
            scales.push(largest(&table));
            means.extend(centre(&mut table, states));
            numbers.push(tables.number_reals(&table));
        }
        let mut singles = Vec::new();
        for kind in 0..pairs.kinds() {
            let couplings = || pairs.graph.links(kind).iter().map(|link| link.coupling as usize);
            let shares = |label: usize| couplings().map(|coupling| means[coupling * states + label]).sum::<f64>();
            let mut row: Vec<f64> = (0..states).map(|a| pairs.single(kind, terms.state(a)) + shares(a)).collect();
            let (scale, first) = (largest(&row) + couplings().map(|coupling| scales[coupling]).sum::<f64>(), row[0]);
            if !row.iter().all(|energy| energy.is_finite()) {
                return None;
            }
            row.iter_mut().for_each(|energy| *energy -= first);
            clean(&mut row, scale);
            singles.extend(row);
        }
        let (graph, pairs) = (pairs.renumbered(&numbers), tables.into_reals());
        if !scales.iter().chain(&pairs).chain(&singles).all(|energy| energy.is_finite()) {
            return None;
        }
        let changes: Vec<[bool; 2]> = (0..states).map(|mirror| changes(&pairs, &singles, states, mirror)).collect();
        // With two states the mirror 0 reflects nothing.
        let mirrors = || usize::from(states == 2)..states;
        let best: Vec<usize> = mirrors().filter(|&mirror| changes[mirror] == [false; 2]).collect();
        let best_mirrors = if best.is_empty() { mirrors().collect() } else { best };
        let common = graph.common_coupling();
        Some(Self { graph, states, pairs, singles, changes, best_mirrors, common })
    }

    /// Whether no reflection changes H.
    pub fn is_symmetric(&self) -> bool {
        self.changes.iter().all(|&changes| changes == [false; 2])
    }

    /// Whether H only favours equal labels.
    pub fn is_potts_ferromagnet(&self) -> bool {
        let is_potts = |table: &[f64]| {
            let wanted = |k: usize| table[usize::from(k / self.states != k % self.states)];
            let tolerance = ROUNDING * largest(table);
            table[0] <= table[1] && table.iter().enumerate().all(|(k, energy)| (energy - wanted(k)).abs() <= tolerance)
        };
        self.is_symmetric() && self.pairs.chunks(self.states * self.states).all(is_potts)
    }

    /// The cost of a coupling and the field on its own spin.
    #[inline(always)]
    fn split(&self, coupling: usize, mirror: usize, own: usize, other: usize) -> (f64, f64) {
        let (states, table) = (self.states, &self.pairs[coupling * self.states * self.states..]);
        let row = |own: usize| [table[own * states + other], table[own * states + reflected(other, mirror, states)]];
        split([row(own), row(reflected(own, mirror, states))])
    }

    /// The first byte of each bond's chance, or -1 for none: by mirror, own label, coupling and the other's cell.
    ///
    /// A spare row follows. It is empty if it would be long, or longer than `most`.
    pub fn thresholds(&self, beta: f64, most: usize) -> Vec<i16> {
        let (states, couplings) = (self.states, self.pairs.len() / (self.states * self.states));
        let count = 2 * states * self.pairs.len();
        if couplings > MOST_COUPLINGS || 2 * states * couplings > ROW || count + ROW > most.min(MOST_THRESHOLDS) {
            return Vec::new();
        }
        let threshold = |index: usize| {
            let (cell, rest) = (index % (2 * states), index / (2 * states));
            let (coupling, own, mirror) = (rest % couplings, rest / couplings % states, rest / couplings / states);
            let chance = if cell < states { chance(beta * self.split(coupling, mirror, own, cell).0) } else { 0.0 };
            if chance > 0.0 { (256.0 * chance).min(255.0) as i16 } else { -1 }
        };
        (0..count).map(threshold).chain([-1; ROW]).collect()
    }
}

/// Takes the means of the rows and columns out of a table, and gives those of the rows.
fn centre(table: &mut [f64], states: usize) -> Vec<f64> {
    let (scale, count) = (largest(table), states as f64);
    let rows: Vec<f64> = table.chunks(states).map(|row| row.iter().sum::<f64>() / count).collect();
    table.iter_mut().enumerate().for_each(|(k, energy)| *energy -= rows[k / states]);
    let columns: Vec<f64> = (0..states).map(|b| table[b..].iter().step_by(states).sum::<f64>() / count).collect();
    table.iter_mut().enumerate().for_each(|(k, energy)| *energy -= columns[k % states]);
    clean(table, scale);
    rows
}

fn changes(pairs: &[f64], singles: &[f64], states: usize, mirror: usize) -> [bool; 2] {
    let image = |label: usize| reflected(label, mirror, states);
    let differs = |table: &[f64], image: &dyn Fn(usize) -> usize| {
        let tolerance = ROUNDING * largest(table);
        (0..table.len()).any(|k| (table[k] - table[image(k)]).abs() > tolerance)
    };
    [
        pairs.chunks(states * states).any(|table| differs(table, &|k| image(k / states) * states + image(k % states))),
        singles.chunks(states).any(|table| differs(table, &image)),
    ]
}

/// The embedding for tables, with thresholds if it is `QUICK`. If `ALIKE`, the tables must have a common coupling.
pub(super) struct Labels<'a, const QUICK: bool, const ALIKE: bool> {
    tables: &'a Tables,
    thresholds: &'a [i16],
    /// The label of each site, plus q while it is held.
    cells: &'a mut [u16],
    beta: f64,
    states: usize,
    /// The thresholds for one mirror and own label.
    row: usize,
    mirror: usize,
}

impl<'a, const QUICK: bool, const ALIKE: bool> Labels<'a, QUICK, ALIKE> {
    pub fn new(tables: &'a Tables, thresholds: &'a [i16], cells: &'a mut [u16], beta: f64) -> Self {
        let states = tables.states;
        let thresholds =
            &thresholds[tables.common.filter(|_| ALIKE).map_or(0, |common| 2 * states * common as usize)..];
        Self { tables, thresholds, cells, beta, states, row: 2 * tables.pairs.len() / states, mirror: 0 }
    }

    #[inline(always)]
    fn label(&self, site: u32) -> usize {
        let cell = usize::from(self.cells[site as usize]);
        cell.min(cell.wrapping_sub(self.states))
    }
}

impl<'a, const QUICK: bool, const ALIKE: bool> Embedding for Labels<'a, QUICK, ALIKE> {
    /// The label and its thresholds.
    type Own = (usize, &'a [i16; ROW]);

    #[inline(always)]
    fn choose(&mut self, seed: Option<u32>, bulk: &mut Bulk) {
        self.mirror = match seed {
            Some(seed) => mirror_for(self.label(seed), self.states, bulk),
            None => self.tables.best_mirrors[bulk.below(self.tables.best_mirrors.len())],
        };
    }

    #[inline(always)]
    fn own(&self, site: u32) -> Self::Own {
        let label = usize::from(self.cells[site as usize]).wrapping_sub(self.states);
        if !QUICK {
            return (label, &[-1; ROW]);
        }
        let first = self.mirror.wrapping_mul(self.states).wrapping_add(label).wrapping_mul(self.row);
        (label, self.thresholds[first..].first_chunk().expect("a spare row follows"))
    }

    #[inline(always)]
    fn cost(&self, (own, _): Self::Own, coupling: u32, other: u32) -> f64 {
        self.beta * self.tables.split(coupling as usize, self.mirror, own, self.label(other)).0
    }

    #[inline(always)]
    fn threshold(&self, own: Self::Own, coupling: u32, other: u32, byte: u8, bounds: &Bounds) -> i16 {
        if !QUICK {
            return threshold_of(self.cost(own, coupling, other), !self.is_held(other), byte, bounds);
        }
        // A spare link may take any coupling, since it leads to a site that is held.
        let first = if ALIKE { 0 } else { (coupling as usize).wrapping_mul(self.states.wrapping_mul(2)) };
        own.1[first.wrapping_add(self.cells[other as usize].into()) % ROW]
    }

    #[inline(always)]
    fn is_held(&self, site: u32) -> bool {
        usize::from(self.cells[site as usize]) >= self.states
    }

    #[inline(always)]
    fn hold(&mut self, site: u32) -> bool {
        let (cell, states) = (&mut self.cells[site as usize], self.states as u16);
        let is_free = *cell < states;
        *cell = std::hint::select_unpredictable(is_free, cell.wrapping_add(states), *cell);
        is_free
    }

    #[inline(always)]
    fn has_field(&self) -> bool {
        self.tables.changes[self.mirror] != [false; 2]
    }

    #[inline(always)]
    fn field(&self, site: u32) -> f64 {
        let (tables, own, kind) = (self.tables, self.label(site), self.tables.graph.kind(site));
        let singles = &tables.singles[kind * self.states..];
        let mut field = singles[reflected(own, self.mirror, self.states)] - singles[own];
        if tables.changes[self.mirror][0] {
            for link in tables.graph.links(kind) {
                let other = self.label(site.wrapping_add(link.step));
                field += tables.split(link.coupling as usize, self.mirror, own, other).1;
            }
        }
        self.beta * field
    }

    #[inline(always)]
    fn release(&mut self, sites: &[u32], reflects: bool) {
        let (mirror, states) = (self.mirror, self.states);
        let mut free = |site: u32| {
            let cell = &mut self.cells[site as usize];
            let label = usize::from(*cell).wrapping_sub(states);
            *cell = if reflects { reflected(label, mirror, states) } else { label } as u16;
        };
        // Several sites are read at once, so that no load waits for the place of the store before it.
        let (fours, rest) = sites.as_chunks::<4>();
        fours.iter().for_each(|&four| four.into_iter().for_each(&mut free));
        rest.iter().copied().for_each(free);
    }
}
