//! Moves and conversions.

use super::float::Adjust;
use super::operation::{Operation, unknown, with_type};
use crate::error::{Result, invalid_ptx};
use crate::kernel::Action;
use crate::ptx::{Operand, Type};
use crate::registers::{LANES, Register, Value, lanes};
use crate::rounding::{Float, Rounding};

/// The modes of rounding to a whole number.
const WHOLE: &[(&str, Rounding)] =
    &[("rni", Rounding::Nearest), ("rzi", Rounding::Zero), ("rmi", Rounding::Down), ("rpi", Rounding::Up)];

/// Decodes `mov` or `cvt`.
pub fn decode(op: &mut Operation) -> Result<Action> {
    op.expect_operands(2)?;
    match (op.name, &op.types[..], op.operands) {
        ("mov", &[element], [Operand::List(parts), whole]) => unpack(op, element, parts, whole),
        ("mov", &[element], [whole, Operand::List(parts)]) => pack(op, element, parts, whole),
        ("mov", ..) => copy(op),
        ("cvt", &[to, from], _) => match (to.is_float(), from.is_float()) {
            (false, false) if from.size() == 8 => between_integers::<u64>(op, to, from),
            (false, false) => between_integers::<u32>(op, to, from),
            (false, true) => with_type!(from, F in [F32: f32, F64: f64] => to_integer::<F>(op, to)),
            (true, _) => with_type!(to, F in [F32: f32, F64: f64] => to_float::<F>(op, from)),
        },
        _ => unknown(),
    }
}

/// Copies one operand to another.
pub fn copy(op: &mut Operation) -> Result<Action> {
    op.map_bitwise(1, |a, _| a)
}

/// The bits in each part of a packed value.
fn part_bits(whole: Type, parts: &[Operand]) -> Result<usize> {
    match parts.len() {
        count @ (2 | 4) if whole.size() >= count => Ok(8 * whole.size() / count),
        _ => invalid_ptx("a packed value has two or four parts"),
    }
}

fn pack(op: &mut Operation, element: Type, parts: &[Operand], whole: &Operand) -> Result<Action> {
    let (bits, whole) = (part_bits(element, parts)?, op.symbols.target(whole, element)?);
    let parts: Vec<Register> = parts.iter().map(|part| op.symbols.source(part, Type::U32)).collect::<Result<_>>()?;
    Ok(Action::compute(move |registers, mask| {
        let packed = parts.iter().rev().fold([0; LANES], |packed: [u64; LANES], &part| {
            let part = registers.read::<u32>(part);
            lanes(|lane| packed[lane] << bits | u64::from(part[lane] & u32::MAX >> (32 - bits)))
        });
        registers.write_bits(whole, mask, &packed);
    }))
}

fn unpack(op: &mut Operation, element: Type, parts: &[Operand], whole: &Operand) -> Result<Action> {
    let (bits, whole) = (part_bits(element, parts)?, op.symbols.source(whole, element)?);
    let parts: Vec<Register> = parts.iter().map(|part| op.symbols.target(part, Type::U32)).collect::<Result<_>>()?;
    Ok(Action::compute(move |registers, mask| {
        let packed = registers.read_bits(whole);
        for (index, &part) in parts.iter().enumerate() {
            registers.write(
                part,
                mask,
                lanes(|lane| (packed[lane] >> (index * bits)) as u32 & u32::MAX >> (32 - bits)),
            );
        }
    }))
}

/// The value of the integer of type `element` in the low bits.
#[inline(always)]
fn value_of(element: Type, bits: u64) -> i128 {
    if element.is_signed() { (element.extend(bits) as i64).into() } else { element.extend(bits).into() }
}

/// The least and the greatest value of an integer type.
fn range(element: Type) -> (i128, i128) {
    let count = 1 << (8 * element.size());
    if element.is_signed() { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
}

/// Writes an integer that is extended to 64 bits, since the register may be wider than the type `to`.
fn map_to_integer<A: Value>(
    op: &mut Operation,
    to: Type,
    function: impl Fn(A) -> u64 + Send + Sync + 'static,
) -> Result<Action> {
    if op.symbols.target(&op.operands[0], to)?.wide { op.map1(function) } else { op.map1(move |a| function(a) as u32) }
}

fn between_integers<A: Value>(op: &mut Operation, to: Type, from: Type) -> Result<Action> {
    if op.take("sat") {
        let (least, greatest) = range(to);
        return map_to_integer(op, to, move |a: A| value_of(from, a.encode()).clamp(least, greatest) as u64);
    }
    let (widen, cut) = (from.extension(), to.extension());
    map_to_integer(op, to, move |a: A| cut(widen(a.encode())))
}

fn to_integer<F: Float>(op: &mut Operation, to: Type) -> Result<Action> {
    let (adjust, mode, (least, greatest)) = (Adjust::take(op), op.require(WHOLE)?, range(to));
    let for_nan = if F::WIDE || to.size() == 8 { to.extend(1 << (8 * to.size() - 1)) } else { 0 };
    map_to_integer(op, to, move |a: F| match mode.whole(adjust.input(a).into()) {
        whole if whole.is_nan() => for_nan,
        whole if to.is_signed() => (whole as i64).clamp(least as i64, greatest as i64) as u64,
        whole => (whole as u64).min(greatest as u64),
    })
}

fn to_float<F: Float>(op: &mut Operation, from: Type) -> Result<Action> {
    let (adjust, whole, mode) = (Adjust::take(op), op.choose(WHOLE), op.rounding().unwrap_or(Rounding::Nearest));
    match (from, whole, mode) {
        (_, Some(whole), _) => with_type!(from, A in [F32: f32, F64: f64] => {
            op.map1(move |a: A| adjust.output(F::nearest(whole.whole(Into::into(adjust.input(a))))))
        }),
        (Type::F32, ..) => op.map1(move |a: f32| adjust.output(F::nearest(adjust.input(a).into()))),
        (Type::F64, _, Rounding::Nearest) => op.map1(move |a: f64| adjust.output(F::nearest(a))),
        (Type::F64, ..) => op.map1(move |a: f64| adjust.output(mode.narrow::<F>(a))),
        // These are exact in double precision, so they are rounded once.
        (Type::U32, _, Rounding::Nearest) => op.map1(move |a: u32| adjust.output(F::nearest(a.into()))),
        (Type::S32, _, Rounding::Nearest) => op.map1(move |a: i32| adjust.output(F::nearest(a.into()))),
        (Type::U64 | Type::S64, ..) => op.map1(move |a: u64| adjust.output(mode.integer::<F>(value_of(from, a)))),
        _ => op.map1(move |a: u32| adjust.output(mode.integer::<F>(value_of(from, a.into())))),
    }
}
