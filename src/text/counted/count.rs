//! Counting the k-mers of one text.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use bytemuck::Zeroable;

use super::spill::{Occurrence, PARTITIONS, Spill};
use crate::runtime::{in_turn, lock};
use crate::simd::Simd;
use crate::text::minimizers::Scanner;
use crate::text::{Letters, Minimizers, SLICES, SuperKmer, Table, Text, put_number};
use crate::{Cancellation, Result};

/// The bytes of a partition that are written at a time.
const CHUNK_BYTES: u64 = 24 << 10;
/// The occurrences that are counted together: few enough for their tables to stay in the cache.
const BUCKET: usize = 768;
/// Beyond this, fresh memory costs as much as a file does.
const MOST_HELD: u64 = 96 << 20;
/// A smaller text is not worth a second thread.
const THREAD_LETTERS: u64 = 1 << 20;
/// Counts below this are tallied in a row.
const SMALL_COUNTS: usize = 256;

/// May take some of the first words of a result out of their list, to write them.
pub(crate) type Drain<'a> = &'a (dyn Fn(&mut Vec<u64>) -> Result<()> + Sync);

#[derive(Clone, Copy)]
pub(crate) struct Counter<'a> {
    pub(crate) k: u32,
    pub(crate) both_strands: bool,
    /// K-mers that occur less often are only in the spectrum.
    pub(crate) least: u64,
    pub(crate) memory: u64,
    /// For a temporary file.
    pub(crate) folder: &'a Path,
    pub(crate) cancellation: &'a Cancellation,
    /// Is given each share of the work as it is done.
    pub(crate) progress: &'a (dyn Fn(f64) + Sync),
}

impl Counter<'_> {
    /// About the bytes of the super-k-mers of a text of so many `letters`.
    pub(crate) fn spilled_bytes(k: u32, letters: u64) -> u64 {
        let minimizers = Minimizers::new(k);
        let record = if minimizers.is_narrow() { 10.0 } else { 18.0 };
        (record * letters as f64 / minimizers.mean_run()) as u64
    }

    /// The memory that each thread needs for such a text, and that in which it is counted at full speed.
    pub(crate) fn memory(k: u32, letters: u64) -> (u64, u64) {
        let bytes = Self::spilled_bytes(k, letters);
        let scanning = (2 * bytes).min(CHUNK_BYTES * PARTITIONS as u64);
        // A partition is sorted and then counted. Some are twice the mean.
        let thread = (1 << 19) + scanning.max(6 * bytes / PARTITIONS as u64) + bytes / 512;
        (thread, 2 * thread + (4 * bytes).min(MOST_HELD))
    }

    /// The words of a [`Counted`](super::Counted), less those that `drain` has taken.
    pub(crate) fn count(&self, text: &Text, drain: Drain) -> Result<Vec<u64>> {
        match Minimizers::new(self.k).is_narrow() {
            true => self.run::<u64>(text, drain),
            false => self.run::<u128>(text, drain),
        }
    }

    fn run<L: Letters>(&self, text: &Text, drain: Drain) -> Result<Vec<u64>> {
        let thread = Self::memory(self.k, text.letters()).0;
        let threads = (self.memory / thread).min(text.letters() / THREAD_LETTERS);
        let threads = threads.clamp(1, rayon::current_num_threads() as u64);
        let room = (self.memory.saturating_sub(threads * thread) / 2).min(MOST_HELD);
        let spill = Spill::<L>::new(room, self.folder);
        self.scan(text, threads as usize, &spill)?;
        let cells = (text.letters() / 1024)
            .next_power_of_two()
            .clamp(PARTITIONS as u64, SLICES);
        let mean = (0..PARTITIONS)
            .map(|partition| spill.len(partition))
            .sum::<usize>()
            / PARTITIONS;
        let workers = Vec::from_iter((0..threads).map(|_| Mutex::new(Worker::new(self))));
        let (mut words, mut rest, mut starts) = (Vec::new(), Vec::<u8>::new(), vec![0]);
        for first in (0..PARTITIONS).step_by(workers.len()) {
            self.cancellation.check()?;
            let workers = &workers[..workers.len().min(PARTITIONS - first)];
            in_turn(workers.len(), workers.len(), &|number| {
                lock(&workers[number]).count(&spill, first + number, mean)
            })?;
            for worker in workers {
                let Worker { tables, .. } = &mut *lock(worker);
                let before = starts[starts.len() - 1];
                let each = tables.sizes.chunks((SLICES / cells) as usize);
                starts.extend(each.scan(before, |end, sizes| {
                    *end += sizes.iter().sum::<u64>();
                    Some(*end)
                }));
                // Runs do not end with words.
                let (head, body) = tables
                    .runs
                    .split_at((8 - rest.len()).min(tables.runs.len()));
                rest.extend(head);
                if let Ok(word) = <[u8; 8]>::try_from(&rest[..]) {
                    let (whole, tail) = body.as_chunks();
                    words.push(u64::from_le_bytes(word));
                    words.extend(whole.iter().map(|&word| u64::from_le_bytes(word)));
                    rest = tail.to_vec();
                }
                drain(&mut words)?;
            }
            (self.progress)(0.75 * workers.len() as f64 / PARTITIONS as f64);
        }
        words.extend(
            rest.iter()
                .rev()
                .map(|&byte| u64::from(byte))
                .reduce(|word, byte| word << 8 | byte),
        );
        words.extend(starts);
        let mut spectrum = BTreeMap::new();
        for worker in &workers {
            let Tables { small, large, .. } = &lock(worker).tables;
            for (count, &words) in (0..)
                .zip(small)
                .chain(large.iter().map(|(&count, words)| (count, words)))
            {
                *spectrum.entry(count).or_insert(0) += words;
            }
        }
        spectrum.retain(|_, words| *words > 0);
        words.extend(spectrum.iter().flat_map(|(&count, &words)| [count, words]));
        words.extend([self.k.into(), spectrum.len() as u64, cells]);
        Ok(words)
    }

    fn scan<L: Letters>(&self, text: &Text, threads: usize, spill: &Spill<L>) -> Result<()> {
        let (simd, share) = (Simd::chosen()?, text.letters().div_ceil(threads as u64));
        let most = CHUNK_BYTES as usize / size_of::<Occurrence<L>>();
        in_turn(threads, threads, &|number| {
            let room = most.min(share as usize / 4 / PARTITIONS);
            let mut chunks = Vec::from_iter((0..PARTITIONS).map(|_| Vec::with_capacity(room)));
            let (start, mut result) = (number as u64 * share, Ok(()));
            let (mut scanner, mut told) = (Scanner::new(Minimizers::new(self.k), simd), start);
            scanner.scan(text, start..start + share, 0..=u32::MAX, &mut |runs| {
                result = simd.run(
                    #[inline(always)]
                    || {
                        for run in runs {
                            let len = run.kmers + self.k - 1;
                            let superkmer =
                                SuperKmer::read(text, run.position, len, self.both_strands).0;
                            let (partition, tag) =
                                ((run.hash >> 24) as usize, (run.hash >> 8) as u16);
                            let chunk = &mut chunks[partition];
                            chunk.push(Occurrence { superkmer, tag });
                            if chunk.len() == most {
                                spill.add(partition, chunk)?;
                            }
                        }
                        Ok(())
                    },
                );
                if let Some(run) = runs.last().filter(|run| run.position > told + (1 << 24)) {
                    let done = run.position - std::mem::replace(&mut told, run.position);
                    (self.progress)(0.25 * done as f64 / text.letters() as f64);
                }
                result.is_ok() && !self.cancellation.is_cancelled()
            });
            (self.progress)(0.25 * (start + share - told) as f64 / text.letters() as f64);
            result.and(self.cancellation.check())?;
            let mut each = chunks.iter_mut().enumerate();
            each.try_for_each(|(partition, chunk)| spill.add(partition, chunk))
        })
    }
}

/// One thread's space for counting a partition.
struct Worker<L> {
    tables: Tables<L>,
    sorted: Vec<Occurrence<L>>,
    buffer: Vec<Occurrence<L>>,
}

impl<L: Letters> Worker<L> {
    fn new(counter: &Counter) -> Self {
        let tables = Tables {
            k: counter.k,
            both_strands: counter.both_strands,
            least: counter.least,
            superkmers: Table::new(),
            copies: Vec::new(),
            kmers: Table::new(),
            counts: Vec::new(),
            palindromes: Vec::new(),
            runs: Vec::new(),
            sizes: [0; _],
            small: [0; _],
            large: BTreeMap::new(),
        };
        let (sorted, buffer) = Default::default();
        Self {
            tables,
            sorted,
            buffer,
        }
    }

    /// Leaves the runs of `partition` in its tables. A usual one has `mean` occurrences.
    fn count(&mut self, spill: &Spill<L>, partition: usize, mean: usize) -> Result<()> {
        let Self {
            tables,
            sorted,
            buffer,
        } = self;
        let len = spill.len(partition);
        tables.sizes = [0; _];
        tables.runs.clear();
        if len < 256 {
            sorted.clear();
            spill.each_chunk(partition, buffer, |chunk| sorted.extend(chunk))?;
            sorted.sort_unstable_by_key(|occurrence| occurrence.tag);
            tables.add(sorted);
            tables.finish();
            return Ok(());
        }
        let bits = (len / BUCKET).next_power_of_two().ilog2().clamp(8, 12);
        let bin = |occurrence: &Occurrence<L>| usize::from(occurrence.tag >> (16 - bits));
        let mut sizes = vec![0; 1 << bits];
        spill.each_chunk(partition, buffer, |chunk| {
            chunk.iter().for_each(|o| sizes[bin(o)] += 1)
        })?;
        // Only a repeat fills one bin so, as a tail of G does. Its copies merge, and need no room.
        let is_huge = |size: usize| size > mean.max(1 << 16) / 4;
        let (mut ends, mut all) = (Vec::with_capacity(sizes.len()), 0);
        for &size in &sizes {
            ends.push(all);
            all += if is_huge(size) { 0 } else { size };
        }
        sorted.resize(sorted.len().max(all), Occurrence::zeroed());
        spill.each_chunk(partition, buffer, |chunk| {
            for occurrence in chunk
                .iter()
                .filter(|o| all == len || !is_huge(sizes[bin(o)]))
            {
                let end = &mut ends[bin(occurrence)];
                sorted[*end] = *occurrence;
                *end += 1;
            }
        })?;
        let mut start = 0;
        for (number, (&end, &size)) in ends.iter().zip(&sizes).enumerate() {
            if is_huge(size) || end - start >= BUCKET || number + 1 == sizes.len() {
                tables.add(&sorted[std::mem::replace(&mut start, end)..end]);
                if is_huge(size) {
                    spill.each_chunk(partition, buffer, |chunk| {
                        tables.add(&Vec::from_iter(
                            chunk.iter().copied().filter(|o| bin(o) == number),
                        ));
                    })?;
                }
                tables.finish();
            }
        }
        spill.discard(partition);
        Ok(())
    }
}

/// One distinct super-k-mer of a bucket.
#[derive(Clone, Copy)]
struct Copies {
    count: u64,
    /// The low byte of its slice.
    slice: u8,
    /// A bit for each of its k-mers that no earlier one has.
    firsts: u32,
}

/// Turns buckets of occurrences into runs.
struct Tables<L> {
    k: u32,
    both_strands: bool,
    least: u64,
    superkmers: Table<L>,
    copies: Vec<Copies>,
    kmers: Table<L>,
    /// By the number of a k-mer.
    counts: Vec<u64>,
    palindromes: Vec<usize>,
    /// Those of the partition, and their bytes in each of its slices.
    runs: Vec<u8>,
    sizes: [u64; 256],
    /// The words of each count, over all partitions.
    small: [u64; SMALL_COUNTS],
    large: BTreeMap<u64, u64>,
}

impl<L: Letters> Tables<L> {
    /// Takes more of the bucket. Its slices must rise.
    fn add(&mut self, occurrences: &[Occurrence<L>]) {
        for some in occurrences.chunks(4096) {
            self.superkmers.reserve(some.len());
            let mut numbers = self.superkmers.numbers();
            for &Occurrence { superkmer, tag } in some {
                match numbers.of(superkmer.bits()) {
                    (_, true) => self.copies.push(Copies {
                        count: 1,
                        slice: (tag >> 8) as u8,
                        firsts: 0,
                    }),
                    (number, false) => self.copies[number - 1].count += 1,
                }
            }
        }
    }

    /// With both strands a k-mer stands for its reverse complement too, and a palindrome is one word with twice the count.
    fn finish(&mut self) {
        let (k, both_strands) = (self.k, self.both_strands);
        let superkmers = self
            .superkmers
            .words()
            .iter()
            .map(|&bits| SuperKmer::from_bits(bits));
        let most = superkmers
            .clone()
            .map(|own| (own.len() + 1 - k) as usize)
            .sum();
        self.kmers.reset(most);
        self.counts.clear();
        self.counts.resize(most + 1, 0);
        let (mut numbers, counts) = (self.kmers.numbers(), &mut self.counts[..]);
        for (superkmer, copies) in superkmers.clone().zip(&mut self.copies) {
            for (place, (own, other)) in superkmer.kmers(k).enumerate() {
                let (number, is_new) = numbers.of(if both_strands { own.min(other) } else { own });
                counts[number] += copies.count;
                copies.firsts |= u32::from(is_new) << place;
                if own == other && both_strands {
                    counts[number] += copies.count;
                    self.palindromes.extend(is_new.then_some(number));
                }
            }
        }
        drop(numbers);
        let mut tally = |count: u64, words: i64| {
            let sum = match self.small.get_mut(count as usize) {
                Some(sum) => sum,
                None => self.large.entry(count).or_default(),
            };
            *sum = sum.wrapping_add_signed(words);
        };
        let mut next = &counts[1..];
        for (
            superkmer,
            Copies {
                slice, mut firsts, ..
            },
        ) in superkmers.zip(self.copies.drain(..))
        {
            let (mut kept, mut own) = (0u32, [0; 32]);
            for &count in next
                .split_off(..firsts.count_ones() as usize)
                .unwrap_or_default()
            {
                let place = firsts.trailing_zeros() % 32;
                (own[place as usize], firsts) = (count, firsts & (firsts - 1));
                kept |= u32::from(count >= self.least) << place;
                tally(count, 1 + i64::from(both_strands));
            }
            let before = self.runs.len();
            while kept != 0 {
                let first = kept.trailing_zeros();
                let kmers = (kept >> first).trailing_ones();
                let letters = superkmer.bits().shr(2 * first).first(k + kmers - 1);
                self.runs.extend([slice, kmers as u8]);
                let end = self.runs.len() + (k + kmers - 1).div_ceil(4) as usize;
                self.runs.extend_from_slice(bytemuck::bytes_of(&letters));
                self.runs.truncate(end);
                let counts = &own[first as usize..][..kmers as usize];
                counts
                    .iter()
                    .for_each(|&count| put_number(&mut self.runs, count));
                kept &= !0 << (first + kmers);
            }
            self.sizes[usize::from(slice)] += (self.runs.len() - before) as u64;
        }
        self.palindromes
            .drain(..)
            .for_each(|number| tally(counts[number], -1));
        self.superkmers.reset(0);
    }
}
