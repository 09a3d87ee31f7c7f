//! Messages and exit codes.

use std::fmt::Display;

use super::command::has_option;
use crate::Error;

pub type Outcome<T = ()> = Result<T, Failure>;

/// The exit code of a run that was saved and stopped. It is EX_TEMPFAIL of `sysexits.h`: try again.
const STOPPED: u8 = 75;

pub struct Failure {
    pub code: u8,
    pub text: String,
}

impl Failure {
    pub fn usage(error: &clap::Error) -> Self {
        Self { code: 2, text: error.to_string().trim_end().to_owned() }
    }

    pub fn input(message: impl Display) -> Self {
        Self { code: 2, text: format!("error: {message}") }
    }

    pub fn option(name: &str, message: impl Display) -> Self {
        Self::input(format!("invalid --{name}: {message}"))
    }

    /// A failure that is not the fault of the input.
    pub fn other(message: impl Display) -> Self {
        Self { code: 1, text: format!("error: {message}") }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.text.fmt(f)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid { setting: "parameter", message, .. } => Self::option("set", message),
            Error::Invalid { setting, message, .. } if has_option(setting) => Self::option(setting, message),
            Error::Stopped(_) => Self { code: STOPPED, text: format!("note: {error}; the same command resumes it") },
            error if error.is_bad_input() => Self::input(error),
            error => Self::other(error),
        }
    }
}

/// The text of an error without the name of its setting, for where the option is named already.
pub fn reason(error: Error) -> String {
    match error {
        Error::Invalid { message, .. } => message,
        error => error.to_string(),
    }
}
