//! Cutting the levels into windows, and bringing walkers into theirs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Stage;
use super::table::Table;
use super::walkers::Walkers;
use crate::engine::Keeps;
use crate::error::{Error, Result};

/// Each walker roams everywhere until it is among its own bins, where it then stays.
#[derive(Serialize, Deserialize)]
pub(super) struct Entering {
    /// That of each window, and then that for everywhere.
    tables: Vec<Table>,
    start: u64,
}

impl Entering {
    pub fn new(walkers: &Walkers, everywhere: Table, windows: impl Iterator<Item = Range<i64>>) -> Self {
        let mut tables: Vec<Table> = windows.map(|bins| everywhere.over(bins, everywhere.increment)).collect();
        tables.push(everywhere);
        Self { tables, start: walkers.sweeps }
    }

    /// `None` once all are inside. `setting` gets the blame if they do not get there.
    pub fn step(&mut self, walkers: &mut Walkers, setting: &'static str) -> Result<Option<Stage>> {
        let (windows, done) = (walkers.windows, walkers.sweeps - self.start);
        let is_inside = |walker: usize| self.tables[walker % windows].bins.contains(&walkers.bin(walker));
        let is_inside: Vec<bool> = (0..walkers.count()).map(is_inside).collect();
        if is_inside.iter().all(|&is_inside| is_inside) {
            return Ok(None);
        }
        if done > 10_000 + 1000 * self.start {
            return Err(Error::invalid(setting, format!("some walkers did not reach their energies in {done} sweeps")));
        }
        let table_of = |walker: usize| if is_inside[walker] { walker % windows } else { windows };
        walkers.run(&mut self.tables, &table_of, Keeps::VisitsAndWeights, (1, 1), &mut |_, _, _| ())?;
        Ok(Some(Stage { name: "windows", done: done + 1, total: None }))
    }
}

/// Windows with equally many levels, that overlap by half.
pub(super) fn cut(walkers: &Walkers, bins: &Range<i64>) -> Result<Vec<Range<i64>>> {
    let (levels, windows): (Vec<i64>, usize) = (walkers.levels.range(bins.clone()).copied().collect(), walkers.windows);
    if windows > 1 && levels.len() < 2 * (windows + 1) {
        let message = format!("{windows} need {} levels to overlap, and there are {}", 2 * (windows + 1), levels.len());
        return Err(Error::invalid("windows", message));
    }
    let edge = |k: usize| match k {
        0 => bins.start,
        _ if k == windows + 1 => bins.end,
        _ => levels[k * levels.len() / (windows + 1)],
    };
    Ok((0..windows).map(|window| edge(window)..edge(window + 2)).collect())
}
