//! The CPU back end: threads over groups, and over the tasks of one colour.

mod accept;
mod batch;
mod clusters;
mod dump;
mod kernel;
mod lanes;
mod philox;
mod route;
mod serial;
mod simd;
mod slab;
mod tally;
mod threefry;
mod thresholds;
mod transfer;
mod walk;
mod worker;

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::engine::{Engine, Job, Walk};
use crate::error::{Error, Result};
use crate::layout::{MEASURED_TOGETHER, Mode, Transfer};
use crate::line::Line;
use crate::random::Draw;
use crate::resampling::Resampling;
use crate::rules::{Pattern, Rules};
use crate::schedule::{Kind, Schedule};
use crate::serial::Serial;
use clusters::Labeller;
use walk::Party;
use worker::Work;

pub use kernel::Code;
pub use lanes::{Elementwise, Io, Lanes, Slots};
pub(crate) use philox::{Block, Streams};
pub(crate) use simd::Isa;

/// Fewer tasks than this are not worth handing to another thread.
const LEAST_SHARE: usize = 128;
const MOST_THREADS: usize = 4096;

pub(crate) struct Cpu {
    schedule: Arc<Schedule>,
    isa: Isa,
    threads: Option<rayon::ThreadPool>,
    lines: Vec<Line>,
    rules: Option<Rules>,
    /// For each cluster update.
    labellers: Vec<Labeller>,
    serial: Option<Serial>,
}

/// The number of threads that a setting stands for.
pub(crate) fn thread_count(setting: usize) -> Result<usize> {
    match setting {
        0 => Ok(std::thread::available_parallelism().map_or(1, usize::from)),
        1..=MOST_THREADS => Ok(setting),
        _ => Err(Error::invalid("threads", format!("there can be {MOST_THREADS} at most"))),
    }
}

impl Cpu {
    pub fn new(schedule: Arc<Schedule>, isa: Isa, threads: usize) -> Result<Self> {
        let (layout, groups) = (&schedule.layout, schedule.share.groups().len());
        let lines = layout.empty_lines(groups)?;
        // Labelling takes each lane by itself, so it gives a task more work.
        let tasks =
            schedule.tasks.count() * if schedule.clusters.is_empty() { 1 } else { layout.packing.lanes().div_ceil(64) };
        let shares = if layout.copies.whole { groups } else { groups * tasks / LEAST_SHARE };
        let threads = threads.min(shares.max(serial::shares(&schedule)));
        let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let threads = pool.transpose().map_err(|error| Error::System(format!("cannot start threads: {error}")))?;
        let labellers = schedule.clusters.iter().map(|clusters| Labeller::new(&schedule, clusters)).collect();
        Ok(Self { schedule, isa, threads, lines, rules: None, labellers, serial: None })
    }

    /// `parties` has the walkers of each group, or is empty.
    fn run_groups(&mut self, job: &Job, parties: Vec<Option<Party>>) -> Vec<f64> {
        let by_group = self.for_each_group(parties, &|group, party| group.run(job, party));
        interleaved(&by_group, job.rounds, self.schedule.sums(&job.observers))
    }

    fn for_each_group(&mut self, mut parties: Vec<Option<Party>>, work: GroupWork) -> Vec<Vec<f64>> {
        let (schedule, isa, rules) = (&*self.schedule, self.isa, self.rules.as_ref().expect("rules come first"));
        let (layout, threads, labellers) = (&schedule.layout, self.threads(), &self.labellers[..]);
        let (serial, groups) = (self.serial.as_ref(), schedule.share.groups());
        parties.resize_with(groups.len(), || None);
        // Whole groups keep their lines in one core's cache, and need no barriers.
        let is_even = groups.len().is_multiple_of(threads) || groups.len() >= 8 * threads;
        let run = |(index, (lines, party)): (usize, (&mut [Line], Option<Party>))| {
            let number = groups.start + index;
            let (pattern, coefficients) = (&rules.patterns[rules.groups[number] as usize], &rules.coefficients[..]);
            let (state, threads) = (State::new(lines), if is_even { 1 } else { threads });
            work(&Group { schedule, isa, threads, number, state, pattern, coefficients, labellers, serial }, party)
        };
        match &self.threads {
            Some(pool) => {
                pool.install(|| self.lines.par_chunks_mut(layout.lines()).zip(parties).enumerate().map(run).collect())
            }
            None => self.lines.chunks_mut(layout.lines()).zip(parties).enumerate().map(run).collect(),
        }
    }

    /// Where the lines of a group lie among this rank's.
    fn lines_of(&self, group: usize) -> Range<usize> {
        let (index, each) = (group - self.schedule.share.groups().start, self.schedule.layout.lines());
        index * each..(index + 1) * each
    }

    /// Those that have work.
    pub fn threads(&self) -> usize {
        self.threads.as_ref().map_or(1, rayon::ThreadPool::current_num_threads)
    }
}

type GroupWork<'a> = &'a (dyn Fn(&Group, Option<Party>) -> Vec<f64> + Sync);

/// From `rounds` times `each` sums of every group, those of all groups round by round.
fn interleaved(by_group: &[Vec<f64>], rounds: usize, each: usize) -> Vec<f64> {
    let mut by_round = Vec::with_capacity(by_group.len() * rounds * each);
    for round in 0..rounds {
        by_group.iter().for_each(|group| by_round.extend_from_slice(&group[round * each..][..each]));
    }
    by_round
}

impl Engine for Cpu {
    fn appetite(&self) -> usize {
        self.threads() << 19
    }

    fn set_rules(&mut self, rules: Rules) -> Result<()> {
        self.rules = Some(rules);
        Ok(())
    }

    fn run(&mut self, job: &Job) -> Result<Vec<f64>> {
        Ok(self.run_groups(job, Vec::new()))
    }

    fn walk(&mut self, job: &Job, walk: &mut Walk) -> Result<Vec<f64>> {
        let (groups, packing) = (self.schedule.share.groups().len(), self.schedule.layout.packing);
        Ok(self.run_groups(job, walk.parties(groups, Walk::per_group(packing)).map(Some).collect()))
    }

    fn transfer(&mut self, transfers: &[Transfer], mode: Mode) -> Result<()> {
        self.outdate(transfers.iter().flat_map(|it| [it.from_group as usize, it.to_group as usize]));
        let (schedule, threads) = (&*self.schedule, self.threads());
        let (lines, state) = (0..schedule.spin_lines(), State::new(&mut self.lines));
        let over = |lines: Range<usize>| transfer::transfer(&state, schedule, transfers, mode, lines);
        let part = |index: usize| over(share(&lines, lines.len().div_ceil(threads), index));
        match self.threads.as_ref().filter(|_| transfers.len() * lines.len() >= LEAST_SHARE << 9) {
            Some(pool) => pool.install(|| (0..threads).into_par_iter().for_each(part)),
            None => over(lines.clone()),
        }
        Ok(())
    }

    fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>> {
        resampling.through_transfers(&Arc::clone(&self.schedule).layout, self)
    }

    fn serial(&mut self) -> Option<(&mut Serial, &[Line])> {
        Some((self.serial.as_mut()?, &self.lines))
    }

    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()> {
        groups.for_each(|group| reader(group, &self.lines[self.lines_of(group)]));
        Ok(())
    }

    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()> {
        self.outdate(groups.clone());
        for group in groups {
            let lines = self.lines_of(group);
            writer(group, &mut self.lines[lines]);
        }
        Ok(())
    }
}

/// The lines of a group, which several threads use at once.
///
/// Every position plus every offset of its patch's wiring is among them. Threads work on different tasks or
/// blocks of one colour, or all only read. Each writes only at its own positions, which no other of its colour reads.
struct State<'a> {
    first: *mut Line,
    length: usize,
    lines: PhantomData<&'a mut [Line]>,
}

// SAFETY: as the type says, no line that one thread writes is used by another.
unsafe impl Sync for State<'_> {}

impl<'a> State<'a> {
    fn new(lines: &'a mut [Line]) -> Self {
        Self { first: lines.as_mut_ptr(), length: lines.len(), lines: PhantomData }
    }

    #[inline(always)]
    fn line(&self, index: usize) -> *mut Line {
        debug_assert!(index < self.length);
        self.first.wrapping_add(index)
    }
}

/// One group during a job.
struct Group<'a> {
    schedule: &'a Schedule,
    isa: Isa,
    /// How many may share its tasks.
    threads: usize,
    number: usize,
    state: State<'a>,
    pattern: &'a Pattern,
    coefficients: &'a [u64],
    labellers: &'a [Labeller],
    serial: Option<&'a Serial>,
}

impl Group<'_> {
    fn streams(&self, draw: Draw) -> Streams<'_> {
        Streams::new(self.isa, &self.schedule.philox, draw, self.number)
    }

    /// The sums by round, then accumulator, then slot.
    fn run(&self, job: &Job, mut party: Option<Party>) -> Vec<f64> {
        let (schedule, mut step) = (self.schedule, job.step);
        let mut sums = vec![0.0; job.rounds * schedule.sums(&job.observers)];
        let mut rest = &mut sums[..];
        let mut waiting = Vec::new();
        for _ in 0..job.rounds {
            for (index, pass) in (0..job.sweeps).flat_map(|_| schedule.passes.iter().enumerate()) {
                self.before_pass(pass, &mut waiting);
                for _ in 0..pass.repeats {
                    match (&mut party, pass.kind) {
                        (Some(party), _) => worker::run(self, Work::Walk(party), step, 0..0),
                        (None, Kind::Local(_)) => match &schedule.route {
                            Some(route) => self.follow(route, index, step),
                            None => schedule.tasks.colours.iter().for_each(|tasks| self.update(index, step, tasks)),
                        },
                        (None, Kind::Clusters(k)) => self.labellers[k].run(self, &schedule.clusters[k], index, step),
                        (None, Kind::Serial) => self.defer(pass, step, &mut waiting),
                    }
                    step += pass.steps;
                }
            }
            self.catch_up(&mut waiting);
            for observer in job.observers.clone() {
                let (these, later) = rest.split_at_mut(schedule.sums(&(observer..observer + 1)));
                self.observe(observer, step, these);
                rest = later;
            }
        }
        sums
    }

    fn update(&self, pass: usize, step: u64, tasks: &Range<usize>) {
        if self.threads == 1 || tasks.len() < 2 * LEAST_SHARE {
            return worker::run(self, Work::Update(pass), step, tasks.clone());
        }
        let length = tasks.len().div_ceil(16 * self.threads).max(LEAST_SHARE);
        let shares = (0..tasks.len().div_ceil(length)).into_par_iter().with_max_len(1);
        shares.for_each(|index| worker::run(self, Work::Update(pass), step, share(tasks, length, index)));
    }

    fn observe(&self, observer: usize, step: u64, sums: &mut [f64]) {
        let (tasks, count) = (0..self.schedule.tasks.count(), sums.len());
        let shares = tasks.len().div_ceil(MEASURED_TOGETHER);
        if shares == 1 {
            return worker::run(self, Work::Observe(observer, sums), step, tasks);
        }
        let measure = |index: usize| {
            let mut sums = vec![0.0; count];
            worker::run(self, Work::Observe(observer, &mut sums), step, share(&tasks, MEASURED_TOGETHER, index));
            sums
        };
        for part in self.map(shares, &measure) {
            sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
    }

    /// What `work` gives for each index up to `count`, on as many threads as the group has.
    fn map(&self, count: usize, work: &(dyn Fn(usize) -> Vec<f64> + Sync)) -> Vec<Vec<f64>> {
        if self.threads == 1 { (0..count).map(work).collect() } else { (0..count).into_par_iter().map(work).collect() }
    }
}

/// One of the pieces of this length that the tasks are cut into.
fn share(tasks: &Range<usize>, length: usize, index: usize) -> Range<usize> {
    tasks.start + index * length..tasks.end.min(tasks.start + (index + 1) * length)
}
