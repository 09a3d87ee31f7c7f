//! From settings to a simulation on some back end.

use super::Simulation;
use super::machine::Machine;
use super::streams::Streams;
use super::tuning::Tuning;
use crate::builder::Builder;
use crate::checkpoint::{Keeper, Settings};
use crate::correlation;
use crate::cpu::Isa;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::npy::read_start;
use crate::options::{Order, Start, Update};
use crate::serial;
use crate::storage::{Storage, check_disorder};
use crate::system::System;
use crate::tempering::Ladders;

/// Sides up to this many cells make a lattice tiny.
const TINY: usize = 4;
/// Fewer words of samples than this say little about the noise that each word shares.
const LEAST_BUNDLES: usize = 8;

impl Builder {
    /// Checks the settings, prepares the kernels and sets up the first configuration, or that of the
    /// [checkpoint](Self::checkpoint).
    pub fn build(&self) -> Result<Simulation> {
        let system = self.system()?;
        let (keeper, saved) = Keeper::open(self, Settings::of(self, &system, "canonical"))?;
        let mut simulation = self.launch(system, saved.is_some())?;
        if let Some(saved) = saved {
            simulation.quenching = saved.method()?;
            saved.restore(&mut simulation)?;
        }
        simulation.keeper = keeper.has_checkpoint().then_some(keeper);
        Ok(simulation)
    }

    /// A new simulation. One that is to be `resumed` needs no first configuration from a file.
    pub(crate) fn launch(&self, system: System, resumed: bool) -> Result<Simulation> {
        let design = Design::new(self, &system)?;
        self.check_measuring(&system, &design)?;
        let (mut notes, tuning) = (self.notes(&system, &design), Tuning::new(&design, system.model.components()));
        let (streams, isa) = (Streams::new(self)?, Isa::detect(self.simd)?);
        let Machine { schedule, mut engine, backend, hardware } = self.machine(&system, design, &mut notes)?;

        let storage = Storage { system: &system, schedule: &schedule };
        let given = self.start_file.as_ref().filter(|_| !resumed).map(|path| read_start(path, storage)).transpose()?;
        let start = if resumed { Start::Ordered } else { self.start };
        engine.modify(0..schedule.layout.groups, &mut |group, lines| {
            storage.start(lines, group, start);
            storage.write_quenched(lines, group);
        })?;
        let mut simulation = Simulation {
            system,
            schedule,
            engine,
            ranks: self.ranks.clone(),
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
            measured_from: None,
            streams,
            quenching: None,
            keeper: None,
        };
        given.iter().try_for_each(|spins| simulation.set_spins(spins))?;
        simulation.set_betas(&self.betas)?;
        simulation.ladders = Ladders::new(self, simulation.schedule.layout.copies);
        Ok(simulation)
    }

    fn check_measuring(&self, system: &System, design: &Design) -> Result<()> {
        if self.measure_every == 0 {
            return Err(Error::invalid("measure-every", "it must be at least 1"));
        }
        Ladders::check(self)?;
        if self.correlations {
            correlation::check(&system.geometry)?;
        }
        if self.improved {
            serial::check_improved(system)?;
        }
        system.fields.iter().try_for_each(|field| {
            check_disorder(design.layout.packing, field.name, field.given.as_deref().unwrap_or_default())
        })
    }

    fn notes(&self, system: &System, design: &Design) -> Vec<String> {
        let (sweep, size) = (&self.sweep, &system.geometry.size);
        let is_textbook =
            sweep.has_only(Update::Metropolis) && !sweep.skips && system.model.description.spin.states() == Some(2);
        let is_small = size.iter().filter(|&&length| length > TINY).count() < size.len().min(2) || size.len() == 1;
        let idle = format!(
            "only {} of the {} ranks have work, because the copies fill no more groups of lanes, and these lattices \
             cannot be cut; more replicas, samples or walkers would add no time",
            design.share.busy(),
            design.share.ranks
        );
        let notes = [
            (design.share.busy() < design.share.ranks, idle.as_str()),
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
