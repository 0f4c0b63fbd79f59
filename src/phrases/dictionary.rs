//! The distinct phrases, each in a record of one size.
//!
//! A record is: whether the phrase starts a fragment; its letters, the first highest, and then zeros; their
//! number; and whether it ends a fragment. So the order of the records is that of the phrases.

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;

use super::triggers::Window;
use crate::text::{Text, reverse_complement};

/// The bits of letters that one key holds.
const KEY_BITS: u32 = 56;
/// A key may be read at any letter, so these follow the last record.
const PADDING: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) window: Window,
    /// Of one letter: 2 for DNA, and else 8.
    pub(super) bits: u32,
    /// The bytes of a record.
    pub(super) size: usize,
}

impl Layout {
    pub(super) fn new(window: Window, is_dna: bool) -> Self {
        let bits = if is_dna { 2 } else { 8 };
        let size = 3 + (window.longest_phrase() * bits).div_ceil(8) as usize;
        Self { window, bits, size }
    }

    pub(super) fn key_letters(self) -> u32 {
        KEY_BITS / self.bits
    }

    /// Appends the record of the letters at `positions` of a `fragment`. `edges` says if they start and end it.
    pub(super) fn write(
        self,
        text: &Text,
        positions: Range<u64>,
        edges: [bool; 2],
        records: &mut Vec<u8>,
    ) {
        let (start, len) = (records.len(), positions.end - positions.start);
        records.push(edges[0].into());
        if self.bits == 8 {
            records.extend(text.codes(positions).iter().map(|code| code - 1));
        } else {
            for position in positions.clone().step_by(32) {
                let unused = 64 - 2 * (positions.end - position).min(32);
                let reversed = !reverse_complement(text.word_at(position));
                records.extend((reversed >> unused << unused).to_be_bytes());
            }
        }
        records.resize(start + self.size - 2, 0);
        records.extend([len as u8, edges[1].into()]);
    }

    /// Appends the record of the reverse complement of `phrase`.
    pub(super) fn write_reverse(self, phrase: Phrase, records: &mut Vec<u8>) {
        let (start, len) = (records.len(), phrase.len());
        records.resize(start + self.size, 0);
        let record = &mut records[start..];
        for place in 0..len {
            let letter = 3 - phrase.letter(len - 1 - place);
            record[1 + place as usize / 4] |= letter << (6 - place % 4 * 2);
        }
        record[0] = phrase.ends().into();
        record[self.size - 2..].copy_from_slice(&[len as u8, phrase.starts().into()]);
    }
}

pub(super) struct Dictionary {
    pub(super) layout: Layout,
    records: Vec<u8>,
}

impl Dictionary {
    pub(super) fn new(layout: Layout) -> Self {
        let records = vec![0; PADDING];
        Self { layout, records }
    }

    pub(super) fn len(&self) -> u32 {
        ((self.records.len() - PADDING) / self.layout.size) as u32
    }

    pub(super) fn bytes(&self) -> u64 {
        self.records.len() as u64
    }

    pub(super) fn push(&mut self, record: &[u8]) {
        self.records.truncate(self.records.len() - PADDING);
        self.records.extend(record);
        self.records.extend([0; PADDING]);
    }

    #[inline(always)]
    pub(super) fn record(&self, number: u32) -> &[u8] {
        &self.records[number as usize * self.layout.size..][..self.layout.size]
    }

    #[inline(always)]
    pub(super) fn phrase(&self, number: u32) -> Phrase<'_> {
        let Layout { window, bits, size } = self.layout;
        let record = &self.records[number as usize * size..][..size + PADDING];
        Phrase {
            record,
            bits,
            window: window.len,
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, number: u32) {
        let start = number as usize * self.layout.size;
        crate::simd::prefetch(&self.records, start);
        crate::simd::prefetch(&self.records, start + self.layout.size - 1);
    }

    /// Sorts the phrases, and gives each one's new number.
    pub(super) fn sort(&mut self) -> Vec<u32> {
        let head = |number| {
            let bytes = self.records[number as usize * self.layout.size..].first_chunk();
            bytes.map_or(0, |&bytes| u64::from_be_bytes(bytes))
                >> (64 - 8 * self.layout.size.min(8))
        };
        let mut order: Vec<_> = (0..self.len())
            .map(|number| (head(number), number))
            .collect();
        order.par_sort_unstable_by(|a, b| {
            (a.0.cmp(&b.0)).then_with(|| self.record(a.1).cmp(self.record(b.1)))
        });
        let (mut records, mut ranks) =
            (Vec::with_capacity(self.records.len()), vec![0; order.len()]);
        for (rank, (_, number)) in (0..).zip(order) {
            records.extend(self.record(number));
            ranks[number as usize] = rank;
        }
        records.extend([0; PADDING]);
        self.records = records;
        ranks
    }
}

#[derive(Clone, Copy)]
pub(super) struct Phrase<'a> {
    /// With the padding.
    record: &'a [u8],
    bits: u32,
    window: u32,
}

impl Phrase<'_> {
    /// Whether it starts a fragment. If not, it starts with a trigger.
    #[inline(always)]
    pub(super) fn starts(self) -> bool {
        self.record[0] != 0
    }

    /// Whether it ends a fragment. If not, it ends with a trigger.
    #[inline(always)]
    pub(super) fn ends(self) -> bool {
        self.record[self.record.len() - PADDING - 1] != 0
    }

    #[inline(always)]
    pub(super) fn len(self) -> u32 {
        self.record[self.record.len() - PADDING - 2].into()
    }

    /// The letters before the next phrase starts.
    #[inline(always)]
    pub(super) fn advance(self) -> u32 {
        self.len() - if self.ends() { 0 } else { self.window }
    }

    /// The places of the suffixes that it *owns*: those whose first trigger is its last, or that have none.
    /// Each suffix of a text has one owner, and none of these is a prefix of another unless it ends a fragment.
    #[inline(always)]
    pub(super) fn owned(self) -> Range<u32> {
        u32::from(!self.starts())..self.advance() + u32::from(!self.ends())
    }

    /// At least a key of letters from `place` on, the first highest. Those past the end mean nothing.
    #[inline(always)]
    pub(super) fn letters(self, place: u32) -> u64 {
        let bit = (place * self.bits) as usize;
        let bytes = self.record[1 + bit / 8..].first_chunk();
        bytes.map_or(0, |&bytes| u64::from_be_bytes(bytes)) << (bit % 8)
    }

    #[inline(always)]
    pub(super) fn letter(self, place: u32) -> u8 {
        (self.letters(place) >> (64 - self.bits)) as u8
    }

    /// One more than the letter before `place`, or 0 at the start.
    #[inline(always)]
    pub(super) fn left(self, place: u32) -> u8 {
        place
            .checked_sub(1)
            .map_or(0, |place| self.letter(place) + 1)
    }

    /// A key of letters from `place` on, and in the last byte their number. Keys sort as their words do.
    #[inline(always)]
    pub(super) fn key(self, place: u32) -> u64 {
        let count = (self.len() - place).min(KEY_BITS >> self.bits.trailing_zeros());
        self.letters(place) & !(u64::MAX >> (count * self.bits)) | u64::from(count)
    }

    /// Compares `len` letters of DNA from `place` on with their reverse complement, from the middle outwards.
    #[inline(always)]
    pub(super) fn orientation(self, place: u32, len: u32) -> Ordering {
        let order = |i: u32| {
            self.letter(place + i)
                .cmp(&(3 - self.letter(place + len - 1 - i)))
        };
        let mut each = (len / 2..len).map(order);
        each.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// The letters with which both start.
    pub(super) fn common(self, other: Self) -> u32 {
        let (step, len) = (KEY_BITS / self.bits, self.len().min(other.len()));
        for place in (0..len).step_by(step as usize) {
            let same = (self.letters(place) ^ other.letters(place)).leading_zeros() / self.bits;
            if same < step {
                return len.min(place + same);
            }
        }
        len
    }
}
