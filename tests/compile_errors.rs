//! The errors of `mc_model!` as `rustc` shows them.
//!
//! It calls `rustc` on the library that is built already. `trybuild` would build every dependency a second time.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Of the builds with different features, the newest has the current source.
fn library(folder: &Path) -> PathBuf {
    let is_library = |name: &str| name.starts_with("libmcdsl-") && name.ends_with(".rlib");
    let files = fs::read_dir(folder).unwrap().map(|file| file.unwrap());
    let libraries = files.filter(|file| file.file_name().to_str().is_some_and(is_library));
    libraries.max_by_key(|file| file.metadata().unwrap().modified().unwrap()).unwrap().path()
}

#[test]
fn each_fault_is_one_error_on_its_tokens() {
    let (program, out) = (env::current_exe().unwrap(), tempfile::tempdir().unwrap());
    let folder = program.parent().unwrap();
    for name in ["keys", "names", "syntax", "terms"] {
        let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
            .args([&format!("tests/ui/{name}.rs"), "--edition=2024", "--emit=metadata", "--color=never"])
            .args(["--diagnostic-width=140", "--allow=dead_code"])
            .arg(format!("--extern=mcdsl={}", library(folder).display()))
            .arg(format!("-Ldependency={}", folder.display()))
            .arg(format!("--out-dir={}", out.path().display()))
            .output()
            .unwrap();
        insta::with_settings!({ snapshot_path => "ui", prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(name, String::from_utf8_lossy(&output.stderr));
        });
    }
}
