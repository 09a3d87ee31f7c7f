//! Faults planted in the device code must show, or the tests on the stand-in for a GPU would prove nothing.

use std::sync::Arc;

use super::{models, schedule};
use crate::cpu::{Cpu, Isa};
use crate::cuda::{Device, Gpu};
use crate::engine::{Engine, Job};
use crate::line::Line;
use crate::rules::Rules;
use crate::storage::Storage;
use crate::{Error, GpuError, Result, Simd, Simulation, Start};

/// Whether the GPU, with `old` replaced in its source, ends with the spins of the CPU.
fn agrees_with(old: &str, new: &str) -> Result<bool> {
    let builder = Simulation::builder(models::Ising::default()).size([128]).beta(0.44).seed(1);
    let (system, schedule) = (builder.system()?, Arc::new(schedule(&builder)));
    let outcome = |engine: &mut dyn Engine| -> Result<Vec<Line>> {
        let (storage, mut spins) = (Storage { system: &system, schedule: &schedule }, Vec::new());
        engine.modify(0..1, &mut |group, lines| storage.start(lines, group, Start::Random))?;
        engine.set_rules(Rules::new(&schedule, &system.model.coefficients()?, &builder.betas, &[], true)?)?;
        engine.run(&Job { step: 0, rounds: 1, sweeps: 3, observers: 0..0 })?;
        engine.read(0..1, &mut |_, lines| spins = lines.to_vec())?;
        Ok(spins)
    };
    let mut gpu = Gpu::with_source(Device::open(0, 0)?, Arc::clone(&schedule), false, |source| {
        assert_eq!(source.matches(old).count(), 1, "the source should have `{old}` once");
        source.replace(old, new)
    })?;
    Ok(outcome(&mut gpu)? == outcome(&mut Cpu::new(Arc::clone(&schedule), Isa::detect(Simd::Auto)?, 1)?)?)
}

const BARRIER: &str = "__syncthreads();  // between colours";

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_removed_barrier_is_caught() {
    assert_eq!(agrees_with(BARRIER, BARRIER), Ok(true));
    assert_eq!(agrees_with(BARRIER, ""), Ok(false));
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn an_index_that_is_off_by_one_is_caught() {
    assert_eq!(agrees_with("task < end; task++", "task + 1 < end; task++"), Ok(false));
    let beyond = agrees_with("{ return words[u64(line) * TEAM]", "{ return words[u64(line) * TEAM - 1]").unwrap_err();
    assert!(beyond.to_string().contains("CUDA_ERROR_ILLEGAL_ADDRESS"), "{beyond}");
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_compile_failure_comes_with_the_log() {
    let failure = agrees_with(BARRIER, "no_such_function();");
    assert!(
        matches!(&failure, Err(Error::Gpu(GpuError::Compile(log))) if log.contains("no_such_function")),
        "{failure:?}"
    );
}
