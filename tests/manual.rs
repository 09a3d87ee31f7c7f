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

#[test]
fn every_page_with_rust_is_a_documentation_test() {
    let library = fs::read_to_string("src/lib.rs").unwrap();
    for (page, _) in pages().into_iter().filter(|(_, text)| text.contains("```rust")) {
        assert!(library.contains(&format!("include_str!(\"../{}\")", page.display())), "{page:?}");
    }
}
