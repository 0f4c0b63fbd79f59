//! Listing members' words as entries, sorted into hash buckets a batch at a time.

use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use rustc_hash::FxHashMap;

use super::letters::Middle;
use crate::Index;
use crate::buffer::Buffer;
use crate::engine::cohort::pass::{MEMBER_BITS, Pass};
use crate::measure::{Kind, UnitVector};
use crate::simd::prefetch;
use crate::walk::kmers::{Key, KmerSink, Kmers};
use crate::walk::{Node, NodeSet, PruningRule, Visitor, Walker};

/// The top bits choose a word's bucket, and the next its place in the bucket's table.
#[inline(always)]
pub(super) fn hash<K: Key>(word: K) -> u64 {
    word.folded().wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Buffers of one size, used again from round to round so that their pages fault once.
pub(super) struct Pool<T> {
    len: usize,
    free: Mutex<Vec<Buffer<T>>>,
}

impl<T: Pod> Pool<T> {
    pub(super) fn new(len: usize) -> Self {
        Self {
            len,
            free: Mutex::default(),
        }
    }

    fn take(&self, len: usize) -> Buffer<T> {
        let free = || {
            self.free
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .pop()
        };
        if len == self.len { free() } else { None }.unwrap_or_else(|| Buffer::zeroed(len))
    }

    fn give(&self, buffer: Buffer<T>) {
        if buffer.len() == self.len {
            self.free
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(buffer);
        }
    }
}

/// How entries are stored in a task.
pub(super) struct Buckets<K> {
    pub(super) bucket_bits: u32,
    entries: Pool<K>,
    values: Pool<i64>,
}

impl<K: Key> Buckets<K> {
    pub(super) fn new(batch_len: usize, bucket_bits: u32) -> Self {
        Self {
            bucket_bits,
            entries: Pool::new(batch_len),
            values: Pool::new(batch_len),
        }
    }

    #[inline(always)]
    fn bucket(&self, entry: K) -> usize {
        (hash(entry >> MEMBER_BITS) >> (64 - self.bucket_bits)) as usize
    }

    /// Moves staged entries, and their values if they are marked, into a batch.
    fn partition(&self, staged: &mut Vec<K>, staged_values: &mut Vec<i64>) -> Batch<K> {
        // Each bucket's cursor sits one place up, where it ends as the start of the next bucket.
        let mut starts = vec![0u32; (1 << self.bucket_bits) + 2];
        staged
            .iter()
            .for_each(|&entry| starts[self.bucket(entry) + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let (mut entries, mut values) = (
            self.entries.take(staged.len()),
            self.values.take(staged_values.len()),
        );
        let (into, into_values) = (&mut entries[..], &mut values[..]);
        let cursors = &mut starts[1..];
        let mut place = |entry: K| {
            let cursor = &mut cursors[self.bucket(entry)];
            let at = std::mem::replace(cursor, *cursor + 1) as usize;
            into[at] = entry;
            prefetch(into, at + 64 / size_of::<K>());
            at
        };
        if staged_values.is_empty() {
            for &entry in &*staged {
                place(entry);
            }
        }
        for (&entry, &value) in staged.iter().zip(&*staged_values) {
            into_values[place(entry)] = value;
        }
        staged.clear();
        staged_values.clear();
        Batch {
            entries,
            values,
            starts,
        }
    }

    pub(super) fn recycle(&self, batch: Batch<K>) {
        self.entries.give(batch.entries);
        self.values.give(batch.values);
    }
}

/// Entries in order of bucket, and of member within a bucket: all plain or all marked.
pub(super) struct Batch<K> {
    entries: Buffer<K>,
    values: Buffer<i64>,
    starts: Vec<u32>,
}

impl<K: Key> Batch<K> {
    pub(super) fn is_marked(&self) -> bool {
        !self.values.is_empty()
    }

    /// The entries of a bucket, and their values if they are marked.
    #[inline]
    pub(super) fn bucket(&self, bucket: usize) -> (&[K], &[i64]) {
        let range = self.starts[bucket] as usize..self.starts[bucket + 1] as usize;
        (
            &self.entries[range.clone()],
            self.values.get(range).unwrap_or_default(),
        )
    }
}

/// Collects the entries of members, which must come in rising order.
pub(super) struct Collector<'a, K> {
    pass: &'a Pass,
    buckets: &'a Buckets<K>,
    member: K,
    plain: Vec<K>,
    marked: Vec<K>,
    values: Vec<i64>,
    spectrum: FxHashMap<u64, u64>,
    batches: Vec<Batch<K>>,
}

impl<'a, K: Key> Collector<'a, K> {
    pub(super) fn new(pass: &'a Pass, buckets: &'a Buckets<K>) -> Self {
        let (plain, marked, values, spectrum, batches) = Default::default();
        Self {
            pass,
            buckets,
            member: K::zeroed(),
            plain,
            marked,
            values,
            spectrum,
            batches,
        }
    }

    /// The entries that follow are of this `member`.
    pub(super) fn start(&mut self, member: usize) {
        self.member = K::from(member as u64);
    }

    /// How many k-mers have had each count above 1, since the last call.
    pub(super) fn take_spectrum(&mut self) -> FxHashMap<u64, u64> {
        std::mem::take(&mut self.spectrum)
    }

    /// Adds the entries of the member's `cvtree` vector for the words around one `middle`.
    #[inline(always)]
    pub(super) fn add_middle(&mut self, middle: &Middle<K>, vector: UnitVector) {
        let (bits, plain, [lefts, rights]) = (self.pass.letter_bits, vector.plain(), middle.sides);
        let (absent, mut occurring) =
            (vector.entry_of([0, 1, 1, 1]), middle.both.iter().peekable());
        for (a, &(left, _)) in lefts.iter().enumerate() {
            let start = (middle.word << bits | K::from(left.into())) << bits;
            for (b, &(right, _)) in rights.iter().enumerate() {
                let cell = occurring.next_if(|(places, _)| *places == [a, b]);
                let word = start | K::from(right.into());
                match cell.map_or(absent, |&cell| vector.entry_of(middle.counts(cell))) {
                    value if value == plain => self.add_plain(std::iter::once(word)),
                    value => self.add_marked(word, value),
                }
            }
        }
    }

    /// Adds the entries of the member's `cvtree` vector. Its suffixes are those of the words' middles.
    pub(super) fn add_vector(
        &mut self,
        index: &Index,
        kmers: &Kmers,
        vector: UnitVector,
        walker: Walker,
    ) {
        let max_len = u64::from(kmers.k) - 2;
        let rule = PruningRule {
            max_len,
            every_word_below: max_len + 1,
            ..PruningRule::all(NodeSet::MaximalInEach)
        };
        walker.walk(
            [index; 2],
            rule,
            &mut Expected {
                collector: self,
                kmers,
                vector,
            },
        );
    }

    #[inline(always)]
    fn add_plain(&mut self, mut words: impl ExactSizeIterator<Item = K>) {
        while words.len() > 0 {
            let (room, member) = (self.buckets.entries.len - self.plain.len(), self.member);
            let entry = move |word: K| word << MEMBER_BITS | member;
            if words.len() < room {
                return self.plain.extend(words.map(entry));
            }
            self.plain.extend(words.by_ref().take(room).map(entry));
            self.batches
                .push(self.buckets.partition(&mut self.plain, &mut Vec::new()));
        }
    }

    #[inline(always)]
    fn add_marked(&mut self, word: K, value: i64) {
        self.marked.push(word << MEMBER_BITS | self.member);
        self.values.push(value);
        if self.marked.len() == self.buckets.entries.len {
            self.batches
                .push(self.buckets.partition(&mut self.marked, &mut self.values));
        }
    }

    /// The batches since the last call, in order.
    pub(super) fn finish(&mut self) -> Vec<Batch<K>> {
        for (staged, values) in [
            (&mut self.plain, &mut Vec::new()),
            (&mut self.marked, &mut self.values),
        ] {
            if !staged.is_empty() {
                self.batches.push(self.buckets.partition(staged, values));
            }
        }
        std::mem::take(&mut self.batches)
    }
}

impl<K: Key> KmerSink<K> for Collector<'_, K> {
    fn singles(&mut self, words: impl ExactSizeIterator<Item = K>) {
        match self.pass.kind {
            // Even words that occur once are told apart, by their composition.
            Kind::D2 => words.for_each(|word| self.add_marked(word, 1)),
            _ => self.add_plain(words),
        }
    }

    fn repeats(&mut self, words: impl ExactSizeIterator<Item = (K, u64)>) {
        for (word, count) in words {
            *self.spectrum.entry(count).or_default() += 1;
            match self.pass.extras.any() {
                true => self.add_marked(word, count as i64),
                false => self.add_plain(std::iter::once(word)),
            }
        }
    }
}

/// Lists the words aWb that `cvtree` expects, around every W of length k − 2.
struct Expected<'a, 'b, K> {
    collector: &'a mut Collector<'b, K>,
    kmers: &'a Kmers,
    vector: UnitVector,
}

impl<K: Key> Visitor for Expected<'_, '_, K> {
    type Tag = K;

    fn root(&self) -> K {
        K::zeroed()
    }

    #[inline(always)]
    fn extend(&self, word: K, letter: usize) -> K {
        word << self.collector.pass.letter_bits | K::from(letter as u64)
    }

    #[inline(always)]
    fn admits(&self, word: K, len: u64) -> bool {
        self.kmers
            .wanted(len as u32, self.collector.pass.letter_bits)
            .is_none_or(|wanted| wanted.contains(&word.low()))
    }

    #[inline(always)]
    fn visit(&mut self, node: &impl Node, middle: K) {
        if node.len() + 2 != u64::from(self.kmers.k) {
            return;
        }
        for a in (0..node.left_slots()).filter(|&a| node.left(0, a) > 0) {
            for b in 0..node.right_slots() {
                let word = self.extend(
                    self.extend(middle, node.left_letter(a)),
                    node.right_letter(b),
                );
                match self.vector.entry(node, a, b) {
                    Some(value) if value == self.vector.plain() => {
                        self.collector.add_plain(std::iter::once(word))
                    }
                    Some(value) => self.collector.add_marked(word, value),
                    None => {}
                }
            }
        }
    }
}
