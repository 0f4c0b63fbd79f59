//! Files that appear whole, by rename, or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// The end of the name of a file that is still being written.
pub(crate) const PARTIAL_SUFFIX: &str = ".partial";

/// Unfinished files and scratch folders, which a signal handler removes.
static LEFTOVERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn leftovers() -> MutexGuard<'static, Vec<PathBuf>> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // Nothing more can be done about a leftover that will not go.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Says `farewell`, removes every unfinished file and scratch folder, and ends the process.
pub(crate) fn clean_up_and_exit(status: i32, farewell: impl FnOnce()) -> ! {
    // The lock is held to the end, so that no thread starts another file.
    let paths = leftovers();
    farewell();
    // Other threads may add a file to a scratch folder while it is being emptied.
    for path in paths.iter().rev().cycle().take(3 * paths.len()) {
        remove(path);
    }
    std::process::exit(status)
}

/// A path that is removed when this is dropped, or when a signal ends the run.
#[derive(Debug)]
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// A new folder under `TMPDIR`.
    pub(crate) fn folder() -> Result<Self> {
        let mut paths = leftovers();
        let folder = tempfile::Builder::new()
            .prefix("bwtdist-")
            .tempdir()
            .map_err(|cause| {
                Error::io(
                    std::env::temp_dir(),
                    "create a temporary folder (set TMPDIR)",
                    cause,
                )
            })?;
        let path = folder.keep();
        paths.push(path.clone());
        Ok(Self(path))
    }

    fn file_in(folder: &Path) -> io::Result<(File, Self)> {
        let mut paths = leftovers();
        let (file, path) = tempfile::Builder::new()
            .prefix(".bwtdist-")
            .suffix(PARTIAL_SUFFIX)
            .rand_bytes(12)
            // Unlike tempfile's own files, this one takes its mode from the umask.
            .make_in(folder, |path| File::create_new(path))?
            .keep()?;
        paths.push(path.clone());
        Ok((file, Self(path)))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = leftovers();
        remove(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

/// A file that takes its name when it is committed. Dropped before that, it leaves nothing.
///
/// A device or a named pipe cannot be replaced, so it is written in place.
#[derive(Debug)]
pub(crate) struct AtomicFile {
    writer: BufWriter<File>,
    partial: Option<Temporary>,
    target: PathBuf,
}

impl AtomicFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|cause| Error::io(path, "write", cause))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let (file, partial, target) = match fs::metadata(path) {
            Ok(found) if !found.is_file() => (File::create(path)?, None, path.to_owned()),
            found => {
                // A symbolic link keeps pointing at the file.
                let target = if found.is_ok() {
                    fs::canonicalize(path)?
                } else {
                    path.to_owned()
                };
                let folder = target
                    .parent()
                    .filter(|folder| !folder.as_os_str().is_empty());
                let folder = folder.unwrap_or(Path::new("."));
                fs::metadata(folder)?;
                let (file, partial) = Temporary::file_in(folder)?;
                (file, Some(partial), target)
            }
        };
        let writer = BufWriter::with_capacity(1 << 16, file);
        Ok(Self {
            writer,
            partial,
            target,
        })
    }

    /// Writes `bytes` as the whole of the file at `path`, and waits for the disk.
    pub(crate) fn save(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = Self::create(path)?;
        file.write_all(bytes)
            .map_err(|cause| Error::io(path, "write", cause))?;
        file.commit()
    }

    /// Gives the file its name once its bytes are on the disk.
    pub(crate) fn commit(self) -> Result<()> {
        self.finish(true)
    }

    /// Gives the file its name without waiting for the disk: for files that carry checksums, and
    /// can be made again after a power cut.
    pub(crate) fn commit_unsynced(self) -> Result<()> {
        self.finish(false)
    }

    fn finish(mut self, sync: bool) -> Result<()> {
        let mut finish = || {
            self.writer.flush()?;
            let Some(partial) = &self.partial else {
                return Ok(());
            };
            if sync {
                self.writer.get_ref().sync_all()?;
            }
            fs::rename(partial.path(), &self.target)
        };
        finish().map_err(|cause| Error::io(&self.target, "write", cause))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.writer.seek(to)
    }
}
