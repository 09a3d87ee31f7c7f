//! NVIDIA's run-time compiler.
//!
//! cudarc always prefers a library on the system's search path, so the functions are looked up here, in the library
//! that the user chose or that was found.

use std::ffi::{CStr, CString, c_char, c_int};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use cudarc::nvrtc::sys::{self, nvrtcProgram};
use libloading::Library;

use super::discovery::{self, VARIABLE};
use crate::error::GpuError;

const OLDEST_VERSION: c_int = 12;

/// Zero for success.
type Status = c_int;
type GetSize = unsafe extern "C" fn(nvrtcProgram, *mut usize) -> Status;
type GetBytes = unsafe extern "C" fn(nvrtcProgram, *mut u8) -> Status;
type Strings = *const *const c_char;

pub(super) struct Nvrtc {
    pub version: (c_int, c_int),
    /// Such as 75 and 120.
    pub architectures: Vec<c_int>,
    create: unsafe extern "C" fn(*mut nvrtcProgram, *const c_char, *const c_char, c_int, Strings, Strings) -> Status,
    compile: unsafe extern "C" fn(nvrtcProgram, c_int, Strings) -> Status,
    destroy: unsafe extern "C" fn(*mut nvrtcProgram) -> Status,
    /// For the log, the PTX and the cubin.
    outputs: [(GetSize, GetBytes); 3],
}

/// The cubin is empty for a virtual architecture.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Compiled {
    pub log: String,
    pub ptx: String,
    pub cubin: Vec<u8>,
}

impl Nvrtc {
    pub fn get() -> Result<&'static Self, GpuError> {
        static FOUND: LazyLock<Result<Nvrtc, String>> = LazyLock::new(Nvrtc::find);
        FOUND.as_ref().map_err(|sought| GpuError::NoCompiler(sought.clone()))
    }

    fn find() -> Result<Self, String> {
        if let Some(paths) = discovery::chosen() {
            let path = paths.first().ok_or(format!("{VARIABLE} names a folder without it"))?;
            return Self::open(path).map_err(|why| format!("{VARIABLE} names {}: {why}", path.display()));
        }
        // SAFETY: NVRTC's initialisers have no preconditions, and `culib` finds what `is_culib_present` has found.
        let on_path = unsafe { sys::is_culib_present().then(|| sys::culib()) };
        let found = on_path.and_then(|library| Self::bind(library).ok());
        let found = found.or_else(|| discovery::installed().find_map(|path| Self::open(&path).ok()));
        found.ok_or("not on the library path, in a CUDA toolkit or among Python's packages".to_owned())
    }

    /// The libraries stay open until the process ends.
    fn open(path: &Path) -> Result<Self, String> {
        // SAFETY: NVRTC's initialisers have no preconditions, and the user answers for a path to something else.
        let open = |path: &Path| unsafe { Library::new(path) }.map(|library| &*Box::leak(Box::new(library)));
        discovery::builtins(path).iter().for_each(|path| drop(open(path)));
        Self::bind(open(path).map_err(|error| std::error::Error::source(&error).unwrap_or(&error).to_string())?)
    }

    fn bind(library: &'static Library) -> Result<Self, String> {
        /// # Safety
        ///
        /// `F` must be the type that `nvrtc.h` gives the function.
        unsafe fn function<F: Copy>(library: &'static Library, name: &str) -> Result<F, String> {
            // SAFETY: the caller's promise.
            unsafe { library.get::<F>(name.as_bytes()) }
                .map(|symbol| *symbol)
                .map_err(|_| format!("it has no `{name}`"))
        }
        type Fill = unsafe extern "C" fn(*mut c_int) -> Status;
        // SAFETY: the types are those of `nvrtc.h`, and each pointer has room for what is written through it.
        unsafe {
            let (mut version, mut count) = ((0, 0), 0);
            function::<unsafe extern "C" fn(*mut c_int, *mut c_int) -> Status>(library, "nvrtcVersion")?(
                &mut version.0,
                &mut version.1,
            );
            if version.0 < OLDEST_VERSION {
                return Err(format!("it is version {}", version.0));
            }
            function::<Fill>(library, "nvrtcGetNumSupportedArchs")?(&mut count);
            let mut architectures = vec![0; count as usize];
            function::<Fill>(library, "nvrtcGetSupportedArchs")?(architectures.as_mut_ptr());
            let output = |name: &str| -> Result<(GetSize, GetBytes), String> {
                Ok((function(library, &format!("nvrtcGet{name}Size"))?, function(library, &format!("nvrtcGet{name}"))?))
            };
            Ok(Self {
                version,
                architectures,
                create: function(library, "nvrtcCreateProgram")?,
                compile: function(library, "nvrtcCompileProgram")?,
                destroy: function(library, "nvrtcDestroyProgram")?,
                outputs: [output("ProgramLog")?, output("PTX")?, output("CUBIN")?],
            })
        }
    }

    pub fn compile(&self, source: &str, options: &[String]) -> Result<Compiled, GpuError> {
        let c_string = |text: &str| CString::new(text).map_err(|error| GpuError::Compile(error.to_string()));
        let (source, options) =
            (c_string(source)?, options.iter().map(|text| c_string(text)).collect::<Result<Vec<_>, _>>()?);
        let (pointers, mut program): (Vec<*const c_char>, _) =
            (options.iter().map(|text| text.as_ptr()).collect(), null_mut());
        // SAFETY: the strings outlive the program, each buffer has the size that NVRTC asks for, and the program is
        // destroyed once.
        let (status, [log, ptx, cubin]) = unsafe {
            if (self.create)(&mut program, source.as_ptr(), c"mcdsl.cu".as_ptr(), 0, null(), null()) != 0 {
                return Err(GpuError::Compile("it could not create a program".to_owned()));
            }
            let status = (self.compile)(program, pointers.len() as c_int, pointers.as_ptr());
            let outputs = self.outputs.map(|(get_size, get_bytes)| {
                let mut size = 0;
                get_size(program, &mut size);
                let mut bytes = vec![0; size];
                if size > 0 && get_bytes(program, bytes.as_mut_ptr()) == 0 { bytes } else { Vec::new() }
            });
            (self.destroy)(&mut program);
            (status, outputs)
        };
        let text = |bytes: &[u8]| CStr::from_bytes_until_nul(bytes).unwrap_or_default().to_string_lossy().into_owned();
        if status == 0 {
            Ok(Compiled { log: text(&log), ptx: text(&ptx), cubin })
        } else {
            Err(GpuError::Compile(text(&log)))
        }
    }
}
