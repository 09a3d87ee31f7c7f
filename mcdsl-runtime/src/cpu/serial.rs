//! Serial passes among the others. Those that follow each other wait, and are then made together for each copy.

use super::{Cpu, Group};
use crate::options::Update;
use crate::schedule::{Kind, Pass, Schedule};
use crate::serial::{LEAST_SHARED_WORK, Serial};
use crate::system::System;

const MOST_WAITING: usize = 1 << 12;

/// Serial passes, each with its step.
type Waiting = Vec<(Update, u64)>;

/// How many threads the serial passes can keep busy.
pub(super) fn shares(schedule: &Schedule) -> usize {
    let (copies, sites) = (schedule.layout.copies.count(), schedule.layout.geometry.sites());
    if schedule.has_serial() && copies as f64 * sites as f64 >= LEAST_SHARED_WORK { copies } else { 0 }
}

impl Cpu {
    /// Sets up the serial updates, if the schedule has any.
    pub fn with_serial(self, system: &System) -> Self {
        let serial = self.schedule.has_serial().then(|| Serial::new(system, &self.schedule, self.isa, self.threads()));
        Self { serial, ..self }
    }

    /// Tells them that the lines of these groups are changing.
    pub(super) fn outdate(&self, groups: impl Iterator<Item = usize>) {
        if let Some(serial) = &self.serial {
            groups.for_each(|group| serial.outdate(group));
        }
    }
}

impl Group<'_> {
    pub(super) fn before_pass(&self, pass: &Pass, waiting: &mut Waiting) {
        if let Some(serial) = self.serial.filter(|_| pass.kind != Kind::Serial) {
            self.catch_up(waiting);
            serial.outdate(self.number);
        }
    }

    pub(super) fn defer(&self, pass: &Pass, step: u64, waiting: &mut Waiting) {
        waiting.push((pass.update, step));
        if waiting.len() == MOST_WAITING {
            self.catch_up(waiting);
        }
    }

    pub(super) fn catch_up(&self, waiting: &mut Waiting) {
        if let Some(serial) = self.serial.filter(|_| !waiting.is_empty()) {
            // SAFETY: these are the group's lines, and between its passes no task uses them.
            let lines = unsafe { std::slice::from_raw_parts_mut(self.state.first, self.state.length) };
            serial.run(self.number, lines, waiting);
            waiting.clear();
        }
    }
}
