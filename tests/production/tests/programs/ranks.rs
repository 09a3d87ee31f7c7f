//! Any number of MPI ranks gives the results of one process.

use std::ffi::OsStr;

use crate::support::{Place, STOPPED, assert_says};

/// Also stops on three ranks, and ends on two.
fn agrees(line: &str, shares: &str) {
    let (place, line) = (Place::new(), format!("{line} --seed 3 --threads 1 --json"));
    let backend = if line.contains("cuda") { line.replace("cuda", "cpu") } else { line.clone() };
    place.run(&format!("{backend} --out whole"));
    place.ends_on(3, &format!("{line} --out moved --time-limit 0"), STOPPED);
    for (ranks, folder) in [(2, "moved"), (3, "three")] {
        let printed = place.ends_on(ranks, &format!("{line} --out {folder}"), 0).stdout;
        assert_eq!(serde_json::from_slice::<serde_json::Value>(&printed).unwrap(), place.json(folder));
        assert_says(&printed, &format!("each of {ranks} ranks that share the {shares}"));
        place.assert_same(folder, "whole", &format!("{line} on {ranks} ranks"));
    }
}

macro_rules! spread {
    ($($name:ident: $line:literal, $shares:literal;)*) => {$(
        #[test]
        #[ignore = "needs Open MPI and the feature `mpi`; scripts/test turns it on"]
        fn $name() {
            agrees($line, $shares);
        }
    )*};
}

spread! {
    samples: "Glass run --size 6 --set p=0.4 --samples 400 --replicas 2 --beta 0.4,0.8 --warmup 20 --sweeps 40 \
        --measure correlation --save series,configurations", "copies";
    replicas: "Rotors run --size 4 --replicas 70 --beta 1 --warmup 50 --sweeps 50 --update metropolis,swendsen-wang", "copies";
    wolff: "Rotors run --size 4 --replicas 40 --beta 1 --warmup 50 --sweeps 50 --update wolff --measure improved", "copies";
    temperatures: "Rotors temper --size 4 --replicas 2 --beta 0.5:2:24 --warmup 400 --sweeps 100 --tune-ladder", "copies";
    a_population: "Glass anneal --size 6 --beta 0:0.6:7 --population 2000 --sweeps 2", "copies";
    multicanonical_walkers: "Rotors multicanonical --size 2 --beta 0.5 --walkers 48 --sweeps 200", "copies";
    wang_landau_walkers: "Rotors wang-landau --size 2 --beta 0.5 --runs 12 --walkers 2 --windows 2 --final-log-f 1e-2", "copies";
    a_quench: "Rotors quench --size 6 --beta 2 --replicas 50 --sweeps 30", "copies";
    real_slabs: "Rotors run --size 300x330 --boundary open,antiperiodic --beta 1 --warmup 12 --sweeps 4", "slabs";
    packed_slabs: "Glass run --size 2601x2560 --set p=0.1 --beta 0.5 --warmup 2 --sweeps 2", "slabs";
    gpus: "Glass temper --size 6 --set p=0.5 --samples 600 --beta 0.4,0.8 --warmup 4 --sweeps 8 --backend cuda", "copies";
    slabs_on_gpus: "Glass run --size 2560 --beta 0.5 --warmup 1 --sweeps 1 --backend cuda", "slabs";
}

#[test]
#[ignore = "needs Open MPI and the feature `mpi`; scripts/test turns it on"]
fn one_rank_and_idle_ranks_agree_on_a_drawn_seed() {
    let (place, line) = (Place::new(), "Glass run --size 4 --size 6 --beta 0.3,0.6 --sweeps 500");
    place.ends_on(3, &format!("{line} --out three"), 0);
    let line = format!("{line} --seed {}", place.json("three")["seed"]);
    place.ends_on(1, &format!("{line} --out one"), 0);
    assert_says(place.json("three")["sizes"][0]["notes"].to_string().as_bytes(), "ranks");
    assert!(place.files("three")[OsStr::new("results.csv")] == place.files("one")[OsStr::new("results.csv")], "{line}");
}

#[test]
#[ignore = "needs Open MPI and the feature `mpi`; scripts/test turns it on"]
fn a_failure_ends_the_job_with_one_message() {
    let place = Place::new();
    let refused = place.ends_on(2, "Glass run --size 0 --beta 1", 2).stderr;
    assert_eq!(String::from_utf8_lossy(&refused).matches("--size").count(), 1);
    assert_says(&place.ends_on(2, "none", 1).stderr, "rank 1 of 2 has failed, which ends the job");
}
