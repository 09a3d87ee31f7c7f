//! Disorder files, which `docs/disorder-files.md` describes.
//!
//! `text` decodes a file and splits its lines, `table` finds the header and the rows, and `placement` matches the rows
//! with the lattice.

mod placement;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::Field;
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::memory;
use placement::Placement;
use table::Table;

/// Bytes that a file may have, for each number that it can give and beyond those. They stop an endless stream.
const BYTES_PER_NUMBER: f64 = 256.0;
const SPARE_BYTES: f64 = 64e6;
/// About the memory that reading takes for each number.
const MEMORY_PER_NUMBER: f64 = 64.0;

/// What is wrong with a file.
#[derive(Clone, Debug)]
struct Fault {
    line: Option<usize>,
    message: String,
}

fn fault(line: impl Into<Option<usize>>, message: impl Into<String>) -> Fault {
    Fault { line: line.into(), message: message.into() }
}

/// The values of one sample, with the filler on dropped entries.
pub(super) fn read(field: &Field, geometry: &Geometry, path: &Path, index_base: Option<usize>) -> Result<Vec<f64>> {
    let arity = field.entries[0].len();
    let numbers = field.count(geometry) as f64 * (arity + 1) as f64;
    memory::check(MEMORY_PER_NUMBER * numbers, geometry)?;
    load(path, SPARE_BYTES + BYTES_PER_NUMBER * numbers)
        .and_then(|text| Table::parse(&text, arity))
        .and_then(|table| Placement { field, geometry, table: &table, index_base }.values())
        .map_err(|Fault { line, message }| Error::File { path: path.to_owned(), line, message })
}

fn load(path: &Path, most: f64) -> Result<String, Fault> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(most as u64).read_to_end(&mut bytes));
    if read.map_err(|error| fault(None, format!("it cannot be read: {error}")))? as f64 >= most {
        return Err(fault(None, format!("it has over {}, far too much for this lattice", memory::readable(most))));
    }
    text::decode(&bytes).ok_or_else(|| fault(None, "it is not a text file; unpack it or export it as text"))
}

/// Writes one sample in a form that `read` takes back: a header, then every entry with its sites counted from 1.
pub(crate) fn write(field: &Field, geometry: &Geometry, values: &[f64], out: &mut dyn Write) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    let rows: usize = field.entries.iter().map(|sites| geometry.translates(sites)).sum();
    match field.entries[0].len() {
        1 => writeln!(out, "{}", geometry.sites())?,
        _ => writeln!(out, "{} {rows}", geometry.sites())?,
    }
    for (index, value) in values.iter().enumerate() {
        if let Some(sites) = field.sites(geometry, index) {
            // Readers of Gset files expect whole numbers without a point.
            let value = format!("{value:?}");
            writeln!(out, "{} {}", spaced(&sites, 1), value.strip_suffix(".0").unwrap_or(&value))?;
        }
    }
    out.flush()
}

/// `3 4`, with `base` added to each.
fn spaced(sites: &[usize], base: usize) -> String {
    sites.iter().map(|site| (site + base).to_string()).collect::<Vec<_>>().join(" ")
}
