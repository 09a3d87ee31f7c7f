//! Polynomials to real arithmetic, and a site's energy with the fields of its neighbours worked out once.

use super::instances::{Frame, Instance};
use super::site::Slots;
use super::{Coefficients, group, show};
use crate::algebra::{Atom, Monomial, Poly, Source, Variable};
use crate::ir::{Builder, Op, Type, Unary, Value};
use crate::model::Model;
use crate::model::expr::{DELTA_TOLERANCE, Function};
use crate::model::lattice::Site;
use crate::model::spin::Spin;

pub struct Evaluator<'a> {
    pub model: &'a Model,
    pub own: Site,
    pub spin_planes: usize,
    pub slots: Slots,
    pub coefficients: &'a mut Coefficients,
    /// Another site, with the planes that are taken for its spin.
    pub stand_in: Option<(Site, Vec<Value>)>,
}

/// The energy of one site as a sum of factors in its own spin, each times a field with the coefficients in it.
pub struct LocalEnergy(Vec<(OwnFactor, Value, Vec<Poly>)>);

/// The terms of a field, by their coefficient.
type Field = Vec<(Poly, Vec<Value>)>;

/// The frame is kept only if the factor reaches other sites through a function call.
#[derive(PartialEq)]
struct OwnFactor(Monomial, Option<Frame>);

impl Evaluator<'_> {
    /// The planes of the site's own spin.
    pub fn own_planes(&mut self, ir: &mut Builder) -> Vec<Value> {
        let plane = |plane| {
            let value = self.slots.load(ir, plane, self.own, Type::Real);
            ir.note(value, "own", "")
        };
        (0..self.spin_planes).map(plane).collect()
    }

    fn coefficient(&mut self, ir: &mut Builder, poly: &Poly) -> Value {
        if let Some(number) = poly.as_number() {
            return ir.real(number);
        }
        let value = ir.push(Op::Coefficient(self.coefficients.index(poly.clone())));
        ir.note(value, "coefficient", show::poly(self.model, poly))
    }

    /// A product with the given own spin, before any boundary has given it a sign.
    fn unsigned(&mut self, ir: &mut Builder, frame: Option<&Frame>, product: &Monomial, own: &[Value]) -> Value {
        let (mut factors, mut staggers) = (Vec::new(), Vec::new());
        for (atom, &power) in &product.0 {
            let base = match atom {
                Atom::Variable(variable @ Variable { source, site, .. }) => {
                    let (plane, name) = match *source {
                        Source::Spin(component) if *site == self.own => {
                            factors.push(ir.power(own[component], power));
                            continue;
                        }
                        Source::Spin(component) if self.stand_in.as_ref().is_some_and(|(other, _)| other == site) => {
                            factors.extend(self.stand_in.iter().map(|(_, planes)| ir.power(planes[component], power)));
                            continue;
                        }
                        Source::Stagger => {
                            staggers.push(*site);
                            continue;
                        }
                        Source::Spin(component) => (component, "s"),
                        Source::Quenched(plane) => (self.spin_planes + plane, "quenched"),
                    };
                    let value = self.slots.load(ir, plane, *site, Type::Real);
                    ir.note(value, name, show::variable(self.model, variable))
                }
                Atom::Call(function, argument) => {
                    let argument = self.poly(ir, frame, argument, own);
                    call(ir, *function, argument)
                }
                Atom::Parameter(_) => self.coefficient(ir, &Poly::atom(atom.clone())),
            };
            factors.push(ir.power(base, power));
        }
        let product = factors.into_iter().fold(ir.real(1.0), |product, factor| ir.mul(product, factor));
        self.slots.stagger(ir, staggers, product)
    }

    /// Negates `value` wherever antiperiodic boundaries negate `product`.
    fn flip(&mut self, ir: &mut Builder, frame: Option<&Frame>, product: &Monomial, value: Value) -> Value {
        let mut sites: Vec<Site> = Vec::new();
        for (atom, power) in &product.0 {
            if let (Atom::Variable(Variable { source: Source::Spin(_), site, .. }), 1) = (atom, power % 2) {
                sites.push(*site);
            }
        }
        match frame {
            Some(frame) if !matches!(self.model.spin, Spin::Potts(_)) => self.slots.flip(ir, frame, sites, value),
            _ => value,
        }
    }

    pub fn poly(&mut self, ir: &mut Builder, frame: Option<&Frame>, poly: &Poly, own: &[Value]) -> Value {
        let mut parts = Vec::new();
        for (product, coefficient) in poly.by_variables() {
            let value = self.unsigned(ir, frame, &product, own);
            let (value, coefficient) = (self.flip(ir, frame, &product, value), self.coefficient(ir, &coefficient));
            parts.push(ir.mul(coefficient, value));
        }
        ir.sum(parts)
    }

    /// `part` of `product`, with the sign of the whole, and zero where the entry is missing.
    pub fn bounded(
        &mut self,
        ir: &mut Builder,
        frame: &Frame,
        product: &Monomial,
        part: &Monomial,
        own: &[Value],
    ) -> Value {
        let value = self.unsigned(ir, Some(frame), part, own);
        let value = self.flip(ir, Some(frame), product, value);
        self.slots.present(ir, frame, value)
    }

    pub fn local_energy(&mut self, ir: &mut Builder, instances: &[Instance]) -> LocalEnergy {
        let own = self.own;
        let mut fields: Vec<(OwnFactor, Field)> = Vec::new();
        for Instance { frame, poly } in instances {
            for (product, coefficient) in poly.by_variables() {
                let (factor, rest) =
                    product.partition(|atom| atom.variables().iter().any(|variable| variable.is_spin_at(own)));
                let has_call = factor.0.keys().any(|atom| matches!(atom, Atom::Call(..)));
                let value = self.bounded(ir, frame, &product, &rest, &[]);
                let (negative, unit) = coefficient.without_sign();
                let value = if negative { ir.unary(Unary::Negate, value) } else { value };
                group(group(&mut fields, OwnFactor(factor, has_call.then(|| frame.clone()))), unit).push(value);
            }
        }
        let mut energy = Vec::new();
        for (factor, by_coefficient) in fields {
            let (mut parts, coefficients) = (Vec::new(), by_coefficient.iter().map(|(poly, _)| poly.clone()).collect());
            for (coefficient, values) in by_coefficient {
                let (coefficient, sum) = (self.coefficient(ir, &coefficient), ir.sum(values));
                parts.push(ir.mul(coefficient, sum));
            }
            let (field, shown) = (ir.sum(parts), show::poly(self.model, &Poly::term(factor.0.clone(), 1.0)));
            energy.push((factor, ir.note(field, "field", format!("multiplies {shown}")), coefficients));
        }
        LocalEnergy(energy)
    }

    /// The energy with the own spin in the state `new`, less that in the state `old`.
    pub fn change(&mut self, ir: &mut Builder, energy: &LocalEnergy, new: &[Value], old: &[Value]) -> Value {
        let mut parts = Vec::new();
        for (OwnFactor(factor, frame), field, _) in &energy.0 {
            let [new, old] = [new, old].map(|own| self.unsigned(ir, frame.as_ref(), factor, own));
            let difference = ir.sub(new, old);
            // A call may be undefined on the spins beyond an open boundary, which a field of zero would not hide.
            let difference = frame.as_ref().map_or(difference, |frame| self.slots.present(ir, frame, difference));
            parts.push(ir.mul(*field, difference));
        }
        let change = ir.sum(parts);
        ir.note(change, "change", "of the energy")
    }
}

impl LocalEnergy {
    /// The vector h of the energy h · s, and the factors in the spin that this leaves out, with their coefficients.
    pub fn linear(&self, ir: &mut Builder, model: &Model) -> (Vec<Value>, Vec<(&Monomial, &Poly)>) {
        let (mut vector, mut others) = (vec![ir.real(0.0); model.spin.components()], Vec::new());
        for (OwnFactor(factor, _), field, coefficients) in &self.0 {
            match factor.0.iter().collect::<Vec<_>>()[..] {
                [(Atom::Variable(Variable { source: Source::Spin(component), .. }), 1)] => vector[*component] = *field,
                _ => others.extend(coefficients.iter().map(|coefficient| (factor, coefficient))),
            }
        }
        (vector, others)
    }
}

fn call(ir: &mut Builder, function: Function, x: Value) -> Value {
    match function {
        Function::Abs => ir.unary(Unary::Abs, x),
        Function::Sqrt => ir.unary(Unary::Sqrt, x),
        Function::Exp => ir.exp_of_any(x),
        Function::Ln => ir.ln_of_any(x),
        Function::Sin | Function::Cos => {
            let turns = ir.affine(1.0 / std::f64::consts::TAU, x, 0.0);
            ir.circle(turns)[usize::from(function == Function::Sin)]
        }
        Function::IsZero => {
            let (size, tolerance) = (ir.unary(Unary::Abs, x), ir.real(DELTA_TOLERANCE));
            let (is_zero, one, zero) = (ir.less(size, tolerance), ir.real(1.0), ir.real(0.0));
            ir.select(is_zero, one, zero)
        }
        Function::Reciprocal => {
            let one = ir.real(1.0);
            ir.div(one, x)
        }
        Function::Identity => x,
    }
}
