//! The physical system of a run, whichever method treats it.

use crate::disorder::Field;
use crate::geometry::Geometry;
use crate::model::AnyModel;

/// A model on a finite lattice with its samples of disorder, all of it checked.
#[derive(Clone)]
pub(crate) struct System {
    pub model: AnyModel,
    pub geometry: Geometry,
    pub fields: Vec<Field>,
    pub samples: usize,
    pub seed: u64,
}
