//! Where the words of an index live: in memory, or in a mapped file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use memmap2::{Mmap, MmapOptions};

use crate::buffer::Buffer;

#[cfg(target_endian = "big")]
compile_error!("index files are little-endian and used in place");

/// Below this many bytes, reading costs less than mapping, and takes none of the process's mappings.
const WORTH_MAPPING: usize = 1 << 17;

pub(super) enum Storage {
    Built(Buffer<u64>),
    Mapped(Mmap),
}

impl Storage {
    /// The `len` bytes at `offset` in the file at `path`. Both are multiples of 8.
    pub(super) fn load(path: &Path, offset: u64, len: usize) -> io::Result<Self> {
        let mut file = File::open(path)?;
        if len < WORTH_MAPPING {
            let mut words = Buffer::zeroed(len / 8);
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(bytemuck::must_cast_slice_mut(&mut words))?;
            return Ok(Self::Built(words));
        }
        if file.metadata()?.len() < offset + len as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        #[allow(unsafe_code)]
        // SAFETY: an index file takes its name once it is whole, and is never written again.
        let map = unsafe {
            MmapOptions::new()
                .offset(offset)
                .len(len)
                .populate()
                .map(&file)
        };
        map.map(Self::Mapped)
    }

    pub(super) fn words(&self) -> &[u64] {
        match self {
            Self::Built(words) => words,
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }
}
