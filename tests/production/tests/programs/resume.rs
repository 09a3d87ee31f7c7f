//! A broken run ends as an unbroken one does.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::support::{Place, STOPPED, assert_says, await_save};

/// Saves all the time, and is killed after a random number of saves and a random wait, so mostly during a write.
fn survives_kills(line: &str) {
    let (place, mut rng) = (Place::new(), StdRng::seed_from_u64(line.len() as u64));
    let line = format!("{line} --seed 5");
    place.run(&format!("{line} --out whole --threads 1"));
    let checkpoint =
        place.path(if line.matches("--size").count() > 1 { "out/size-6/checkpoint" } else { "out/checkpoint" });
    let mut kills = 0;
    for threads in [2, 1, 3, 1] {
        let mut child = place.start(&format!("{line} --out out --checkpoint-every 0 --threads {threads}"));
        let is_running = (0..rng.random_range(1..=3)).all(|_| await_save(&mut child, &checkpoint));
        std::thread::sleep(Duration::from_micros(rng.random_range(0..3000)));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() || output.status.signal() == Some(9), "{output:?}");
        kills += usize::from(is_running && !place.path("out/results.json").exists());
    }
    assert!(kills > 0, "{line} ended before any kill");
    place.run(&format!("{line} --out out"));
    place.assert_same("out", "whole", &line);
}

macro_rules! killed {
    ($($name:ident: $line:literal,)*) => {$(
        #[test]
        fn $name() {
            survives_kills($line);
        }
    )*};
}

killed! {
    a_glass: "Glass run --size 16 --set p=0.3 --samples 5 --replicas 2 --beta 0.4,0.8 --warmup 500 --sweeps 3000 \
        --measure correlation --per-sample --save series,configurations --trajectory-every 700",
    tuned_rotors: "Rotors run --size 12 --beta 1,1.1 --warmup 4000 --sweeps 4000 --update metropolis,overrelax --reweight 1.05",
    clusters: "Glass run --size 24 --beta 0.44 --update swendsen-wang,metropolis --replicas 3 --sweeps 2000",
    wolff: "Glass run --size 24 --beta 0.44 --update wolff --measure improved --replicas 2 --sweeps 2000",
    the_n_fold_way: "Glass run --size 24 --beta 0.6 --update n-fold --replicas 2 --sweeps 3000",
    a_random_order: "Glass run --size 24 --beta 0.6 --order random --replicas 2 --sweeps 3000",
    tempering: "Glass temper --size 8 --set p=0.5 --samples 9 --replicas 2 --beta 0.3:1.2:5 --tune-ladder \
        --update metropolis,houdayer --warmup 1000 --sweeps 1000",
    annealing: "Glass anneal --size 8 --beta 0:0.6:12 --population 1000 --runs 2",
    adaptive_annealing: "Rotors anneal --size 4 --beta 0,2 --population 500 --overlap 0.8",
    multicanonical: "Glass multicanonical --size 8 --beta 0.2,0.6 --sweeps 3000",
    binned_multicanonical: "Rotors multicanonical --size 3 --beta 0.5,1 --sweeps 2000 --walkers 32 --windows 2",
    multicanonical_samples: "Glass multicanonical --size 4 --set p=0.5 --samples 3 --beta 0.5 --sweeps 1000",
    wang_landau: "Glass wang-landau --size 6 --beta 0.2,0.6 --windows 2 --walkers 2 --runs 4 --final-log-f 1e-4",
    a_quench: "Glass quench --size 64 --beta 0.8 --replicas 4 --sweeps 3000 --measure correlation",
    several_sizes: "Glass run --size 4 --size 6 --size 8 --beta 0.3:0.6:4 --sweeps 10000",
}

#[test]
fn more_sweeps_extend_a_run() {
    for line in [
        "Glass run --size 8 --beta 0.4 --save series --trajectory-every 70",
        "Rotors temper --size 4 --beta 0.5,1 --replicas 2",
        "Glass multicanonical --size 4 --beta 0.4",
    ] {
        let place = Place::new();
        // The seed is drawn once, and then comes from the checkpoint.
        place.run(&format!("{line} --sweeps 333 --out out"));
        let seed = place.json("out")["seed"].clone();
        place.run(&format!("{line} --sweeps 1000 --out out"));
        place.run(&format!("{line} --sweeps 1000 --out whole --seed {seed}"));
        place.assert_same("out", "whole", &format!("{line} --seed {seed}"));
    }
}

#[test]
fn signals_and_the_time_limit_save_and_stop() {
    let place = Place::new();
    let line = "Glass run --size 8 --beta 0.4 --seed 1 --warmup 0 --measure-every 1000 --out out";
    for signal in ["-INT", "-TERM", "-USR1"] {
        let mut child = place.start(&format!("{line} --sweeps 1e12 --checkpoint-every 0"));
        assert!(await_save(&mut child, &place.path("out/checkpoint")));
        assert!(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap().success());
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(STOPPED), "{output:?}");
        assert_says(&output.stderr, "out/checkpoint");
    }
    let before = place.files("out");
    place.ends_on(0, &format!("{line} --sweeps 1e12 --time-limit 0.1"), STOPPED);
    assert!(place.files("out") != before && !place.path("out/results.json").exists());
}

/// With no time at all, each process makes one step and stops.
#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_back_ends_take_turns() {
    for line in [
        "Glass temper --size 6 --set p=0.5 --samples 3 --beta 0.4,0.8 --warmup 20 --sweeps 60 --trajectory-every 20",
        "Glass anneal --size 6 --beta 0:0.3:7 --population 100 --sweeps 2",
    ] {
        let (place, line) = (Place::new(), format!("{line} --seed 2"));
        place.run(&format!("{line} --out whole"));
        for backend in ["cuda", "cpu", "cuda"] {
            place.ends_on(0, &format!("{line} --out out --time-limit 0 --backend {backend}"), STOPPED);
        }
        place.run(&format!("{line} --out out"));
        place.assert_same("out", "whole", &line);
    }
}
