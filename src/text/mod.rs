//! The text of a sample: the fragments of its forward strand, with DNA at two bits a letter.
//!
//! A text is flat words, so it can be stored and then used in place. They are the letters of all
//! fragments end to end, the lengths of the fragments, the [`records`] that they came from, and some
//! totals. `docs/text-format.md` gives the bytes. No result may depend on the order of the fragments
//! or, with both strands, on their orientation, since [`read_back`] cannot recover either.
//!
//! The k-mers of many texts are brought together by way of their super-k-mers, as in KMC (Deorowicz
//! et al. 2015): [`minimizers`] finds those, [`partitions`] sorts them into buckets, and [`rounds`]
//! keeps that within the memory.

mod counted;
mod minimizers;
mod order;
mod pack;
mod partitions;
mod read_back;
mod records;
mod rounds;
mod superkmers;
mod table;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use counted::{Counted, Counter, Cursor, Drain};
pub(crate) use minimizers::Minimizers;
pub(crate) use order::{ORDER_BYTES, related_order};
pub(crate) use pack::Packer;
pub(crate) use partitions::{Bucket, Label, Lend, MOST_TEXTS, Partitions, Record, SLICES, Scan};
pub(crate) use read_back::{read_back, read_back_memory};
pub(crate) use records::{Record as TextRecord, Records, RecordsWriter};
pub(crate) use rounds::{Room, Volume};
pub(crate) use superkmers::{Letters, SuperKmer};
pub(crate) use table::Table;

use crate::{Error, ErrorKind, Result};

/// The letters in a word.
const WORD_LETTERS: u64 = 32;
/// In the last word of a text: whether it gives the size of the records, and whether a letter is a byte.
const HAS_RECORDS: u64 = 1 << 63;
const IN_BYTES: u64 = 1 << 62;
/// The most codes that [`Text::each_piece`] passes at once.
const PIECE: usize = 1 << 16;

/// A view of the words that a [`Packer`] made.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    packed: &'a [u64],
    letters: u64,
    /// The length of each fragment, seven bits to a byte.
    lengths: &'a [u8],
    records: &'a [u8],
    /// Whether the alphabet is not DNA, so that each letter is a byte with its code.
    in_bytes: bool,
}

impl<'a> Text<'a> {
    /// None unless the totals at the end of `words` agree with their number.
    ///
    /// Other damage gives wrong letters but never a read out of bounds, so stored words need a checksum.
    pub(crate) fn new(words: &'a [u64]) -> Option<Self> {
        let (words, last) = match words.split_last()? {
            (&last, words) if last & HAS_RECORDS != 0 => (words, last),
            _ => (words, 0),
        };
        let (body, &[letters, length_bytes]) = words.split_last_chunk()?;
        let (in_bytes, record_bytes) = (last & IN_BYTES != 0, last % IN_BYTES);
        let packed = letters.div_ceil(if in_bytes { 8 } else { WORD_LETTERS });
        let (packed, rest) = body.split_at_checked(packed.try_into().ok()?)?;
        let (lengths, records) =
            rest.split_at_checked(length_bytes.div_ceil(8).try_into().ok()?)?;
        (records.len() as u64 == record_bytes.div_ceil(8)).then(|| Self {
            packed,
            letters,
            lengths: &bytemuck::must_cast_slice(lengths)[..length_bytes as usize],
            records: &bytemuck::must_cast_slice(records)[..record_bytes as usize],
            in_bytes,
        })
    }

    /// As [`new`](Self::new), with an error for words that are no text.
    pub(crate) fn checked(words: &'a [u64]) -> Result<Self> {
        Self::new(words).ok_or_else(|| Error::new(ErrorKind::Damaged, "its stored text is damaged"))
    }

    pub(crate) fn letters(&self) -> u64 {
        self.letters
    }

    /// None if the text was made from an index, or stored before texts had records.
    pub(crate) fn records(&self) -> Option<Records<'a>> {
        Records::new(self.records, self.fragments())
    }

    /// Overwrites `codes` with those of a `record` of this text, with 0 for each letter outside the alphabet.
    pub(crate) fn spell(&self, record: &TextRecord, codes: &mut Vec<u8>) {
        codes.clear();
        for (place, positions) in &record.fragments {
            codes.resize(*place as usize, 0);
            if self.in_bytes {
                codes.extend(self.codes(positions.clone()));
                continue;
            }
            let words = positions.clone().step_by(WORD_LETTERS as usize);
            words.for_each(|position| codes.extend(unpack(self.word_at(position))));
            codes.truncate((place + positions.end - positions.start) as usize);
        }
        codes.resize(record.len as usize, 0);
    }

    /// The codes at `positions`, unless the text is DNA.
    pub(crate) fn codes(&self, positions: Range<u64>) -> &'a [u8] {
        &bytemuck::must_cast_slice(self.packed)[positions.start as usize..positions.end as usize]
    }

    /// The 32 letters of DNA from `position` on, the first lowest. Those past the end are A.
    #[inline(always)]
    pub(crate) fn word_at(&self, position: u64) -> u64 {
        word_at(self.packed, position)
    }

    /// The letter of DNA at `position`, from 0 for A to 3 for T.
    #[inline]
    pub(crate) fn letter(&self, position: u64) -> u8 {
        (self.packed[(position / WORD_LETTERS) as usize] >> (position % WORD_LETTERS * 2)) as u8 & 3
    }

    /// Fills `words` with the letters from `position` on.
    #[inline(always)]
    pub(crate) fn copy_words(&self, position: u64, words: &mut [u64]) {
        let packed = self.packed.get((position / WORD_LETTERS) as usize..);
        let (packed, shift) = (packed.unwrap_or_default(), position % WORD_LETTERS * 2);
        let (inner, rest) = words.split_at_mut(words.len().min(packed.len().saturating_sub(1)));
        for (i, word) in inner.iter_mut().enumerate() {
            *word = packed[i] >> shift | packed[i + 1] << 1 << (63 - shift);
        }
        for (i, word) in (inner.len() as u64..).zip(rest) {
            *word = self.word_at(position + WORD_LETTERS * i);
        }
    }

    /// The positions of each fragment's letters, in order.
    pub(crate) fn fragments(&self) -> Fragments<'a> {
        Fragments {
            lengths: self.lengths,
            rest: 0..self.letters,
        }
    }

    /// Passes the codes that were packed to `visit` in bounded pieces, with a 0 after each fragment.
    pub(crate) fn each_piece(&self, mut visit: impl FnMut(&[u8])) {
        if self.in_bytes {
            return self.fragments().for_each(|fragment| {
                self.codes(fragment)
                    .chunks(PIECE)
                    .chain([&[0][..]])
                    .for_each(&mut visit)
            });
        }
        // A word of letters is always written whole, and then a 0 may follow it.
        let room = PIECE.min(2 * self.letters as usize + 64);
        let (mut codes, mut len) = (vec![0; room], 0);
        for fragment in self.fragments() {
            for position in fragment.clone().step_by(WORD_LETTERS as usize) {
                if len + WORD_LETTERS as usize >= room {
                    visit(&codes[..std::mem::take(&mut len)]);
                }
                codes[len..][..32].copy_from_slice(&unpack(self.word_at(position)));
                len += (fragment.end - position).min(WORD_LETTERS) as usize;
            }
            codes[len] = 0;
            len += 1;
        }
        if len > 0 {
            visit(&codes[..len]);
        }
    }
}

/// The fragments of a text. None is empty.
#[derive(Clone)]
pub(crate) struct Fragments<'a> {
    lengths: &'a [u8],
    rest: Range<u64>,
}

impl Iterator for Fragments<'_> {
    type Item = Range<u64>;

    #[inline]
    fn next(&mut self) -> Option<Range<u64>> {
        let (start, len) = (self.rest.start, take_number(&mut self.lengths)?);
        self.rest.start += len.min(self.rest.end - start);
        (start < self.rest.start).then_some(start..self.rest.start)
    }
}

/// Appends `number`, seven bits to a byte.
#[inline]
pub(crate) fn put_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline(always)]
pub(crate) fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Some(number)
}

#[inline(always)]
fn word_at(packed: &[u64], position: u64) -> u64 {
    let first = (position / WORD_LETTERS) as usize;
    let (word, shift) = (
        |i: usize| packed.get(i).copied().unwrap_or(0),
        position % WORD_LETTERS * 2,
    );
    word(first) >> shift | word(first + 1) << 1 << (63 - shift)
}

/// The reverse complement of 32 letters.
#[inline(always)]
pub(crate) fn reverse_complement(word: u64) -> u64 {
    const NIBBLES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    const LETTERS: u64 = 0x3333_3333_3333_3333;
    let word = (!word).swap_bytes();
    let word = (word >> 4 & NIBBLES) | (word & NIBBLES) << 4;
    (word >> 2 & LETTERS) | (word & LETTERS) << 2
}

/// The codes of 32 letters.
#[inline(always)]
fn unpack(word: u64) -> [u8; 32] {
    let eight = |i: usize| {
        let bits = word >> (16 * i) & 0xffff;
        let bits = (bits | bits << 24) & 0x0000_00ff_0000_00ff;
        let bits = (bits | bits << 12) & 0x000f_000f_000f_000f;
        let bits = (bits | bits << 6) & 0x0303_0303_0303_0303;
        (bits + 0x0101_0101_0101_0101).to_le_bytes()
    };
    bytemuck::must_cast([eight(0), eight(1), eight(2), eight(3)])
}
