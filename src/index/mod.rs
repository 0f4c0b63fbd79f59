//! A sample's Burrows-Wheeler transform with its rank structure, in memory and on disk.

mod builder;
mod bwt;
mod census;
mod file;
mod layout;
mod lengths;
mod merge;
mod rank;
mod sort;
mod storage;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub(crate) use builder::{Builder, least_memory, whole_memory};
pub(crate) use census::Census;
pub(crate) use file::{Extent, FileKind, Member, SampleFile, Writer};
use layout::Layout;
pub(crate) use layout::{BLOCK_ROWS, SUPERBLOCK_ROWS};
pub(crate) use lengths::Lengths;
pub(crate) use rank::Rank;
pub(crate) use storage::Storage;

use crate::codec::{Decode, Digest, Encode};
use crate::{Alphabet, Error, Result, Strand};

/// How records become fragments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub(crate) alphabet: Alphabet,
    pub(crate) strand: Strand,
}

/// The letters, and whether both strands are indexed.
pub(crate) type StoredEncoding = (Vec<u8>, bool);

impl Encoding {
    pub(crate) fn new(alphabet: Alphabet, strand: Strand) -> Result<Self> {
        if strand == Strand::Both && !alphabet.is_dna() {
            return Err(Error::usage(format!(
                "only DNA has two strands, and the samples are {alphabet}"
            )));
        }
        Ok(Self { alphabet, strand })
    }

    pub(crate) fn of_proteins() -> Self {
        let (alphabet, strand) = (Alphabet::protein(), Strand::Forward);
        Self { alphabet, strand }
    }

    pub(crate) fn strands(&self) -> u64 {
        if self.strand == Strand::Both { 2 } else { 1 }
    }

    fn layout(&self) -> Layout {
        Layout::new(self.alphabet.size())
    }

    pub(crate) fn stored(&self) -> StoredEncoding {
        (
            self.alphabet.letters().to_vec(),
            self.strand == Strand::Both,
        )
    }

    pub(crate) fn from_stored((letters, both): &StoredEncoding) -> Result<Self> {
        Self::new(
            Alphabet::new(letters)?,
            if *both { Strand::Both } else { Strand::Forward },
        )
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.alphabet.is_dna(), self.strand) {
            (true, Strand::Both) => f.write_str("DNA, both strands"),
            (true, Strand::Forward) => f.write_str("DNA, forward strand"),
            (false, _) => self.alphabet.fmt(f),
        }
    }
}

/// What is known of a sample without its BWT.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub(crate) encoding: Encoding,
    /// Stands for the fragments and their encoding, whatever file they came from.
    pub(crate) digest: Digest,
    pub(crate) lengths: Lengths,
    /// Letters of the input that were outside the alphabet.
    pub(crate) outside: u64,
    /// None unless its text has its records.
    pub(crate) records: Option<RecordSummary>,
}

/// What is known of a sample's records without its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct RecordSummary {
    pub(crate) count: u64,
    /// Whether they came with quality scores, as reads do.
    pub(crate) are_scored: bool,
    /// Whether their names show that each read is followed by its mate.
    pub(crate) are_interleaved: bool,
    /// Stands for the gaps between the fragments of each record. It is 0 if there are none.
    pub(crate) gaps: Digest,
    /// If they are the paths that a read set spells.
    pub(crate) reduction: Option<Reduction>,
}

/// What was seen of a read set as it was reduced to its sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) struct Reduction {
    /// The commonest count of its sound k-mers.
    pub(crate) depth: u64,
    /// The sites at which two strains part.
    pub(crate) mixed_sites: u64,
}

/// A sample with fewer fragments than this is not a read set.
pub(crate) const FEWEST_READS: u64 = 50;
/// The longest reads that are told from contigs by their lengths alone.
const SHORT_READ: u64 = 1000;

/// Whether the fragments are many, short and of about one length, as short reads are. The pieces
/// between the Ns of an assembly vary far more.
pub(crate) fn is_read_set(lengths: &Lengths, encoding: &Encoding) -> bool {
    let long = SHORT_READ.min(3 * lengths.letters() / lengths.fragments().max(1));
    encoding.alphabet.is_dna()
        && lengths.fragments() >= FEWEST_READS * encoding.strands()
        && 100 * lengths.fragments_from(long + 1) <= lengths.fragments()
}

impl Summary {
    /// Whether it has the lengths of short reads, or many records with quality scores.
    pub(crate) fn is_read_set(&self) -> bool {
        let is_scored =
            |records: RecordSummary| records.are_scored && records.count >= FEWEST_READS;
        is_read_set(&self.lengths, &self.encoding) || self.records.is_some_and(is_scored)
    }

    /// Stands for the fragments, and for how far apart they lie in their records.
    pub(crate) fn digest_with_gaps(&self) -> Digest {
        match self.records.map_or(0, |records| records.gaps) {
            0 => self.digest,
            gaps => crate::codec::digest(&(self.digest, gaps)),
        }
    }

    /// The letters on one strand.
    pub(crate) fn letters(&self) -> u64 {
        self.lengths.letters() / self.encoding.strands()
    }

    /// The fragments on one strand.
    pub(crate) fn fragments(&self) -> u64 {
        self.lengths.fragments() / self.encoding.strands()
    }

    /// The size of the BWT.
    pub(crate) fn bytes(&self) -> u64 {
        self.encoding.layout().bytes(self.lengths.rows())
    }
}

/// The index of one sample: a multiset of *fragments*, the maximal runs of alphabet letters in its
/// records. No word crosses the end of a fragment.
///
/// ```
/// use bwtdist::{Alphabet, Index, Strand};
///
/// let index = Index::build(["ACGTNNAC", "acg"], &Alphabet::dna(), Strand::Forward)?;
/// assert_eq!((index.fragments(), index.letters()), (3, 9));
/// assert_eq!(index.count(b"AC"), 3);
/// # Ok::<(), bwtdist::Error>(())
/// ```
pub struct Index {
    pub(crate) summary: Arc<Summary>,
    pub(crate) storage: Arc<Storage>,
}

impl Index {
    pub(crate) fn new(summary: Arc<Summary>, storage: Arc<Storage>) -> Self {
        Self { summary, storage }
    }

    /// Indexes `records` in memory.
    ///
    /// # Errors
    ///
    /// If no record has a letter of the alphabet, or both strands are asked of anything but DNA.
    pub fn build<R: AsRef<[u8]>>(
        records: impl IntoIterator<Item = R>,
        alphabet: &Alphabet,
        strand: Strand,
    ) -> Result<Self> {
        let encoding = Encoding::new(alphabet.clone(), strand)?;
        let mut census = Census::new(encoding.clone());
        let mut builder = Builder::new(encoding, u64::MAX);
        let table = alphabet.codes();
        for record in records {
            for bytes in record.as_ref().chunks(1 << 16) {
                let codes: Vec<_> = bytes.iter().map(|&byte| table[usize::from(byte)]).collect();
                census.push(&codes)?;
                builder.push(&codes)?;
            }
            census.end_fragment();
            builder.end_fragment()?;
        }
        let summary = census.finish().map_err(|error| error.at("the sample"))?;
        let words = builder.finish(&summary.lengths)?;
        Ok(Self::new(summary.into(), words.into()))
    }

    /// Writes the index to a file, which appears whole or not at all.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut writer = Writer::create(
            path.as_ref(),
            FileKind::Index,
            &self.summary.encoding,
            self.summary.digest,
        )?;
        writer.add("", &self.summary, self.storage.words())?;
        writer.finish()?.commit()
    }

    /// Checks and maps an index file of one sample. The file must not change while it is open.
    ///
    /// # Errors
    ///
    /// If the file is unreadable, damaged, of a later format version, or holds several samples.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        match SampleFile::open(path.as_ref(), FileKind::Index)?
            .members
            .as_slice()
        {
            [(member, extent)] => Ok(Self::new(member.summary.clone(), extent.load()?.into())),
            members => {
                let error = Error::data(format!("it holds {} samples, not one", members.len()));
                Err(error.at(path.as_ref().display()))
            }
        }
    }

    /// The alphabet of the sample.
    pub fn alphabet(&self) -> &Alphabet {
        &self.summary.encoding.alphabet
    }

    /// The strands that are indexed.
    pub fn strand(&self) -> Strand {
        self.summary.encoding.strand
    }

    /// The number of indexed letters, reverse complements included.
    pub fn letters(&self) -> u64 {
        self.lengths().letters()
    }

    /// The number of indexed fragments, reverse complements included.
    pub fn fragments(&self) -> u64 {
        self.lengths().fragments()
    }

    /// The occurrences of all words of length `k`, overlaps included.
    pub fn kmers(&self, k: u64) -> u64 {
        self.lengths().words(k)
    }

    /// The occurrences of `word`, overlaps included. The empty word occurs once for each letter.
    pub fn count(&self, word: &[u8]) -> u64 {
        let (rank, codes) = (self.rank(), self.alphabet().codes());
        let rows = word.iter().rev().try_fold([0, rank.rows()], |rows, &byte| {
            let letter = usize::from(codes[usize::from(byte)].checked_sub(1)?);
            Some(rows.map(|row| rank.lf(letter, row)))
        });
        rows.map_or(0, |[start, end]| (end - start).min(self.letters()))
    }

    pub(crate) fn lengths(&self) -> &Lengths {
        &self.summary.lengths
    }

    pub(crate) fn rank(&self) -> Rank<'_> {
        Rank::new(
            self.storage.words(),
            self.summary.encoding.layout(),
            self.lengths().rows(),
        )
    }

    /// Folds each fragment from its end, starting from `empty`: `prepend` sees every suffix once.
    pub(crate) fn each_suffix<T: Copy>(&self, empty: T, mut prepend: impl FnMut(T, usize) -> T) {
        let rank = self.rank();
        for mut row in 0..self.fragments() {
            let mut suffix = empty;
            while let (code @ 1.., next) = rank.step_back(row) {
                (suffix, row) = (prepend(suffix, code - 1), next);
            }
        }
    }

    /// Appends the first `len` letters of the suffix at `row` to `word`, as bytes.
    pub(crate) fn spell(&self, row: u64, len: u64, word: &mut Vec<u8>) {
        let (rank, letters) = (self.rank(), self.alphabet().letters());
        let steps =
            std::iter::successors(rank.step_forward(row), |&(_, row)| rank.step_forward(row));
        word.extend(steps.take(len as usize).map(|(letter, _)| letters[letter]));
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Index({}: {} letters)",
            self.summary.encoding,
            self.letters()
        )
    }
}
