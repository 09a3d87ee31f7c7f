//! What keeps a run from starting or going on, without harm to its files.

use std::fs;

use sha2::{Digest, Sha256};

use crate::support::{Place, assert_says, await_save};

const RUN: &str = "Glass run --size 8 --beta 0.4 --seed 1 --warmup 10 --sweeps 100 --out out";

#[test]
fn a_damaged_checkpoint() {
    let place = Place::new();
    place.run(RUN);
    let (path, good) = (place.path("out/checkpoint"), fs::read(place.path("out/checkpoint")).unwrap());
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 4], &good[at + 1..]].concat();
    let signed = |bytes: &[u8]| [bytes, &Sha256::digest(bytes)[..]].concat();
    let content = &good[..good.len() - 32];
    let mut damaged = vec![vec![], good[..20].to_vec(), good[..good.len() - 1].to_vec(), signed(&content[..100])];
    damaged.extend((0..good.len()).step_by(good.len() / 12).map(flipped));
    for bytes in damaged {
        fs::write(&path, bytes).unwrap();
        place.refuses(RUN, "the checkpoint is damaged");
    }
    fs::write(&path, signed(&[&content[..8], &[99], &content[9..]].concat())).unwrap();
    place.refuses(RUN, "format 99, which needs a newer mcdsl");
}

#[test]
fn the_checkpoint_of_another_run() {
    let place = Place::new();
    place.run(RUN);
    for (old, new, words) in [
        ("Glass", "Rotors", "model is Glass there, and Rotors here"),
        ("run --size 8 --beta 0.4", "temper --size 8 --beta 0.4,0.5", "command is run there, and temper here"),
        ("--size 8", "--size 10", "size is 8x8 there, and 10x10 here"),
        ("--size 8", "--size 8 --size 10", "a run of one size"),
        ("0.4", "0.41", "beta is 0.4 there"),
        ("--seed 1", "--seed 2", "seed is 1 there"),
        ("--seed", "--set p=0.1 --seed", "p=0.1"),
        ("--seed", "--update heatbath --seed", "heatbath here"),
        ("--seed", "--rng threefry --seed", "threefry here"),
        ("--seed", "--save series --seed", "time series"),
        ("--warmup 10", "--warmup 11", "one of 10 sweeps"),
        ("--sweeps 100", "--sweeps 50", "measured over 100 already"),
    ] {
        place.refuses(&RUN.replace(old, new), words);
    }
}

#[test]
fn another_start_file() {
    let place = Place::new();
    place.run("Glass run --size 8 --beta 0.4 --sweeps 1 --out first --save configurations");
    fs::copy(place.path("first/configurations.npy"), place.path("other.npy")).unwrap();
    place.run(&format!("{RUN} --start first/configurations.npy"));
    place.refuses(&format!("{RUN} --start other.npy"), "other.npy here");
}

#[test]
fn a_folder_with_exact_results() {
    let (place, line) = (Place::new(), "Glass exact --size 3 --beta 0.4 --out out");
    place.run(line);
    place.refuses(RUN, "results of `exact`");
    place.refuses(&format!("{line} --time-limit 1"), "`exact` has no checkpoint");
}

#[test]
fn a_series_that_has_lost_rows() {
    let (place, line) = (Place::new(), format!("{RUN} --save series"));
    place.run(&line);
    fs::File::options().write(true).open(place.path("out/series.npy")).unwrap().set_len(500).unwrap();
    place.refuses(&line.replace("100", "200"), "it lacks some of the 100 rows");
}

#[test]
fn a_second_process() {
    let (place, line) = (Place::new(), RUN.replace("100", "1e12 --time-limit 60"));
    let mut first = place.start(&format!("{line} --checkpoint-every 0"));
    assert!(await_save(&mut first, &place.path("out/checkpoint")));
    let second = place.command(0, &line).output().unwrap();
    let goes_on = await_save(&mut first, &place.path("out/checkpoint"));
    first.kill().and_then(|()| first.wait()).unwrap();
    assert!(second.status.code() == Some(2) && goes_on, "{second:?}");
    assert_says(&second.stderr, "another run is using it");
}

/// Root may write anywhere, so a file stands in the way.
#[test]
fn an_unwritable_folder() {
    let place = Place::new();
    fs::write(place.path("file"), "").unwrap();
    place.refuses("Glass run --size 8 --beta 0.4 --warmup 1e12 --out file/out", "cannot be written to");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    let (place, line) = (Place::new(), RUN.replace("100", "1e12"));
    let mut child = place.start(&format!("{line} --checkpoint-every 0.05 --time-limit 60"));
    assert!(await_save(&mut child, &place.path("out/checkpoint")));
    while std::os::unix::fs::symlink("/dev/full", place.path("out/checkpoint.new")).is_err() {
        assert!(child.try_wait().unwrap().is_none());
    }
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    assert_says(&output.stderr, "No space left on device");
    assert_says(&output.stderr, "the last good one is kept");
    place.ends_on(0, &format!("{line} --time-limit 0"), crate::support::STOPPED);
}
