//! Each rank holds some of the groups, and all ranks get all sums.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::Ranks;
use crate::engine::{Engine, Job, Walk};
use crate::error::Result;
use crate::layout::{Mode, Transfer};
use crate::line::Line;
use crate::resampling::Resampling;
use crate::rules::Rules;
use crate::schedule::Schedule;
use crate::serial::Serial;

pub(crate) struct ByGroups {
    pub own: Box<dyn Engine>,
    pub schedule: Arc<Schedule>,
    pub ranks: Ranks,
    pub appetite: usize,
}

impl ByGroups {
    /// From items by round and then own group, with `each` for a group, to those by round and then any group.
    fn gather<T: Pod>(&self, own: Vec<T>, rounds: usize, each: usize) -> Result<Vec<T>> {
        let share = &self.schedule.share;
        let most = rounds * share.groups_of(0).len() * each;
        let (all, mut joined) = (self.ranks.all_gather(own, most)?, Vec::new());
        for (round, rank) in (0..rounds).flat_map(|round| (0..share.ranks).map(move |rank| (round, rank))) {
            let length = share.groups_of(rank).len() * each;
            joined.extend_from_slice(&all[rank * most + round * length..][..length]);
        }
        Ok(joined)
    }

    /// Makes transfers that cross between this rank and others, each in one direction.
    ///
    /// A *column* is one word of all spin lines of a group. Each goes once to every rank that wants any of its bits.
    fn cross(&mut self, mut transfers: Vec<Transfer>) -> Result<()> {
        let (schedule, share) = (&*self.schedule, &self.schedule.share);
        let (length, holder) = (schedule.spin_lines(), |group: u32| share.holder(group as usize));
        let columns = |end: fn(&Transfer) -> u32, other_end: fn(&Transfer) -> u32| -> BTreeSet<(u32, u8, usize)> {
            let here = transfers.iter().filter(|this| holder(end(this)) == share.rank);
            here.map(|this| (this.from_group, this.from_word, holder(other_end(this)))).collect()
        };
        let leaving = Vec::from_iter(columns(|this| this.from_group, |this| this.to_group));
        let arriving = Vec::from_iter(columns(|this| this.to_group, |this| this.from_group));

        let (mut sends, mut receives) = (vec![Vec::new(); share.ranks], vec![Vec::new(); share.ranks]);
        for columns in leaving.chunk_by(|a, b| a.0 == b.0) {
            self.own.read(only(columns[0].0), &mut |_, lines| {
                for &(_, word, rank) in columns {
                    sends[rank].extend(lines[..length].iter().map(|line| line.0[usize::from(word)]));
                }
            })?;
        }
        let mut starts = Vec::new();
        for &(.., rank) in &arriving {
            starts.push(receives[rank].len());
            receives[rank].resize(starts[starts.len() - 1] + length, 0_u32);
        }
        self.ranks.exchange(&sends, &mut receives)?;

        transfers.retain(|this| holder(this.to_group) == share.rank);
        transfers.sort_unstable();
        for alike in transfers.chunk_by(|a, b| a.to_group == b.to_group) {
            self.own.modify(only(alike[0].to_group), &mut |_, lines| {
                for this in alike {
                    let index =
                        arriving.partition_point(|column| (column.0, column.1) < (this.from_group, this.from_word));
                    for (line, from) in lines.iter_mut().zip(&receives[arriving[index].2][starts[index]..][..length]) {
                        let to = &mut line.0[usize::from(this.to_word)];
                        *to ^= (from.rotate_left(this.rotation.into()) ^ *to) & this.mask;
                    }
                }
            })?;
        }
        Ok(())
    }
}

fn only(group: u32) -> Range<usize> {
    group as usize..group as usize + 1
}

impl Engine for ByGroups {
    fn appetite(&self) -> usize {
        self.appetite
    }

    fn set_rules(&mut self, rules: Rules) -> Result<()> {
        self.own.set_rules(rules)
    }

    fn run(&mut self, job: &Job) -> Result<Vec<f64>> {
        let sums = self.own.run(job)?;
        self.gather(sums, job.rounds, self.schedule.sums(&job.observers))
    }

    fn walk(&mut self, job: &Job, walk: &mut Walk) -> Result<Vec<f64>> {
        let (layout, groups, count) = (&self.schedule.layout, self.schedule.share.groups(), walk.walkers.len());
        let (walkers, cells) = (Walk::per_group(layout.packing), walk.cells.len() / layout.groups);
        walk.walkers = walk.walkers[count.min(groups.start * walkers)..count.min(groups.end * walkers)].to_vec();
        walk.cells = walk.cells[groups.start * cells..groups.end * cells].to_vec();
        let sums = if groups.is_empty() { Vec::new() } else { self.own.walk(job, walk)? };
        walk.walkers = self.gather(std::mem::take(&mut walk.walkers), 1, walkers)?;
        walk.walkers.truncate(count);
        walk.cells = self.gather(std::mem::take(&mut walk.cells), 1, cells)?;
        self.gather(sums, job.rounds, self.schedule.sums(&job.observers))
    }

    fn transfer(&mut self, transfers: &[Transfer], mode: Mode) -> Result<()> {
        let (share, mut within, mut across) = (&self.schedule.share, Vec::new(), Vec::new());
        for &this in transfers {
            match [this.from_group, this.to_group].map(|group| share.holder(group as usize) == share.rank) {
                [true, true] => within.push(this),
                [false, false] => {}
                _ => across.extend([this].into_iter().chain((mode == Mode::Swap).then(|| this.reversed()))),
            }
        }
        self.cross(across)?;
        self.own.transfer(&within, mode)
    }

    fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>> {
        resampling.through_transfers(&Arc::clone(&self.schedule).layout, self)
    }

    fn serial(&mut self) -> Option<(&mut Serial, &[Line])> {
        self.own.serial()
    }

    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()> {
        let (share, mut lines) = (&self.schedule.share, self.schedule.layout.empty_lines(1)?);
        for group in groups {
            if share.holder(group) == share.rank {
                self.own.read(group..group + 1, &mut |_, own| lines.copy_from_slice(own))?;
            }
            self.ranks.broadcast(share.holder(group), &mut lines)?;
            reader(group, &lines);
        }
        Ok(())
    }

    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()> {
        let own = self.schedule.share.groups();
        self.own.modify(groups.start.clamp(own.start, own.end)..groups.end.clamp(own.start, own.end), writer)
    }
}
