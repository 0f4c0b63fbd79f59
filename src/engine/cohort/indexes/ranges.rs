//! Cutting the suffixes of a block into shares for shards, and into rounds that fit the memory.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cuts::{bounded_cuts, even_cuts, total_of};
use super::letters::each_suffix;
use super::rounds::Rounds;
use crate::engine::cohort::listing::{Listing, Round};
use crate::engine::cohort::members::Members;
use crate::engine::cohort::pass::Source;
use crate::index::Summary;
use crate::pairs::Shard;
use crate::simd::Simd;
use crate::walk::kmers::{Key, KmerSink, KmerWalker, Kmers};
use crate::{Error, Result};

/// Each round reads every index again, so memory beyond this share of all entries gains little.
const ENOUGH_ROUNDS: u64 = 10;
/// A round gets at least this much, if the budget has it.
const SMALL_ROUND: u64 = 128 << 20;
/// The buffers of one thread's walk.
const WALK_MEMORY: u64 = 1 << 20;

pub(crate) struct IndexListing<'a> {
    members: &'a Members<'a>,
    shard: Shard,
    in_groups: bool,
    /// The bytes of the entries of each suffix. None if one round surely holds them all.
    weights: Option<Vec<u64>>,
}

impl<'a> IndexListing<'a> {
    pub(crate) fn new(members: &'a Members<'a>, shard: Shard, in_groups: bool) -> Result<Self> {
        let mut listing = Self::unweighed(members);
        if shard != Shard::WHOLE
            || in_groups
            || listing.total_bytes() > listing.round_memory(members.held(true))
        {
            listing.weights = Some(listing.weigh()?);
        }
        Ok(Self {
            shard,
            in_groups,
            ..listing
        })
    }

    /// One that has not read the samples, which is enough to plan its memory.
    pub(crate) fn unweighed(members: &'a Members<'a>) -> Self {
        Self {
            members,
            shard: Shard::WHOLE,
            in_groups: false,
            weights: None,
        }
    }

    fn total_bytes(&self) -> u64 {
        self.members
            .lengths()
            .map(|lengths| self.members.pass.entry_bytes(lengths.letters(), 0))
            .sum()
    }

    fn walk_memory(&self) -> u64 {
        WALK_MEMORY * self.members.setting.threads as u64
    }

    /// `held` bytes of sums, and the indexes that are kept.
    fn with_cache(&self, held: u64) -> u64 {
        let cached = 0..self.members.cache.len() as u32;
        held + cached
            .map(|sample| self.members.setting.samples.summary(sample).bytes())
            .sum::<u64>()
    }

    /// A budget that is enough if the entries of the `heaviest` suffix take that many bytes.
    fn enough_memory(&self, heaviest: u64, held: u64) -> u64 {
        self.members
            .enough_memory(self.with_cache(held), self.walk_memory(), heaviest / 3 * 4)
    }

    /// The same without reading the samples, in which a suffix is taken to be at most 16 times as
    /// common as the mean.
    pub(crate) fn least_memory(&self, held: u64) -> u64 {
        self.enough_memory(
            self.total_bytes() / (self.members.suffixes().end / 16).max(1),
            held,
        )
    }

    /// The bytes of entries that a round may hold. Its buffers take a third as much again.
    pub(crate) fn round_memory(&self, held: u64) -> u64 {
        let setting = self.members.setting;
        let free = setting
            .memory
            .saturating_sub(self.with_cache(held) + self.walk_memory());
        // Mapped indexes can be paged out, but leave them room if there is any.
        let largest = self
            .members
            .summaries()
            .map(Summary::bytes)
            .max()
            .unwrap_or(0);
        let mapped = (largest * setting.threads as u64).min(free / 2);
        let total = self.total_bytes();
        ((free - mapped) / 4 * 3)
            .min((total / ENOUGH_ROUNDS).max(SMALL_ROUND))
            .min(total)
    }

    fn weigh(&self) -> Result<Vec<u64>> {
        let members = self.members;
        if members.suffix_len == 0 {
            return Ok(vec![self.total_bytes()]);
        }
        let kmers = Kmers {
            k: members.suffix_len,
            min_count: 1,
            canonical: false,
            suffix_len: 0,
            suffixes: 0..1,
        };
        let simd = Simd::chosen()?;
        let of_samples = |samples: &[u32]| {
            let (mut walker, mut counts) = (KmerWalker::new(simd), FxHashMap::default());
            let mut weights = Weights {
                members,
                bytes: vec![0; members.suffixes().end as usize],
            };
            samples
                .iter()
                .try_for_each(|&sample| match members.pass.source {
                    Source::Letters => members.setting.with_text(sample, |text| {
                        each_suffix(text, kmers.k, members.pass.letter_bits, |suffix| {
                            *counts.entry(suffix).or_default() += 1
                        });
                        weights.repeats(counts.drain());
                    }),
                    _ => {
                        members.with_index(sample, |index| walker.walk(index, &kmers, &mut weights))
                    }
                })?;
            Ok(weights.bytes)
        };
        let add = |a: Vec<u64>, b: Vec<u64>| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect());
        let chunk = members
            .block
            .members
            .len()
            .div_ceil(4 * rayon::current_num_threads());
        members
            .block
            .members
            .par_chunks(chunk)
            .map(of_samples)
            .try_reduce_with(add)
            .unwrap_or(Ok(Vec::new()))
    }

    fn weights(&self) -> Vec<u64> {
        let suffixes = self.members.suffixes().end;
        self.weights
            .clone()
            .unwrap_or_else(|| vec![self.total_bytes() / suffixes; suffixes as usize])
    }

    fn run<K: Key>(
        &self,
        rounds: Vec<Range<u64>>,
        weights: &[u64],
        visit: &mut dyn FnMut(Round) -> Result<()>,
    ) -> Result<()> {
        let sizes: Vec<_> = rounds
            .iter()
            .map(|round| total_of(weights, round))
            .collect();
        let runner = Rounds::<K>::new(
            self.members,
            sizes.iter().copied().max().unwrap_or(0),
            self.in_groups,
        )?;
        let total = sizes.iter().sum::<u64>().max(1);
        let mut rounds = rounds.into_iter().zip(sizes);
        rounds.try_for_each(|(round, size)| {
            runner.run(round, weights, size as f64 / total as f64, visit)
        })
    }
}

impl Listing for IndexListing<'_> {
    fn share(&self) -> Range<u64> {
        even_cuts(
            &self.weights(),
            self.members.suffixes(),
            self.shard.count.into(),
        )
        .swap_remove(self.shard.number as usize - 1)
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
        let (weights, limit) = (self.weights(), self.round_memory(held));
        let heaviest = weights.iter().copied().max().unwrap_or(0);
        if self.with_cache(held) + self.walk_memory() + heaviest / 3 * 4
            > self.members.setting.memory
        {
            return Err(Error::out_of_memory(
                "the cohort engine's smallest round",
                self.enough_memory(heaviest, held),
            ));
        }
        let rounds = ranges
            .iter()
            .flat_map(|range| bounded_cuts(&weights, range.clone(), limit))
            .collect();
        match self.members.pass.is_narrow() {
            true => self.run::<u64>(rounds, &weights, visit),
            false => self.run::<u128>(rounds, &weights, visit),
        }
    }
}

struct Weights<'a> {
    members: &'a Members<'a>,
    bytes: Vec<u64>,
}

impl KmerSink<u64> for Weights<'_> {
    fn singles(&mut self, suffixes: impl ExactSizeIterator<Item = u64>) {
        let bytes = self.members.pass.entry_bytes(1, self.members.suffix_len);
        suffixes.for_each(|suffix| self.bytes[suffix as usize] += bytes);
    }

    fn repeats(&mut self, suffixes: impl ExactSizeIterator<Item = (u64, u64)>) {
        suffixes.for_each(|(suffix, count)| {
            self.bytes[suffix as usize] += self
                .members
                .pass
                .entry_bytes(count, self.members.suffix_len)
        });
    }
}
