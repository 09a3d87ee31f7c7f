//! Assertions and stand-ins that several test programs share.

// No program uses all of them.
#![allow(dead_code)]

use std::io::{self, ErrorKind, Write};

use mcdsl::Estimate;

#[track_caller]
pub fn assert_refused<T>(result: mcdsl::Result<T>, words: &str) {
    let error = result.err().expect("it was accepted");
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
}

/// `precision` is the largest error at which the agreement means something.
#[track_caller]
pub fn agrees(found: Estimate, exact: f64, precision: f64) {
    let error = found.error.unwrap();
    assert!((found.mean - exact).abs() < 4.0 * error, "{found} is not {exact}");
    assert!(error < precision, "{found} is too rough to judge");
}

/// The exit code, standard output and standard error of a command line.
#[cfg(feature = "cli")]
pub fn execute(model: impl Into<mcdsl::AnyModel>, line: &str) -> (u8, String, String) {
    let (arguments, mut out, mut err): (Vec<_>, _, _) = (line.split(' ').map(Into::into).collect(), vec![], vec![]);
    let code = mcdsl::cli::execute(model.into(), &arguments, &mut out, &mut err);
    (code, String::from_utf8(out).unwrap(), String::from_utf8(err).unwrap())
}

/// Every write fails in this way.
pub struct Failing(pub ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
