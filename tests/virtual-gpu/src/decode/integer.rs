//! Integer arithmetic.

use super::operation::{Operation, unknown, with_type};
use super::symbols::CARRY;
use crate::error::Result;
use crate::kernel::Action;
use crate::ptx::Type;
use crate::registers::{Value, lanes};

/// The part of a product that is kept.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Low,
    High,
    Wide,
}

const PARTS: &[(&str, Part)] = &[("lo", Part::Low), ("hi", Part::High), ("wide", Part::Wide)];

/// An integer with a type of twice its width.
trait Integer: Value {
    type Double;
    /// The whole product.
    fn wide(self, other: Self) -> Self::Double;
    /// Its upper half.
    fn high(self, other: Self) -> Self;
}

macro_rules! integers {
    ($($type:ty: $double:ty),*) => {$(
        impl Integer for $type {
            type Double = $double;

            #[inline(always)]
            fn wide(self, other: Self) -> $double {
                <$double>::from(self) * <$double>::from(other)
            }

            #[inline(always)]
            fn high(self, other: Self) -> Self {
                (self.wide(other) >> Self::BITS) as Self
            }
        }
    )*};
}

integers!(u16: u32, u32: u64, u64: u128, i16: i32, i32: i64, i64: i128);

/// Decodes an arithmetic instruction on integers.
pub fn decode(op: &mut Operation) -> Result<Action> {
    if op.name == "dp4a" {
        return dot_product(op);
    }
    let (element, carry_out) = (op.element()?, op.take("cc"));
    if carry_out || matches!(op.name, "addc" | "subc" | "madc") {
        return with_type!(element, T in [U32: u32, S32: i32, U64: u64, S64: i64] => carrying::<T>(op, carry_out));
    }
    let saturate = element == Type::S32 && matches!(op.name, "add" | "sub") && op.take("sat");
    match op.name {
        "add" if saturate => op.map2(i32::saturating_add),
        "sub" if saturate => op.map2(i32::saturating_sub),
        "add" => with_type!(element, T in integers => op.map2(T::wrapping_add)),
        "sub" => with_type!(element, T in integers => op.map2(T::wrapping_sub)),
        "mul" | "mad" => product(op, element),
        "mul24" => product24(op, element),
        // PTX leaves division by zero unspecified. The hardware gives all ones.
        "div" => {
            with_type!(element, T in integers => op.map2(|a: T, b: T| if b == 0 { !0 } else { a.wrapping_div(b) }))
        }
        "rem" => {
            with_type!(element, T in integers => op.map2(|a: T, b: T| if b == 0 { !0 } else { a.wrapping_rem(b) }))
        }
        "min" => with_type!(element, T in integers => op.map2(T::min)),
        "max" => with_type!(element, T in integers => op.map2(T::max)),
        "abs" => with_type!(element, T in [S16: i16, S32: i32, S64: i64] => op.map1(T::wrapping_abs)),
        "neg" => with_type!(element, T in [S16: i16, S32: i32, S64: i64] => op.map1(T::wrapping_neg)),
        "sad" => with_type!(element, T in integers => {
            op.map3(|a: T, b: T, c: T| c.wrapping_add(a.max(b).wrapping_sub(a.min(b))))
        }),
        _ => unknown(),
    }
}

fn product(op: &mut Operation, element: Type) -> Result<Action> {
    match (op.name, op.require(PARTS)?) {
        ("mul", Part::Low) => with_type!(element, T in integers => op.map2(T::wrapping_mul)),
        ("mul", Part::High) => with_type!(element, T in integers => op.map2(T::high)),
        ("mul", Part::Wide) => with_type!(element, T in [U16: u16, U32: u32, S16: i16, S32: i32] => op.map2(T::wide)),
        (_, Part::Low) => {
            with_type!(element, T in integers => op.map3(|a: T, b: T, c: T| a.wrapping_mul(b).wrapping_add(c)))
        }
        (_, Part::High) => with_type!(element, T in integers => op.map3(|a: T, b: T, c: T| a.high(b).wrapping_add(c))),
        (_, Part::Wide) => with_type!(element, T in [U16: u16, U32: u32, S16: i16, S32: i32] => {
            op.map3(|a: T, b: T, c: <T as Integer>::Double| a.wide(b).wrapping_add(c))
        }),
    }
}

fn product24(op: &mut Operation, element: Type) -> Result<Action> {
    let shift = op.require(&[("lo", 0), ("hi", 16)])?;
    with_type!(element, T in [U32: u32, S32: i32] => {
        op.map2(move |a: T, b: T| ((a << 8 >> 8).wide(b << 8 >> 8) >> shift) as T)
    })
}

fn dot_product(op: &mut Operation) -> Result<Action> {
    let [left, right] = op.types[..] else { return unknown() };
    let byte = |word: u32, index: u32, element: Type| {
        let byte = (word >> (8 * index)) as u8;
        if element.is_signed() { i32::from(byte as i8) } else { i32::from(byte) }
    };
    op.map3(move |a: u32, b: u32, c: i32| c.wrapping_add((0..4).map(|i| byte(a, i, left) * byte(b, i, right)).sum()))
}

/// The sums and differences that read or write the carry flag. After a subtraction the flag is a borrow.
fn carrying<T: Integer>(op: &mut Operation, carry_out: bool) -> Result<Action> {
    let (subtract, carry_in) = (op.name.starts_with("sub"), op.name.ends_with('c'));
    let part = match op.name {
        "add" | "addc" | "sub" | "subc" => None,
        "mad" | "madc" => Some(op.require(&PARTS[..2])?),
        _ => return unknown(),
    };
    let last = if part.is_some() { 3 } else { 2 };
    op.expect_operands(last + 1)?;
    let (target, sources) = (op.target::<T>(0)?, [op.source::<T>(1)?, op.source::<T>(2)?, op.source::<T>(last)?]);
    let bits = 8 * size_of::<T>();
    let unsigned = move |value: u64| i128::from(value & u64::MAX >> (64 - bits));
    Ok(Action::compute(move |registers, mask| {
        let ([a, b, c], carry) = (sources.map(|source| registers.read::<T>(source)), registers.read::<bool>(CARRY));
        let sums = lanes(|lane| {
            let first = unsigned(match part {
                None => a[lane].encode(),
                Some(Part::High) => a[lane].high(b[lane]).encode(),
                Some(_) => a[lane].encode().wrapping_mul(b[lane].encode()),
            });
            let second = unsigned(c[lane].encode()) + i128::from(carry_in && carry[lane]);
            if subtract { first - second } else { first + second }
        });
        registers.write(target, mask, lanes(|lane| T::decode(sums[lane] as u64)));
        if carry_out {
            registers.write(CARRY, mask, lanes(|lane| sums[lane] >> bits != 0));
        }
    }))
}
