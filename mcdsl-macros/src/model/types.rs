//! Resolves names, checks types and writes vectors out in components.

use super::disorder::{Disorder, Read};
use super::expr::{Expr, Form};
use super::lattice::{Lattice, Stagger};
use super::spin::Spin;
use super::stencil::Sets;
use super::{Parameter, Term};
use crate::errors::{Place, all, both, unknown};
use crate::limits;
use crate::syntax::{Kind, Node, Operator};
use proc_macro2::Ident;
use std::collections::HashSet;

const NOT_SCALAR: &str = "this is a vector, but a number is needed; use `dot` or take a component";

pub enum Value {
    /// A number if there is one component, else a vector.
    Local(Vec<Expr>),
    /// Sums over the lattice, by component.
    Total(Vec<Vec<Term>>),
    Site(usize),
    /// `s`, before its index.
    Spins,
    /// Disorder with fewer indices than it needs.
    Field(usize, Vec<usize>),
}

/// The `sum` whose closure is being checked.
pub struct Scope {
    pub set: usize,
    pub sites: Vec<Ident>,
}

pub struct Checker<'a> {
    pub spin: &'a Spin,
    pub lattice: &'a Lattice,
    pub sets: Sets,
    pub parameters: &'a [Parameter],
    pub disorder: Vec<Disorder>,
    pub stagger: Option<Stagger>,
    pub uses_coordinates: bool,
    pub scope: Option<Scope>,
    used: HashSet<Ident>,
}

impl<'a> Checker<'a> {
    pub fn new(spin: &'a Spin, lattice: &'a Lattice, sets: Sets, parameters: &'a [Parameter]) -> Self {
        let (disorder, used) = (Vec::new(), HashSet::new());
        Checker { spin, lattice, sets, parameters, disorder, stagger: None, uses_coordinates: false, scope: None, used }
    }

    /// An error for each parameter and each disorder that no expression has named.
    pub fn unused(&self) -> impl Iterator<Item = syn::Error> {
        let parameters = self.parameters.iter().map(|parameter| ("parameter", &parameter.name));
        let declared = parameters.chain(self.disorder.iter().map(|field| ("disorder", &field.name)));
        let unused = declared.filter(|(_, name)| !self.used.contains(name));
        unused.map(|(what, name)| Place::from(name).error(format!("the {what} `{name}` is never used")))
    }

    pub fn total(&mut self, node: &Node) -> syn::Result<Vec<Vec<Term>>> {
        match self.value(node)? {
            Value::Total(components) => Ok(components),
            _ => Err(node
                .place
                .error("expected a linear combination of sums, such as `-J * sum(nn, |i, j| s[i] * s[j])`")),
        }
    }

    pub fn scalar_total(&mut self, node: &Node) -> syn::Result<Vec<Term>> {
        match <[Vec<Term>; 1]>::try_from(self.total(node)?) {
            Ok([terms]) => Ok(terms),
            Err(_) => Err(node.place.error(NOT_SCALAR)),
        }
    }

    pub fn scalar(&mut self, node: &Node) -> syn::Result<Expr> {
        match <[Expr; 1]>::try_from(self.local(node)?) {
            Ok([scalar]) => Ok(scalar),
            Err(_) => Err(node.place.error(NOT_SCALAR)),
        }
    }

    pub fn local(&mut self, node: &Node) -> syn::Result<Vec<Expr>> {
        match self.value(node)? {
            Value::Local(components) => Ok(components),
            other => Err(self.not_a_number(&other, node.place)),
        }
    }

    pub fn site(&mut self, node: &Node) -> syn::Result<usize> {
        match self.value(node)? {
            Value::Site(site) => Ok(site),
            _ => Err(node.place.error("expected a site: one of the arguments of the closure of `sum`")),
        }
    }

    fn not_a_number(&self, value: &Value, place: Place) -> syn::Error {
        place.error(match value {
            Value::Local(_) | Value::Total(_) => {
                "this is not local: a `sum` may only be added to other sums and scaled by parameters".to_owned()
            }
            Value::Site(_) => "this is a site, not a number; its spin is `s[i]`".to_owned(),
            Value::Spins => "`s` needs a site, as in `s[i]`".to_owned(),
            Value::Field(field, _) => {
                let Disorder { name, set, .. } = &self.disorder[*field];
                let set = &self.sets[*set];
                let indices = if set.arity() == 1 {
                    "one site index".to_owned()
                } else {
                    format!("{} site indices", set.arity())
                };
                format!("`{name}` lies on `{}` and needs {indices}", set.name)
            }
        })
    }

    pub fn value(&mut self, node: &Node) -> syn::Result<Value> {
        let value = match &node.kind {
            Kind::Number(_) => Value::Local(vec![Expr::number(node.number()?)]),
            Kind::Name(name) => self.name(name)?,
            Kind::Negate(inner) => match self.value(inner)? {
                Value::Local(components) => Value::Local(components.iter().map(Expr::negated).collect()),
                Value::Total(components) => map_terms(components, Expr::negated),
                other => return Err(self.not_a_number(&other, inner.place)),
            },
            Kind::Binary(operator, left, right) => self.binary(node.place, *operator, left, right)?,
            Kind::Call(name, arguments) => self.call(node.place, name, arguments)?,
            Kind::Member(vector, name) => match ["x", "y", "z"].iter().position(|known| name == known) {
                Some(component) => {
                    let value = self.value(vector)?;
                    self.component(vector, value, component, node.place)?
                }
                None => return Err(unknown("component", name, ["x", "y", "z"])),
            },
            Kind::Index(target, index) => self.index(node.place, target, index)?,
            Kind::Closure(..) => return Err(node.place.error("a closure belongs in `sum(set, |i, j| ...)`")),
            Kind::List(items) => self.vector(node.place, items)?,
            Kind::Tuple(_) | Kind::Record(..) => {
                return Err(node.place.error("expected a number, or a vector such as `[0, 0, 1]`"));
            }
        };
        let largest = match &value {
            Value::Local(components) => components.iter().map(|expr| expr.size).max(),
            Value::Total(components) => components.iter().flatten().map(|term| term.body.size).max(),
            _ => None,
        };
        if largest > Some(limits::OPERATIONS_IN_TERM) {
            return Err(node.place.error(format!("this term has more than {} operations", limits::OPERATIONS_IN_TERM)));
        }
        Ok(value)
    }

    /// `[a, b]`, of numbers or of sums.
    fn vector(&mut self, place: Place, items: &[Node]) -> syn::Result<Value> {
        if !(2..=limits::COMPONENTS).contains(&items.len()) {
            return Err(place.error(format!("a vector has 2 to {} components", limits::COMPONENTS)));
        }
        let (mut numbers, mut totals) = (Vec::new(), Vec::new());
        for (item, value) in items.iter().zip(all(items.iter().map(|item| self.value(item)))?) {
            match value {
                Value::Local(one) if one.len() == 1 => numbers.extend(one),
                Value::Total(one) if one.len() == 1 => totals.extend(one),
                Value::Local(_) | Value::Total(_) => return Err(item.place.error(NOT_SCALAR)),
                other => return Err(self.not_a_number(&other, item.place)),
            }
        }
        match (numbers.is_empty(), totals.is_empty()) {
            (_, true) => Ok(Value::Local(numbers)),
            (true, _) => Ok(Value::Total(totals)),
            _ => Err(place.error("if one component is a `sum`, all must be")),
        }
    }

    fn name(&mut self, name: &Ident) -> syn::Result<Value> {
        let sites = self.scope.as_ref().map_or(&[][..], |scope| &scope.sites);
        if let Some(site) = sites.iter().position(|site| site == name && site != "_") {
            return Ok(Value::Site(site));
        }
        self.used.insert(name.clone());
        if let Some(index) = self.parameters.iter().position(|parameter| parameter.name == *name) {
            Ok(Value::Local(vec![Form::Parameter(index).into()]))
        } else if let Some(field) = self.disorder.iter().position(|field| field.name == *name) {
            Ok(Value::Field(field, Vec::new()))
        } else if name == "s" {
            Ok(Value::Spins)
        } else if name == "PI" {
            Ok(Value::Local(vec![Expr::number(std::f64::consts::PI)]))
        } else {
            let parameters = self.parameters.iter().map(|parameter| &parameter.name);
            let known = sites
                .iter()
                .filter(|site| *site != "_")
                .chain(parameters)
                .chain(self.disorder.iter().map(|field| &field.name));
            Err(unknown("name", name, known.map(Ident::to_string).chain(["s".to_owned(), "PI".to_owned()])))
        }
    }

    fn binary(&mut self, place: Place, operator: Operator, left: &Node, right: &Node) -> syn::Result<Value> {
        use Operator::{Add, Divide, Multiply, Subtract};
        use Value::{Local, Total};
        let lengths_differ = |a, b| Err(place.error(format!("cannot add {} and {}", shape(a), shape(b))));
        let (a, b) = both(self.value(left), self.value(right))?;
        match (a, operator, b) {
            (Local(a), Add | Subtract, Local(b)) if a.len() != b.len() => lengths_differ(a.len(), b.len()),
            (Total(a), Add | Subtract, Total(b)) if a.len() != b.len() => lengths_differ(a.len(), b.len()),
            (Local(a), Add | Subtract, Local(b)) => {
                Ok(Local(a.iter().zip(&b).map(|(a, b)| a.binary(operator, b)).collect()))
            }
            (Local(a), _, Local(b)) if b.len() == 1 => Ok(Local(a.iter().map(|a| a.binary(operator, &b[0])).collect())),
            (Local(a), Multiply, Local(b)) if a.len() == 1 => {
                Ok(Local(b.iter().map(|b| a[0].binary(operator, b)).collect()))
            }
            (Local(_), Multiply, Local(_)) => {
                Err(place.error("cannot multiply two vectors with `*`; use `dot` or `cross`"))
            }
            (Local(_), Divide, Local(_)) => Err(place.error("cannot divide by a vector")),
            (Total(mut a), Add | Subtract, Total(b)) => {
                let signed =
                    |term: Term| if operator == Add { term } else { Term { body: term.body.negated(), ..term } };
                a.iter_mut().zip(b).for_each(|(a, b)| a.extend(b.into_iter().map(signed)));
                Ok(Total(a))
            }
            (Local(factor), Multiply, Total(_)) | (Total(_), Multiply | Divide, Local(factor)) if factor.len() > 1 => {
                Err(place.error("the coefficient of a `sum` must be a number, not a vector"))
            }
            (Local(a), Multiply, Total(b)) => Ok(map_terms(b, |body| a[0].binary(Multiply, body))),
            (Total(a), Multiply | Divide, Local(b)) => Ok(map_terms(a, |body| body.binary(operator, &b[0]))),
            (Total(_), Add | Subtract, Local(_)) | (Local(_), Add | Subtract, Total(_)) => {
                Err(place
                    .error("only a `sum` can be added to a `sum`; a constant for each site is `sum(sites, |i| c)`"))
            }
            (Total(_) | Local(_), _, b @ Total(_)) => Err(self.not_a_number(&b, place)),
            (Total(_) | Local(_), _, b) => Err(self.not_a_number(&b, right.place)),
            (a, ..) => Err(self.not_a_number(&a, left.place)),
        }
    }

    fn index(&mut self, place: Place, target: &Node, index: &Node) -> syn::Result<Value> {
        match self.value(target)? {
            Value::Spins => {
                let site = self.site(index)?;
                Ok(Value::Local(
                    (0..self.spin.components()).map(|component| Form::Spin { site, component }.into()).collect(),
                ))
            }
            Value::Field(field, mut sites) => {
                sites.push(self.site(index)?);
                self.read(place, field, sites)
            }
            Value::Local(components) if components.len() == 1 && !is_offset(target) => {
                Err(place.error("this is a number and takes no index"))
            }
            vector => {
                let component = index.integer("a component", 0..=limits::COMPONENTS as i64 - 1)?;
                self.component(target, vector, component as usize, place)
            }
        }
    }

    fn read(&self, place: Place, field: usize, sites: Vec<usize>) -> syn::Result<Value> {
        let Disorder { name, set, .. } = &self.disorder[field];
        let held = &self.sets[*set];
        let Some(scope) = self.scope.as_ref().filter(|_| sites.len() == held.arity()) else {
            return Ok(Value::Field(field, sites));
        };
        let summed = &self.sets[scope.set];
        let read = Read::resolve(field, held, summed, &sites).ok_or_else(|| {
            place.error(format!(
                "`{name}` lies on `{}`, and these sites of `{}` are not an entry of it",
                held.name, summed.name
            ))
        })?;
        Ok(Value::Local(vec![Form::Disorder(read.into()).into()]))
    }

    fn component(&self, node: &Node, vector: Value, component: usize, place: Place) -> syn::Result<Value> {
        let has = |length: usize| component < length && (length > 1 || is_offset(node));
        let missing = |length: usize| match length {
            1 if is_offset(node) => Err(place.error("this vector has only one component")),
            1 => Err(place.error("this is a number and has no components")),
            _ => Err(place.error(format!("this vector has only {length} components"))),
        };
        match vector {
            Value::Local(all) if !has(all.len()) => missing(all.len()),
            Value::Total(all) if !has(all.len()) => missing(all.len()),
            Value::Local(mut all) => Ok(Value::Local(vec![all.swap_remove(component)])),
            Value::Total(mut all) => Ok(Value::Total(vec![all.swap_remove(component)])),
            other => Err(self.not_a_number(&other, place)),
        }
    }
}

/// On a chain an offset serves both as a number and as a vector of one component.
fn is_offset(node: &Node) -> bool {
    matches!(&node.kind, Kind::Call(name, _) if name == "offset")
}

pub fn shape(length: usize) -> String {
    if length == 1 { "a number".to_owned() } else { format!("a vector of {length} components") }
}

fn map_terms(components: Vec<Vec<Term>>, change: impl Fn(&Expr) -> Expr) -> Value {
    let changed = |terms: Vec<Term>| terms.into_iter().map(|term| Term { body: change(&term.body), ..term }).collect();
    Value::Total(components.into_iter().map(changed).collect())
}
