//! What is known of each form: where it is kept, what it costs, and how it is made.

use std::path::Path;
use std::sync::Arc;

use crate::index::{FileKind, Storage, Summary};
use crate::text::{Counter, Drain, Text};
use crate::{Cancellation, Error, ErrorKind, Result, Strand};

pub(in crate::samples) trait Recipe: Sync {
    /// Its name in messages.
    fn name(&self) -> &'static str;

    /// The kind of its files, and what their names have after that of the source. That must change
    /// with any change to its words.
    fn file(&self) -> (FileKind, String);

    fn cost(&self, summary: &Summary) -> Cost;

    fn make(&self, material: Material) -> Result<Storage>;
}

/// What making one form of one sample takes.
#[derive(Clone, Copy)]
pub(in crate::samples) struct Cost {
    /// The memory in which it can be made, and that in which it is made at full speed.
    pub(in crate::samples) least_memory: u64,
    pub(in crate::samples) memory: u64,
    /// About the size of the result.
    pub(in crate::samples) bytes: u64,
    /// About the size of any temporary file.
    pub(in crate::samples) scratch: u64,
    /// Of CPU time. `docs/performance.md` has the model.
    pub(in crate::samples) seconds: f64,
}

/// What a form is made from.
pub(in crate::samples) struct Material<'a> {
    pub(in crate::samples) summary: &'a Arc<Summary>,
    /// The words of the form's origin.
    pub(in crate::samples) origin: Arc<Storage>,
    pub(in crate::samples) memory: u64,
    /// For temporary files.
    pub(in crate::samples) folder: &'a Path,
    pub(in crate::samples) cancellation: &'a Cancellation,
    /// A long task gives it each share of the work as that is done.
    pub(in crate::samples) progress: &'a (dyn Fn(f64) + Sync),
    /// For a form that may be larger than the memory.
    pub(in crate::samples) drain: Drain<'a>,
}

impl Material<'_> {
    /// For its `k`-mers that occur at `least` so often.
    pub(in crate::samples) fn counter(&self, k: u32, least: u64) -> Counter<'_> {
        Counter {
            k,
            both_strands: self.summary.encoding.strand == Strand::Both,
            least,
            memory: self.memory,
            folder: self.folder,
            cancellation: self.cancellation,
            progress: self.progress,
        }
    }

    pub(in crate::samples) fn text(&self) -> Result<Text<'_>> {
        let text = Text::new(self.origin.words());
        let cause = "its stored text does not have its letters";
        text.filter(|text| text.letters() == self.summary.letters())
            .ok_or_else(|| Error::new(ErrorKind::Damaged, cause))
    }
}
