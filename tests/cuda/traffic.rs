//! How often the host and the GPU wait for each other.

use serde_json::Value;

use crate::support::{events, ising, with};

/// Launches, copies to the host, copies to the device, and synchronisations.
fn counts(events: &[Value]) -> [usize; 4] {
    let kinds = [("event", "launch"), ("kind", "dtoh"), ("kind", "htod"), ("event", "sync")];
    kinds.map(|(key, value)| events.iter().filter(|event| event[key] == value).count())
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_small_system_pays_one_launch_for_many_sweeps_and_measurements() {
    let file = tempfile::NamedTempFile::new().unwrap();
    with(&[("VIRTUAL_GPU_STATS", file.path().to_str().unwrap())], || {
        let mut simulation = ising(64).build().unwrap();
        assert_eq!(counts(&events(|| simulation.sweep(1000).unwrap())), [1, 0, 0, 1]);
        assert_eq!(counts(&events(|| assert_eq!(simulation.measure(1000).unwrap().measurements, 1000))), [1, 1, 0, 1]);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_large_system_queues_its_launches_and_leaves_its_spins_on_the_device() {
    let file = tempfile::NamedTempFile::new().unwrap();
    with(&[("VIRTUAL_GPU_STATS", file.path().to_str().unwrap())], || {
        let mut simulation = ising(1024).build().unwrap();
        let events = events(|| simulation.measure(10).unwrap());
        // Two colours and a measurement in each sweep.
        assert_eq!(counts(&events), [30, 1, 0, 1]);
        assert!(events.iter().filter_map(|event| event["bytes"].as_u64()).all(|bytes| bytes < 1000));
    });
}
