//! Where results and messages go.

use std::fmt::Display;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::{Path, PathBuf};

use crate::atomic::AtomicFile;
use crate::{Error, Result};

const STDOUT: &str = "standard output";

/// Standard output, or a file that appears only once it is finished.
#[derive(Debug)]
pub(crate) enum Output {
    Stdout(BufWriter<Stdout>),
    File(AtomicFile, PathBuf),
}

impl Output {
    /// No path, or `-`, is standard output.
    pub(crate) fn open(path: Option<&Path>) -> Result<Self> {
        Ok(match path.filter(|path| *path != Path::new("-")) {
            Some(path) => Self::File(AtomicFile::create(path)?, path.to_owned()),
            None => Self::Stdout(BufWriter::with_capacity(1 << 16, io::stdout())),
        })
    }

    /// Whether `path` is standard output, a pipe or a device.
    pub(crate) fn is_stream(path: &Path) -> bool {
        path == "-"
            || std::fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    /// An error if `path` could not be written later. Leaves nothing behind.
    pub(crate) fn probe(path: &Path) -> Result<()> {
        // Opening a pipe and closing it again would end its reader.
        if Self::is_stream(path) {
            Ok(())
        } else {
            AtomicFile::create(path).map(drop)
        }
    }

    /// Runs `write`, and names this output in its error.
    pub(crate) fn write_with(
        &mut self,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<()> {
        match self {
            Self::Stdout(out) => write(out).map_err(|cause| Error::io(STDOUT, "write", cause)),
            Self::File(file, path) => write(file).map_err(|cause| Error::io(path, "write", cause)),
        }
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        match self {
            Self::Stdout(_) => self.write_with(|out| out.flush()),
            Self::File(file, _) => file.commit(),
        }
    }

    /// Writes `text` as the whole of the output.
    pub(crate) fn finish_with(mut self, text: &str) -> Result<()> {
        self.write_with(|out| out.write_all(text.as_bytes()))?;
        self.finish()
    }
}

/// Refuses an output that would replace `input`.
pub(crate) fn check_not_input(output: Option<&Path>, input: &Path) -> Result<()> {
    let file = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
    match output.and_then(file) {
        Some(output) if Some(&output) == file(input).as_ref() => Err(Error::usage(format!(
            "{}: the output would replace this input; choose another name",
            input.display()
        ))),
        _ => Ok(()),
    }
}

/// Tells the user something on standard error.
pub(crate) fn note(message: impl Display) {
    // One write keeps the line whole. If it fails, there is nowhere left to say so.
    let _ = io::stderr().write_all(format!("bwtdist: {message}\n").as_bytes());
}
