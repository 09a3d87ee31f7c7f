//! `verify` passes right kernels, and each of its comparisons catches wrong ones.

use std::collections::BTreeSet;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use mcdsl::__private::{Description, Lattice};
use mcdsl::{Model, Simd};
use serde_json::Value;

use super::{Glass, Ising, Rotors, json, reply, text};

const QUICK: &str = "verify --backend cpu --simd portable --seed 1";

/// The values of one field in those checks that passed.
fn listed<'a>(report: &'a Value, field: &str) -> BTreeSet<&'a str> {
    let checks = report["checks"].as_array().unwrap().iter().filter(|check| check["passed"] == true);
    checks.map(|check| check[field].as_str().unwrap()).collect()
}

#[test]
fn right_kernels_pass_on_every_instruction_set() {
    let report = json(Glass::default(), "verify --backend cpu --seed 1");
    assert_eq!(report["passed"], true);
    assert_eq!(listed(&report, "subject"), ["energy", "state", "totals"].into());
    let cases = listed(&report, "case");
    let wanted = [
        "size 4x4, update auto",
        "size 5x5, update heatbath",
        "size 64x64, update metropolis",
        "size 64x64, update swendsen-wang",
    ];
    assert!(wanted.iter().all(|case| cases.contains(case)), "{cases:?}");
    let available = [Simd::Portable, Simd::Avx2, Simd::Avx512].into_iter().filter(|simd| simd.is_available()).count();
    let speeds = report["speeds"].as_array().unwrap();
    assert_eq!([listed(&report, "backend").len(), speeds.len()], [available; 2]);
    assert!(speeds.iter().all(|speed| speed["updates_per_ns"].as_f64().unwrap() > 0.0));
}

#[test]
fn continuous_spins_pass_without_a_hash() {
    let report = text(Rotors::default(), QUICK);
    let parts = ["energy  ok      size 16, update metropolis,overrelax:2: ", "not checked: state", "checks passed\n"];
    assert!(parts.iter().all(|part| report.contains(part)), "{report}");
}

#[test]
fn settings_override_the_choices_and_a_stuck_update_is_no_alarm() {
    let report = json(Ising::default(), &format!("{QUICK} --size 2x3 --beta 0 --update metropolis"));
    assert_eq!(listed(&report, "case"), ["size 2x3, update metropolis"].into());
    assert_eq!(listed(&report, "subject").len(), 3);
    assert_eq!(report["betas"], serde_json::json!([0.0]));
    assert_eq!(json(Ising::default(), &format!("{QUICK} --size 4 --beta 0 --update metropolis:2"))["passed"], true);
}

#[test]
fn a_reference_out_of_equilibrium_does_not_judge() {
    let report = text(Rotors::default(), &format!("{QUICK} --size 16 --beta 1e5"));
    assert!(report.contains("not checked: energy, because the reference sampler does not reach"), "{report}");
}

#[test]
fn a_missing_gpu_is_an_error_only_on_request() {
    let line = "verify --simd portable --size 4 --beta 0.3 --update heatbath --seed 1";
    let (auto, cuda) = (text(Ising::default(), line), reply(Ising::default(), &format!("{line} --backend cuda")));
    match auto.split_once("not checked: cuda, because ") {
        Some((_, why)) => assert!(cuda.code == 1 && cuda.err.contains(why.lines().next().unwrap()), "{cuda:?}"),
        None => assert!(cuda.code == 0 && auto.contains("\ncuda\n"), "{cuda:?}"),
    }
}

/// The Ising model with kernels whose coupling is wrong: by half again, or if `FICKLE` by more at each use.
#[derive(Clone, Copy, Default)]
struct Faulty<const FICKLE: bool>;

impl<const FICKLE: bool> Model for Faulty<FICKLE> {
    fn description() -> &'static Description {
        static USES: AtomicU32 = AtomicU32::new(0);
        static FAULTY: LazyLock<[Description; 2]> = LazyLock::new(|| {
            fn with_coupling(coupling: f64) -> Vec<f64> {
                (Ising::description().coefficients)(&[coupling, 0.0])
            }
            let (steady, fickle) = (
                |_: &[f64]| with_coupling(1.5),
                |_: &[f64]| with_coupling(USES.fetch_add(1, Ordering::Relaxed).into()),
            );
            let right = Ising::description();
            [steady, fickle].map(|coefficients| Description {
                coefficients,
                lattice: Lattice { stagger: None, ..right.lattice },
                ..*right
            })
        });
        &FAULTY[usize::from(FICKLE)]
    }

    fn to_values(&self) -> Vec<f64> {
        Ising::default().to_values()
    }
}

#[test]
fn wrong_kernels_fail() {
    let fickle = reply(Faulty::<true>, &format!("{QUICK} --size 8 --beta 0.01 --update heatbath --replicas 9"));
    assert!(
        fickle.code == 1 && fickle.out.contains("state   FAILED  size 8x8, update heatbath: the hash"),
        "{fickle:?}"
    );

    let reply = reply(Faulty::<false>, QUICK);
    assert!(reply.code == 1 && reply.err.contains("error: a check failed"), "{reply:?}");
    let parts = ["totals  FAILED  size 5x5", "state   ok ", "energy  FAILED  size 4x4, update auto", "checks FAILED"];
    assert!(parts.iter().all(|part| reply.out.contains(part)), "{}", reply.out);
}
