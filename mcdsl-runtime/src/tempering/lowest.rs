//! The lowest energy that each sample has had at an exchange, with its configuration.

use serde::{Deserialize, Serialize};

use crate::engine::Engine;
use crate::error::Result;
use crate::line::{Line, WORDS};
use crate::storage::{Storage, walk_bytes};
use crate::system::System;

/// For each sample, the total energy and the spins.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lowest(Vec<Option<(f64, Kept)>>);

/// A configuration in whichever form is smaller, which is also the quicker one to take.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Kept {
    Spins(Vec<f64>),
    /// The spin planes of its group, and its slot there.
    #[serde(skip)]
    Lines(Vec<[u32; WORDS]>, usize),
}

impl Lowest {
    pub fn new(samples: usize) -> Self {
        Self(vec![None; samples])
    }

    pub(super) fn most_bytes(system: &System) -> f64 {
        // One more while a configuration is replaced.
        (system.samples + 1) as f64 * (spin_bytes(system) + size_of::<(f64, Kept)>() as f64) + walk_bytes(system)
    }

    /// Takes the configurations that beat their sample's record, and reads each of their groups once.
    pub fn update(&mut self, engine: &dyn Engine, storage: Storage, energies: &[f64]) -> Result<()> {
        let layout = &storage.schedule.layout;
        let copies = layout.copies;
        let record = |sample| (self.energy(sample).unwrap_or(f64::INFINITY), None);
        let mut best: Vec<(f64, Option<usize>)> = (0..copies.samples).map(record).collect();
        for (run, sample) in (0..copies.count()).step_by(copies.replicas).zip((0..copies.samples).cycle()) {
            for (copy, &energy) in (run..).zip(&energies[run..][..copies.replicas]) {
                if energy < best[sample].0 {
                    best[sample] = (energy, Some(copy));
                }
            }
        }
        let mut found: Vec<(usize, usize)> =
            best.iter().filter_map(|&(_, copy)| copy).map(|copy| (copies.slot(copies.member(copy)), copy)).collect();
        found.sort_unstable();

        let spin_lines = storage.schedule.spin_lines();
        let keeps_lines = (spin_lines * size_of::<Line>()) as f64 <= spin_bytes(storage.system);
        for found in found.chunk_by(|a, b| a.0 / layout.per_line == b.0 / layout.per_line) {
            let group = found[0].0 / layout.per_line;
            engine.read(group..group + 1, &mut |_, lines| {
                for &(slot, copy) in found {
                    let kept = match slot % layout.per_line {
                        slot if keeps_lines => Kept::Lines(bytemuck::cast_slice(&lines[..spin_lines]).to_vec(), slot),
                        slot => Kept::Spins(storage.read(lines, slot)),
                    };
                    self.0[copies.member(copy).sample] = Some((energies[copy], kept));
                }
            })?;
        }
        Ok(())
    }

    pub(super) fn energy(&self, sample: usize) -> Option<f64> {
        self.0[sample].as_ref().map(|(energy, _)| *energy)
    }

    pub fn configuration(&self, storage: Storage, sample: usize) -> Option<Vec<f64>> {
        self.0[sample].as_ref().map(|(_, kept)| match kept {
            Kept::Spins(spins) => spins.clone(),
            Kept::Lines(lines, slot) => storage.read(&lines.iter().copied().map(Line).collect::<Vec<_>>(), *slot),
        })
    }

    pub(super) fn in_site_order(&self, storage: Storage) -> Self {
        let kept = |sample: usize| Some((self.energy(sample)?, Kept::Spins(self.configuration(storage, sample)?)));
        Self((0..self.0.len()).map(kept).collect())
    }

    pub fn forget(&mut self, samples: std::ops::Range<usize>) {
        self.0[samples].fill(None);
    }
}

fn spin_bytes(system: &System) -> f64 {
    system.geometry.sites() as f64 * (system.model.components() * size_of::<f64>()) as f64
}
