//! The window of an xz or zstd decoder: the latest text, which it keeps to copy from.
//!
//! A header may ask for gigabytes, but the system lends only the pages that get written. So what
//! counts is the smaller of the window and the text that has passed through it.

use std::io;

use crate::units::Bytes;

/// No limit is lower than this, which is enough for the usual settings of both programs.
const ALWAYS_ALLOWED: u64 = 16 << 20;

pub(super) struct Window {
    /// What the current frame or block asks for.
    pub(super) size: u64,
    /// The text that it has given so far.
    pub(super) filled: u64,
    limit: u64,
}

impl Window {
    pub(super) fn within(limit: Option<u64>) -> Self {
        Self {
            size: 0,
            filled: 0,
            limit: limit.map_or(u64::MAX, |limit| limit.max(ALWAYS_ALLOWED)),
        }
    }

    /// Counts `count` more bytes of text, and passes the count on unless the limit is passed.
    pub(super) fn fill(&mut self, count: usize) -> io::Result<usize> {
        self.filled += count as u64;
        if self.size.min(self.filled) <= self.limit {
            return Ok(count);
        }
        let limit = Bytes(self.limit);
        Err(self.refusal(&format!(
            "the {limit} that is left for it; raise `--memory`, or"
        )))
    }

    pub(super) fn unavailable(&self) -> io::Error {
        self.refusal("the system grants; raise its limit on memory, or")
    }

    /// The error for a window that is more than `bound`, which ends by leading to the last resort.
    pub(super) fn refusal(&self, bound: &str) -> io::Error {
        let size = Bytes(self.size);
        let cause = format!(
            "the archive needs a window of {size} to unpack, more than {bound} compress it again \
             with a smaller window"
        );
        io::Error::new(io::ErrorKind::OutOfMemory, cause)
    }
}
