//! Floating-point arithmetic in all four IEEE rounding modes.
//!
//! The host rounds to nearest. The other modes take that result, find exactly on which side of it the true one
//! lies, and step to the neighbouring number if they must.

use std::cmp::{Ordering, Reverse};
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::registers::Value;

/// `f32` or `f64`.
pub trait Float:
    Value
    + Into<f64>
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The smallest normal number.
    const TINY: Self;
    /// The NaN that arithmetic gives.
    const NAN: Self;
    /// The nearest number to `value`.
    fn nearest(value: f64) -> Self;
    /// The nearest number to an integer.
    fn nearest_to_integer(value: i128) -> Self;
    /// `self * b + c`, rounded once.
    fn fused(self, b: Self, c: Self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// The magnitude of `self` with the sign of `sign`.
    fn with_sign(self, sign: Self) -> Self;
    /// The next number above or below.
    fn step(self, up: bool) -> Self;
}

macro_rules! floats {
    ($($type:ty: $nan:expr),*) => {$(
        impl Float for $type {
            const TINY: Self = Self::MIN_POSITIVE;
            const NAN: Self = Self::from_bits($nan);

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value as Self
            }

            fn nearest_to_integer(value: i128) -> Self {
                // The processor converts 64 bits by itself.
                i64::try_from(value).map_or_else(|_| value as Self, |value| value as Self)
            }

            #[inline(always)]
            fn fused(self, b: Self, c: Self) -> Self {
                self.mul_add(b, c)
            }

            #[inline(always)]
            fn root(self) -> Self {
                self.sqrt()
            }

            #[inline(always)]
            fn with_sign(self, sign: Self) -> Self {
                self.copysign(sign)
            }

            fn step(self, up: bool) -> Self {
                if up { self.next_up() } else { self.next_down() }
            }
        }
    )*};
}

floats!(f32: 0x7FFF_FFFF, f64: 0xFFF8 << 48);

/// The direction in which an inexact result is rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    Zero,
    Down,
    Up,
}

impl Rounding {
    /// `a * b + c`
    pub fn fma<F: Float>(self, a: F, b: F, c: F) -> F {
        let nearest = a.fused(b, c);
        if self == Self::Down && nearest == F::default() {
            // Exact cancellation gives −0 in this mode alone, so mirror the sum.
            return -Self::Up.fma(-a, b, -c);
        }
        self.correct(nearest, [a, b, c], || sign_of_sum([Term::of(a) * Term::of(b), Term::of(c), Term::of(-nearest)]))
    }

    /// `a + b`
    pub fn add<F: Float>(self, a: F, b: F) -> F {
        self.fma(a, F::nearest(1.0), b)
    }

    /// `a * b`
    pub fn mul<F: Float>(self, a: F, b: F) -> F {
        let nearest = a * b;
        self.correct(nearest, [a, b], || sign_of_sum([Term::of(a) * Term::of(b), Term::of(-nearest)]))
    }

    /// `a / b`
    pub fn div<F: Float>(self, a: F, b: F) -> F {
        let nearest = a / b;
        if b == F::default() {
            return nearest;
        }
        let (a, b) = if b < F::default() { (-a, -b) } else { (a, b) };
        self.correct(nearest, [a, b], || sign_of_sum([Term::of(a), Term::of(-nearest) * Term::of(b)]))
    }

    /// The square root of `a`.
    pub fn sqrt<F: Float>(self, a: F) -> F {
        let nearest = a.root();
        self.correct(nearest, [a], || sign_of_sum([Term::of(a), Term::of(-nearest) * Term::of(nearest)]))
    }

    /// Converts from double precision.
    pub fn narrow<F: Float>(self, value: f64) -> F {
        let nearest = F::nearest(value);
        self.direct(nearest, value.partial_cmp(&nearest.into()).unwrap_or(Ordering::Equal))
    }

    /// Converts from an integer.
    pub fn integer<F: Float>(self, value: i128) -> F {
        let nearest = F::nearest_to_integer(value);
        if self == Self::Nearest { nearest } else { self.direct(nearest, value.cmp(&(nearest.into() as i128))) }
    }

    /// Rounds to a whole number.
    #[inline(always)]
    pub fn whole(self, value: f64) -> f64 {
        match self {
            Self::Nearest => value.round_ties_even(),
            Self::Zero => value.trunc(),
            Self::Down => value.floor(),
            Self::Up => value.ceil(),
        }
    }

    /// Deals with infinities and NaN, and asks `side` only when all is finite.
    fn correct<F: Float, const N: usize>(self, nearest: F, inputs: [F; N], side: impl Fn() -> Ordering) -> F {
        let result: f64 = nearest.into();
        if result.is_nan() || !inputs.iter().all(|&input| input.into().is_finite()) {
            return nearest;
        }
        self.direct(nearest, if result.is_infinite() { 0f64.total_cmp(&result) } else { side() })
    }

    /// Rounds a number that lies on `side` of its nearest neighbour.
    fn direct<F: Float>(self, nearest: F, side: Ordering) -> F {
        match (self, side) {
            (Self::Down, Ordering::Less) => nearest.step(false),
            (Self::Up, Ordering::Greater) => nearest.step(true),
            (Self::Zero, Ordering::Less) if nearest > F::default() => nearest.step(false),
            (Self::Zero, Ordering::Greater) if nearest < F::default() => nearest.step(true),
            _ => nearest,
        }
    }
}

/// The exact number `mantissa × 2^exponent`. A product of two floats has a mantissa below 2^106.
#[derive(Clone, Copy)]
struct Term {
    mantissa: i128,
    exponent: i32,
}

impl Term {
    fn of(value: impl Into<f64>) -> Self {
        let value: f64 = value.into();
        let (fraction, biased) =
            (i128::from(value.to_bits() & ((1 << 52) - 1)), (value.to_bits() >> 52) as i32 & 0x7FF);
        let magnitude = if biased == 0 { fraction } else { fraction | 1 << 52 };
        Self { mantissa: if value < 0.0 { -magnitude } else { magnitude }, exponent: biased.max(1) - 1075 }
    }
}

impl Mul for Term {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent + other.exponent }
    }
}

/// Compares the exact sum of a few terms with zero.
fn sign_of_sum<const N: usize>(mut terms: [Term; N]) -> Ordering {
    terms.sort_unstable_by_key(|term| Reverse(term.exponent));
    let mut sum = terms[0];
    for term in &terms[1..] {
        let shift = if sum.mantissa == 0 { 0 } else { sum.exponent.abs_diff(term.exponent) };
        if 128 - sum.mantissa.unsigned_abs().leading_zeros() + shift > 120 {
            // What is left is too small to change the sign.
            break;
        }
        sum = Term { mantissa: (sum.mantissa << shift) + term.mantissa, exponent: term.exponent };
    }
    sum.mantissa.cmp(&0)
}

#[cfg(test)]
mod tests {
    use super::Rounding::{Down, Nearest, Up, Zero};

    #[test]
    fn a_tiny_addend_decides_the_direction() {
        let sums = |b: f64| [Nearest, Zero, Down, Up].map(|mode| mode.add(1.0, b));
        assert_eq!(sums(1e-300), [1.0, 1.0, 1.0, 1f64.next_up()]);
        assert_eq!(sums(-1e-300), [1.0, 1f64.next_down(), 1f64.next_down(), 1.0]);
        assert_eq!(sums(0.5), [1.5; 4]);
    }

    #[test]
    fn overflow_underflow_and_zeros_follow_ieee() {
        assert_eq!([Zero, Down, Up].map(|mode| mode.mul(f32::MAX, 2.0)), [f32::MAX, f32::MAX, f32::INFINITY]);
        assert_eq!([Zero, Down, Up].map(|mode| mode.mul(1e-300f64, 1e-300).to_bits()), [0, 0, 1]);
        assert_eq!([Zero, Down, Up].map(|mode| mode.add(1f32, -1.0).to_bits()), [0, 1 << 31, 0]);
        assert_eq!(Down.add(0f32, 0.0).to_bits(), 0);
        assert_eq!(Zero.div(1f32, 0.0), f32::INFINITY);
    }

    #[test]
    fn directed_results_are_the_neighbours_of_the_true_one() {
        for (a, b) in (1..60).flat_map(|i| (1..60).map(move |j| (i as f32 * 0.37, j as f32 * 1.3 - 40.1))) {
            let (x, y) = (f64::from(a), f64::from(b));
            for mode in [Zero, Down, Up] {
                let found = [mode.mul(a, b), mode.div(a, b), mode.sqrt(a), mode.fma(a, b, a)];
                assert_eq!(found, [x * y, x / y, x.sqrt(), x * y + x].map(|exact| mode.narrow::<f32>(exact)));
            }
            let (below, above): (f32, f32) = (Down.narrow(x / y), Up.narrow(x / y));
            assert!(f64::from(below) <= x / y && x / y <= f64::from(above) && above <= below.next_up());
        }
    }

    #[test]
    fn integers_round_in_each_direction() {
        let rounded = [Nearest, Zero, Down, Up].map(|mode| mode.integer::<f32>(-16_777_219));
        assert_eq!(rounded, [-16_777_220.0, -16_777_218.0, -16_777_220.0, -16_777_218.0]);
    }
}
