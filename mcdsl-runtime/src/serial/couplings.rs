//! The fastest form that the couplings of a sample have.

use super::growth::Task;
use super::labels::{Labels, Tables};
use super::pairs::Pairs;
use super::spins::Spins;
use super::vectors::{Bilinear, Vectors};
use super::written::Written;
use super::{table_room, undefined};
use crate::description::Packing;
use crate::error::Result;
use crate::system::System;

/// The most thresholds for all samples and β values together.
pub(super) const THRESHOLDS: usize = 1 << 24;

pub(super) enum Couplings {
    Tables(Tables),
    Bilinear(Bilinear),
    Written(Box<Pairs>),
}

/// What an embedding needs besides the couplings and the spins.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub beta: f64,
    /// From [`Couplings::thresholds`] for this β.
    pub thresholds: &'a [i16],
    pub packing: Packing,
}

impl Couplings {
    pub fn new(system: &System, sample: usize) -> Result<Self> {
        let pairs = Box::new(Pairs::new(system, sample));
        Ok(match pairs.terms.states() {
            0 => Bilinear::new(&pairs).map_or(Self::Written(pairs), Self::Bilinear),
            states if pairs.couplings() * states * states > table_room(system) => Self::Written(pairs),
            _ => Self::Tables(Tables::new(&pairs).ok_or_else(|| undefined(system))?),
        })
    }

    /// What speeds up the bonds at this β, if anything. The run has `count` such lists.
    pub fn thresholds(&self, beta: f64, count: usize) -> Vec<i16> {
        if let Self::Tables(tables) = self { tables.thresholds(beta, THRESHOLDS / count) } else { Vec::new() }
    }

    /// Does a task with these spins. `held` is work space, in which nothing is set before or after.
    pub fn embed<T: Task>(&self, spins: &mut Spins, at: Conditions, held: &mut Vec<bool>, task: T) -> T::Output {
        let (Conditions { beta, thresholds, .. }, is_single) = (at, at.packing == Packing::Single);
        match self {
            Self::Tables(tables) if thresholds.is_empty() => {
                task.run(&tables.graph, Labels::<false, false>::new(tables, thresholds, &mut spins.labels, beta))
            }
            Self::Tables(tables) if tables.common.is_some() => {
                task.run(&tables.graph, Labels::<true, true>::new(tables, thresholds, &mut spins.labels, beta))
            }
            Self::Tables(tables) => {
                task.run(&tables.graph, Labels::<true, false>::new(tables, thresholds, &mut spins.labels, beta))
            }
            Self::Bilinear(model @ Bilinear { graph, .. }) => {
                held.resize(graph.sites(), false);
                match model.components {
                    2 => task.run(graph, Vectors::<2>::new(model, &mut spins.vectors, held, beta, is_single)),
                    3 => task.run(graph, Vectors::<3>::new(model, &mut spins.vectors, held, beta, is_single)),
                    _ => task.run(graph, Vectors::<0>::new(model, &mut spins.vectors, held, beta, is_single)),
                }
            }
            Self::Written(pairs) => {
                held.resize(pairs.graph.sites(), false);
                task.run(&pairs.graph, Written::new(pairs, spins, held, beta, is_single))
            }
        }
    }
}
