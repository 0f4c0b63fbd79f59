//! The cohort engine: measures on words of one length, at a cost linear in the input.
//!
//! For one block of pairs and one k, the words are taken in *rounds* that fit the memory
//! ([`accumulate`]). A round sorts every member's words into buckets, from [`texts`], [`counts`] or
//! [`indexes`]. Each bucket is merged into *colour sets*, which say which members have a word, and
//! those are added to integer sums for each pair ([`product`]). Sums of disjoint rounds add up, so
//! they are also what a checkpoint or a shard leaves behind ([`parts`]).

mod accumulate;
mod counts;
mod finished;
mod indexes;
mod listing;
mod members;
mod parts;
mod pass;
mod product;
#[cfg(test)]
mod tests;
mod texts;
mod tiling;

use std::sync::OnceLock;

use accumulate::{ORDER, OUTGROWN, accumulate};
use counts::CountListing;
use finished::Finished;
use indexes::IndexListing;
use members::Members;
use parts::Part;
use pass::{Pass, Source};
use texts::TextListing;
use tiling::Tiling;

use super::{BlockSums, Checkpoints, Engine, Setting, Task, cost};
use crate::index::Lengths;
use crate::measure::{Kind, Plan};
use crate::pairs::{Block, Missing, Shard, Tile};
use crate::samples::Form;
use crate::{Error, Index, Result};

/// Indexes that take this much in all stay in memory, since reading small ones costs as much as
/// walking them.
const CACHED_INDEXES: u64 = 64 << 20;
/// Read sets of so many letters on average are counted one by one, for at most so many k, since each takes disk.
const DEEP: u64 = 2 << 20;
const MOST_COUNTED_KS: usize = 4;

/// An error if some k of `plan` is too large for the cohort engine.
pub(crate) fn check_cohort_ks(plan: &Plan) -> Result<()> {
    plan.ks()
        .iter()
        .try_for_each(|&k| pass::check_k(k, &plan.encoding))
}

pub(crate) struct CohortEngine<'a> {
    setting: Setting<'a>,
    passes: Vec<Pass>,
    tiling: Tiling,
    /// An index for each sample, if they are kept.
    cache: Vec<OnceLock<Index>>,
}

impl<'a> CohortEngine<'a> {
    /// An error if it cannot sum some column of `plan`.
    pub(crate) fn new(setting: Setting<'a>, plan: &Plan) -> Result<Self> {
        let summaries = || (0..setting.scope.samples).map(|sample| setting.samples.summary(sample));
        let indexes: u64 = summaries().map(|summary| summary.bytes()).sum();
        let largest = summaries()
            .map(|summary| summary.lengths.letters())
            .max()
            .unwrap_or(0);
        let mut passes = Pass::split(plan)?;
        let letters = |only_reads: bool| {
            let chosen = summaries().filter(|summary| !only_reads || summary.is_read_set());
            chosen.map(|summary| summary.letters()).sum::<u64>()
        };
        if passes.len() <= MOST_COUNTED_KS && 2 * letters(true) > letters(false) {
            let is_deep = letters(true) >= DEEP * u64::from(setting.scope.samples);
            for pass in passes
                .iter_mut()
                .filter(|pass| pass.source == Source::Texts)
            {
                if pass.weights.is_empty() && (is_deep || pass.plan.can_scale()) {
                    *pass = pass.listed_from(Source::Counts);
                }
            }
        }
        let tiling = Tiling::new(&setting, &passes, indexes, largest);
        let is_cached = indexes <= CACHED_INDEXES.min(setting.memory / 8)
            && passes.iter().any(|pass| pass.source == Source::Indexes);
        let cache = summaries()
            .filter(|_| is_cached)
            .map(|_| OnceLock::new())
            .collect();
        Ok(Self {
            setting,
            passes,
            tiling,
            cache,
        })
    }

    fn members<'b>(&'b self, block: &'b Block, pass: &'b Pass) -> Members<'b> {
        Members::new(
            &self.setting,
            block,
            pass,
            self.tiling.sparse_pairs(block),
            &self.cache,
        )
    }

    /// The mean of `cost` over the members. A few stand for all, since small records come in millions.
    fn mean(&self, block: &Block, cost: impl Fn(&Lengths) -> f64) -> f64 {
        let some = block
            .members
            .iter()
            .step_by(block.members.len().div_ceil(64));
        let costs = some.map(|&sample| cost(self.setting.samples.lengths(sample)));
        let count = costs.len();
        costs.sum::<f64>() / count as f64
    }

    /// The largest that `bytes` is for any pass over the first block.
    fn most(&self, bytes: impl Fn(&Members) -> u64) -> u64 {
        let Some(block) = self.tiling.tiles.first().map(Tile::block) else {
            return 0;
        };
        self.passes
            .iter()
            .map(|pass| bytes(&self.members(&block, pass)))
            .max()
            .unwrap_or(0)
    }
}

impl Engine for CohortEngine<'_> {
    fn name(&self) -> &'static str {
        "cohort"
    }

    fn forms(&self) -> Vec<Form> {
        let mut forms = Vec::from_iter(self.passes.iter().map(Pass::form));
        forms.dedup();
        forms
    }

    fn passes(&self) -> Vec<&Plan> {
        self.passes.iter().map(|pass| &pass.plan).collect()
    }

    fn tiles(&self) -> Vec<Tile> {
        self.tiling.tiles.clone()
    }

    fn seconds(&self, block: &Block, pass: usize) -> f64 {
        let pass = &self.passes[pass];
        let (plan, canonical) = (&pass.plan, pass.canonical);
        let of_member = |lengths: &Lengths| {
            match pass.source {
                Source::Texts => return cost::scan_text(plan, lengths),
                Source::Counts => return cost::join_counts(plan, lengths),
                Source::Letters => {
                    return cost::sort_words(plan, lengths)
                        + cost::merge(plan, lengths, canonical, pass.is_narrow());
                }
                Source::Indexes => {}
            }
            let norms = if pass.kind == Kind::Counts {
                0.0
            } else {
                cost::pair(plan, lengths)
            };
            norms
                + cost::word_walk(plan, lengths, canonical)
                + cost::merge(plan, lengths, canonical, pass.is_narrow())
        };
        // A sparse block is taken to have a few related pairs for each member.
        let pairs = if self.tiling.sparse_pairs(block).is_some() {
            16 * block.members.len()
        } else {
            block.shape.pairs()
        };
        let of_pair = |lengths: &Lengths| {
            cost::product(
                plan,
                lengths,
                self.setting.sparse,
                !pass.is_by_suffix(),
                pass.extras.joint,
            )
        };
        self.mean(block, of_member) * block.members.len() as f64
            + self.mean(block, of_pair) * pairs as f64
    }

    fn estimate(&self, missing: &Missing) -> f64 {
        let blocks = self
            .tiling
            .tiles
            .iter()
            .flat_map(|tile| missing.blocks(tile));
        blocks
            .map(|block| {
                (0..self.passes.len())
                    .map(|pass| self.seconds(&block, pass))
                    .sum::<f64>()
            })
            .sum()
    }

    fn memory(&self) -> u64 {
        self.most(|members| {
            let held = members.held(true);
            held + match members.pass.source {
                Source::Texts => TextListing::new(members, Shard::WHOLE).memory(held),
                Source::Counts => CountListing::new(members, Shard::WHOLE).memory(),
                Source::Indexes | Source::Letters => {
                    IndexListing::unweighed(members).round_memory(held)
                }
            }
        })
    }

    fn least_memory(&self) -> u64 {
        self.most(|members| match members.pass.source {
            Source::Texts => {
                TextListing::new(members, Shard::WHOLE).least_memory(members.held(true))
            }
            Source::Counts => {
                CountListing::new(members, Shard::WHOLE).least_memory(members.held(true))
            }
            Source::Indexes | Source::Letters => {
                IndexListing::unweighed(members).least_memory(members.held(true))
            }
        })
    }

    fn splits_blocks(&self) -> bool {
        !self.tiling.is_sparse() || self.setting.shards.is_none()
    }

    fn blocks_at_once(&self) -> usize {
        1
    }

    fn fixed_memory(&self) -> u64 {
        0
    }

    fn smaller_blocks(&self, block: &Block, error: &Error) -> Vec<Block> {
        let is_sparse = self.tiling.sparse_pairs(block).is_some();
        match error.shortfall().is_some() && (is_sparse || error.to_string() == OUTGROWN) {
            true => self.tiling.smaller_blocks(block),
            false => Vec::new(),
        }
    }

    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>> {
        let members = self.members(task.block, &self.passes[task.pass]);
        let seconds = self.seconds(task.block, task.pass);
        let sums = match task.share {
            Some(shard) => {
                let part = accumulate(&members, shard, checkpoints, &|share| {
                    (task.progress)(share * seconds)
                })?;
                if shard != Shard::WHOLE {
                    return part.save(checkpoints).map(|()| None);
                }
                part.into_sums()
            }
            None => {
                // What has been read is removed once the task is done.
                checkpoints.read(ORDER, &mut |_, _| false)?;
                Part::load_whole(&members, checkpoints)?
            }
        };
        if let Some(sums) = sums {
            return Ok(Some(Box::new(Finished::new(&members, sums)?)));
        }
        // The shards of an earlier release may have listed the words in another way.
        for source in [Source::Texts, Source::Indexes]
            .into_iter()
            .filter(|&source| {
                members.pass.source != Source::Indexes && source != members.pass.source
            })
        {
            let pass = &members.pass.listed_from(source);
            let members = self.members(task.block, pass);
            if let Some(sums) = Part::load_whole(&members, checkpoints)? {
                return Ok(Some(Box::new(Finished::new(&members, sums)?)));
            }
        }
        Ok(None)
    }
}
