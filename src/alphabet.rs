//! Alphabets and strands.
//!
//! Inside the crate a *letter* is its position in the alphabet, from 0. A *code* is a letter plus
//! one, which leaves 0 for the separator between fragments.

use std::fmt;

use crate::{Error, Result};

/// The code that ends a fragment.
pub(crate) const SEPARATOR: u8 = 0;

const DNA: &[u8] = b"ACGT";
const PROTEIN: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";

/// The letters that words are made of. Any other byte ends a fragment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Alphabet {
    letters: Vec<u8>,
}

impl Alphabet {
    /// The most letters that an alphabet can have.
    pub const MAX_LETTERS: usize = 254;

    /// `ACGT`, in either case, with U read as T.
    pub fn dna() -> Self {
        Self {
            letters: DNA.to_vec(),
        }
    }

    /// The twenty standard amino acids, in either case.
    pub fn protein() -> Self {
        Self {
            letters: PROTEIN.to_vec(),
        }
    }

    /// An alphabet of exactly these bytes, in this order.
    ///
    /// The letters of [`dna`](Self::dna) or [`protein`](Self::protein) give that alphabet.
    ///
    /// # Errors
    ///
    /// If there is no letter, a repeated one, or more than [`MAX_LETTERS`](Self::MAX_LETTERS).
    pub fn new(letters: &[u8]) -> Result<Self> {
        if letters.is_empty() || letters.len() > Self::MAX_LETTERS {
            let (most, given) = (Self::MAX_LETTERS, letters.len());
            return Err(Error::usage(format!(
                "an alphabet has 1 to {most} letters, not {given}"
            )));
        }
        if let Some(i) = (1..letters.len()).find(|&i| letters[..i].contains(&letters[i])) {
            let letter = letters[i].escape_ascii();
            return Err(Error::usage(format!("the alphabet has '{letter}' twice")));
        }
        Ok(Self {
            letters: letters.to_vec(),
        })
    }

    /// The letters, in the order that the index sorts them.
    pub fn letters(&self) -> &[u8] {
        &self.letters
    }

    pub(crate) fn size(&self) -> usize {
        self.letters.len()
    }

    pub(crate) fn is_dna(&self) -> bool {
        self.letters == DNA
    }

    /// The code of every byte: [`SEPARATOR`] for those outside the alphabet.
    pub(crate) fn codes(&self) -> [u8; 256] {
        let ignores_case = self.is_dna() || self.letters == PROTEIN;
        let mut codes = [SEPARATOR; 256];
        for (&byte, code) in self.letters.iter().zip(1..=u8::MAX) {
            codes[usize::from(byte)] = code;
            if ignores_case {
                codes[usize::from(byte.to_ascii_lowercase())] = code;
            }
        }
        if self.is_dna() {
            codes[usize::from(b'U')] = codes[usize::from(b'T')];
            codes[usize::from(b'u')] = codes[usize::from(b'T')];
        }
        codes
    }
}

impl fmt::Display for Alphabet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.letters.as_slice() {
            DNA => f.write_str("DNA"),
            PROTEIN => f.write_str("protein"),
            other => write!(f, "'{}'", other.escape_ascii()),
        }
    }
}

/// Which strands of DNA are indexed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strand {
    /// Each fragment and its reverse complement. DNA only.
    Both,
    /// The fragments as they are written.
    Forward,
}
