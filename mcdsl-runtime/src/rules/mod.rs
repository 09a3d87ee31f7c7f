//! The numbers that kernels need for the current β and parameters.

mod acceptance;
mod cubes;

use std::collections::HashMap;

use crate::description::Packing;
use crate::error::{Error, Result};
use crate::layout::Wiring;
use crate::line::Line;
use crate::options::Update;
use crate::schedule::Schedule;

pub(crate) use acceptance::{Acceptance, Level, PLANES, energy_changes};

/// The share of its moves that a discrete spin tries under the default update.
const TRIED: f64 = 7.0 / 8.0;

pub(crate) struct Rules {
    /// As the bits of a real lane.
    pub coefficients: Vec<u64>,
    pub patterns: Vec<Pattern>,
    /// The pattern of each group.
    pub groups: Vec<u32>,
}

/// The rules of all groups that have the same β in each lane.
pub(crate) struct Pattern {
    pub beta: Line,
    /// The step width of continuous spins, or the share of moves that discrete ones try.
    pub setting: Line,
    /// For packed spins, by pass and variant.
    pub acceptances: Vec<Vec<Acceptance>>,
}

impl Rules {
    /// `widths` go with the `betas`, and are empty unless moves have a width.
    pub fn new(schedule: &Schedule, coefficients: &[f64], betas: &[f64], widths: &[f64], skips: bool) -> Result<Self> {
        let (layout, packing) = (&schedule.layout, schedule.layout.packing);
        let too_large =
            |values: &[f64]| values.iter().copied().find(|&value| packing == Packing::Single && value.abs() > 1e15);
        for (setting, values) in [("beta", betas), ("parameter", coefficients)] {
            if let Some(value) = too_large(values) {
                return Err(Error::invalid(setting, format!("a factor of {value:e} is too large for `f32` kernels")));
            }
        }
        // At random sites only β = 0 needs skips: there every flip is accepted, in all the lanes of a line alike.
        let is_random = schedule.route.as_ref().is_some_and(|route| route.is_random);
        let tried = |beta: f64| if skips && (beta == 0.0 || !is_random) { TRIED } else { 1.0 };
        let pattern = |slots: &Vec<usize>| {
            let beta_of = |lane: usize| slots[lane % slots.len()];
            let reals = |value: &dyn Fn(usize) -> f64| packing.line(|lane| packing.encode(value(beta_of(lane))));
            let lanes: Vec<f64> = (0..packing.lanes()).map(|lane| betas[beta_of(lane)]).collect();
            let acceptances = schedule.passes.iter().filter(|_| packing.is_packed()).map(|pass| {
                let chance = |beta: f64, cost: f64| match pass.update {
                    Update::HeatBath => 1.0 / (1.0 + cost.exp()),
                    Update::SwendsenWang => -(-cost.max(0.0)).exp_m1(),
                    _ => tried(beta) * (-cost).exp().min(1.0),
                };
                let all = |wiring: &Wiring| Acceptance::all(schedule, wiring, coefficients, &lanes, &chance);
                schedule.with_thresholds(pass).map(all).unwrap_or_default()
            });
            Pattern {
                beta: reals(&|beta| betas[beta]),
                setting: reals(&|beta| widths.get(beta).copied().unwrap_or(tried(betas[beta]))),
                acceptances: acceptances.collect(),
            }
        };
        let (mut patterns, mut known) = (Vec::new(), HashMap::new());
        let group = |group: usize| {
            let slots = (0..layout.per_line).map(|slot| layout.copies.occupant(group * layout.per_line + slot).0);
            *known.entry(slots.collect()).or_insert_with_key(|slots| {
                patterns.push(pattern(slots));
                patterns.len() as u32 - 1
            })
        };
        let groups = (0..layout.groups).map(group).collect();
        Ok(Self { coefficients: coefficients.iter().map(|&value| packing.encode(value)).collect(), patterns, groups })
    }
}
