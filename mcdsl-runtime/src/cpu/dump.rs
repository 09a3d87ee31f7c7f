//! The acceptance numbers of a run as bytes, for batteries of statistical tests.

use std::io::{self, ErrorKind, Write};

use super::Isa;
use super::philox::Streams;
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::line::Line;
use crate::options::Backend;
use crate::random::{Draw, Purpose};
use crate::rules::PLANES;
use crate::schedule::Schedule;

/// The blocks of a task.
const EACH: usize = PLANES / 4;
/// Tasks that are written at once. Their numbers stay in the first cache, as those of a kernel do.
const TOGETHER: usize = 32;

impl Builder {
    /// Writes the random words that decide the packed moves in the first sweeps of this run, in the order in which the
    /// kernels take them and in the byte order of the machine.
    ///
    /// That is by pass, group of copies, task, binary digit and word of the line. The further digits that one spin in
    /// 256 needs are left out. It ends early and without an error if the reader closes the pipe.
    pub fn write_random_numbers(&self, sweeps: u64, mut out: impl Write) -> Result<()> {
        let simulation = self.for_a_trial().backend(Backend::Cpu).threads(1).build()?;
        let schedule = &simulation.schedule;
        if !schedule.layout.packing.is_packed() {
            let message =
                "only the numbers of packed spins can be written, and `explain` says why these are not packed";
            return Err(Error::invalid("model", message));
        }
        if schedule.layout.copies.shared {
            return Err(Error::invalid("share-random", "only numbers that are not shared can be written"));
        }
        if schedule.passes.iter().any(|pass| pass.wiring().is_none()) {
            return Err(Error::invalid("update", "only the numbers of local updates can be written"));
        }
        simulation.check_sweeps(sweeps)?;
        match write(schedule, Isa::detect(self.simd)?, sweeps, &mut out) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::System(format!("cannot write the random numbers: {error}")))
            }
            _ => Ok(()),
        }
    }
}

fn write(schedule: &Schedule, isa: Isa, sweeps: u64, out: &mut dyn Write) -> io::Result<()> {
    let (tasks, mut blocks) = (schedule.tasks.count(), vec![[Line::EMPTY; 4]; EACH * TOGETHER]);
    for step in 0..sweeps * schedule.steps() {
        for group in 0..schedule.layout.groups {
            let streams = Streams::new(isa, &schedule.philox, Draw::new(Purpose::Accept, step), group);
            for first in (0..tasks).step_by(TOGETHER) {
                let blocks = &mut blocks[..EACH * TOGETHER.min(tasks - first)];
                streams.fill(EACH * first, EACH, blocks);
                out.write_all(bytemuck::cast_slice(blocks))?;
            }
        }
    }
    out.flush()
}
