//! Checked expressions: scalars only, in the order in which the user wrote them.

use super::disorder::Read;
use crate::syntax::Operator;
use proc_macro2::Ident;
use std::rc::Rc;

/// `delta` takes two numbers as equal when they are closer than this, so that rounding does not part them.
pub const DELTA_TOLERANCE: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Function {
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    /// 1 at zero and 0 elsewhere.
    IsZero,
    Reciprocal,
    /// Keeps its argument from being multiplied out.
    Identity,
}

impl Function {
    pub const NAMED: [(&str, Function); 6] = [
        ("abs", Function::Abs),
        ("sqrt", Function::Sqrt),
        ("exp", Function::Exp),
        ("ln", Function::Ln),
        ("sin", Function::Sin),
        ("cos", Function::Cos),
    ];

    pub fn named(name: &Ident) -> Option<Function> {
        Function::NAMED.iter().find(|(known, _)| name == known).map(|&(_, function)| function)
    }

    pub fn apply(self, x: f64) -> f64 {
        match self {
            Function::Abs => x.abs(),
            Function::Sqrt => x.sqrt(),
            Function::Exp => x.exp(),
            Function::Ln => x.ln(),
            Function::Sin => x.sin(),
            Function::Cos => x.cos(),
            Function::IsZero => f64::from(u8::from(x.abs() < DELTA_TOLERANCE)),
            Function::Reciprocal => x.recip(),
            Function::Identity => x,
        }
    }
}

/// Sites are numbered by their place in the entry.
pub enum Form {
    Number(f64),
    Parameter(usize),
    Spin { site: usize, component: usize },
    Disorder(Rc<Read>),
    Stagger(usize),
    Basis(usize),
    Coordinate { site: usize, axis: usize },
    Offset { from: usize, to: usize, axis: usize },
    Negate(Expr),
    Binary(Operator, Expr, Expr),
    Call(Function, Expr),
    Power(Expr, i32),
}

#[derive(Clone)]
pub struct Expr {
    pub form: Rc<Form>,
    /// The number of nodes, with shared ones counted each time.
    pub size: usize,
}

impl From<Form> for Expr {
    fn from(form: Form) -> Expr {
        let below = match &form {
            Form::Negate(inner) | Form::Call(_, inner) | Form::Power(inner, _) => inner.size,
            Form::Binary(_, left, right) => left.size + right.size,
            _ => 0,
        };
        Expr { form: Rc::new(form), size: below + 1 }
    }
}

impl Expr {
    pub fn number(value: f64) -> Expr {
        Form::Number(value).into()
    }

    pub fn binary(&self, operator: Operator, right: &Expr) -> Expr {
        Form::Binary(operator, self.clone(), right.clone()).into()
    }

    pub fn negated(&self) -> Expr {
        Form::Negate(self.clone()).into()
    }

    pub fn call(&self, function: Function) -> Expr {
        Form::Call(function, self.clone()).into()
    }

    pub fn sum(parts: impl Iterator<Item = Expr>) -> Expr {
        parts.reduce(|sum, part| sum.binary(Operator::Add, &part)).unwrap_or_else(|| Expr::number(0.0))
    }
}
