//! The hash that stands for a source's content in a work directory.

use std::fs::File;
use std::io::{self, BufRead, BufReader};

use xxhash_rust::xxh3::Xxh3;

use super::head::Head;
use super::parser::Parser;
use super::stream::Stream;
use super::{InputFile, Source};
use crate::{Alphabet, Error, Result};

impl Source {
    /// The XXH3-128 hash of the raw bytes of each file, followed by their count, and of the
    /// choices that change its records.
    ///
    /// Indexes from version 0.1 lack the `.` that ends a fragment in reads and proteins, and have the
    /// bare hash. So such a source gets a mark in its hash, unless the bare one `is_stored` and a
    /// search finds no `.`.
    pub(crate) fn digest(&self, is_stored: &dyn Fn(u128) -> bool) -> Result<u128> {
        let mut hasher = Xxh3::new();
        for file in &self.files {
            file.hash(&mut hasher)
                .map_err(|cause| Error::io(&file.label, "read", cause))?;
        }
        if self.full_header {
            hasher.update(b"whole headers");
        }
        if self.skip_empty {
            hasher.update(b"no empty records");
        }
        if self.is_aligned {
            hasher.update(b"gaps are columns");
        }
        // A file that cannot be parsed has no index to reuse, and `read` reports its fault.
        let heads = self
            .files
            .iter()
            .filter_map(|file| Some((file, Head::of(file, None).ok()?)));
        let mut doubtful = heads.filter(|(_, head)| head.dots_end_fragments());
        let is_marked = match is_stored(hasher.digest128()) {
            true => doubtful.any(|(file, head)| file.has_dots(&head).unwrap_or(false)),
            false => doubtful.next().is_some(),
        };
        if is_marked {
            hasher.update(b"a dot ends a fragment");
        }
        Ok(hasher.digest128())
    }
}

impl InputFile {
    fn hash(&self, hasher: &mut Xxh3) -> io::Result<()> {
        let mut reader = BufReader::with_capacity(1 << 16, File::open(&self.path)?);
        let mut length = 0_u64;
        loop {
            let bytes = reader.fill_buf()?;
            let count = bytes.len();
            if count == 0 {
                hasher.update(&length.to_le_bytes());
                return Ok(());
            }
            hasher.update(bytes);
            reader.consume(count);
            length += count as u64;
        }
    }

    fn has_dots(&self, head: &Head) -> Result<bool> {
        let alphabet = match head.is_plain_dna() {
            true => Alphabet::dna(),
            false => Alphabet::protein(),
        };
        let stream = Stream::open(&self.path, &self.label)?;
        let mut parser = Parser::new(stream, &self.label, &alphabet, u64::MAX)?;
        parser.run(&mut ())?;
        Ok(parser.met_dot())
    }
}
