//! What `rustc` says about code that uses the library.
//!
//! It is called on the library that is built already. `trybuild` would build every dependency a second time.

mod manual;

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

fn complaints(source: &Path) -> String {
    let (program, out) = (env::current_exe().unwrap(), tempfile::tempdir().unwrap());
    let folder = program.parent().unwrap();
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .arg(source)
        .args(["--edition=2024", "--emit=metadata", "--color=never", "--diagnostic-width=140", "--allow=dead_code"])
        .arg(format!("--extern=mcdsl={}", library(folder).display()))
        .arg(format!("-Ldependency={}", folder.display()))
        .arg(format!("--out-dir={}", out.path().display()))
        .output()
        .unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn each_fault_is_one_error_on_its_tokens() {
    for name in ["keys", "names", "syntax", "terms"] {
        insta::with_settings!({ snapshot_path => "../ui", prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(name, complaints(format!("tests/ui/{name}.rs").as_ref()));
        });
    }
}
