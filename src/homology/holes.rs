//! The places in a genome that hold no letter, but keep the letters around them in step.
//!
//! An ambiguity code or a short run of N is a *hole*. An alignment runs through it, and does not count
//! its sites. Most genomes have few holes or none, so asking for them must cost next to nothing.

use std::collections::BTreeMap;
use std::ops::Range;

/// A longer run of unknown letters ends a scaffold, since its length is often a guess.
pub(super) const LONGEST_HOLE: u64 = 16;

/// [`Holes::are_near`] answers for so many positions from the one that it is given, and for 64 more.
const REACH: usize = 1024;

/// A view of the words of [`hole_words`]: none, or else the number of words of flags, those words, and the
/// number and the bits of each word of 64 positions that has a hole.
#[derive(Clone, Copy, Default)]
pub(super) struct Holes<'a>(pub(super) &'a [u64]);

impl Holes<'_> {
    /// False only if the next 1,088 positions have no hole.
    #[inline(always)]
    pub(super) fn are_near(self, position: usize) -> bool {
        let cell = position / REACH;
        (self.0.get(1 + cell / 64)).is_some_and(|flags| flags >> (cell % 64) & 1 == 1)
    }

    /// A bit for each hole among the 64 positions from `position` on.
    #[inline(always)]
    pub(super) fn window(self, position: usize) -> u64 {
        match self.are_near(position) {
            true => self.search(position),
            false => 0,
        }
    }

    #[cold]
    fn search(self, position: usize) -> u64 {
        let words: &[[u64; 2]] = self.0[1 + self.0[0] as usize..].as_chunks().0;
        let first = (position / 64) as u64;
        let from = words.partition_point(|&[number, _]| number < first);
        let both = words[from..].iter().take_while(|word| word[0] <= first + 1);
        let bits = both.map(|&[number, bits]| u128::from(bits) << (64 * (number - first)));
        (bits.sum::<u128>() >> (position % 64)) as u64
    }
}

/// The words that stand for `holes`, in a text of so many `positions`.
pub(super) fn hole_words(holes: impl Iterator<Item = Range<usize>>, positions: usize) -> Vec<u64> {
    let mut bits = BTreeMap::new();
    for position in holes.flatten() {
        *bits.entry(position / 64).or_insert(0u64) |= 1 << (position % 64);
    }
    if bits.is_empty() {
        return Vec::new();
    }
    let mut words = vec![0; 2 + positions / REACH / 64];
    words[0] = words.len() as u64 - 1;
    for (number, bits) in bits {
        for cell in (64 * number).saturating_sub(REACH + 64) / REACH..=64 * number / REACH {
            words[1 + cell / 64] |= 1 << (cell % 64);
        }
        words.extend([number as u64, bits]);
    }
    words
}
