//! What serial updates and improved estimators refuse, and the memory that they take.

use super::couplings::THRESHOLDS;
use super::form::Form;
use crate::analysis::IMPROVED_NAMES;
use crate::description::{Description, Distribution};
use crate::error::{Error, Result};
use crate::layout::Copies;
use crate::options::{Sweep, Update};
use crate::system::System;

/// Steps between sites have 32 bits with a sign.
const MOST_SITES: usize = 1 << 30;
/// A step has random bytes to try each of these sixteen times.
const MOST_LINKS: f64 = (1_u64 << 35) as f64;
/// Tables of energies may have this many entries in all samples together, or else so many for each link.
const SHARED_ROOM: usize = 1 << 22;
const ROOM_PER_LINK: usize = 32;
/// About what lists and maps take for each link of a kind of site.
const BYTES_PER_LINK: f64 = 160.0;

/// The ordered pairs of sites, and the single sites, in the terms of H on one cell.
fn links_in_cell(description: &Description) -> usize {
    let entries = description.quantities[0].terms.iter().flat_map(|term| description.sets[term.set].entries);
    entries.map(|sites| sites.len() * (sites.len() - 1).max(1)).sum()
}

/// The most entries in the tables of one sample. Beyond that, terms are evaluated as written.
pub(super) fn table_room(system: &System) -> usize {
    let links = links_in_cell(system.model.description).saturating_mul(system.geometry.cells());
    (SHARED_ROOM / system.samples).max(links.saturating_mul(ROOM_PER_LINK))
}

fn check_size(system: &System, what: &str) -> Result<()> {
    let geometry = &system.geometry;
    let links = links_in_cell(system.model.description) as f64 * geometry.cells() as f64;
    if geometry.sites() <= MOST_SITES && links <= MOST_LINKS {
        return Ok(());
    }
    let message =
        format!("{} cells are too many for {what}: the limits are 2^30 sites and 2^34 bonds", geometry.shape());
    Err(Error::invalid("size", message))
}

/// Fails if the lattice is too large for the serial updates of a sweep.
pub(crate) fn check(system: &System, sweep: &Sweep) -> Result<()> {
    sweep.serial().map_or(Ok(()), |update| check_size(system, &format!("`{update}`")))
}

/// Fails unless the model has improved estimators with its current parameters.
pub(crate) fn check_improved(system: &System) -> Result<()> {
    let (model, description) = (&system.model, system.model.description);
    let refuse =
        |why: &str| Err(Error::invalid("measure", format!("{} has no improved estimators: {why}", model.name())));
    if let Some(why) = model.refusal(Update::Wolff) {
        return refuse(&format!("they need clusters, and {why}"));
    }
    let order = Form::all(description, &description.quantities[1..][..description.order_components]);
    if order.iter().any(|form| form.reads.len() > 1) {
        return refuse("its `order` is not a sum of terms in one spin each");
    }
    if let Some(name) = description.observable_names().into_iter().find(|name| IMPROVED_NAMES.contains(name)) {
        return refuse(&format!("its observable `{name}` has the name of one of them"));
    }
    check_size(system, "improved estimators")
}

/// About the most memory for the serial updates of a sweep, and for improved estimators if they are wanted.
pub(crate) fn most_bytes(system: &System, sweep: &Sweep, copies: Copies, improved: bool) -> f64 {
    let (description, geometry) = (system.model.description, &system.geometry);
    let (sites, spin, links) = (geometry.sites() as f64, description.spin, links_in_cell(description) as f64);
    let is_real = |distribution: Distribution| distribution.two_values().is_none();
    let is_varied = description.coordinates.is_some() || system.fields.iter().any(|field| is_real(field.distribution));
    // Cells differ by where they lie, and by the two-valued disorder around them.
    let patterns = if system.fields.is_empty() { 1.0 } else { (links * system.fields.len() as f64).exp2() };
    let places: f64 = geometry.size.iter().map(|&length| length.min(4) as f64).product();
    let cells = (geometry.cells() as f64).min(if is_varied { f64::INFINITY } else { places * patterns });
    let entries =
        spin.states().unwrap_or(spin.components()).pow(2) as f64 * links * if is_varied { cells } else { 2.0 };
    let hamiltonian = 10.0 * sites + cells * links * BYTES_PER_LINK + 8.0 * entries.min(table_room(system) as f64);

    let (has_clusters, has_moves) = (sweep.has(Update::Wolff), sweep.has(Update::NFold));
    let spins = sites * if spin.states().is_some() { 2.0 } else { 8.0 * spin.components() as f64 };
    let chains = if has_clusters || has_moves { copies.count() as f64 } else { 0.0 };
    let chain = 256.0 + spins + if has_moves { 10.0 * sites } else { 0.0 };
    let forms = f64::from(u8::from(has_clusters) + u8::from(has_moves) + 2 * u8::from(improved));
    let each = spin.states().map_or(0, |states| 8 * states.pow(3));
    let thresholds = 2.0 * (each as f64 * (copies.samples * copies.betas) as f64).min(THRESHOLDS as f64);
    let work = 2.0 * spins + 5.0 * sites + thresholds + 8.0 * (geometry.size[0] * geometry.basis()) as f64;
    chains * chain + forms * (hamiltonian * system.samples as f64 + work)
}
