//! The stored form of a sample: a header, the scaffolds' bounds, the text, its holes and the seed table.

use std::ops::Range;

use super::holes::Holes;
use super::seeds::{SeedTable, Seeding};
use super::strands::{START, Strands, window_count};
use crate::{Error, ErrorKind, Result};

/// The first word of a genome. Its last byte is the version of the layout.
pub(super) const MAGIC: u64 = u64::from_le_bytes(*b"BWTDGEN\x02");

/// The magic word, the letters, the fragments, the scaffolds, the words of holes, and two words of digest.
pub(super) const HEADER_WORDS: usize = 7;

/// About the bytes of a genome of `letters` letters in `fragments` fragments. Each may follow a hole.
pub(crate) fn genome_bytes(letters: u64, fragments: u64) -> u64 {
    let (letters, fragments) = (letters as usize, fragments as usize);
    let table = Seeding::new(letters, fragments).table_words();
    let holes = 5 * fragments.saturating_sub(1);
    8 * (HEADER_WORDS + 2 + holes + 2 * window_count(letters) + table) as u64
}

/// All that a comparison needs of one sample, as a view of the words of [`super::build_genome`].
#[derive(Clone, Copy)]
pub(crate) struct Genome<'a> {
    /// A hash of the scaffolds, which is the same in any order and orientation of them.
    pub(super) digest: [u64; 2],
    letters: usize,
    /// The position of each scaffold, and then the end of the last.
    bounds: &'a [u64],
    pub(super) text: Strands<'a>,
    pub(super) table: SeedTable<'a>,
}

impl<'a> Genome<'a> {
    /// A view of `words`, or `None` if they do not have the header and the length of a genome.
    ///
    /// It takes constant time, so it does not notice damage further in: keep a checksum for that.
    pub(crate) fn new(words: &'a [u64]) -> Option<Self> {
        let (&[magic, counts @ .., low, high], rest) = words.split_first_chunk::<HEADER_WORDS>()?;
        let fits = |count: &u64| count / 32 <= words.len() as u64;
        if magic != MAGIC || !counts.iter().all(fits) {
            return None;
        }
        let [letters, fragments, scaffolds, holes] = counts.map(|count| count as usize);
        let (bounds, rest) = rest.split_at_checked(scaffolds + 1)?;
        let positions = (Some(bounds[scaffolds]).filter(fits)? as usize).checked_sub(START)?;
        let (windows, rest) = rest.split_at_checked(2 * window_count(positions))?;
        let (holes, table) = rest.split_at_checked(holes)?;
        let seeding = Seeding::new(letters, fragments);
        let is_whole = bounds[0] == START as u64
            && scaffolds <= fragments
            && (letters == positions) == holes.is_empty()
            && table.len() == seeding.table_words();
        is_whole.then(|| Self {
            digest: [low, high],
            letters,
            bounds,
            text: Strands {
                windows: windows.as_chunks().0,
                letters: positions,
                holes: Holes(holes),
            },
            table: SeedTable::new(seeding, table),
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
        self.letters as u64
    }

    /// The scaffolds on the forward strand, longest first.
    pub(super) fn scaffolds(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        between(self.bounds)
    }

    /// The scaffold that has `position`, on the strand of that.
    #[inline(always)]
    pub(super) fn scaffold_at(&self, position: usize) -> Range<usize> {
        let forward = self.text.on_forward(position..position + 1).start;
        let next = self.bounds.partition_point(|&b| b <= forward as u64);
        let sites = self.bounds[next - 1] as usize..self.bounds[next] as usize;
        match forward == position {
            true => sites,
            false => self.text.mirror(sites),
        }
    }

    /// The rest of its scaffold to the right of `centre` and to the left, each read away from it.
    /// If `is_reversed`, right and left are those of the other strand.
    #[inline(always)]
    pub(super) fn sides(&self, mut centre: usize, is_reversed: bool) -> [Range<usize>; 2] {
        let (text, mut scaffold) = (self.text, self.scaffold_at(centre));
        if is_reversed {
            (scaffold, centre) = (text.mirror(scaffold), text.mirror(centre..centre + 1).start);
        }
        [centre..scaffold.end, text.mirror(scaffold.start..centre)]
    }
}

/// The ranges from each of `bounds` to the next.
pub(super) fn between(bounds: &[u64]) -> impl Iterator<Item = Range<usize>> {
    bounds.windows(2).map(|b| b[0] as usize..b[1] as usize)
}
