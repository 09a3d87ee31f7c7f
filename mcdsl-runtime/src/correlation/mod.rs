//! Measures correlations on the host, from the configurations. `docs/observables.md` has the definitions.
//!
//! `field` gives a number on each site, one component at a time, and `transform` adds that component's share of G(r)
//! and S(k) along one axis. One thread does it all in a fixed order, so the results depend on the spins alone.

mod axes;
mod field;
mod transform;

use rustfft::FftPlanner;

use crate::analysis::{Direction, Recorder};
use crate::engine::Engine;
use crate::error::Result;
use crate::layout::{Copies, Layout};
use crate::storage::Storage;
use crate::system::System;
use transform::Transform;

pub(crate) use axes::{check, directions};

/// The work space for measuring all copies.
pub(crate) struct Correlator {
    transforms: Vec<Transform>,
    /// One component of the field on every site.
    values: Vec<f64>,
    /// The numbers in a row: for each axis, G(r) and then S(k).
    width: usize,
    /// A row for each copy, and one for each pair of replicas.
    rows: Vec<f64>,
    overlaps: Vec<f64>,
}

impl Correlator {
    pub fn new(layout: &Layout) -> Self {
        let (geometry, mut planner) = (&layout.geometry, FftPlanner::new());
        let directions = directions(geometry);
        let transform = |(axis, direction)| Transform::new(geometry, axis, direction, &mut planner);
        let width = directions.iter().map(Direction::width).sum();
        Self {
            transforms: directions.iter().enumerate().map(transform).collect(),
            values: vec![0.0; geometry.sites()],
            width,
            rows: vec![0.0; layout.copies.count() * width],
            overlaps: vec![0.0; pairs(layout.copies) * width],
        }
    }

    /// The most memory that it takes, with two configurations and the results of every sample.
    pub fn most_bytes(system: &System, copies: Copies) -> f64 {
        let (geometry, components) = (&system.geometry, system.model.components());
        let width: f64 = directions(geometry).iter().map(|direction| direction.width() as f64).sum();
        let rows = (copies.count() + pairs(copies)) as f64 * width;
        let numbers = rows + geometry.sites() as f64 * (1 + 2 * components) as f64;
        let cuts = (copies.betas * (copies.samples + 1) * (1 + usize::from(copies.paired))) as f64;
        let transforms: f64 = (0..geometry.size.len()).map(|axis| Transform::most_bytes(geometry, axis)).sum();
        numbers * size_of::<f64>() as f64 + cuts * width * Direction::RESULT_BYTES + transforms
    }

    /// Measures every copy as it is now, and gives a row for each.
    pub fn measure(&mut self, engine: &dyn Engine, storage: Storage) -> Result<&[f64]> {
        let (layout, system) = (&storage.schedule.layout, storage.system);
        let (copies, width) = (layout.copies, self.width);
        let Self { transforms, values, rows, overlaps, .. } = self;
        let mut measure = |row: &mut [f64], components: usize, fill: &dyn Fn(usize, &mut [f64])| {
            for component in 0..components {
                fill(component, values);
                transforms.iter_mut().for_each(|transform| transform.add(values));
            }
            transforms.iter_mut().fold(row, |row, transform| transform.finish(row));
        };
        engine.read(0..layout.groups, &mut |group, lines| {
            for slot in 0..layout.per_line {
                let Some(member) = copies.occupant(group * layout.per_line + slot).1 else { continue };
                if copies.paired && member.replica % 2 == 1 {
                    continue;
                }
                let (copy, is_pair) = (copies.number(member), copies.paired && member.replica + 1 < copies.replicas);
                let spins: Vec<Vec<f64>> =
                    (0..=usize::from(is_pair)).map(|k| storage.read(lines, slot + k * copies.bundle())).collect();
                for (row, spins) in rows[copy * width..].chunks_exact_mut(width).zip(&spins) {
                    let fill = |k, values: &mut [f64]| field::order(system, member.sample, spins, k, values);
                    measure(row, field::order_components(system), &fill);
                }
                if let [first, second] = &spins[..] {
                    let pair = copy / copies.replicas * (copies.replicas / 2) + member.replica / 2;
                    let fill = |k, values: &mut [f64]| field::overlap(system, [first, second], k, values);
                    measure(&mut overlaps[pair * width..], field::overlap_components(system), &fill);
                }
            }
        })?;
        Ok(rows)
    }

    /// Measures every copy as it is now, for the recorder of its β.
    pub fn record(&mut self, engine: &dyn Engine, storage: Storage, recorders: &mut [Recorder]) -> Result<()> {
        self.measure(engine, storage)?;
        let (Self { rows, overlaps, .. }, copies) = (self, storage.schedule.layout.copies);
        let (each, each_overlap) = (rows.len() / copies.betas, overlaps.len() / copies.betas);
        for (beta, recorder) in recorders.iter_mut().enumerate() {
            recorder
                .record_correlations(&rows[beta * each..][..each], &overlaps[beta * each_overlap..][..each_overlap]);
        }
        Ok(())
    }
}

fn pairs(copies: Copies) -> usize {
    if copies.paired { copies.betas * copies.samples * (copies.replicas / 2) } else { 0 }
}
