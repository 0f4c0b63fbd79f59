//! The stored form of a sample: a header, the fragments' bounds, the text and the seed table.

use std::ops::Range;

use super::seeds::{SeedTable, Seeding};
use super::strands::{START, Strands, window_count};
use crate::{Error, ErrorKind, Result};

/// The first word of a genome. Its last byte is the version of the layout.
pub(super) const MAGIC: u64 = u64::from_le_bytes(*b"BWTDGEN\x01");

/// The magic word, the letters, the fragments and two words of digest.
const HEADER_WORDS: usize = 5;

/// The words of a genome of `letters` letters in `fragments` fragments.
pub(super) fn word_count(letters: usize, fragments: usize) -> usize {
    let table = Seeding::new(letters, fragments).table_words();
    HEADER_WORDS + fragments + 1 + 2 * window_count(letters) + table
}

/// The same in bytes.
pub(crate) fn genome_bytes(letters: u64, fragments: u64) -> u64 {
    8 * word_count(letters as usize, fragments as usize) as u64
}

/// All that a comparison needs of one sample, as a view of the words of [`super::build_genome`].
#[derive(Clone, Copy)]
pub(crate) struct Genome<'a> {
    /// A hash of the fragments, which is the same in any order and orientation of them.
    pub(super) digest: [u64; 2],
    /// The position of each fragment, and then the end of the last.
    bounds: &'a [u64],
    pub(super) text: Strands<'a>,
    pub(super) table: SeedTable<'a>,
}

impl<'a> Genome<'a> {
    /// A view of `words`, or `None` if they do not have the header and the length of a genome.
    ///
    /// It takes constant time, so it does not notice damage further in: keep a checksum for that.
    pub(crate) fn new(words: &'a [u64]) -> Option<Self> {
        let (&[magic, letters, fragments, digest @ ..], rest) =
            words.split_first_chunk::<HEADER_WORDS>()?;
        if magic != MAGIC || letters / 16 > words.len() as u64 || fragments > letters {
            return None;
        }
        let (letters, fragments) = (letters as usize, fragments as usize);
        if words.len() != word_count(letters, fragments) {
            return None;
        }
        let (bounds, rest) = rest.split_at(fragments + 1);
        let (windows, table) = rest.split_at(2 * window_count(letters));
        let windows = windows.as_chunks().0;
        let spans_text = bounds[0] == START as u64 && bounds[fragments] == (START + letters) as u64;
        spans_text.then(|| Self {
            digest,
            bounds,
            text: Strands { windows, letters },
            table: SeedTable::new(Seeding::new(letters, fragments), table),
        })
    }

    /// As [`new`](Self::new), with an error for words that are no genome.
    pub(crate) fn checked(words: &'a [u64]) -> Result<Self> {
        let cause =
            "a stored genome has another layout; delete the work directory's folder `caches`";
        Self::new(words).ok_or_else(|| Error::new(ErrorKind::Damaged, cause))
    }

    /// How many of the sample's letters are A, C, G or T.
    pub(crate) fn letters(&self) -> u64 {
        self.text.letters as u64
    }

    /// The fragments on the forward strand, longest first.
    pub(super) fn fragments(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        between(self.bounds)
    }

    /// The fragment that has `position`, which is on the forward strand.
    fn fragment_at(&self, position: usize) -> Range<usize> {
        let next = self.bounds.partition_point(|&b| b <= position as u64);
        self.bounds[next - 1] as usize..self.bounds[next] as usize
    }

    /// The rest of its fragment to the right of `centre` and to the left, each read away from it.
    /// If `is_reversed`, right and left are those of the other strand.
    #[inline(always)]
    pub(super) fn sides(&self, mut centre: usize, is_reversed: bool) -> [Range<usize>; 2] {
        let (text, mut fragment) = (self.text, self.fragment_at(centre));
        if is_reversed {
            (fragment, centre) = (text.mirror(fragment), text.mirror(centre..centre + 1).start);
        }
        [centre..fragment.end, text.mirror(fragment.start..centre)]
    }
}

/// The ranges from each of `bounds` to the next.
pub(super) fn between(bounds: &[u64]) -> impl Iterator<Item = Range<usize>> {
    bounds.windows(2).map(|b| b[0] as usize..b[1] as usize)
}
