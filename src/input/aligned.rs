//! Telling an alignment of variable sites from sequences.

use super::read::{Sink, read};
use super::{InputFile, Source};
use crate::{Alphabet, Error, Result};

/// The first columns, which are looked at, and the fewest that say anything.
const COLUMNS: usize = 4096;
const FEWEST: usize = 20;

#[derive(Default)]
struct Columns {
    /// For each, a bit for each code that it has.
    seen: Vec<u8>,
    /// The columns of the open record, and of the first.
    done: usize,
    width: Option<usize>,
    records: usize,
}

impl Columns {
    fn end_record(&mut self) -> Result<()> {
        let done = std::mem::take(&mut self.done);
        let is_even = self.records == 0 || *self.width.get_or_insert(done) == done;
        self.records += 1;
        // Few sites of related samples have more than two letters.
        match is_even
            && (!self.records.is_power_of_two() || 10 * self.with(3..=4) <= 3 * self.seen.len())
        {
            true => Ok(()),
            false => Err(Error::data("it is no such alignment")),
        }
    }

    /// The columns that have so many different `letters`.
    fn with(&self, letters: std::ops::RangeInclusive<u32>) -> usize {
        let counts = self.seen.iter().map(|bits| (bits >> 1).count_ones());
        counts.filter(|count| letters.contains(count)).count()
    }
}

impl Sink for Columns {
    fn record(&mut self, _: &str, _: (usize, &InputFile), _: u64) -> Result<()> {
        self.end_record()
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        let end = (self.done + codes.len()).min(COLUMNS);
        self.seen.resize(self.seen.len().max(end), 0);
        for (bits, code) in self.seen[self.done.min(end)..].iter_mut().zip(codes) {
            *bits |= 1 << code;
        }
        self.done += codes.len();
        Ok(())
    }
}

impl Source {
    /// Whether its records of DNA are equally long, nearly every column varies, and most have just two letters.
    pub(crate) fn holds_variable_sites(&self) -> bool {
        let source = Self {
            is_aligned: true,
            ..self.clone()
        };
        let mut columns = Columns::default();
        let is_even =
            read(&source, &Alphabet::dna(), &mut columns).is_ok() && columns.end_record().is_ok();
        let width = columns.seen.len();
        is_even
            && width >= FEWEST
            && 50 * columns.with(0..=1) <= width
            && 10 * columns.with(2..=2) >= 7 * width
    }
}
