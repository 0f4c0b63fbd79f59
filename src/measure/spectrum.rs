//! Spectra: how many k-mers have each count, in one sample or in two.
//!
//! They telescope in integers. The k-mers of one length are those of the length before, with each
//! right-maximal word replaced by its right extensions. So a walk that stops at length k − 1 gives
//! every smaller k on the way, and identical samples come out at exactly 0.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::codec::{Decode, Encode};
use crate::walk::Node;

/// Finds, for a word's length, the first of a rising list of k that is larger.
#[derive(Clone, Debug)]
pub(super) struct Slots<'a> {
    ks: &'a [u64],
    short: [u8; 128],
}

impl<'a> Slots<'a> {
    pub(super) fn new(ks: &'a [u64]) -> Self {
        let mut slot = 0;
        let short = std::array::from_fn(|len| {
            slot += usize::from(ks.get(slot) == Some(&(len as u64)));
            slot as u8
        });
        Self { ks, short }
    }

    /// The number of k if none is larger.
    #[inline(always)]
    pub(super) fn after(&self, len: u64) -> usize {
        match self.short.get(len as usize) {
            Some(&slot) => slot.into(),
            None => self.ks.partition_point(|&k| k <= len),
        }
    }

    /// The place of `k` in the list.
    #[inline(always)]
    pub(super) fn of(&self, k: u64) -> Option<usize> {
        let slot = self.after(k - 1);
        (self.ks.get(slot) == Some(&k)).then_some(slot)
    }
}

/// The number of `words` that have these counts in two samples and, for D2, this composition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub(crate) struct Cell {
    pub(crate) class: u64,
    pub(crate) counts: [u64; 2],
    pub(crate) words: u64,
}

/// The k-mers of one sample by count.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub(crate) struct Spectrum {
    /// Each count that occurs, rising, with its number of words.
    pub(super) counts: Vec<(u64, u64)>,
    /// The sums of 1, f and f².
    pub(crate) distinct: u64,
    pub(super) total: u64,
    pub(super) squares: u128,
}

impl Spectrum {
    /// From the counts of at least 2, among `kmers` occurrences in all. Drops counts below `min_count`.
    pub(crate) fn new(
        repeated: impl Iterator<Item = (u64, u64)>,
        kmers: u64,
        min_count: u64,
    ) -> Self {
        let mut counts: Vec<_> = repeated.filter(|&(count, _)| count > 1).collect();
        let once = kmers.saturating_sub(counts.iter().map(|(count, words)| count * words).sum());
        counts.push((1, once));
        counts.retain(|&(count, words)| count >= min_count && words > 0);
        counts.sort_unstable();
        Self::of_counts(counts)
    }

    /// Only the sums of 1, f and f², which serve the measures that need no joint spectrum.
    pub(super) fn of_sums(distinct: u64, total: u64, squares: u128) -> Self {
        Self {
            counts: Vec::new(),
            distinct,
            total,
            squares,
        }
    }

    /// The pairs of occurrences that are of one k-mer.
    pub(crate) fn coincidences(&self) -> u128 {
        (self.squares - u128::from(self.total)) / 2
    }

    /// The number of k-mers that occur `count` times.
    pub(super) fn words(&self, count: u64) -> u64 {
        let found = self
            .counts
            .binary_search_by_key(&count, |&(count, _)| count);
        found.map_or(0, |found| self.counts[found].1)
    }

    /// The spectrum of only the k-mers that have one of `counts`.
    pub(super) fn within(&self, counts: &RangeInclusive<u64>) -> Self {
        let kept = self
            .counts
            .iter()
            .filter(|(count, _)| counts.contains(count));
        Self::of_counts(kept.copied().collect())
    }

    fn of_counts(counts: Vec<(u64, u64)>) -> Self {
        Self {
            distinct: counts.iter().map(|(_, words)| words).sum(),
            total: counts.iter().map(|(count, words)| count * words).sum(),
            squares: counts
                .iter()
                .map(|&(count, words)| u128::from(count * words) * u128::from(count))
                .sum(),
            counts,
        }
    }
}

/// Counts below the side of a table are tallied there, and larger ones in a map. The table starts
/// with the first of these sides, and takes the second once the map is [`CROWDED`].
const SIDES: [u64; 2] = [16, 128];
const CROWDED: usize = 512;
/// The length of the row in which one sample's counts are tallied.
const SINGLE_SMALL: usize = 512;

/// Changes to a joint spectrum from one k to the next.
#[derive(Clone, Debug)]
struct Changes {
    /// By the first count and then the second. Cells with a count of 0 mean nothing.
    small: Vec<i64>,
    side: u64,
    large: FxHashMap<[u64; 2], i64>,
    /// By count, when the two samples are one. Empty until it is used.
    single: Vec<i64>,
}

impl Changes {
    fn new(side: u64) -> Self {
        Self {
            small: vec![0; (side * side) as usize],
            side,
            large: FxHashMap::default(),
            single: Vec::new(),
        }
    }

    #[inline(always)]
    fn add(&mut self, counts: [u64; 2], words: i64) {
        if (counts[0] | counts[1]) < self.side {
            self.small[(counts[0] * self.side + counts[1]) as usize] += words;
        } else if counts[0].min(counts[1]) > 0 {
            self.add_large(counts, words);
        }
    }

    #[inline(always)]
    fn add_as<const SINGLE: bool>(&mut self, counts: [u64; 2], words: i64) {
        match self.single.get_mut(counts[0] as usize).filter(|_| SINGLE) {
            Some(total) => *total += words,
            None => self.add(counts, words),
        }
    }

    #[inline(never)]
    fn add_large(&mut self, counts: [u64; 2], words: i64) {
        let entry = self.large.entry(counts).or_default();
        *entry += words;
        if *entry == 0 {
            self.large.remove(&counts);
        }
        if self.large.len() > CROWDED && self.side < SIDES[1] {
            let crowded = std::mem::replace(self, Self::new(SIDES[1]));
            self.join(&crowded);
        }
    }

    fn entries(&self) -> impl Iterator<Item = ([u64; 2], i64)> {
        let rows = (0..).zip(self.small.chunks(self.side as usize)).skip(1);
        let small = rows.flat_map(|(x, row)| (1..).zip(&row[1..]).map(move |(y, &n)| ([x, y], n)));
        let single = (0..)
            .zip(&self.single)
            .skip(1)
            .map(|(count, &words)| ([count; 2], words));
        small
            .chain(single)
            .filter(|&(_, words)| words != 0)
            .chain(self.large.iter().map(|(&counts, &words)| (counts, words)))
    }

    fn join(&mut self, other: &Self) {
        other
            .entries()
            .for_each(|(counts, words)| self.add(counts, words));
    }
}

/// The joint spectrum of the shared k-mers, at each of several k.
#[derive(Clone, Debug)]
pub(super) struct Tally<'a> {
    slots: Slots<'a>,
    changes: Vec<Changes>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(ks: &'a [u64]) -> Self {
        Self {
            slots: Slots::new(ks),
            changes: vec![Changes::new(SIDES[0]); ks.len()],
        }
    }

    /// Replaces the word by its right extensions. `SINGLE` is for one sample walked with itself.
    #[inline(always)]
    pub(super) fn visit<const SINGLE: bool>(&mut self, node: &impl Node) {
        let Some(changes) = self.changes.get_mut(self.slots.after(node.len())) else {
            return;
        };
        // A table for each of thousands of k would take more than it saves.
        if SINGLE && changes.single.is_empty() && node.len() < 256 {
            changes.single = vec![0; SINGLE_SMALL];
        }
        // The empty word was never added, so it is not taken away.
        let words = -i64::from(node.len() > 0);
        changes.add_as::<SINGLE>([node.count(0), node.count(1)], words);
        for b in 0..node.right_slots() {
            changes.add_as::<SINGLE>([node.right(0, b), node.right(1, b)], 1);
        }
    }

    /// [`visit`](Self::visit) for so many `words` of `len` letters that occur once in each sample,
    /// and have no shared extension.
    #[inline(always)]
    pub(super) fn visit_unique_matches(&mut self, len: u64, words: u64) {
        if let Some(changes) = self.changes.get_mut(self.slots.after(len)) {
            changes.add([1, 1], -(words as i64));
        }
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.changes
            .iter_mut()
            .zip(&other.changes)
            .for_each(|(changes, other)| changes.join(other));
    }

    /// The cells at each k. After a walk of one sample with itself, those of count 1 mean nothing.
    pub(super) fn spectra(&self) -> impl Iterator<Item = Vec<Cell>> {
        self.changes
            .iter()
            .scan(Changes::new(SIDES[0]), |current, changes| {
                current.join(changes);
                Some(
                    current
                        .entries()
                        .map(|(counts, words)| Cell {
                            class: 0,
                            counts,
                            words: words as u64,
                        })
                        .collect(),
                )
            })
    }
}

/// Each cell of `shared`, then the words that only one sample has, as cells with one count of 0.
///
/// `each` lists each sample's class, count and words, in rising order.
pub(super) fn with_unshared(shared: &[Cell], each: [Vec<(u64, u64, u64)>; 2]) -> Vec<Cell> {
    let mut cells = shared.to_vec();
    for (sample, mut rest) in each.into_iter().enumerate() {
        for cell in shared {
            let wanted = (cell.class, cell.counts[sample]);
            if let Ok(found) =
                rest.binary_search_by_key(&wanted, |&(class, count, _)| (class, count))
            {
                rest[found].2 -= cell.words;
            }
        }
        cells.extend(rest.into_iter().filter(|&(_, _, words)| words > 0).map(
            |(class, count, words)| {
                let counts = if sample == 0 { [count, 0] } else { [0, count] };
                Cell {
                    class,
                    counts,
                    words,
                }
            },
        ));
    }
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_grows_keeps_its_changes() {
        let cells = (1..150).flat_map(|x| (1..20).map(move |y| ([x, y], (x + y) as i64)));
        let mut changes = Changes::new(SIDES[0]);
        for (counts, words) in cells.clone() {
            changes.add(counts, words);
            changes.add([counts[0], 0], 1);
        }
        assert_eq!(changes.side, SIDES[1]);
        let mut entries: Vec<_> = changes.entries().collect();
        entries.sort_unstable();
        assert!(entries.into_iter().eq(cells));
    }
}
