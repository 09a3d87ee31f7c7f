//! How the speed changes with threads, MPI ranks and the size of the lattice.
//!
//! `cargo bench --features mpi --bench scaling [-- threads|ranks|size]`. It starts itself as the program of a model.

use std::error::Error;
use std::process::{Child, Command, ExitCode, Stdio};

use serde_json::Value;

mcdsl::mc_model! {
    struct Glass {
        spin: ising,
        lattice: cubic,
        disorder: { J: bimodal(nn, 0.5) },
        hamiltonian: -sum(nn, |i, j| J[i][j] * s[i] * s[j]),
    }
}

#[allow(dead_code)]
#[path = "../examples/ising.rs"]
mod ising;

type Outcome<T> = Result<T, Box<dyn Error>>;

const MODEL: &str = "MCDSL_BENCH_MODEL";
const TURNS: usize = 7;
const SHARED: &str = "--warmup 0 --seed 1 --backend cpu --json";
const METROPOLIS: &str = "--beta 0.44 --update metropolis";
const CLUSTERS: &str = "--beta 0.4406868 --update swendsen-wang";

/// The line begins with the model.
fn start(line: &str, ranks: usize, threads: usize) -> Outcome<Child> {
    let (program, (model, options)) = (std::env::current_exe()?, line.split_once(' ').ok_or("no options")?);
    let mut command = Command::new(if ranks > 1 { "mpirun".into() } else { program.clone() });
    if ranks > 1 {
        command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", &ranks.to_string()]);
        command.args(["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]).arg(program);
    }
    command.env(MODEL, model).args(format!("run {options} {SHARED} --threads {threads}").split(' '));
    Ok(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?)
}

/// Updates per nanosecond.
fn speed(child: Child) -> Outcome<f64> {
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("{}: {}", output.status, String::from_utf8_lossy(&output.stderr).trim()).into());
    }
    let results: Value = serde_json::from_slice(&output.stdout)?;
    Ok(results["timings"]["updates_per_ns"].as_f64().ok_or("the run has no speed")?)
}

/// The best speed of one shared run, as a share of the best of two runs side by side.
fn efficiency(line: &str, ranks: usize, threads: usize) -> Outcome<f64> {
    let (mut together, mut apart) = (0.0_f64, 0.0_f64);
    for _ in 0..TURNS {
        let (first, second) = (start(line, 1, 1)?, start(line, 1, 1)?);
        apart = apart.max(speed(first)? + speed(second)?);
        together = together.max(speed(start(line, ranks, threads)?)?);
    }
    Ok(together / apart)
}

fn sharing(name: &str, ranks: usize, threads: usize) -> Outcome<()> {
    let jobs = [
        ("samples", "glass --size 8 --samples 4096 --beta 0.9 --sweeps 4000 --measure-every 100".to_owned()),
        ("L = 8192", format!("ising --size 8192 {METROPOLIS} --sweeps 100 --measure-every 100")),
        ("clusters, L = 4096", format!("ising --size 4096 {CLUSTERS} --sweeps 20 --measure-every 10")),
    ];
    // Clusters are not cut into slabs.
    for (job, line) in jobs.iter().filter(|(_, line)| ranks == 1 || !line.contains(CLUSTERS)) {
        println!("two {name:8} {job:20} {:3.0}% of two separate runs", 100.0 * efficiency(line, ranks, threads)?);
    }
    Ok(())
}

fn sizes() -> Outcome<()> {
    let ranges = [
        ("metropolis", METROPOLIS, 1 << 33, &[64, 256, 1024, 8192, 65_536, 262_144][..]),
        ("swendsen-wang", CLUSTERS, 1 << 29, &[64, 256, 1024, 8192, 32_768]),
    ];
    for (name, options, updates, sides) in ranges {
        for side in sides {
            let sweeps: u64 = u64::max(updates / (side * side), 2);
            let line = format!("ising --size {side} {options} --sweeps {sweeps} --measure-every {}", sweeps.min(100));
            match speed(start(&line, 1, 1)?) {
                Ok(speed) => println!("{name:14} L = {side:<7} {:6.3} ns", speed.recip()),
                Err(error) => println!("{name:14} L = {side:<7} failed with {error}"),
            }
        }
    }
    Ok(())
}

fn measure() -> Outcome<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    if "threads".contains(&filter) {
        sharing("threads", 1, 2)?;
    }
    if "ranks".contains(&filter) {
        if cfg!(feature = "mpi") { sharing("ranks", 2, 1)? } else { println!("ranks need `--features mpi`") }
    }
    if "size".contains(&filter) { sizes() } else { Ok(()) }
}

fn main() -> ExitCode {
    match std::env::var(MODEL).as_deref() {
        Ok("glass") => mcdsl::cli::main::<Glass>(),
        Ok(_) => mcdsl::cli::main::<ising::Ising>(),
        Err(_) => {
            measure().map_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
        }
    }
}
