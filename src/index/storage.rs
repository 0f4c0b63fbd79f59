//! Where the words of a sample live: in memory, or in a mapped file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use memmap2::Mmap;

use crate::buffer::Buffer;
use crate::system;

#[cfg(target_endian = "big")]
compile_error!("sample files are little-endian and used in place");

/// Below this many bytes, reading costs less than mapping, and takes none of the process's mappings.
const WORTH_MAPPING: usize = 1 << 17;

/// Fewer mapped bytes than this are paged in at once, and stay.
const WORTH_RELEASING: usize = 1 << 23;

pub(crate) enum Storage {
    Built(Buffer<u64>),
    Mapped(Mmap),
}

impl Storage {
    /// The `len` bytes at `offset` in the file at `path`. Both are multiples of 8. Many that `are_streamed` are
    /// paged in only as they are read.
    pub(super) fn load(
        path: &Path,
        offset: u64,
        len: usize,
        are_streamed: bool,
    ) -> io::Result<Self> {
        let file = File::open(path)?;
        if len >= WORTH_MAPPING {
            return system::map(&file, offset, len, are_streamed && len >= WORTH_RELEASING)
                .map(Self::Mapped);
        }
        let mut words = Buffer::zeroed(len / 8);
        file.read_exact_at(bytemuck::must_cast_slice_mut(&mut words), offset)?;
        Ok(Self::Built(words))
    }

    /// The most memory that loading up to so many `bytes` takes, apart from mapped files.
    pub(crate) fn held_bytes(bytes: u64) -> u64 {
        bytes.min(WORTH_MAPPING as u64)
    }

    /// Lets go of the pages of a large file that have been read, so that a pass over it takes little memory.
    pub(crate) fn release(&self) {
        if let Self::Mapped(map) = self
            && map.len() >= WORTH_RELEASING
        {
            system::release(map);
        }
    }

    pub(crate) fn words(&self) -> &[u64] {
        match self {
            Self::Built(words) => words,
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        size_of_val(self.words()) as u64
    }
}

impl From<Vec<u64>> for Storage {
    fn from(words: Vec<u64>) -> Self {
        Self::Built(Buffer::Heap(words))
    }
}
