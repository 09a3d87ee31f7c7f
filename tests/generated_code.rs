//! Generated code compiles without a warning, whatever the names and wherever the model stands.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

use mcdsl::{AnyModel, mc_model};

/// Two models in one module, among items that generated code might mistake for its own.
pub mod crowded {
    #![allow(dead_code, non_upper_case_globals, unused_macros)]

    struct Vec;
    struct String;
    trait Default {}
    const p: u8 = 0;
    const at: u8 = 0;
    macro_rules! vec {
        () => {};
    }

    mcdsl::mc_model! {
        /// Its name and those of its parameters all occur in generated code.
        #[derive(Clone, Debug, PartialOrd)]
        pub struct Model {
            hamiltonian: sum(sites, |io| p * s[io] + at) * V / beta - r#type * r#gen * sum(nn, |x, y,| s[x] * s[y]) * sum,
            params: {
                /// A documented parameter.
                p: 2,
                at: -0.5,
                V: PI,
                beta: 1 / 3,
                r#type: 1e6,
                r#gen: 0,
                sum: 1.0,
            },
            lattice: chain,
            spin: ising,
        }
    }

    mcdsl::mc_model! {
        /// No parameters.
        pub struct Description { spin: ising, lattice: chain, hamiltonian: sum(sites, |_| 1) }
    }
}

mc_model! {
    #[cfg(false)]
    struct Absent { spin: ising, lattice: chain, hamiltonian: sum(sites, |i| s[i]) }
}

mc_model! {
    #[deprecated]
    struct Old { spin: ising, lattice: chain, hamiltonian: sum(sites, |i| s[i]) }
}

macro_rules! chain {
    ($(#[$doc:meta])* $visibility:vis $name:ident, $spin:expr, $field:ident = $default:literal, $function:path, $term:expr) => {
        mc_model! {
            $(#[$doc])*
            $visibility struct $name {
                spin: $spin,
                lattice: chain,
                params: { $(#[$doc])* $field: $default },
                hamiltonian: $function($field) * $term,
            }
        }
    };
}

chain!(
    /// Written by another macro.
    pub Potts, potts(3), K = -1.5, exp, sum(nn, |i, j| delta(s[i], s[j])) + sum(sites, |i| s[i] * K)
);

#[test]
fn fields_have_their_names_and_defaults() {
    use crowded::Model;
    let expected =
        Model { p: 2.0, at: -0.5, V: std::f64::consts::PI, beta: 1.0 / 3.0, r#type: 1e6, r#gen: 0.0, sum: 1.0 };
    assert_eq!(Model::default(), expected);
    assert!(Model { p: 3.0, ..expected } > expected);
    assert_eq!(crowded::Description::default(), crowded::Description {});
}

#[test]
fn the_runtime_sees_names_without_their_prefix() {
    let model = AnyModel::from(crowded::Model { r#type: 4.0, ..Default::default() });
    assert_eq!(model.parameters().nth(4), Some(("type", 4.0)));
    assert!(model.text().contains("/// A documented parameter.\n                p: 2,\n"), "{}", model.text());
}

#[test]
fn a_model_from_a_macro_has_its_own_text() {
    assert_eq!(Potts::default(), Potts { K: -1.5 });
    let text = AnyModel::from(Potts::default()).text();
    assert!(text.contains("potts(3)") && !text.contains('$'), "{text}");
}

#[test]
fn a_model_may_stand_in_a_function() {
    mc_model! {
        struct Local {
            spin: xy,
            precision: f64,
            lattice: cell { vectors: [[1]], basis: [[0], [0.4]] },
            params: { Δ: 0.25, _hidden: 1 },
            disorder: { r#mod: gaussian(nn, 0, Δ) },
            hamiltonian: sum(nn, |i, j| r#mod[j][i] * dot(s[i], s[j]) * coord(i, 0) - offset(i, j).x * s[i].y / _hidden),
            order: sum(sites, |i| stagger(i) * s[i]),
        }
    }
    assert_eq!(format!("{:?}", Local::default()), "Local { Δ: 0.25, _hidden: 1.0 }");
    assert_eq!(AnyModel::from(Local::default()).disorder_names().collect::<Vec<_>>(), ["mod"]);
    assert!(Local::cuda_source().contains("__device__"));
}
