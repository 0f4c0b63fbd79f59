//! Merging one bucket: grouping its entries by word, in a hash table that fits the cache.

use rustc_hash::FxHashMap;

use super::collect::{Batch, hash};
use super::pass::{MEMBER_BITS, Pass};
use super::patterns::Patterns;
use crate::measure::{Kind, letter_class};
use crate::simd::prefetch;
use crate::walk::kmers::Key;

#[derive(Clone, Copy)]
struct Group<K> {
    word: K,
    /// Its plain entries, and then where the next of them goes.
    plain: u32,
    /// The same for its marked entries.
    marked: u32,
}

/// One thread's space for merging.
pub(super) struct Merger<K> {
    /// The number of a group, or 0. Group 0 is a filler.
    table: Vec<u32>,
    groups: Vec<Group<K>>,
    /// The group of each entry, and its member.
    found: Vec<(u32, u16)>,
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
        let (table, groups, found, members, values, repeats) = Default::default();
        Self {
            table,
            groups,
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
        let mut expected = self.groups.len();
        while self.group(batches, bucket, bucket_bits, expected).is_none() {
            expected = 4 * self.groups.len();
        }
        self.arrange(batches, bucket);
        let (mut start, mut counted) = (0, Counted::default());
        for group in &self.groups[1..] {
            let (plain_end, end) = (group.plain as usize, group.marked as usize);
            let members = &self.members[start..end];
            if members.len() > 1 && self.counts_entries && has_copies(members) {
                counted.count(members, pass.extras.any(), &mut self.repeats);
                patterns.add(&counted.members, &counted.values, 0);
            } else if members.len() > 1 {
                let class = if pass.kind == Kind::D2 {
                    class(group.word, pass)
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
        let table_bits = (4 * expected + 4).next_power_of_two().ilog2();
        self.table.clear();
        self.table.resize(1 << table_bits, 0);
        let entries: usize = batches
            .iter()
            .map(|batch| batch.bucket(bucket).0.len())
            .sum();
        self.groups.clear();
        self.groups.push(Group {
            word: K::zeroed(),
            plain: 0,
            marked: 0,
        });
        self.found.resize(entries, (0, 0));
        let (table, groups, mut found) =
            (&mut self.table[..], &mut self.groups, &mut self.found[..]);
        for (i, batch) in batches.iter().enumerate() {
            if let Some((next, _)) = batches.get(i + 1).map(|next| next.bucket(bucket)) {
                (0..next.len())
                    .step_by(64 / size_of::<K>())
                    .take(16)
                    .for_each(|at| prefetch(next, at));
            }
            let (entries, marked) = (batch.bucket(bucket).0, u32::from(batch.is_marked()));
            let found = found.split_off_mut(..entries.len()).unwrap_or_default();
            for (&entry, found) in entries.iter().zip(found) {
                let word = entry >> MEMBER_BITS;
                let mut slot = (hash(word) << bucket_bits >> (64 - table_bits)) as usize;
                while table[slot] != 0 && groups[table[slot] as usize].word != word {
                    slot = (slot + 1) & (table.len() - 1);
                }
                if table[slot] == 0 {
                    (2 * groups.len() < table.len()).then_some(())?;
                    table[slot] = groups.len() as u32;
                    groups.push(Group {
                        word,
                        plain: 0,
                        marked: 0,
                    });
                }
                let group = &mut groups[table[slot] as usize];
                (group.plain, group.marked) = (group.plain + (1 - marked), group.marked + marked);
                *found = (table[slot], entry.low() as u16);
            }
        }
        Some(())
    }

    /// Puts each group's members together. Batches come in order of member, and so do they.
    fn arrange(&mut self, batches: &[Batch<K>], bucket: usize) {
        let mut start = 0;
        for group in &mut self.groups {
            let end = start + group.plain + group.marked;
            (group.plain, group.marked, start) = (start, start + group.plain, end);
        }
        self.members.resize(self.found.len(), 0);
        self.values.resize(self.found.len(), 0);
        let (groups, members, mut found) =
            (&mut self.groups[..], &mut self.members[..], &self.found[..]);
        for batch in batches {
            let (entries, values) = batch.bucket(bucket);
            let found = found.split_off(..entries.len()).unwrap_or_default();
            if batch.is_marked() {
                for (&(group, member), &value) in found.iter().zip(values) {
                    let cursor = &mut groups[group as usize].marked;
                    (members[*cursor as usize], self.values[*cursor as usize]) = (member, value);
                    *cursor += 1;
                }
                continue;
            }
            for &(group, member) in found {
                let cursor = &mut groups[group as usize].plain;
                members[*cursor as usize] = member;
                *cursor += 1;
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
