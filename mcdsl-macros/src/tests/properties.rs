//! Seeded random input: the macro always answers, and its algebra keeps the value of a term.

use super::random_models::{SPINS, model};
use super::{assert_compiles, checked, errors_in, source};
use crate::algebra::{Atom, Poly, expand, linearise_signs};
use crate::model::expr::{Expr, Form};
use proc_macro2::{Group, TokenStream, TokenTree};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::hash::{DefaultHasher, Hash, Hasher};

const WORDS: &str = r#"spin lattice hamiltonian stencil params disorder order observables multispin precision struct
    ising xy potts clock values vector chain square kagome cell vectors basis shell sites nn nnn bimodal uniform off f64
    sum dot cross delta offset coord stagger powi sqrt ln exp s i j J h x z PI _ self r#fn let β "text" 'c'
    0 1 2 3 8 32 0.5 1e308 1e-320 1e999 1e39 99999999999999999999 0xff 1u8 , , , : : + - - * / | | . # $ ^ = ; ::"#;

const SEEDS: [&str; 4] = [
    "spin: ising, lattice: square, multispin: 32, params: { /** Coupling. */ J: 1.0, h: 0 },
    hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]) - sum(sites, |i| h * s[i]), order: sum(sites, |i| stagger(i) * s[i])",
    "spin: values(-1, 0, 1), lattice: cell { vectors: [[1, 0], [0, 2]], basis: [[0, 0], [0.5, 0.5]] },
    stencil: { far: shell(2), odd: [[(0, 0), (-1, 1)[1]]] },
    hamiltonian: sum(far, |i, j| delta(s[i], s[j]) * 2) + sum(odd, |i, j| powi(s[i] - 1, 2) * s[j] / 3)",
    "spin: vector(3), lattice: chain, precision: f64, params: { h: 1 / 3 }, disorder: { J: uniform(nn, 0, h) },
    hamiltonian: sum(nn, |i, j| J[i][j] * dot(offset(i, j), cross(s[i], s[j])) + exp(2 * s[i][2]))",
    "spin: clock(3), lattice: hypercubic(2), disorder: { h: bimodal(sites, 0.5) },
    hamiltonian: 2 * sum(sites, |i| h[i] * s[i].x), observables: { x: sum(nn, |i, j| dot([1, 0], s[j]) * basis(i)) }",
];

fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let (rng_seed, max_shrink_iters) = (RngSeed::Fixed(1), 200);
    let config = Config { cases, rng_seed, max_shrink_iters, failure_persistence: None, ..Config::default() };
    let passes = |value| {
        test(value);
        Ok(())
    };
    TestRunner::new(config).run(&strategy, passes).unwrap_or_else(|failure| panic!("{failure}"));
}

fn word() -> impl Strategy<Value = String> {
    select(WORDS.split_whitespace().collect::<Vec<_>>()).prop_map(str::to_owned)
}

fn soup() -> impl Strategy<Value = String> {
    word().prop_recursive(4, 30, 6, |inner| {
        let brackets = select(&[("", ""), ("(", ")"), ("[", "]"), ("{", "}")][..]);
        (brackets, vec(inner, 0..6)).prop_map(|((open, close), items)| format!("{open}{}{close}", items.join(" ")))
    })
}

fn count(tokens: TokenStream) -> usize {
    tokens
        .into_iter()
        .map(|token| if let TokenTree::Group(group) = token { 1 + count(group.stream()) } else { 1 })
        .sum()
}

/// Replaces the token that comes after `skip` others, at any depth. A `@` in `with` stands for the old token.
fn replaced(tokens: TokenStream, skip: &mut isize, with: &str) -> TokenStream {
    let each = |token: TokenTree| {
        *skip -= 1;
        match token {
            _ if *skip == -1 => with.replace('@', &token.to_string()).parse().unwrap(),
            TokenTree::Group(old) => {
                TokenTree::from(Group::new(old.delimiter(), replaced(old.stream(), skip, with))).into()
            }
            _ => TokenStream::from(token),
        }
    };
    tokens.into_iter().map(each).collect()
}

#[test]
fn token_soup_is_an_error() {
    let frames = ["#", "struct Test #", "struct Test { # }", "struct Test { spin: #, lattice: #, params: { # } }"];
    for_all(1000, (select(frames.to_vec()), soup()), |(frame, soup)| {
        assert!(!errors_in(&frame.replace('#', &soup)).is_empty());
    });
}

#[test]
fn a_mutated_model_gives_rust_or_errors() {
    SEEDS.into_iter().for_each(assert_compiles);
    let edit = prop_oneof![word(), soup(), select(&["", "@ @", "(@)", "-@", "[@]"][..]).prop_map(str::to_owned)];
    for_all(600, (select(&SEEDS[..]), vec((any::<Index>(), edit), 1..3)), |(seed, edits)| {
        let tokens = edits.iter().fold(source(seed).parse().unwrap(), |tokens: TokenStream, (place, with)| {
            replaced(tokens.clone(), &mut (place.index(count(tokens)) as isize), with)
        });
        assert!(errors_in(&tokens.to_string()).iter().all(|error| !error.is_empty()));
    });
}

#[test]
fn extreme_numbers_give_rust_or_errors() {
    let numbers = ["0", "-1", "2", "7", "0.001", "1e-30", "1e-320", "3e38", "1e150", "-1e308", "1e308"];
    let frames = [
        "spin: values(#, #, 1), lattice: chain, hamiltonian: # * sum(nn, |i, j| s[i] * s[j] * # + powi(s[i], 9))",
        "spin: ising, lattice: chain, hamiltonian: sum(nn, |i, j| # * s[i] + # * s[j] + exp(# * s[i]) / #)",
        "spin: ising, lattice: cell { vectors: [[#, #], [#, 1]], basis: [[0, 0], [#, 0.5]] },
        hamiltonian: sum(nn, |i, j| offset(i, j).x * stagger(i) * s[j])",
    ];
    for_all(300, (select(frames.to_vec()), vec(select(numbers.to_vec()), 4)), |(frame, numbers)| {
        let keys = numbers.iter().fold(frame.to_owned(), |keys, number| keys.replacen('#', number, 1));
        assert!(errors_in(&source(&keys)).iter().all(|error| !error.is_empty()));
    });
}

#[test]
fn well_typed_models_compile() {
    for spin in SPINS {
        for_all(8, model(spin), |keys| assert_compiles(&keys));
    }
}

/// Gives every parameter and variable some value that depends on `seed`.
fn value(poly: &Poly, seed: u64) -> f64 {
    let atom = |atom: &Atom| {
        if let Atom::Call(function, argument) = atom {
            return function.apply(value(argument, seed));
        }
        let mut hasher = DefaultHasher::new();
        (seed, format!("{atom:?}")).hash(&mut hasher);
        let drawn = (hasher.finish() % 8) as f64 * 0.3 - 1.0;
        if matches!(atom, Atom::Variable(variable) if variable.is_sign) { drawn.signum() } else { drawn }
    };
    let terms = poly.terms();
    terms.map(|(product, factor)| product.0.iter().fold(factor, |x, (a, &n)| x * atom(a).powi(n as i32))).sum()
}

fn as_written(expr: &Expr, leaf: &impl Fn(&Expr) -> f64) -> f64 {
    match &*expr.form {
        Form::Negate(x) => -as_written(x, leaf),
        Form::Binary(operator, x, y) => operator.apply(as_written(x, leaf), as_written(y, leaf)),
        Form::Call(function, x) => function.apply(as_written(x, leaf)),
        Form::Power(x, exponent) => as_written(x, leaf).powi(*exponent),
        _ => leaf(expr),
    }
}

#[test]
fn multiplying_out_keeps_the_value() {
    for spin in SPINS {
        for_all(40, (model(spin), any::<u64>()), |(keys, seed)| {
            let model = checked(&keys);
            for term in model.quantities.iter().flat_map(|quantity| &quantity.terms) {
                let poly = |expr: &Expr| expand(&model, expr, term.set, model.sets[term.set].entries.len() - 1);
                let expected = as_written(&term.body, &|leaf| value(&poly(leaf), seed));
                let found = value(&linearise_signs(&poly(&term.body)), seed);
                assert!((found - expected).abs() < 1e-8 * (1.0 + expected.abs()), "{found} is not {expected}");
            }
        });
    }
}
