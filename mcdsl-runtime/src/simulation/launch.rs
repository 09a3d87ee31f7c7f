//! From settings to a simulation on some back end.

use std::sync::Arc;

use super::Simulation;
use super::tuning::Tuning;
use crate::builder::Builder;
use crate::correlation;
use crate::cpu::{Cpu, Isa, thread_count};
use crate::cuda::{Device, Gpu};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::memory;
use crate::options::{Backend, Order, Update};
use crate::random::Philox;
use crate::schedule::{Design, Schedule};
use crate::serial;
use crate::storage::{Storage, check_disorder};
use crate::system::System;
use crate::tempering::Ladders;

/// Sides up to this many cells make a lattice tiny.
const TINY: usize = 4;
/// Fewer words of samples than this say little about the noise that each word shares.
const LEAST_BUNDLES: usize = 8;

impl Builder {
    /// Checks the settings, prepares the kernels and sets up the first configuration.
    pub fn build(&self) -> Result<Simulation> {
        let system = self.system()?;
        let design = Design::new(self, &system)?;
        if self.measure_every == 0 {
            return Err(Error::invalid("measure-every", "it must be at least 1"));
        }
        Ladders::check(self)?;
        if self.correlations {
            correlation::check(&system.geometry)?;
        }
        if self.improved {
            serial::check_improved(&system)?;
        }
        for field in &system.fields {
            check_disorder(design.layout.packing, field.name, field.given.as_deref().unwrap_or_default())?;
        }
        let (isa, threads) = (Isa::detect(self.simd)?, thread_count(self.threads)?);
        let (mut notes, tuning) = (self.notes(&system, &design), Tuning::new(&design, system.model.components()));
        let device = match (self.backend, self.why_no_gpu()) {
            (Backend::Cpu, _) => None,
            (Backend::Auto, Some(why)) => {
                notes.push(format!("running on the CPU, because {why}"));
                None
            }
            (_, Some(why)) => return Err(Error::invalid("backend", why)),
            _ => self.or_cpu(Device::open(self.device), &mut notes)?,
        };

        let (on_gpu, on_cpu) = (design.host_bytes(&system, 1), design.host_bytes(&system, design.layout.groups));
        memory::check(if device.is_some() { on_gpu } else { on_cpu }, &system.geometry)?;
        let schedule = Arc::new(Schedule::new(design, Philox::new(self.generator, self.seed)));
        let gpu = match device {
            Some(device) => self.or_cpu(Gpu::new(device, Arc::clone(&schedule), self.fast_math), &mut notes)?,
            None => None,
        };
        let (backend, hardware, mut engine): (Backend, String, Box<dyn Engine>) = match gpu {
            Some(gpu) => (Backend::Cuda, gpu.name().to_owned(), Box::new(gpu)),
            None => {
                memory::check(on_cpu, &system.geometry)?;
                let cpu = Cpu::new(Arc::clone(&schedule), isa, threads)?.with_serial(&system);
                let threads =
                    if cpu.threads() == 1 { "1 thread".to_owned() } else { format!("{} threads", cpu.threads()) };
                (Backend::Cpu, format!("{}, {threads}", isa.simd()), Box::new(cpu))
            }
        };

        let storage = Storage { system: &system, schedule: &schedule };
        engine.modify(0..schedule.layout.groups, &mut |group, lines| {
            storage.start(lines, group, self.start);
            storage.write_quenched(lines, group);
        })?;
        let mut simulation = Simulation {
            system,
            schedule,
            engine,
            backend,
            hardware,
            notes,
            betas: self.betas.clone(),
            skips: self.sweep.skips,
            measure_every: self.measure_every,
            correlations: self.correlations,
            improved: self.improved.then_some(isa),
            histograms: self.histograms,
            tuning,
            ladders: None,
            sweeps: 0,
            recorders: Vec::new(),
        };
        simulation.set_betas(&self.betas)?;
        simulation.ladders = Ladders::new(self, simulation.schedule.layout.copies);
        Ok(simulation)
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

    fn notes(&self, system: &System, design: &Design) -> Vec<String> {
        let (sweep, size) = (&self.sweep, &system.geometry.size);
        let is_textbook =
            sweep.has_only(Update::Metropolis) && !sweep.skips && system.model.description.spin.states() == Some(2);
        let is_small = size.iter().filter(|&&length| length > TINY).count() < size.len().min(2) || size.len() == 1;
        let notes = [
            (
                is_textbook && !self.order.is_random() && (is_small || self.betas.contains(&0.0)),
                "`metropolis` in a fixed order of sites can miss states on chains, on tiny lattices and at β = 0; \
                 the default update and `heatbath` cannot",
            ),
            (
                is_textbook && self.order.is_random() && self.betas.contains(&0.0),
                "at β = 0 `metropolis` flips every spin that it picks, so it misses states even in a random order; \
                 the default update and `heatbath` do not",
            ),
            (
                self.order == Order::Random && 4 * design.layout.copies.count() <= design.layout.per_line,
                "the order `random` gives each copy one lane of a vector, and most lanes are empty; more replicas \
                 add little time, and `tiled-random` is faster for one large lattice",
            ),
            (
                sweep.has_only(Update::Overrelax),
                "`overrelax` alone never changes the energy, so the results are not those at this β; \
                 combine it with another update, as in `heatbath,overrelax:5`",
            ),
            (
                sweep.has_only(Update::Houdayer),
                "`houdayer` alone never changes the energy of a pair, so the results are not those at this β; \
                 combine it with another update, as in `metropolis,houdayer`",
            ),
            (
                self.share_random && !design.layout.copies.shared,
                "no acceptance numbers are shared, because that pays only with packed spins and many samples",
            ),
            (
                design.layout.copies.shared && system.samples < LEAST_BUNDLES * design.layout.copies.bundle(),
                "samples that share acceptance numbers have correlated noise, and with fewer than 256 of them the \
                 errors of their average may be too small",
            ),
        ];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
    }
}
