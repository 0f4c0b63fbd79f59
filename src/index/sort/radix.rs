//! A suffix sort for DNA that yields the BWT and no suffix array.
//!
//! Suffixes go to buckets by their first letters, and each bucket is radix-sorted in cache by the
//! next dozen. Suffixes that still tie need an order only if different letters precede them, which
//! in a repeat happens at its left end alone. Tandem repeats defeat this, so the sort gives up after
//! a fixed amount of work per symbol.

use std::ops::Range;
use std::sync::atomic::AtomicI64;

use rayon::prelude::*;

use super::ties::{self, Suffix};
use crate::alphabet::SEPARATOR;
use crate::buffer::Buffer;
use crate::simd::prefetch;

/// The entries in a cache line.
const LINE: usize = 8;
/// The entries that are read together, before any of them is written.
const GROUP: usize = 8;
/// The suffixes that are scanned before they go to their buckets.
const BATCH: usize = 512;

/// The most entries worth holding at once. A larger text is scanned once for each part of them.
pub(super) fn useful_entries(symbols: u64) -> u64 {
    symbols.min((symbols / 3).max(12 << 20))
}

/// How the first letters of a suffix split into a bucket and two digits.
#[derive(Clone, Copy)]
struct Radix {
    bucket_bits: u32,
    digit_bits: u32,
}

impl Radix {
    fn new(symbols: usize) -> Self {
        let bits = symbols.max(1).ilog2();
        let bucket_bits = bits.saturating_sub(12).clamp(2, 12);
        Self {
            bucket_bits,
            digit_bits: bits.saturating_sub(bucket_bits + 1).clamp(4, 13),
        }
    }

    #[inline(always)]
    fn bucket(self, prefix: u64) -> usize {
        (prefix >> (64 - self.bucket_bits)) as usize
    }

    #[inline(always)]
    fn key(self, prefix: u64) -> u64 {
        let key_bits = 2 * self.digit_bits;
        prefix >> (64 - self.bucket_bits - key_bits) & ((1 << key_bits) - 1)
    }
}

/// Calls `visit` with each position of `range` that holds a letter, last first, and the first 32
/// letters of its suffix. Past a separator they read as the smallest letter.
#[inline(always)]
fn scan(text: &[u8], range: Range<usize>, mut visit: impl FnMut(usize, u64)) {
    // With a shift in place of this table, x86 code takes a slow double shift.
    const FIRST_LETTER: [u64; 4] = [3 << 62, 0, 1 << 62, 2 << 62];
    let prepend = |prefix: u64, code: u8| match code {
        SEPARATOR => 0,
        _ => prefix >> 2 | FIRST_LETTER[usize::from(code) % 4],
    };
    let mut prefix = text[range.end..]
        .iter()
        .take(32)
        .rfold(0, |prefix, &code| prepend(prefix, code));
    for (position, &code) in range.clone().zip(&text[range]).rev() {
        prefix = prepend(prefix, code);
        if code != SEPARATOR {
            visit(position, prefix);
        }
    }
}

/// A stretch of the text that one thread scans, and how many of its suffixes each bucket gets.
struct Chunk {
    range: Range<usize>,
    counts: Vec<usize>,
}

impl Chunk {
    fn new(text: &[u8], range: Range<usize>, radix: Radix) -> Self {
        let mut counts = vec![0; 1 << radix.bucket_bits];
        scan(text, range.clone(), |_, prefix| {
            counts[radix.bucket(prefix)] += 1
        });
        Self { range, counts }
    }

    /// Fills `entries` with this chunk's suffixes of `buckets`, and gives the start of each bucket.
    fn scatter(
        &self,
        text: &[u8],
        radix: Radix,
        buckets: Range<usize>,
        entries: &mut [Suffix],
    ) -> Vec<usize> {
        let mut cursors = Vec::with_capacity(buckets.len() + 1);
        let mut end = 0;
        for count in self.counts[buckets.clone()].iter().chain([&0]) {
            end += count;
            cursors.push(end);
        }
        let mut batch = [(0, Suffix::default()); BATCH];
        for start in self.range.clone().step_by(BATCH) {
            let (range, mut kept) = (start..self.range.end.min(start + BATCH), 0);
            let item = |position, prefix| {
                let bucket = radix.bucket(prefix).wrapping_sub(buckets.start);
                (bucket, Suffix::new(radix.key(prefix), text, position))
            };
            if buckets.len() == self.counts.len() {
                scan(text, range, |position, prefix| {
                    batch[kept % BATCH] = item(position, prefix);
                    kept += 1;
                });
            } else {
                // Whether a suffix is in this pass is a coin toss, so the test must not be a branch.
                scan(text, range, |position, prefix| {
                    let item = item(position, prefix);
                    batch[kept % BATCH] = item;
                    kept += usize::from(item.0 < buckets.len());
                });
            }
            distribute(&batch[..kept], entries, |(bucket, entry), entries| {
                let place = cursors[bucket] - 1;
                cursors[bucket] = place;
                // There are too many buckets for the CPU to foresee their next cache lines.
                prefetch(entries, place.wrapping_sub(LINE));
                (place, entry)
            });
        }
        cursors
    }
}

/// Writes an entry for each of `items` to the place in `into` that `place` gives.
///
/// A CPU that is guarded against speculative store bypass, as in many virtual machines, holds back
/// each load until the addresses of all earlier stores are known. Finding a group of places before
/// the first of their stores shares that wait between them.
#[inline(always)]
fn distribute<T: Copy>(
    items: &[T],
    into: &mut [Suffix],
    mut place: impl FnMut(T, &[Suffix]) -> (usize, Suffix),
) {
    let (groups, rest) = items.as_chunks::<GROUP>();
    for &group in groups {
        let mut placed = [(0, Suffix::default()); GROUP];
        for (placed, item) in placed.iter_mut().zip(group) {
            *placed = place(item, into);
        }
        for (index, entry) in placed {
            into[index] = entry;
        }
    }
    for &item in rest {
        let (index, entry) = place(item, into);
        into[index] = entry;
    }
}

/// One thread's space for sorting a bucket.
#[derive(Default)]
struct Sorter {
    counts: Vec<[u32; 2]>,
    by_low_digit: Vec<Suffix>,
    sorted: Vec<Suffix>,
}

impl Sorter {
    /// Sorts the `len` entries in `parts` by key, low digit first.
    fn sort<'a>(
        &mut self,
        parts: impl Iterator<Item = &'a [Suffix]> + Clone,
        len: usize,
        bits: u32,
    ) -> &mut [Suffix] {
        self.counts.clear();
        self.counts.resize(1 << bits, [0; 2]);
        if self.sorted.len() < len {
            self.sorted.resize(len, Suffix::default());
            self.by_low_digit.resize(len, Suffix::default());
        }
        let (by_low_digit, sorted) = (&mut self.by_low_digit[..len], &mut self.sorted[..len]);
        for part in parts.clone() {
            count_digits(part, &mut self.counts);
        }
        let mut starts = [0; 2];
        for count in &mut self.counts {
            (*count, starts) = (starts, [starts[0] + count[0], starts[1] + count[1]]);
        }
        for part in parts {
            move_by_digit::<0>(part, &mut self.counts, by_low_digit);
        }
        move_by_digit::<1>(by_low_digit, &mut self.counts, sorted);
        sorted
    }
}

/// The low or the high digit of a key, in a `base` that is a power of two.
#[inline(always)]
fn digit(entry: Suffix, place: usize, base: usize) -> usize {
    (entry.key() >> (place as u32 * base.trailing_zeros())) as usize & (base - 1)
}

/// Adds to `counts`, which is by the value of a digit and then by its place.
#[inline(never)]
fn count_digits(entries: &[Suffix], counts: &mut [[u32; 2]]) {
    let base = counts.len();
    assert!(base > 0);
    let mut count = |entry| {
        counts[digit(entry, 0, base)][0] += 1;
        counts[digit(entry, 1, base)][1] += 1;
    };
    let (groups, rest) = entries.as_chunks::<GROUP>();
    for (i, &group) in groups.iter().enumerate() {
        prefetch(groups, i + 16);
        group.into_iter().for_each(&mut count);
    }
    rest.iter().copied().for_each(count);
}

/// Moves each entry to the cursor of one of its digits, and advances that.
#[inline(never)]
fn move_by_digit<const PLACE: usize>(
    from: &[Suffix],
    cursors: &mut [[u32; 2]],
    into: &mut [Suffix],
) {
    let base = cursors.len();
    assert!(base > 0);
    distribute(from, into, |entry, _| {
        let cursor = &mut cursors[digit(entry, PLACE, base)][PLACE];
        *cursor += 1;
        (*cursor as usize - 1, entry)
    });
}

/// Cuts consecutive slices of the given lengths off the front of `items`.
fn cut<'a, T>(items: &mut &'a mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&'a mut [T]> {
    lengths
        .map_while(|len| items.split_off_mut(..len))
        .collect()
}

/// Writes the BWT of `text` to `codes`, holding at most `capacity` entries at once.
///
/// None if the text is too repetitive.
pub(super) fn transform(text: &[u8], capacity: usize, mut codes: &mut [u8]) -> Option<()> {
    let radix = Radix::new(text.len());
    let threads = rayon::current_num_threads();
    let chunk_len = text.len().div_ceil(threads).max(1 << 19);
    let starts: Vec<_> = (0..text.len()).step_by(chunk_len).collect();
    let chunk = |&start: &usize| Chunk::new(text, start..text.len().min(start + chunk_len), radix);
    let chunks: Vec<_> = starts.par_iter().map(chunk).collect();
    let size = |bucket| chunks.iter().map(|chunk| chunk.counts[bucket]).sum();
    let sizes: Vec<usize> = (0..1 << radix.bucket_bits).map(size).collect();
    // Each thread copies its bucket twice, and the text allows them about a byte a symbol.
    let largest = (text.len() / (16 * threads.min(8)))
        .max(1 << 16)
        .min(capacity);
    if sizes.iter().any(|&size| size > largest) {
        return None;
    }

    for end in memchr::memchr_iter(SEPARATOR, text) {
        *codes.split_off_first_mut()? = text[end - 1];
    }
    let allowance = AtomicI64::new(ties::allowance(text.len()));
    let mut entries = Buffer::zeroed(capacity);
    let mut buckets = 0..0;
    while buckets.end < sizes.len() {
        let mut held = 0;
        let fitting = sizes[buckets.end..].iter().take_while(|&&size| {
            held += size;
            held <= capacity
        });
        buckets = buckets.end..buckets.end + fitting.count();
        let shares = chunks
            .iter()
            .map(|chunk| chunk.counts[buckets.clone()].iter().sum());
        let scattered: Vec<_> = (cut(&mut &mut entries[..], shares), &chunks)
            .into_par_iter()
            .map(|(entries, chunk)| {
                (
                    chunk.scatter(text, radix, buckets.clone(), entries),
                    &*entries,
                )
            })
            .collect();
        cut(&mut codes, sizes[buckets.clone()].iter().copied())
            .into_par_iter()
            .enumerate()
            .with_min_len(16)
            .try_for_each_init(Sorter::default, |sorter, (i, codes)| {
                let parts = scattered
                    .iter()
                    .map(|(starts, entries)| &entries[starts[i]..starts[i + 1]]);
                let sorted = sorter.sort(parts, codes.len(), radix.digit_bits);
                ties::resolve(text, sorted, &allowance)?;
                codes
                    .iter_mut()
                    .zip(sorted)
                    .for_each(|(code, entry)| *code = entry.preceding());
                Some(())
            })?;
    }
    Some(())
}
