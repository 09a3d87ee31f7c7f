//! The command line, from arguments to text and exit code.

mod any_arguments;
mod inspect;
mod refusals;
mod run;
#[path = "../support/mod.rs"]
mod support;
mod verify;

use std::ffi::OsString;

use mcdsl::AnyModel;
use serde_json::Value;

mcdsl::mc_model! {
    struct Ising {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { J: 1.0, h: 0.0 },
        hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - h * sum(sites, |i| s[i]),
    }
}

mcdsl::mc_model! {
    struct Glass {
        spin: ising,
        lattice: square,
        multispin: 32,
        params: { p: 0.5 },
        disorder: { J: bimodal(nn, p) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

mcdsl::mc_model! {
    struct Rotors {
        spin: xy,
        lattice: chain,
        hamiltonian: -sum(nn, |i, j| dot(s[i], s[j])),
    }
}

#[derive(Debug)]
struct Reply {
    code: u8,
    out: String,
    err: String,
}

fn words(line: &str) -> Vec<OsString> {
    line.split_whitespace().map(OsString::from).collect()
}

fn reply_to(model: impl Into<AnyModel>, arguments: &[OsString]) -> Reply {
    let (mut out, mut err) = (Vec::new(), Vec::new());
    let code = mcdsl::cli::execute(model.into(), arguments, &mut out, &mut err);
    Reply { code, out: String::from_utf8_lossy(&out).into_owned(), err: String::from_utf8(err).unwrap() }
}

fn reply(model: impl Into<AnyModel>, line: &str) -> Reply {
    reply_to(model, &words(line))
}

#[track_caller]
fn text(model: impl Into<AnyModel>, line: &str) -> String {
    let reply = reply(model, line);
    assert_eq!(reply.code, 0, "{reply:?}");
    reply.out
}

#[track_caller]
fn json(model: impl Into<AnyModel>, line: &str) -> Value {
    serde_json::from_str(&text(model, &format!("{line} --json"))).unwrap()
}
