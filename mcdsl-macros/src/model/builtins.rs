//! The functions of the language.

use super::Term;
use super::expr::{Expr, Form, Function};
use super::types::{Checker, Scope, Value, shape};
use crate::errors::{Place, both, unknown};
use crate::syntax::Operator::{Multiply, Subtract};
use crate::syntax::{Kind, Node};
use proc_macro2::Ident;

/// The functions besides [`Function::NAMED`], with their arguments.
const SIGNATURES: [(&str, &str); 9] = [
    ("sum", "set, |i, j| term"),
    ("dot", "a, b"),
    ("cross", "a, b"),
    ("delta", "a, b"),
    ("powi", "x, n"),
    ("offset", "i, j"),
    ("basis", "i"),
    ("coord", "i, axis"),
    ("stagger", "i"),
];

impl Checker<'_> {
    pub fn call(&mut self, place: Place, name: &Ident, arguments: &[Node]) -> syn::Result<Value> {
        let scalar = |expr: Expr| Ok(Value::Local(vec![expr]));
        match (name.to_string().as_str(), Function::named(name), arguments) {
            (_, Some(function), [x]) => scalar(self.scalar(x)?.call(function)),
            (_, Some(_), _) => Err(place.error(format!("expected `{name}(x)` or `x.{name}()`"))),
            ("sum", _, [set, closure]) => self.sum(place, set, closure),
            ("dot", _, [a, b]) => {
                scalar(Expr::sum(self.pairs(place, a, b)?.iter().map(|(a, b)| a.binary(Multiply, b))))
            }
            ("cross", _, [a, b]) => self.cross(place, a, b),
            ("delta", _, [a, b]) => {
                let distance = match self.pairs(place, a, b)?.as_slice() {
                    [(a, b)] => a.binary(Subtract, b),
                    pairs => Expr::sum(pairs.iter().map(|(a, b)| a.binary(Subtract, b).call(Function::Abs))),
                };
                scalar(distance.call(Function::IsZero))
            }
            ("powi", _, [x, n]) => {
                let (x, n) = both(self.scalar(x), n.exponent())?;
                scalar(Form::Power(x, n).into())
            }
            ("offset", _, [from, to]) => {
                let (from, to) = both(self.site(from), self.site(to))?;
                let d = self.lattice.dimensions();
                let component =
                    |axis| if axis < d { Form::Offset { from, to, axis }.into() } else { Expr::number(0.0) };
                Ok(Value::Local((0..d.max(self.spin.components())).map(component).collect()))
            }
            ("basis", _, [site]) => scalar(Form::Basis(self.site(site)?).into()),
            ("coord", _, [site, axis]) => {
                let (site, axis) =
                    both(self.site(site), axis.integer("the axis", 0..=self.lattice.dimensions() as i64 - 1))?;
                self.uses_coordinates = true;
                scalar(Form::Coordinate { site, axis: axis as usize }.into())
            }
            ("stagger", _, [site]) => {
                self.stagger = self.stagger.take().or_else(|| self.lattice.stagger());
                match self.stagger {
                    Some(_) => scalar(Form::Stagger(self.site(site)?).into()),
                    None => {
                        Err(place
                            .error(format!("`stagger` needs a bipartite lattice, and `{}` is not", self.lattice.name)))
                    }
                }
            }
            _ => Err(match SIGNATURES.iter().find(|(known, _)| name == known) {
                Some((_, wanted)) => place.error(format!("expected `{name}({wanted})`")),
                None => {
                    unknown("function", name, SIGNATURES.map(|s| s.0).into_iter().chain(Function::NAMED.map(|f| f.0)))
                }
            }),
        }
    }

    fn sum(&mut self, place: Place, set: &Node, closure: &Node) -> syn::Result<Value> {
        if self.scope.is_some() {
            return Err(place.error("this is not local: a `sum` inside a `sum` couples every site to every other"));
        }
        let set = self.sets.find(set, self.lattice)?;
        let Kind::Closure(sites, body) = &closure.kind else {
            return Err(closure.place.error("expected a closure such as `|i, j| s[i] * s[j]`"));
        };
        let (name, arity) = (&self.sets[set].name, self.sets[set].arity());
        if sites.len() != arity {
            let (plural, given) = (if arity == 1 { "" } else { "s" }, sites.len());
            return Err(closure
                .place
                .error(format!("an entry of `{name}` has {arity} site{plural}, but this closure takes {given}")));
        }
        let taken = |&k: &usize| sites[k] == "s" || (sites[k] != "_" && sites[..k].contains(&sites[k]));
        if let Some(site) = (0..arity).find(taken).map(|k| &sites[k]) {
            return Err(Place::from(site).error(format!("`{site}` is in use already; give this site another name")));
        }
        self.scope = Some(Scope { set, sites: sites.clone() });
        let components = self.local(body);
        self.scope = None;
        Ok(Value::Total(components?.into_iter().map(|body| vec![Term { set, body, place }]).collect()))
    }

    /// The components of two values of one length.
    fn pairs(&mut self, place: Place, a: &Node, b: &Node) -> syn::Result<Vec<(Expr, Expr)>> {
        let (a, b) = both(self.local(a), self.local(b))?;
        if a.len() != b.len() {
            return Err(place.error(format!(
                "the arguments must be alike, but are {} and {}",
                shape(a.len()),
                shape(b.len())
            )));
        }
        Ok(a.into_iter().zip(b).collect())
    }

    /// A vector in three dimensions; in two, the component normal to the plane.
    fn cross(&mut self, place: Place, a: &Node, b: &Node) -> syn::Result<Value> {
        let pairs = self.pairs(place, a, b)?;
        let minor = |(i, j): (usize, usize)| {
            pairs[i].0.binary(Multiply, &pairs[j].1).binary(Subtract, &pairs[j].0.binary(Multiply, &pairs[i].1))
        };
        match pairs.len() {
            2 => Ok(Value::Local(vec![minor((0, 1))])),
            3 => Ok(Value::Local([(1, 2), (2, 0), (0, 1)].map(minor).to_vec())),
            _ => Err(place.error("`cross` needs vectors of 2 or 3 components")),
        }
    }
}
