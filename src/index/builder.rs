//! Building one sample's index from a stream of codes, within a memory budget.
//!
//! Fragments collect in a piece. A full piece is sorted and merged into the BWT of those before.

use super::bwt::Bwt;
use super::layout::Layout;
use super::{Encoding, Lengths, Storage, merge, sort};
use crate::alphabet::SEPARATOR;
use crate::{Error, Result, Strand};

/// The memory in which about `letters` are indexed in one piece.
pub(crate) fn whole_memory(letters: u64, encoding: &Encoding) -> u64 {
    sort::useful_memory((letters + letters / 100) * encoding.strands())
}

/// The memory for building `rows` in pieces of `piece` symbols.
fn piecewise_memory(layout: Layout, rows: u64, piece: u64) -> u64 {
    (layout.bytes(rows) + sort::least_memory(piece)).max(merge::memory(layout, rows) + piece)
}

/// The least memory in which fragments with these `lengths` are indexed at a fair speed.
pub(crate) fn least_memory(lengths: &Lengths, encoding: &Encoding) -> u64 {
    let piece = (lengths.longest() + 1).max(lengths.rows() / 64);
    let needed = piecewise_memory(encoding.layout(), lengths.rows(), piece);
    needed.min(sort::least_memory(lengths.rows() + 1))
}

pub(crate) struct Builder {
    encoding: Encoding,
    memory: u64,
    /// The piece: whole fragments, then the start of the current one.
    text: Vec<u8>,
    /// Letters of the current fragment.
    fragment: u64,
    piece_limit: u64,
    /// The BWT of the earlier pieces.
    merged: Option<Bwt>,
    /// Set once the sample outgrows the budget. Later codes are then passed over.
    overflowed: bool,
}

impl Builder {
    pub(crate) fn new(encoding: Encoding, memory: u64) -> Self {
        let mut builder = Self {
            encoding,
            memory,
            text: Vec::new(),
            fragment: 0,
            piece_limit: 0,
            merged: None,
            overflowed: false,
        };
        builder.set_piece_limit();
        builder
    }

    /// Adds codes to the current record. A separator stands for a letter outside the alphabet.
    pub(crate) fn push(&mut self, mut codes: &[u8]) -> Result<()> {
        while let Some(end) = memchr::memchr(SEPARATOR, codes) {
            self.extend(&codes[..end])?;
            self.end_fragment()?;
            codes = &codes[end + 1..];
        }
        self.extend(codes)
    }

    fn extend(&mut self, letters: &[u8]) -> Result<()> {
        let grown = self.fragment + letters.len() as u64;
        if !self.overflowed && (self.text.len() + letters.len()) as u64 >= self.piece_limit {
            self.sort_piece(self.text.len() - self.fragment as usize)?;
            // A fragment cannot be split, so one may pass the limit if the memory is there.
            self.overflow_if(self.merged_bytes() + sort::least_memory(grown + 1) > self.memory);
        }
        self.fragment = grown;
        if !self.overflowed {
            self.text.extend_from_slice(letters);
        }
        Ok(())
    }

    /// Ends the current fragment, as the end of a record does.
    pub(crate) fn end_fragment(&mut self) -> Result<()> {
        let length = std::mem::take(&mut self.fragment);
        if length == 0 || self.overflowed {
            return Ok(());
        }
        self.text.push(SEPARATOR);
        if self.encoding.strand == Strand::Forward {
            return Ok(());
        }
        let start = self.text.len() - 1 - length as usize;
        if self.text.len() as u64 + length < self.piece_limit {
            self.text.extend_from_within(start..);
        } else {
            self.sort_and_merge(self.text.len())?;
            self.text.drain(..start.min(self.text.len()));
            self.text.shrink_to_fit();
            self.overflow_if(self.merged_bytes() + sort::least_memory(length + 1) > self.memory);
        }
        if !self.overflowed {
            let end = self.text.len() - 1;
            let fragment = &mut self.text[end - length as usize..end];
            fragment.reverse();
            fragment.iter_mut().for_each(|code| *code = 5 - *code);
        }
        Ok(())
    }

    fn merged_bytes(&self) -> u64 {
        self.merged
            .as_ref()
            .map_or(0, |bwt| 8 * bwt.words.len() as u64)
    }

    fn merged_rows(&self) -> u64 {
        self.merged.as_ref().map_or(0, |bwt| bwt.rank().rows())
    }

    /// The largest piece that can be both sorted and merged.
    fn set_piece_limit(&mut self) {
        let (layout, rows) = (self.encoding.layout(), self.merged_rows());
        let mut limit = self.memory.saturating_sub(self.merged_bytes()) / sort::least_memory(1);
        limit = limit.min(sort::NARROW_SYMBOLS);
        while rows > 0 && limit > 0 && merge::memory(layout, rows + limit) + limit > self.memory {
            limit -= limit.div_ceil(16);
        }
        self.piece_limit = limit;
    }

    fn overflow_if(&mut self, overflows: bool) {
        if overflows {
            (self.overflowed, self.merged, self.text) = (true, None, Vec::new());
        }
    }

    /// Sorts the first `len` symbols of the text into the merged BWT, and drops them.
    fn sort_piece(&mut self, len: usize) -> Result<()> {
        if len > 0 {
            self.sort_and_merge(len)?;
            self.text.drain(..len.min(self.text.len()));
            self.text.shrink_to_fit();
        }
        Ok(())
    }

    fn sort_and_merge(&mut self, len: usize) -> Result<()> {
        let (layout, rows) = (self.encoding.layout(), self.merged_rows() + len as u64);
        let merging = merge::memory(layout, rows) + len as u64;
        self.overflow_if(self.merged.is_some() && merging > self.memory);
        if self.overflowed {
            return Ok(());
        }
        let spare = self.memory.saturating_sub(self.merged_bytes());
        let piece = sort::transform(&self.text[..len], layout, spare)?;
        self.merged = Some(match self.merged.take() {
            Some(earlier) => merge::merge(&earlier, &piece),
            None => piece,
        });
        self.set_piece_limit();
        Ok(())
    }

    /// The words of the index of fragments with these `lengths`. An error if the memory was too little.
    pub(crate) fn finish(mut self, lengths: &Lengths) -> Result<Storage> {
        self.end_fragment()?;
        self.sort_piece(self.text.len())?;
        let words = self.merged.map(|bwt| Storage::Built(bwt.words));
        let needed = || least_memory(lengths, &self.encoding).max(self.memory.saturating_add(1));
        words.ok_or_else(|| Error::out_of_memory("the largest index while it is built", needed()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Alphabet;
    use crate::index::sort::tests::{join, repetitive_fragments, spelled_fragments};
    use crate::index::{Census, Index};

    fn build(text: &[u8], encoding: &Encoding, memory: u64) -> Result<Index> {
        let mut builder = Builder::new(encoding.clone(), memory);
        text.chunks(23)
            .for_each(|codes| builder.push(codes).unwrap());
        let mut census = Census::new(encoding.clone());
        census.push(text).unwrap();
        let summary = census.finish().unwrap();
        let words = builder.finish(&summary.lengths)?;
        Ok(Index::new(summary.into(), words.into()))
    }

    fn fragments_of(index: &Index) -> Vec<Vec<u8>> {
        let rank = index.rank();
        let codes: Vec<_> = (0..rank.rows()).map(|row| rank.code(row) as u8).collect();
        spelled_fragments(&Bwt::from_codes(&codes, rank.layout()))
    }

    fn cases() -> impl Strategy<Value = (Encoding, Vec<Vec<u8>>)> {
        let encodings = [
            Encoding::new(Alphabet::dna(), Strand::Both).unwrap(),
            Encoding::new(Alphabet::dna(), Strand::Forward).unwrap(),
            Encoding::new(Alphabet::protein(), Strand::Forward).unwrap(),
        ];
        prop::sample::select(encodings.to_vec()).prop_flat_map(|encoding| {
            let size = encoding.alphabet.size() as u8;
            (Just(encoding), repetitive_fragments(size))
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn a_piecewise_build_equals_a_whole_one((encoding, fragments) in cases(), memory in 1..30_000u64) {
            let text = join(&fragments);
            let whole = build(&text, &encoding, u64::MAX).unwrap();
            let pieces = build(&text, &encoding, memory).unwrap_or_else(|error| {
                let needed = error.shortfall().unwrap();
                assert!(needed > memory && needed == least_memory(whole.lengths(), &encoding));
                build(&text, &encoding, needed).expect("the memory asked for is enough")
            });
            let mut expected = fragments.clone();
            if encoding.strand == Strand::Both {
                expected.extend(fragments.iter().map(|f| f.iter().rev().map(|code| 5 - code).collect()));
                expected.sort();
            }
            prop_assert_eq!(&fragments_of(&whole), &expected);
            prop_assert_eq!(&fragments_of(&pieces), &expected);
        }
    }

    #[test]
    fn pieces_merge_across_superblocks() {
        let encoding = Encoding::new(Alphabet::dna(), Strand::Forward).unwrap();
        let letter = |i: u64| (xxhash_rust::xxh3::xxh3_64(&i.to_le_bytes()) % 4) as u8 + 1;
        let mut fragments: Vec<Vec<u8>> = (0..2000)
            .map(|i| (i * 30..i * 30 + 100).map(letter).collect())
            .collect();
        fragments.sort();
        let index = build(&join(&fragments), &encoding, 400_000).unwrap();
        assert!(fragments_of(&index) == fragments);
    }
}
