//! The phrase engine: one walk of the suffix tree of a whole block, for the measures on words of every length.
//!
//! [`phrases`](crate::phrases) finds the nodes, and [`block`](crate::measure::block) sums them. The walk falls
//! into units, which are the shares of threads and shards, and what a checkpoint records ([`parts`]).

mod parts;
#[cfg(test)]
mod tests;

use std::sync::Mutex;

use super::{BlockSums, Checkpoints, Engine, Partners, Setting, Task, cost};
use crate::index::Lengths;
use crate::measure::block::{BlockPlan, BlockTotals, JoinSums, Members, RepeatSums};
use crate::measure::{PairSums, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Shape, Shard, Tile, even_groups};
use crate::phrases::{MOST_LETTERS, Source, Tree, UNITS, Window, novelty};
use crate::runtime::{in_turn, lock};
use crate::samples::Form;
use crate::simd::Simd;
use crate::text::{Text, related_order};
use crate::{Error, Result};
use parts::Part;

/// The matrices of a block and of one thread take at most this much.
const MATRIX_MEMORY: u64 = 1 << 30;
/// Shards must cut the same tiles, so they plan for this much memory.
const SHARD_MEMORY: u64 = 4 << 30;
/// What each thread takes whatever the samples.
const THREAD_MEMORY: u64 = 1 << 20;
/// In blocks of fewer members, walking each pair apart is as quick.
const FEWEST_MEMBERS: usize = 16;
/// Fewer members gain nothing from standing in order.
const FEWEST_ORDERED: usize = 8;
/// The samples that are looked at to see how related all are.
const PROBED: u32 = 6;
/// Even within a species, each new sample has some new phrases.
const LEAST_GROWTH: f64 = 0.3;
/// The words by which kinship is judged.
const KINSHIP_K: u32 = 32;

pub(crate) struct PhraseEngine<'a> {
    setting: Setting<'a>,
    plan: BlockPlan,
    window: Window,
    tiles: Vec<Tile>,
    /// A block that does not fit the memory is cut down to this size, and no further.
    fewest_members: usize,
    /// The phrases of n samples are taken to have n to this power times the letters of one.
    growth: f64,
}

impl<'a> PhraseEngine<'a> {
    pub(super) const NAME: &'static str = "phrase";

    /// An error if it cannot sum some column of `plan`. Unless it `is_forced` or runs in shards, it
    /// gives up when memory is short.
    pub(crate) fn new(setting: Setting<'a>, plan: &Plan, is_forced: bool) -> Result<Self> {
        let samples = 0..setting.scope.samples;
        let lengths: Vec<_> = samples
            .map(|sample| setting.samples.lengths(sample))
            .collect();
        if lengths.iter().any(|lengths| lengths.rows() > MOST_LETTERS) {
            return Err(Error::usage(format!(
                "`--engine cohort` takes samples of up to {MOST_LETTERS} letters, on all strands, for words of every length; use `--engine auto` or pair"
            )));
        }
        let refusal = |measure| {
            Error::usage(format!(
                "with `--max-distance`, `--engine cohort` cannot compute this {measure} beside a measure on words of every length; use `--engine auto` or pair"
            ))
        };
        let mut engine = Self {
            setting,
            plan: BlockPlan::new(plan, &lengths).map_err(refusal)?,
            window: Window::of(&plan.encoding.alphabet),
            tiles: Vec::new(),
            growth: 1.0,
            fewest_members: if is_forced || setting.shards.is_some() {
                2
            } else {
                FEWEST_MEMBERS
            },
        };
        let letters = lengths.iter().map(|lengths| lengths.letters()).sum::<u64>();
        let mean = letters / lengths.len().max(1) as u64;
        let memory = setting.shards.map_or(setting.memory, |_| SHARD_MEMORY);
        // Samples are taken to be related. If they prove not to be, their blocks are cut.
        let fits = |&members: &u64| {
            let [related, unrelated] = engine.tree_bytes(members * mean);
            let tree = if setting.shards.is_some() {
                unrelated
            } else {
                related
            };
            let matrices = engine.matrix_bytes(members as usize, 1);
            matrices <= MATRIX_MEMORY && matrices + tree <= memory
        };
        let members = (2..=lengths.len() as u64)
            .take_while(fits)
            .last()
            .unwrap_or(2) as u32;
        let side = if members >= setting.scope.samples {
            members
        } else {
            members / 2
        };
        engine.tiles = setting.scope.tiles(|samples| even_groups(samples, side));
        Ok(engine)
    }

    /// Whether the last digits of its values may differ from the pair engine's.
    pub(super) fn rounds(&self) -> bool {
        self.plan.rounds()
    }

    /// Whether each tile has either all of its pairs `missing`, or none.
    pub(super) fn lacks_whole_tiles(&self, missing: &Missing) -> bool {
        self.tiles.iter().all(|tile| {
            let lacked = missing
                .blocks(tile)
                .into_iter()
                .map(|block| block.shape.pairs());
            [0, tile.block().shape.pairs()].contains(&lacked.sum())
        })
    }

    /// Takes the samples to be as related as can be. At first, they are taken to be unrelated.
    pub(super) fn hope(&mut self) {
        self.growth = LEAST_GROWTH;
    }

    /// Looks at a few samples to learn how related they are.
    pub(super) fn probe(&mut self) -> Result<()> {
        let samples = self.setting.scope.samples;
        let members = samples.min(PROBED);
        let sample =
            |member: usize| (member as u64 * u64::from(samples) / u64::from(members)) as u32;
        let source = Source {
            texts: &|member, visit| self.setting.with_text(sample(member), visit),
            members: members as usize,
            encoding: &self.plan.plan().encoding,
            window: self.window,
            cancellation: self.setting.cancellation,
        };
        let lengths = self.lengths((0..members as usize).map(sample));
        let largest = lengths
            .iter()
            .map(|lengths| lengths.letters())
            .max()
            .unwrap_or(0);
        let share = novelty(&source, largest)?;
        self.growth = (1.0 + share.log(members.max(2).into())).clamp(LEAST_GROWTH, 1.0);
        Ok(())
    }

    /// The share of the letters of `block` that its distinct phrases are taken to have.
    fn novelty(&self, block: &Block) -> f64 {
        (block.members.len() as f64).powf(self.growth - 1.0)
    }

    fn tree_bytes(&self, letters: u64) -> [u64; 2] {
        Tree::likely_bytes(letters, self.window, self.plan.has_repeats())
    }

    fn matrix_bytes(&self, members: usize, threads: usize) -> u64 {
        self.plan.bytes(members)
            + threads as u64 * (self.plan.thread_bytes(members) + THREAD_MEMORY)
    }

    fn lengths(&self, samples: impl Iterator<Item = u32>) -> Vec<&'a Lengths> {
        samples
            .map(|sample| self.setting.samples.lengths(sample))
            .collect()
    }

    fn letters(&self, block: &Block) -> u64 {
        let lengths = self.lengths(block.members.iter().copied());
        lengths.iter().map(|lengths| lengths.letters()).sum()
    }

    /// The members of `block`, with related ones together.
    fn order(&self, block: &Block) -> Result<Vec<u32>> {
        let (members, encoding) = (block.members.len(), &self.plan.plan().encoding);
        if members < FEWEST_ORDERED || !encoding.alphabet.is_dna() {
            return Ok((0..members as u32).collect());
        }
        let letters = self.letters(block) / encoding.strands() / members as u64;
        let lend = |member: usize, visit: &mut dyn FnMut(&Text)| {
            self.setting.with_text(block.members[member], visit)
        };
        related_order(
            &lend,
            0..members,
            letters,
            KINSHIP_K,
            self.setting.cancellation,
        )
    }

    /// Walks these `units` of the task's tree, and adds them to `part`.
    fn walk(
        &self,
        task: Task,
        units: &[u64],
        part: &mut Part,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<()> {
        let Setting {
            memory,
            cancellation,
            threads,
            ..
        } = self.setting;
        let (block, plan, simd) = (task.block, &self.plan, Simd::chosen()?);
        let (order, members) = (self.order(block)?, block.members.len());
        let sample = |member: usize| block.members[order[member] as usize];
        let source = Source {
            texts: &|member, visit| self.setting.with_text(sample(member), visit),
            members,
            encoding: &plan.plan().encoding,
            window: self.window,
            cancellation,
        };
        let matrices = self.matrix_bytes(members, 1);
        let tree = Tree::new(
            &source,
            plan.has_repeats(),
            plan.scores(),
            memory.saturating_sub(matrices),
        );
        let likely = self.tree_bytes(self.letters(block))[1];
        let tree = tree.map_err(|error| error.needing(matrices + likely))?;
        let bytes = |threads| {
            self.matrix_bytes(members, threads) + tree.bytes() + threads as u64 * tree.unit_bytes()
        };
        let at_once = (1..=threads).rfind(|&threads| bytes(threads) <= memory);
        let at_once = at_once
            .ok_or_else(|| Error::out_of_memory("the suffix tree of the samples", bytes(1)))?;
        let (lengths, seconds) = (
            self.lengths((0..members).map(sample)),
            self.seconds(block, 0),
        );
        let numbers = Vec::from_iter((0..members).map(|member| sample(member) as usize));
        let members = Members {
            lengths: &lengths,
            numbers: &numbers,
            simd,
            cancellation,
        };
        // Checkpoints are saved between waves, since only this thread may touch them.
        let wave = if checkpoints.are_lasting() {
            8 * at_once
        } else {
            units.len()
        };
        for (number, some) in units.chunks(wave).enumerate() {
            if number > 0 {
                part.save_if_due(checkpoints)?;
            }
            let part = Mutex::new(&mut *part);
            in_turn(some.len(), at_once, &|i| {
                let mut joins = plan.has_joins().then(|| JoinSums::new(plan, members));
                let mut repeats = plan.has_repeats().then(|| RepeatSums::new(plan, members));
                tree.walk(some[i], joins.as_mut(), repeats.as_mut(), cancellation)?;
                joins.iter_mut().for_each(JoinSums::flush);
                repeats.iter_mut().for_each(RepeatSums::flush);
                cancellation.check()?;
                let mut part = lock(&part);
                let totals = part.cover(some[i]);
                if some[i] == 0 {
                    plan.note_digests(totals, &order, tree.digests());
                }
                joins
                    .iter_mut()
                    .for_each(|sums| sums.add_to(totals, &order));
                repeats
                    .iter_mut()
                    .for_each(|sums| sums.add_to(totals, &order));
                (task.progress)(seconds / UNITS as f64);
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl Engine for PhraseEngine<'_> {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn forms(&self) -> Vec<Form> {
        vec![Form::Text]
    }

    fn passes(&self) -> Vec<&Plan> {
        vec![self.plan.plan()]
    }

    fn tiles(&self) -> Vec<Tile> {
        self.tiles.clone()
    }

    fn seconds(&self, block: &Block, _: usize) -> f64 {
        cost::phrases(
            self.plan.plan(),
            (self.letters(block), self.novelty(block)),
            block.members.len(),
            self.plan.matrices(),
        )
    }

    fn estimate(&self, missing: &Missing) -> f64 {
        let blocks = self.tiles.iter().flat_map(|tile| missing.blocks(tile));
        blocks.map(|block| self.seconds(&block, 0)).sum()
    }

    fn memory(&self) -> u64 {
        let bytes = |block: Block| {
            let [related, unrelated] = self.tree_bytes(self.letters(&block));
            let phrases = (unrelated - related) as f64 * self.novelty(&block);
            self.matrix_bytes(block.members.len(), self.setting.threads) + related + phrases as u64
        };
        let most = self.tiles.iter().take(2).map(Tile::block).map(bytes).max();
        most.unwrap_or(0).min(self.setting.memory)
    }

    fn least_memory(&self) -> u64 {
        let lengths = self.lengths(0..self.setting.scope.samples);
        let largest = lengths.iter().map(|lengths| lengths.letters()).max();
        self.matrix_bytes(2, 1) + self.tree_bytes(2 * largest.unwrap_or(0))[0]
    }

    fn fixed_memory(&self) -> u64 {
        0
    }

    fn splits_blocks(&self) -> bool {
        true
    }

    fn fails_alike(&self) -> bool {
        true
    }

    fn smaller_blocks(&self, block: &Block, error: &Error) -> Vec<Block> {
        match error.shortfall().is_some() && block.members.len() > self.fewest_members {
            true => block.halved(),
            false => Vec::new(),
        }
    }

    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>> {
        let (block, share) = (task.block, task.share.unwrap_or(Shard::WHOLE));
        let lengths = self.lengths(block.members.iter().copied());
        let check = |(lengths, &sample): (&&Lengths, &u32)| {
            let checked = self.plan.plan().check_lengths(lengths);
            checked.map_err(|error| self.setting.samples.blame(sample, error))
        };
        Error::all(lengths.iter().zip(&block.members).map(check))?;
        let mut part = Part::load(
            self.plan.zero(lengths.len()),
            share.part_of(UNITS),
            checkpoints,
        )?;
        match (part.missing(), task.share) {
            (units, _) if units.is_empty() => {}
            (_, None) => return Ok(None),
            (units, Some(_)) => self.walk(task, &units, &mut part, checkpoints)?,
        }
        if share != Shard::WHOLE {
            return part.save(checkpoints).map(|()| None);
        }
        let totals = self.plan.finish(part.into_totals(), lengths);
        Ok(Some(Box::new(Finished {
            norms: (0..block.members.len())
                .map(|member| totals.norms(member))
                .collect(),
            shape: block.shape,
            totals,
        })))
    }
}

struct Finished<'a> {
    totals: BlockTotals<'a>,
    norms: Vec<SampleNorms>,
    shape: Shape,
}

impl BlockSums for Finished<'_> {
    fn norms(&self, member: usize) -> &SampleNorms {
        &self.norms[member]
    }

    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()> {
        let mut sums = PairSums::default();
        partners
            .each(self.shape.width(row))
            .try_for_each(|partner| {
                self.totals
                    .write([partner, self.shape.others + row], &mut sums);
                visit(partner, &sums)
            })
    }
}
