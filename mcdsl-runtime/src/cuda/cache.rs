//! Compiled kernels on disk, named by a digest of all that they were compiled from.
//!
//! A file appears whole, by renaming, and carries a digest of its content, so concurrent jobs need no lock and a
//! damaged file is compiled again. A cache that cannot be read or written only costs time.

use std::path::{Path, PathBuf};
use std::{env, fs};

use sha2::{Digest, Sha256};

use super::nvrtc::Compiled;

/// Names the folder. If it is empty, nothing is cached.
const VARIABLE: &str = "MCDSL_CACHE";

pub(super) fn folder() -> Option<PathBuf> {
    if let Some(chosen) = env::var_os(VARIABLE) {
        return (!chosen.is_empty()).then(|| chosen.into());
    }
    let given = ["XDG_CACHE_HOME", "LOCALAPPDATA"].into_iter().filter_map(env::var_os).map(PathBuf::from);
    let root = given.chain(env::home_dir().map(|home| home.join(".cache"))).find(|root| root.is_absolute())?;
    Some(root.join("mcdsl"))
}

/// What was stored under this key, or else what `compile` gives.
pub(super) fn fetch<E>(
    folder: Option<&Path>,
    key: &str,
    compile: impl FnOnce() -> Result<Compiled, E>,
) -> Result<Compiled, E> {
    let Some(folder) = folder else { return compile() };
    let path = folder.join(format!("{:x}.kernels", Sha256::digest(key)));
    if let Some(compiled) = fs::read(&path).ok().and_then(|bytes| decode(&bytes)) {
        return Ok(compiled);
    }
    let (compiled, draft) = (compile()?, path.with_extension(format!("{:016x}", rand::random::<u64>())));
    let stored = fs::create_dir_all(folder).and_then(|()| fs::write(&draft, encode(&compiled)));
    if stored.and_then(|()| fs::rename(&draft, &path)).is_err() {
        let _ = fs::remove_file(&draft);
    }
    Ok(compiled)
}

/// The digest of the rest, then the log, the PTX and the cubin, with a zero byte after each text.
fn encode(Compiled { log, ptx, cubin }: &Compiled) -> Vec<u8> {
    let content = [log.as_bytes(), ptx.as_bytes(), cubin].join(&0);
    [&Sha256::digest(&content)[..], &content].concat()
}

fn decode(bytes: &[u8]) -> Option<Compiled> {
    let (digest, content) = bytes.split_at_checked(Sha256::output_size())?;
    let mut parts =
        (Sha256::digest(content)[..] == *digest).then(|| content.splitn(3, |&byte| byte == 0).map(<[u8]>::to_vec))?;
    let (log, ptx) = (String::from_utf8(parts.next()?).ok()?, String::from_utf8(parts.next()?).ok()?);
    Some(Compiled { log, ptx, cubin: parts.next()? })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compiled(mark: u8) -> Result<Compiled, ()> {
        Ok(Compiled { log: String::new(), ptx: "ptx".to_owned(), cubin: [0, mark].repeat(100_000) })
    }

    #[test]
    fn concurrent_jobs_get_whole_entries_and_leave_one_file_for_each_key() {
        let folder = tempfile::tempdir().unwrap();
        let job = || {
            (0..20).for_each(|key| {
                assert_eq!(fetch(Some(folder.path()), &key.to_string(), || compiled(key)), compiled(key))
            })
        };
        std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(job))));
        assert_eq!(folder.path().read_dir().unwrap().count(), 20);
        assert_eq!(fetch(Some(folder.path()), "7", || Err(())), compiled(7));
    }

    #[test]
    fn a_damaged_entry_or_an_unwritable_folder_only_costs_a_compilation() {
        let folder = tempfile::tempdir().unwrap();
        fetch(Some(folder.path()), "key", || compiled(1)).unwrap();
        let file = folder.path().read_dir().unwrap().next().unwrap().unwrap().path();
        for length in [1000, 10, 0] {
            fs::File::options().write(true).open(&file).unwrap().set_len(length).unwrap();
            assert_eq!(fetch(Some(folder.path()), "key", || compiled(2)), compiled(2));
        }
        assert_eq!(fetch(Some(&file.join("below a file")), "key", || compiled(3)), compiled(3));
    }
}
