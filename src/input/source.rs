//! A sample's files.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::compression::{Compression, decoder_memory};
use super::names::is_fastq_name;

/// A sequence file.
#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    /// A regular file, which can be read many times.
    pub(crate) path: PathBuf,
    /// The path as the user wrote it, for messages.
    pub(crate) label: String,
    /// Whether `path` is a scratch copy of what came through a pipe.
    pub(crate) spooled: bool,
}

/// One sample or, with `--per-record`, a group of records.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) files: Vec<InputFile>,
    pub(crate) query: bool,
    /// Whether the alphabet was decided by content. If so, DNA among proteins is an error.
    pub(crate) alphabet_guessed: bool,
    /// Whether a record is named by its whole header, and not by the first word.
    pub(crate) full_header: bool,
    /// Whether a record with no usable letters is left out, with a warning that names it.
    pub(crate) skip_empty: bool,
    /// Whether a gap is a column without a letter. Otherwise it is dropped.
    pub(crate) is_aligned: bool,
    /// Whether it is protein, in a job that translates DNA.
    pub(crate) is_proteome: bool,
    /// The most memory that an xz or zstd window may take, though 16 MiB is always allowed. Reading
    /// fails beyond it, with an error that names the window.
    pub(crate) decoder_limit: Option<u64>,
}

impl Source {
    /// The most memory that unpacking one of the files takes, by the headers of its archive. A file
    /// that cannot be read counts as none.
    ///
    /// The later streams of an xz file, and an archive within another, are not foreseen. Only
    /// [`decoder_limit`](Self::decoder_limit) bounds those.
    pub(crate) fn decoder_memory(&self) -> u64 {
        let needs = self
            .files
            .iter()
            .flat_map(|file| decoder_memory(&file.path));
        needs.max().unwrap_or(0)
    }

    /// A rough count of the letters, from file sizes. A file that cannot be read counts as none.
    pub(crate) fn estimated_letters(&self) -> u64 {
        let estimates = self.files.iter().flat_map(InputFile::estimated_letters);
        estimates.fold(0, u64::saturating_add)
    }
}

impl InputFile {
    /// The regular file at `path`.
    pub(super) fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            label: path.display().to_string(),
            spooled: false,
        }
    }

    pub(super) fn estimated_letters(&self) -> io::Result<u64> {
        let file = File::open(&self.path)?;
        let size = file.metadata()?.len();
        let mut head = Vec::with_capacity(8);
        file.take(8).read_to_end(&mut head)?;
        // DNA packs to a little over two bits a letter, and half of FASTQ is quality scores.
        let (text, is_fastq) = match Compression::of(&head) {
            Some(_) => (size.saturating_mul(4), is_fastq_name(&self.label)),
            None => (size, head.starts_with(b"@")),
        };
        Ok(if is_fastq { text / 2 } else { text })
    }
}
