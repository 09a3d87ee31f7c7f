//! Work on this rank's slab.

use std::ops::Range;

use super::worker::{self, Work};
use super::{Cpu, Group};
use crate::engine::Cuttable;
use crate::error::Result;
use crate::line::Line;

impl Cuttable for Cpu {
    fn update_colour(&mut self, pass: usize, colour: usize, step: u64) -> Result<()> {
        let own = self.schedule.own_tasks(self.schedule.tasks.colours[colour].clone());
        self.for_each_group(Vec::new(), &|group, _| {
            own.iter().for_each(|tasks| group.update(pass, step, tasks));
            Vec::new()
        });
        Ok(())
    }

    fn observe_batches(&mut self, observers: Range<usize>, step: u64) -> Result<Vec<f64>> {
        let (batches, each) = (self.schedule.own_batches(), self.schedule.sums(&observers));
        let measure = |group: &Group, tasks: Range<usize>| {
            let mut all = Vec::new();
            for observer in observers.clone() {
                let mut sums = vec![0.0; group.schedule.sums(&(observer..observer + 1))];
                worker::run(group, Work::Observe(observer, &mut sums), step, tasks.clone());
                all.extend(sums);
            }
            all
        };
        let by_group = self.for_each_group(Vec::new(), &|group, _| {
            group.map(batches.len(), &|index| measure(group, batches[index].clone())).concat()
        });
        Ok(super::interleaved(&by_group, batches.len(), each))
    }

    fn take_lines(&self, runs: &[Range<usize>], lines: &mut [Line]) -> Result<()> {
        runs.iter().cloned().flatten().zip(lines).for_each(|(index, line)| *line = self.lines[index]);
        Ok(())
    }

    fn put_lines(&mut self, runs: &[Range<usize>], lines: &[Line]) -> Result<()> {
        runs.iter().cloned().flatten().zip(lines).for_each(|(index, line)| self.lines[index] = *line);
        Ok(())
    }
}
