//! Minimal rare words, of which minimal absent and shortest unique words are the first two kinds.

use crate::Index;
use crate::walk::{Node, Row};

/// A word is minimal rare if `low` ≤ f < `high`, while f ≥ `high` for its proper substrings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rare {
    pub(crate) low: u64,
    pub(crate) high: u64,
}

impl Rare {
    pub(crate) const ABSENT: Self = Self { low: 0, high: 1 };
    pub(crate) const UNIQUE: Self = Self { low: 1, high: 2 };

    /// Whether aWb is minimal rare in `sample`. W is then a maximal repeat, or empty.
    #[inline(always)]
    pub(super) fn holds<N: Node>(self, node: &N, sample: usize, a: usize, b: usize) -> bool {
        let [left, right, both] = node.cell(sample, a, b);
        let (low, high) = (N::Row::saturating(self.low), N::Row::saturating(self.high));
        (low <= both) & (both < high) & (left >= high) & (right >= high)
    }

    /// The single letters that are minimal rare in `sample`.
    pub(super) fn letters(self, sample: &Index) -> impl Iterator<Item = usize> {
        let rare = move |byte: &u8| {
            sample.letters() >= self.high && (self.low..self.high).contains(&sample.count(&[*byte]))
        };
        sample
            .alphabet()
            .letters()
            .iter()
            .enumerate()
            .filter(move |(_, byte)| rare(byte))
            .map(|(letter, _)| letter)
    }
}
