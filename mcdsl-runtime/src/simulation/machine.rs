//! The choice of a back end, and the engine that shares a run among the ranks.

use std::sync::Arc;

use crate::builder::Builder;
use crate::cpu::{Cpu, Isa, thread_count};
use crate::cuda::{Device, Gpu};
use crate::design::Design;
use crate::engine::{Cuttable, Engine};
use crate::error::{Error, Result};
use crate::memory;
use crate::options::Backend;
use crate::random::Philox;
use crate::ranks::{ByGroups, BySlabs};
use crate::schedule::Schedule;
use crate::system::System;

pub(super) struct Machine {
    pub schedule: Arc<Schedule>,
    pub engine: Box<dyn Engine>,
    pub backend: Backend,
    pub hardware: String,
}

impl Builder {
    pub(super) fn machine(&self, system: &System, design: Design, notes: &mut Vec<String>) -> Result<Machine> {
        let (isa, threads, groups) = (Isa::detect(self.simd)?, self.own_threads()?, design.share.groups().len());
        let device = match (self.backend, self.why_no_gpu()) {
            (Backend::Cpu, _) => None,
            (Backend::Auto, Some(why)) => {
                notes.push(format!("running on the CPU, because {why}"));
                None
            }
            (_, Some(why)) => return Err(Error::invalid("backend", why)),
            _ if groups == 0 => None,
            _ => self.or_cpu(Device::open(self.device, self.ranks.on_machine().0), notes)?,
        };

        let (on_gpu, on_cpu) = (design.host_bytes(system, 1, 0), design.host_bytes(system, groups, threads));
        memory::check(if device.is_some() { on_gpu } else { on_cpu }, &system.geometry)?;
        let schedule = Arc::new(Schedule::new(design, Philox::new(self.generator, self.seed)));
        let gpu = match device {
            Some(device) => self.or_cpu(Gpu::new(device, Arc::clone(&schedule), self.fast_math), notes)?,
            None => None,
        };
        let (backend, mut hardware, own): (Backend, String, Box<dyn Cuttable>) = match gpu {
            Some(gpu) => (Backend::Cuda, gpu.name().to_owned(), Box::new(gpu)),
            None => {
                memory::check(on_cpu, &system.geometry)?;
                let cpu = Cpu::new(Arc::clone(&schedule), isa, threads)?.with_serial(system);
                let plural = if cpu.threads() == 1 { "" } else { "s" };
                (Backend::Cpu, format!("{}, {} thread{plural}", isa.simd(), cpu.threads()), Box::new(cpu))
            }
        };
        if self.ranks.count() > 1 {
            let shares = if schedule.share.is_slab { "slabs" } else { "copies" };
            hardware += &format!(", on each of {} ranks that share the {shares}", self.ranks.count());
        }
        Ok(Machine { engine: self.shared(own, &schedule)?, schedule, backend, hardware })
    }

    /// By default, ranks on one machine share its processors.
    fn own_threads(&self) -> Result<usize> {
        let (threads, sharers) = (thread_count(self.threads)?, self.ranks.on_machine().1);
        Ok(if self.threads == 0 && sharers > 1 { (memory::processors() / sharers).clamp(1, threads) } else { threads })
    }

    /// Turns a fault of the GPU into a note, if the CPU may stand in.
    fn or_cpu<T>(&self, attempt: Result<T>, notes: &mut Vec<String>) -> Result<Option<T>> {
        match attempt {
            Err(Error::Gpu(why)) if self.backend == Backend::Auto => {
                notes.push(format!("running on the CPU, because {why}"));
                Ok(None)
            }
            attempt => attempt.map(Some),
        }
    }

    fn shared(&self, own: Box<dyn Cuttable>, schedule: &Arc<Schedule>) -> Result<Box<dyn Engine>> {
        let (ranks, schedule) = (self.ranks.clone(), Arc::clone(schedule));
        if ranks.count() == 1 {
            return Ok(own);
        }
        // All ranks must cut a run into the same jobs.
        let mut appetites = [own.appetite()];
        ranks.broadcast(0, &mut appetites)?;
        let appetite = appetites[0] * schedule.share.busy();
        Ok(match schedule.share.is_slab {
            true => Box::new(BySlabs::new(own, schedule, ranks, appetite)),
            false => Box::new(ByGroups { own, schedule, ranks, appetite }),
        })
    }
}
