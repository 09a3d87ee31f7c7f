//! The errors of `mc_model!` as `rustc` shows them. Run with `TRYBUILD=overwrite` to accept a change.

#[test]
fn each_fault_is_one_error_on_its_tokens() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
