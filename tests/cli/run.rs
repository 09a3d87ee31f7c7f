//! What `run` prints.

use std::io::ErrorKind;

use mcdsl::{Boundary, Generator, Simulation, Start, Update};
use serde_json::json;

use super::support::Failing;
use super::{Glass, Ising, json, reply, text, words};

const SHORT: &str = "run --size 4 --warmup 10 --sweeps 100 --seed 1 --backend cpu";

#[test]
fn json_has_the_results_of_the_library() {
    let found = json(
        Ising::default(),
        "run --size 6x4 --boundary open,periodic --temperature 2,4 --set h=0.25 --update heatbath --replicas 3 \
         --warmup 1e2 --sweeps 1_000 --measure-every 0.2e1 --start ordered --rng philox10 --seed 7 --backend cpu",
    );
    let builder = Simulation::builder(Ising { h: 0.25, J: 1.0 }).size([6, 4]).betas([0.5, 0.25]).seed(7).replicas(3);
    let builder = builder.boundaries([Boundary::Open, Boundary::Periodic]).update(Update::HeatBath).measure_every(2);
    let mut simulation = builder.start(Start::Ordered).generator(Generator::Philox10).build().unwrap();
    simulation.sweep(100).unwrap();
    for (index, point) in simulation.measure_all(1000).unwrap().iter().enumerate() {
        assert_eq!(found["points"][index]["beta"], point.beta);
        for (name, value) in point.iter() {
            let wanted = json!({"mean": value.mean, "error": value.error, "tau": value.tau});
            assert_eq!(found["points"][index]["observables"][name], wanted);
        }
    }
    assert_eq!(found["state_hash"], format!("{:016x}", simulation.state_hash().unwrap()));
    let head = json!(["format", "model", "backend", "seed", "updates"].map(|key| &found[key]));
    assert_eq!(head, json!([1, "Ising", "cpu", 7, 24 * 6 * 1100]));
    assert_eq!(found["settings"]["parameters"], json!({"J": 1.0, "h": 0.25}));
    assert_eq!(found["settings"]["sweeps"], 1000);
    assert_eq!(found["model_text"], simulation.model().text());
}

#[test]
fn the_table_has_a_row_for_each_beta() {
    let (line, model) = (format!("{SHORT} --beta 0.1:0.5:5"), Ising::default());
    let table = text(model, &line);
    assert!(table.starts_with("model     Ising, J = 1, h = 0\nsize      4x4, periodic\n"), "{table}");
    assert!(["\nseed      1, philox7\n", "\nback end  cpu (", " updates/ns"].iter().all(|part| table.contains(part)));
    let rows: Vec<&str> = table.split_once("\n\n").unwrap().1.lines().collect();
    let names = words("beta energy specific_heat magnetization susceptibility binder tau_e tau_m");
    assert_eq!(words(rows[0]), names);

    let builder = Simulation::builder(model).size([4]).betas([0.1, 0.2, 0.3, 0.4, 0.5]).seed(1);
    let mut simulation = builder.build().unwrap();
    simulation.sweep(10).unwrap();
    assert_eq!(rows.len(), 6);
    let points = |row: &str| row.match_indices('.').map(|(at, _)| at).collect::<Vec<_>>();
    for (row, point) in rows[1..].iter().zip(simulation.measure_all(100).unwrap()) {
        assert_eq!(words(row)[..2], words(&format!("{} {}", point.beta, point.energy)));
        assert_eq!(points(row), points(rows[1]), "{table}");
    }
    assert_eq!(json(model, &line)["settings"]["beta"], json!([0.1, 0.2, 0.3, 0.4, 0.5]));
}

#[test]
fn a_drawn_seed_repeats_the_run() {
    let line = "run --size 16 --beta 0.3 --warmup 0 --sweeps 1 --backend cpu";
    let [first, second] = [(); 2].map(|()| json(Ising::default(), line));
    assert_ne!(first["seed"], second["seed"]);
    assert_eq!(json(Ising::default(), &format!("{line} --seed {}", first["seed"]))["state_hash"], first["state_hash"]);
    assert!(first["points"][0]["observables"]["energy"]["error"].is_null());
}

#[test]
fn notes_and_warnings_go_to_standard_error_and_into_json() {
    let reply = reply(Ising::default(), &format!("{SHORT} --beta 50 --start ordered --update metropolis --json"));
    let found: serde_json::Value = serde_json::from_str(&reply.out).unwrap();
    let lines = |key: &str, label: &str| -> String {
        found[key].as_array().unwrap().iter().map(|text| format!("{label}: {}\n", text.as_str().unwrap())).collect()
    };
    assert_eq!(reply.err, lines("notes", "note") + &lines("warnings", "warning"));
    assert!(reply.err.contains("note: `metropolis` in a fixed order") && reply.err.contains("warning: at beta 50, "));
    assert_eq!(reply.err.contains("--release"), cfg!(debug_assertions));
    assert_eq!(found["points"][0]["warnings"][0]["kind"], "frozen");
}

#[test]
fn samples_are_listed_and_can_be_written_and_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let (file, model) = (folder.path().join("J.txt").display().to_string(), Glass::default());
    let line = format!("{SHORT} --beta 0.5 --samples 3 --replicas 2 --per-sample --write-disorder J={file} --sample 2");
    let point = &json(model, &line)["points"][0];
    let energy = |point: &serde_json::Value| point["observables"]["energy"]["mean"].as_f64().unwrap();
    let sum: f64 = point["samples"].as_array().unwrap().iter().map(energy).sum();
    assert!((sum / 3.0 - energy(point)).abs() < 1e-12);
    let table = text(model, &line);
    let samples: Vec<_> = table.rsplit_once("\n\n").unwrap().1.lines().map(|row| words(row).remove(1)).collect();
    assert_eq!(samples, words("sample 0 1 2"));

    let builder = Simulation::builder(model).size([4]).beta(0.5).seed(1);
    let wanted = builder.clone().samples(3).build().unwrap().disorder("J", 2).unwrap();
    let wanted = builder.disorder("J", wanted).exact().unwrap().points[0].energy.mean;
    let found = json(model, &format!("exact --size 4 --beta 0.5 --disorder J={file} --index-base 1"));
    assert_eq!(energy(&found["points"][0]), wanted);
}

#[test]
fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
    for (kind, code) in [(ErrorKind::BrokenPipe, 0), (ErrorKind::StorageFull, 1)] {
        let (model, arguments) = (Ising::default().into(), words(&format!("{SHORT} --beta 0.3")));
        assert_eq!(mcdsl::cli::execute(model, &arguments, &mut Failing(kind), &mut Failing(kind)), code);
    }
}

#[test]
fn a_size_that_fails_does_not_take_the_finished_ones_with_it() {
    let line = "run --size 4 --size 400000 --replicas 2000 --beta 0.3 --sweeps 9 --backend cpu --json";
    let reply = super::reply(Ising::default(), line);
    assert!(reply.code == 2 && reply.err.contains("of memory"), "{reply:?}");
    let results: serde_json::Value = serde_json::from_str(&reply.out).unwrap();
    assert_eq!(results["sizes"][0]["sites"], 16);
}
