//! A GPU, and the driver's failures as errors that say what to do.

use std::sync::Arc;

use cudarc::driver::sys::{self, CUresult};
use cudarc::driver::{CudaContext, CudaModule, CudaSlice, CudaStream, DeviceRepr, DriverError, ValidAsZeroBits};
use cudarc::nvrtc::Ptx;

use super::compile::Unit;
use super::nvrtc::Nvrtc;
use crate::error::{Error, GpuError, Result};

/// CUDA 12.0, as the driver writes it.
const OLDEST_DRIVER: i32 = 12_000;

pub(crate) struct Device {
    pub(super) name: String,
    pub(super) stream: Arc<CudaStream>,
    /// Such as 90.
    capability: i32,
    driver: i32,
}

/// Names what the GPU was doing when a driver call failed.
pub(super) trait Doing<T> {
    fn doing(self, task: &str) -> Result<T, GpuError>;
}

impl<T> Doing<T> for Result<T, DriverError> {
    fn doing(self, task: &str) -> Result<T, GpuError> {
        self.map_err(|DriverError(code)| match code {
            CUresult::CUDA_ERROR_NO_DEVICE => GpuError::NoDevice,
            CUresult::CUDA_ERROR_STUB_LIBRARY => GpuError::NoDriver,
            _ => GpuError::Failed(format!("to {task} ({code:?})")),
        })
    }
}

impl Device {
    /// The GPU that lies `beyond` places after the one with this index, around the end if need be.
    pub fn open(mut index: usize, beyond: usize) -> Result<Self> {
        let mut driver = 0;
        // SAFETY: the driver's initialisers have no preconditions, and every driver has the function.
        unsafe {
            if !sys::is_culib_present() {
                return Err(GpuError::NoDriver.into());
            }
            sys::cuDriverGetVersion(&mut driver).result().doing("tell its driver's version")?;
        }
        if driver < OLDEST_DRIVER {
            return Err(GpuError::OldDriver(format!("it is for CUDA {}, and 12.0 is needed", version(driver))).into());
        }
        match CudaContext::device_count().doing("start")? as usize {
            0 => return Err(GpuError::NoDevice.into()),
            count if index >= count => {
                return Err(Error::invalid("device", format!("there is no GPU {index} among {count}, counted from 0")));
            }
            count => index = (index + beyond) % count,
        }
        Nvrtc::get()?;
        let context = CudaContext::new(index).doing("start")?;
        // SAFETY: all work goes to one stream, which orders it.
        unsafe { context.disable_event_tracking() };
        let (name, (major, minor)) = (context.name().doing("start")?, context.compute_capability().doing("start")?);
        Ok(Self { name, stream: context.default_stream(), capability: 10 * major + minor, driver })
    }

    /// A cubin works with a driver that is older than NVRTC, and PTX with a GPU that is newer.
    pub(super) fn load(&self, unit: &Unit) -> Result<Arc<CudaModule>, GpuError> {
        let (nvrtc, context) = (Nvrtc::get()?, self.stream.context());
        let compiled =
            unit.compile(&match nvrtc.architectures.iter().filter(|&&known| known <= self.capability).max() {
                Some(&older) if older < self.capability => format!("compute_{older}"),
                _ => format!("sm_{}", self.capability),
            })?;
        if !compiled.cubin.is_empty()
            && let Ok(module) = context.load_module(Ptx::from_binary(compiled.cubin))
        {
            return Ok(module);
        }
        match context.load_module(Ptx::from_src(compiled.ptx)) {
            Err(DriverError(CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION)) => {
                let (driver, (major, minor)) = (version(self.driver), nvrtc.version);
                Err(GpuError::OldDriver(format!("it is for CUDA {driver}, and NVRTC is {major}.{minor}")))
            }
            loaded => loaded.doing("load the kernels"),
        }
    }

    /// At least one, because the driver refuses none.
    pub(super) fn zeros<T: DeviceRepr + ValidAsZeroBits>(&self, count: usize) -> Result<CudaSlice<T>, GpuError> {
        match self.stream.alloc_zeros(count.max(1)) {
            Err(DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY)) => Err(GpuError::OutOfMemory(count * size_of::<T>())),
            allocated => allocated.doing("allocate memory"),
        }
    }

    pub(super) fn upload(&self, words: &[u32]) -> Result<CudaSlice<u32>, GpuError> {
        let mut buffer = self.zeros(words.len())?;
        self.stream.memcpy_htod(words, &mut buffer).doing("take the tables")?;
        Ok(buffer)
    }
}

fn version(number: i32) -> String {
    format!("{}.{}", number / 1000, number % 1000 / 10)
}
