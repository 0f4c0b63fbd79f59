//! Finds the pairs of a collection that are worth aligning, without a look at each pair.
//!
//! A few words of every sample go into one [`Sieve`], and each sample's own words are looked up in it.
//! The words are of two kinds. `probes` pass every pair in which a search would find anything. `markers`
//! are longer and fewer, and pass only the pairs that could reach thresholds of identity.

mod markers;
mod probes;

use bytemuck::{Pod, Zeroable};

pub(crate) use markers::{Markers, Thresholds};
pub(crate) use probes::{Probes, Size};

use super::seeds::mix;
use crate::buffer::Buffer;
use crate::simd::prefetch;

/// An entry has a word's key above this many bits for the number of its owner.
const OWNER_BITS: u32 = 28;

/// The most keys that are looked up together, so that their cache misses overlap.
const BATCH: usize = 192;

fn key_of(entry: u64) -> u64 {
    entry >> OWNER_BITS << OWNER_BITS
}

fn owner_of(entry: u64) -> usize {
    (entry % (1 << OWNER_BITS)) as usize
}

/// The entries in one range of keys.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Bucket {
    /// The place of the first.
    start: usize,
    /// Their [`filter_bits`], which turn most other keys away.
    filter: u64,
}

/// A table from keys to their owners. Any number of threads may look keys up.
struct Sieve {
    /// By rising key. Only the first `len` are in use.
    entries: Buffer<u64>,
    len: usize,
    buckets: Buffer<Bucket>,
}

impl Sieve {
    /// About the bytes that it takes for an entry.
    const ENTRY_BYTES: usize = 10;

    /// Of the first `len` of `entries`, whose keys rise.
    fn new(entries: Buffer<u64>, len: usize) -> Self {
        let count = len / 8 + 1;
        let mut buckets = Buffer::<Bucket>::zeroed(count + 1);
        let slots = &mut buckets[..];
        for &entry in &entries[..len] {
            slots[bucket(entry, count)].filter |= filter_bits(entry);
            slots[bucket(entry, count) + 1].start += 1;
        }
        for i in 0..count {
            slots[i + 1].start += slots[i].start;
        }
        Self {
            entries,
            len,
            buckets,
        }
    }

    /// Gives `found` the place among `keys` of each that it has, and the place of its first entry.
    #[inline(always)]
    fn look_up(&self, keys: &[u64], mut found: impl FnMut(usize, usize)) {
        let (buckets, entries) = (&self.buckets[..], &self.entries[..]);
        let place = |key: u64| bucket(key, buckets.len() - 1);
        keys.iter().for_each(|&key| prefetch(buckets, place(key)));
        let (mut likely, mut count) = ([0; BATCH], 0);
        for (i, &key) in keys.iter().enumerate() {
            likely[count] = i;
            count += usize::from(filter_bits(key) & !buckets[place(key)].filter == 0);
        }
        let range = |key: u64| buckets[place(key)].start..buckets[place(key) + 1].start;
        for &i in &likely[..count] {
            prefetch(entries, range(keys[i]).start);
            prefetch(entries, range(keys[i]).end);
        }
        for &i in &likely[..count] {
            let (key, range) = (keys[i], range(keys[i]));
            let first = range.start + entries[range.clone()].partition_point(|&entry| entry < key);
            if first < range.end && key_of(entries[first]) == key {
                found(i, first);
            }
        }
    }

    /// The owners of the key whose entries start at `first`.
    #[inline(always)]
    fn owners(&self, first: usize) -> impl Iterator<Item = usize> {
        let (entries, key) = (&self.entries[first..self.len], key_of(self.entries[first]));
        let own = entries
            .iter()
            .take_while(move |&&entry| key_of(entry) == key);
        own.map(|&entry| owner_of(entry))
    }
}

/// One or two bits that follow from a key or an entry.
#[inline(always)]
fn filter_bits(entry: u64) -> u64 {
    let hash = mix(entry >> OWNER_BITS);
    1 << (hash >> 58) | 1 << (hash >> 52 & 63)
}

/// The bucket of a key or an entry. A larger key never has an earlier one.
#[inline(always)]
fn bucket(entry: u64, buckets: usize) -> usize {
    ((u128::from(entry >> OWNER_BITS) * buckets as u128) >> (64 - OWNER_BITS)) as usize
}
