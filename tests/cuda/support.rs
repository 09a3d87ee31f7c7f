//! Settings of the driver and of NVRTC's search are read once, so tests that change them run in a process of their own.

use std::cell::Cell;
use std::process::{self, Command};
use std::{any, env, fs};

use mcdsl::{Backend, Builder, Simulation};
use serde_json::Value;

use crate::examples::Ising;

/// Tells a child which call of [`with`] is its own.
const CALL: &str = "MCDSL_TEST_CALL";
/// Shows that the child has run its body, and has not merely found no test.
const PASSED: i32 = 42;

/// Runs `body` in a child with these variables, of which the empty ones are removed.
///
/// The child runs the test up to this call and skips the earlier ones, so all checks belong in the bodies.
pub fn with(variables: &[(&str, &str)], body: impl FnOnce()) {
    thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
    let call = CALLS.replace(CALLS.get() + 1).to_string();
    match env::var(CALL) {
        Ok(own) if own == call => {
            body();
            process::exit(PASSED);
        }
        Ok(_) => return,
        Err(_) => {}
    }
    let test = any::type_name_of_val(&body).trim_start_matches("cuda::").trim_end_matches("::{{closure}}");
    let mut child = Command::new(env::current_exe().unwrap());
    child.args([test, "--exact", "--include-ignored", "--nocapture"]).env(CALL, call);
    for &(name, value) in variables {
        if value.is_empty() {
            child.env_remove(name)
        } else {
            child.env(name, value)
        };
    }
    let output = child.output().unwrap();
    assert_eq!(output.status.code(), Some(PASSED), "{variables:?}\n{}", String::from_utf8_lossy(&output.stderr));
}

pub fn ising(side: usize) -> Builder {
    Simulation::builder(Ising::default()).size([side]).beta(0.44).seed(1).backend(Backend::Cuda)
}

/// What the virtual GPU records during `work`.
pub fn events<T>(work: impl FnOnce() -> T) -> Vec<Value> {
    let file = env::var("VIRTUAL_GPU_STATS").unwrap();
    fs::write(&file, "").unwrap();
    work();
    fs::read_to_string(file).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
pub fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    parts.iter().for_each(|part| assert!(text.contains(part), "`{part}` is not in: {text}"));
}
