//! The folders of a work directory, and the small stored files that are written whole.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use xxhash_rust::xxh3::xxh3_64;

use crate::atomic::{AtomicFile, PARTIAL_SUFFIX};
use crate::codec::{self, Decode, Digest, Encode, Signature};
use crate::{Error, Result};

/// An unfinished file this old was left by a run that was killed.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

#[derive(Clone, Copy, Debug)]
pub(in crate::batch) enum Folder {
    Indexes,
    Samples,
    Journal,
    Parts,
}

impl Folder {
    const ALL: [Self; 4] = [Self::Indexes, Self::Samples, Self::Journal, Self::Parts];

    fn name(self) -> &'static str {
        match self {
            Self::Indexes => "indexes",
            Self::Samples => "samples",
            Self::Journal => "journal",
            Self::Parts => "parts",
        }
    }

    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Indexes => &["bwi"],
            Self::Samples => &["bws"],
            Self::Journal => &["bwj", "open"],
            Self::Parts => &["bwp"],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct WorkDir {
    root: PathBuf,
    /// False for the temporary folder of a run without `-w`.
    pub(in crate::batch) lasting: bool,
}

impl WorkDir {
    pub(crate) fn create(root: &Path, lasting: bool) -> Result<Self> {
        let work = Self {
            root: root.to_owned(),
            lasting,
        };
        for folder in Folder::ALL.map(|folder| work.folder(folder)) {
            fs::create_dir_all(&folder)
                .map_err(|cause| Error::io(root, "create the work directory", cause))?;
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

    pub(in crate::batch) fn folder(&self, folder: Folder) -> PathBuf {
        self.root.join(folder.name())
    }

    pub(in crate::batch) fn path(&self, folder: Folder, stem: &str) -> PathBuf {
        self.folder(folder)
            .join(format!("{stem}.{}", folder.extensions()[0]))
    }

    /// The stored files of `folder`, in name order.
    pub(in crate::batch) fn list(&self, folder: Folder) -> Result<Vec<PathBuf>> {
        let path = self.folder(folder);
        let entries = match fs::read_dir(&path) {
            // Some ways of copying a directory leave out empty folders.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()),
        };
        let mut paths: Vec<PathBuf> = entries.map_err(|cause| Error::io(&path, "list", cause))?;
        paths.retain(|path| {
            !stem(path).starts_with('.')
                && folder
                    .extensions()
                    .iter()
                    .any(|&known| path.extension() == Some(known.as_ref()))
        });
        paths.sort();
        Ok(paths)
    }
}

pub(in crate::batch) fn stem(path: &Path) -> &str {
    path.file_stem()
        .and_then(|stem| stem.to_str())
        .unwrap_or_default()
}

pub(in crate::batch) fn hex(digest: Digest) -> String {
    format!("{digest:032x}")
}

fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if entry
            .file_name()
            .to_string_lossy()
            .ends_with(PARTIAL_SUFFIX)
            && age().is_some_and(|age| age > ABANDONED)
        {
            // Another run may have been quicker.
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Writes a file of the signature, a checksum and `value`.
pub(in crate::batch) fn save(
    path: &Path,
    signature: &Signature,
    value: &impl Encode,
) -> Result<()> {
    let (mut file, bytes) = (AtomicFile::create(path)?, codec::encode(value));
    let head = [signature.bytes(), xxh3_64(&bytes).to_le_bytes().to_vec()].concat();
    file.write_all(&head)
        .and_then(|()| file.write_all(&bytes))
        .map_err(|cause| Error::io(path, "write", cause))?;
    file.commit()
}

/// Reads what [`save`] wrote. None if the file has gone since it was listed.
pub(in crate::batch) fn load<T: Decode<()>>(
    path: &Path,
    signature: &Signature,
) -> Result<Option<T>> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(|cause| Error::io(path, "read", cause))?,
    };
    signature.check(path, &bytes)?;
    let sound = bytes[Signature::LEN..]
        .split_first_chunk()
        .filter(|(sum, rest)| u64::from_le_bytes(**sum) == xxh3_64(rest));
    let value = sound.and_then(|(_, rest)| codec::decode(rest));
    value
        .map(Some)
        .ok_or_else(|| Error::damaged(path, "it fails its checksum"))
}
