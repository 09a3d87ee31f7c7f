//! What a back end does. Methods are written against this, and do not know where the spins are.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::description::Packing;
use crate::error::Result;
use crate::layout::{Mode, Transfer};
use crate::line::Line;
use crate::resampling::Resampling;
use crate::rules::Rules;
use crate::serial::Serial;

/// The most sums that one job should bring back.
pub(crate) const MOST_SUMS: usize = 1 << 17;

/// Rounds of some sweeps, each followed by some measurements.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// The steps of the generator that came before it.
    pub step: u64,
    pub rounds: usize,
    pub sweeps: u64,
    /// Among those of the schedule.
    pub observers: Range<usize>,
}

/// Binary digits after the point in a walker's place.
pub(crate) const FRACTION: u32 = 32;
/// [`Keeps::Visits`] counts one attempt of a sweep in this many. Those between them would say nearly the same.
pub(crate) const COUNT_EVERY: usize = 8;

/// Walkers whose moves are accepted with the chance g(old energy) / g(new energy), with one sequence of sites for all.
///
/// Energies are whole numbers here, so that every back end adds them alike.
pub(crate) struct Walk {
    /// They have the first lanes of each group. Only the last group may have fewer than [`Walk::per_group`].
    pub walkers: Vec<Walker>,
    /// Each group has as many.
    pub cells: Vec<Cell>,
    pub keeps: Keeps,
    /// The change of a place for a unit of energy.
    pub scale: f64,
    /// The change of a place for each variant and class of packed moves.
    pub changes: Vec<i64>,
    /// If there are any, they decide, and the fractions of the places are not kept.
    pub thresholds: Option<Thresholds>,
}

/// The chances of packed moves, worked out beforehand. That needs fixed weights, and changes of whole cells.
pub(crate) struct Thresholds {
    /// Binary digits of a column's number.
    pub digits: u32,
    /// The moves of each variant, which are at least a line of words.
    pub each: usize,
    /// For each variant and class, the change of the row above the digits of the column.
    pub moves: Vec<u32>,
    /// By row, then column. A move is accepted if its random word is below this as a signed number, or this is `ALWAYS`.
    pub limits: Vec<u32>,
}

impl Thresholds {
    pub const ALWAYS: u32 = i32::MAX as u32;
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Walker {
    /// Its energy, as an index with a fraction among the cells of its group.
    pub place: u64,
    /// It stays among the `span` places from `low` on.
    pub low: u64,
    pub span: u64,
    /// What each of its visits adds to ln g.
    pub increment: f64,
    /// What turns the number of its cell into that of its row of thresholds.
    pub to_row: i64,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub log_g: f64,
    pub visits: u64,
}

/// What each attempted move changes in the cell where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keeps {
    Nothing,
    Visits,
    /// No two walkers may share a cell.
    VisitsAndWeights,
}

impl Walk {
    /// Packed lines have room for more, which would leave threads and GPUs idle.
    pub fn per_group(packing: Packing) -> usize {
        packing.lanes().min(64)
    }
}

/// One back end has only the groups of its rank's share, and takes and gives only what belongs to those. They keep their
/// numbers.
pub(crate) trait Engine: Send {
    /// About how many tasks a job should have: enough to hide what it costs to start, and few enough to show progress.
    fn appetite(&self) -> usize;

    /// Must come before the first job.
    fn set_rules(&mut self, rules: Rules) -> Result<()>;

    /// Gives the observers' sums by round, then group, then accumulator, then slot.
    fn run(&mut self, job: &Job) -> Result<Vec<f64>>;

    /// Like `run`, with sweeps of walkers. The schedule must have a proposer.
    fn walk(&mut self, job: &Job, walk: &mut Walk) -> Result<Vec<f64>>;

    /// Moves spins between slots. The disorder stays where it is.
    fn transfer(&mut self, transfers: &[Transfer], mode: Mode) -> Result<()>;

    /// Gives each copy the spins of its parent, and returns what [`Resampling::parents`] would.
    fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>>;

    /// The serial updates, if the schedule has any, with the lines of this rank's groups.
    fn serial(&mut self) -> Option<(&mut Serial, &[Line])> {
        None
    }

    /// Shows each of these groups its lines, with its number.
    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()>;

    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()>;
}

/// A back end that can work on its rank's slab of each lattice, a colour at a time.
pub(crate) trait Cuttable: Engine {
    fn update_colour(&mut self, pass: usize, colour: usize, step: u64) -> Result<()>;

    /// Sums by batch of the slab, then group, then accumulator, then slot.
    fn observe_batches(&mut self, observers: Range<usize>, step: u64) -> Result<Vec<f64>>;

    /// Copies these stretches of its lines, which are counted through all groups.
    fn take_lines(&self, runs: &[Range<usize>], lines: &mut [Line]) -> Result<()>;

    fn put_lines(&mut self, runs: &[Range<usize>], lines: &[Line]) -> Result<()>;
}
