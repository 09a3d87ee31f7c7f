//! What the language accepts, and what it means by it.

use super::{assert_compiles, assert_one_error, checked, joined};
use crate::algebra::{Poly, expand};
use crate::model::Model;

const BOND: &str = "sum(nn, |i, j| s[i] * s[j])";

/// A quantity on each entry of the one set that it sums over.
fn polynomials(model: &Model, quantity: usize) -> Vec<Poly> {
    let terms = &model.quantities[quantity].terms;
    let entry = |index| {
        terms.iter().fold(Poly::default(), |sum, term| sum.plus(&expand(model, &term.body, term.set, index), 1.0))
    };
    (0..model.sets[terms[0].set].entries.len()).map(entry).collect()
}

#[track_caller]
fn assert_alike(keys: &str, hamiltonians: &[&str]) {
    let energy = |text: &str| polynomials(&checked(&format!("{keys}, hamiltonian: {text}")), 0);
    for other in &hamiltonians[1..] {
        assert_eq!(energy(other), energy(hamiltonians[0]), "{other}");
    }
}

fn packing(keys: &str) -> Option<u32> {
    crate::plan::lower(&checked(keys)).unwrap().plans[0].packed
}

#[test]
fn a_coefficient_may_stand_anywhere() {
    assert_alike(
        "spin: ising, lattice: square, params: { J: 1 }",
        &[
            "-J / 2 * sum(nn, |i, j| s[i] * s[j])",
            "sum(nn, |i, j| s[i] * s[j]) * J / -2.0",
            "sum(nn, |a, b,| { -0.5 * s[b] * J * s[a] },)",
            "-(r#J * (sum(nn, |i, j| s[i] * s[j]) + sum(r#nn, |r#i, j| s[i] * s[j]))) * 2.5e-1",
            "+sum(nn, |i, j| J * dot(s[i], s[j]) * 0.5_f64) - J * sum(nn, |i, j| s[i].powi(3) * s[j])",
        ],
    );
}

#[test]
fn functions_are_also_methods() {
    let keys = "spin: xy, lattice: chain, params: { a: 1 }";
    for name in ["abs", "sqrt", "exp", "ln", "sin", "cos"] {
        let function = format!("-{name}(a) * sum(sites, |i| {name}(2) / {name}(a + s[i][1]))");
        let method = format!("-a.{name}() * sum(sites, |i| 2.0.{name}() / (a + s[i].y).{name}())");
        assert_alike(keys, &[&function, &method]);
        assert_compiles(&format!("{keys}, hamiltonian: {method}"));
    }
    assert_alike(keys, &["sum(sites, |i| s[i].x / a / a)", "powi(a, -2) * sum(sites, |i| s[i].x.powi(1.0))"]);
}

#[test]
fn vectors_are_written_out_in_components() {
    assert_alike(
        "spin: heisenberg, lattice: chain",
        &[
            "sum(nn, |i, j| s[i].y * s[j].z - s[i].z * s[j].y)",
            "sum(nn, |i, j| dot(offset(i, j), cross(s[i], s[j])))",
            "sum(nn, |i, j| -cross(s[j], s[i]))[0]",
            "sum(nn, |i, j| dot([2, 0, 0] / 2, s[i].cross(s[j])))",
            "sum(nn, |i, j| cross([s[i].y, s[i].z], [s[j][1], s[j][2]]))",
        ],
    );
}

#[test]
fn an_offset_on_a_chain_is_a_number_and_a_vector() {
    let forms = ["2", "offset(i, j)", "offset(i, j).x", "-offset(j, i)[0]"];
    let sums = forms.map(|form| format!("sum(nnn, |i, j| {form} * s[i])"));
    assert_alike("spin: ising, lattice: chain", &sums.each_ref().map(String::as_str));
}

#[test]
fn defaults_are_arithmetic_on_literals() {
    let model = checked(&format!(
        "hamiltonian: a * b * c * {BOND}, params: {{ a: -2, b: ln(1 + sqrt(2)) / 2, c: cos(PI).powi(3), }},
        lattice: square, spin: ising,"
    ));
    let defaults: Vec<f64> = model.parameters.iter().map(|parameter| parameter.default).collect();
    assert_eq!(defaults, [-2.0, (1.0 + 2.0_f64.sqrt()).ln() / 2.0, -1.0]);
}

#[test]
fn the_order_parameter_has_the_components_of_its_sum() {
    for (keys, components) in [
        ("spin: ising", 1),
        ("spin: potts(5)", 5),
        ("spin: clock(6)", 2),
        ("spin: vector(4)", 4),
        ("spin: heisenberg, order: sum(sites, |i| stagger(i) * s[i])", 3),
        ("spin: heisenberg, order: sum(sites, |i| s[i]).z", 1),
        ("spin: ising, order: sum(nn, |i, j| offset(i, j) * s[i] * s[j])", 2),
        ("spin: ising, order: sum(sites, |i| [cos(PI * coord(i, 0)), cos(PI * coord(i, 1))] * s[i])", 2),
        ("spin: ising, order: [sum(sites, |i| s[i]), sum(nn, |i, j| s[i] * s[j])] / 2", 2),
    ] {
        let keys = format!("{keys}, lattice: square, hamiltonian: sum(nn, |i, j| dot(s[i], s[j]))");
        assert_eq!(checked(&keys).order_components, components, "{keys}");
        assert_compiles(&keys);
    }
}

#[test]
fn names_lose_their_raw_prefix() {
    let model = checked(
        "spin: ising, lattice: square, params: { r#type: 1 }, disorder: { r#mod: bimodal(nn, 0.5) },
        hamiltonian: r#type * sum(nn, |i, j| r#mod[i][j] * s[i]), observables: { r#loop: sum(sites, |i| s[i]) }",
    );
    assert_eq!(model.parameters[0].name, "type");
    assert_eq!(model.disorder[0].name, "mod");
    assert_eq!(model.quantities[2].name, "loop");
    assert_one_error(
        &format!("spin: ising, lattice: square, params: {{ J: 1, r#J: 2 }}, hamiltonian: {BOND}"),
        "twice",
    );
}

#[test]
fn a_set_that_nothing_uses_is_left_out() {
    let model = checked(&format!("spin: ising, lattice: square, stencil: {{ far: shell(9) }}, hamiltonian: {BOND}"));
    assert_eq!(model.sets.iter().map(|set| &set.name).collect::<Vec<_>>(), ["nn", "sites"]);
}

#[test]
fn a_function_of_many_ising_spins_compiles() {
    for count in [5, 8, 9, 10, 12, 25] {
        let sites = joined(count, ", ", |k| format!("({}, {})", k % 5, k / 5));
        let (names, spins) = (joined(count, ", ", |k| format!("i{k}")), joined(count, " + ", |k| format!("s[i{k}]")));
        for term in [format!("J * abs({spins})"), format!("exp(J * ({spins}))")] {
            assert_compiles(&format!(
                "spin: ising, lattice: square, stencil: {{ block: [[{sites}]] }}, params: {{ J: 1 }},
                hamiltonian: sum(block, |{names}| {term})"
            ));
        }
    }
}

#[test]
fn multispin_decides_the_packing() {
    let ising = |more: &str| packing(&format!("spin: ising, lattice: square, hamiltonian: {BOND}, {more}"));
    assert_eq!(ising(""), Some(32));
    assert_eq!(ising("multispin: 64.0"), Some(64));
    assert_eq!(ising("multispin: off"), None);
    assert_eq!(packing("spin: ising, lattice: square, hamiltonian: sum(nn, |i, j| delta(s[i], s[j]))"), Some(32));
    assert_eq!(packing("spin: potts(3), lattice: square, hamiltonian: sum(nn, |i, j| delta(s[i], s[j]))"), Some(32));
    assert_eq!(packing("spin: xy, lattice: square, hamiltonian: sum(nn, |i, j| dot(s[i], s[j]))"), None);
}
