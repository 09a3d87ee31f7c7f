//! The links of the manual lead somewhere, and its Rust is compiled.

use std::fs;
use std::path::{Path, PathBuf};

fn pages() -> Vec<(PathBuf, String)> {
    let files = fs::read_dir("docs").unwrap().map(|file| file.unwrap().path()).chain(["README.md".into()]);
    let pages = files.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let name = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")
    };
    fs::read_to_string(page).unwrap().lines().any(|line| line.starts_with('#') && name(line) == anchor)
}

#[test]
fn every_link_has_its_target() {
    for (page, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists() && (anchor.is_empty() || has_heading(&target, anchor)), "{link} in {page:?}");
        }
    }
}

/// The pages that `src/lib.rs` includes are documentation tests. The others have fragments.
#[test]
fn every_fragment_of_rust_compiles() {
    let (library, folder) = (fs::read_to_string("src/lib.rs").unwrap(), tempfile::tempdir().unwrap());
    let mut source = "#![allow(unused)] use mcdsl::*;
        mc_model! { struct Ising { spin: ising, lattice: square, hamiltonian: -sum(nn, |i, j| s[i] * s[j]) } }
        fn main() -> Result<()> {"
        .to_owned();
    for (_, text) in pages().into_iter().filter(|(page, _)| !library.contains(&format!("../{}", page.display()))) {
        for block in text.split("```rust").skip(1) {
            source += &format!("{{{}}}", block.split("```").next().unwrap());
        }
    }
    assert!(source.contains("Checkpoint::open"));
    fs::write(folder.path().join("fragments.rs"), source + "Ok(()) }").unwrap();
    assert_eq!(crate::complaints(&folder.path().join("fragments.rs")), "");
}
