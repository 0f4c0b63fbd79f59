//! Where a result is written.

use std::fmt;
use std::fs::{self, Metadata};
use std::io::{self, BufWriter, Stdout, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use crate::atomic::{AtomicFile, Target};
use crate::{Error, Result, system};

const STDOUT: &str = "standard output";

/// Standard output, or a file that appears only once it is finished.
///
/// A name that ends in `.gz`, `.bgz`, `.bz2`, `.xz` or `.zst`, or a longer form such as `.zstd`, is
/// compressed. A file that is replaced keeps its mode, and a symbolic link keeps pointing at it. A
/// read-only file is refused. A pipe, a device, a descriptor such as `/dev/stdout`, or a file in a
/// read-only folder is written in place.
pub struct Output {
    writer: Writer,
    name: PathBuf,
}

#[derive(Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Bgzf,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The one that the extension of `path` asks for.
    pub(crate) fn named_by(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" | "gzip" => Some(Self::Gzip),
            "bgz" | "bgzf" => Some(Self::Bgzf),
            "bz2" | "bzip2" => Some(Self::Bzip2),
            "xz" => Some(Self::Xz),
            "zst" | "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }
}

enum Writer {
    Stdout(BufWriter<Stdout>),
    Plain(AtomicFile),
    Gzip(flate2::write::GzEncoder<AtomicFile>),
    Bgzf(noodles_bgzf::io::Writer<AtomicFile>),
    Bzip2(bzip2::write::BzEncoder<AtomicFile>),
    Xz(liblzma::write::XzEncoder<AtomicFile>),
    Zstd(zstd::Encoder<'static, AtomicFile>),
}

impl Writer {
    fn by_extension(path: &Path, file: AtomicFile) -> io::Result<Self> {
        // Digits gain little from the slow levels, which also take much memory.
        Ok(match Compression::named_by(path) {
            Some(Compression::Gzip) => Self::Gzip(flate2::write::GzEncoder::new(
                file,
                flate2::Compression::new(4),
            )),
            Some(Compression::Bgzf) => Self::Bgzf(noodles_bgzf::io::Writer::new(file)),
            Some(Compression::Bzip2) => Self::Bzip2(bzip2::write::BzEncoder::new(
                file,
                bzip2::Compression::new(4),
            )),
            Some(Compression::Xz) => Self::Xz(liblzma::write::XzEncoder::new(file, 1)),
            Some(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(file, 3)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
            None => Self::Plain(file),
        })
    }

    /// Writes what is buffered, and gives the file if there is one.
    fn finish(self) -> io::Result<Option<AtomicFile>> {
        match self {
            Self::Stdout(mut out) => out.flush().map(|()| None),
            Self::Plain(file) => Ok(Some(file)),
            Self::Gzip(encoder) => encoder.finish().map(Some),
            Self::Bgzf(encoder) => encoder.finish().map(Some),
            Self::Bzip2(encoder) => encoder.finish().map(Some),
            Self::Xz(encoder) => encoder.finish().map(Some),
            Self::Zstd(encoder) => encoder.finish().map(Some),
        }
    }
}

impl Output {
    /// Starts the file at `path`. No path, or `-`, is standard output.
    ///
    /// # Errors
    ///
    /// If the file cannot be created.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| !is_dash(path)) else {
            let writer = Writer::Stdout(BufWriter::with_capacity(1 << 16, io::stdout()));
            return Ok(Self {
                writer,
                name: STDOUT.into(),
            });
        };
        let writer = Writer::by_extension(path, AtomicFile::create_output(path)?);
        let writer = writer.map_err(|cause| Error::io(path, "write", cause))?;
        Ok(Self {
            writer,
            name: path.to_owned(),
        })
    }

    /// Whether `path` is standard output, a descriptor, a pipe or a device.
    pub fn is_stream(path: &Path) -> bool {
        is_dash(path)
            || matches!(
                Target::of(path),
                Ok(Target::Descriptor(_) | Target::Foreign)
            )
            || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    /// Whether two paths lead to one file, which need not exist yet. `-` is standard output.
    pub fn is_same_file(first: &Path, second: &Path) -> bool {
        let found = |path: &Path| match is_dash(path) {
            true => system::duplicate(1).and_then(|file| file.metadata()),
            false => fs::metadata(path),
        };
        // A terminal or `/dev/null` can take any number of results.
        let same =
            |a: Metadata, b: Metadata| a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino());
        match (found(first), found(second)) {
            (Ok(a), Ok(b)) if a.is_file() || b.is_file() => same(a, b),
            _ if first == Path::new("/dev/null") => false,
            _ => resolved(first) == resolved(second),
        }
    }

    /// Finds, before long work, whether `path` could be written. It leaves nothing behind.
    ///
    /// # Errors
    ///
    /// If it could not.
    pub fn probe(path: &Path) -> Result<()> {
        // Opening a pipe and closing it again would end its reader.
        match Self::is_stream(path) {
            true => Ok(()),
            false => AtomicFile::create_output(path).map(drop),
        }
    }

    /// Runs `write` on this output.
    ///
    /// # Errors
    ///
    /// That of `write`, with the name of this output.
    pub fn write_with(
        &mut self,
        write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<()> {
        let written = write(match &mut self.writer {
            Writer::Stdout(out) => out,
            Writer::Plain(out) => out,
            Writer::Gzip(out) => out,
            Writer::Bgzf(out) => out,
            Writer::Bzip2(out) => out,
            Writer::Xz(out) => out,
            Writer::Zstd(out) => out,
        });
        written.map_err(|cause| Error::io(&self.name, "write", cause))
    }

    /// Gives the file its name. Dropped without this, an output leaves no file.
    ///
    /// # Errors
    ///
    /// If the last bytes cannot be written.
    pub fn finish(self) -> Result<()> {
        let file = self
            .writer
            .finish()
            .map_err(|cause| Error::io(&self.name, "write", cause))?;
        file.map_or(Ok(()), AtomicFile::commit)
    }

    /// Writes `text`, and finishes.
    ///
    /// # Errors
    ///
    /// If it cannot be written.
    pub fn finish_with(mut self, text: &str) -> Result<()> {
        self.write_with(|out| out.write_all(text.as_bytes()))?;
        self.finish()
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Output({})", self.name.display())
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The one spelling of where `path` leads, through the folders and links that exist.
fn resolved(path: &Path) -> PathBuf {
    let name = match Target::of(path) {
        _ if is_dash(path) => return "/dev/fd/1".into(),
        Ok(Target::Descriptor(number)) => return format!("/dev/fd/{number}").into(),
        Ok(Target::Name(name)) => name,
        Ok(Target::Foreign) | Err(_) => path.to_owned(),
    };
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(&name).unwrap_or(name).components() {
        match part {
            Component::ParentDir => drop(resolved.pop()),
            part => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}
