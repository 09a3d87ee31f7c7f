//! How large a model may be. Past these the macro stops with an error, so that no build runs without end.
//! `docs/language.md` states them to users.

/// Levels of an expression; each operator in a chain such as `a + b + c` is one.
pub const NESTING: usize = 200;
/// Parameters, sets, disorders or observables of one model.
pub const NAMES: usize = 256;
/// Operations in one term, once its vectors are written out in components.
pub const OPERATIONS_IN_TERM: usize = 20_000;
/// Factors in all terms on all entries of a cell, once they are multiplied out.
pub const FACTORS: usize = 200_000;
/// Lattice dimensions.
pub const DIMENSIONS: usize = 8;
/// Sites in a cell.
pub const BASIS: usize = 64;
/// Sites in one entry of a set.
pub const SITES_IN_ENTRY: usize = 32;
/// Entries of one set in a cell.
pub const ENTRIES: usize = 4096;
/// The `n` of `shell(n)`.
pub const SHELL: i64 = 200;
/// Cells that an entry may span along an axis.
pub const RANGE: i32 = 8;
/// The exponent of `powi`.
pub const EXPONENT: i64 = 64;
/// Products of spins that one site takes part in.
pub const PRODUCTS: usize = 4096;
/// Operations in all kernels together.
pub const OPERATIONS: usize = 200_000;
/// States of a discrete spin.
pub const STATES: usize = 256;
/// Components of a continuous spin, or of any other vector.
pub const COMPONENTS: usize = 16;
