//! An array on the disk that gains rows, and can be cut back to those that a checkpoint knows.
//!
//! The crates for this format write a file once, from start to end, so this writes the header itself.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::tuple;
use crate::error::{Error, Result};

/// The digits that the header has room for, in the number of rows.
const DIGITS: usize = 20;

pub(crate) struct Growing {
    path: PathBuf,
    file: BufWriter<File>,
    /// The type of an element, as Python text.
    kind: String,
    /// The first length counts the rows.
    shape: Vec<usize>,
}

impl Growing {
    /// Keeps as many rows of the file as the shape says, and drops the rest. An element takes `bytes`.
    pub fn open(path: &Path, (kind, bytes): (String, usize), shape: Vec<usize>) -> Result<Self> {
        let file = File::options().write(true).create(shape[0] == 0).truncate(false).open(path);
        let file = file.map_err(|error| Error::file(path, format!("it cannot be opened for writing: {error}")))?;
        let mut array = Self { path: path.to_owned(), file: BufWriter::with_capacity(1 << 16, file), kind, shape };
        let length = (array.header().len() + array.shape.iter().product::<usize>() * bytes) as u64;
        if array.shape[0] > 0 && array.with_file(|file| file.seek(SeekFrom::End(0)))? < length {
            return Err(Error::file(path, format!("it lacks some of the {} rows that the run has", array.shape[0])));
        }
        array.write_header()?;
        array.with_file(|file| file.get_ref().set_len(length).and_then(|()| file.seek(SeekFrom::End(0))))?;
        Ok(array)
    }

    /// `write` must write this many whole rows.
    pub fn push(&mut self, rows: usize, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        self.with_file(write)?;
        self.shape[0] += rows;
        Ok(())
    }

    /// Makes the file on the disk a whole array with all rows. The header never counts a row that is not there.
    pub fn flush(&mut self) -> Result<()> {
        self.with_file(|file| file.flush().and_then(|()| file.get_ref().sync_data()))?;
        self.write_header()?;
        self.with_file(|file| file.seek(SeekFrom::End(0)).map(drop))
    }

    fn write_header(&mut self) -> Result<()> {
        let header = self.header();
        self.with_file(|file| file.rewind().and_then(|()| file.write_all(&header)).and_then(|()| file.flush()))
    }

    fn with_file<T>(&mut self, work: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> Result<T> {
        work(&mut self.file).map_err(|error| Error::System(format!("cannot write {}: {error}", self.path.display())))
    }

    /// Its length does not depend on the number of rows.
    fn header(&self) -> Vec<u8> {
        let text = format!("{{'descr': {}, 'fortran_order': False, 'shape': {}}}", self.kind, tuple(&self.shape));
        // Version 1 has neither Unicode nor room for long headers, but more programs read it.
        let (version, width) = if text.is_ascii() && self.kind.len() < 60_000 { (1, 2) } else { (3, 4) };
        let (mut bytes, most) = (b"\x93NUMPY".to_vec(), text.len() - self.shape[0].to_string().len() + DIGITS + 1);
        let total = (8 + width + most).next_multiple_of(64);
        bytes.extend([version, 0].iter().chain(&(total - 8 - width).to_le_bytes()[..width]).chain(text.as_bytes()));
        bytes.resize(total - 1, b' ');
        bytes.push(b'\n');
        bytes
    }
}
