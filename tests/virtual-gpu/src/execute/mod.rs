//! Runs a launch: blocks one after another, and within a block one warp at a time.

mod access;
mod block;
mod exchange;
mod order;
mod warp;

pub use order::Order;

use crate::error::{Code, Error, Result};
use crate::kernel::{Kernel, Origin};
use crate::limits;
use crate::memory::Heap;
use crate::stats::Counters;
use block::ThreadBlock;

/// A kernel and the shape that it is launched in.
pub struct Launch<'a> {
    pub kernel: &'a Kernel,
    pub grid: [u32; 3],
    pub block: [u32; 3],
    /// Bytes of dynamic shared memory.
    pub dynamic_shared: usize,
    /// The most that the kernel is allowed.
    pub max_dynamic_shared: usize,
    /// The bytes of each parameter.
    pub arguments: Vec<Vec<u8>>,
}

impl Launch<'_> {
    /// Runs the kernel to its end or to its first fault, and adds to `counters` if there are any.
    pub fn run(&self, heap: &Heap, order: Order, counters: Option<&mut Counters>) -> Result {
        let in_kernel = |error: Error| error.at(format_args!("kernel `{}`", self.kernel.name));
        self.check_shape().map_err(in_kernel)?;
        let mut block = ThreadBlock::new(self, heap, counters);
        for index in order.sequence(volume(self.grid)) {
            let place = coordinates(index, self.grid);
            block
                .run(place, order.varied(index))
                .map_err(|error| in_kernel(error.at(format_args!("block {place:?}"))))?;
        }
        Ok(())
    }

    fn check_shape(&self) -> Result {
        let Self { kernel, grid, block, dynamic_shared, max_dynamic_shared, .. } = self;
        let fits =
            |extents: &[u32; 3], limits: [u32; 3]| (0..3).all(|axis| (1..=limits[axis]).contains(&extents[axis]));
        let max_threads = kernel.max_threads.unwrap_or(u32::MAX).min(limits::THREADS);
        let problem = if !fits(grid, limits::GRID) {
            format!("the grid {grid:?} is not between [1, 1, 1] and {:?}", limits::GRID)
        } else if !fits(block, limits::BLOCK) {
            format!("the block {block:?} is not between [1, 1, 1] and {:?}", limits::BLOCK)
        } else if volume(*block) > max_threads.into() {
            format!("the block {block:?} has more than {max_threads} threads")
        } else if let Some(required) = kernel.required_block.filter(|required| required != block) {
            format!("the block {block:?} is not the required {required:?}")
        } else if dynamic_shared > max_dynamic_shared {
            format!("{dynamic_shared} bytes of dynamic shared memory exceed the limit of {max_dynamic_shared}")
        } else {
            return Ok(());
        };
        Err(Code::InvalidValue.because(format!("illegal launch: {problem}")))
    }

    /// Says which thread of a block met an error, and where in the code.
    fn blame(&self, thread: usize, origin: Origin, error: Error) -> Error {
        let thread = coordinates(thread as u64, self.block);
        error.at(format_args!("thread {thread:?}: {}", self.kernel.describe(origin)))
    }
}

/// An error in one lane of a warp.
struct Fault {
    lane: usize,
    error: Error,
}

impl Fault {
    #[cold]
    fn new(lane: usize, code: Code, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { lane, error: code.because(message) })
    }
}

/// The result of one instruction.
type Outcome<T = ()> = std::result::Result<T, Box<Fault>>;

fn volume(extents: [u32; 3]) -> u64 {
    extents.into_iter().map(u64::from).product()
}

fn coordinates(index: u64, extents: [u32; 3]) -> [u32; 3] {
    let [x, y, _] = extents.map(u64::from);
    [index % x, index / x % y, index / x / y].map(|coordinate| coordinate as u32)
}
