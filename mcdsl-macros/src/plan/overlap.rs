//! The totals that compare two replicas.

use super::instances::Expanded;
use crate::algebra::{Atom, Poly, Source, Variable};
use crate::model::Model;
use crate::model::expr::Function;
use crate::model::lattice::Site;
use crate::model::spin::Spin;
use crate::model::stencil::shell;

/// The overlap of the spins, that of the nearest-neighbour bonds, and the number of those bonds.
pub fn totals(model: &Model) -> syn::Result<Expanded> {
    let lattice = &model.lattice;
    let sites = (0..lattice.basis.len()).map(Site::origin);
    let spins = sites.map(|site| (vec![site], product(model, site, lattice.partner(site))));
    let bonds = shell(1, model.multispin_place, lattice)?;
    let links = bonds.iter().map(|bond| {
        let other = product(model, lattice.partner(bond[0]), lattice.partner(bond[1]));
        (bond.clone(), product(model, bond[0], bond[1]).times(&other))
    });
    Ok(Expanded(vec![
        ("overlap".to_owned(), spins.collect()),
        ("link overlap".to_owned(), links.collect()),
        ("bonds".to_owned(), bonds.iter().map(|bond| (bond.clone(), Poly::number(1.0))).collect()),
    ]))
}

/// The scalar product of two spins. Potts labels stand for the corners of a simplex.
fn product(model: &Model, a: Site, b: Site) -> Poly {
    let spin = |site: Site, component: usize| {
        let is_sign = model.spin == Spin::Ising;
        Poly::atom(Atom::Variable(Variable { source: Source::Spin(component), site, is_sign }))
    };
    if let Spin::Potts(q) = model.spin {
        let equal = spin(a, 0).plus(&spin(b, 0), -1.0).call(Function::IsZero);
        return Poly::number(-1.0).plus(&equal, q as f64).scaled(1.0 / (q - 1) as f64);
    }
    (0..model.spin.components()).fold(Poly::default(), |sum, k| sum.plus(&spin(a, k).times(&spin(b, k)), 1.0))
}
