//! Starting the program, and reading what it leaves.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

/// The exit code of a run that was saved and stopped.
pub const STOPPED: i32 = 75;

/// A folder in which the program runs. A command line begins with the name of the model.
pub struct Place(TempDir);

impl Place {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// On the CPU, unless the line names a back end.
    pub fn command(&self, ranks: usize, line: &str) -> Command {
        let (program, mut words) = (env!("CARGO_BIN_EXE_models"), line.split_whitespace());
        let mut command = Command::new(if ranks == 0 { program } else { "mpirun" });
        if ranks > 0 {
            command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "300", "-n", &ranks.to_string()]);
            // The ranks talk through shared memory, and give way while they wait, since they may outnumber the cores.
            for setting in [["pml", "ob1"], ["btl", "self,vader"], ["oob_tcp_if_include", "lo"]] {
                command.arg("--mca").args(setting);
            }
            command.args(["--mca", "mpi_yield_when_idle", "1", program]);
        }
        command.env("MODEL", words.next().unwrap()).args(words).current_dir(self.0.path());
        command.args(["--backend", "cpu"].iter().filter(|_| !line.contains("--backend")));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, line: &str) -> Child {
        self.command(0, line).stdout(Stdio::null()).spawn().unwrap()
    }

    /// With no `ranks` there is no `mpirun`.
    #[track_caller]
    pub fn ends_on(&self, ranks: usize, line: &str, code: i32) -> Output {
        let output = self.command(ranks, line).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{line} on {ranks}\n{}", String::from_utf8_lossy(&output.stderr));
        output
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Output {
        self.ends_on(0, line, 0)
    }

    /// The command fails with these words, and changes no file in `out`.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &str) {
        let before = self.files("out");
        assert_says(&self.ends_on(0, line, 2).stderr, words);
        assert!(self.files("out") == before, "{line} changed a file");
    }

    pub fn json(&self, folder: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(folder).join("results.json")).unwrap()).unwrap()
    }

    pub fn files(&self, folder: &str) -> BTreeMap<OsString, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| Some((entry.file_name(), fs::read(entry.path()).ok()?))).collect()
    }

    /// All results, arrays and pictures are the same to the last bit.
    #[track_caller]
    pub fn assert_same(&self, folder: &str, other: &str, case: &str) {
        let [found, wanted] = [folder, other].map(|folder| results(self.json(folder)));
        assert_close(&found, &wanted, 0.0, case);
        assert_close(&wanted, &found, 0.0, case);
        let [found, wanted] = [folder, other].map(|folder| {
            let mut files = self.files(folder);
            files.retain(|name, _| name != "checkpoint" && name != "results.json");
            files
        });
        assert_eq!(found.keys().collect::<Vec<_>>(), wanted.keys().collect::<Vec<_>>(), "{case}");
        found.iter().for_each(|(name, bytes)| assert!(*bytes == wanted[name], "{name:?} differs for {case}"));
    }

    /// Runs Python with numpy as `np` and pandas as `pd`.
    #[track_caller]
    pub fn python(&self, code: &str) {
        let code = format!("import json, numpy as np, pandas as pd\n{code}");
        let output = Command::new("python3").args(["-c", &code]).current_dir(self.0.path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// Without what tells of the hardware and the time.
pub fn results(mut document: Value) -> Value {
    if let Value::Object(fields) = &mut document {
        fields.retain(|name, _| !["timings", "hardware", "backend", "settings", "version"].contains(&name.as_str()));
        fields.get_mut("sizes").and_then(Value::as_array_mut).into_iter().flatten().for_each(|run| {
            *run = results(run.take());
        });
    }
    document
}

/// `found` has all that `wanted` has, with numbers within this share.
#[track_caller]
pub fn assert_close(found: &Value, wanted: &Value, share: f64, place: &str) {
    match (found, wanted) {
        (_, Value::Object(fields)) => {
            fields.iter().for_each(|(name, value)| assert_close(&found[name], value, share, &format!("{place}/{name}")))
        }
        (Value::Array(found), Value::Array(wanted)) => {
            assert_eq!(found.len(), wanted.len(), "{place}");
            found.iter().zip(wanted).for_each(|(found, wanted)| assert_close(found, wanted, share, place));
        }
        (Value::Number(found), Value::Number(wanted)) if wanted.is_f64() => {
            let [found, wanted] = [found, wanted].map(|number| number.as_f64().unwrap());
            assert!((found - wanted).abs() <= share * (1.0 + wanted.abs()), "{place} is {found}, not {wanted}");
        }
        _ => assert_eq!(found, wanted, "{place}"),
    }
}

/// Waits until the program has replaced this file. It is false if the program ends first.
pub fn await_save(child: &mut Child, file: &Path) -> bool {
    let stamp = || fs::metadata(file).ok().map(|file| (file.ino(), file.modified().unwrap()));
    let before = stamp();
    while stamp() == before {
        if child.try_wait().unwrap().is_some() {
            return false;
        }
        std::thread::sleep(Duration::from_micros(200));
    }
    true
}

#[track_caller]
pub fn assert_says(text: &[u8], words: &str) {
    let text = String::from_utf8_lossy(text);
    assert!(text.contains(words), "`{words}` is not in: {text}");
}
