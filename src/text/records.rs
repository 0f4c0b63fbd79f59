//! The records that a text's fragments came from: their names, and where in them each fragment lies.
//!
//! Most records are one whole fragment. Only the others, which have *gaps* of letters outside the
//! alphabet, are listed.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

use super::{Fragments, put_number, take_number};
use crate::alphabet::SEPARATOR;
use crate::index::RecordSummary;

/// Beyond so many records, names are kept only while the records are this long on average. Those of
/// reads would take more room than their letters.
const ALWAYS_NAMED: u64 = 1 << 16;
const NAMED_LENGTH: u64 = 400;

/// Notes the records of a sample as its codes go by.
pub(crate) struct RecordsWriter {
    /// The records of each file.
    files: Vec<u64>,
    /// Each ends in a newline. None once they have been given up.
    names: Option<Vec<u8>>,
    /// For each record with gaps: the whole ones since the last, its fragments, and the gaps around those.
    gapped: Vec<u8>,
    whole: u64,
    /// The gap before each fragment of the open record, and the gap since its last letter.
    gaps: Vec<u64>,
    gap: u64,
    /// The number of all records, fragments and codes so far.
    records: u64,
    fragments: u64,
    codes: u64,
    /// Of the gaps between fragments, if there are any.
    hasher: Option<Box<Xxh3>>,
    /// The names of the first four, less any `/1` or `/2`.
    firsts: Vec<String>,
}

impl RecordsWriter {
    pub(crate) fn new() -> Self {
        Self {
            files: Vec::new(),
            names: Some(Vec::new()),
            gapped: Vec::new(),
            whole: 0,
            gaps: Vec::new(),
            gap: 0,
            records: 0,
            fragments: 0,
            codes: 0,
            hasher: None,
            firsts: Vec::new(),
        }
    }

    pub(crate) fn wants_names(&self) -> bool {
        self.names.is_some()
    }

    /// The bytes that it holds.
    pub(crate) fn bytes(&self) -> u64 {
        (self.names.as_ref().map_or(0, Vec::len) + self.gapped.len()) as u64
    }

    /// Starts a record of the file with this number. Files come in order.
    pub(crate) fn start(&mut self, name: &str, file: usize) {
        self.end();
        self.files.resize(self.files.len().max(file + 1), 0);
        self.files[file] += 1;
        self.records += 1;
        if self.records <= 4 {
            let stem = name.strip_suffix("/1").or(name.strip_suffix("/2"));
            self.firsts.push(stem.unwrap_or(name).to_owned());
        }
        if self.records > ALWAYS_NAMED && self.codes < NAMED_LENGTH * self.records {
            self.names = None;
        }
        if let Some(names) = &mut self.names {
            names.extend(name.bytes().chain([b'\n']));
        }
    }

    pub(crate) fn push(&mut self, mut codes: &[u8]) {
        self.codes += codes.len() as u64;
        while !codes.is_empty() {
            let gap = codes.iter().take_while(|&&code| code == SEPARATOR).count();
            let letters = memchr::memchr(SEPARATOR, &codes[gap..]).unwrap_or(codes.len() - gap);
            self.gap += gap as u64;
            if letters > 0 && (self.gap > 0 || self.gaps.is_empty()) {
                if !self.gaps.is_empty() {
                    let place = [self.fragments, self.gap];
                    self.hasher
                        .get_or_insert_default()
                        .update(bytemuck::bytes_of(&place));
                }
                self.gaps.push(std::mem::take(&mut self.gap));
                self.fragments += 1;
            }
            codes = &codes[gap + letters..];
        }
    }

    fn end(&mut self) {
        let last = std::mem::take(&mut self.gap);
        if self.gaps == [0] && last == 0 {
            self.whole += 1;
        } else if self.records > 0 {
            let counts = [std::mem::take(&mut self.whole), self.gaps.len() as u64];
            for &number in counts.iter().chain(&self.gaps).chain([&last]) {
                put_number(&mut self.gapped, number);
            }
        }
        self.gaps.clear();
    }

    /// The bytes for [`Packer::finish`](super::Packer::finish), and their summary.
    pub(crate) fn finish(mut self, are_scored: bool) -> (Vec<u8>, RecordSummary) {
        self.end();
        let (mut bytes, names) = (Vec::new(), self.names.unwrap_or_default());
        put_number(&mut bytes, self.files.len() as u64);
        self.files
            .iter()
            .for_each(|&records| put_number(&mut bytes, records));
        put_number(&mut bytes, names.len() as u64);
        bytes.extend(names);
        bytes.extend(self.gapped);
        let summary = RecordSummary {
            count: self.records,
            are_scored,
            are_interleaved: matches!(&self.firsts[..], [a, b, c, d] if a == b && b != c && c == d),
            reduction: None,
            gaps: self.hasher.map_or(0, |hasher| hasher.digest128()),
        };
        (bytes, summary)
    }
}

/// One record of a text.
#[derive(Default)]
pub(crate) struct Record<'a> {
    /// Empty if the names were not kept.
    pub(crate) name: &'a str,
    /// Its letters, those outside the alphabet too.
    pub(crate) len: u64,
    /// The place of each fragment in the record, and its positions in the text.
    pub(crate) fragments: Vec<(u64, Range<u64>)>,
}

/// The records of a text, in order.
#[derive(Clone)]
pub(crate) struct Records<'a> {
    left: u64,
    /// Those of each file.
    files: Vec<u64>,
    names: &'a str,
    gapped: &'a [u8],
    /// The whole records before the next with gaps.
    whole: u64,
    fragments: Fragments<'a>,
}

impl<'a> Records<'a> {
    pub(super) fn new(mut bytes: &'a [u8], fragments: Fragments<'a>) -> Option<Self> {
        let files = (0..take_number(&mut bytes)?).map(|_| take_number(&mut bytes));
        let files: Vec<_> = files.collect::<Option<_>>()?;
        let names = take_number(&mut bytes)? as usize;
        let (names, mut gapped) = bytes.split_at_checked(names)?;
        Some(Self {
            left: files
                .iter()
                .try_fold(0u64, |sum, &count| sum.checked_add(count))?,
            files,
            names: str::from_utf8(names).ok()?,
            whole: take_number(&mut gapped).unwrap_or(u64::MAX),
            gapped,
            fragments,
        })
    }

    /// The number of records of each file.
    pub(crate) fn counts(&self) -> &[u64] {
        &self.files
    }

    /// For each file, the number of its records, and the records from its first on.
    pub(crate) fn by_file(mut self) -> Vec<(u64, Self)> {
        let (files, mut record, mut skipped) =
            (std::mem::take(&mut self.files), Record::default(), 0);
        let from_first = |count| {
            for _ in 0..std::mem::replace(&mut skipped, count) {
                self.read(&mut record);
            }
            (count, self.clone())
        };
        files.into_iter().map(from_first).collect()
    }

    /// Overwrites `record` with the next one. None after the last.
    pub(crate) fn read(&mut self, record: &mut Record<'a>) -> Option<()> {
        self.left = self.left.checked_sub(1)?;
        (record.name, self.names) = self.names.split_once('\n').unwrap_or_default();
        record.fragments.clear();
        if self.whole > 0 {
            let fragment = self.fragments.next()?;
            (self.whole, record.len) = (self.whole - 1, fragment.end - fragment.start);
            record.fragments.push((0, fragment));
            return Some(());
        }
        let count = take_number(&mut self.gapped)?;
        record.len = take_number(&mut self.gapped)?;
        for _ in 0..count {
            let fragment = self.fragments.next()?;
            record.fragments.push((record.len, fragment.clone()));
            record.len += fragment.end - fragment.start + take_number(&mut self.gapped)?;
        }
        self.whole = take_number(&mut self.gapped).unwrap_or(u64::MAX);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Alphabet;
    use crate::text::{Packer, Text};

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn records_come_back_with_their_names_and_gaps(
            written in prop::collection::vec(prop::collection::vec(0..3u8, 0..9), 1..8),
            piece in 1..5usize,
            is_dna: bool,
        ) {
            let alphabet = if is_dna { Alphabet::dna() } else { Alphabet::protein() };
            let (mut packer, mut writer) = (Packer::of(&alphabet), RecordsWriter::new());
            for (number, codes) in written.iter().enumerate() {
                packer.end_fragment();
                writer.start(&format!("r{number}"), number / 3);
                codes.chunks(piece).for_each(|codes| {
                    packer.push(codes);
                    writer.push(codes);
                });
            }
            let words = packer.finish(&writer.finish(false).0);
            let (text, mut letters) = (Text::new(&words).unwrap(), Vec::new());
            text.each_piece(|codes| letters.extend(codes.iter().filter(|&&code| code > 0)));
            let (mut records, mut record) = (text.records().unwrap(), Record::default());
            for (number, codes) in written.iter().enumerate() {
                records.read(&mut record).unwrap();
                let mut found = vec![0; record.len as usize];
                for (place, positions) in &record.fragments {
                    let own = &letters[positions.start as usize..positions.end as usize];
                    found[*place as usize..][..own.len()].copy_from_slice(own);
                }
                prop_assert_eq!((record.name, &found), (&*format!("r{number}"), codes));
            }
            prop_assert!(records.read(&mut record).is_none());
        }
    }
}
