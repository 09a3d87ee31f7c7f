//! The terms of one site, sorted by the other spins in them.

use super::super::Link;
use super::super::instances::Instance;
use crate::algebra::{Atom, Monomial, Poly, Source, Variable};
use crate::model::Model;
use crate::model::expr::Function;
use crate::model::lattice::Site;
use crate::model::spin::Spin;
use std::collections::{BTreeMap, BTreeSet};

pub struct Ties {
    pub own: Site,
    /// Terms in the site's spin alone.
    pub fields: Vec<Instance>,
    /// Terms in it and one other.
    pub pairs: BTreeMap<Site, Vec<Instance>>,
    /// Terms in more.
    pub higher: Vec<Poly>,
}

impl Ties {
    pub fn new(own: Site, instances: &[Instance]) -> Ties {
        let mut ties = Ties { own, fields: Vec::new(), pairs: BTreeMap::new(), higher: Vec::new() };
        for Instance { frame, poly } in instances {
            let mut parts: BTreeMap<Vec<Site>, Poly> = BTreeMap::new();
            for (monomial, factor) in poly.terms() {
                let mut sites = spins(&monomial.variables());
                if sites.remove(&own) {
                    parts
                        .entry(sites.into_iter().collect())
                        .or_default()
                        .add(&Poly::term(monomial.clone(), factor), 1.0);
                }
            }
            for (others, poly) in parts {
                match others[..] {
                    [] => ties.fields.push(Instance { frame: frame.clone(), poly }),
                    [other] => ties.pairs.entry(other).or_default().push(Instance { frame: frame.clone(), poly }),
                    _ => ties.higher.push(poly),
                }
            }
        }
        ties
    }

    /// The links of Swendsen-Wang.
    pub fn bonds(&self, model: &Model) -> Vec<Link> {
        let has_field = !self.fields.is_empty() || self.uneven_pairs(model).next().is_some();
        self.to_earlier(self.pairs.keys().copied()).chain(has_field.then_some(Link::Ghost)).collect()
    }

    /// The links of Houdayer's move: one to every site that shares a term.
    pub fn contacts(&self, _: &Model) -> Vec<Link> {
        let mut others: BTreeSet<Site> = self.higher.iter().flat_map(|poly| spins(&poly.variables())).collect();
        others.extend(self.pairs.keys());
        self.to_earlier(others.into_iter()).chain([Link::Ghost]).collect()
    }

    /// Each bond belongs to the end with the higher site number.
    fn to_earlier(&self, others: impl Iterator<Item = Site>) -> impl Iterator<Item = Link> {
        let order = |site: Site| site.cell.into_iter().rev().chain([site.basis as i32]);
        others.filter(move |&other| order(other).lt(order(self.own))).map(Link::Bond)
    }

    /// The pair terms that may change when both spins are reflected, each with its other site.
    pub fn uneven_pairs(&self, model: &Model) -> impl Iterator<Item = (Site, &Instance)> {
        let all = self.pairs.iter().flat_map(|(&other, terms)| terms.iter().map(move |term| (other, term)));
        all.filter(|(other, term)| !is_even(model, &term.poly, self.own, *other))
    }
}

fn spins(variables: &BTreeSet<Variable>) -> BTreeSet<Site> {
    variables.iter().filter(|variable| matches!(variable.source, Source::Spin(_))).map(|spin| spin.site).collect()
}

/// Whether the form of a term in two spins shows that no reflection of both changes it. A wrong "no" costs only speed.
pub fn is_even(model: &Model, poly: &Poly, a: Site, b: Site) -> bool {
    let is_sign = model.spin == Spin::Ising;
    let spin = |site: Site, k: usize| Poly::atom(Atom::Variable(Variable { source: Source::Spin(k), site, is_sign }));
    let with_spins = |poly: &Poly, value: &dyn Fn(Site, usize) -> Poly| {
        poly.substitute(&|variable: &Variable| match variable.source {
            Source::Spin(k) => value(variable.site, k),
            _ => Poly::atom(Atom::Variable(*variable)),
        })
    };
    let rebuilt = match model.spin {
        Spin::Ising => with_spins(poly, &|site, k| spin(site, k).scaled(-1.0)),
        Spin::Clock(_) | Spin::Vector(_) => {
            // With b along the first axis, the first component of a stands for the scalar product.
            let on_axis =
                |site: Site, k: usize| if site == a && k == 0 { spin(a, 0) } else { Poly::number(f64::from(k == 0)) };
            let products = (0..model.spin.components()).map(|k| spin(a, k).times(&spin(b, k)));
            let dot = products.fold(Poly::default(), |sum, product| sum.plus(&product, 1.0));
            with_spins(&with_spins(poly, &on_axis), &|_, _| dot.clone())
        }
        Spin::Values(_) => return false,
        Spin::Potts(_) => {
            return poly.terms().all(|(monomial, _)| only_compares(monomial, &spin(a, 0).plus(&spin(b, 0), -1.0)));
        }
    };
    rebuilt.plus(poly, -1.0).is_zero()
}

/// Whether spins enter only through the question whether their `difference` is zero.
fn only_compares(monomial: &Monomial, difference: &Poly) -> bool {
    monomial.0.keys().all(|atom| match atom {
        Atom::Call(Function::IsZero, argument) if argument.without_sign().1 == difference.without_sign().1 => true,
        Atom::Call(_, argument) => argument.terms().all(|(monomial, _)| only_compares(monomial, difference)),
        _ => spins(&atom.variables()).is_empty(),
    })
}
