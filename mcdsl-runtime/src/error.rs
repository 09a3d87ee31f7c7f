//! What can go wrong.

use std::path::{Path, PathBuf};

/// The result of anything in mcdsl that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. Each prints as a sentence that names the cause.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or an argument is not valid.
    #[error("invalid {setting}: {message}")]
    #[non_exhaustive]
    Invalid {
        /// Its name, which is that of the command-line option where there is one.
        setting: &'static str,
        /// What is wrong with it.
        message: String,
    },
    /// An input file cannot be read, or its content is not valid.
    #[error("{}{}: {message}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// The line at fault, counted from 1, if there is one.
        line: Option<usize>,
        /// What is wrong.
        message: String,
    },
    /// A total came out infinite or undefined, so a term has no value for some spins.
    #[error(
        "`{0}` is infinite or undefined for the current spins; look for a division by zero, an `exp` that overflows, or `ln` or `sqrt` of a negative number"
    )]
    Undefined(String),
    /// A method reached its limit before it was done. The text says how far it got, and what to try.
    #[error("{0}")]
    NotConverged(String),
    /// The run was saved to this checkpoint and stopped, as its time limit or its flag asked. It can be resumed.
    #[error("the run was stopped before its end, and is saved in {}", .0.display())]
    Stopped(PathBuf),
    /// The GPU cannot be used, or has failed.
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// The operating system refused something.
    #[error("{0}")]
    System(String),
}

impl Error {
    pub(crate) fn invalid(setting: &'static str, message: impl Into<String>) -> Self {
        Self::Invalid { setting, message: message.into() }
    }

    pub(crate) fn file(path: &Path, message: impl Into<String>) -> Self {
        Self::File { path: path.to_owned(), line: None, message: message.into() }
    }

    /// Whether other settings or input files would avoid it.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Invalid { .. } | Self::File { .. })
    }
}

/// Why the CUDA back end cannot run. Each prints with what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// The driver library is missing.
    #[error("no NVIDIA driver was found; install one, or use the CPU back end")]
    NoDriver,
    /// The driver sees no GPU.
    #[error("the NVIDIA driver sees no GPU; check `nvidia-smi` and CUDA_VISIBLE_DEVICES, or use the CPU back end")]
    NoDevice,
    /// The run-time compiler is missing. The text says where it was sought.
    #[error(
        "NVRTC 12 or 13 was not found ({0}); run `pip install nvidia-cuda-nvrtc`, install the CUDA toolkit, or set \
         MCDSL_NVRTC to the path of the library"
    )]
    NoCompiler(String),
    /// The driver is older than the code that NVRTC makes. The text gives the versions.
    #[error("the NVIDIA driver is too old ({0}); update it, or set MCDSL_NVRTC to an NVRTC that is no newer than it")]
    OldDriver(String),
    /// NVRTC rejected the kernels. The text is its log.
    #[error(
        "NVRTC could not compile the kernels. NVRTC 13 needs sm_75 or later, so use version 12 for an older GPU; \
         any other cause is a fault in mcdsl. Its log:\n{0}"
    )]
    Compile(String),
    /// The device has too little free memory for an allocation of this many bytes.
    #[error("the GPU has no room for {0} more bytes; use a smaller size or fewer copies, or the CPU back end")]
    OutOfMemory(usize),
    /// A launch or another driver call failed. The text names it and the driver's error.
    #[error("the GPU failed {0}; check it with `nvidia-smi` and the `verify` command, or use the CPU back end")]
    Failed(String),
}

/// `a`, `b` and `c`, for a message.
pub(crate) fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}
