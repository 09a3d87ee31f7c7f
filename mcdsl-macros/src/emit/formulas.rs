//! Scalar Rust: terms as they were written, for the reference sampler, and the kernels' coefficients.

use crate::algebra::{Atom, Poly};
use crate::model::expr::{DELTA_TOLERANCE, Expr, Form, Function};
use crate::syntax::Operator;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

pub fn number(value: f64) -> TokenStream {
    if !value.is_finite() {
        return quote!(f64::NAN);
    }
    let size = Literal::f64_unsuffixed(value.abs());
    if value < 0.0 { quote!(-#size) } else { quote!(#size) }
}

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub fn cell(cell: &[i32], dimensions: usize) -> TokenStream {
    let steps = cell[..dimensions].iter().map(|&step| Literal::i32_unsuffixed(step));
    quote!([#(#steps),*])
}

fn call(function: Function, x: TokenStream) -> TokenStream {
    match function {
        Function::IsZero => quote!(f64::from(f64::abs(#x) < #DELTA_TOLERANCE)),
        Function::Reciprocal => quote!(f64::recip(#x)),
        Function::Identity => quote!((#x)),
        named => {
            let name = format_ident!("{}", format!("{named:?}").to_lowercase());
            quote!(f64::#name(#x))
        }
    }
}

/// The value of a term on the entry `at`. No pass of the compiler has touched it.
pub fn as_written(expr: &Expr, dimensions: usize) -> TokenStream {
    let inner = |expr: &Expr| as_written(expr, dimensions);
    let ask = |method: &str, arguments: &[usize]| {
        let (method, arguments) = (format_ident!("{method}"), arguments.iter().copied().map(index));
        quote!(at.#method(#(#arguments),*))
    };
    match *expr.form {
        Form::Number(value) => number(value),
        Form::Parameter(parameter) => ask("parameter", &[parameter]),
        Form::Spin { site, component } => ask("spin", &[site, component]),
        Form::Disorder(ref read) => {
            let field = index(read.field);
            let entries = read.entries.iter().map(|(entry, shift)| {
                let (entry, shift) = (index(*entry), cell(shift, dimensions));
                quote!((#entry, &#shift))
            });
            quote!(at.disorder(#field, &[#(#entries),*]))
        }
        Form::Stagger(site) => ask("stagger", &[site]),
        Form::Basis(site) => ask("basis", &[site]),
        Form::Coordinate { site, axis } => ask("coordinate", &[site, axis]),
        Form::Offset { from, to, axis } => ask("offset", &[from, to, axis]),
        Form::Negate(ref x) => {
            let x = inner(x);
            quote!((-#x))
        }
        Form::Binary(operator, ref left, ref right) => {
            let (left, right) = (inner(left), inner(right));
            match operator {
                Operator::Add => quote!((#left + #right)),
                Operator::Subtract => quote!((#left - #right)),
                Operator::Multiply => quote!((#left * #right)),
                Operator::Divide => quote!((#left / #right)),
            }
        }
        Form::Call(function, ref x) => call(function, inner(x)),
        Form::Power(ref x, exponent) => {
            let x = inner(x);
            quote!(f64::powi(#x, #exponent))
        }
    }
}

/// A polynomial in the parameters `p`.
pub fn coefficient(poly: &Poly) -> TokenStream {
    let terms = poly.terms().map(|(monomial, factor)| {
        let powers = monomial.0.iter().map(|(atom, &power)| {
            let base = match atom {
                Atom::Parameter(parameter) => {
                    let parameter = index(*parameter);
                    quote!(p[#parameter])
                }
                Atom::Call(function, argument) => call(*function, coefficient(argument)),
                Atom::Variable(_) => unreachable!("coefficients are split from the variables"),
            };
            let power = i32::try_from(power).unwrap_or(i32::MAX);
            if power == 1 { base } else { quote!(f64::powi(#base, #power)) }
        });
        let factor = number(factor);
        quote!(#factor #(* #powers)*)
    });
    if poly.is_zero() { quote!(0.0) } else { quote!(#(#terms)+*) }
}
