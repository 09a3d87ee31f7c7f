//! The syntax tree to a checked model.

mod builtins;
pub mod disorder;
pub mod expr;
pub mod lattice;
pub mod spin;
pub mod stencil;
mod types;

use crate::errors::{Errors, Place, all, both, unknown};
use crate::syntax::{Field, Header, Node, Operator};
use disorder::{Disorder, Distribution};
use expr::{Expr, Form, Function};
use lattice::{Lattice, Stagger};
use proc_macro2::{Group, Ident};
use spin::Spin;
use stencil::{Set, Sets};
use syn::ext::IdentExt;
use types::Checker;

pub struct Model {
    pub name: String,
    pub spin: Spin,
    /// Whether continuous spins are `f64`.
    pub double: bool,
    pub lattice: Lattice,
    pub sets: Vec<Set>,
    pub parameters: Vec<Parameter>,
    pub disorder: Vec<Disorder>,
    /// The Hamiltonian, then each component of the order parameter, then the observables.
    pub quantities: Vec<Quantity>,
    pub order_components: usize,
    pub multispin: Multispin,
    /// Where `multispin` is set, or else the model's name.
    pub multispin_place: Place,
    /// Set if a term uses `stagger`.
    pub stagger: Option<Stagger>,
    pub uses_coordinates: bool,
}

impl Model {
    /// Where an entry's disorder is kept among the quenched planes.
    pub fn disorder_plane(&self, field: usize, entry: usize) -> usize {
        self.disorder[field].planes[entry]
    }

    /// Coordinates follow the disorder.
    pub fn coordinate_plane(&self, axis: usize) -> usize {
        self.disorder.last().map_or(0, |field| field.end) + axis
    }

    /// The disorder that a quenched plane holds, or `None` for a coordinate.
    pub fn disorder_in(&self, plane: usize) -> Option<&Disorder> {
        self.disorder.iter().find(|field| plane < field.end)
    }

    pub fn quenched_planes(&self) -> usize {
        self.coordinate_plane(if self.uses_coordinates { self.lattice.dimensions() } else { 0 })
    }
}

pub struct Parameter {
    pub docs: Vec<Group>,
    pub name: Ident,
    pub default: f64,
}

/// A total over the lattice.
pub struct Quantity {
    pub name: String,
    pub terms: Vec<Term>,
}

/// One `sum`, with its coefficient taken inside.
#[derive(Clone)]
pub struct Term {
    pub set: usize,
    pub body: Expr,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Multispin {
    Auto,
    Width(u32),
    Off,
}

const KEYS: [&str; 10] = [
    "spin",
    "precision",
    "lattice",
    "stencil",
    "params",
    "disorder",
    "hamiltonian",
    "order",
    "observables",
    "multispin",
];
/// Results that the run reports by itself.
const RESERVED: [&str; 13] = [
    "beta",
    "temperature",
    "energy",
    "specific_heat",
    "magnetization",
    "susceptibility",
    "binder",
    "overlap_squared",
    "overlap_binder",
    "link_overlap",
    "correlation_length",
    "overlap_correlation_length",
    "log_z",
];

pub fn check(header: &Header, keys: &[Field]) -> syn::Result<Model> {
    let value = |key: &str| keys.iter().find(|field| field.name == key).map(|field| &field.value);
    all(keys
        .iter()
        .map(|key| KEYS.iter().find(|known| key.name == known).ok_or_else(|| unknown("key", &key.name, KEYS))))?;
    let required = |key| value(key).ok_or_else(|| Place::from(&header.name).error(format!("the model needs `{key}`")));

    let (spin, lattice) = (required("spin").and_then(Spin::parse), required("lattice").and_then(Lattice::parse));
    let ((spin, lattice), (hamiltonian, parameters)) =
        both(both(spin, lattice), both(required("hamiltonian"), parameters(value("params"))))?;
    let mut checker = Checker::new(&spin, &lattice, Sets::parse(value("stencil"), &lattice)?, &parameters);
    declare_disorder(&mut checker, value("disorder"))?;

    let mut errors = Errors::default();
    let hamiltonian = errors.note(checker.scalar_total(hamiltonian));
    let order = match value("order") {
        Some(node) => checker.total(node),
        None => default_order(&mut checker, &spin, &header.name),
    };
    let order = errors.note(order).unwrap_or_default();
    let observables = errors.note(observables(&mut checker, value("observables")));
    if errors.is_empty() {
        checker.unused().for_each(|error| errors.push(error));
    }
    let double = errors.note(value("precision").map_or(Ok(false), |node| is_double(node, &spin)));
    let multispin = errors.note(value("multispin").map_or(Ok(Multispin::Auto), multispin));
    errors.stop()?;

    let order_components = order.len();
    let mut quantities = vec![Quantity { name: "energy".to_owned(), terms: hamiltonian.unwrap_or_default() }];
    quantities.extend(order.into_iter().map(|terms| Quantity { name: "order".to_owned(), terms }));
    quantities.extend(observables.unwrap_or_default());
    let Checker { sets: Sets { used: sets, .. }, disorder, stagger, uses_coordinates, .. } = checker;
    Ok(Model {
        name: header.name.unraw().to_string(),
        double: double.unwrap_or_default(),
        multispin: multispin.unwrap_or(Multispin::Auto),
        multispin_place: value("multispin").map_or((&header.name).into(), |node| node.place),
        spin,
        lattice,
        sets,
        parameters,
        disorder,
        quantities,
        order_components,
        stagger,
        uses_coordinates,
    })
}

fn parameters(node: Option<&Node>) -> syn::Result<Vec<Parameter>> {
    let fields = node.map_or(Ok(&[][..]), |node| node.record("{ J: 1.0, h: 0.0 }"))?;
    all(fields.iter().map(|field| {
        free_name(&field.name)?;
        Ok(Parameter { docs: field.docs.clone(), name: field.name.clone(), default: field.value.number()? })
    }))
}

/// Other keywords can, as raw identifiers.
pub fn can_be_field(name: &Ident) -> bool {
    ["_", "self", "Self", "super", "crate", "$crate"].iter().all(|word| name != word)
}

fn free_name(name: &Ident) -> syn::Result<()> {
    if name == "s" || name == "PI" {
        Err(Place::from(name).error(format!("`{name}` has a meaning already; choose another name")))
    } else if !can_be_field(name) {
        Err(Place::from(name).error(format!("Rust does not allow `{name}` as a name; choose another")))
    } else {
        Ok(())
    }
}

fn declare_disorder(checker: &mut Checker, node: Option<&Node>) -> syn::Result<()> {
    let fields = node.map_or(Ok(&[][..]), |node| node.record("{ J: bimodal(nn, 0.5) }"))?;
    let mut first_plane = 0;
    let declared = all(fields.iter().map(|Field { name, value, .. }| {
        free_name(name)?;
        if checker.parameters.iter().any(|parameter| parameter.name == *name) {
            return Err(Place::from(name).error(format!("`{name}` is both a parameter and disorder")));
        }
        let expected = || value.place.error("expected a distribution such as `bimodal(nn, 0.5)`");
        let (kind, given) = value.variant().ok_or_else(expected)?;
        let (distribution, wanted) = Distribution::named(kind)?;
        if given.len() != 1 + wanted.len() {
            return Err(value.place.error(format!("expected `{kind}(set, {})`", wanted.join(", "))));
        }
        let set = checker.sets.find(&given[0], checker.lattice);
        let (set, arguments) = both(set, all(given[1..].iter().map(|argument| checker.scalar(argument))))?;
        let (planes, end) = disorder::planes(&checker.sets[set], first_plane);
        first_plane = end;
        Ok(Disorder { name: name.clone(), set, distribution, arguments, planes, end })
    }))?;
    checker.disorder = declared;
    Ok(())
}

/// The sum of the spins. For Potts spins, the vector whose square is (q Σ ρ² − 1) / (q − 1).
fn default_order(checker: &mut Checker, spin: &Spin, name: &Ident) -> syn::Result<Vec<Vec<Term>>> {
    let set = checker.sets.named(&Ident::new("sites", name.span()), checker.lattice)?;
    let component = |component| Expr::from(Form::Spin { site: 0, component });
    let bodies: Vec<Expr> = match *spin {
        Spin::Potts(q) => {
            let (scale, mean) = (Expr::number((q as f64 / (q - 1) as f64).sqrt()), Expr::number(1.0 / q as f64));
            let is = |label: usize| {
                component(0).binary(Operator::Subtract, &Expr::number(label as f64)).call(Function::IsZero)
            };
            (0..q).map(|label| scale.binary(Operator::Multiply, &is(label).binary(Operator::Subtract, &mean))).collect()
        }
        _ => (0..spin.components()).map(component).collect(),
    };
    Ok(bodies.into_iter().map(|body| vec![Term { set, body, place: name.into() }]).collect())
}

fn observables(checker: &mut Checker, node: Option<&Node>) -> syn::Result<Vec<Quantity>> {
    let fields = node.map_or(Ok(&[][..]), |node| node.record("{ bonds: sum(nn, |i, j| s[i] * s[j]) }"))?;
    all(fields.iter().map(|Field { name, value, .. }| {
        if RESERVED.iter().any(|reserved| name == reserved) {
            return Err(Place::from(name).error(format!("`{name}` is the name of a built-in result; choose another")));
        }
        Ok(Quantity { name: name.to_string(), terms: checker.scalar_total(value)? })
    }))
}

fn is_double(node: &Node, spin: &Spin) -> syn::Result<bool> {
    match node.variant() {
        Some((name, [])) if name == "f32" => Ok(false),
        Some((name, [])) if name == "f64" && spin.states().is_none() => Ok(true),
        Some((name, [])) if name == "f64" => {
            Err(node.place.error("`precision` is for continuous spins, and these are discrete"))
        }
        _ => Err(node.place.error("`precision` is `f32` or `f64`")),
    }
}

fn multispin(node: &Node) -> syn::Result<Multispin> {
    match (node.variant(), node.number()) {
        (Some((name, [])), _) if name == "auto" => Ok(Multispin::Auto),
        (Some((name, [])), _) if name == "off" => Ok(Multispin::Off),
        (_, Ok(width @ (32.0 | 64.0))) => Ok(Multispin::Width(width as u32)),
        _ => Err(node.place.error("`multispin` is `auto`, `32`, `64` or `off`")),
    }
}
