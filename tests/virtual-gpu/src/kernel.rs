//! A kernel in the form that is executed: basic blocks of decoded instructions.

use std::collections::BTreeMap;

use crate::error::Code;
use crate::memory::Space;
use crate::ptx::{Location, Type};
use crate::registers::{Mask, Predicate, Register, Registers};

/// An entry function, with all that it calls inlined.
#[derive(Default)]
pub struct Kernel {
    pub name: String,
    /// The entry comes first. Lanes that have diverged meet again if the earliest block always runs first.
    pub blocks: Vec<BasicBlock>,
    pub storage: Storage,
    /// The most threads that `.maxntid` allows.
    pub max_threads: Option<u32>,
    /// The block shape that `.reqntid` demands.
    pub required_block: Option<[u32; 3]>,
    /// The names of the source files, by number.
    pub files: BTreeMap<u32, String>,
}

impl Kernel {
    /// The name of the file that a location is in.
    pub fn file(&self, location: Location) -> &str {
        self.files.get(&location.file).map_or("?", String::as_str)
    }

    /// Names the place of an instruction, for a message.
    pub fn describe(&self, origin: Origin) -> String {
        match origin.source {
            Some(source) => format!("{}:{} (PTX line {})", self.file(source), source.line, origin.line),
            None => format!("PTX line {}", origin.line),
        }
    }
}

/// The registers and the variables of a kernel.
#[derive(Default)]
pub struct Storage {
    /// Rows in the register file.
    pub rows: u32,
    /// The register that holds each literal.
    pub literals: BTreeMap<u64, Register>,
    /// The special registers in use.
    pub specials: BTreeMap<Special, Register>,
    pub parameters: Vec<Variable>,
    pub shared: Vec<Variable>,
    pub local: Vec<Variable>,
}

/// A variable in parameter, shared or local memory.
pub struct Variable {
    pub name: String,
    /// The size in bytes. Dynamic shared memory has zero.
    pub size: usize,
    /// Whether it passes values to or from a call. Such a variable is copied along with its unwritten padding.
    pub is_argument: bool,
}

/// The bytes that some variables take together.
pub fn total_size(variables: &[Variable]) -> usize {
    variables.iter().map(|variable| variable.size).sum()
}

/// A read-only register that tells a thread where it is. The number is an axis.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Special {
    Thread(usize),
    BlockExtent(usize),
    Block(usize),
    GridExtent(usize),
    Lane,
    Warp,
    /// A mask of the lanes below, at and above this one, as chosen.
    LaneMask([bool; 3]),
    DynamicShared,
}

/// Where an instruction came from.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// The line in the PTX text.
    pub line: u32,
    pub source: Option<Location>,
}

/// Instructions that a set of lanes runs through together.
#[derive(Default)]
pub struct BasicBlock {
    pub body: Vec<Instruction<Action>>,
    /// The instruction that ends the block, unless a label does.
    pub end: Option<Instruction<Control>>,
    /// The block in which lanes go on if nothing sends them elsewhere.
    pub next: usize,
}

/// An operation, applied in the lanes where its guard holds.
pub struct Instruction<T> {
    pub operation: T,
    pub guard: Option<Predicate>,
    pub origin: Origin,
}

impl<T> Instruction<T> {
    /// Those of the `active` lanes that execute the operation.
    #[inline(always)]
    pub fn enabled(&self, registers: &Registers, active: Mask) -> Mask {
        self.guard.map_or(active, |guard| active & registers.test(guard))
    }
}

/// An operation on registers alone.
pub type Compute = Box<dyn Fn(&mut Registers, Mask) + Send + Sync>;

/// What an instruction inside a block does.
pub enum Action {
    Compute(Compute),
    Access(Box<Access>),
}

impl Action {
    /// Wraps an operation on registers.
    pub fn compute(operation: impl Fn(&mut Registers, Mask) + Send + Sync + 'static) -> Self {
        Self::Compute(Box::new(operation))
    }
}

/// A load, a store or an atomic operation.
pub struct Access {
    pub transfer: Transfer,
    pub element: Type,
    /// The space that the address must lie in, unless it is generic.
    pub space: Option<Space>,
    /// Whether it reads constant memory, which lives among the global allocations but is no global traffic.
    pub is_constant: bool,
    pub base: Register,
    pub offset: i64,
}

impl Access {
    /// The bytes that each lane moves.
    pub fn size(&self) -> usize {
        match &self.transfer {
            Transfer::Load(registers) | Transfer::Store(registers) => registers.len() * self.element.size(),
            Transfer::Atomic { .. } => self.element.size(),
        }
    }
}

/// The new value in memory, from the old one and two operands. All are extended to 64 bits.
pub type Update = fn(u64, u64, u64) -> u64;

/// The direction of an access and its registers, one for each element of a vector.
pub enum Transfer {
    Load(Vec<Register>),
    Store(Vec<Register>),
    Atomic { old: Register, operands: [Register; 2], update: Update },
}

/// What an instruction at the end of a block does.
pub enum Control {
    Jump(usize),
    /// A jump to the block that a register picks from a table.
    Switch(Register, Vec<usize>),
    Exit,
    Trap(Code),
    /// A barrier for the whole thread block.
    Barrier(Option<Reduction>),
    /// Waits for the lanes named in a register, and then exchanges values among them.
    Collective(Register, Exchange),
}

/// The poll of a predicate that `bar.red` takes over a thread block.
pub struct Reduction {
    pub target: Register,
    pub predicate: Predicate,
    /// The result, from the number of threads in favour and the number of all threads.
    pub outcome: fn(u32, u32) -> u32,
}

/// What the lanes of a warp exchange once they have met.
pub enum Exchange {
    Nothing,
    Shuffle {
        mode: Shuffle,
        target: Register,
        in_range: Register,
        value: Register,
        lane: Register,
        bounds: Register,
    },
    /// `outcome` takes the lanes in favour and all members.
    Vote {
        target: Register,
        predicate: Predicate,
        outcome: fn(Mask, Mask) -> u32,
    },
    Match {
        all: bool,
        target: Register,
        agreed: Register,
        value: Register,
    },
}

/// How a shuffle finds the lane to read from.
#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}
