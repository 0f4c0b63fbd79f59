//! The memory of a run, and who has which part of it.
//!
//! What stays for long holds a [`Reservation`]. Each step of the work then plans its buffers within
//! what is [`usable`](Budget::usable), or is refused before it starts. Mapped files do not count,
//! since the system can page them out.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::resources::Resources;
use crate::units::Bytes;
use crate::{Error, Result};

/// A run without a work directory holds samples in a quarter of the memory beyond this, up to a limit.
const HOLDING_FROM: u64 = 256 << 20;
const MOST_HELD: u64 = 4 << 30;

pub(crate) struct Budget {
    resources: Resources,
    holds_samples: bool,
    /// The bytes of the samples that are held in memory.
    held: AtomicU64,
    reserved: Arc<AtomicU64>,
    most_reserved: AtomicU64,
    /// The bytes of temporary files that take memory, because their folder is on tmpfs.
    files: AtomicU64,
}

/// Bytes of a [`Budget`] that no other work plans with, until this is dropped.
#[must_use]
pub(crate) struct Reservation {
    reserved: Arc<AtomicU64>,
    bytes: u64,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.reserved.fetch_sub(self.bytes, Relaxed);
    }
}

impl Budget {
    pub(crate) fn new(resources: Resources, holds_samples: bool) -> Self {
        Self {
            resources,
            holds_samples,
            held: 0.into(),
            reserved: Arc::default(),
            most_reserved: 0.into(),
            files: 0.into(),
        }
    }

    pub(crate) fn threads(&self) -> usize {
        self.resources.threads()
    }

    /// The program, its stacks and its small buffers.
    fn overhead(&self) -> u64 {
        (8 + 2 * self.threads() as u64) << 20
    }

    /// The bytes that no step can plan with, whatever the size of the budget.
    pub(crate) fn taken(&self) -> u64 {
        self.overhead() + self.reserved.load(Relaxed) + self.files.load(Relaxed)
    }

    /// The bytes that are set aside to hold samples.
    fn holding(&self) -> u64 {
        let spare = (self.resources.memory()).saturating_sub(self.overhead() + HOLDING_FROM);
        (spare / 4).min(MOST_HELD) * u64::from(self.holds_samples)
    }

    /// The memory that the next step can plan with.
    pub(crate) fn usable(&self) -> u64 {
        (self.resources.memory()).saturating_sub(self.taken() + self.holding())
    }

    /// An error unless `bytes` are usable for `work`.
    pub(crate) fn require(&self, work: &str, bytes: u64) -> Result<()> {
        let all = bytes.saturating_add(self.taken() + self.holding());
        match all <= self.resources.memory() {
            true => Ok(()),
            false => Err(Error::out_of_memory(work, bytes)),
        }
    }

    /// Sets `bytes` aside. If that overdraws the budget, the next step is refused.
    pub(crate) fn reserve(&self, bytes: u64) -> Reservation {
        self.most_reserved
            .fetch_max(self.reserved.fetch_add(bytes, Relaxed) + bytes, Relaxed);
        Reservation {
            reserved: self.reserved.clone(),
            bytes,
        }
    }

    /// What is left of the bytes for samples that are held in memory.
    pub(crate) fn room_to_hold(&self) -> u64 {
        self.holding().saturating_sub(self.held.load(Relaxed))
    }

    /// Whether a sample of `bytes` may stay in memory. If so, they count as taken.
    pub(crate) fn hold(&self, bytes: u64) -> bool {
        let more = |held| Some(held + bytes).filter(|&held| held <= self.holding());
        self.held.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    pub(super) fn charge_files(&self, bytes: u64) {
        self.files.fetch_add(bytes, Relaxed);
    }

    /// If `error` is that the memory was too little: the same, with a size that will do.
    pub(crate) fn advise(&self, error: Error) -> Error {
        let Some(needed) = error.shortfall() else {
            return error;
        };
        // What was reserved when it arose may have been given back by now.
        let files = self.files.load(Relaxed);
        let needed = needed + self.overhead() + self.most_reserved.load(Relaxed) + files;
        let holding = (needed.saturating_sub(self.overhead() + HOLDING_FROM)).div_ceil(3);
        let enough = Bytes(needed + holding.min(MOST_HELD) * u64::from(self.holds_samples));
        let budget = Bytes(self.resources.memory()).as_budget();
        let mut message = format!("{budget} cannot hold {error:#}");
        if files > 0 {
            message += &format!(
                ", beside {} of temporary files, which take memory on tmpfs (give `-w DIR`, or set TMPDIR to a disk)",
                Bytes(files)
            );
        }
        Error::data(format!("{message}; it needs `--memory {enough}`"))
    }
}
