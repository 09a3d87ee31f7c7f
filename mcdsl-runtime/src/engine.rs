//! What a back end does. Methods are written against this, and do not know where the spins are.

use std::ops::Range;

use crate::error::Result;
use crate::line::Line;
use crate::rules::Rules;

/// Rounds of some sweeps, each followed by some measurements.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// Passes over the lattice that came before it.
    pub step: u64,
    pub rounds: usize,
    pub sweeps: u64,
    /// Among those of the schedule.
    pub observers: Range<usize>,
}

pub(crate) trait Engine: Send {
    /// About how many tasks a job should have: enough to hide what it costs to start, and few enough to show progress.
    fn appetite(&self) -> usize;

    /// Must come before the first job.
    fn set_rules(&mut self, rules: Rules) -> Result<()>;

    /// Gives the observers' sums by round, then group, then accumulator, then slot.
    fn run(&mut self, job: &Job) -> Result<Vec<f64>>;

    /// Shows each of these groups its lines, with its number.
    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()>;

    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()>;
}
