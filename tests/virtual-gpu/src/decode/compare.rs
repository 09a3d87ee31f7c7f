//! Comparison and selection.

use super::float::flush;
use super::operation::{Operation, unknown, with_type};
use crate::error::Result;
use crate::kernel::{Action, Compute};
use crate::ptx::Type;
use crate::registers::{Mask, Predicate, Register, Value, lanes};

const LESS: u32 = 1;
const EQUAL: u32 = 2;
const GREATER: u32 = 4;
const UNORDERED: u32 = 8;

/// Each comparison as the set of outcomes for which it holds.
const COMPARISONS: &[(&str, u32)] = &[
    ("eq", EQUAL),
    ("ne", LESS | GREATER),
    ("lt", LESS),
    ("le", LESS | EQUAL),
    ("gt", GREATER),
    ("ge", GREATER | EQUAL),
    ("lo", LESS),
    ("ls", LESS | EQUAL),
    ("hi", GREATER),
    ("hs", GREATER | EQUAL),
    ("equ", UNORDERED | EQUAL),
    ("neu", UNORDERED | LESS | GREATER),
    ("ltu", UNORDERED | LESS),
    ("leu", UNORDERED | LESS | EQUAL),
    ("gtu", UNORDERED | GREATER),
    ("geu", UNORDERED | GREATER | EQUAL),
    ("num", LESS | EQUAL | GREATER),
    ("nan", UNORDERED),
];

type Logic = fn(Mask, Mask) -> Mask;

const LOGIC: &[(&str, Logic)] = &[("and", |a, b| a & b), ("or", |a, b| a | b), ("xor", |a, b| a ^ b)];

/// Decodes `setp`, `set` or `selp`.
pub fn decode(op: &mut Operation) -> Result<Action> {
    match (op.name, &op.types[..]) {
        ("selp", [element]) if element.size() == 8 => op.map3(|a: u64, b: u64, pick: bool| if pick { a } else { b }),
        ("selp", [_]) => op.map3(|a: u32, b: u32, pick: bool| if pick { a } else { b }),
        ("setp", &[element]) => set(op, element, 1),
        ("set", &[Type::F32, element]) => set(op, element, 1f32.to_bits()),
        ("set", &[Type::U32 | Type::S32, element]) => set(op, element, u32::MAX),
        _ => unknown(),
    }
}

/// Writes `truth` where a comparison holds and zero elsewhere, after combining it with a predicate if there is one.
fn set(op: &mut Operation, element: Type, truth: u32) -> Result<Action> {
    let logic = op.choose(LOGIC);
    op.expect_operands(3 + usize::from(logic.is_some()))?;
    let (target, opposite) = op.target_pair()?;
    if logic.is_none() && opposite.is_none() {
        return comparison(op, element, target, truth).map(Action::Compute);
    }
    let other = logic.map(|logic| op.symbols.predicate(&op.operands[3]).map(|other| (logic, other))).transpose()?;
    let register = op.symbols.temporary(false);
    let compare = comparison(op, element, register, 1)?;
    Ok(Action::compute(move |registers, mask| {
        compare(registers, mask);
        let results = [false, true].map(|negated| {
            let holds = registers.test(Predicate { register, negated });
            other.map_or(holds, |(logic, other)| logic(holds, registers.test(other)))
        });
        for (target, holds) in [target].into_iter().chain(opposite).zip(results) {
            registers.write(target, mask, lanes(|lane| (holds >> lane & 1) * truth));
        }
    }))
}

fn comparison(op: &mut Operation, element: Type, target: Register, truth: u32) -> Result<Compute> {
    match element {
        Type::F32 if op.take("ftz") => compare_as(op, target, truth, flush::<f32>),
        Type::F32 => compare_as(op, target, truth, |value: f32| value),
        Type::F64 => compare_as(op, target, truth, |value: f64| value),
        _ => with_type!(element, T in integers => compare_as(op, target, truth, |value: T| value)),
    }
}

fn compare_as<T: Value + PartialOrd>(
    op: &mut Operation,
    target: Register,
    truth: u32,
    prepare: impl Fn(T) -> T + Send + Sync + 'static,
) -> Result<Compute> {
    let (accepted, a, b) = (op.require(COMPARISONS)?, op.source::<T>(1)?, op.source::<T>(2)?);
    let [less, equal, greater, unordered] =
        [LESS, EQUAL, GREATER, UNORDERED].map(|outcome| if accepted & outcome != 0 { truth } else { 0 });
    Ok(Box::new(move |registers, mask| {
        let (a, b) = (registers.read::<T>(a), registers.read::<T>(b));
        let results = lanes(|lane| {
            let (a, b) = (prepare(a[lane]), prepare(b[lane]));
            let [below, same, above] = [a < b, a == b, a > b].map(|holds| u32::from(holds).wrapping_neg());
            below & less | same & equal | above & greater | !(below | same | above) & unordered
        });
        registers.write(target, mask, results);
    }))
}
