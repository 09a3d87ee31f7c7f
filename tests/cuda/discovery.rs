//! Where NVRTC is looked for.

#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::{env, fs};

use mcdsl::GpuError;

use crate::failures::refusal;
use crate::support::{assert_says, ising, with};

/// Without these only the system's own folders are left.
const HINTS: [(&str, &str); 6] = [
    ("MCDSL_NVRTC", ""),
    ("CUDA_HOME", ""),
    ("CUDA_PATH", ""),
    ("CUDA_ROOT", ""),
    ("CONDA_PREFIX", ""),
    ("PATH", "/-"),
];

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_missing_compiler_is_named() {
    with(&HINTS, || {
        // A toolkit that the system has cannot be hidden.
        if ["/usr/local/cuda", "/opt/cuda"].iter().any(|root| Path::new(root).exists()) {
            assert!(!matches!(ising(64).build(), Err(mcdsl::Error::Gpu(GpuError::NoCompiler(_)))));
        } else {
            assert!(matches!(refusal(), GpuError::NoCompiler(_)));
            assert_says(refusal(), &["among Python's packages", "pip install nvidia-cuda-nvrtc", "MCDSL_NVRTC"]);
        }
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_bad_choice_is_named_and_nothing_else_is_tried() {
    let cases = [
        (concat!(env!("CARGO_MANIFEST_DIR"), "/missing.so"), "missing.so"),
        (concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"), "Cargo.toml"),
        (env!("CARGO_MANIFEST_DIR"), "a folder without it"),
        ("libcuda.so", "it has no `nvrtcVersion`"),
    ];
    let toolkit = concat!(env!("CARGO_MANIFEST_DIR"), "/target/cuda/nvidia/cu13");
    for (choice, cause) in cases {
        with(&[("MCDSL_NVRTC", choice), ("CUDA_HOME", toolkit)], || {
            assert!(matches!(refusal(), GpuError::NoCompiler(_)));
            assert_says(refusal(), &["MCDSL_NVRTC names", cause]);
        });
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn it_is_found_in_a_folder_a_toolkit_and_a_wheel() {
    let library = PathBuf::from(env::var_os("MCDSL_NVRTC").unwrap_or_default());
    let path = env::var("PATH").unwrap();
    let places =
        [("MCDSL_NVRTC", "."), ("CUDA_HOME", "lib64"), ("CONDA_PREFIX", "lib"), ("PYTHONPATH", "nvidia/cu13/lib")];
    for (variable, below) in places {
        let root = tempfile::tempdir().unwrap();
        let (folder, cache) = (root.path().join(below), root.path().join("cache"));
        fs::create_dir_all(root.path().join(below.trim_matches('.'))).unwrap();
        for file in library.parent().and_then(|own| own.read_dir().ok()).into_iter().flatten().map(Result::unwrap) {
            std::os::unix::fs::symlink(file.path(), folder.join(file.file_name())).unwrap();
        }
        let own = [(variable, root.path().to_str().unwrap()), ("MCDSL_CACHE", cache.to_str().unwrap())];
        let python = [("PATH", if variable == "PYTHONPATH" { &path } else { "/-" })];
        with(&[&HINTS[..], &own, &python].concat(), || ising(64).build().unwrap().sweep(1).unwrap());
    }
}
