//! The digests of large inputs by the *stamps* of their files, so that each shard need not hash them again.
//!
//! A stamp covers a file's path, inode, size and times. One of those is the time of the last change,
//! which no program can set back.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

use super::work_dir::{self, Folder, WorkDir, hex};
use crate::Result;
use crate::codec::{self, Digest, Encode, Signature};

const SIGNATURE: Signature = Signature {
    magic: b"BWTDISTF",
    version: 1,
};

/// A file that changed less long ago could change again within the same tick of its clock.
const SETTLED: Duration = Duration::from_secs(3);

/// The stamp of the files at `paths` when they are read with some `options`. None if one has just changed.
pub(crate) fn stamp<'a>(
    paths: impl Iterator<Item = &'a Path>,
    options: impl Encode,
) -> Option<Digest> {
    let of_file = |path: &Path| {
        let (found, path) = (fs::metadata(path).ok()?, std::path::absolute(path).ok()?);
        let changed = SystemTime::UNIX_EPOCH + Duration::from_secs(found.ctime().try_into().ok()?);
        let times = [
            found.mtime(),
            found.mtime_nsec(),
            found.ctime(),
            found.ctime_nsec(),
        ];
        (changed.elapsed().ok()? > SETTLED).then(|| {
            (
                path.as_os_str().as_bytes().to_vec(),
                found.ino(),
                found.len(),
                times,
            )
        })
    };
    Some(codec::digest(&(
        paths.map(of_file).collect::<Option<Vec<_>>>()?,
        options,
    )))
}

pub(super) fn read_file(path: &Path) -> Result<Vec<(Digest, Digest)>> {
    let found = work_dir::load(path, &SIGNATURE)?;
    Ok(found
        .and_then(|(_, bytes)| codec::decode(&bytes))
        .unwrap_or_default())
}

/// The digest for each stamp. A file that cannot be read only costs time.
pub(crate) fn read_stamps(work: &WorkDir) -> FxHashMap<Digest, Digest> {
    let paths = work.list(Folder::Stamps).unwrap_or_default();
    paths
        .iter()
        .flat_map(|path| read_file(path).unwrap_or_default())
        .collect()
}

/// So does one that cannot be written.
pub(crate) fn save_stamps(work: &WorkDir, stamps: &[(Digest, Digest)]) {
    if !stamps.is_empty() {
        let path = work.path(Folder::Stamps, &hex(codec::digest(&stamps)));
        let _ = work_dir::save(&path, &SIGNATURE, &[&codec::encode(&stamps)]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_has_just_changed_has_no_stamp() {
        let folder = tempfile::tempdir().unwrap();
        let (new, old) = (folder.path().join("new"), Path::new("/bin/sh"));
        let file = fs::File::create(&new).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        let of = |path, options: u8| stamp(std::iter::once(path), options);
        assert!(of(&new, 0).is_none() && of(old, 0).is_some() && of(old, 0) != of(old, 1));
        let work = WorkDir::create(&folder.path().join("w"), true).unwrap();
        save_stamps(&work, &[(1, 2)]);
        assert_eq!(read_stamps(&work)[&1], 2);
    }
}
