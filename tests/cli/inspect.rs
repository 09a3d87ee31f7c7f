//! `exact`, `explain`, `kernel` and `--help`.

use mcdsl::{Emit, Simulation};
use serde_json::json;

use super::{Glass, Ising, json, text};

#[test]
fn exact_gives_values_and_the_density_of_states() {
    let found = json(Ising::default(), "exact --size 2 --beta 0 --backend cpu");
    assert_eq!(found["points"][0]["observables"]["log_z"], json!({"mean": 2_f64.ln(), "error": 0.0, "tau": null}));
    let levels = [(-8.0, 2_f64), (0.0, 12.0), (8.0, 2.0)];
    let levels = levels.map(|(energy, states)| json!({"energy": energy, "log_g": states.ln(), "error": 0.0}));
    assert_eq!(found["density_of_states"], json!(levels));
    assert_eq!(
        text(Ising::default(), "exact --size 2 --temperature inf"),
        "model     Ising, J = 1, h = 0\n\
         size      2x2, periodic\n\
         levels    3, the lowest at -8\n\
         \n\
         temperature  energy  specific_heat  magnetization  susceptibility        binder         log_z\n        \
         inf       0              0          0.375               0  0.1666666667  0.6931471806\n"
    );
}

#[test]
fn explain_and_kernel_need_no_options() {
    let builder = Simulation::builder(Ising::default()).size([256]).beta(1.0);
    assert_eq!(text(Ising::default(), "explain"), format!("{}\n", builder.explain().unwrap()));
    assert_eq!(text(Ising::default(), "kernel").into_bytes(), builder.kernel(Emit::Cuda, None).unwrap().code);
    let found = &json(Ising::default(), "explain --size 5x3 --replicas 4 --beta 1,2")["explanation"];
    assert_eq!(json!([found["sites"], found["copies"]]), json!([15, 8]));
}

#[test]
fn help_shows_the_model() {
    for line in ["--help", "run --help", "help verify"] {
        assert!(text(Ising::default(), line).ends_with("Model: Ising\nParameters: J = 1, h = 0\n"));
    }
    assert!(text(Glass::default(), "--help").ends_with("Parameters: p = 0.5\nDisorder: J\n"));
}
