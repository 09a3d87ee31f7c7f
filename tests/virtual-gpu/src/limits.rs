//! The limits of a device of compute capability 7.5.

/// The compute capability, as in `sm_75`.
pub const ARCHITECTURE: u32 = 75;
/// Threads in a block.
pub const THREADS: u32 = 1024;
/// The extent of a block along each axis.
pub const BLOCK: [u32; 3] = [1024, 1024, 64];
/// The extent of a grid along each axis.
pub const GRID: [u32; 3] = [i32::MAX as u32, 65_535, 65_535];
/// Bytes of shared memory that a block may use without asking.
pub const SHARED: usize = 48 << 10;
/// Bytes of shared memory that a block may use after `cuFuncSetAttribute`.
pub const SHARED_OPT_IN: usize = 64 << 10;
/// Bytes of constant memory in a module.
pub const CONSTANT: usize = 64 << 10;
/// Bytes of kernel parameters.
pub const PARAMETERS: usize = 32_764;
/// Streaming multiprocessors. Only reported: blocks run one after another.
pub const MULTIPROCESSORS: u32 = 4;
