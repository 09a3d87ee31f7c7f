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

    /// Fails unless these are the components of one allowed spin for each site.
    pub fn check_configuration(&self, spins: &[f64]) -> Result<()> {
        let (sites, components, found) = (self.geometry.sites(), self.model.components(), spins.len());
        let wanted = sites.saturating_mul(components);
        if found != wanted {
            let message = format!("it takes {wanted} numbers, {components} for each of {sites} sites, not {found}");
            return Err(Error::invalid("configuration", message));
        }
        spins.chunks_exact(components).enumerate().try_for_each(|(site, spin)| self.check_spin(site, spin))
    }

    /// Fails unless there is such a site, and it can have this spin.
    pub fn check_spin(&self, site: usize, spin: &[f64]) -> Result<()> {
        let (kind, sites) = (self.model.description.spin, self.geometry.sites());
        let fault = match (kind.components(), spin.len()) {
            _ if site >= sites => format!("there is no site {site}; they are numbered from 0 to {}", sites - 1),
            (wanted, found) if wanted != found => format!("`{kind}` spins have length {wanted}, not {found}"),
            _ if kind.allows(spin) => return Ok(()),
            _ if kind.states().is_none() => format!("site {site} has {spin:?}, which is not a unit vector"),
            (1, _) => format!("site {site} has {}, which is not a state of `{kind}`", spin[0]),
            _ => format!("site {site} has {spin:?}, which is not a state of `{kind}`"),
        };
        Err(Error::invalid("configuration", fault))
    }
}
