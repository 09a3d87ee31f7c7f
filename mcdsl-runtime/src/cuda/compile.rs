//! From the source of a run to code for one architecture.

use super::nvrtc::{Compiled, Nvrtc};
use super::tables::Tables;
use super::{cache, source};
use crate::builder::Builder;
use crate::description::Packing;
use crate::design::Design;
use crate::error::{Error, GpuError, Result};
use crate::memory;
use crate::options::Emit;
use crate::random::Philox;
use crate::schedule::Schedule;

/// What the `kernel` command compiles for by default. Its PTX runs on every GPU that NVRTC 13 knows.
const DEFAULT_ARCHITECTURE: &str = "sm_75";
/// Blocks of an update to fit on a multiprocessor, which leave a thread 48 and 80 registers. Failing both, it has 255.
const CROWDS: [u32; 2] = [5, 3];

/// The source of a run, with how it is to be compiled.
pub(crate) struct Unit {
    pub source: String,
    fast_math: bool,
    is_resident: bool,
}

impl Unit {
    pub(super) fn new(schedule: &Schedule, tables: &Tables, fast_math: bool) -> Self {
        let fast_math = fast_math && schedule.layout.packing == Packing::Single;
        Self { source: source::of_run(schedule, tables, fast_math), fast_math, is_resident: tables.is_resident }
    }

    /// `architecture` is `sm_90` for PTX and a cubin, or `compute_90` for PTX alone.
    pub(super) fn compile(&self, architecture: &str) -> Result<Compiled, GpuError> {
        let nvrtc = Nvrtc::get()?;
        // Only the multiply-adds that the model's code spells out are fused, as on the CPU.
        let mut options = vec!["--std=c++17", "--fmad=false", "--generate-line-info", "--ptxas-options=-v"];
        options
            .extend(self.fast_math.then_some(["--prec-div=false", "--prec-sqrt=false", "--ftz=true"]).iter().flatten());
        let options: Vec<String> =
            options.into_iter().map(str::to_owned).chain([format!("--gpu-architecture={architecture}")]).collect();
        let key = format!("{:?} {options:?} {CROWDS:?}\n{}", nvrtc.version, self.source);
        cache::fetch(cache::folder().as_deref(), &key, || {
            // Only the assembler can tell of spills, and it does not run for PTX alone.
            let crowds = CROWDS.into_iter().filter(|_| !self.is_resident && architecture.starts_with("sm_"));
            for blocks in crowds {
                // Turing has room for 1,024 threads.
                let blocks = if architecture == "sm_75" { blocks.min(4) } else { blocks };
                let options = [&options[..], &[format!("-DMCDSL_BLOCKS={blocks}")]].concat();
                let compiled = nvrtc.compile(&self.source, &options)?;
                if compiled.log.lines().all(|line| !line.contains("spill") || line.contains(" 0 bytes spill stores")) {
                    return Ok(compiled);
                }
            }
            nvrtc.compile(&self.source, &options)
        })
    }
}

/// Generated GPU code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelCode {
    /// The text, or the bytes of a cubin.
    pub code: Vec<u8>,
    /// What the compiler said: its warnings, and the registers and spills of each kernel. It is empty for CUDA source.
    pub log: String,
}

impl Builder {
    /// The GPU code of a run with these settings, for an architecture such as `sm_90`. It needs no GPU and no β.
    pub fn kernel(&self, emit: Emit, architecture: Option<&str>) -> Result<KernelCode> {
        let architecture = architecture.unwrap_or(DEFAULT_ARCHITECTURE);
        let number = architecture.strip_prefix("sm_").and_then(|rest| rest.trim_end_matches(['a', 'f']).parse().ok());
        let number =
            number.ok_or_else(|| Error::invalid("arch", format!("`{architecture}` is not a name such as `sm_90`")))?;
        if let Some(why) = self.why_no_gpu() {
            return Err(Error::invalid("update", why));
        }
        let builder = self.or_any_beta();
        let system = builder.system()?;
        let design = Design::new(&builder, &system)?;
        memory::check(3.0 * design.task_bytes(), &system.geometry)?;
        let schedule = Schedule::new(design, Philox::new(self.generator, self.seed));
        let unit = Unit::new(&schedule, &Tables::new(&schedule), self.fast_math);
        if emit == Emit::Cuda {
            return Ok(KernelCode { code: unit.source.into_bytes(), log: String::new() });
        }
        let known = &Nvrtc::get()?.architectures;
        if !known.contains(&number) {
            let known: Vec<String> = known.iter().map(|number| format!("sm_{number}")).collect();
            return Err(Error::invalid(
                "arch",
                format!("this NVRTC does not know `{architecture}`; it has {}", known.join(", ")),
            ));
        }
        let Compiled { log, ptx, cubin } = unit.compile(architecture)?;
        Ok(KernelCode { code: if emit == Emit::Ptx { ptx.into_bytes() } else { cubin }, log })
    }
}
