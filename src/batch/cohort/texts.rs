//! The texts of samples, read back from their indexes once and kept in a nameless temporary file.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

pub(super) struct Texts {
    file: File,
    end: AtomicU64,
    /// For each sample, its bytes in the file.
    places: Vec<Mutex<Option<Range<u64>>>>,
}

impl Texts {
    /// None unless `TMPDIR` has ample room for texts of about `bytes`.
    pub(super) fn new(samples: usize, bytes: u64) -> Option<Self> {
        let file = tempfile::tempfile().ok()?;
        let space = rustix::fs::fstatvfs(&file).ok()?;
        let places = (0..samples).map(|_| Mutex::default()).collect();
        (space.f_bavail.saturating_mul(space.f_frsize) > 2 * bytes).then_some(Self {
            file,
            end: 0.into(),
            places,
        })
    }

    /// Puts the text of `sample` in `words`. The first time, it comes from `read`.
    pub(super) fn load(
        &self,
        sample: u32,
        words: &mut Vec<u64>,
        read: impl FnOnce() -> Result<Vec<u64>>,
    ) -> Result<()> {
        let mut place = self.places[sample as usize]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let done = match &*place {
            Some(bytes) => {
                words.resize((bytes.end - bytes.start) as usize / 8, 0);
                self.file
                    .read_exact_at(bytemuck::must_cast_slice_mut(words), bytes.start)
            }
            None => {
                *words = read()?;
                let len = size_of_val(&words[..]) as u64;
                let start = self.end.fetch_add(len, Relaxed);
                self.file
                    .write_all_at(bytemuck::must_cast_slice(words), start)
                    .map(|()| *place = Some(start..start + len))
            }
        };
        done.map_err(|cause| {
            Error::io(
                std::env::temp_dir(),
                "use a temporary file (set TMPDIR)",
                cause,
            )
        })
    }
}
