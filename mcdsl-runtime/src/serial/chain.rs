//! One copy between passes: its spins in site order, and what the lines do not know yet.

use std::cell::RefCell;

use super::couplings::{Conditions, Couplings};
use super::n_fold::{self, NFold};
use super::spins::{Places, Spins};
use super::stream::{Source, Use};
use super::tree::Tree;
use super::wolff::{Length, Tally, Wolff};
use super::{Serial, growth};
use crate::layout::Member;
use crate::line::Line;
use crate::options::Update;

/// Writing all spins back is quicker than writing this share of them one by one.
const LISTED_SHARE: usize = 8;
/// A move of the n-fold way takes about as long as this many sites of a cluster.
const MOVE_WORK: f64 = 16.0;

#[derive(Default)]
struct Memory {
    growth: growth::Room,
    n_fold: n_fold::Room,
    held: Vec<bool>,
    loaded: Spins,
}

thread_local! {
    static MEMORY: RefCell<Memory> = RefCell::default();
}

pub(super) struct Chain {
    pub member: Member,
    copy: usize,
    slot: usize,
    spins: Spins,
    /// Those of the n-fold way, as long as they are right.
    pub rates: Option<Tree>,
    /// The sites that may differ from the lines, unless there are many.
    changed: Option<Vec<u32>>,
    pub tally: Tally,
}

impl Chain {
    pub fn new(member: Member, copy: usize, slot: usize) -> Self {
        Self {
            member,
            copy,
            slot,
            spins: Spins::default(),
            rates: None,
            changed: Some(Vec::new()),
            tally: Tally::default(),
        }
    }

    pub fn load(&mut self, places: &Places, lines: &[Line]) {
        if self.rates.is_none() {
            return places.load(lines, self.slot, &mut self.spins);
        }
        MEMORY.with_borrow_mut(|Memory { loaded, .. }| {
            places.load(lines, self.slot, loaded);
            if loaded.labels != self.spins.labels {
                std::mem::swap(&mut loaded.labels, &mut self.spins.labels);
                self.rates = None;
            }
        });
    }

    pub fn store(&mut self, places: &Places, lines: &mut [Line]) {
        let Some(changed) = &mut self.changed else {
            self.changed = Some(Vec::new());
            return places.store(lines, self.slot, &self.spins);
        };
        for site in changed.drain(..).map(|site| site as usize) {
            places.store_label(lines, self.slot, site, self.spins.labels[site]);
        }
    }

    /// About what a pass costs, in sites of a cluster.
    pub fn work(&self, sites: usize) -> f64 {
        self.rates.as_ref().map_or(sites as f64, |rates| MOVE_WORK * (0.25 + rates.total()))
    }

    /// Makes these passes, each at its step.
    pub fn advance(&mut self, serial: &Serial, passes: &[(Update, u64)]) {
        MEMORY.with_borrow_mut(|memory| {
            for &(update, step) in passes {
                let source = self.source(serial, step, Use::Sweep);
                if update == Update::NFold {
                    self.n_fold(serial, source, &mut memory.n_fold);
                } else {
                    let (couplings, conditions) = self.couplings(serial);
                    let task = Wolff { length: serial.lengths[self.member.beta], source, room: &mut memory.growth };
                    self.tally += couplings.embed(&mut self.spins, conditions, &mut memory.held, task);
                    (self.rates, self.changed) = (None, None);
                }
            }
        });
    }

    /// What clusters would do in the later half of some sweeps, each of as many as cover the lattice.
    pub fn pilot(mut self, serial: &Serial, sweeps: u64) -> Tally {
        let (mut tally, (couplings, conditions)) = (Tally::default(), self.couplings(serial));
        let length = Length { clusters: u64::MAX, most_sites: serial.places.sites() as u64 };
        MEMORY.with_borrow_mut(|memory| {
            for sweep in 0..sweeps {
                let task = Wolff { length, source: self.source(serial, sweep, Use::Pilot), room: &mut memory.growth };
                let this = couplings.embed(&mut self.spins, conditions, &mut memory.held, task);
                if sweep >= sweeps / 2 {
                    tally += this;
                }
            }
        });
        tally
    }

    fn source<'a>(&self, serial: &'a Serial, step: u64, used_for: Use) -> Source<'a> {
        Source { isa: serial.isa, philox: &serial.schedule.philox, copy: self.copy, step, used_for }
    }

    fn couplings<'a>(&self, serial: &'a Serial) -> (&'a Couplings, Conditions<'a>) {
        let (sample, beta) = (serial.sample(self.member.sample), self.member.beta);
        let (thresholds, packing) = (&sample.thresholds[beta], serial.places.packing);
        let couplings = sample.couplings.as_ref().expect("a sweep with clusters has couplings");
        (couplings, Conditions { beta: serial.betas[beta], thresholds, packing })
    }

    fn n_fold(&mut self, serial: &Serial, source: Source, room: &mut n_fold::Room) {
        let moves = serial.sample(self.member.sample).moves.as_ref().expect("a sweep of the n-fold way has moves");
        let (changed, most) = (&mut self.changed, self.spins.labels.len() / LISTED_SHARE);
        let mut way = NFold { moves, beta: serial.betas[self.member.beta], labels: &mut self.spins.labels, room };
        let rates = self.rates.get_or_insert_with(|| way.rates());
        way.sweep(rates, source.singles(), |site| match changed {
            Some(sites) if sites.len() < most => sites.push(site),
            _ => *changed = None,
        });
    }
}
