//! The one call that maps a file.

use std::fs::File;
use std::io;

use memmap2::{Mmap, MmapOptions};

/// Maps `len` bytes at `offset` of a file that bwtdist wrote.
pub(crate) fn map(file: &File, offset: u64, len: usize) -> io::Result<Mmap> {
    if file.metadata()?.len() < offset + len as u64 {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    #[allow(unsafe_code)]
    // SAFETY: bytes of a stored file never change once written. An index takes its name when it is
    // whole, a journal only grows, and a file is replaced by rename and never in place.
    unsafe {
        MmapOptions::new().offset(offset).len(len).map(file)
    }
}
