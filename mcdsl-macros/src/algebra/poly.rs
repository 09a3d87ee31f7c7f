//! Polynomials in parameters, per-site variables and opaque function calls.

use crate::model::expr::Function;
use crate::model::lattice::{Cell, Site};
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// A product with more monomials than this is not multiplied out.
const MOST_MONOMIALS: usize = 1024;
/// Nor is one that would copy more factors than this, since copies inside nested calls multiply at every level.
const MOST_COPIES: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// A component of the spin.
    Spin(usize),
    /// A plane of values that never change: disorder or a coordinate.
    Quenched(usize),
    Stagger,
}

/// A number that differs from site to site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    pub source: Source,
    pub site: Site,
    /// Whether it is always +1 or -1, so that its square is 1.
    pub is_sign: bool,
}

impl Variable {
    pub fn is_spin_at(&self, site: Site) -> bool {
        self.site == site && matches!(self.source, Source::Spin(_))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Parameter(usize),
    Variable(Variable),
    Call(Function, Rc<Poly>),
}

impl Atom {
    fn collect_variables(&self, found: &mut BTreeSet<Variable>) {
        match self {
            Atom::Parameter(_) => {}
            Atom::Variable(variable) => drop(found.insert(*variable)),
            Atom::Call(_, argument) => found.extend(argument.variables()),
        }
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        let mut found = BTreeSet::new();
        self.collect_variables(&mut found);
        found
    }
}

/// Atoms with their powers.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial(pub BTreeMap<Atom, u32>);

impl Monomial {
    fn times(&self, other: &Monomial) -> Monomial {
        let mut product = self.0.clone();
        for (atom, &power) in &other.0 {
            let sum = product.entry(atom.clone()).or_default();
            *sum = sum.saturating_add(power);
            if matches!(atom, Atom::Variable(Variable { is_sign: true, .. })) && *sum == 2 {
                product.remove(atom);
            }
        }
        Monomial(product)
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        let mut found = BTreeSet::new();
        self.0.keys().for_each(|atom| atom.collect_variables(&mut found));
        found
    }

    /// The factors for which `test` holds, and the others.
    pub fn partition(&self, test: impl Fn(&Atom) -> bool) -> (Monomial, Monomial) {
        let (yes, no) = self.0.clone().into_iter().partition(|(atom, _)| test(atom));
        (Monomial(yes), Monomial(no))
    }
}

/// An `f64` that can be a key.
#[derive(Clone, Copy, Debug)]
struct Number(f64);

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// Monomials with their factors, none of which is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Poly(BTreeMap<Monomial, Number>);

impl Poly {
    pub fn term(monomial: Monomial, factor: f64) -> Poly {
        let mut poly = Poly::default();
        poly.add_term(monomial, factor);
        poly
    }

    pub fn number(value: f64) -> Poly {
        Poly::term(Monomial::default(), value)
    }

    pub fn atom(atom: Atom) -> Poly {
        Poly::term(Monomial([(atom, 1)].into()), 1.0)
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, f64)> {
        self.0.iter().map(|(monomial, factor)| (monomial, factor.0))
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of factors, with those inside calls.
    pub fn size(&self) -> usize {
        let size = |atom: &Atom| if let Atom::Call(_, argument) = atom { 1 + argument.size() } else { 1 };
        self.0.keys().map(|monomial| 1 + monomial.0.keys().map(size).sum::<usize>()).sum()
    }

    pub fn as_number(&self) -> Option<f64> {
        self.terms().try_fold(0.0, |_, (monomial, factor)| monomial.0.is_empty().then_some(factor))
    }

    pub fn is_finite(&self) -> bool {
        let finite = |atom: &Atom| !matches!(atom, Atom::Call(_, argument) if !argument.is_finite());
        self.terms().all(|(monomial, factor)| factor.is_finite() && monomial.0.keys().all(finite))
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        self.0.keys().flat_map(Monomial::variables).collect()
    }

    /// Terms that cancel up to rounding are dropped.
    fn add_term(&mut self, monomial: Monomial, factor: f64) {
        let sum = self.0.remove(&monomial).map_or(factor, |old| old.0 + factor);
        if !sum.is_finite() || sum.abs() > 1e-13 * factor.abs() {
            self.0.insert(monomial, Number(sum));
        }
    }

    /// Adds `factor` times `other`.
    pub fn add(&mut self, other: &Poly, factor: f64) {
        other.terms().for_each(|(monomial, value)| self.add_term(monomial.clone(), factor * value));
    }

    pub fn plus(&self, other: &Poly, factor: f64) -> Poly {
        let mut sum = self.clone();
        sum.add(other, factor);
        sum
    }

    pub fn scaled(&self, factor: f64) -> Poly {
        Poly::default().plus(self, factor)
    }

    pub fn times(&self, other: &Poly) -> Poly {
        let copies = |of: &Poly, by: &Poly| if by.0.len() > 1 { (by.0.len() - 1) * of.size() } else { 0 };
        let too_many = self.0.len().min(other.0.len()) > 1 && self.0.len() * other.0.len() > MOST_MONOMIALS;
        if too_many || copies(self, other) + copies(other, self) > MOST_COPIES {
            return self.as_factor().times(&other.as_factor());
        }
        let mut product = Poly::default();
        for ((a, x), (b, y)) in self.terms().flat_map(|a| other.terms().map(move |b| (a, b))) {
            product.add_term(a.times(b), x * y);
        }
        product
    }

    /// The same value in at most one monomial.
    fn as_factor(&self) -> Poly {
        if self.0.len() > 1 { self.call(Function::Identity) } else { self.clone() }
    }

    /// Squares of sums are multiplied out. Higher powers are cheaper to evaluate as they stand.
    pub fn power(&self, exponent: u32) -> Poly {
        let base = if exponent > 2 { self.as_factor() } else { self.clone() };
        let (mut result, mut square) = (Poly::number(1.0), base);
        for bit in 0..u32::BITS - exponent.leading_zeros() {
            if bit > 0 {
                square = square.times(&square);
            }
            if exponent >> bit & 1 == 1 {
                result = result.times(&square);
            }
        }
        result
    }

    pub fn call(&self, function: Function) -> Poly {
        match self.as_number() {
            Some(value) => Poly::number(function.apply(value)),
            None => Poly::atom(Atom::Call(function, Rc::new(self.clone()))),
        }
    }

    pub fn substitute(&self, value: &impl Fn(&Variable) -> Poly) -> Poly {
        let mut sum = Poly::default();
        for (monomial, factor) in self.terms() {
            let factors = monomial.0.iter().map(|(atom, &power)| match atom {
                Atom::Parameter(_) => Poly::atom(atom.clone()).power(power),
                Atom::Variable(variable) => value(variable).power(power),
                Atom::Call(function, argument) => argument.substitute(value).call(*function).power(power),
            });
            sum.add(&factors.fold(Poly::number(1.0), |product, factor| product.times(&factor)), factor);
        }
        sum
    }

    /// The same polynomial with its sites counted from `cell`.
    pub fn from(&self, cell: Cell) -> Poly {
        self.substitute(&|variable| {
            Poly::atom(Atom::Variable(Variable { site: variable.site.from(cell), ..*variable }))
        })
    }

    /// The monomials in which the spin on this site takes part.
    pub fn with_spin_at(&self, site: Site) -> Poly {
        let has_it = |monomial: &Monomial| monomial.variables().iter().any(|variable| variable.is_spin_at(site));
        Poly(
            self.0
                .iter()
                .filter(|(monomial, _)| has_it(monomial))
                .map(|(key, &factor)| (key.clone(), factor))
                .collect(),
        )
    }

    /// Each product of variables with its coefficient, a polynomial in the parameters.
    pub fn by_variables(&self) -> BTreeMap<Monomial, Poly> {
        let mut parts: BTreeMap<Monomial, Poly> = BTreeMap::new();
        for (monomial, factor) in self.terms() {
            let (constant, varying) = monomial.partition(|atom| atom.variables().is_empty());
            parts.entry(varying).or_default().add_term(constant, factor);
        }
        parts
    }

    /// Whether the first factor is negative, and the polynomial with that sign taken out. The factors are rounded to
    /// 44 bits, so that coefficients which are equal by symmetry compare as equal.
    pub fn without_sign(&self) -> (bool, Poly) {
        let negative = self.terms().next().is_some_and(|(_, factor)| factor < 0.0);
        let rounded = |factor: f64| f64::from_bits(factor.to_bits().wrapping_add(0x80) & !0xff);
        let signed = |factor: f64| Number(rounded(if negative { -factor } else { factor }));
        (negative, Poly(self.terms().map(|(monomial, factor)| (monomial.clone(), signed(factor))).collect()))
    }
}
