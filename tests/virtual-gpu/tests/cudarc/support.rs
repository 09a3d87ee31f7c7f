//! Compiling and launching, and running a test in a process of its own.

use std::process::Command;
use std::sync::{Arc, LazyLock};

use cudarc::driver::{CudaContext, CudaFunction, CudaStream, DeviceRepr, DriverError, LaunchConfig, PushKernelArg};
use cudarc::nvrtc::{CompileOptions, Ptx, compile_ptx_with_opts};
use libloading::Library;

/// Compiles CUDA C, with line numbers.
pub fn compile(source: &str) -> Ptx {
    // cudarc finds a library that is already open.
    static NVRTC: LazyLock<Library> = LazyLock::new(|| {
        let path = std::env::var_os("MCDSL_NVRTC").expect("run this test through tests/virtual-gpu/run");
        // SAFETY: NVRTC's initialisers have no preconditions.
        unsafe { Library::new(path) }.unwrap()
    });
    LazyLock::force(&NVRTC);
    let options = CompileOptions {
        arch: Some("compute_75"),
        name: Some("test.cu".to_owned()),
        options: vec!["-lineinfo".to_owned()],
        ..CompileOptions::default()
    };
    compile_ptx_with_opts(source, options).unwrap()
}

/// A one-dimensional launch shape.
pub fn shape(blocks: u32, threads: u32) -> LaunchConfig {
    LaunchConfig { grid_dim: (blocks, 1, 1), block_dim: (threads, 1, 1), shared_mem_bytes: 0 }
}

/// A loaded kernel whose name is `k`.
pub struct Kernel {
    pub stream: Arc<CudaStream>,
    pub function: CudaFunction,
}

impl Kernel {
    /// Compiles and loads it.
    pub fn new(source: &str) -> Self {
        let context = CudaContext::new(0).unwrap();
        let function = context.load_module(compile(source)).unwrap().load_function("k").unwrap();
        Self { stream: context.default_stream(), function }
    }

    /// Launches a kernel that takes one array, and returns what it has made of `data`.
    pub fn run<T: DeviceRepr>(&self, shape: LaunchConfig, data: &[T]) -> Result<Vec<T>, DriverError> {
        let mut array = self.stream.clone_htod(data)?;
        // SAFETY: the kernel takes one pointer, and the virtual GPU checks every access through it.
        unsafe { self.stream.launch_builder(&self.function).arg(&mut array).launch(shape) }?;
        self.stream.synchronize()?;
        self.stream.clone_dtoh(&array)
    }
}

/// Runs `body` in a copy of the current test that has the given environment, and returns its standard error.
///
/// The driver reads its settings once, so each needs a process. A test can call this only once.
pub fn in_child(environment: &[(&str, &str)], body: impl FnOnce()) -> String {
    const MARK: &str = "VIRTUAL_GPU_TEST_CHILD";
    // No other way out of the child gives this status, so the body has run.
    const PASSED: i32 = 42;
    if std::env::var_os(MARK).is_some() {
        body();
        std::process::exit(PASSED);
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args([std::thread::current().name().unwrap(), "--exact", "--include-ignored", "--nocapture"])
        .env(MARK, "1")
        .envs(environment.iter().copied())
        .output()
        .unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(PASSED), "{errors}");
    errors
}
