//! Each limit admits a model that reaches it and refuses one beyond it.

use super::{assert_compiles, assert_one_error, joined};
use crate::limits::*;

const FIELD: &str = "hamiltonian: sum(sites, |i| dot(s[i], s[i]))";

#[track_caller]
fn assert_limit(limit: usize, keys: impl Fn(usize) -> String) {
    assert_compiles(&keys(limit));
    assert_one_error(&keys(limit + 1), &limit.to_string());
}

fn term(spin: &str, term: &str) -> String {
    format!("spin: {spin}, lattice: chain, params: {{ a: 1, b: 2 }}, hamiltonian: a * b * sum(nn, |i, j| {term})")
}

fn nested(levels: usize, innermost: &str, level: &str) -> String {
    (0..levels).fold(innermost.to_owned(), |inner, _| level.replace('#', &inner))
}

fn stencil(lattice: &str, set: &str, sites: usize) -> String {
    let names = joined(sites, ", ", |k| format!("i{k}"));
    format!("spin: ising, lattice: {lattice}, stencil: {{ set: {set} }}, hamiltonian: sum(set, |{names}| s[i0])")
}

#[test]
fn nesting() {
    for level in ["(#)", "-#", "# + s[j]", "sin(#)", "#.abs()"] {
        assert_compiles(&term("ising", &nested(NESTING - 10, "s[i]", level)));
        assert_one_error(&term("ising", &nested(NESTING, "s[i]", level)), &format!("{NESTING} levels"));
    }
    assert_one_error(&term("ising", &"-".repeat(100_000)), "levels");
}

#[test]
fn names() {
    assert_limit(NAMES, |count| {
        let observables = joined(count, ", ", |k| format!("o{k}: sum(sites, |i| s[i])"));
        format!("spin: ising, lattice: chain, {FIELD}, observables: {{ {observables} }}")
    });
}

#[test]
fn operations_in_a_term() {
    let keys = term("heisenberg", &format!("{}.x", nested(60, "s[i]", "cross(#, s[j])")));
    assert_one_error(&keys, &format!("{OPERATIONS_IN_TERM} operations"));
}

#[test]
fn factors() {
    let keys = format!(
        "spin: heisenberg, lattice: pyrochlore, hamiltonian: sum(nnn, |i, j| sin({}.x))",
        nested(9, "s[i]", "cross(#, s[j])")
    );
    assert_one_error(&keys, &format!("{FACTORS} factors"));
}

#[test]
fn nested_products_do_not_grow_without_end() {
    for (spin, x, y) in [("ising", "s[i]", "s[j]"), ("potts(3)", "s[i]", "s[j]"), ("xy", "s[i].x", "s[j].y")] {
        for level in [format!("sin(#) * (a + b + {y})"), "powi(# + a, 2)".to_owned(), format!("(# + a) * (b + {y})")] {
            assert_compiles(&term(spin, &nested(40, x, &level)));
        }
    }
}

#[test]
fn packing_gives_up_on_a_term_with_a_table_for_each_value() {
    let values = format!("values({})", joined(32, ", ", |k| format!("sqrt({k})")));
    let keys = term(&values, "exp(a * s[i] * s[j])");
    assert_compiles(&keys);
    assert_one_error(&format!("{keys}, multispin: 32"), "too many values");
}

#[test]
fn dimensions() {
    assert_limit(DIMENSIONS, |d| format!("spin: ising, lattice: hypercubic({d}), {FIELD}"));
    assert_limit(DIMENSIONS, |d| {
        let vectors = joined(d, ", ", |a| format!("[{}]", joined(d, ", ", |b| u8::from(a == b).to_string())));
        format!("spin: ising, lattice: cell {{ vectors: [{vectors}] }}, {FIELD}")
    });
}

#[test]
fn basis() {
    assert_limit(BASIS, |count| {
        let basis = joined(count, ", ", |k| format!("[{k} / {count}]"));
        stencil(&format!("cell {{ vectors: [[1]], basis: [{basis}] }}"), "shell(1)", 2)
    });
}

#[test]
fn sites_in_an_entry() {
    assert_limit(SITES_IN_ENTRY, |count| {
        stencil("square", &format!("[[{}]]", joined(count, ", ", |k| format!("({}, {})", k % 6, k / 6))), count)
    });
}

#[test]
fn entries() {
    assert_limit(ENTRIES, |count| {
        format!("spin: ising, lattice: chain, stencil: {{ set: [{}] }}, {FIELD}", "[0], ".repeat(count))
    });
    // In a cube of 64 sites, each has 144 neighbours at the distance √89.
    let basis = joined(64, ", ", |k| format!("[{} / 4, {} / 4, {} / 4]", k % 4, k / 4 % 4, k / 16));
    let lattice = format!("cell {{ vectors: [[4, 0, 0], [0, 4, 0], [0, 0, 4]], basis: [{basis}] }}");
    assert_one_error(&stencil(&lattice, "shell(76)", 2), &ENTRIES.to_string());
}

#[test]
fn range() {
    assert_limit(RANGE as usize, |n| stencil("chain", &format!("shell({n})"), 2));
    assert_limit(RANGE as usize, |n| stencil("chain", &format!("[[0, {n}]]"), 2));
    assert_limit(RANGE as usize, |n| stencil("chain", &format!("[[-4, {n} - 4]]"), 2));
}

#[test]
fn shell() {
    assert_one_error(&stencil("square", &format!("shell({})", SHELL + 1), 2), &format!("1 to {SHELL}"));
    for lattice in ["hypercubic(8)", "cell { vectors: [[1, 0, 0], [0.01, PI, 0], [0.3, 0.2, 1e-5]] }"] {
        assert_one_error(&stencil(lattice, &format!("shell({SHELL})"), 2), "too far out");
    }
}

#[test]
fn exponent() {
    assert_limit(EXPONENT as usize, |n| term("xy", &format!("powi(a + dot(s[i], s[j]), {n})")));
    assert_limit(EXPONENT as usize, |n| term("xy", &format!("powi(a + dot(s[i], s[j]), -{n})")));
}

#[test]
fn products() {
    let keys = "spin: vector(16), lattice: cubic, stencil: { far: shell(5) },
        hamiltonian: sum(far, |i, j| powi(dot(s[i], s[j]) + s[i].x + s[j].x + 1, 2))";
    assert_one_error(keys, &format!("{PRODUCTS} products"));
}

#[test]
fn operations() {
    let basis = joined(BASIS, ", ", |k| format!("[{k} / {BASIS}]"));
    let keys = format!(
        "spin: vector(16), lattice: cell {{ vectors: [[1]], basis: [{basis}] }},
        hamiltonian: sum(nn, |i, j| (basis(i) + 2) * powi(dot(s[i], s[j]), 2))"
    );
    assert_one_error(&keys, &format!("{OPERATIONS} operations"));
}

#[test]
fn states() {
    assert_limit(STATES, |q| term(&format!("potts({q})"), "delta(s[i], s[j])"));
    assert_limit(STATES, |q| term(&format!("clock({q})"), "dot(s[i], s[j])"));
    assert_limit(STATES, |q| term(&format!("values({})", joined(q, ", ", |k| format!("sqrt({k})"))), "s[i] * s[j]"));
}

#[test]
fn components() {
    assert_limit(COMPONENTS, |n| term(&format!("vector({n})"), "dot(s[i], s[j])"));
    assert_limit(COMPONENTS, |n| term("ising", &format!("[{}].x", "s[i], ".repeat(n))));
}
