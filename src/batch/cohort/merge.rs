//! Merging one bucket: from its entries to the members that have each word.

use rustc_hash::FxHashMap;

use super::collect::Batch;
use super::groups::{Groups, MARKED, PLAIN};
use super::pass::Pass;
use super::patterns::Patterns;
use crate::measure::{Kind, letter_class};
use crate::simd::prefetch;
use crate::walk::kmers::Key;

/// One thread's space for merging.
pub(super) struct Merger<K> {
    groups: Groups<K>,
    /// The group of each entry.
    found: Vec<u32>,
    /// The members of each group in turn, plain before marked, and the values of the marked.
    members: Vec<u16>,
    values: Vec<i64>,
    /// Whether an entry is one occurrence, so that a member's count is its number of entries.
    counts_entries: bool,
    /// If so, the words of each member and count above 1.
    pub(super) repeats: FxHashMap<(u16, u64), u64>,
}

impl<K: Key> Merger<K> {
    pub(super) fn new(counts_entries: bool) -> Self {
        let (found, members, values, repeats) = Default::default();
        Self {
            groups: Groups::new(),
            found,
            members,
            values,
            counts_entries,
            repeats,
        }
    }

    /// Adds the words of `bucket` that two or more members have to `patterns`.
    pub(super) fn merge(
        &mut self,
        batches: &[Batch<K>],
        bucket: usize,
        bucket_bits: u32,
        pass: &Pass,
        patterns: &mut Patterns,
    ) {
        // Buckets are alike, and related samples have far fewer words than entries.
        let mut expected = self.groups.len;
        while self.group(batches, bucket, bucket_bits, expected).is_none() {
            expected = 2 * self.groups.len + 1;
        }
        self.arrange(batches, bucket);
        let (mut start, mut counted) = (0, Counted::default());
        for (group, ends) in self.groups.cursors[..=self.groups.len].iter().enumerate() {
            let [plain_end, end] = ends.map(|end| end as usize);
            let members = &self.members[start..end];
            if members.len() > 1 && self.counts_entries && has_copies(members) {
                counted.count(members, pass.extras.any(), &mut self.repeats);
                patterns.add(&counted.members, &counted.values, 0);
            } else if members.len() > 1 {
                let class = if pass.kind == Kind::D2 {
                    class(self.groups.words[group], pass)
                } else {
                    0
                };
                patterns.add(members, &self.values[plain_end..end], class);
            }
            start = end;
        }
    }

    /// Finds the group of each entry, and counts each group's entries. None if the words overfill a
    /// table for `expected` of them.
    fn group(
        &mut self,
        batches: &[Batch<K>],
        bucket: usize,
        bucket_bits: u32,
        expected: usize,
    ) -> Option<()> {
        self.groups.reset(expected);
        let entries = batches.iter().map(|batch| batch.bucket(bucket).0.len());
        self.found.resize(entries.sum(), 0);
        let mut found = &mut self.found[..];
        for (i, batch) in batches.iter().enumerate() {
            if let Some((next, _)) = batches.get(i + 1).map(|next| next.bucket(bucket)) {
                (0..next.len())
                    .step_by(64 / size_of::<K>())
                    .take(16)
                    .for_each(|at| prefetch(next, at));
            }
            let entries = batch.bucket(bucket).0;
            let found = found.split_off_mut(..entries.len()).unwrap_or_default();
            match batch.is_marked() {
                true => self.groups.find::<MARKED>(entries, bucket_bits, found)?,
                false => self.groups.find::<PLAIN>(entries, bucket_bits, found)?,
            }
        }
        Some(())
    }

    /// Puts each group's members together. Batches come in order of member, and so do they.
    fn arrange(&mut self, batches: &[Batch<K>], bucket: usize) {
        let (cursors, mut start) = (&mut self.groups.cursors[..=self.groups.len], 0);
        for cursors in &mut *cursors {
            let [plain, marked] = *cursors;
            (*cursors, start) = ([start, start + plain], start + plain + marked);
        }
        self.members.resize(self.found.len(), 0);
        self.values.resize(self.found.len(), 0);
        let (members, mut found) = (&mut self.members[..], &self.found[..]);
        for batch in batches {
            let (entries, values) = batch.bucket(bucket);
            let found = found.split_off(..entries.len()).unwrap_or_default();
            let mut place = |group: u32, kind: usize, entry: K| {
                let cursor = &mut cursors[group as usize][kind];
                let at = std::mem::replace(cursor, *cursor + 1) as usize;
                members[at] = entry.low() as u16;
                at
            };
            if batch.is_marked() {
                for ((&group, &entry), &value) in found.iter().zip(entries).zip(values) {
                    self.values[place(group, MARKED, entry)] = value;
                }
            } else {
                for (&group, &entry) in found.iter().zip(entries) {
                    place(group, PLAIN, entry);
                }
            }
        }
    }
}

/// Looks at all neighbours, which vectorises.
#[inline(always)]
fn has_copies(members: &[u16]) -> bool {
    members
        .iter()
        .zip(&members[1..])
        .fold(false, |any, (a, b)| any | (a == b))
}

/// A word's distinct members, plain before marked, and the counts of the marked.
#[derive(Default)]
struct Counted {
    members: Vec<u16>,
    values: Vec<i64>,
}

impl Counted {
    fn count(&mut self, entries: &[u16], mark: bool, repeats: &mut FxHashMap<(u16, u64), u64>) {
        let runs = || entries.chunk_by(|a, b| a == b);
        self.members.clear();
        self.values.clear();
        self.members.extend(
            runs()
                .filter(|run| !mark || run.len() == 1)
                .map(|run| run[0]),
        );
        for run in runs().filter(|run| run.len() > 1) {
            *repeats.entry((run[0], run.len() as u64)).or_default() += 1;
            if mark {
                self.members.push(run[0]);
                self.values.push(run.len() as i64);
            }
        }
    }
}

/// The class of the word's letter composition.
fn class<K: Key>(word: K, pass: &Pass) -> u64 {
    let letter = |i| (word >> (i * pass.letter_bits)).low() as usize % (1 << pass.letter_bits);
    (0..pass.k)
        .map(|i| letter_class(letter(i)))
        .fold(0, u64::wrapping_add)
}
