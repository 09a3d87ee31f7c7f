//! What one thread does with a share of the tasks, compiled once for each instruction set.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::Range;

use super::Group;
use super::accept::{Moves, Verdicts};
use super::batch::{Batches, Output, Scratch};
use super::clusters::{Round, Stage, Strings};
use super::route::Scatter;
use super::simd::{Pair, Quad, Words, enable};
#[cfg(target_arch = "x86_64")]
use super::simd::{Ymm, Zmm};
use super::tally::Tallies;
use super::walk::Party;
use crate::options::Simd;
use crate::random::{Draw, Purpose};
use crate::route::{Phase, Route};

pub(super) enum Work<'a, 'b> {
    /// The pass with this index. The tasks must have one colour.
    Update(usize),
    /// The pass with this index at random sites. In place of tasks it takes blocks of the phase.
    Scatter(usize, &'a Route, &'a Phase),
    /// The observer with this index, and the sums that it adds to.
    Observe(usize, &'a mut [f64]),
    /// A sweep of these walkers, whatever the tasks.
    Walk(&'a mut Party<'b>),
    /// A stage of a cluster update, which says what the range counts.
    Clusters(&'a Round<'b>, Stage),
}

#[derive(Default)]
struct Memory {
    scratch: Scratch,
    verdicts: Verdicts,
    tallies: Tallies,
    strings: Strings,
}

thread_local! {
    static MEMORY: RefCell<Box<Memory>> = RefCell::default();
}

pub(super) fn run(group: &Group, work: Work, step: u64, tasks: Range<usize>) {
    MEMORY.with_borrow_mut(|memory| match group.isa.simd() {
        // SAFETY: an `Isa` names only instructions that the processor has.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx512 => unsafe { avx512(group, work, step, tasks, memory) },
        // SAFETY: likewise.
        #[cfg(target_arch = "x86_64")]
        Simd::Avx2 => unsafe { avx2(group, work, step, tasks, memory) },
        _ => portable(group, work, step, tasks, memory),
    });
}

#[inline(never)]
fn portable(group: &Group, work: Work, step: u64, tasks: Range<usize>, memory: &mut Memory) {
    on_lines::<Pair<Pair<Quad>>>(group, work, step, tasks, memory);
}

enable!(
    Avx2,
    fn avx2(group: &Group, work: Work, step: u64, tasks: Range<usize>, memory: &mut Memory) {
        on_lines::<Pair<Ymm>>(group, work, step, tasks, memory);
    }
);

enable!(
    Avx512,
    fn avx512(group: &Group, work: Work, step: u64, tasks: Range<usize>, memory: &mut Memory) {
        on_lines::<Zmm>(group, work, step, tasks, memory);
    }
);

/// Nothing below this may handle vectors in a closure, which would be compiled without the instruction set.
#[inline(always)]
fn on_lines<W: Words>(group: &Group, work: Work, step: u64, tasks: Range<usize>, memory: &mut Memory) {
    let (Memory { scratch, verdicts, tallies, strings }, schedule) = (memory, group.schedule);
    match work {
        Work::Update(pass) => {
            let wiring = &schedule.updates[schedule.passes[pass].wiring().expect("the pass is local")];
            let (acceptances, draw) = (group.pattern.acceptances.get(pass), Draw::new(Purpose::Accept, step));
            let output = if acceptances.is_some() { Output::Rows } else { Output::Spins };
            let streams = &group.streams(draw);
            let mut batches = Batches::new(group, wiring, Draw::new(Purpose::Move, step), output, tasks);
            while let Some(batch) = &batches.next::<W>(scratch) {
                if let Some(acceptances) = acceptances {
                    let (acceptance, rows) = (&acceptances[batch.variant], &scratch.rows);
                    Moves { group, streams, acceptance, batch, rows, vector: PhantomData::<W> }.settle(verdicts);
                }
            }
        }
        Work::Scatter(pass, route, phase) => {
            Scatter { group, route, phase, pass, step }.run::<W>(tasks, scratch, verdicts)
        }
        Work::Walk(party) => party.sweep::<W>(group, step, scratch),
        Work::Clusters(round, stage) => round.work::<W>((stage, step, tasks), scratch, verdicts, strings),
        Work::Observe(observer, totals) => {
            let (observer, layout) = (&schedule.observers[observer], &schedule.layout);
            tallies.clear(layout, observer, tasks.len());
            let draw = Draw::new(Purpose::Trial, step);
            let mut batches = Batches::new(group, &observer.wiring, draw, Output::Counts, tasks);
            while let Some(batch) = batches.next::<W>(scratch) {
                tallies.add::<W>(layout, observer, &batch, &mut scratch.rows);
            }
            tallies.finish::<W>(layout, totals);
        }
    }
}
