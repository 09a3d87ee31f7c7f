//! What a verification found, and how it is printed.

use std::fmt;

use serde::Serialize;

use super::shape;

/// What [`Builder::verify`](crate::Builder::verify) finds. It prints as a short report, with each failure in full.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The name of the model.
    pub model: String,
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The β values, whether they were given or chosen. The mean energy is checked at the first.
    pub betas: Vec<f64>,
    /// Every comparison, one back end after another.
    pub checks: Vec<Check>,
    /// The speed of each back end.
    pub speeds: Vec<Speed>,
    /// What was left out, each with the reason.
    pub not_checked: Vec<String>,
}

/// One comparison of a [`Verification`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// `cuda`, or `cpu` and an instruction set.
    pub backend: String,
    /// `totals`, `state` or `energy`; or `launch`, where a GPU could not compile or run the kernels.
    pub subject: String,
    /// The size and the update.
    pub case: String,
    /// Whether the back end was right.
    pub passed: bool,
    /// The values that were compared. It is empty for an exact check that passed.
    pub detail: String,
}

/// How fast one back end of a [`Verification`] sweeps.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Speed {
    /// `cuda`, or `cpu` and an instruction set.
    pub backend: String,
    /// The GPU's name, or the CPU's instruction set and threads.
    pub hardware: String,
    /// The cells along each axis of the lattice that was timed.
    pub size: Vec<usize>,
    /// Attempted spin updates in a nanosecond.
    pub updates_per_ns: f64,
}

impl Verification {
    pub(super) fn new(model: &str, seed: u64, betas: &[f64]) -> Self {
        let (model, betas) = (model.to_owned(), betas.to_vec());
        Self { model, seed, betas, checks: Vec::new(), speeds: Vec::new(), not_checked: Vec::new() }
    }

    /// Whether no check failed.
    pub fn passed(&self) -> bool {
        self.checks.iter().all(|check| check.passed)
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let betas: Vec<String> = self.betas.iter().map(f64::to_string).collect();
        writeln!(f, "{} at beta {}, seed {}", self.model, betas.join(","), self.seed)?;
        let line = |f: &mut fmt::Formatter<'_>, check: &Check| {
            let (verdict, colon) =
                (if check.passed { "ok" } else { "FAILED" }, if check.case.is_empty() { "" } else { ": " });
            writeln!(f, "  {:8}{verdict:8}{}{colon}{}", check.subject, check.case, check.detail)
        };
        for checks in self.checks.chunk_by(|a, b| a.backend == b.backend) {
            let backend = &checks[0].backend;
            writeln!(f, "\n{backend}")?;
            for (subject, claim) in [("totals", "the reference's"), ("state", "that of the portable kernels")] {
                let all = || checks.iter().filter(|check| check.subject == subject);
                let (good, count) = (all().filter(|check| check.passed).count(), all().count());
                if good > 0 {
                    writeln!(f, "  {subject:8}{:8}{claim} in {good} of {count} cases", "ok")?;
                }
            }
            checks.iter().filter(|check| !check.detail.is_empty()).try_for_each(|check| line(f, check))?;
            for Speed { hardware, size, updates_per_ns, .. } in self.speeds.iter().filter(|it| it.backend == *backend) {
                let decimals = (2.0 - updates_per_ns.log10().floor()).clamp(0.0, 9.0) as usize;
                writeln!(f, "  speed   {updates_per_ns:.decimals$} updates/ns at size {} ({hardware})", shape(size))?;
            }
        }
        writeln!(f)?;
        self.not_checked.iter().try_for_each(|what| writeln!(f, "not checked: {what}"))?;
        match self.checks.iter().filter(|check| !check.passed).count() {
            0 => write!(f, "all {} checks passed", self.checks.len()),
            failed => write!(f, "{failed} of {} checks FAILED", self.checks.len()),
        }
    }
}
