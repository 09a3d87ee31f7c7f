//! Elementary functions, written in the IR itself. Every back end then rounds them alike, which libm and CUDA do not.

use super::{Builder, Function, Op, Unary, Value};
use std::f64::consts::{LN_2, LOG2_E, SQRT_2, TAU};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arithmetic {
    /// `f64` in place of `f32`.
    pub double: bool,
    /// Whether products and sums may be rounded together. That is faster, but differs between instruction sets.
    pub fused: bool,
}

impl Arithmetic {
    pub fn width(self) -> u32 {
        if self.double { 64 } else { 32 }
    }

    fn mantissa(self) -> u32 {
        if self.double { 52 } else { 23 }
    }

    fn bias(self) -> f64 {
        if self.double { 1023.0 } else { 127.0 }
    }

    fn bits(self, value: f64) -> u64 {
        if self.double { value.to_bits() } else { (value as f32).to_bits().into() }
    }

    /// From this number on, reals are whole.
    fn whole(self) -> f64 {
        (1_u64 << self.mantissa()) as f64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Math {
    /// 2^x.
    Exp2,
    Ln,
    /// sin(2πx) for x from -1/4 to 1/4.
    QuarterSine,
}

impl Math {
    pub const ALL: [Math; 3] = [Math::Exp2, Math::Ln, Math::QuarterSine];

    pub fn name(self) -> &'static str {
        match self {
            Math::Exp2 => "power_of_two",
            Math::Ln => "logarithm",
            Math::QuarterSine => "quarter_sine",
        }
    }

    pub fn define(self, arithmetic: Arithmetic) -> Function {
        let mut ir = Builder::new(arithmetic);
        let x = ir.push(Op::Argument);
        let result = match self {
            Math::Exp2 => power_of_two(&mut ir, x),
            Math::Ln => logarithm(&mut ir, x),
            Math::QuarterSine => {
                let terms = if arithmetic.double { 11 } else { 6 };
                let taylor = (0..terms).map(|k| (-1.0_f64).powi(k) * TAU.powi(2 * k + 1) / factorial(2 * k + 1));
                odd_series(&mut ir, x, taylor)
            }
        };
        ir.finish(vec![result])
    }
}

fn factorial(n: i32) -> f64 {
    (1..=n).map(f64::from).product()
}

fn horner(ir: &mut Builder, x: Value, coefficients: impl DoubleEndedIterator<Item = f64>) -> Value {
    coefficients.rev().fold(ir.real(0.0), |sum, coefficient| {
        let product = ir.mul(sum, x);
        ir.affine(1.0, product, coefficient)
    })
}

fn odd_series(ir: &mut Builder, x: Value, coefficients: impl DoubleEndedIterator<Item = f64>) -> Value {
    let square = ir.mul(x, x);
    let square = ir.note(square, "square", "");
    let series = horner(ir, square, coefficients);
    ir.mul(x, series)
}

/// 2^r for r from -1/2 to 1/2, with the least relative error, 1e-7, that five terms after the 1 can have.
const SINGLE_POWER: [f64; 6] = [1.0, 0.693146978, 0.240222421, 0.0555073374, 0.00967151266, 0.00132647269];

/// 2^n 2^r. The argument is clamped so that the result is a normal number.
fn power_of_two(ir: &mut Builder, x: Value) -> Value {
    let arithmetic = ir.arithmetic;
    let (low, high) = (ir.real(2.0 - arithmetic.bias()), ir.real(arithmetic.bias() - 2.0));
    let x = ir.max(low, x);
    let x = ir.min(high, x);
    let magic = 1.5 * arithmetic.whole() + arithmetic.bias();
    let biased = ir.affine(1.0, x, magic);
    let biased = ir.note(biased, "biased", "the sum rounds to a whole number, whose low bits are the exponent");
    let n = ir.affine(1.0, biased, -magic);
    let r = ir.sub(x, n);
    let series = match arithmetic.double {
        true => horner(ir, r, (0..=13).map(|k| LN_2.powi(k) / factorial(k))),
        false => horner(ir, r, SINGLE_POWER.into_iter()),
    };
    let bits = ir.unary(Unary::ToBits, biased);
    let exponent = ir.unary(Unary::ShiftLeft(arithmetic.mantissa()), bits);
    let scale = ir.unary(Unary::FromBits, exponent);
    ir.mul(series, scale)
}

/// n ln 2 + 2 artanh((m - 1) / (m + 1)), with m near 1.
fn logarithm(ir: &mut Builder, x: Value) -> Value {
    let arithmetic = ir.arithmetic;
    let bits = ir.unary(Unary::ToBits, x);
    let (fraction, one) = (ir.word((1 << arithmetic.mantissa()) - 1), ir.word(arithmetic.bits(1.0)));
    let m = ir.and(bits, fraction);
    let m = ir.or(m, one);
    let m = ir.unary(Unary::FromBits, m);
    let exponent = ir.unary(Unary::ShiftRight(arithmetic.mantissa()), bits);
    let n = ir.integer(exponent, -arithmetic.bias());
    let root = ir.real(SQRT_2);
    let large = ir.less(root, m);
    let (half, more) = (ir.affine(0.5, m, 0.0), ir.affine(1.0, n, 1.0));
    let (m, n) = (ir.select(large, half, m), ir.select(large, more, n));
    let (below, above) = (ir.affine(1.0, m, -1.0), ir.affine(1.0, m, 1.0));
    let ratio = ir.div(below, above);
    let terms = if arithmetic.double { 11 } else { 5 };
    let series = odd_series(ir, ratio, (0..terms).map(|k| 2.0 / f64::from(2 * k + 1)));
    let octaves = ir.affine(LN_2, n, 0.0);
    let result = ir.add(series, octaves);
    let (zero, all_set) = (ir.real(0.0), ir.word(u64::MAX >> (65 - arithmetic.width())));
    let (positive, undefined) = (ir.less(zero, x), ir.unary(Unary::FromBits, all_set));
    ir.select(positive, result, undefined)
}

impl Builder {
    pub fn call(&mut self, math: Math, x: Value) -> Value {
        self.unary(Unary::Call(math), x)
    }

    pub fn exp(&mut self, x: Value) -> Value {
        let exponent = self.affine(LOG2_E, x, 0.0);
        self.call(Math::Exp2, exponent)
    }

    /// Zero or infinite beyond the range of reals, where `exp` would give a wrong number without a sign of it.
    pub fn exp_of_any(&mut self, x: Value) -> Value {
        let limit = (self.arithmetic.bias() - 2.0) * LN_2;
        let (low, high, zero, infinity) = (self.real(-limit), self.real(limit), self.real(0.0), self.infinity());
        let (within, is_low, is_high) = (self.exp(x), self.less(x, low), self.less(high, x));
        let below = self.select(is_low, zero, within);
        self.select(is_high, infinity, below)
    }

    /// Also right for an infinite argument.
    pub fn ln_of_any(&mut self, x: Value) -> Value {
        let (infinity, logarithm) = (self.infinity(), self.call(Math::Ln, x));
        let is_finite = self.less(x, infinity);
        self.select(is_finite, logarithm, x)
    }

    fn infinity(&mut self) -> Value {
        let bits = self.word(self.arithmetic.bits(f64::INFINITY));
        self.unary(Unary::FromBits, bits)
    }

    /// `shift` plus a word that is short enough for the mantissa.
    pub fn integer(&mut self, word: Value, shift: f64) -> Value {
        let whole = self.arithmetic.whole();
        let exponent = self.word(self.arithmetic.bits(whole));
        let bits = self.or(word, exponent);
        let sum = self.unary(Unary::FromBits, bits);
        self.affine(1.0, sum, shift - whole)
    }

    /// The nearest whole number.
    pub fn round(&mut self, x: Value) -> Value {
        // Constants are folded in `f64`, where the sum below would not round.
        if let Some(x) = self.constant(x) {
            return self.real(x.round_ties_even());
        }
        let magic = 1.5 * self.arithmetic.whole();
        let sum = self.affine(1.0, x, magic);
        self.affine(1.0, sum, -magic)
    }

    /// sin(2πx) for x from -3/4 to 3/4.
    fn near_sine(&mut self, x: Value) -> Value {
        let (half, minus_half) = (self.real(0.5), self.real(-0.5));
        let (above, below) = (self.sub(half, x), self.sub(minus_half, x));
        let folded = self.min(above, x);
        let folded = self.max(below, folded);
        self.call(Math::QuarterSine, folded)
    }

    /// cos(2πx) and sin(2πx) for x from -1/2 to 1/2.
    pub fn near_circle(&mut self, x: Value) -> [Value; 2] {
        let (quarter, size) = (self.real(0.25), self.unary(Unary::Abs, x));
        let complement = self.sub(quarter, size);
        [self.call(Math::QuarterSine, complement), self.near_sine(x)]
    }

    /// cos(2πx) and sin(2πx).
    pub fn circle(&mut self, x: Value) -> [Value; 2] {
        let turns = self.round(x);
        let rest = self.sub(x, turns);
        self.near_circle(rest)
    }

    /// A fresh random number above 0 and at most 1.
    pub fn uniform(&mut self) -> Value {
        let word = self.random();
        self.unary(Unary::Uniform, word)
    }

    /// The two halves of a fresh random word, as whole numbers.
    pub fn random_halves(&mut self) -> [Value; 2] {
        let half = self.arithmetic.width() / 2;
        let (word, mask) = (self.random(), self.word((1 << half) - 1));
        [self.unary(Unary::ShiftRight(half), word), self.and(word, mask)].map(|bits| self.integer(bits, 0.0))
    }

    /// Numbers from -1 to 1 out of one fresh random word, on a grid that is exactly symmetric about 0.
    pub fn signed<const N: usize>(&mut self) -> [Value; N] {
        let (arithmetic, word) = (self.arithmetic, self.random());
        let (top, digits) = (arithmetic.mantissa(), (arithmetic.width() / N as u32).min(arithmetic.mantissa() - 1));
        std::array::from_fn(|k| {
            // Its digits become the first of the mantissa of a number from 2 to 4, and a set bit follows them.
            let moved = match (digits * (k as u32 + 1)).checked_sub(top) {
                Some(surplus) => self.unary(Unary::ShiftRight(surplus), word),
                None => self.unary(Unary::ShiftLeft(top - digits * (k as u32 + 1)), word),
            };
            let (mask, rest) = (
                self.word((1 << top) - (1 << (top - digits))),
                self.word(arithmetic.bits(2.0) | 1 << (top - digits - 1)),
            );
            let kept = self.and(moved, mask);
            let bits = self.or(kept, rest);
            let number = self.unary(Unary::FromBits, bits);
            self.affine(1.0, number, -3.0)
        })
    }

    /// Two fresh random numbers on a fine grid from -1/2 to 1/2, which is symmetric about 0.
    pub fn centred_pair(&mut self) -> [Value; 2] {
        let step = 0.5_f64.powi(self.arithmetic.width() as i32 / 2);
        self.random_halves().map(|half| self.affine(step, half, 0.5 * step - 0.5))
    }
}
