//! Each rank updates a slab of every lattice, and after each colour hands its neighbours the lines that they read.
//!
//! A rank holds all lines, of which those in its slab and in the *halo* around it are up to date. Tasks keep their
//! numbers, and with them their random numbers.

use std::ops::Range;
use std::sync::Arc;

use super::Ranks;
use crate::engine::{Cuttable, Engine, Job, Walk};
use crate::error::Result;
use crate::layout::{MEASURED_TOGETHER, Mode, Transfer};
use crate::line::Line;
use crate::resampling::Resampling;
use crate::route::Reads;
use crate::rules::Rules;
use crate::schedule::Schedule;

/// The owner of a position that only pads its plane.
const NOBODY: u32 = u32::MAX;

/// Stretches of lines.
type Runs = Vec<Range<usize>>;

pub(crate) struct BySlabs {
    own: Box<dyn Cuttable>,
    schedule: Arc<Schedule>,
    ranks: Ranks,
    appetite: usize,
    /// The rank that updates each position.
    owners: Vec<u32>,
    /// By colour: the lines that go to each rank, and those that come from each.
    halos: Vec<[Vec<Runs>; 2]>,
}

impl BySlabs {
    pub fn new(own: Box<dyn Cuttable>, schedule: Arc<Schedule>, ranks: Ranks, appetite: usize) -> Self {
        let mut owners = vec![NOBODY; schedule.layout.plane];
        for (positions, &rank) in schedule.tasks.positions.chunks(MEASURED_TOGETHER).zip(&schedule.owners) {
            positions.iter().for_each(|&position| owners[position as usize] = rank as u32);
        }
        let halos = halos(&schedule, &owners);
        Self { own, schedule, ranks, appetite, owners, halos }
    }

    fn exchange(&mut self, colour: usize) -> Result<()> {
        let [leaving, arriving] = &self.halos[colour];
        let [mut sends, mut receives] = [leaving, arriving].map(|all| all.iter().map(room).collect::<Vec<_>>());
        leaving.iter().zip(&mut sends).try_for_each(|(runs, lines)| self.own.take_lines(runs, lines))?;
        self.ranks.exchange(&sends, &mut receives)?;
        arriving.iter().zip(&receives).try_for_each(|(runs, lines)| self.own.put_lines(runs, lines))
    }

    /// Adds up the parts of all ranks in the order in which one process would.
    fn add_parts(&self, job: &Job, own: Vec<f64>) -> Result<Vec<f64>> {
        let (owners, each) = (&self.schedule.owners, self.schedule.layout.groups * self.schedule.sums(&job.observers));
        let mut batches = vec![0; self.ranks.count()];
        owners.iter().for_each(|&rank| batches[rank] += 1);
        let most = job.rounds * batches.iter().max().unwrap_or(&0) * each;
        let (all, mut sums) = (self.ranks.all_gather(own, most)?, vec![0.0; job.rounds * each]);
        let mut next: Vec<usize> = (0..batches.len()).map(|rank| rank * most).collect();
        for sums in sums.chunks_mut(each.max(1)) {
            for &rank in owners {
                sums.iter_mut().zip(&all[next[rank]..]).for_each(|(sum, part)| *sum += part);
                next[rank] += each;
            }
        }
        Ok(sums)
    }
}

fn room(runs: &Runs) -> Vec<Line> {
    vec![Line::EMPTY; runs.iter().map(Range::len).sum()]
}

/// The spin lines of this many groups at some rising positions.
fn runs(schedule: &Schedule, groups: usize, positions: &[usize]) -> Runs {
    let (layout, planes) = (&schedule.layout, 0..schedule.plan.spin_planes);
    let firsts = (0..groups).flat_map(|group| planes.clone().map(move |k| group * layout.lines() + k * layout.plane));
    let stretches = || positions.chunk_by(|a, b| a + 1 == *b);
    firsts.flat_map(|first| stretches().map(move |run| first + run[0]..first + run[0] + run.len())).collect()
}

/// Follows every wire of every task, so that any stencil and boundary works.
fn halos(schedule: &Schedule, owners: &[u32]) -> Vec<[Vec<Runs>; 2]> {
    let (layout, tasks, share) = (&schedule.layout, &schedule.tasks, &schedule.share);
    // Each is a position that is read, whether it comes to this rank or goes from it, and the other rank.
    let mut crossings = Vec::new();
    for wiring in schedule.updates.iter().chain(schedule.observers.iter().map(|observer| &observer.wiring)) {
        let reads = Reads::new(layout, schedule.plan, wiring, &schedule.pool);
        for (patch, these) in tasks.pieces(0..tasks.count()) {
            for &position in &tasks.positions[these] {
                for read in reads.of(patch as u32).iter().map(|&offset| position.wrapping_add_signed(offset) as usize) {
                    let [reader, writer] = [position as usize, read].map(|position| owners[position] as usize);
                    if reader != writer && owners[read] != NOBODY && [reader, writer].contains(&share.rank) {
                        crossings.push((read, reader == share.rank, reader + writer - share.rank));
                    }
                }
            }
        }
    }
    crossings.sort_unstable();
    crossings.dedup();

    let mut colours = vec![0; layout.plane];
    for (colour, these) in (0_u32..).zip(&tasks.colours) {
        tasks.positions[these.clone()].iter().for_each(|&position| colours[position as usize] = colour);
    }
    let mut positions = vec![[vec![Vec::new(); share.ranks], vec![Vec::new(); share.ranks]]; tasks.colours.len()];
    for (position, arrives, rank) in crossings {
        positions[colours[position] as usize][usize::from(arrives)][rank].push(position);
    }
    let of_ranks =
        |all: Vec<Vec<usize>>| all.iter().map(|positions| runs(schedule, layout.groups, positions)).collect();
    positions.into_iter().map(|ways| ways.map(of_ranks)).collect()
}

impl Engine for BySlabs {
    fn appetite(&self) -> usize {
        self.appetite
    }

    fn set_rules(&mut self, rules: Rules) -> Result<()> {
        self.own.set_rules(rules)
    }

    fn run(&mut self, job: &Job) -> Result<Vec<f64>> {
        let (schedule, mut step, mut parts) = (Arc::clone(&self.schedule), job.step, Vec::new());
        for _ in 0..job.rounds {
            for (index, pass) in (0..job.sweeps).flat_map(|_| schedule.passes.iter().enumerate()) {
                for _ in 0..pass.repeats {
                    for colour in 0..self.halos.len() {
                        self.own.update_colour(index, colour, step)?;
                        self.exchange(colour)?;
                    }
                    step += pass.steps;
                }
            }
            if !job.observers.is_empty() {
                parts.extend(self.own.observe_batches(job.observers.clone(), step)?);
            }
        }
        self.add_parts(job, parts)
    }

    fn walk(&mut self, _: &Job, _: &mut Walk) -> Result<Vec<f64>> {
        unreachable!("the lattices of walkers are never cut")
    }

    /// Spins keep their positions, so each halo stays right.
    fn transfer(&mut self, transfers: &[Transfer], mode: Mode) -> Result<()> {
        self.own.transfer(transfers, mode)
    }

    fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>> {
        resampling.through_transfers(&self.schedule.layout, &mut *self.own)
    }

    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()> {
        let mut lines = self.schedule.layout.empty_lines(1)?;
        for group in groups {
            self.own.read(group..group + 1, &mut |_, own| lines.copy_from_slice(own))?;
            for rank in 0..self.ranks.count() {
                let positions: Vec<usize> = (0..self.owners.len()).filter(|&k| self.owners[k] == rank as u32).collect();
                let runs = runs(&self.schedule, 1, &positions);
                let mut slab: Vec<Line> = runs.iter().flat_map(|run| &lines[run.clone()]).copied().collect();
                self.ranks.broadcast(rank, &mut slab)?;
                runs.into_iter().flatten().zip(slab).for_each(|(index, line)| lines[index] = line);
            }
            reader(group, &lines);
        }
        Ok(())
    }

    /// What a writer does to a line depends on no other line, so each halo stays right.
    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()> {
        self.own.modify(groups, writer)
    }
}
