//! Listing k-mers from each member's own counts, which are made once and kept.
//!
//! Words are numbered by slices, as they are from texts. A few slices of all members meet in one small table.

use std::ops::Range;
use std::sync::Arc;

use super::listing::{Listing, Round};
use super::members::Members;
use super::product::{ColourSets, Merger};
use crate::index::Storage;
use crate::pairs::Shard;
use crate::text::{Counted, Cursor, Letters, Minimizers, SLICES, Table};
use crate::{Error, Result, Strand};

/// How stored parts name this numbering. They have the whole spectra with the first slice.
pub(super) const NUMBERING: u32 = 2 << 8;
/// The bytes of counts that meet in the table at a time, at least and for each member.
const STEP_BYTES: [u64; 2] = [24 << 10, 256];
/// The steps of a bucket, and about the bytes that a thread holds for each byte of one step.
const BUCKET_STEPS: u64 = 4;
const GROWTH: u64 = 128;

pub(super) struct CountListing<'a> {
    members: &'a Members<'a>,
    shard: Shard,
}

impl<'a> CountListing<'a> {
    pub(super) fn new(members: &'a Members<'a>, shard: Shard) -> Self {
        Self { members, shard }
    }

    fn step_bytes(&self) -> u64 {
        STEP_BYTES[0].max(STEP_BYTES[1] * self.members.block.members.len() as u64)
    }

    /// What it holds beside the sums.
    pub(super) fn memory(&self) -> u64 {
        let letters: u64 = self
            .members
            .summaries()
            .map(|summary| summary.letters())
            .sum();
        // A step is at least one slice. Small forms are read into memory, and not mapped.
        let step = self.step_bytes().min(3 * letters).max(letters / SLICES);
        let read = self
            .members
            .summaries()
            .map(|summary| Storage::held_bytes(4096 + 3 * summary.letters()));
        GROWTH * step * self.members.setting.threads as u64 + read.sum::<u64>()
    }

    pub(super) fn least_memory(&self, held: u64) -> u64 {
        self.members.enough_memory(held, self.memory(), 0)
    }

    fn run<L: Letters>(
        &self,
        (all, release): (&[Counted], &(dyn Fn() + Sync)),
        ranges: &[Range<u64>],
        thread_bytes: u64,
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let Members {
            setting,
            pass,
            block,
            ..
        } = *self.members;
        let bytes = all.iter().map(Counted::bytes).sum::<u64>().max(1);
        let step = (SLICES * self.step_bytes() / bytes).clamp(1, SLICES / 256);
        let total = |counted: &Counted| {
            let kept = counted
                .spectrum
                .iter()
                .filter(|[count, _]| *count >= pass.plan.min_count);
            kept.map(|[count, words]| count * words).sum::<u64>() as i64
        };
        let unit = |counted| {
            if pass.extras.scaled {
                total(counted)
            } else {
                1
            }
        };
        let units: Vec<_> = all.iter().map(unit).collect();
        let slices: u64 = ranges.iter().map(|range| range.end - range.start).sum();
        // Rounds only give the chance of a checkpoint.
        let width = (step * BUCKET_STEPS * 64 * setting.threads as u64).max(SLICES / 16);
        let rounds = |all: &Range<u64>| {
            let end = all.end;
            all.clone()
                .step_by(width as usize)
                .map(move |start| start..end.min(start + width))
        };
        for range in ranges.iter().flat_map(rounds) {
            let (start, end, len) = (range.start, range.end, step * BUCKET_STEPS);
            let merger = || -> Merger {
                let mut join = Join::<L>::new(block.shape.others, pass.plan.encoding.strand);
                Box::new(move |bucket, sets| {
                    let first = start + bucket as u64 * len;
                    let mut cursors: Vec<_> = all.iter().map(|own| own.at::<L>(first)).collect();
                    for from in (first..end.min(first + len)).step_by(step as usize) {
                        join.add(&mut cursors, end.min(from + step), sets);
                    }
                    release();
                })
            };
            let spectrum = |own: &Counted| {
                own.spectrum
                    .iter()
                    .map(|&[count, words]| (count, words))
                    .collect()
            };
            visit(Round {
                share: (end - start) as f64 / slices as f64,
                range,
                buckets: (end - start).div_ceil(len) as usize,
                group: &|_| 0,
                merger: &merger,
                units: &units,
                spectra: all.iter().filter(|_| start == 0).map(spectrum).collect(),
                thread_bytes,
            })?;
        }
        Ok(())
    }
}

impl Listing for CountListing<'_> {
    fn share(&self) -> Range<u64> {
        self.shard.part_of(SLICES)
    }

    fn order(&self) -> Result<Option<Vec<u32>>> {
        Ok(None)
    }

    fn each_round(
        &self,
        ranges: &[Range<u64>],
        _: Option<&[u32]>,
        held: u64,
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let Members {
            setting,
            pass,
            block,
            ..
        } = *self.members;
        let free = setting
            .memory
            .checked_sub(held + self.memory())
            .ok_or_else(|| {
                Error::out_of_memory(
                    "the cohort engine's smallest round",
                    self.least_memory(held),
                )
            })?;
        let load = |&sample: &u32| setting.samples.load(sample, pass.form());
        let words: Vec<Arc<Storage>> = block.members.iter().map(load).collect::<Result<_>>()?;
        let all = words.iter().map(|words| Counted::checked(words.words()));
        let (all, thread_bytes) = (
            all.collect::<Result<Vec<_>>>()?,
            free / 4 / setting.threads as u64,
        );
        let fits = words.iter().map(|words| words.bytes()).sum::<u64>() <= free / 2;
        let release = || {
            words
                .iter()
                .filter(|_| !fits)
                .for_each(|words| words.release())
        };
        match Minimizers::new(pass.k).is_narrow() {
            true => self.run::<u64>((&all, &release), ranges, thread_bytes, visit),
            false => self.run::<u128>((&all, &release), ranges, thread_bytes, visit),
        }
    }
}

/// One thread's space for finding the members of each k-mer.
struct Join<L> {
    /// The members that are not rows. A k-mer that only they have is in no pair.
    others: usize,
    both_strands: bool,
    kmers: Table<L>,
    /// The number of a k-mer, a member and its count: for the others, and for the rows.
    found: [Vec<(u32, u32, u64)>; 2],
    /// By number: where the members of a k-mer end in the two lists that follow.
    ends: Vec<u32>,
    members: Vec<u32>,
    counts: Vec<u64>,
    palindromes: Vec<usize>,
}

impl<L: Letters> Join<L> {
    fn new(others: usize, strand: Strand) -> Self {
        let (found, ends, members, counts, palindromes) = Default::default();
        Self {
            others,
            both_strands: strand == Strand::Both,
            kmers: Table::new(),
            found,
            ends,
            members,
            counts,
            palindromes,
        }
    }

    /// Adds the k-mers before the slice `end` to `sets`.
    fn add(&mut self, cursors: &mut [Cursor], end: u64, sets: &mut ColourSets) {
        let both_strands = self.both_strands;
        let word = |own: L, other: L| if both_strands { own.min(other) } else { own };
        let [of_others, of_rows] = &mut self.found;
        self.kmers.reset(self.kmers.words().len());
        self.palindromes.clear();
        for (member, cursor) in (0..).zip(&mut *cursors).skip(self.others) {
            self.kmers.reserve(cursor.most_kmers(end));
            let mut numbers = self.kmers.numbers();
            cursor.advance(end, |own, other, count| {
                let (number, is_new) = numbers.of(word(own, other));
                of_rows.push((number as u32, member, count));
                if own == other && is_new {
                    self.palindromes.push(number);
                }
            });
        }
        for (member, cursor) in (0..).zip(&mut cursors[..self.others]) {
            let numbers = self.kmers.numbers();
            cursor.advance(end, |own, other, count| {
                of_others.extend(
                    numbers
                        .find(word(own, other))
                        .map(|number| (number as u32, member, count)),
                );
            });
        }
        self.ends.clear();
        self.ends.resize(self.kmers.words().len() + 1, 0);
        let (all, mut len) = (of_others.iter().chain(&*of_rows), 0);
        all.for_each(|&(number, ..)| self.ends[number as usize] += 1);
        self.ends
            .iter_mut()
            .for_each(|end| len += std::mem::replace(end, len));
        self.members.resize(self.members.len().max(len as usize), 0);
        self.counts.resize(self.members.len(), 0);
        for (number, member, count) in of_others.drain(..).chain(of_rows.drain(..)) {
            let end = &mut self.ends[number as usize];
            (self.members[*end as usize], self.counts[*end as usize]) = (member, count);
            *end += 1;
        }
        for (number, ends) in (1..).zip(self.ends.windows(2)) {
            let own = ends[0] as usize..ends[1] as usize;
            if own.len() > 1 {
                let is_two = both_strands && self.palindromes.binary_search(&number).is_err();
                sets.add_counted(
                    &self.members[own.clone()],
                    &self.counts[own],
                    1 + u32::from(is_two),
                );
            }
        }
    }
}
