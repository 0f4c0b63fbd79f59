//! Telling a set of reads from an assembly, and a file from its mate, by how the files start.

use super::composition::Kind;
use super::parser::{Parser, Visitor, first_word};
use super::stream::Stream;
use super::{InputFile, Source};
use crate::{Alphabet, Error, Result};

/// Enough text for [`SCORED_RECORDS`] of the longest reads.
const LOOK: u64 = 8 << 20;

/// Fewer records with quality scores are a consensus or a polished assembly.
const SCORED_RECORDS: u64 = 20;

/// FASTA holds reads if it starts with this many records, and none is over [`SHORT_READ`].
const SHORT_RECORDS: u64 = 100;
const SHORT_READ: usize = 310;

impl Source {
    /// Whether a file holds reads: many records of FASTQ, SAM or BAM, or many short ones of DNA in
    /// FASTA. Long reads in FASTA cannot be told from contigs. An unreadable file holds none.
    pub(crate) fn holds_reads(&self) -> bool {
        (self.files.iter()).any(|file| file.holds_reads().unwrap_or(false))
    }
}

impl InputFile {
    /// The name of the first record, less what tells a read from its mate.
    pub(super) fn first_read(&self) -> Option<String> {
        let stream = Stream::open(&self.path, &self.label).ok()?;
        let mut parser = Parser::new(stream, &self.label, &Alphabet::dna(), LOOK).ok()?;
        let mut first = FirstName(None);
        parser.naming = first_word;
        // The name ends the run with an error.
        let _ = parser.run(&mut first);
        let name = first.0?;
        let stem = name
            .strip_suffix(['1', '2'])
            .and_then(|stem| stem.strip_suffix(['/', '.', '_', ':']));
        Some(stem.unwrap_or(&name).to_owned())
    }

    pub(super) fn holds_reads(&self) -> Result<bool> {
        let start = |records, longest| -> Result<_> {
            let stream = Stream::open(&self.path, &self.label)?;
            let mut parser = Parser::new(stream, &self.label, &Alphabet::dna(), LOOK)?;
            let mut count = Count {
                records_left: records,
                letters: 0,
                longest,
            };
            // The count ends the run with an error, and any other is reported when the file is read.
            let _ = parser.run(&mut count);
            Ok((count.records_left == 0, parser))
        };
        let (are_short, parser) = start(SHORT_RECORDS, SHORT_READ)?;
        match parser.is_in_reads() {
            true => Ok(are_short || start(SCORED_RECORDS, usize::MAX)?.0),
            false => Ok(are_short && parser.composition().kind() == Some(Kind::Dna)),
        }
    }
}

struct FirstName(Option<String>);

impl Visitor for FirstName {
    fn record(&mut self, name: &str, _line: u64) -> Result<()> {
        self.0 = Some(name.to_owned());
        stop_if(true)
    }
}

/// Stops the parser after enough records, or at one that is too long.
struct Count {
    records_left: u64,
    /// Of the current record.
    letters: usize,
    longest: usize,
}

fn stop_if(is_done: bool) -> Result<()> {
    match is_done {
        true => Err(Error::data("enough is known")),
        false => Ok(()),
    }
}

impl Visitor for Count {
    fn record(&mut self, _name: &str, _line: u64) -> Result<()> {
        self.records_left -= 1;
        self.letters = 0;
        stop_if(self.records_left == 0)
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        self.letters += codes.len();
        stop_if(self.letters > self.longest)
    }
}
