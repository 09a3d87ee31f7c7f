//! Runs the lanes of one warp, as they diverge and meet again.

use super::access::{Memory, local_buffer};
use super::{Fault, Launch, Outcome, exchange};
use crate::error::{Code, Error, Result};
use crate::kernel::{Action, Control, Exchange, Instruction, Origin};
use crate::memory::Buffer;
use crate::registers::{LANES, Mask, Register, Registers, each, select};

/// Lanes that are at the same basic block.
#[derive(Clone, Copy)]
pub struct Path {
    pub block: usize,
    pub mask: Mask,
}

/// The state of 32 threads. Each live lane is on exactly one path.
pub struct Warp<'a> {
    launch: &'a Launch<'a>,
    pub registers: Registers,
    local: Vec<Buffer>,
    /// The index of lane 0 in its thread block.
    pub first_thread: usize,
    /// The lanes that have not exited.
    pub live: Mask,
    /// Paths at the start of their block.
    ready: Vec<Path>,
    /// Paths at the end of their block that wait for other lanes.
    at_collective: Vec<Path>,
    /// Paths at the end of their block that wait for other warps.
    pub at_barrier: Vec<Path>,
}

impl<'a> Warp<'a> {
    /// A warp with no live lanes.
    pub fn new(launch: &'a Launch<'a>) -> Self {
        let storage = &launch.kernel.storage;
        let mut registers = Registers::new(storage.rows);
        for (&bits, &register) in &storage.literals {
            registers.write(register, Mask::MAX, [bits; LANES]);
        }
        Self {
            launch,
            registers,
            local: storage.local.iter().map(local_buffer).collect(),
            first_thread: 0,
            live: 0,
            ready: Vec::new(),
            at_collective: Vec::new(),
            at_barrier: Vec::new(),
        }
    }

    /// Puts new threads at the start of the kernel.
    pub fn restart(&mut self, first_thread: usize, threads: usize) {
        self.first_thread = first_thread;
        self.live = Mask::MAX >> (LANES - threads);
        join(&mut self.ready, 0, self.live);
        for (buffer, variable) in self.local.iter_mut().zip(&self.launch.kernel.storage.local) {
            buffer.reset(variable.is_argument);
        }
    }

    /// Sends all lanes on from a barrier.
    pub fn leave_barrier(&mut self, next: usize) {
        self.at_barrier.clear();
        join(&mut self.ready, next, self.live);
    }

    /// Runs at most `length` basic blocks. Returns false if all lanes have exited or wait at a barrier.
    pub fn run(&mut self, memory: &mut Memory, length: u32) -> Result<bool> {
        for _ in 0..length {
            match self.ready.pop() {
                Some(path) => self.run_block(path, memory)?,
                None if self.at_collective.is_empty() => return Ok(false),
                None => self.resume_collectives()?,
            }
        }
        Ok(true)
    }

    fn run_block(&mut self, path: Path, memory: &mut Memory) -> Result {
        let block = &self.launch.kernel.blocks[path.block];
        if let Some(counters) = &mut memory.counters {
            counters.count_block(path.block, path.mask);
        }
        for instruction in &block.body {
            let mask = instruction.enabled(&self.registers, path.mask);
            match &instruction.operation {
                Action::Compute(compute) => compute(&mut self.registers, mask),
                Action::Access(access) => memory
                    .perform(access, &mut self.registers, &mut self.local, mask)
                    .map_err(|fault| self.blame(*fault, instruction.origin))?,
            }
        }
        let mask = block.end.as_ref().map_or(0, |end| end.enabled(&self.registers, path.mask));
        join(&mut self.ready, block.next, path.mask & !mask);
        match &block.end {
            Some(end) if mask != 0 => {
                self.control(&end.operation, Path { mask, ..path }).map_err(|fault| self.blame(*fault, end.origin))
            }
            _ => Ok(()),
        }
    }

    fn control(&mut self, control: &Control, Path { block, mask }: Path) -> Outcome {
        match control {
            Control::Jump(target) => join(&mut self.ready, *target, mask),
            Control::Switch(index, targets) => {
                let indices = self.registers.read::<u32>(*index);
                for lane in each(mask) {
                    let Some(&target) = targets.get(indices[lane] as usize) else {
                        return Err(Fault::new(
                            lane,
                            Code::IllegalInstruction,
                            "the index is outside the branch table",
                        ));
                    };
                    join(&mut self.ready, target, 1 << lane);
                }
            }
            Control::Exit => self.live &= !mask,
            Control::Trap(code) => {
                let message = if *code == Code::Assert { "failed assertion" } else { "trap" };
                return Err(Fault::new(mask.trailing_zeros() as usize, *code, message));
            }
            Control::Barrier(_) => join(&mut self.at_barrier, block, mask),
            Control::Collective(..) => {
                join(&mut self.at_collective, block, mask);
                self.try_collective(block)?;
            }
        }
        Ok(())
    }

    /// Completes the collective at the end of `block` for the lanes whose partners have all arrived or exited.
    fn try_collective(&mut self, block: usize) -> Outcome {
        let (members, exchange, _) = self.collective(block);
        let members = self.registers.read::<Mask>(members);
        let (mut here, mut arrived) = (0, 0);
        for path in &self.at_collective {
            if path.block == block {
                here = path.mask;
            } else if matches!((exchange, self.collective(path.block).1), (Exchange::Nothing, Exchange::Nothing)) {
                // Lanes may meet at different `bar.warp.sync` instructions.
                arrived |= path.mask;
            }
        }
        if let Some(lane) = each(here & select(|lane| members[lane] >> lane & 1 == 0)).next() {
            let message = format!("the lane is not in its own member mask {:#010x}", members[lane]);
            return Err(Fault::new(lane, Code::IllegalInstruction, message));
        }
        let missing = self.live & !(here | arrived);
        let complete = here & select(|lane| members[lane] & missing == 0);
        exchange::perform(exchange, &mut self.registers, complete, &members)?;

        let partners = if arrived == 0 { 0 } else { each(complete).fold(0, |all, lane| all | members[lane]) & arrived };
        for path in &mut self.at_collective {
            let leaving = path.mask & (complete | partners);
            path.mask &= !leaving;
            join(&mut self.ready, self.launch.kernel.blocks[path.block].next, leaving);
        }
        self.at_collective.retain(|path| path.mask != 0);
        Ok(())
    }

    /// Tries the waiting collectives again when nothing else can run, since lanes that they name may have exited.
    fn resume_collectives(&mut self) -> Result {
        for index in 0..self.at_collective.len() {
            let block = self.at_collective[index].block;
            self.try_collective(block).map_err(|fault| self.blame(*fault, self.collective(block).2))?;
            if !self.ready.is_empty() {
                return Ok(());
            }
        }
        let Path { block, mask } = self.at_collective[0];
        let message = format!("divergent warp: only the lanes {mask:#010x} of the member mask arrive");
        let fault = Fault::new(mask.trailing_zeros() as usize, Code::LaunchFailed, message);
        Err(self.blame(*fault, self.collective(block).2))
    }

    fn collective(&self, block: usize) -> (Register, &'a Exchange, Origin) {
        match &self.launch.kernel.blocks[block].end {
            Some(Instruction { operation: Control::Collective(members, exchange), origin, .. }) => {
                (*members, exchange, *origin)
            }
            _ => unreachable!("only a collective makes lanes wait for each other"),
        }
    }

    #[cold]
    fn blame(&self, fault: Fault, origin: Origin) -> Error {
        self.launch.blame(self.first_thread + fault.lane, origin, fault.error)
    }
}

/// Adds lanes to a list of paths, which has one path for each block and the earliest block last.
#[inline]
fn join(paths: &mut Vec<Path>, block: usize, mask: Mask) {
    if mask == 0 {
        return;
    }
    match paths.iter().position(|path| path.block <= block) {
        Some(index) if paths[index].block == block => paths[index].mask |= mask,
        Some(index) => paths.insert(index, Path { block, mask }),
        None => paths.push(Path { block, mask }),
    }
}
