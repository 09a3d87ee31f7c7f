//! Initialisation, error texts, devices and contexts.

use std::ffi::{CStr, c_char};
use std::sync::atomic::Ordering;

use super::host::Out;
use super::{CONTEXT, Driver, Handle, entry_points, report};
use crate::error::{CODES, Code, Result};
use crate::limits;
use crate::registers::LANES;

const NAME: &[u8] = b"Virtual GPU";

entry_points! {
    driver;

    fn cuInit(_: u32) => {
        if driver.settings.devices == 0 {
            return Err(Code::NoDevice.into());
        }
        driver.is_initialised.store(true, Ordering::Relaxed);
        Ok(())
    }

    fn cuDriverGetVersion(version: Out<u32>) => { version.set(driver.settings.driver) }

    fn cuDeviceGetCount(count: Out<u32>) => { count.set(driver.settings.devices.into()) }

    fn cuDeviceGet(device: Out<u32>, ordinal: u32) => {
        driver.check_device(ordinal)?;
        device.set(ordinal)
    }

    fn cuDeviceGetName(name: Out<u8>, room: i32, device: u32) => {
        driver.check_device(device)?;
        let length = usize::try_from(room).ok().and_then(|room| room.checked_sub(1)).ok_or(Code::InvalidValue)?;
        name.set_all(&[&NAME[..length.min(NAME.len())], &[0]].concat())
    }

    fn cuDeviceGetUuid_v2(uuid: Out<[u8; 16]>, device: u32) => {
        driver.check_device(device)?;
        uuid.set((u128::from(device) + 1).to_be_bytes())
    }

    fn cuDeviceTotalMem_v2(bytes: Out<usize>, device: u32) => {
        driver.check_device(device)?;
        bytes.set(driver.settings.memory)
    }

    fn cuDeviceGetAttribute(value: Out<u32>, number: u32, device: u32) => {
        driver.check_device(device)?;
        value.set(attribute(number)?)
    }

    fn cuDevicePrimaryCtxRetain(context: Out<Handle>, device: u32) => {
        driver.check_device(device)?;
        context.set(device as Handle + 1)
    }

    fn cuDevicePrimaryCtxRelease_v2(device: u32) => { driver.check_device(device) }

    fn cuCtxSetCurrent(context: Handle) => {
        if context > driver.settings.devices.into() {
            return Err(Code::InvalidContext.into());
        }
        CONTEXT.set(context);
        Ok(())
    }

    fn cuCtxGetDevice(device: Out<u32>) => {
        driver.require_context()?;
        device.set(CONTEXT.get() as u32 - 1)
    }

    fn cuCtxSetFlags(_: u32) => { driver.require_context() }
}

entry_points! {
    _driver;

    fn cuCtxGetCurrent(context: Out<Handle>) => { context.set(CONTEXT.get()) }
}

// SAFETY: the name belongs to the CUDA driver, which this library is loaded in place of.
#[unsafe(no_mangle)]
extern "C" fn cuGetErrorName(code: u32, name: Out<*const c_char>) -> u32 {
    report("cuGetErrorName", error_texts(code).and_then(|texts| name.set(texts.0.as_ptr())))
}

// SAFETY: as above.
#[unsafe(no_mangle)]
extern "C" fn cuGetErrorString(code: u32, description: Out<*const c_char>) -> u32 {
    report("cuGetErrorString", error_texts(code).and_then(|texts| description.set(texts.1.as_ptr())))
}

/// The name and description of a code. These need no driver, so they work even if its settings are wrong.
fn error_texts(code: u32) -> Result<(&'static CStr, &'static CStr)> {
    let &(_, name, description) = CODES.iter().find(|entry| entry.0 as u32 == code).ok_or(Code::InvalidValue)?;
    Ok((name, description))
}

impl Driver {
    fn check_device(&self, device: u32) -> Result {
        if device < self.settings.devices.into() { Ok(()) } else { Err(Code::InvalidDevice.into()) }
    }
}

/// The value of a `CUdevice_attribute`.
fn attribute(number: u32) -> Result<u32> {
    Ok(match number {
        1 | 39 => limits::THREADS, // MAX_THREADS_PER_BLOCK, MAX_THREADS_PER_MULTIPROCESSOR
        2..=4 => limits::BLOCK[number as usize - 2], // MAX_BLOCK_DIM_X, _Y, _Z
        5..=7 => limits::GRID[number as usize - 5], // MAX_GRID_DIM_X, _Y, _Z
        8 => limits::SHARED as u32, // MAX_SHARED_MEMORY_PER_BLOCK
        9 => limits::CONSTANT as u32, // TOTAL_CONSTANT_MEMORY
        10 => LANES as u32,        // WARP_SIZE
        12 | 82 => 1 << 16,        // MAX_REGISTERS_PER_BLOCK, MAX_REGISTERS_PER_MULTIPROCESSOR
        13 | 36 => 1_000_000,      // CLOCK_RATE, MEMORY_CLOCK_RATE
        16 => limits::MULTIPROCESSORS, // MULTIPROCESSOR_COUNT
        17..=20 => 0,              // KERNEL_EXEC_TIMEOUT, INTEGRATED, CAN_MAP_HOST_MEMORY, COMPUTE_MODE
        31..=34 => 0,              // CONCURRENT_KERNELS, ECC_ENABLED, PCI_BUS_ID, PCI_DEVICE_ID
        37 => 256,                 // GLOBAL_MEMORY_BUS_WIDTH
        38 => 4 << 20,             // L2_CACHE_SIZE
        41 | 115 => 1,             // UNIFIED_ADDRESSING, MEMORY_POOLS_SUPPORTED
        75 => limits::ARCHITECTURE / 10, // COMPUTE_CAPABILITY_MAJOR
        76 => limits::ARCHITECTURE % 10, // COMPUTE_CAPABILITY_MINOR
        81 | 97 => limits::SHARED_OPT_IN as u32, // MAX_SHARED_MEMORY_PER_MULTIPROCESSOR, _PER_BLOCK_OPTIN
        83 | 95 => 0,              // MANAGED_MEMORY, COOPERATIVE_LAUNCH
        106 => 16,                 // MAX_BLOCKS_PER_MULTIPROCESSOR
        _ => return Err(Code::InvalidValue.because(format!("device attribute {number} is not implemented"))),
    })
}
