//! The `VIRTUAL_GPU_*` environment variables.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Code, Result};
use crate::execute::Order;

/// How the device behaves in this process.
#[derive(Debug)]
pub struct Settings {
    /// The order of blocks and warps.
    pub order: Order,
    /// The calls that are made to fail.
    failures: Vec<Failure>,
    /// The number of devices.
    pub devices: u16,
    /// Bytes of device memory.
    pub memory: usize,
    /// The CUDA version of the driver, as 1000 × major + 10 × minor.
    pub driver: u32,
    /// The file that statistics are appended to.
    pub stats: Option<PathBuf>,
}

impl Settings {
    /// Reads the variables through `lookup`. An empty value counts as unset.
    pub fn read(lookup: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let variable = |name| Variable { name, value: lookup(name).filter(|value| !value.is_empty()) };
        let failures = |text: &str| text.split(',').map(Failure::parse).collect();
        Ok(Self {
            order: variable("VIRTUAL_GPU_ORDER").parse("forward, reverse or random:SEED", Order::Forward, order)?,
            failures: variable("VIRTUAL_GPU_FAIL").parse("a list of CALL=CODE or CALL=CODE@N", Vec::new(), failures)?,
            devices: variable("VIRTUAL_GPU_DEVICES").parse("a count", 1, |text| text.parse().ok())?,
            memory: variable("VIRTUAL_GPU_MEMORY").parse("a number of bytes", 8 << 30, |text| text.parse().ok())?,
            driver: variable("VIRTUAL_GPU_DRIVER").parse("a version such as 12.4 or 12040", 13_090, version)?,
            stats: variable("VIRTUAL_GPU_STATS").value.map(PathBuf::from),
        })
    }

    /// Counts a driver call, and fails if it is one that should.
    pub fn inject_failure(&self, call: &str) -> Result {
        let mut result = Ok(());
        for failure in self.failures.iter().filter(|failure| failure.call == family(call)) {
            let count = failure.calls.fetch_add(1, Ordering::Relaxed) + 1;
            if failure.only.is_none_or(|only| only == count) {
                result = Err(failure.code.into());
            }
        }
        result
    }

    /// The newest PTX version that the driver accepts.
    pub fn newest_ptx(&self) -> (u32, u32) {
        match (self.driver / 1000, self.driver % 1000 / 10) {
            // CUDA 12.6 brought no new PTX version.
            (12, minor @ 6..) => (8, minor - 1),
            (major, minor) => (major.saturating_sub(4), minor),
        }
    }
}

struct Variable {
    name: &'static str,
    value: Option<String>,
}

impl Variable {
    fn parse<T>(self, expected: &str, default: T, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let Some(value) = self.value else { return Ok(default) };
        parse(&value).ok_or_else(|| Code::InvalidValue.because(format!("{} is `{value}`, not {expected}", self.name)))
    }
}

#[derive(Debug)]
struct Failure {
    call: String,
    code: Code,
    /// The one call that fails, counted from 1. Without it, all do.
    only: Option<u64>,
    calls: AtomicU64,
}

impl Failure {
    fn parse(text: &str) -> Option<Self> {
        let (call, outcome) = text.split_once('=').filter(|(call, _)| call.starts_with("cu"))?;
        let (code, only) = match outcome.split_once('@') {
            Some((code, count)) => (code, Some(count.parse().ok().filter(|&count| count > 0)?)),
            None => (outcome, None),
        };
        let code = Code::parse(code).filter(|&code| code != Code::Success)?;
        Some(Self { call: family(call).to_owned(), code, only, calls: AtomicU64::new(0) })
    }
}

/// The name that a call shares with its asynchronous and versioned forms.
fn family(call: &str) -> &str {
    call.trim_end_matches("_v2").trim_end_matches("Async")
}

fn order(text: &str) -> Option<Order> {
    match text {
        "forward" => Some(Order::Forward),
        "reverse" => Some(Order::Reverse),
        _ => text.strip_prefix("random:")?.parse().ok().map(Order::Random),
    }
}

fn version(text: &str) -> Option<u32> {
    match text.split_once('.') {
        Some((major, minor)) => {
            Some(u32::from(major.parse::<u8>().ok()?) * 1000 + u32::from(minor.parse::<u8>().ok()?) * 10)
        }
        None => text.parse().ok().filter(|&version| version >= 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(name: &str, value: &str) -> Result<Settings> {
        Settings::read(|key| (key == name).then(|| value.to_owned()))
    }

    #[test]
    fn a_failure_hits_the_chosen_call_in_any_of_its_forms() {
        let settings = with("VIRTUAL_GPU_FAIL", "cuMemAlloc=OUT_OF_MEMORY@2,cuInit=100").unwrap();
        let code = |call| settings.inject_failure(call).err().map(|error| error.code);
        let calls = ["cuMemAlloc_v2", "cuMemFree_v2", "cuMemAllocAsync", "cuMemAllocAsync", "cuInit", "cuInit"];
        assert_eq!(
            calls.map(code),
            [None, None, Some(Code::OutOfMemory), None, Some(Code::NoDevice), Some(Code::NoDevice)]
        );
    }

    #[test]
    fn the_driver_version_limits_the_ptx_version() {
        for (driver, ptx) in [("11.8", (7, 8)), ("12040", (8, 4)), ("12.8", (8, 7)), ("13.0", (9, 0))] {
            assert_eq!(with("VIRTUAL_GPU_DRIVER", driver).unwrap().newest_ptx(), ptx);
        }
    }

    #[test]
    fn bad_values_are_named() {
        for (name, value) in [("ORDER", "random"), ("FAIL", "cuInit=2@0"), ("DEVICES", "-1"), ("DRIVER", "12")] {
            let name = format!("VIRTUAL_GPU_{name}");
            assert!(with(&name, value).unwrap_err().message.starts_with(&format!("{name} is `{value}`")));
        }
    }
}
