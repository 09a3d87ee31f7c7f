//! The C entry points of the driver API, and the state behind them.
//!
//! Each does what NVIDIA documents for its name, and all work is finished when it returns.

#![allow(non_snake_case, reason = "the names are NVIDIA's")]

mod device;
mod host;
mod memory;
mod module;
mod stream;

use std::cell::Cell;
use std::collections::HashMap;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex};

use crate::error::{Code, Result};
use crate::memory::Heap;
use crate::settings::Settings;
use crate::stats;

/// Defines exported functions. Each body sees the [`Driver`] under the name given first, and returns a [`Result`].
macro_rules! entry_points {
    ($driver:ident; $($(fn $name:ident($($argument:tt: $type:ty),* $(,)?)),+ => $body:block)*) => {$($(
        // SAFETY: the name belongs to the CUDA driver, which this library is loaded in place of.
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $type),*) -> u32 {
            $crate::driver::call(stringify!($name), |$driver| $body)
        }
    )+)*};
}
use entry_points;

/// A context, module, function, stream or event. Callers see a pointer that they never follow.
type Handle = usize;

static DRIVER: LazyLock<Result<Driver>> =
    LazyLock::new(|| Settings::read(|name| std::env::var(name).ok()).map(Driver::new));

thread_local! {
    /// The context of this thread: one more than the number of its device, or zero.
    static CONTEXT: Cell<Handle> = const { Cell::new(0) };
}

/// All state of the driver. The devices share one memory.
struct Driver {
    settings: Settings,
    is_initialised: AtomicBool,
    heap: Heap,
    modules: Table<module::Loaded>,
    functions: Table<module::Function>,
    streams: Table<()>,
    events: Table<()>,
}

impl Driver {
    fn new(settings: Settings) -> Self {
        Self {
            heap: Heap::new(settings.memory),
            settings,
            is_initialised: AtomicBool::new(false),
            modules: Table::new(),
            functions: Table::new(),
            streams: Table::new(),
            events: Table::new(),
        }
    }

    fn require_context(&self) -> Result {
        if CONTEXT.get() == 0 { Err(Code::InvalidContext.into()) } else { Ok(()) }
    }

    /// Adds a line to the statistics, if they are wanted.
    fn record(&self, line: impl FnOnce() -> String) -> Result {
        self.settings.stats.as_ref().map_or(Ok(()), |path| stats::append(path, line()))
    }
}

/// Runs the body of an entry point, and turns its result into a `CUresult`.
fn call(name: &str, body: impl FnOnce(&Driver) -> Result) -> u32 {
    report(
        name,
        DRIVER.as_ref().map_err(Clone::clone).and_then(|driver| {
            driver.settings.inject_failure(name)?;
            if !driver.is_initialised.load(Ordering::Relaxed) && !matches!(name, "cuInit" | "cuDriverGetVersion") {
                return Err(Code::NotInitialized.into());
            }
            body(driver)
        }),
    )
}

fn report(name: &str, result: Result) -> u32 {
    let Err(error) = result else { return Code::Success as u32 };
    if !error.message.is_empty() {
        // The code still tells the caller if standard error is closed.
        _ = std::io::stderr().write_all(format!("virtual-gpu: {name}: {}\n", error.message).as_bytes());
    }
    error.code as u32
}

/// The live objects of one kind. Handles are never reused, so a stale or foreign one is noticed.
struct Table<T>(Mutex<HashMap<Handle, T>>);

impl<T: Clone> Table<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn insert(&self, object: T) -> Handle {
        // Low values name the default streams.
        static NEXT: AtomicUsize = AtomicUsize::new(1 << 20);
        let handle = NEXT.fetch_add(1, Ordering::Relaxed);
        self.0.lock().unwrap().insert(handle, object);
        handle
    }

    fn get(&self, handle: Handle) -> Result<T> {
        Ok(self.0.lock().unwrap().get(&handle).cloned().ok_or(Code::InvalidHandle)?)
    }

    fn remove(&self, handle: Handle) -> Result<T> {
        Ok(self.0.lock().unwrap().remove(&handle).ok_or(Code::InvalidHandle)?)
    }
}
