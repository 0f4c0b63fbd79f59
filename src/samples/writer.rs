//! Making a sample's text and its summary as its records go by.

use std::sync::Arc;

use super::shelf::Stocker;
use crate::index::{Census, Encoding, Member, Reduction, Storage};
use crate::runtime::Budget;
use crate::text::{Packer, RecordsWriter};
use crate::{Error, Result};

/// Words that will not be held in memory are written in pieces of at most this many bytes.
const PIECE_BYTES: u64 = 1 << 20;

/// Whether so many `bytes` of an unfinished form should be written, by a task that has so much `memory`.
pub(super) fn is_too_much(bytes: u64, budget: &Budget, memory: u64) -> bool {
    bytes
        > (memory / 2)
            .min(budget.room_to_hold())
            .max(PIECE_BYTES.min(memory / 4))
}

pub(super) struct TextWriter {
    census: Census,
    packer: Packer,
    records: RecordsWriter,
}

impl TextWriter {
    pub(super) fn new(encoding: &Encoding) -> Self {
        Self {
            census: Census::new(encoding.clone()),
            packer: Packer::of(&encoding.alphabet),
            records: RecordsWriter::new(),
        }
    }

    pub(super) fn wants_names(&self) -> bool {
        self.records.wants_names()
    }

    /// Starts a record of the file with this number.
    pub(super) fn start(&mut self, name: &str, file: usize) {
        self.census.end_fragment();
        self.packer.end_fragment();
        self.records.start(name, file);
    }

    pub(super) fn push(&mut self, codes: &[u8]) -> Result<()> {
        self.census.push(codes)?;
        self.packer.push(codes);
        self.records.push(codes);
        Ok(())
    }

    /// Gives the letters so far to any `stocker`, unless the text may yet be held in its task's `memory`.
    /// It will have about so many `letters` in all.
    pub(super) fn spill(
        &mut self,
        stocker: Option<&mut Stocker>,
        (budget, memory): (&Budget, u64),
        letters: impl FnOnce() -> u64,
    ) -> Result<()> {
        if !is_too_much(self.packer.bytes(), budget, memory) {
            return Ok(());
        }
        (self.packer).drain(|words| stocker.map_or(Ok(()), |stocker| stocker.append(words)))?;
        // The rest is copied once, when the text ends.
        let rest = 2 * (self.packer.bytes() + self.records.bytes());
        if rest > PIECE_BYTES.max(budget.usable()) {
            let needed = (2 * rest).max(rest * letters().div_ceil(self.census.letters().max(1)));
            return Err(Error::out_of_memory(
                "the lengths of a sample's reads",
                needed,
            ));
        }
        Ok(())
    }

    /// The sample with this `name`, and the words that have not been spilled. An error if it has no letter.
    pub(super) fn finish(
        self,
        name: String,
        are_scored: bool,
        reduction: Option<Reduction>,
    ) -> Result<(Member, Storage)> {
        let mut summary = self.census.finish()?;
        let (records, record_summary) = self.records.finish(are_scored);
        summary.records = Some(crate::index::RecordSummary {
            reduction,
            ..record_summary
        });
        let summary = Arc::new(summary);
        Ok((
            Member { name, summary },
            self.packer.finish(&records).into(),
        ))
    }
}
