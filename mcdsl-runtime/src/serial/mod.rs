//! What the host does one move after another, on spins in site order: the Wolff update, the n-fold way, and improved
//! estimators. `docs/wolff.md` and `docs/n-fold.md` describe them.
//!
//! `form` and `terms` list the terms as written that hold each site. For clusters, `pairs` splits them into couplings,
//! which `labels`, `vectors` or `written` embed for `growth`. For the n-fold way, `moves` makes tables of them. Each
//! copy is a `chain`, which keeps its `spins` for as long as nothing else changes the lines, and moves packed ones a
//! `row` at a time.

mod chain;
mod couplings;
mod form;
mod growth;
mod improved;
mod labels;
mod limits;
mod moves;
mod n_fold;
mod order;
mod pairs;
mod row;
mod spins;
mod stream;
mod terms;
mod tree;
mod vectors;
mod wolff;
mod written;

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use crate::cpu::Isa;
use crate::error::{Error, Result};
use crate::layout::Member;
use crate::line::Line;
use crate::options::Update;
use crate::schedule::Schedule;
use crate::storage::Storage;
use crate::system::System;
use chain::Chain;
use couplings::Couplings;
use limits::table_room;
use moves::Moves;
use spins::Places;

pub(crate) use improved::Estimator;
pub(crate) use limits::{check, check_improved, most_bytes};
pub(crate) use wolff::{Length, Tally};

/// Less work than this many sites of clusters is not worth handing to other threads.
pub(crate) const LEAST_SHARED_WORK: f64 = 4096.0;
/// The copies at each β that make a pilot run.
const PILOTS: usize = 4;

/// The serial updates of a run on the CPU. All of it follows from the lines and the settings.
pub(crate) struct Serial {
    schedule: Arc<Schedule>,
    isa: Isa,
    has_threads: bool,
    places: Places,
    /// Each is made when it is first needed.
    samples: Vec<Option<Sample>>,
    betas: Vec<f64>,
    /// For each β, that of a Wolff sweep.
    pub lengths: Vec<Length>,
    /// No two threads ever want the same one.
    groups: Vec<Mutex<Chains>>,
}

/// The Hamiltonian of one sample, in the forms that the sweep needs.
struct Sample {
    couplings: Option<Couplings>,
    /// For each β.
    thresholds: Vec<Vec<i16>>,
    moves: Option<Moves>,
}

/// The copies in one group.
struct Chains {
    chains: Vec<Chain>,
    /// Whether something else may have changed the lines.
    is_stale: bool,
}

impl Chains {
    fn load(&mut self, places: &Places, lines: &[Line]) {
        if std::mem::take(&mut self.is_stale) {
            self.chains.iter_mut().for_each(|chain| chain.load(places, lines));
        }
    }
}

fn undefined(system: &System) -> Error {
    system.model.description.undefined(0)
}

impl Serial {
    pub fn new(system: &System, schedule: &Arc<Schedule>, isa: Isa, threads: usize) -> Self {
        let (layout, copies) = (&schedule.layout, schedule.layout.copies);
        let group = |group: usize| {
            let chain = |slot: usize| {
                let member = copies.occupant(group * layout.per_line + slot).1?;
                Some(Chain::new(member, copies.number(member), slot))
            };
            Mutex::new(Chains { chains: (0..layout.per_line).filter_map(chain).collect(), is_stale: true })
        };
        Self {
            schedule: Arc::clone(schedule),
            isa,
            has_threads: threads > 1,
            places: Places::new(Storage { system, schedule }),
            samples: (0..system.samples).map(|_| None).collect(),
            betas: Vec::new(),
            lengths: Vec::new(),
            groups: (0..layout.groups).map(group).collect(),
        }
    }

    /// Follows a change of the Hamiltonian of these samples.
    pub fn forget(&mut self, samples: Range<usize>) {
        self.samples[samples].fill_with(|| None);
    }

    /// Must come before a job with sweeps.
    pub fn prepare(&mut self, system: &System, betas: &[f64]) -> Result<()> {
        let has = |update: Update| self.schedule.passes.iter().any(|pass| pass.update == update);
        let (has_clusters, has_moves, is_new) = (has(Update::Wolff), has(Update::NFold), self.betas != betas);
        if !is_new && self.samples.iter().all(Option::is_some) {
            return Ok(());
        }
        self.betas.clear();
        self.chains().for_each(|chain| chain.rates = None);
        for (index, place) in self.samples.iter_mut().enumerate() {
            let sample = match place {
                Some(sample) => sample,
                None => place.insert(Sample {
                    couplings: has_clusters.then(|| Couplings::new(system, index)).transpose()?,
                    thresholds: Vec::new(),
                    moves: has_moves.then(|| Moves::new(system, index)).transpose()?,
                }),
            };
            if let Some(couplings) = &sample.couplings {
                let count = system.samples * betas.len();
                sample.thresholds = betas.iter().map(|&beta| couplings.thresholds(beta, count)).collect();
            }
        }
        self.betas = betas.to_vec();
        Ok(())
    }

    /// Notes that something else has changed the lines of a group.
    pub fn outdate(&self, group: usize) {
        self.group(group).is_stale = true;
    }

    /// Makes these passes over every copy in a group, each at its step.
    pub fn run(&self, group: usize, lines: &mut [Line], passes: &[(Update, u64)]) {
        let mut group = self.group(group);
        group.load(&self.places, lines);
        let chains = &mut group.chains;
        let work = || chains.iter().map(|chain| chain.work(self.places.sites())).sum::<f64>() * passes.len() as f64;
        if self.has_threads && chains.len() > 1 && work() >= LEAST_SHARED_WORK {
            chains.par_iter_mut().for_each(|chain| chain.advance(self, passes));
        } else {
            chains.iter_mut().for_each(|chain| chain.advance(self, passes));
        }
        chains.iter_mut().for_each(|chain| chain.store(&self.places, lines));
    }

    /// For each β, what its clusters have done since this was last asked.
    pub fn take_tallies(&mut self) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.betas.len()];
        self.chains().for_each(|chain| tallies[chain.member.beta] += std::mem::take(&mut chain.tally));
        tallies
    }

    /// What the clusters at one β do in a trial run of a few copies, as far as this rank has them. It leaves their
    /// spins as they are.
    pub fn pilot(&self, all_lines: &[Line], beta: usize, sweeps: u64) -> Tally {
        let (layout, copies, mut tally) = (&self.schedule.layout, self.schedule.layout.copies, Tally::default());
        for index in 0..PILOTS.min(copies.samples * copies.replicas) {
            let member = Member { beta, sample: index % copies.samples, replica: index / copies.samples };
            let (group, slot) = (copies.slot(member) / layout.per_line, copies.slot(member) % layout.per_line);
            let own = self.schedule.share.groups();
            if own.contains(&group) {
                let mut chain = Chain::new(member, copies.number(member), slot);
                chain.load(&self.places, &all_lines[(group - own.start) * layout.lines()..][..layout.lines()]);
                tally += chain.pilot(self, sweeps);
            }
        }
        tally
    }

    fn sample(&self, sample: usize) -> &Sample {
        self.samples[sample].as_ref().expect("`prepare` comes first")
    }

    fn group(&self, group: usize) -> std::sync::MutexGuard<'_, Chains> {
        self.groups[group].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn chains(&mut self) -> impl Iterator<Item = &mut Chain> {
        self.groups.iter_mut().flat_map(|group| &mut group.get_mut().unwrap_or_else(PoisonError::into_inner).chains)
    }
}
