//! What generated kernels are written against.
#![allow(missing_docs)]

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

use super::simd::{Pair, Words};

/// A generated kernel: what happens to one vector of spins.
pub trait Elementwise {
    const SLOTS: Slots;

    /// Every load comes before the first store.
    fn run<V: Lanes>(io: &impl Io<V>);
}

/// How many of each a kernel has.
#[derive(Clone, Copy, Debug)]
pub struct Slots {
    pub inputs: usize,
    pub masks: usize,
    pub randoms: usize,
    pub rows: usize,
}

impl Slots {
    /// The random words that each task is given: whole blocks of four, or an even share of one.
    pub(crate) const fn drawn(self) -> usize {
        if self.randoms <= 2 { self.randoms } else { self.randoms.next_multiple_of(4) }
    }
}

pub trait Io<V> {
    fn load(&self, slot: usize) -> V;
    fn random(&self, slot: usize) -> V;
    fn coefficient(&self, index: usize) -> V;
    fn beta(&self) -> V;
    fn setting(&self) -> V;
    fn mirror(&self, index: usize) -> V;
    fn present(&self, slot: usize, value: V) -> V;
    fn flip(&self, slot: usize, value: V) -> V;
    fn stagger(&self, slot: usize, value: V) -> V;
    fn store(&self, row: usize, value: V);
}

/// Lanes whose bits are taken as reals by the arithmetic operators, and as words by the others.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
{
    fn word(bits: u64) -> Self;
    fn splat(value: f64) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// A random word as a number above 0 and at most 1.
    fn uniform(self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn less(self, other: Self) -> Self;
    fn select(self, yes: Self, no: Self) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
}

/// Words as lanes of 64 bits if `DOUBLE` is set, and else of 32.
#[derive(Clone, Copy)]
pub(super) struct Vector<W, const DOUBLE: bool>(pub W);

macro_rules! operators {
    ($($name:ident $method:ident($($other:ident)?) |$this:ident| $body:expr;)*) => {$(
        impl<W: Words, const DOUBLE: bool> $name for Vector<W, DOUBLE> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                let $this = self.0;
                Self($body)
            }
        }
    )*};
}

operators! {
    Add add(b) |a| a.add::<DOUBLE>(b.0);
    Sub sub(b) |a| a.sub::<DOUBLE>(b.0);
    Mul mul(b) |a| a.mul::<DOUBLE>(b.0);
    Div div(b) |a| a.div::<DOUBLE>(b.0);
    Neg neg() |a| a.xor(Self::splat(-0.0).0);
    BitAnd bitand(b) |a| a.and(b.0);
    BitOr bitor(b) |a| a.or(b.0);
    BitXor bitxor(b) |a| a.xor(b.0);
    Not not() |a| a.not();
}

impl<W: Words, const DOUBLE: bool> Lanes for Vector<W, DOUBLE> {
    #[inline(always)]
    fn word(bits: u64) -> Self {
        Self(if DOUBLE { W::splat_wide(bits) } else { W::splat(bits as u32) })
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::word(if DOUBLE { value.to_bits() } else { (value as f32).to_bits().into() })
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self & !Self::splat(-0.0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt::<DOUBLE>())
    }

    #[inline(always)]
    fn uniform(self) -> Self {
        const STEP: f64 = 1.0 / (1_u64 << 32) as f64;
        match DOUBLE {
            // The product is exact, so it does not matter whether it is fused.
            false => Self(self.0.to_float()).mul_add(Self::splat(STEP), Self::splat(STEP / 2.0)),
            true => (self.shift_right(12) | Self::splat(1.0)) - Self::splat(1.0 - f64::EPSILON / 2.0),
        }
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        Self(self.0.shift_left::<DOUBLE>(bits))
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        Self(self.0.shift_right::<DOUBLE>(bits))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min::<DOUBLE>(other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max::<DOUBLE>(other.0))
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        Self(self.0.less::<DOUBLE>(other.0))
    }

    #[inline(always)]
    fn select(self, yes: Self, no: Self) -> Self {
        Self(self.0.select(yes.0, no.0))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add::<DOUBLE>(factor.0, term.0))
    }
}

macro_rules! on_both_tasks {
    ($($name:ident($($index:ident)? $(, $value:ident)?);)*) => {$(
        #[inline(always)]
        fn $name(&self $(, $index: usize)? $(, $value: Vector<Pair<W>, DOUBLE>)?) -> Vector<Pair<W>, DOUBLE> {
            let first = self.0.$name($($index)? $(, Vector($value.0.0))?);
            Vector(Pair(first.0, self.1.$name($($index)? $(, Vector($value.0.1))?).0))
        }
    )*};
}

/// Two tasks of one call.
impl<W: Words, T: Io<Vector<W, DOUBLE>>, const DOUBLE: bool> Io<Vector<Pair<W>, DOUBLE>> for Pair<T> {
    on_both_tasks! {
        load(slot); random(slot); coefficient(index); beta(); setting(); mirror(index);
        present(slot, value); flip(slot, value); stagger(slot, value);
    }

    #[inline(always)]
    fn store(&self, row: usize, value: Vector<Pair<W>, DOUBLE>) {
        self.0.store(row, Vector(value.0.0));
        self.1.store(row, Vector(value.0.1));
    }
}
