//! A strict stand-in for the CUDA driver that interprets PTX, for tests.
//!
//! The library is loaded as `libcuda.so`. A module goes through these stages:
//!
//! 1. [`driver`] exports the C entry points.
//! 2. [`ptx`] parses the text.
//! 3. [`decode`] turns each entry into a [`kernel::Kernel`], in which no name is left to look up.
//! 4. [`execute`] runs it a warp at a time, on [`registers`] and checked [`memory`].

mod decode;
mod driver;
mod error;
mod execute;
mod kernel;
mod limits;
mod memory;
mod module;
mod ptx;
mod registers;
mod rounding;
mod settings;
mod stats;
#[cfg(test)]
mod tests;
