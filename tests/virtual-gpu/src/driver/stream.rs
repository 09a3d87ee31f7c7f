//! Streams and events. Work is done as it is submitted, so there is never anything to wait for.

use super::host::Out;
use super::{Driver, Handle, entry_points};
use crate::error::{Code, Result};
use crate::stats::sync_json;

/// The null, legacy and per-thread streams have the handles up to this one.
const LAST_DEFAULT_STREAM: Handle = 2;

entry_points! {
    driver;

    fn cuCtxSynchronize() => {
        driver.require_context()?;
        driver.record(|| sync_json("cuCtxSynchronize"))
    }

    fn cuStreamCreate(stream: Out<Handle>, _: u32),
    fn cuStreamCreateWithPriority(stream: Out<Handle>, _: u32, _: i32) => {
        driver.require_context()?;
        stream.set(driver.streams.insert(()))
    }

    fn cuStreamDestroy_v2(stream: Handle) => { driver.streams.remove(stream) }

    fn cuStreamQuery(stream: Handle) => { driver.check_stream(stream) }

    fn cuStreamSynchronize(stream: Handle) => {
        driver.check_stream(stream)?;
        driver.record(|| sync_json("cuStreamSynchronize"))
    }

    fn cuStreamWaitEvent(stream: Handle, event: Handle, _: u32),
    fn cuEventRecord(event: Handle, stream: Handle) => {
        driver.events.get(event)?;
        if stream <= LAST_DEFAULT_STREAM { Ok(()) } else { driver.streams.get(stream) }
    }

    fn cuEventCreate(event: Out<Handle>, _: u32) => {
        driver.require_context()?;
        event.set(driver.events.insert(()))
    }

    fn cuEventDestroy_v2(event: Handle) => { driver.events.remove(event) }

    fn cuEventQuery(event: Handle) => { driver.events.get(event) }

    fn cuEventSynchronize(event: Handle) => {
        driver.events.get(event)?;
        driver.record(|| sync_json("cuEventSynchronize"))
    }

    fn cuEventElapsedTime_v2(_: Out<f32>, start: Handle, end: Handle) => {
        driver.events.get(start).and(driver.events.get(end))?;
        Err(Code::NotSupported.because("an interpreter has no GPU timings to give"))
    }
}

impl Driver {
    /// Checks that work can be submitted to a stream.
    pub(super) fn check_stream(&self, stream: Handle) -> Result {
        if stream <= LAST_DEFAULT_STREAM { self.require_context() } else { self.streams.get(stream) }
    }
}
