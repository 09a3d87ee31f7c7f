//! Runs the warps of one thread block from barrier to barrier.

use super::access::Memory;
use super::warp::Warp;
use super::{Launch, Order, coordinates, volume};
use crate::error::{Code, Result};
use crate::kernel::{Control, Instruction, Reduction, Special};
use crate::memory::Heap;
use crate::registers::{LANES, Lanes, Mask, lanes};
use crate::stats::Counters;

/// The state of a thread block. One serves all blocks of a launch in turn.
pub struct ThreadBlock<'a> {
    launch: &'a Launch<'a>,
    memory: Memory<'a>,
    threads: usize,
    /// The coordinates of the threads in each warp, by axis.
    thread_coordinates: Vec<[Lanes<u32>; 3]>,
    seats: Vec<Seat<'a>>,
    /// Warps that have finished. Reusing them at once keeps a kernel without barriers in the host's cache.
    spare: Vec<Warp<'a>>,
}

enum Seat<'a> {
    Unstarted,
    Running(Warp<'a>),
    Finished,
}

impl<'a> ThreadBlock<'a> {
    /// Prepares for the blocks of a launch.
    pub fn new(launch: &'a Launch<'a>, heap: &'a Heap, counters: Option<&'a mut Counters>) -> Self {
        let threads = volume(launch.block) as usize;
        let of_warp = |warp: usize| {
            let places = lanes(|lane| coordinates((warp * LANES + lane) as u64, launch.block));
            [0, 1, 2].map(|axis| places.map(|place| place[axis]))
        };
        let thread_coordinates = (0..threads.div_ceil(LANES)).map(of_warp).collect();
        let memory = Memory::new(launch, heap, counters);
        Self { launch, memory, threads, thread_coordinates, seats: Vec::new(), spare: Vec::new() }
    }

    /// Runs the block at `place` in the grid.
    pub fn run(&mut self, place: [u32; 3], mut order: Order) -> Result {
        self.memory.reset_shared();
        self.seats.clear();
        self.seats.resize_with(self.thread_coordinates.len(), || Seat::Unstarted);
        loop {
            let mut is_busy = false;
            for index in order.sequence(self.seats.len() as u64) {
                is_busy |= self.take_turn(index as usize, place, order.varied(index).turn_length())?;
            }
            if self.seats.iter().all(|seat| matches!(seat, Seat::Finished)) {
                return Ok(());
            }
            if !is_busy {
                self.pass_barrier()?;
            }
            order = order.varied(0);
        }
    }

    /// Lets a warp run, and tells whether it could go on without the others.
    fn take_turn(&mut self, index: usize, place: [u32; 3], length: u32) -> Result<bool> {
        let mut warp = match std::mem::replace(&mut self.seats[index], Seat::Finished) {
            Seat::Unstarted => self.start(index, place),
            Seat::Running(warp) => warp,
            Seat::Finished => return Ok(false),
        };
        let is_busy = warp.run(&mut self.memory, length)?;
        if warp.live == 0 {
            self.spare.push(warp);
        } else {
            self.seats[index] = Seat::Running(warp);
        }
        Ok(is_busy)
    }

    fn start(&mut self, index: usize, place: [u32; 3]) -> Warp<'a> {
        let launch = self.launch;
        let mut warp = self.spare.pop().unwrap_or_else(|| Warp::new(launch));
        warp.restart(index * LANES, (self.threads - index * LANES).min(LANES));
        for (&special, &register) in &launch.kernel.storage.specials {
            let values = match special {
                Special::Thread(axis) => self.thread_coordinates[index][axis],
                Special::BlockExtent(axis) => [launch.block[axis]; LANES],
                Special::Block(axis) => [place[axis]; LANES],
                Special::GridExtent(axis) => [launch.grid[axis]; LANES],
                Special::Lane => lanes(|lane| lane as u32),
                Special::Warp => [index as u32; LANES],
                Special::LaneMask(chosen) => lanes(|lane| {
                    let parts: [Mask; 3] = [(1 << lane) - 1, 1 << lane, !1 << lane];
                    (0..3).filter(|&part| chosen[part]).map(|part| parts[part]).sum()
                }),
                Special::DynamicShared => [launch.dynamic_shared as u32; LANES],
            };
            warp.registers.write(register, Mask::MAX, values);
        }
        warp
    }

    /// Releases the threads, which must all be waiting at the same barrier.
    fn pass_barrier(&mut self) -> Result {
        let (launch, threads) = (self.launch, self.threads as u32);
        let warps =
            || self.seats.iter().filter_map(|seat| if let Seat::Running(warp) = seat { Some(warp) } else { None });
        let first = warps().next().expect("some warp has not finished");
        let barrier = first.at_barrier[0];
        let basic_block = &launch.kernel.blocks[barrier.block];
        let Some(Instruction { operation: Control::Barrier(reduction), origin, .. }) = &basic_block.end else {
            unreachable!("only a barrier makes lanes wait for other warps");
        };

        let paths = warps().flat_map(|warp| &warp.at_barrier).filter(|path| path.block == barrier.block);
        let arrived: u32 = paths.map(|path| path.mask.count_ones()).sum();
        if arrived != threads {
            let exited = threads - warps().map(|warp| warp.live.count_ones()).sum::<u32>();
            let error = Code::LaunchFailed.because(format!(
                "divergent barrier: {arrived} of {threads} threads reached it, {exited} have exited \
                 and {} wait at another",
                threads - arrived - exited
            ));
            return Err(launch.blame(first.first_thread + barrier.mask.trailing_zeros() as usize, *origin, error));
        }

        let result = reduction.as_ref().map(|&Reduction { target, predicate, outcome }| {
            let ayes = warps().map(|warp| (warp.registers.test(predicate) & warp.live).count_ones()).sum();
            (target, outcome(ayes, threads))
        });
        for seat in &mut self.seats {
            if let Seat::Running(warp) = seat {
                if let Some((target, value)) = result {
                    warp.registers.write(target, warp.live, [value; LANES]);
                }
                warp.leave_barrier(basic_block.next);
            }
        }
        Ok(())
    }
}
