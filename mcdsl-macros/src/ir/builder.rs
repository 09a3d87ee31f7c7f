//! Builds functions. Equal operations are shared, and those with an obvious result are folded.

use super::math::Arithmetic;
use super::{Binary, Function, Loop, Mask, Op, Type, Unary, Value};
use std::collections::HashMap;

/// Loops up to this long are written out.
const LONGEST_UNROLLED: usize = 8;
const ONES: u64 = u32::MAX as u64;

pub struct Builder {
    pub arithmetic: Arithmetic,
    function: Function,
    known: HashMap<Op, Value>,
    randoms: usize,
}

impl Builder {
    pub fn new(arithmetic: Arithmetic) -> Builder {
        Builder { arithmetic, function: Function::default(), known: HashMap::new(), randoms: 0 }
    }

    pub fn finish(self, outputs: Vec<Value>) -> Function {
        Function { outputs, ..self.function }
    }

    pub fn push(&mut self, op: Op) -> Value {
        let of = |value| self.function.type_of(value);
        let kind = match op {
            Op::Load(_, kind) => kind,
            Op::Random(_) | Op::Word(_) | Op::Unary(Unary::ToBits, _) => Type::Word,
            Op::Unary(Unary::Uniform | Unary::FromBits, _) => Type::Real,
            Op::Binary(Binary::Less, ..) => Type::Truth,
            Op::Masked(_, _, a) | Op::Unary(_, a) | Op::Binary(_, a, _) | Op::Select(_, a, _) => of(a),
            _ => Type::Real,
        };
        let ops = &mut self.function.ops;
        *self.known.entry(op).or_insert_with(|| {
            ops.push((op, kind));
            Value(ops.len() - 1)
        })
    }

    /// Gives a value a name and a comment in the printed source, unless it has them.
    pub fn note(&mut self, value: Value, name: &str, comment: impl Into<String>) -> Value {
        if !matches!(self.function.op(value), Op::Word(_) | Op::Real(_)) {
            self.function.notes.entry(value).or_insert_with(|| (name.to_owned(), comment.into()));
        }
        value
    }

    /// A word that no other call gives.
    pub fn random(&mut self) -> Value {
        self.randoms += 1;
        self.push(Op::Random(self.randoms - 1))
    }

    pub fn masked(&mut self, mask: Mask, slot: usize, value: Value) -> Value {
        self.push(Op::Masked(mask, slot, value))
    }

    pub fn word(&mut self, bits: u64) -> Value {
        self.push(Op::Word(bits))
    }

    /// A packed word with every bit alike.
    pub fn bit(&mut self, set: bool) -> Value {
        self.word(if set { ONES } else { 0 })
    }

    pub fn real(&mut self, value: f64) -> Value {
        self.push(Op::Real(value.to_bits()))
    }

    pub fn constant(&self, value: Value) -> Option<f64> {
        if let Op::Real(bits) = self.function.op(value) { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn unary(&mut self, unary: Unary, a: Value) -> Value {
        match (unary, self.function.op(a)) {
            (Unary::Not | Unary::Negate, Op::Unary(inner, original)) if inner == unary => original,
            (Unary::Not, Op::Word(bits @ (0 | ONES))) => self.word(bits ^ ONES),
            (Unary::Negate, Op::Real(bits)) => self.real(-f64::from_bits(bits)),
            _ => self.push(Op::Unary(unary, a)),
        }
    }

    pub fn not(&mut self, a: Value) -> Value {
        self.unary(Unary::Not, a)
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        match (self.function.op(a), self.function.op(b)) {
            (Op::Word(0), _) | (_, Op::Word(ONES)) if !self.arithmetic.double => a,
            (_, Op::Word(0)) | (Op::Word(ONES), _) if !self.arithmetic.double => b,
            _ => self.push(Op::Binary(Binary::And, a, b)),
        }
    }

    pub fn or(&mut self, a: Value, b: Value) -> Value {
        match (self.function.op(a), self.function.op(b)) {
            (_, Op::Word(0)) => a,
            (Op::Word(0), _) => b,
            _ => self.push(Op::Binary(Binary::Or, a, b)),
        }
    }

    pub fn xor(&mut self, a: Value, b: Value) -> Value {
        match (self.function.op(a), self.function.op(b)) {
            (_, Op::Word(0)) => a,
            (Op::Word(0), _) => b,
            _ => self.push(Op::Binary(Binary::Xor, a, b)),
        }
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        match (self.constant(a), self.constant(b), self.function.op(a), self.function.op(b)) {
            (Some(a), Some(b), ..) => self.real(a + b),
            (Some(0.0), ..) => b,
            (_, Some(0.0), ..) => a,
            (.., Op::Unary(Unary::Negate, b)) => self.sub(a, b),
            (.., Op::Binary(Binary::Multiply, x, y)) if self.may_fuse(b) => self.push(Op::MulAdd(x, y, a)),
            (.., Op::Binary(Binary::Multiply, x, y), _) if self.may_fuse(a) => self.push(Op::MulAdd(x, y, b)),
            _ => self.push(Op::Binary(Binary::Add, a, b)),
        }
    }

    fn may_fuse(&self, product: Value) -> bool {
        self.arithmetic.fused && !self.function.notes.contains_key(&product)
    }

    pub fn sub(&mut self, a: Value, b: Value) -> Value {
        match (self.constant(a), self.constant(b)) {
            (Some(a), Some(b)) => self.real(a - b),
            (_, Some(0.0)) => a,
            _ => self.push(Op::Binary(Binary::Subtract, a, b)),
        }
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        match (self.constant(a), self.constant(b)) {
            (Some(a), Some(b)) => self.real(a * b),
            (None, Some(_)) => self.mul(b, a),
            (Some(0.0), None) => a,
            (Some(1.0), None) => b,
            (Some(-1.0), None) => self.unary(Unary::Negate, b),
            _ => self.push(Op::Binary(Binary::Multiply, a, b)),
        }
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Binary(Binary::Divide, a, b))
    }

    pub fn min(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Binary(Binary::Min, a, b))
    }

    pub fn max(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Binary(Binary::Max, a, b))
    }

    pub fn less(&mut self, a: Value, b: Value) -> Value {
        self.push(Op::Binary(Binary::Less, a, b))
    }

    pub fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        if yes == no { yes } else { self.push(Op::Select(condition, yes, no)) }
    }

    /// `factor * x + shift`.
    pub fn affine(&mut self, factor: f64, x: Value, shift: f64) -> Value {
        let (factor, shift) = (self.real(factor), self.real(shift));
        let product = self.mul(factor, x);
        self.add(product, shift)
    }

    pub fn sum(&mut self, parts: impl IntoIterator<Item = Value>) -> Value {
        let zero = self.real(0.0);
        parts.into_iter().fold(zero, |sum, part| self.add(sum, part))
    }

    pub fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        let products: Vec<Value> = a.iter().zip(b).map(|(&a, &b)| self.mul(a, b)).collect();
        self.sum(products)
    }

    pub fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent <= 1 {
            return if exponent == 1 { base } else { self.real(1.0) };
        }
        let half = self.power(base, exponent / 2);
        let square = self.mul(half, half);
        if exponent % 2 == 1 { self.mul(square, base) } else { square }
    }

    /// Applies `step` to the variables `count` times, and gives it the number of the round as a real.
    pub fn repeat<const N: usize>(
        &mut self,
        count: usize,
        initial: [Value; N],
        mut step: impl FnMut(&mut Builder, Value, [Value; N]) -> [Value; N],
    ) -> [Value; N] {
        if count <= LONGEST_UNROLLED {
            return (0..count).fold(initial, |variables, round| {
                let round = self.real(round as f64);
                step(self, round, variables)
            });
        }
        let id = self.function.loops.len();
        let (zero, round) = (self.real(0.0), self.push(Op::Carried(id, N)));
        let variables = std::array::from_fn(|k| self.push(Op::Carried(id, k)));
        let mut next = step(self, round, variables).to_vec();
        next.push(self.affine(1.0, round, 1.0));
        self.function.loops.push(Loop { count, initial: initial.into_iter().chain([zero]).collect(), next });
        std::array::from_fn(|k| self.push(Op::Final(id, k)))
    }
}
