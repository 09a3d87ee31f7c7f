//! Modules, their functions, and launches.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use super::host::{In, Out, Text};
use super::{Driver, Handle, entry_points};
use crate::error::{Code, Result};
use crate::execute::Launch;
use crate::kernel::{Kernel, total_size};
use crate::limits;
use crate::module::{self, Globals, Module};
use crate::stats::Counters;

/// The first bytes of a cubin and of a fat binary.
const BINARY_MAGIC: [&[u8]; 2] = [b"\x7fELF", b"\x50\xED\x55\xBA"];

/// Two values of `CUfunction_attribute`.
const MAX_DYNAMIC_SHARED: u32 = 8;
const SHARED_CARVEOUT: u32 = 9;

/// What a module's handle stands for.
pub type Loaded = Arc<LoadedModule>;
/// What a function's handle stands for.
pub type Function = Arc<LoadedKernel>;

/// A module whose kernels have handles.
pub struct LoadedModule {
    globals: Globals,
    functions: Vec<(String, Handle)>,
}

/// A kernel, and what the driver remembers about it.
pub struct LoadedKernel {
    kernel: Kernel,
    max_dynamic_shared: AtomicUsize,
    /// Counts launches, so that each has a random order of its own.
    launches: AtomicU64,
}

entry_points! {
    driver;

    fn cuModuleLoadData(module: Out<Handle>, image: Text) => { module.set(driver.load(image.bytes()?)?) }

    fn cuModuleLoad(module: Out<Handle>, path: Text) => {
        module.set(driver.load(&std::fs::read(path.string()?).map_err(|_| Code::FileNotFound)?)?)
    }

    fn cuModuleUnload(module: Handle) => {
        let module = driver.modules.remove(module)?;
        module.functions.iter().try_for_each(|&(_, handle)| driver.functions.remove(handle).map(drop))?;
        module::release(&module.globals, &driver.heap)
    }

    fn cuModuleGetFunction(function: Out<Handle>, module: Handle, name: Text) => {
        let (module, name) = (driver.modules.get(module)?, name.string()?);
        function.set(module.functions.iter().find(|function| function.0 == name).ok_or(Code::NotFound)?.1)
    }

    fn cuModuleGetGlobal_v2(address: Out<u64>, size: Out<usize>, module: Handle, name: Text) => {
        let global = *driver.modules.get(module)?.globals.get(name.string()?).ok_or(Code::NotFound)?;
        address.offer(global.0)?;
        size.offer(global.1)
    }

    fn cuFuncGetAttribute(value: Out<u32>, number: u32, function: Handle) => {
        value.set(driver.functions.get(function)?.attribute(number)?)
    }

    fn cuFuncSetAttribute(function: Handle, number: u32, value: u32) => {
        driver.functions.get(function)?.set_attribute(number, value as usize)
    }

    fn cuFuncSetCacheConfig(function: Handle, _: u32) => { driver.functions.get(function).map(drop) }

    fn cuOccupancyMaxActiveBlocksPerMultiprocessor(
        blocks: Out<u32>,
        function: Handle,
        threads: u32,
        dynamic: usize,
    ) => {
        let shared = total_size(&driver.functions.get(function)?.kernel.storage.shared).saturating_add(dynamic);
        let by_threads = limits::THREADS.checked_div(threads).ok_or(Code::InvalidValue)?;
        blocks.set(by_threads.min(16).min((limits::SHARED_OPT_IN / shared.max(1)) as u32))
    }

    fn cuLaunchKernel(
        function: Handle,
        grid_x: u32, grid_y: u32, grid_z: u32,
        block_x: u32, block_y: u32, block_z: u32,
        dynamic_shared: u32,
        stream: Handle,
        arguments: In<In<u8>>,
        extra: In<u8>,
    ) => {
        driver.check_stream(stream)?;
        if !extra.is_null() {
            return Err(Code::NotSupported.because("arguments cannot be passed through `extra`"));
        }
        let function = driver.functions.get(function)?;
        driver.launch(&function, &Launch {
            kernel: &function.kernel,
            grid: [grid_x, grid_y, grid_z],
            block: [block_x, block_y, block_z],
            dynamic_shared: dynamic_shared as usize,
            max_dynamic_shared: function.max_dynamic_shared.load(Ordering::Relaxed),
            arguments: function.read_arguments(&arguments)?,
        })
    }
}

impl Driver {
    fn load(&self, image: &[u8]) -> Result<Handle> {
        self.require_context()?;
        if BINARY_MAGIC.iter().any(|magic| image.starts_with(magic)) {
            return Err(Code::NoBinaryForGpu.into());
        }
        let text = str::from_utf8(image).ok().filter(|text| text.contains(".version")).ok_or(Code::InvalidImage)?;
        let Module { kernels, globals } = Module::load(text, self.settings.newest_ptx(), &self.heap)?;
        let register = |kernel: Kernel| (kernel.name.clone(), self.functions.insert(LoadedKernel::new(kernel)));
        let functions = kernels.into_iter().map(register).collect();
        Ok(self.modules.insert(Arc::new(LoadedModule { globals, functions })))
    }

    fn launch(&self, function: &LoadedKernel, launch: &Launch) -> Result {
        let order = self.settings.order.varied(function.launches.fetch_add(1, Ordering::Relaxed));
        let mut counters = self.settings.stats.as_ref().map(|_| Counters::new(launch.kernel));
        launch.run(&self.heap, order, counters.as_mut())?;
        counters.map_or(Ok(()), |counters| self.record(|| counters.to_json(launch)))
    }
}

impl LoadedKernel {
    fn new(kernel: Kernel) -> Function {
        let max_dynamic_shared = AtomicUsize::new(limits::SHARED - total_size(&kernel.storage.shared));
        Arc::new(Self { kernel, max_dynamic_shared, launches: AtomicU64::new(0) })
    }

    fn read_arguments(&self, pointers: &In<In<u8>>) -> Result<Vec<Vec<u8>>> {
        let parameters = &self.kernel.storage.parameters;
        let pairs = pointers.slice(parameters.len())?.iter().zip(parameters);
        pairs.map(|(pointer, parameter)| Ok(pointer.slice(parameter.size)?.to_vec())).collect()
    }

    /// The value of a `CUfunction_attribute`.
    fn attribute(&self, number: u32) -> Result<u32> {
        let Kernel { storage, max_threads, .. } = &self.kernel;
        Ok(match number {
            0 => max_threads.unwrap_or(u32::MAX).min(limits::THREADS), // MAX_THREADS_PER_BLOCK
            1 => total_size(&storage.shared) as u32,                   // SHARED_SIZE_BYTES
            2 | 7 => 0,                                                // CONST_SIZE_BYTES, CACHE_MODE_CA
            3 => total_size(&storage.local) as u32,                    // LOCAL_SIZE_BYTES
            4 => 32,                                                   // NUM_REGS, which only a real compiler knows
            5 | 6 => limits::ARCHITECTURE,                             // PTX_VERSION, BINARY_VERSION
            MAX_DYNAMIC_SHARED => self.max_dynamic_shared.load(Ordering::Relaxed) as u32,
            _ => return Err(Code::InvalidValue.because(format!("function attribute {number} is not implemented"))),
        })
    }

    fn set_attribute(&self, number: u32, value: usize) -> Result {
        let room = limits::SHARED_OPT_IN - total_size(&self.kernel.storage.shared);
        match number {
            MAX_DYNAMIC_SHARED if value <= room => self.max_dynamic_shared.store(value, Ordering::Relaxed),
            SHARED_CARVEOUT => {}
            _ => return Err(Code::InvalidValue.because(format!("function attribute {number} cannot be {value}"))),
        }
        Ok(())
    }
}
