//! Telling reads from contigs by how often the records of a sample overlap.
//!
//! A few sites are drawn, and the records that cover each are counted. One look-up in every 32 letters
//! finds them, since a site is known by the words at 32 places in a row.

use rustc_hash::FxHashMap;

use crate::text::{Letters, Text};

const SITES: u64 = 48;
const WORD: u32 = 20;
const STRIDE: u64 = 32;
/// A filter of 2 to this power bits spares most look-ups.
const FILTER_BITS: u32 = 18;

/// For each site that was drawn, the records that were seen to cover it, rising. Errors hide some.
pub(crate) struct Overlaps(Vec<u32>);

impl Overlaps {
    pub(crate) fn of(text: &Text) -> Self {
        let (mut words, mut filter) = (
            FxHashMap::<u64, Vec<usize>>::default(),
            vec![0u64; 1 << (FILTER_BITS - 6)],
        );
        let bit = |word: u64| (word.hash() >> (64 - FILTER_BITS)) as usize;
        let (span, mut sites, mut next) = (STRIDE + u64::from(WORD), 0, text.letters() / SITES / 2);
        for fragment in text
            .fragments()
            .filter(|fragment| fragment.end - fragment.start >= span)
        {
            while next < fragment.end {
                let start = next.clamp(fragment.start, fragment.end - span);
                for word in (start..start + STRIDE).map(|position| text.word_at(position)) {
                    for word in [word.first(WORD), word.other_strand(WORD)] {
                        filter[bit(word) / 64] |= 1 << (bit(word) % 64);
                        words.entry(word).or_default().push(sites);
                    }
                }
                (sites, next) = (sites + 1, next.max(start) + text.letters() / SITES + 1);
            }
        }
        // A record counts once, however often it repeats a site.
        let (mut covers, mut last) = (vec![0; sites], vec![u64::MAX; sites]);
        for fragment in text.fragments() {
            let starts = fragment.start.next_multiple_of(STRIDE)
                ..(fragment.end + 1).saturating_sub(WORD.into());
            for word in starts
                .step_by(STRIDE as usize)
                .map(|position| text.word_at(position).first(WORD))
            {
                if filter[bit(word) / 64] >> (bit(word) % 64) & 1 == 1 {
                    for &site in words.get(&word).into_iter().flatten() {
                        covers[site] += u32::from(
                            std::mem::replace(&mut last[site], fragment.start) != fragment.start,
                        );
                    }
                }
            }
        }
        covers.sort_unstable();
        Self(covers)
    }

    /// Whether most sites are in four records or more, which is beyond a diploid or a mixed assembly.
    pub(crate) fn are_deep(&self) -> bool {
        self.0
            .get(self.0.len() / 2)
            .is_some_and(|&records| records >= 4)
    }

    /// Whether a quarter of the sites are in a second record, as in reads from about 0.4-fold on. So it is if
    /// the records are too short to tell.
    pub(crate) fn are_common(&self) -> bool {
        self.0
            .get(3 * self.0.len() / 4)
            .is_none_or(|&records| records >= 2)
    }
}
