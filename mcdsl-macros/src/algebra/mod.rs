//! Terms as polynomials, in which like products meet and parameters come apart from spins.

mod expand;
mod poly;
mod walsh;

pub use expand::{check_size, expand, expand_parameters};
pub use poly::{Atom, Monomial, Poly, Source, Variable};
pub use walsh::linearise_signs;
