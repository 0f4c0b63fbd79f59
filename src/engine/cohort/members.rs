//! The members of one block in one pass: what every step of a task reads.

use std::ops::Range;
use std::sync::OnceLock;

use super::pass::Pass;
use super::product::Sums;
use crate::engine::Setting;
use crate::engine::cost::possible_words;
use crate::index::{Lengths, Summary};
use crate::pairs::Block;
use crate::{Index, Result};

/// The letters of a block for each suffix, on average.
const SUFFIX_LETTERS: f64 = 8192.0;
/// About what a member's spectrum takes, and its row with no pair in it.
const MEMBER_BYTES: u64 = 256;

#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    pub(super) setting: &'a Setting<'a>,
    pub(super) block: &'a Block,
    pub(super) pass: &'a Pass,
    /// The letters at the end of a word that decide its round.
    pub(super) suffix_len: u32,
    /// The most pairs that may have sums, if only those that share a word do.
    pub(super) sparse_pairs: Option<u64>,
    /// The most bytes of its sums.
    pub(super) sums_bytes: u64,
    /// An index for each sample, if they are kept.
    pub(super) cache: &'a [OnceLock<Index>],
}

impl<'a> Members<'a> {
    pub(super) fn new(
        setting: &'a Setting<'a>,
        block: &'a Block,
        pass: &'a Pass,
        sparse_pairs: Option<u64>,
        cache: &'a [OnceLock<Index>],
    ) -> Self {
        let mut members = Self {
            setting,
            block,
            pass,
            suffix_len: 0,
            sparse_pairs,
            sums_bytes: 0,
            cache,
        };
        let letters: u64 = members.lengths().map(Lengths::letters).sum();
        let is_enough = |&len: &u32| {
            possible_words(&pass.plan.encoding, len.into()) * SUFFIX_LETTERS >= letters as f64
        };
        members.suffix_len = (2..pass.longest_suffix())
            .find(is_enough)
            .unwrap_or(pass.longest_suffix());
        let largest = members.lengths().map(Lengths::letters).max().unwrap_or(0);
        members.sums_bytes = match sparse_pairs {
            Some(pairs) => pairs * pass.extras.pair_bytes(true),
            None => block.shape.pairs() as u64 * pass.pair_bytes(largest),
        } + MEMBER_BYTES * (pass.layers() * block.members.len()) as u64;
        // The size of joint spectra is only a guess, so they get room to grow.
        if pass.extras.joint {
            members.sums_bytes = members.sums_bytes.max(setting.memory / 4);
        }
        members
    }

    pub(super) fn zero(&self) -> Sums {
        Sums::new(
            self.block.shape,
            self.pass.extras,
            self.sparse_pairs.is_some(),
        )
    }

    /// The bytes of sums that are held beside a round. Parts need a second copy, and its encoding.
    pub(super) fn held(&self, with_parts: bool) -> u64 {
        let of_groups = self.pass.weights.len().min(self.setting.threads) as u64 * self.sums_bytes
            / self.pass.layers() as u64;
        of_groups + self.sums_bytes / 2 * if with_parts { 5 } else { 2 }
    }

    /// A budget that is enough for what is `held`, some `fixed` bytes, and the smallest `round`.
    pub(super) fn enough_memory(&self, held: u64, fixed: u64, round: u64) -> u64 {
        // With a larger budget the blocks grow, but what is held takes at most 3/4 of it.
        let growth =
            (self.setting.scope.samples as usize).div_ceil(self.block.members.len()) as u64;
        (held + fixed + round).max(4 * (fixed + round * growth))
    }

    pub(super) fn summaries(&self) -> impl Iterator<Item = &'a Summary> + use<'a> {
        let samples = self.setting.samples;
        self.block
            .members
            .iter()
            .map(move |&sample| &**samples.summary(sample))
    }

    pub(super) fn lengths(&self) -> impl Iterator<Item = &'a Lengths> + use<'a> {
        self.summaries().map(|summary| &summary.lengths)
    }

    pub(super) fn suffixes(&self) -> Range<u64> {
        0..1 << (self.suffix_len * self.pass.letter_bits)
    }

    /// Runs `work` on the index of `sample`.
    pub(super) fn with_index<R>(&self, sample: u32, work: impl FnOnce(&Index) -> R) -> Result<R> {
        self.setting.cancellation.check()?;
        let slot = self.cache.get(sample as usize);
        if let Some(index) = slot.and_then(OnceLock::get) {
            return Ok(work(index));
        }
        let index = self.setting.samples.index(sample)?;
        Ok(match slot {
            Some(slot) => work(slot.get_or_init(|| index)),
            None => work(&index),
        })
    }
}
