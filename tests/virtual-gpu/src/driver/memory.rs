//! Allocation, copies and fills.

use super::host::{In, Out};
use super::{Driver, Handle, entry_points};
use crate::error::{Code, Result};
use crate::stats::copy_json;

entry_points! {
    driver;

    fn cuMemGetInfo_v2(free: Out<usize>, total: Out<usize>) => {
        driver.require_context()?;
        free.offer(driver.heap.available())?;
        total.offer(driver.settings.memory)
    }

    fn cuMemAlloc_v2(address: Out<u64>, size: usize) => {
        driver.require_context()?;
        if size == 0 {
            return Err(Code::InvalidValue.because("an allocation cannot be empty"));
        }
        address.set(driver.heap.allocate(size)?)
    }

    fn cuMemAllocAsync(address: Out<u64>, size: usize, stream: Handle) => {
        driver.check_stream(stream)?;
        address.set(if size == 0 { 0 } else { driver.heap.allocate(size)? })
    }

    fn cuMemFree_v2(address: u64),
    fn cuMemFreeAsync(address: u64, _: Handle) => {
        if address == 0 { Ok(()) } else { driver.heap.free(address) }
    }

    fn cuMemcpyHtoD_v2(to: u64, from: In<u8>, size: usize),
    fn cuMemcpyHtoDAsync_v2(to: u64, from: In<u8>, size: usize, _: Handle) => {
        let bytes = from.slice(size)?;
        driver.heap.write(to, size, |place| place.copy_from_slice(bytes))?;
        driver.record_copy("htod", size)
    }

    fn cuMemcpyDtoH_v2(to: Out<u8>, from: u64, size: usize),
    fn cuMemcpyDtoHAsync_v2(to: Out<u8>, from: u64, size: usize, _: Handle) => {
        to.set_all(&driver.heap.read(from, size)?)?;
        driver.record_copy("dtoh", size)
    }

    fn cuMemcpyDtoD_v2(to: u64, from: u64, size: usize),
    fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, size: usize, _: Handle) => {
        if to.abs_diff(from) < size as u64 {
            return Err(Code::InvalidValue.because("the source and the destination overlap"));
        }
        driver.heap.copy(to, from, size)?;
        driver.record_copy("dtod", size)
    }

    fn cuMemsetD8_v2(to: u64, value: u8, size: usize),
    fn cuMemsetD8Async(to: u64, value: u8, size: usize, _: Handle) => {
        driver.heap.write(to, size, |place| place.fill(value))?;
        driver.record_copy("memset", size)
    }
}

impl Driver {
    fn record_copy(&self, kind: &str, size: usize) -> Result {
        self.record(|| copy_json(kind, size))
    }
}
