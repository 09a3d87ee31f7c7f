//! Shuffles, votes and matches among lanes that have met.

use super::{Fault, Outcome};
use crate::error::Code;
use crate::kernel::{Exchange, Shuffle};
use crate::registers::{LANES, Lanes, Mask, Registers, each, lanes, select};

/// Performs an exchange for the `active` lanes, each of which has named its `members`.
pub fn perform(exchange: &Exchange, registers: &mut Registers, active: Mask, members: &Lanes<Mask>) -> Outcome {
    let members = lanes(|lane| members[lane] & active);
    match *exchange {
        Exchange::Nothing => {}
        Exchange::Shuffle { mode, target, in_range, value, lane, bounds } => {
            let [values, operands, bounds] = [value, lane, bounds].map(|register| registers.read::<u32>(register));
            let picks = lanes(|lane| pick(mode, lane as i32, operands[lane] as i32, bounds[lane] as i32));
            let sources = lanes(|lane| if picks[lane].1 { picks[lane].0 as usize % LANES } else { lane });
            if let Some(lane) = each(active & select(|lane| members[lane] >> sources[lane] & 1 == 0)).next() {
                let message = format!("shuffle from the inactive lane {}", sources[lane]);
                return Err(Fault::new(lane, Code::LaunchFailed, message));
            }
            registers.write(target, active, lanes(|lane| values[sources[lane]]));
            registers.write(in_range, active, lanes(|lane| picks[lane].1));
        }
        Exchange::Vote { target, predicate, outcome } => {
            let ayes = registers.test(predicate);
            registers.write(target, active, lanes(|lane| outcome(ayes & members[lane], members[lane])));
        }
        Exchange::Match { all, target, agreed, value } => {
            let values = registers.read_bits(value);
            let equal = lanes(|lane| members[lane] & select(|other| values[other] == values[lane]));
            let unanimous = lanes(|lane| equal[lane] == members[lane]);
            registers.write(target, active, lanes(|lane| if all && !unanimous[lane] { 0 } else { equal[lane] }));
            registers.write(agreed, active, unanimous);
        }
    }
    Ok(())
}

/// The lane that a shuffle points at, and whether that is within the segment of `lane`.
#[inline(always)]
fn pick(mode: Shuffle, lane: i32, operand: i32, bounds: i32) -> (i32, bool) {
    let (operand, segment) = (operand & 31, bounds >> 8 & 31);
    let limit = lane & segment | bounds & 31 & !segment;
    let source = match mode {
        Shuffle::Up => return (lane - operand, lane - operand >= limit),
        Shuffle::Down => lane + operand,
        Shuffle::Butterfly => lane ^ operand,
        Shuffle::Index => lane & segment | operand & !segment,
    };
    (source, source <= limit)
}
