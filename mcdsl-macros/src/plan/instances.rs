//! The translates of each term that matter to one site.

use crate::algebra::{Poly, expand, linearise_signs};
use crate::limits;
use crate::model::Model;
use crate::model::lattice::{Cell, Site};
use std::collections::HashMap;

/// Entries times operations that the terms may have together.
const MOST_WORK: usize = 50 * limits::OPERATIONS_IN_TERM;

/// One translate of an entry.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    /// The cell that the entry's offsets are counted from.
    pub anchor: Cell,
    pub sites: Vec<Site>,
}

pub struct Instance {
    pub frame: Frame,
    pub poly: Poly,
}

/// The name of each quantity, and each entry that it sums over with the sum of its terms there.
pub struct Expanded(pub Vec<(String, Entries)>);
pub type Entries = Vec<(Vec<Site>, Poly)>;

impl Expanded {
    pub fn new(model: &Model) -> syn::Result<Expanded> {
        let mut work = 0;
        let mut quantities = Vec::new();
        for quantity in &model.quantities {
            let mut entries = Entries::new();
            let mut known: HashMap<&[Site], usize> = HashMap::new();
            let mut products = vec![0; model.lattice.basis.len()];
            for term in &quantity.terms {
                for (index, sites) in model.sets[term.set].entries.iter().enumerate() {
                    let poly = linearise_signs(&expand(model, &term.body, term.set, index));
                    if !poly.is_finite() {
                        return Err(term.place.error("this term is infinite or undefined, at least for some spins"));
                    }
                    work += term.body.size;
                    sites.iter().for_each(|site| products[site.basis] += poly.terms().count());
                    if work > MOST_WORK || products.iter().any(|&count| count > limits::PRODUCTS) {
                        let limit = limits::PRODUCTS;
                        return Err(term
                            .place
                            .error(format!("the model is too large: a site may be in at most {limit} products")));
                    }
                    let at = *known.entry(sites).or_insert_with(|| {
                        entries.push((sites.clone(), Poly::default()));
                        entries.len() - 1
                    });
                    entries[at].1.add(&poly, 1.0);
                }
            }
            quantities.push((quantity.name.clone(), entries));
        }
        Ok(Expanded(quantities))
    }

    pub fn name(&self, quantity: usize) -> &str {
        &self.0[quantity].0
    }

    /// The part of the Hamiltonian that changes with the spin on this basis site of cell 0.
    pub fn touching(&self, basis: usize) -> Vec<Instance> {
        let mut instances = Vec::new();
        for (sites, poly) in &self.0[0].1 {
            for &own in sites.iter().filter(|site| site.basis == basis) {
                let part = poly.with_spin_at(own);
                instances.extend((!part.is_zero()).then(|| instance(sites, &part, own)));
            }
        }
        instances
    }

    /// This site's share of each quantity: the entries that begin with it.
    pub fn beginning_at(&self, basis: usize) -> Vec<Vec<Instance>> {
        let share = |(_, entries): &(String, Entries)| {
            let own = entries.iter().filter(|(sites, poly)| sites[0].basis == basis && !poly.is_zero());
            own.map(|(sites, poly)| instance(sites, poly, sites[0])).collect()
        };
        self.0.iter().map(share).collect()
    }
}

fn instance(sites: &[Site], poly: &Poly, own: Site) -> Instance {
    let frame =
        Frame { anchor: own.cell.map(|step| -step), sites: sites.iter().map(|site| site.from(own.cell)).collect() };
    Instance { frame, poly: poly.from(own.cell) }
}
