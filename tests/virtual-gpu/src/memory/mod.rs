//! Device memory and its addresses.
//!
//! All state spaces share one range of addresses, so `cvta` changes nothing. Each allocation and each variable sits
//! in the middle of a large window of its own, so an access that overruns it never lands in a neighbour.

mod buffer;
mod heap;

pub use buffer::Buffer;
pub use heap::{Allocation, Heap};

/// The bits of an offset within the window of a global allocation.
const GLOBAL_BITS: u32 = 40;
/// The same for a variable in another space. These have 32-bit addresses.
const VARIABLE_BITS: u32 = 20;
/// The number of windows in each of those spaces.
pub const MAX_VARIABLES: usize = 1 << (30 - VARIABLE_BITS);
/// The size of the largest variable that fits in one.
pub const MAX_VARIABLE_SIZE: usize = 1 << (VARIABLE_BITS - 1);

/// A state space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Global = 0,
    Shared = 1,
    Local = 2,
    Parameter = 3,
}

impl Space {
    /// The name of the space, for a message.
    pub fn name(self) -> &'static str {
        ["global", "shared", "local", "parameter"][self as usize]
    }
}

/// The addresses around one allocation or variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub space: Space,
    /// The number of the allocation or variable. Allocations start at 1, so null pointers belong to none.
    pub index: usize,
}

impl Window {
    /// The window that an address lies in.
    pub fn of(address: u64) -> Self {
        let space = match address >> 30 {
            1 => Space::Shared,
            2 => Space::Local,
            3 => Space::Parameter,
            _ => return Self { space: Space::Global, index: (address >> GLOBAL_BITS) as usize },
        };
        Self { space, index: (address >> VARIABLE_BITS) as usize % MAX_VARIABLES }
    }

    /// The address of the first byte of the contents.
    pub fn base(self) -> u64 {
        let bits = if self.space == Space::Global { GLOBAL_BITS } else { VARIABLE_BITS };
        (self.space as u64) << 30 | (self.index as u64) << bits | 1 << (bits - 1)
    }
}
