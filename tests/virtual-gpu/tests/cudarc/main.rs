//! Runs CUDA C through the real NVRTC and unmodified cudarc. These tests need `tests/virtual-gpu/run`.

mod faults;
mod kernels;
mod settings;
mod support;
