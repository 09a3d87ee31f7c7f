//! Reading and changing the spins, the disorder and the parameters between sweeps.

use std::io::Write;
use std::ops::Range;

use super::Simulation;
use crate::disorder::{self, Field};
use crate::error::{Error, Result};
use crate::memory;
use crate::model::AnyModel;
use crate::storage::{Hasher, Storage, check_disorder, walk_bytes};

impl Simulation {
    /// The spins of a copy in site order, each as its [`components`](AnyModel::components).
    ///
    /// An Ising spin is ±1, a Potts spin is its label, and a clock spin is its x and y.
    pub fn configuration(&self, copy: usize) -> Result<Vec<f64>> {
        let ((group, slot), mut spins) = (self.locate(copy)?, Vec::new());
        self.check_room(self.sites() as f64 * self.model().components() as f64, walk_bytes(&self.system))?;
        self.engine.read(group, &mut |_, lines| spins = self.storage().read(lines, slot))?;
        Ok(spins)
    }

    /// Like [`configuration`](Self::configuration), for some of the sites.
    pub fn spins_at(&self, copy: usize, sites: &[usize]) -> Result<Vec<f64>> {
        let ((group, slot), mut spins, count) = (self.locate(copy)?, Vec::new(), self.sites());
        if let Some(site) = sites.iter().find(|&&site| site >= count) {
            return Err(Error::invalid(
                "sites",
                format!("there are {count}, counted from 0, so there is no site {site}"),
            ));
        }
        self.engine.read(group, &mut |_, lines| {
            spins.extend(sites.iter().flat_map(|&site| self.storage().read_site(lines, slot, site)));
        })?;
        Ok(spins)
    }

    /// Sets the spins of a copy, in the form that [`configuration`](Self::configuration) gives.
    pub fn set_configuration(&mut self, copy: usize, spins: &[f64]) -> Result<()> {
        let ((group, slot), storage) = (self.locate(copy)?, Storage { system: &self.system, schedule: &self.schedule });
        self.system.check_configuration(spins)?;
        self.measured_from = None;
        self.engine.modify(group, &mut |_, lines| storage.write(lines, slot, spins))
    }

    /// A digest of the spins of all copies, in site order.
    pub fn state_hash(&self) -> Result<u64> {
        let mut hasher = Hasher::new(self.storage());
        self.engine.read(0..self.schedule.layout.groups, &mut |group, lines| hasher.add(lines, group))?;
        Ok(hasher.finish())
    }

    /// The values of the disorder `name` in one sample, numbered as for
    /// [`Builder::disorder`](crate::Builder::disorder).
    ///
    /// Entries that an open boundary drops read as 1 if it is `bimodal`, and else as 0.
    pub fn disorder(&self, name: &str, sample: usize) -> Result<Vec<f64>> {
        let field = &self.system.fields[self.field(name, sample)?];
        let count = field.count(&self.system.geometry);
        self.check_room(count as f64, 0.0)?;
        let value = |index: usize| match field.sites(&self.system.geometry, index) {
            Some(_) => field.value(sample, index),
            None => field.filler(),
        };
        Ok((0..count).map(value).collect())
    }

    /// For each value of the disorder `name`, the numbers of its sites, or none if an open boundary drops it.
    pub fn disorder_sites(&self, name: &str) -> Result<impl Iterator<Item = Option<Vec<usize>>>> {
        let (field, geometry) = (&self.system.fields[self.field(name, 0)?], &self.system.geometry);
        Ok((0..field.count(geometry)).map(move |index| field.sites(geometry, index)))
    }

    /// Replaces the values of the disorder `name` in one sample.
    pub fn set_disorder(&mut self, name: &str, sample: usize, values: &[f64]) -> Result<()> {
        let index = self.field(name, sample)?;
        let values = self.system.fields[index].checked(&self.system.geometry, values)?;
        check_disorder(self.schedule.layout.packing, name, &values)?;
        self.system.fields[index].replaced.insert(sample, values);
        self.measured_from = None;
        self.restart_ladders(sample..sample + 1);
        self.forget_couplings(sample..sample + 1);
        self.write_quenched(|this| this == sample)
    }

    /// Writes one sample of the disorder `name` as a file that
    /// [`Builder::disorder_file`](crate::Builder::disorder_file) reads.
    pub fn write_disorder(&self, name: &str, sample: usize, mut out: impl Write) -> Result<()> {
        let (field, values) = (&self.system.fields[self.field(name, sample)?], self.disorder(name, sample)?);
        let written = disorder::write(field, &self.system.geometry, &values, &mut out).and_then(|()| out.flush());
        written.map_err(|error| Error::System(format!("cannot write the disorder `{name}`: {error}")))
    }

    /// Takes the parameters of another value of the same model. The spins stay.
    ///
    /// Disorder whose distribution changes with them is drawn again, from the same random numbers.
    pub fn set_model(&mut self, model: impl Into<AnyModel>) -> Result<()> {
        let model: AnyModel = model.into();
        if !std::ptr::eq(model.description, self.system.model.description) {
            return Err(Error::invalid(
                "model",
                format!("this is a run of {}, not {}", self.model().name(), model.name()),
            ));
        }
        let (fields, mut changed) = (Field::all(&model, self.system.seed)?, false);
        self.engine.set_rules(self.rules(&model, &self.betas)?)?;
        (self.system.model, self.measured_from) = (model, None);
        self.tuning.restart();
        self.restart_ladders(0..self.system.samples);
        self.forget_couplings(0..self.system.samples);
        for (old, new) in self.system.fields.iter_mut().zip(fields) {
            changed |= old.arguments != new.arguments;
            old.arguments = new.arguments;
        }
        if changed { self.write_quenched(|_| true) } else { Ok(()) }
    }

    /// Rewrites the groups that hold any of these samples.
    pub(super) fn write_quenched(&mut self, is_wanted: impl Fn(usize) -> bool) -> Result<()> {
        let (storage, layout) = (Storage { system: &self.system, schedule: &self.schedule }, &self.schedule.layout);
        for group in 0..layout.groups {
            let mut members =
                (0..layout.per_line).filter_map(|slot| layout.copies.occupant(group * layout.per_line + slot).1);
            if members.any(|member| is_wanted(member.sample)) {
                self.engine.modify(group..group + 1, &mut |group, lines| storage.write_quenched(lines, group))?;
            }
        }
        Ok(())
    }

    /// The group of a copy, and its slot there.
    fn locate(&self, copy: usize) -> Result<(Range<usize>, usize)> {
        let (layout, count) = (&self.schedule.layout, self.copies());
        if copy >= count {
            return Err(Error::invalid(
                "copy",
                format!("there are {count}, counted from 0, so there is no copy {copy}"),
            ));
        }
        let slot = layout.copies.slot(layout.copies.member(copy));
        Ok((slot / layout.per_line..slot / layout.per_line + 1, slot % layout.per_line))
    }

    fn field(&self, name: &str, sample: usize) -> Result<usize> {
        self.system.check_sample(sample)?;
        self.system.model.field(name)
    }

    fn check_room(&self, numbers: f64, other_bytes: f64) -> Result<()> {
        let bytes = numbers * size_of::<f64>() as f64 + other_bytes;
        memory::check_if_large(bytes, &self.system.geometry)
    }
}
