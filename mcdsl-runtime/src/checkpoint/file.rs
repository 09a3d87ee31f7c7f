//! The bytes of a checkpoint, and how they safely reach the disk.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Settings;
use crate::error::{Error, Result};

const MAGIC: &[u8; 8] = b"MCDSLCKP";
/// Raised by any change to the saved types that older files do not decode into. Those files then need a migration.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// That of mcdsl.
    pub version: String,
    pub seed: u64,
    /// How long the run has taken.
    pub microseconds: u64,
    pub settings: Settings,
}

/// The header, the state of the simulation, that of the method, and the spins.
pub(super) struct Sections<'a>(pub [&'a [u8]; 4]);

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The path with one more extension.
pub(super) fn beside(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}

pub(super) fn damaged(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::file(path, format!("the checkpoint is damaged: {why}. Restore it from a copy, or remove it to start again"))
}

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).expect("plain data can be written to memory");
    bytes
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8], path: &Path) -> Result<T> {
    ciborium::from_reader(bytes).map_err(|error| damaged(path, format!("its content is not valid ({error})")))
}

/// The bytes between the format's number and the checksum, if there is a file.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    let mut bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| Error::file(path, format!("the checkpoint cannot be read: {error}")))?,
    };
    let (rest, sum) = bytes.split_last_chunk::<32>().ok_or_else(|| damaged(path, "it is cut short"))?;
    let format = rest.strip_prefix(MAGIC).and_then(|rest| rest.first_chunk().copied()).map(u32::from_le_bytes);
    let format = format.ok_or_else(|| damaged(path, "it does not begin as a checkpoint of mcdsl does"))?;
    if Sha256::digest(rest)[..] != sum[..] {
        return Err(damaged(path, "its checksum is wrong"));
    }
    if format != FORMAT {
        return Err(Error::file(path, format!("the checkpoint has format {format}, which needs a newer mcdsl")));
    }
    bytes.truncate(rest.len());
    bytes.drain(..MAGIC.len() + size_of_val(&FORMAT));
    Ok(Some(bytes))
}

impl<'a> Sections<'a> {
    pub fn of(mut bytes: &'a [u8], path: &Path) -> Result<Self> {
        let mut next = || {
            let (length, rest) = bytes.split_first_chunk()?;
            let section;
            (section, bytes) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
            Some(section)
        };
        let mut sections = [&[][..]; 4];
        for section in &mut sections {
            *section = next().ok_or_else(|| damaged(path, "a section is cut short"))?;
        }
        Ok(Self(sections))
    }

    pub fn header(&self, path: &Path) -> Result<Header> {
        decode(self.0[0], path)
    }

    /// The file is replaced only once all of the new one is on the disk.
    pub fn write(&self, path: &Path) -> Result<()> {
        let draft = beside(path, "new");
        if let Err(error) = self.write_draft(&draft).and_then(|()| fs::rename(&draft, path)) {
            // That frees the space. If it fails, the next run removes the draft.
            let _ = fs::remove_file(&draft);
            let kept = if path.exists() { "; the last good one is kept" } else { "" };
            return Err(Error::System(format!("cannot write the checkpoint {}: {error}{kept}", path.display())));
        }
        // Not every system can sync a folder, and without it a crash only brings back the checkpoint before.
        let _ = File::open(folder(path)).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn write_draft(&self, path: &Path) -> io::Result<()> {
        let (mut file, mut sum) = (File::create(path)?, Sha256::new());
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            file.write_all(bytes)
        };
        put(&[&MAGIC[..], &FORMAT.to_le_bytes()].concat())?;
        for section in self.0 {
            put(&(section.len() as u64).to_le_bytes())?;
            put(section)?;
        }
        file.write_all(&sum.finalize())?;
        file.sync_all()
    }
}
