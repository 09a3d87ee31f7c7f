//! Whole programs, as a job script runs them.

#![cfg(unix)]

mod files;
mod ranks;
mod refusals;
mod resume;
mod scaling;
mod stored;
mod support;
