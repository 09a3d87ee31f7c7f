//! What each example's update costs on a GPU, as far as that can be counted without one. `docs/gpu.md` has the method.
//!
//! `scripts/fetch-cuda --tools && tests/virtual-gpu/run cargo bench --bench gpu [MODEL...]`

#[path = "../../tests/cuda/examples.rs"]
mod examples;
mod profile;
mod sass;

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use mcdsl::{Backend, Emit, Simulation};

use examples::Example;
use profile::Profile;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const KERNEL: &str = "update_0";
const ARCHITECTURES: [&str; 2] = ["sm_80", "sm_90"];
/// The most registers, instructions per update and bytes per update for the Ising model.
const TARGETS: (u32, f64, f64) = (48, 7.5, 0.4);

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag and without CUDA.
    if !env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    // SAFETY: there is no other thread yet.
    unsafe {
        env::set_var("MCDSL_CACHE", folder.path().join(profile::CACHE));
        env::set_var("VIRTUAL_GPU_STATS", folder.path().join(profile::STATISTICS));
    }
    let (all, wanted) = (examples::all(), env::args().skip(1).filter(|name| !name.starts_with('-')));
    let find = |name: String| all.iter().find(|this| this.model.name() == name).ok_or(format!("no model is `{name}`"));
    let chosen = wanted.map(|name| Ok(find(name)?)).collect::<Result<Vec<_>>>()?;
    println!("| Model | Side | Registers | Spilled bytes | Instructions per update | Bytes per update |");
    println!("|---|---|---|---|---|---|");
    let chosen = if chosen.is_empty() { all.iter().collect() } else { chosen };
    chosen.into_iter().try_for_each(|example| report(example, folder.path()))?;
    println!("\nPairs are for {}.", ARCHITECTURES.join(" / "));
    Ok(())
}

fn report(Example { model, beta, large, .. }: &Example, folder: &Path) -> Result<()> {
    let builder = Simulation::builder(model.clone()).size([*large]).beta(*beta).seed(1).backend(Backend::Cuda);
    let profile = Profile::of_sweep(&builder, folder)?;
    let (mut registers, mut spills, mut instructions) = (Vec::new(), Vec::new(), Vec::new());
    for architecture in ARCHITECTURES {
        let (cubin, file) = (builder.kernel(Emit::Cubin, Some(architecture))?, folder.join("kernels.cubin"));
        fs::write(&file, cubin.code)?;
        registers.push(figure(&cubin.log, " registers")?);
        spills.push(figure(&cubin.log, " bytes spill stores")?);
        instructions.push(32.0 * sass::warp_instructions(&file, &profile.weights)? / profile.updates);
    }
    let (name, bytes) = (model.name(), profile.bytes / profile.updates);
    println!(
        "| `{name}` | {large} | {} / {} | {} / {} | {:.1} / {:.1} | {bytes:.3} |",
        registers[0], registers[1], spills[0], spills[1], instructions[0], instructions[1]
    );
    let misses = registers.iter().any(|&count| count > TARGETS.0)
        || instructions.iter().any(|&count| count > TARGETS.1)
        || bytes > TARGETS.2;
    if name == "Ising" && misses {
        return Err(format!("Ising may take {TARGETS:?} registers, instructions and bytes at most").into());
    }
    Ok(())
}

/// The kernel's number of these units, from the assembler's log.
fn figure(log: &str, unit: &str) -> Result<u32> {
    let before = log.split_once(&format!("properties for {KERNEL}\n")).and_then(|(_, own)| own.split_once(unit));
    let number = before.and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok());
    Ok(number.ok_or(format!("the log does not give the{unit} of {KERNEL}:\n{log}"))?)
}
