//! Counting a sample's fragments as its codes go by, to make its [`Summary`].

use std::collections::BTreeMap;

use xxhash_rust::xxh3::Xxh3;

use super::{Encoding, Lengths, Summary};
use crate::alphabet::SEPARATOR;
use crate::{Error, Result, codec};

/// The most letters that a sample can have.
const MAX_LETTERS: u64 = 1 << 40;

pub(crate) struct Census {
    encoding: Encoding,
    /// Letters of the current fragment.
    fragment: u64,
    histogram: BTreeMap<u64, u64>,
    letters: u64,
    outside: u64,
    hasher: Box<Xxh3>,
}

impl Census {
    pub(crate) fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            fragment: 0,
            histogram: BTreeMap::new(),
            letters: 0,
            outside: 0,
            hasher: Box::default(),
        }
    }

    /// The letters so far, on one strand.
    pub(crate) fn letters(&self) -> u64 {
        self.letters
    }

    /// Adds codes to the current record. A separator stands for a letter outside the alphabet.
    pub(crate) fn push(&mut self, mut codes: &[u8]) -> Result<()> {
        while let Some(end) = memchr::memchr(SEPARATOR, codes) {
            self.extend(&codes[..end]);
            self.end_fragment();
            let run = codes[end..]
                .iter()
                .take_while(|&&code| code == SEPARATOR)
                .count();
            self.outside += run as u64;
            codes = &codes[end + run..];
        }
        self.extend(codes);
        match self.letters <= MAX_LETTERS {
            true => Ok(()),
            false => Err(Error::data(
                "the sample has more than 2^40 letters, which is the limit",
            )),
        }
    }

    fn extend(&mut self, letters: &[u8]) {
        self.letters += letters.len() as u64;
        self.fragment += letters.len() as u64;
        self.hasher.update(letters);
    }

    /// Ends the current fragment, as the end of a record does.
    pub(crate) fn end_fragment(&mut self) {
        let length = std::mem::take(&mut self.fragment);
        if length > 0 {
            self.hasher.update(&[SEPARATOR]);
            *self.histogram.entry(length).or_default() += self.encoding.strands();
        }
    }

    /// An error if there was no letter.
    pub(crate) fn finish(mut self) -> Result<Summary> {
        self.end_fragment();
        let lengths = Lengths::new(&self.histogram).filter(|lengths| lengths.letters() > 0);
        let empty = || Error::data(format!("it has no {} letters", self.encoding.alphabet));
        Ok(Summary {
            lengths: lengths.ok_or_else(empty)?,
            digest: codec::digest(&(self.encoding.stored(), self.hasher.digest128())),
            encoding: self.encoding,
            outside: self.outside,
            records: None,
        })
    }
}
