//! Loads, stores, atomics and address conversions.

use super::convert;
use super::float::flush;
use super::operation::{Operation, unknown};
use crate::error::{Result, invalid_ptx};
use crate::kernel::{Access, Action, Transfer, Update};
use crate::memory::{Space, Window};
use crate::ptx::{Operand, Type};
use crate::registers::Value;

/// A `.param` access is left generic: it means local memory for a call, and parameter memory for a kernel.
const SPACES: &[(&str, Option<Space>)] =
    &[("global", Some(Space::Global)), ("shared", Some(Space::Shared)), ("local", Some(Space::Local)), ("param", None)];

/// Orderings, scopes and cache hints. They change nothing where every access takes effect at once.
const HINTS: &[&str] = &[
    "volatile", "weak", "relaxed", "acquire", "release", "acq_rel", "sc", "cta", "gpu", "gl", "sys", "nc", "ca", "cg",
    "cs", "lu", "cv", "wb", "wt", "L1", "L2",
];

/// Decodes an instruction that has to do with memory.
pub fn decode(op: &mut Operation) -> Result<Action> {
    op.ignore(|modifier| HINTS.contains(&modifier.split_once("::").map_or(modifier, |(level, _)| level)));
    let is_constant = op.take("const");
    let space = if is_constant { Some(Space::Global) } else { op.choose(SPACES).flatten() };
    let (transfer, address) = match (op.name, op.operands) {
        ("membar" | "fence" | "prefetch", _) => return Ok(Action::compute(|_, _| ())),
        ("cvta", _) => {
            op.take("to");
            return convert::copy(op);
        }
        ("isspacep", _) => return op.map1(move |address: u64| Some(Window::of(address).space) == space),
        ("ld" | "ldu", [targets, address]) => {
            let (element, targets) = (op.element()?, vector(op, targets)?);
            let targets = targets.iter().map(|target| op.symbols.target(target, element));
            (Transfer::Load(targets.collect::<Result<_>>()?), address)
        }
        ("st", [address, sources]) if !is_constant => {
            let (element, sources) = (op.element()?, vector(op, sources)?);
            let sources = sources.iter().map(|source| op.symbols.source(source, element));
            (Transfer::Store(sources.collect::<Result<_>>()?), address)
        }
        ("atom", [old, address, operands @ ..]) => (atomic(op, old, operands, space)?, address),
        ("red", [address, operands @ ..]) => (atomic(op, &Operand::Name("_"), operands, space)?, address),
        _ => return unknown(),
    };
    let (base, offset) = op.symbols.address(address)?;
    Ok(Action::Access(Box::new(Access { transfer, element: op.element()?, space, is_constant, base, offset })))
}

/// The elements of an operand, checked against `.v2` or `.v4`.
fn vector<'o, 'a>(op: &mut Operation, operand: &'o Operand<'a>) -> Result<&'o [Operand<'a>]> {
    let (length, elements) = (op.choose(&[("v2", 2), ("v4", 4)]).unwrap_or(1), operand.elements());
    if elements.len() == length { Ok(elements) } else { invalid_ptx(format!("expected {length} elements")) }
}

fn atomic(op: &mut Operation, old: &Operand, operands: &[Operand], space: Option<Space>) -> Result<Transfer> {
    let element = op.element()?;
    let (update, first, second): (Update, _, _) = match operands {
        [expected, new] if op.take("cas") => {
            (|old, expected, new| if old == expected { new } else { old }, expected, new)
        }
        [operand] => (update(op, element, space)?, operand, operand),
        _ => return unknown(),
    };
    let operands = [op.symbols.source(first, element)?, op.symbols.source(second, element)?];
    Ok(Transfer::Atomic { old: op.symbols.target(old, element)?, operands, update })
}

fn update(op: &mut Operation, element: Type, space: Option<Space>) -> Result<Update> {
    let choices: &[(&str, Update)] = match element {
        Type::F64 => &[("add", |old, a, _| (f64::decode(old) + f64::decode(a)).encode())],
        Type::F32 if space == Some(Space::Shared) => {
            &[("add", |old, a, _| (f32::decode(old) + f32::decode(a)).encode())]
        }
        // In global memory the hardware flushes subnormal numbers.
        Type::F32 => &[("add", |old, a, _| flush(flush(f32::decode(old)) + flush(f32::decode(a))).encode())],
        Type::S32 | Type::S64 => &[
            ("add", |old, a, _| old.wrapping_add(a)),
            ("min", |old, a, _| (old as i64).min(a as i64) as u64),
            ("max", |old, a, _| (old as i64).max(a as i64) as u64),
        ],
        _ => &[
            ("add", |old, a, _| old.wrapping_add(a)),
            ("min", |old, a, _| old.min(a)),
            ("max", |old, a, _| old.max(a)),
            ("and", |old, a, _| old & a),
            ("or", |old, a, _| old | a),
            ("xor", |old, a, _| old ^ a),
            ("exch", |_, a, _| a),
            ("inc", |old, limit, _| if old >= limit { 0 } else { old + 1 }),
            ("dec", |old, limit, _| if old == 0 || old > limit { limit } else { old - 1 }),
        ],
    };
    op.require(choices)
}
