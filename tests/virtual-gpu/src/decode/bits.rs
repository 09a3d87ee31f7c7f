//! Logic, shifts and bit fields.

use super::operation::{Operation, unknown, with_type};
use crate::error::Result;
use crate::kernel::Action;
use crate::ptx::Type;
use crate::registers::{LANES, Value};

/// Decodes an instruction that works on bits.
pub fn decode(op: &mut Operation) -> Result<Action> {
    let element = op.element()?;
    match (op.name, element) {
        // A predicate is the lowest bit of its register, so the logic of words serves it too.
        ("and", _) => op.map_bitwise(2, |a, b| a & b),
        ("or", _) => op.map_bitwise(2, |a, b| a | b),
        ("xor", _) => op.map_bitwise(2, |a, b| a ^ b),
        ("not", _) => op.map_bitwise(1, |a, _| !a),
        ("cnot", _) => with_type!(element, T in unsigned => op.map1(|a: T| T::from(a == 0))),
        ("lop3", Type::U32) => op.map4(look_up),
        ("shl", _) => with_type!(element, T in unsigned => op.map2(|a: T, count: u32| a.unbounded_shl(count))),
        ("shr", _) => with_type!(element, T in integers => op.map2(|a: T, count: u32| a.unbounded_shr(count))),
        ("shf", Type::U32) => funnel_shift(op),
        ("prmt", Type::U32) => op.map3(permute),
        ("popc", _) => with_type!(element, T in [U32: u32, U64: u64] => op.map1(T::count_ones)),
        ("clz", _) => with_type!(element, T in [U32: u32, U64: u64] => op.map1(T::leading_zeros)),
        ("brev", _) => with_type!(element, T in [U32: u32, U64: u64] => op.map1(T::reverse_bits)),
        ("bfind", _) => with_type!(element, T in [U32: u32, S32: i32, U64: u64, S64: i64] => find::<T>(op, element)),
        ("bfe", _) => with_type!(element, T in [U32: u32, S32: i32, U64: u64, S64: i64] => {
            op.map3(|a: T, start: u32, length: u32| {
                // The shifts fill with the sign where `T` has one.
                let spare = T::BITS.saturating_sub(length & 0xFF);
                a.unbounded_shr(start & 0xFF).unbounded_shl(spare).unbounded_shr(spare)
            })
        }),
        ("bfi", _) => with_type!(element, T in [U32: u32, U64: u64] => {
            op.map4(|field: T, base: T, start: u32, length: u32| {
                let mask = (!T::MAX.unbounded_shl(length & 0xFF)).unbounded_shl(start & 0xFF);
                base & !mask | field.unbounded_shl(start & 0xFF) & mask
            })
        }),
        ("activemask", Type::U32) => {
            op.expect_operands(1)?;
            let target = op.target::<u32>(0)?;
            Ok(Action::compute(move |registers, mask| registers.write(target, mask, [mask; LANES])))
        }
        _ => unknown(),
    }
}

/// Applies the truth table of `lop3` to each bit position.
#[inline(always)]
fn look_up(a: u32, b: u32, c: u32, table: u32) -> u32 {
    let pick = |condition: u32, set: u32, clear: u32| condition & set | !condition & clear;
    let entry = |index: u32| (table >> index & 1).wrapping_neg();
    let by_c = |index| pick(c, entry(index + 1), entry(index));
    pick(a, pick(b, by_c(6), by_c(4)), pick(b, by_c(2), by_c(0)))
}

fn funnel_shift(op: &mut Operation) -> Result<Action> {
    let (left, clamp) = (op.require(&[("l", true), ("r", false)])?, op.require(&[("clamp", true), ("wrap", false)])?);
    op.map3(move |low: u32, high: u32, count: u32| {
        let count = if clamp { count.min(32) } else { count % 32 };
        let right = if left { 32 - count } else { count };
        low.unbounded_shr(right) | high.unbounded_shl(32 - right)
    })
}

/// Picks four of the eight bytes, or copies of their signs.
#[inline(always)]
fn permute(low: u32, high: u32, selectors: u32) -> u32 {
    (0..4).fold(0, |word, index| {
        let selector = selectors >> (4 * index);
        let byte = (if selector & 4 == 0 { low } else { high }) >> (8 * (selector & 3)) & 0xFF;
        word | (if selector & 8 == 0 { byte } else { (byte >> 7) * 0xFF }) << (8 * index)
    })
}

/// The position of the highest bit that is not a sign bit, or the shift that brings it to the top.
fn find<T: Value>(op: &mut Operation, element: Type) -> Result<Action> {
    let as_shift = op.take("shiftamt");
    op.map1(move |a: T| {
        let bits = if element.is_signed() && (a.encode() as i64) < 0 { !a.encode() } else { a.encode() };
        let top = 8 * size_of::<T>() as u32 - 1;
        bits.checked_ilog2().map_or(u32::MAX, |position| if as_shift { top - position } else { position })
    })
}
