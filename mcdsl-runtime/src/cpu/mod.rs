//! The CPU back end.

mod kernel;
mod lanes;
mod simd;

pub use kernel::Code;
pub use lanes::{Elementwise, Io, Lanes, Slots};
