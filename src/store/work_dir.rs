//! The folders of a work directory, and the small stored files that are written whole.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::atomic::{AtomicFile, folder_of};
use crate::codec::{self, Digest, Signature};
use crate::index::{FileKind, StoredEncoding};
use crate::temporary::{PARTIAL_SUFFIX, create_unique};
use crate::{Error, Result};

/// An unfinished file this old was left by a run that was killed.
pub(super) const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

/// How often a read is tried whose file another node has replaced.
const STALE_TRIES: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Folder {
    /// The sample files of one kind.
    Of(FileKind),
    Samples,
    Stamps,
    Journal,
    Parts,
    Leases,
}

impl Folder {
    pub(super) const ALL: [Self; 9] = [
        Self::Of(FileKind::Index),
        Self::Of(FileKind::Text),
        Self::Of(FileKind::Genome),
        Self::Of(FileKind::Cache),
        Self::Samples,
        Self::Stamps,
        Self::Journal,
        Self::Parts,
        Self::Leases,
    ];

    /// Its name, and the extensions of its files.
    fn names(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Of(FileKind::Index) => ("indexes", &["bwi"]),
            Self::Of(FileKind::Text) => ("texts", &["bwx"]),
            Self::Of(FileKind::Genome) => ("genomes", &["bwg"]),
            Self::Of(FileKind::Cache) => ("caches", &["bwc"]),
            Self::Samples => ("samples", &["bws"]),
            Self::Stamps => ("stamps", &["bwf"]),
            Self::Journal => ("journal", &["bwj", "open"]),
            Self::Parts => ("parts", &["bwp"]),
            Self::Leases => ("running", &["lease"]),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct WorkDir {
    root: PathBuf,
    /// False for the temporary folder of a run without `-w`.
    pub(crate) lasting: bool,
}

impl WorkDir {
    pub(crate) fn create(root: &Path, lasting: bool) -> Result<Self> {
        let work = Self {
            root: root.to_owned(),
            lasting,
        };
        let in_use = Folder::ALL
            .into_iter()
            .filter(|&folder| folder != Folder::Of(FileKind::Genome));
        for folder in in_use.map(|folder| work.folder(folder)) {
            match fs::create_dir_all(&folder) {
                // A directory that cannot be written still serves what it holds.
                Err(cause) if !work.folder(Folder::Samples).is_dir() => {
                    return Err(Error::io(root, "create the work directory", cause));
                }
                _ => {}
            }
            remove_abandoned(&folder);
        }
        Ok(work)
    }

    /// A work directory that an earlier run made.
    pub(crate) fn existing(root: &Path) -> Result<Self> {
        fs::metadata(root).map_err(|cause| Error::io(root, "open the work directory", cause))?;
        let work = Self {
            root: root.to_owned(),
            lasting: true,
        };
        match Folder::ALL
            .iter()
            .any(|&folder| work.folder(folder).is_dir())
        {
            true => Ok(work),
            false => Err(Error::data(
                "this is not a work directory; `bwtdist index INPUT... -w DIR` makes one",
            )
            .at(root.display())),
        }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn folder(&self, folder: Folder) -> PathBuf {
        self.root.join(folder.names().0)
    }

    pub(crate) fn path(&self, folder: Folder, stem: &str) -> PathBuf {
        self.folder(folder)
            .join(format!("{stem}.{}", folder.names().1[0]))
    }

    /// The stored files of `folder`, in name order.
    pub(crate) fn list(&self, folder: Folder) -> Result<Vec<PathBuf>> {
        let mut paths = self.entries(folder)?;
        paths.retain(|path| {
            !stem(path).starts_with('.')
                && folder
                    .names()
                    .1
                    .iter()
                    .any(|&known| path.extension() == Some(known.as_ref()))
        });
        paths.sort_unstable();
        Ok(paths)
    }

    /// Everything in `folder`, in no order.
    pub(super) fn entries(&self, folder: Folder) -> Result<Vec<PathBuf>> {
        let path = self.folder(folder);
        let list = || match fs::read_dir(&path) {
            // Some ways of copying a directory leave out empty folders.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            entries => entries?.map(|entry| Ok(entry?.path())).collect(),
        };
        retry_stale(list).map_err(|cause| Error::io(&path, "list", cause))
    }
}

pub(super) fn stem(path: &Path) -> &str {
    path.file_stem()
        .and_then(|stem| stem.to_str())
        .unwrap_or_default()
}

/// The part of a sample file's name that stands for its source. Any rest says how it was made from that.
pub(super) fn source_stem(path: &Path) -> &str {
    stem(path).split('-').next().unwrap_or_default()
}

pub(super) fn hex(digest: Digest) -> String {
    format!("{digest:032x}")
}

/// The name of a source's sample files, less their extension.
pub(crate) fn sample_file_stem(
    source: Digest,
    per_record: bool,
    encoding: &StoredEncoding,
) -> String {
    hex(codec::digest(&(source, per_record, encoding)))
}

/// Runs `read` again if NFS says that its file handle is stale.
pub(super) fn retry_stale<T>(mut read: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for tries in 1..STALE_TRIES {
        match read() {
            Err(cause) if cause.kind() == io::ErrorKind::StaleNetworkFileHandle => {
                std::thread::sleep(Duration::from_millis(20 << tries));
            }
            result => return result,
        }
    }
    read()
}

/// The time since the file was last written.
pub(super) fn age(path: &Path) -> Duration {
    let age = || fs::metadata(path).ok()?.modified().ok()?.elapsed().ok();
    age().unwrap_or_default()
}

pub(super) fn is_partial(path: &Path) -> bool {
    path.as_os_str()
        .as_encoded_bytes()
        .ends_with(PARTIAL_SUFFIX.as_bytes())
}

fn remove_abandoned(folder: &Path) {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    for path in paths.filter(|path| is_partial(path) && age(path) > ABANDONED) {
        // Another run may have been quicker.
        let _ = fs::remove_file(path);
    }
}

/// Removes a file, unless another run has.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if path.exists() => Err(Error::io(path, "remove", cause)),
        _ => Ok(()),
    }
}

/// Frees the name of a file that a job may have mapped. On NFS, deleting the file would kill that
/// job. So it takes the name of an unfinished file, and goes when those do.
pub(crate) fn retire(path: &Path) -> Result<()> {
    let rename = || {
        let (_, aside) = create_unique(folder_of(path), ".bwtdist-", PARTIAL_SUFFIX)?;
        fs::rename(path, &aside)?;
        fs::File::open(aside)?.set_modified(SystemTime::now())
    };
    match rename() {
        Err(cause) if path.exists() => Err(Error::io(path, "remove", cause)),
        _ => Ok(()),
    }
}

/// Writes a file of the signature, a checksum and the `content`, piece by piece.
pub(super) fn save(path: &Path, signature: &Signature, content: &[&[u8]]) -> Result<()> {
    let (mut file, mut hasher) = (AtomicFile::create(path)?, Xxh3::new());
    content.iter().for_each(|piece| hasher.update(piece));
    let head = [&signature.bytes()[..], &hasher.digest().to_le_bytes()].concat();
    let written = [&&head[..]]
        .into_iter()
        .chain(content)
        .try_for_each(|piece| file.write_all(piece));
    written.map_err(|cause| Error::io(path, "write", cause))?;
    file.commit()
}

/// The format version and the content that [`save`] wrote. None if the file has gone since it was listed.
pub(super) fn load(path: &Path, signature: &Signature) -> Result<Option<(u32, Vec<u8>)>> {
    let mut bytes = match retry_stale(|| fs::read(path)) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(|cause| Error::io(path, "read", cause))?,
    };
    let version = signature.check(path, &bytes)?;
    let sum_and_content = bytes[Signature::LEN..].split_first_chunk();
    if sum_and_content.is_none_or(|(sum, content)| u64::from_le_bytes(*sum) != xxh3_64(content)) {
        return Err(Error::damaged(path, "it fails its checksum"));
    }
    bytes.drain(..Signature::LEN + 8);
    Ok(Some((version, bytes)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_handle_is_tried_again_and_other_errors_are_not() {
        for (kind, expected) in [
            (io::ErrorKind::StaleNetworkFileHandle, Some(3)),
            (io::ErrorKind::Other, None),
        ] {
            let mut tries = 0;
            let read = || {
                tries += 1;
                if tries < 3 {
                    Err(kind.into())
                } else {
                    Ok(tries)
                }
            };
            assert_eq!(retry_stale(read).ok(), expected);
        }
    }
}
