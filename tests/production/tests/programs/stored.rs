//! Checkpoints of every format must resume in every later release.
//!
//! Each folder of `checkpoints/` has a command, the checkpoint of a run that it began, and the results of the unbroken
//! run. The checkpoints are never made anew, and a new format adds folders. The results change only with the random
//! numbers that a method draws.

use std::fs;
use std::path::Path;

use crate::support::{Place, assert_close, results};

#[test]
fn stored_checkpoints_resume_to_their_results() {
    let folders: Vec<_> = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("checkpoints")).unwrap().collect();
    assert!(folders.len() >= 8);
    for folder in folders.into_iter().map(|entry| entry.unwrap().path()) {
        let (place, text) = (Place::new(), |name: &str| fs::read_to_string(folder.join(name)).unwrap());
        fs::create_dir(place.path("out")).unwrap();
        fs::copy(folder.join("checkpoint"), place.path("out/checkpoint")).unwrap();
        // The command has no seed, so a run that started again would end elsewhere.
        place.run(&format!("{} --out out", text("command")));
        assert!(place.json("out")["timings"]["earlier_seconds"].as_f64().unwrap() > 0.0);
        let wanted = results(serde_json::from_str(&text("results.json")).unwrap());
        assert_close(&place.json("out"), &wanted, 1e-9, &folder.display().to_string());
    }
}
