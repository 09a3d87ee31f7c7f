//! Checks on the spins that a user gives.

use crate::error::{Error, Result};
use crate::system::System;

impl System {
    /// Fails unless these are the components of one allowed spin for each site.
    pub(crate) fn check_configuration(&self, spins: &[f64]) -> Result<()> {
        let (sites, components, found) = (self.geometry.sites(), self.model.components(), spins.len());
        let wanted = sites.saturating_mul(components);
        if found != wanted {
            let message = format!("it takes {wanted} numbers, {components} for each of {sites} sites, not {found}");
            return Err(Error::invalid("configuration", message));
        }
        spins.chunks_exact(components).enumerate().try_for_each(|(site, spin)| self.check_spin(site, spin))
    }

    /// Fails unless there is such a site, and it can have this spin.
    pub(crate) fn check_spin(&self, site: usize, spin: &[f64]) -> Result<()> {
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
