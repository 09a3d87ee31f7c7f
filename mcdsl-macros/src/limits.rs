//! How large a model may be. Past these the macro stops with an error, so that no build runs without end.
//! `docs/language.md` states them to users.

/// Levels of an expression; each operator in a chain such as `a + b + c` is one.
pub const NESTING: usize = 200;
/// Operations in one term, once its vectors are written out in components.
pub const OPERATIONS_IN_TERM: usize = 20_000;
/// Lattice dimensions.
pub const DIMENSIONS: usize = 8;
/// Sites in a cell.
pub const BASIS: usize = 64;
/// Sites in one entry of a set.
pub const SITES_IN_ENTRY: usize = 32;
/// Entries of one set in a cell.
pub const ENTRIES: usize = 4096;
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
/// Components of a continuous spin.
pub const COMPONENTS: usize = 16;
