//! Where NVRTC may be.

use std::env::{self, consts::DLL_EXTENSION};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Names the library, or a folder that holds it. Nothing else is tried when it is set.
pub(super) const VARIABLE: &str = "MCDSL_NVRTC";

/// Below the root of a toolkit or a conda environment.
const TOOLKIT_FOLDERS: [&str; 4] = ["lib64", "lib", "bin", "bin/x64"];
/// Below Python's `site-packages`, for versions 13 and 12.
const WHEEL_FOLDERS: [&str; 4] =
    ["nvidia/cu13/lib", "nvidia/cu13/bin/x86_64", "nvidia/cuda_nvrtc/lib", "nvidia/cuda_nvrtc/bin"];

/// The files that the variable stands for, if it is set.
pub(super) fn chosen() -> Option<Vec<PathBuf>> {
    let path = PathBuf::from(env::var_os(VARIABLE).filter(|path| !path.is_empty())?);
    Some(if path.is_dir() { libraries(&path) } else { vec![path] })
}

/// Those of toolkits, and then those of wheels. Python is only asked if it comes to that.
pub(super) fn installed() -> impl Iterator<Item = PathBuf> {
    let variables = ["CUDA_HOME", "CUDA_PATH", "CUDA_ROOT", "CONDA_PREFIX"].into_iter().filter_map(env::var_os);
    let roots = variables.map(PathBuf::from).chain(["/usr/local/cuda", "/opt/cuda"].map(PathBuf::from));
    let toolkits = roots.flat_map(|root| TOOLKIT_FOLDERS.map(|folder| root.join(folder)));
    let wheels = ["python3", "python"]
        .into_iter()
        .flat_map(packages)
        .flat_map(|root| WHEEL_FOLDERS.map(|folder| root.join(folder)));
    toolkits.chain(wheels).flat_map(|folder| libraries(&folder))
}

/// The folders that this Python imports from, without the working directory.
fn packages(python: &str) -> Vec<PathBuf> {
    let script = "import sys; print('\\n'.join(sys.path))";
    let output = Command::new(python).args(["-c", script]).stdin(Stdio::null()).output();
    let text = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default();
    text.lines().map(PathBuf::from).filter(|path| path.is_absolute()).collect()
}

fn libraries(folder: &Path) -> Vec<PathBuf> {
    let names =
        if cfg!(windows) { ["nvrtc64_130_0.dll", "nvrtc64_120_0.dll"] } else { ["libnvrtc.so.13", "libnvrtc.so.12"] };
    names.into_iter().map(|name| folder.join(name)).filter(|path| path.is_file()).collect()
}

/// The helper libraries beside it, which some versions find only if they are open already.
pub(super) fn builtins(library: &Path) -> Vec<PathBuf> {
    let files = library.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let is_builtins = |name: &str| {
        name.contains("nvrtc-builtins") && name.contains(&format!(".{DLL_EXTENSION}")) && !name.contains(".alt")
    };
    files.filter(|file| is_builtins(&file.file_name().to_string_lossy())).map(|file| file.path()).collect()
}
