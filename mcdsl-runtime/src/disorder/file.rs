//! Disorder files.

use std::io::{self, Write};
use std::path::Path;

use super::Field;
use crate::error::Result;
use crate::geometry::Geometry;

/// The values of one sample, with the filler on dropped entries.
pub(super) fn read(_field: &Field, _geometry: &Geometry, _path: &Path, _index_base: Option<usize>) -> Result<Vec<f64>> {
    todo!()
}

/// Writes one sample in a form that `read` takes back.
pub(crate) fn write(_field: &Field, _geometry: &Geometry, _values: &[f64], _out: &mut dyn Write) -> io::Result<()> {
    todo!()
}
