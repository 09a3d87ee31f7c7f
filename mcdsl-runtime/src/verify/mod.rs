//! Checks a model's kernels on this machine, through the same calls that users make.
//!
//! `cases` chooses what the settings leave open, `replay` holds the exact checks and `energy` the statistical one.

mod cases;
mod energy;
mod replay;
mod report;
mod speed;

use crate::builder::Builder;
use crate::error::{Error, GpuError, Result};
use crate::options::{Backend, Simd};
use cases::Cases;
use energy::Equilibrium;
use replay::Replay;
pub(crate) use replay::is_reproducible;
pub use report::{Check, Speed, Verification};

/// A back end, with its instruction set if it is the CPU.
#[derive(Clone, Copy)]
struct Target(Backend, Simd);

impl Target {
    const PORTABLE: Self = Self(Backend::Cpu, Simd::Portable);

    fn name(self) -> String {
        if self.0 == Backend::Cpu { format!("cpu {}", self.1) } else { self.0.to_string() }
    }

    fn applied(self, builder: &Builder) -> Builder {
        builder.clone().backend(self.0).simd(self.1)
    }

    fn check(self, subject: &str, case: &Builder, passed: bool, detail: String) -> Check {
        let case = format!("size {}, update {}", shape(&case.size), case.sweep);
        Check { backend: self.name(), subject: subject.to_owned(), case, passed, detail }
    }
}

impl Builder {
    /// Checks the kernels of each available back end against the [`Reference`](crate::Reference) sampler, and times them.
    ///
    /// It needs no settings. Without them it takes several small sizes, a moderate β, the valid local updates
    /// and Swendsen-Wang, every instruction set, and the GPU if there is one.
    /// A check that fails is no error: see [`Verification::passed`].
    pub fn verify(&self) -> Result<Verification> {
        let cases = Cases::new(&Self { start_file: None, ..self.for_a_trial() })?;
        let replays = cases.exact.iter().map(Replay::new).collect::<Result<Vec<_>>>()?;
        let mut report = Verification::new(self.model.name(), self.seed, &cases.settings.betas);
        if !is_reproducible(self) {
            report.not_checked.push("state, because only discrete models promise the same spins everywhere".to_owned());
        }
        let equilibrium = Equilibrium::new(&cases.tiny)?;
        report.not_checked.extend(equilibrium.as_ref().err().map(|why| format!("energy, because {why}")));

        for target in self.targets() {
            let mut run = || {
                for replay in &replays {
                    report.checks.extend(replay.check(target, &cases.scales)?);
                }
                if let Ok(equilibrium) = &equilibrium {
                    for sweep in &cases.sweeps {
                        report.checks.push(equilibrium.check(target, sweep)?);
                    }
                }
                report.speeds.push(speed::measure(target, &cases.settings)?);
                Ok(())
            };
            match run() {
                Err(Error::Gpu(why)) if !is_absence(&why) => {
                    let (backend, subject, detail) = (target.name(), "launch".to_owned(), why.to_string());
                    report.checks.push(Check { backend, subject, case: String::new(), passed: false, detail });
                }
                Err(Error::Gpu(why)) if self.backend == Backend::Auto => {
                    report.not_checked.push(format!("{}, because {why}", target.name()));
                }
                outcome => outcome?,
            }
        }
        Ok(report)
    }

    fn targets(&self) -> Vec<Target> {
        let is_wanted = |simd: &Simd| if self.simd == Simd::Auto { simd.is_available() } else { *simd == self.simd };
        let cpus = [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter(is_wanted);
        let gpu =
            (self.backend == Backend::Cuda || self.why_no_gpu().is_none()).then_some(Target(Backend::Cuda, self.simd));
        let all = cpus.map(|simd| Target(Backend::Cpu, simd)).chain(gpu);
        all.filter(|target| [Backend::Auto, target.0].contains(&self.backend)).collect()
    }
}

/// Whether the machine lacks something, so that the error says nothing about the kernels.
fn is_absence(error: &GpuError) -> bool {
    !matches!(error, GpuError::Compile(_) | GpuError::Failed(_))
}

fn shape(size: &[usize]) -> String {
    size.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

/// The mean of at least two values, and their standard deviation.
fn mean_and_deviation(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
}
