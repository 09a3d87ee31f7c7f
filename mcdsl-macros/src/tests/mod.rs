//! Tests that call the compiler directly. `tests/` at the root has those that need `rustc`.

mod geometry;
mod language;
mod limits;
mod properties;
mod random_models;

use crate::model::Model;
use crate::syntax::{Header, parse_keys};
use std::sync::mpsc;
use std::time::Duration;

/// Far more than any expansion here needs, so that only one without end trips it.
const DEADLINE: Duration = Duration::from_secs(120);

fn source(keys: &str) -> String {
    format!("struct Test {{ {keys} }}")
}

fn checked(keys: &str) -> Model {
    let header: Header = syn::parse_str(&source(keys)).unwrap();
    let model = parse_keys(&header.body).and_then(|keys| crate::model::check(&header, &keys));
    model.unwrap_or_else(|error| panic!("{error}\nin {keys}"))
}

fn expanded(source: &str) -> syn::File {
    syn::parse2(crate::expand(source.parse().unwrap())).expect("the expansion is Rust")
}

/// The compile errors of a whole macro input. Fails if the macro panics, hangs or writes anything but Rust.
fn errors_in(source: &str) -> Vec<String> {
    let (sender, receiver) = mpsc::channel();
    let input = source.to_owned();
    let message = |item: syn::Item| match item {
        syn::Item::Macro(call) => Some(call.mac.parse_body::<syn::LitStr>().unwrap().value()),
        _ => None,
    };
    let expand = move || sender.send(expanded(&input).items.into_iter().filter_map(message).collect());
    // The stack that `rustc` gives to macros.
    std::thread::Builder::new().stack_size(8 << 20).spawn(expand).unwrap();
    receiver.recv_timeout(DEADLINE).unwrap_or_else(|why| panic!("no expansion ({why}) of {source:.2000}"))
}

#[track_caller]
fn assert_compiles(keys: &str) {
    assert_eq!(errors_in(&source(keys)), [""; 0], "in {keys:.2000}");
}

#[track_caller]
fn assert_one_error(keys: &str, part: &str) {
    let errors = errors_in(&source(keys));
    assert!(matches!(&errors[..], [only] if only.contains(part)), "{errors:?} is not just {part:?}, in {keys:.2000}");
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn ising_chain_expands_as_before() {
    let file = expanded(
        "/// The Ising chain.
        pub struct Chain {
            spin: ising,
            lattice: chain,
            params: { J: 1.0 },
            hamiltonian: -J * sum(nn, |i, j| s[i] * s[j]),
        }",
    );
    insta::assert_snapshot!(prettyplease::unparse(&file));
}
