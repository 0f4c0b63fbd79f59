//! The super-k-mers of one text by partition: in memory as far as they fit, and else in a temporary file.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use bytemuck::{Pod, Zeroable};

use crate::runtime::lock;
use crate::text::{Letters, SuperKmer};
use crate::{Error, Result};

/// A partition is named by the top byte of its minimizers' hashes.
pub(super) const PARTITIONS: usize = 256;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Occurrence<L> {
    pub(super) superkmer: SuperKmer<L>,
    /// The next 16 bits of the hash.
    pub(super) tag: u16,
}

enum Chunk<L> {
    Held(Vec<Occurrence<L>>),
    Written { offset: u64, len: usize },
}

pub(super) struct Spill<'a, L> {
    partitions: Vec<Mutex<Vec<Chunk<L>>>>,
    /// The bytes that may yet be held.
    room: AtomicU64,
    folder: &'a Path,
    /// It has no name, so that it goes with the process.
    file: OnceLock<File>,
    written: AtomicU64,
}

impl<'a, L: Letters> Spill<'a, L> {
    pub(super) fn new(room: u64, folder: &'a Path) -> Self {
        Self {
            partitions: (0..PARTITIONS).map(|_| Mutex::default()).collect(),
            room: room.into(),
            folder,
            file: OnceLock::new(),
            written: 0.into(),
        }
    }

    fn fault(&self, cause: std::io::Error) -> Error {
        Error::io(
            self.folder,
            "keep the k-mers of a sample in this folder",
            cause,
        )
    }

    fn file(&self) -> Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let file = tempfile::tempfile_in(self.folder).map_err(|cause| self.fault(cause))?;
        Ok(self.file.get_or_init(|| file))
    }

    /// Empties `chunk` into `partition`.
    pub(super) fn add(&self, partition: usize, chunk: &mut Vec<Occurrence<L>>) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(chunk);
        let take = |room: u64| room.checked_sub(bytes.len() as u64);
        let kept = if self.room.fetch_update(Relaxed, Relaxed, take).is_ok() {
            Chunk::Held(chunk.to_vec())
        } else {
            let (offset, len) = (
                self.written.fetch_add(bytes.len() as u64, Relaxed),
                chunk.len(),
            );
            (self.file()?.write_all_at(bytes, offset)).map_err(|cause| self.fault(cause))?;
            Chunk::Written { offset, len }
        };
        lock(&self.partitions[partition]).push(kept);
        chunk.clear();
        Ok(())
    }

    pub(super) fn len(&self, partition: usize) -> usize {
        let len = |chunk: &Chunk<L>| match chunk {
            Chunk::Held(held) => held.len(),
            Chunk::Written { len, .. } => *len,
        };
        lock(&self.partitions[partition]).iter().map(len).sum()
    }

    /// Passes the chunks of `partition` to `visit`. `buffer` is space to read into.
    pub(super) fn each_chunk(
        &self,
        partition: usize,
        buffer: &mut Vec<Occurrence<L>>,
        mut visit: impl FnMut(&[Occurrence<L>]),
    ) -> Result<()> {
        for chunk in &*lock(&self.partitions[partition]) {
            match *chunk {
                Chunk::Held(ref held) => visit(held),
                Chunk::Written { offset, len } => {
                    buffer.resize(len, Occurrence::zeroed());
                    let read = self
                        .file()?
                        .read_exact_at(bytemuck::cast_slice_mut(buffer), offset);
                    read.map_err(|cause| self.fault(cause))?;
                    visit(buffer);
                }
            }
        }
        Ok(())
    }

    pub(super) fn discard(&self, partition: usize) {
        *lock(&self.partitions[partition]) = Vec::new();
    }
}
