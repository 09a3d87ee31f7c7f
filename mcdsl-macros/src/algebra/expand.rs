//! Checked expressions to polynomials.

use super::poly::{Atom, Poly, Source, Variable};
use crate::limits;
use crate::model::Model;
use crate::model::disorder::Distribution;
use crate::model::expr::{Expr, Form, Function};
use crate::model::lattice::Site;
use crate::model::spin::Spin;
use crate::syntax::Operator;

/// The value of `expr` on entry number `index` of `set`.
pub fn expand(model: &Model, expr: &Expr, set: usize, index: usize) -> Poly {
    Expansion { model, sites: &model.sets[set].entries[index], index }.poly(expr)
}

/// An expression that names no site.
pub fn expand_parameters(model: &Model, expr: &Expr) -> Poly {
    Expansion { model, sites: &[], index: 0 }.poly(expr)
}

/// Fails on the term with which the model outgrows [`limits::FACTORS`].
pub fn check_size(model: &Model) -> syn::Result<()> {
    let mut factors = 0;
    for term in model.quantities.iter().flat_map(|quantity| &quantity.terms) {
        for index in 0..model.sets[term.set].entries.len() {
            factors += expand(model, &term.body, term.set, index).size().max(term.body.size);
            if factors > limits::FACTORS {
                let limit = limits::FACTORS;
                return Err(term.place.error(format!("the model is too large: its terms have over {limit} factors")));
            }
        }
    }
    Ok(())
}

struct Expansion<'a> {
    model: &'a Model,
    sites: &'a [Site],
    index: usize,
}

impl Expansion<'_> {
    fn poly(&self, expr: &Expr) -> Poly {
        let Expansion { model, sites, .. } = *self;
        let variable = |source, site, is_sign| Poly::atom(Atom::Variable(Variable { source, site, is_sign }));
        match *expr.form {
            Form::Number(value) => Poly::number(value),
            Form::Parameter(index) => Poly::atom(Atom::Parameter(index)),
            Form::Spin { site, component } => variable(Source::Spin(component), sites[site], model.spin == Spin::Ising),
            Form::Disorder(ref read) => {
                let ((entry, shift), field) = (read.entries[self.index], &model.disorder[read.field]);
                let first = model.sets[field.set].entries[entry][0];
                let source = Source::Quenched(model.disorder_plane(read.field, entry));
                variable(source, first.from(shift.map(|step| -step)), field.distribution == Distribution::Bimodal)
            }
            Form::Stagger(site) => variable(Source::Stagger, sites[site], true),
            Form::Basis(site) => Poly::number(sites[site].basis as f64),
            Form::Coordinate { site, axis } => {
                variable(Source::Quenched(model.coordinate_plane(axis)), sites[site], false)
            }
            Form::Offset { from, to, axis } => Poly::number(model.lattice.offset(sites[from], sites[to])[axis]),
            Form::Negate(ref inner) => self.poly(inner).scaled(-1.0),
            Form::Binary(operator, ref left, ref right) => {
                let (mut left, right) = (self.poly(left), self.poly(right));
                match operator {
                    Operator::Add => left.add(&right, 1.0),
                    Operator::Subtract => left.add(&right, -1.0),
                    Operator::Multiply => left = left.times(&right),
                    Operator::Divide => left = left.times(&right.call(Function::Reciprocal)),
                }
                left
            }
            Form::Call(function, ref argument) => self.poly(argument).call(function),
            Form::Power(ref base, exponent) if exponent < 0 => {
                self.poly(base).call(Function::Reciprocal).power(exponent.unsigned_abs())
            }
            Form::Power(ref base, exponent) => self.poly(base).power(exponent.unsigned_abs()),
        }
    }
}
