//! The CUDA back end, with the real NVRTC and the virtual GPU:
//!
//! `tests/virtual-gpu/run cargo test --test cuda -- --include-ignored`

mod agreement;
mod compilation;
mod discovery;
mod examples;
mod failures;
mod support;
mod traffic;
