//! Work on this rank's slab. The tables list only its tasks, and halos pass through the host.

use std::ops::Range;

use super::Gpu;
use super::device::Doing;
use crate::engine::{Cuttable, Engine, Job};
use crate::error::Result;
use crate::line::{Line, WORDS};

impl Cuttable for Gpu {
    fn update_colour(&mut self, pass: usize, colour: usize, step: u64) -> Result<()> {
        let groups = self.schedule.layout.groups;
        Ok(self.kernels.launch_colour(&self.device.stream, self.arguments(), (pass, colour), groups, step)?)
    }

    /// The first batch gets the sums of all.
    fn observe_batches(&mut self, observers: Range<usize>, step: u64) -> Result<Vec<f64>> {
        let mut sums = self.run(&Job { step, rounds: 1, sweeps: 0, observers })?;
        sums.resize(sums.len() * self.schedule.own_batches().len(), 0.0);
        Ok(sums)
    }

    fn take_lines(&self, runs: &[Range<usize>], lines: &mut [Line]) -> Result<()> {
        let (stream, mut rest): (_, &mut [u32]) = (&self.device.stream, bytemuck::cast_slice_mut(lines));
        for run in runs {
            let these;
            (these, rest) = rest.split_at_mut(run.len() * WORDS);
            stream
                .memcpy_dtoh(&self.state.slice(run.start * WORDS..run.end * WORDS), these)
                .doing("hand back a halo")?;
        }
        Ok(stream.synchronize().doing("hand back a halo")?)
    }

    fn put_lines(&mut self, runs: &[Range<usize>], lines: &[Line]) -> Result<()> {
        let (stream, mut rest): (_, &[u32]) = (&self.device.stream, bytemuck::cast_slice(lines));
        for run in runs {
            let these;
            (these, rest) = rest.split_at(run.len() * WORDS);
            let mut place = self.state.slice_mut(run.start * WORDS..run.end * WORDS);
            stream.memcpy_htod(these, &mut place).doing("take a halo")?;
        }
        Ok(stream.synchronize().doing("take a halo")?)
    }
}
