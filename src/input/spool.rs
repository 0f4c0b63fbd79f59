//! Copies of pipes, which can be read only once.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::thread;

use super::InputFile;
use super::compression::Compression;
use super::head::{Head, SECOND_LOOK};
use crate::{Alphabet, Error, Result};

/// The path that stands for standard input.
pub(super) const STDIN: &str = "-";

/// Whether the file at `path` cannot be opened again, by this process or another.
pub(super) fn is_pipe(path: &Path, metadata: &fs::Metadata) -> bool {
    let descriptors = ["/dev/stdin", "/dev/fd", "/proc/self/fd"];
    !metadata.is_file() || descriptors.iter().any(|prefix| path.starts_with(prefix))
}

/// Copies each pipe into `scratch`. They are read at once, since one program may feed several.
pub(super) fn spool_all(
    pipes: &[&InputFile],
    alphabet: Option<&Alphabet>,
    scratch: &Path,
) -> Vec<Result<InputFile>> {
    thread::scope(|scope| {
        let start = |&pipe: &&'_ InputFile| {
            let pipe = pipe.clone();
            thread::Builder::new().spawn_scoped(scope, move || spool(&pipe, alphabet, scratch))
        };
        let copiers: Vec<_> = pipes.iter().map(start).collect();
        let finish = |(copier, pipe): (io::Result<thread::ScopedJoinHandle<_>>, &&InputFile)| {
            let copier = copier.map_err(|cause| Error::io(&pipe.label, "start reading", cause))?;
            copier
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        copiers.into_iter().zip(pipes).map(finish).collect()
    })
}

fn spool(pipe: &InputFile, alphabet: Option<&Alphabet>, scratch: &Path) -> Result<InputFile> {
    let unreadable = |cause| Error::io(&pipe.label, "read", cause);
    let unwritable = |cause| Error::io(scratch, &format!("keep a copy of {}", pipe.label), cause);
    let reader: Box<dyn Read> = match pipe.path.as_os_str() == STDIN {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(&pipe.path).map_err(unreadable)?),
    };
    let (mut writer, path) = create_in(scratch).map_err(unwritable)?;
    let copy = InputFile {
        path,
        label: pipe.label.clone(),
        spooled: true,
    };
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    let (mut head, mut copied, mut is_checked) = (Vec::new(), 0, false);
    loop {
        let bytes = reader.fill_buf().map_err(unreadable)?;
        let count = bytes.len();
        if count == 0 {
            return Ok(copy);
        }
        writer.write_all(bytes).map_err(unwritable)?;
        head.extend(bytes.iter().take(8 - head.len()));
        reader.consume(count);
        copied += count as u64;
        // An endless pipe of something else must not fill the disk. Part of an archive cannot be
        // judged, since it would seem cut.
        if !is_checked && copied > 4 * SECOND_LOOK && Compression::of(&head).is_none() {
            Head::of(&copy, alphabet)?;
            is_checked = true;
        }
    }
}

fn create_in(scratch: &Path) -> io::Result<(File, std::path::PathBuf)> {
    fs::create_dir_all(scratch)?;
    let file = tempfile::Builder::new()
        .prefix("pipe-")
        .tempfile_in(scratch)?;
    Ok(file.keep()?)
}
