//! The instructions at which threads wait for each other.

use super::operation::{Operation, unknown};
use crate::error::{Result, invalid_ptx};
use crate::kernel::{Control, Exchange, Reduction, Shuffle};
use crate::ptx::Operand;

/// Their names.
pub const NAMES: &[&str] = &["bar", "barrier", "shfl", "vote", "match"];

type Outcome = fn(u32, u32) -> u32;

const REDUCTIONS: &[(&str, Outcome)] =
    &[("popc", |ayes, _| ayes), ("and", |ayes, all| (ayes == all).into()), ("or", |ayes, _| (ayes != 0).into())];

const VOTES: &[(&str, Outcome)] = &[
    ("ballot", |ayes, _| ayes),
    ("all", |ayes, all| (ayes == all).into()),
    ("any", |ayes, _| (ayes != 0).into()),
    ("uni", |ayes, all| (ayes == 0 || ayes == all).into()),
];

const SHUFFLES: &[(&str, Shuffle)] =
    &[("up", Shuffle::Up), ("down", Shuffle::Down), ("bfly", Shuffle::Butterfly), ("idx", Shuffle::Index)];

/// Decodes one of them.
pub fn decode(op: &mut Operation) -> Result<Control> {
    if op.name.starts_with("bar") && !op.take("warp") {
        return barrier(op);
    }
    let exchange = match (op.name, op.take("sync"), op.operands) {
        ("bar", true, [_]) => Exchange::Nothing,
        ("shfl", true, [_, _, _, _, _]) => {
            let (target, in_range) = op.target_pair()?;
            Exchange::Shuffle {
                mode: op.require(SHUFFLES)?,
                target,
                in_range: in_range.unwrap_or_else(|| op.symbols.temporary(false)),
                value: op.source::<u32>(1)?,
                lane: op.source::<u32>(2)?,
                bounds: op.source::<u32>(3)?,
            }
        }
        ("vote", true, [_, predicate, _]) => Exchange::Vote {
            target: op.target::<u32>(0)?,
            predicate: op.symbols.predicate(predicate)?,
            outcome: op.require(VOTES)?,
        },
        ("match", true, [_, value, _]) => {
            let (target, agreed) = op.target_pair()?;
            Exchange::Match {
                all: op.require(&[("all", true), ("any", false)])?,
                target,
                agreed: agreed.unwrap_or_else(|| op.symbols.temporary(false)),
                value: op.symbols.source(value, op.element()?)?,
            }
        }
        _ => return unknown(),
    };
    Ok(Control::Collective(op.source::<u32>(op.operands.len() - 1)?, exchange))
}

fn barrier(op: &mut Operation) -> Result<Control> {
    op.ignore(|modifier| matches!(modifier, "cta" | "aligned"));
    Ok(Control::Barrier(match (op.require(&[("sync", false), ("red", true)])?, op.operands) {
        (false, [Operand::Bits(_)]) => None,
        (true, [_, Operand::Bits(_), predicate]) => Some(Reduction {
            target: op.target::<u32>(0)?,
            predicate: op.symbols.predicate(predicate)?,
            outcome: op.require(REDUCTIONS)?,
        }),
        _ => return invalid_ptx("only barriers with a fixed number, for the whole block, are supported"),
    }))
}
