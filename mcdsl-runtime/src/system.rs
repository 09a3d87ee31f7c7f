//! The physical system of a run, whichever method treats it.

use crate::disorder::Field;
use crate::error::{Error, Result};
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

impl System {
    pub fn check_sample(&self, sample: usize) -> Result<()> {
        if sample < self.samples {
            return Ok(());
        }
        Err(Error::invalid("samples", format!("there is no sample {sample} among {}, counted from 0", self.samples)))
    }
}
