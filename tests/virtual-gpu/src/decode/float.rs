//! Floating-point arithmetic. The `.approx` forms give the host's result, which is within their error bounds.

use std::num::FpCategory::{Infinite, Nan, Normal, Subnormal, Zero};

use super::operation::{Operation, unknown};
use crate::error::Result;
use crate::kernel::Action;
use crate::rounding::{Float, Rounding};

/// The modifiers that adjust operands and results.
#[derive(Clone, Copy)]
pub struct Adjust {
    flush: bool,
    saturate: bool,
}

impl Adjust {
    /// Takes `.ftz` and `.sat`.
    pub fn take(op: &mut Operation) -> Self {
        Self { flush: op.take("ftz"), saturate: op.take("sat") }
    }

    /// Flushes a subnormal operand to zero, if asked to.
    #[inline(always)]
    pub fn input<F: Float>(self, value: F) -> F {
        if self.flush { flush(value) } else { value }
    }

    /// Flushes and clamps a result as asked, and hides which NaN the host made.
    #[inline(always)]
    pub fn output<F: Float>(self, value: F) -> F {
        let (value, zero, one) = (self.input(value), F::default(), F::nearest(1.0));
        match (self.saturate, value > zero) {
            (true, true) if value > one => one,
            (true, false) => zero,
            _ if is_nan(value) => F::NAN,
            _ => value,
        }
    }

    fn map1<F: Float>(self, op: &mut Operation, f: impl Fn(F) -> F + Send + Sync + 'static) -> Result<Action> {
        op.map1(move |a| self.output(f(self.input(a))))
    }

    fn map2<F: Float>(self, op: &mut Operation, f: impl Fn(F, F) -> F + Send + Sync + 'static) -> Result<Action> {
        op.map2(move |a, b| self.output(f(self.input(a), self.input(b))))
    }

    fn map3<F: Float>(self, op: &mut Operation, f: impl Fn(F, F, F) -> F + Send + Sync + 'static) -> Result<Action> {
        op.map3(move |a, b, c| self.output(f(self.input(a), self.input(b), self.input(c))))
    }
}

/// Replaces a subnormal number by a zero of its sign.
#[inline(always)]
pub fn flush<F: Float>(value: F) -> F {
    if value.with_sign(F::TINY) < F::TINY { F::default().with_sign(value) } else { value }
}

#[inline(always)]
fn is_nan<F: Float>(value: F) -> bool {
    value.partial_cmp(&value).is_none()
}

/// Decodes an arithmetic instruction on `F`.
pub fn decode<F: Float>(op: &mut Operation) -> Result<Action> {
    let adjust = Adjust::take(op);
    if op.take("approx") || op.take("full") {
        return approximate::<F>(op, adjust);
    }
    if let Some(mode) = op.rounding().filter(|&mode| mode != Rounding::Nearest) {
        return directed::<F>(op, adjust, mode);
    }
    match op.name {
        "add" => adjust.map2(op, F::add),
        "sub" => adjust.map2(op, F::sub),
        "mul" => adjust.map2(op, F::mul),
        "div" => adjust.map2(op, F::div),
        "fma" | "mad" => adjust.map3(op, F::fused),
        "sqrt" => adjust.map1(op, F::root),
        "rcp" => adjust.map1(op, |a: F| F::nearest(1.0) / a),
        "min" => adjust.map2(op, minimum::<F>),
        "max" => adjust.map2(op, |a: F, b: F| -minimum(-a, -b)),
        "neg" => op.map1(move |a: F| -adjust.input(a)),
        "abs" => op.map1(move |a: F| adjust.input(a).with_sign(F::TINY)),
        "copysign" => op.map2(|sign: F, magnitude: F| magnitude.with_sign(sign)),
        "testp" => classify::<F>(op),
        _ => unknown(),
    }
}

fn directed<F: Float>(op: &mut Operation, adjust: Adjust, mode: Rounding) -> Result<Action> {
    match op.name {
        "add" => adjust.map2(op, move |a: F, b| mode.add(a, b)),
        "sub" => adjust.map2(op, move |a: F, b| mode.add(a, -b)),
        "mul" => adjust.map2(op, move |a: F, b| mode.mul(a, b)),
        "div" => adjust.map2(op, move |a: F, b| mode.div(a, b)),
        "fma" | "mad" => adjust.map3(op, move |a: F, b, c| mode.fma(a, b, c)),
        "sqrt" => adjust.map1(op, move |a: F| mode.sqrt(a)),
        "rcp" => adjust.map1(op, move |a: F| mode.div(F::nearest(1.0), a)),
        _ => unknown(),
    }
}

fn approximate<F: Float>(op: &mut Operation, adjust: Adjust) -> Result<Action> {
    let function: fn(f64) -> f64 = match op.name {
        "div" => return adjust.map2(op, F::div),
        "rcp" => f64::recip,
        "sqrt" => f64::sqrt,
        "rsqrt" => |a| a.sqrt().recip(),
        "ex2" => f64::exp2,
        "lg2" => f64::log2,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tanh" => f64::tanh,
        _ => return unknown(),
    };
    adjust.map1(op, move |a: F| F::nearest(function(a.into())))
}

/// The smaller number, with NaN ignored and −0 below +0.
#[inline(always)]
fn minimum<F: Float>(a: F, b: F) -> F {
    match (a == b, a < b || is_nan(b)) {
        (true, _) => F::decode(a.encode() | b.encode()),
        (_, true) => a,
        (_, false) => b,
    }
}

fn classify<F: Float>(op: &mut Operation) -> Result<Action> {
    let classes: &[_] = op.require(&[
        ("finite", &[Zero, Subnormal, Normal][..]),
        ("infinite", &[Infinite]),
        ("number", &[Zero, Subnormal, Normal, Infinite]),
        ("notanumber", &[Nan]),
        ("normal", &[Zero, Normal]),
        ("subnormal", &[Subnormal]),
    ])?;
    op.map1(move |a: F| classes.contains(&if flush(a) != a && !is_nan(a) { Subnormal } else { a.into().classify() }))
}
