//! The generated code, and what NVRTC makes of it.

use std::collections::HashSet;
use std::ffi::{CString, c_char, c_int, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};
use std::sync::Mutex;
use std::{env, fs, thread};

use mcdsl::{Backend, Builder, Emit, Simulation, Sweep, Update};

use crate::examples::{self, Example, Heisenberg, Ising};
use crate::support::{assert_says, ising, with};

fn text(builder: &Builder, emit: Emit) -> String {
    String::from_utf8(builder.kernel(emit, None).unwrap().code).unwrap()
}

#[test]
fn the_source_of_the_ising_model_is_as_before() {
    insta::assert_snapshot!("ising", Ising::cuda_source());
}

/// Whether NVRTC takes this source with no options.
fn compiles(source: &str) -> bool {
    type Strings = *const *const c_char;
    type Create =
        unsafe extern "C" fn(*mut *mut c_void, *const c_char, *const c_char, c_int, Strings, Strings) -> c_int;
    type Compile = unsafe extern "C" fn(*mut c_void, c_int, Strings) -> c_int;
    // This opens the library's helpers.
    text(&ising(64), Emit::Ptx);
    let (source, mut program) = (CString::new(source).unwrap(), null_mut());
    // SAFETY: the variable names NVRTC, and the types are those of `nvrtc.h`.
    unsafe {
        let nvrtc = libloading::Library::new(env::var_os("MCDSL_NVRTC").unwrap()).unwrap();
        let create = nvrtc.get::<Create>(b"nvrtcCreateProgram").unwrap();
        assert_eq!(create(&mut program, source.as_ptr(), null(), 0, null(), null()), 0);
        nvrtc.get::<Compile>(b"nvrtcCompileProgram").unwrap()(program, 0, null()) == 0
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_models_source_compiles_as_it_stands() {
    assert!(compiles(&Ising::cuda_source()) && compiles(&examples::Potts::cuda_source()));
    assert!(!compiles(&Ising::cuda_source().replace("using word", "using other")));
}

/// The default update, and one sweep of all valid local ones, which may store the spins in another way.
pub fn sweeps(example: &Example) -> [Sweep; 2] {
    let builder = Simulation::builder(example.model.clone()).size([example.small]).beta(1.0);
    let updates = builder.explain().unwrap().updates;
    let is_local = |name: &String| ["metropolis", "heatbath", "overrelax"].contains(&name.as_str());
    let valid = updates.into_iter().filter(|(_, why)| why.is_none()).map(|(name, _)| name);
    let valid: Vec<String> = valid.filter(is_local).collect();
    assert!(valid.len() > 1, "{valid:?}");
    [Sweep::default(), valid.join(",").parse().unwrap()]
}

/// The architectures take turns. With `MCDSL_ALL_ARCHITECTURES` set, each unit is compiled for all, which takes minutes.
#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn every_example_compiles_without_a_warning_or_a_spill() {
    const ARCHITECTURES: [&str; 5] = ["sm_75", "sm_80", "sm_90", "sm_100", "sm_120"];
    let each = if env::var_os("MCDSL_ALL_ARCHITECTURES").is_some() { ARCHITECTURES.len() } else { 1 };
    let (mut jobs, mut turns) = (Vec::new(), ARCHITECTURES.into_iter().cycle());
    for example in examples::all() {
        for (side, kernel) in [(example.small, "'job'"), (example.medium, "'update_0'")] {
            let mut storages = HashSet::new();
            for sweep in sweeps(&example).into_iter().rev() {
                let builder = Simulation::builder(example.model.clone()).size([side]).beta(1.0).update(sweep);
                // Replicas add the overlap's kernels.
                let builder = builder.replicas(1 + example.model.disorder_names().count());
                if storages.insert(builder.explain().unwrap().packed) {
                    jobs.extend(turns.by_ref().take(each).map(|architecture| (builder.clone(), kernel, architecture)));
                }
            }
        }
    }
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().unwrap().pop();
    let work = || {
        while let Some((builder, kernel, architecture)) = next() {
            let cubin = builder.kernel(Emit::Cubin, Some(architecture)).unwrap();
            assert!(cubin.code.starts_with(b"\x7fELF"));
            assert_says(&cubin.log, &[&format!("{kernel} for '{architecture}'"), "spill"]);
            for line in cubin.log.lines().map(str::trim).filter(|line| !line.is_empty()) {
                let is_clean = line.ends_with(" 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads");
                assert!(is_clean || line.starts_with("ptxas info"), "{builder:?} on {architecture}:\n{}", cubin.log);
            }
        }
    };
    thread::scope(|scope| (0..thread::available_parallelism().unwrap().get()).for_each(|_| drop(scope.spawn(work))));
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn an_unknown_architecture_is_bad_input() {
    assert_says(ising(64).kernel(Emit::Ptx, Some("hopper")).unwrap_err(), &["invalid arch", "such as `sm_90`"]);
    assert_says(ising(64).kernel(Emit::Ptx, Some("sm_13")).unwrap_err(), &["invalid arch", "it has sm_75"]);
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_second_run_takes_its_kernels_from_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    with(&[("MCDSL_CACHE", folder.path().to_str().unwrap())], || {
        let files = || -> Vec<PathBuf> {
            fs::read_dir(env::var("MCDSL_CACHE").unwrap()).unwrap().map(|file| file.unwrap().path()).collect()
        };
        ising(64).build().unwrap();
        let [resident] = &files()[..] else { panic!("one entry is wanted: {:?}", files()) };
        ising(64).seed(2).beta(0.3).build().unwrap();
        ising(1024).build().unwrap();
        assert_eq!(files().len(), 2, "the size is compiled in, and the seed and β are not");

        // With the wrong kernels in its entry, a run that compiled anew would succeed.
        fs::copy(resident, files().into_iter().find(|file| file != resident).unwrap()).unwrap();
        assert_says(ising(1024).build().unwrap_err(), &["find a kernel"]);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn fast_math_uses_the_special_function_units_and_keeps_the_energy() {
    // Free spins in a field follow Langevin's function.
    let (model, wanted) = (Heisenberg { J: 0.0, h: 1.5 }, -1.5 * (1.0 / 1.5_f64.tanh() - 1.0 / 1.5));
    for update in [Update::Metropolis, Update::HeatBath] {
        let exact = Simulation::builder(model).size([8]).beta(1.0).seed(1).update(update).backend(Backend::Cuda);
        let fast = exact.clone().fast_math(true);
        assert!(!text(&exact, Emit::Ptx).contains(".approx"));
        assert_says(text(&fast, Emit::Ptx), &["div.full", "ex2.approx"]);
        let mut simulation = fast.build().unwrap();
        simulation.sweep(100).unwrap();
        let energy = simulation.measure(1000).unwrap().energy;
        let error = energy.error.unwrap();
        assert!((energy.mean - wanted).abs() < 4.0 * error && error < 0.004, "{update}: {energy} is not {wanted}");
    }
}
