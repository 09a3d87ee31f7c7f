//! Tokens to a syntax tree. The value of every key is one [`Node`]; its meaning is settled in `model`.

mod header;
mod parser;

use crate::errors::Place;
use crate::limits;
use crate::model::expr::Function;
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};

pub use header::Header;
pub use parser::parse_keys;

/// The tokens of a stream. A single token that `macro_rules` has wrapped in an invisible group is taken out of it.
fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    let bare = |token: TokenTree| match &token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            <[TokenTree; 1]>::try_from(tokens(group.stream())).map_or(token, |[only]| only)
        }
        _ => token,
    };
    stream.into_iter().map(bare).collect()
}

/// `name: value`, with the doc comments before it. Names in the tree have lost any `r#`.
#[derive(Debug)]
pub struct Field {
    pub docs: Vec<Group>,
    pub name: Ident,
    pub value: Node,
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub place: Place,
    depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Debug)]
pub enum Kind {
    Number(f64),
    Name(Ident),
    Negate(Box<Node>),
    Binary(Operator, Box<Node>, Box<Node>),
    /// `f(a, b)`, and also `a.f(b)`.
    Call(Ident, Vec<Node>),
    Member(Box<Node>, Ident),
    Index(Box<Node>, Box<Node>),
    Closure(Vec<Ident>, Box<Node>),
    Tuple(Vec<Node>),
    List(Vec<Node>),
    /// `{ a: 1 }` or `cell { a: 1 }`.
    Record(Option<Ident>, Vec<Field>),
}

impl Node {
    /// The value of arithmetic on literals, such as `-1.0 / 3.0` or `sqrt(3) / 2`.
    pub fn number(&self) -> syn::Result<f64> {
        let value = match &self.kind {
            Kind::Number(value) => *value,
            Kind::Name(name) if name == "PI" => std::f64::consts::PI,
            Kind::Negate(inner) => -inner.number()?,
            Kind::Binary(operator, left, right) => operator.apply(left.number()?, right.number()?),
            Kind::Call(name, arguments) => match (Function::named(name), &arguments[..]) {
                (Some(function), [x]) => function.apply(x.number()?),
                (_, [x, n]) if name == "powi" => x.number()?.powi(n.exponent()?),
                _ => return Err(self.place.error("expected a number")),
            },
            _ => return Err(self.place.error("expected a number")),
        };
        if value.is_finite() { Ok(value) } else { Err(self.place.error("this number is not finite")) }
    }

    /// A whole number in `range`; `what` names it in the error.
    pub fn integer(&self, what: &str, range: std::ops::RangeInclusive<i64>) -> syn::Result<i64> {
        match self.number() {
            Ok(value) if value.fract() == 0.0 && range.contains(&(value as i64)) => Ok(value as i64),
            _ => Err(self.place.error(format!(
                "{what} must be a whole number from {} to {}",
                range.start(),
                range.end()
            ))),
        }
    }

    pub fn exponent(&self) -> syn::Result<i32> {
        Ok(self.integer("the exponent", -limits::EXPONENT..=limits::EXPONENT)? as i32)
    }

    /// The items of a list that is not empty; `example` shows one in the error.
    pub fn list(&self, example: &str) -> syn::Result<&[Node]> {
        match &self.kind {
            Kind::List(items) if !items.is_empty() => Ok(items),
            _ => Err(self.place.error(format!("expected a list such as `{example}`"))),
        }
    }

    /// The fields of `{ name: value, ... }`; `example` shows one in the error.
    pub fn record(&self, example: &str) -> syn::Result<&[Field]> {
        match &self.kind {
            Kind::Record(None, fields) => Ok(fields),
            _ => Err(self.place.error(format!("expected names with values, such as `{example}`"))),
        }
    }

    /// `name` or `name(arguments)`.
    pub fn variant(&self) -> Option<(&Ident, &[Node])> {
        match &self.kind {
            Kind::Name(name) => Some((name, &[])),
            Kind::Call(name, arguments) => Some((name, arguments)),
            _ => None,
        }
    }
}

impl Operator {
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
        }
    }
}
