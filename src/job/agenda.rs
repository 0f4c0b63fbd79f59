//! Running an engine over the blocks that a section lacks, and journaling their outcomes.

use std::ops::Range;

use super::coverages::keep_spectra;
use super::evaluation::Evaluation;
use super::section::Section;
use crate::engine::{Engine, Progress, Task};
use crate::pairs::{Block, Missing, Shard, Tile};
use crate::runtime::in_turn;
use crate::{Error, Result};

/// Shards take whole tiles if each gets this many. Else they share the words of every tile.
const TILES_PER_SHARD: usize = 8;

/// The work of one engine.
pub(super) struct Agenda<'a> {
    section: &'a Section,
    engine: &'a dyn Engine,
    /// The pairs to keep, if another section has decided that.
    kept: Option<&'a Missing>,
    /// Passes that must see the same block, with the pairs that they lack. If only some pairs are kept,
    /// all are one group.
    groups: Vec<(Range<usize>, Missing)>,
    /// Whether a block is never cut down to its missing pairs, since shards share it.
    whole: bool,
}

impl<'a> Agenda<'a> {
    pub(super) fn new(
        section: &'a Section,
        engine: &'a dyn Engine,
        kept: Option<&'a Missing>,
    ) -> Self {
        let passes = engine.passes();
        let size = if section.ledger.limit.is_some() {
            passes.len()
        } else {
            1
        };
        let group = |first: usize| {
            let positions: Vec<_> = passes[first..first + size]
                .iter()
                .flat_map(|plan| plan.positions())
                .collect();
            (first..first + size, section.ledger.missing(&positions))
        };
        Self {
            section,
            engine,
            kept,
            groups: (0..passes.len()).step_by(size).map(group).collect(),
            whole: false,
        }
    }

    /// Each tile with the number of each group.
    fn tiles(&self) -> Vec<(usize, Tile)> {
        let tiles = self.engine.tiles();
        let of_group = |group| tiles.iter().map(move |tile| (group, tile.clone()));
        (0..self.groups.len()).flat_map(of_group).collect()
    }

    fn blocks(&self, (group, tile): &(usize, Tile)) -> Vec<Block> {
        let blocks = self.groups[*group].1.blocks(tile);
        if self.whole && !blocks.is_empty() {
            vec![tile.block()]
        } else {
            blocks
        }
    }

    fn seconds(&self, group: usize, block: &Block) -> f64 {
        let passes = self.groups[group].0.clone();
        passes.map(|pass| self.engine.seconds(block, pass)).sum()
    }

    /// Computes the shard's share of what is missing, the costliest first.
    pub(super) fn execute(mut self, shard: Shard) -> Result<()> {
        let (engine, samples, mut tiles) = (self.engine, self.section.scope.samples, self.tiles());
        self.whole = engine.splits_blocks()
            && shard.count > 1
            && tiles.len() < TILES_PER_SHARD * shard.count as usize;
        if !self.whole {
            tiles = shard.share(tiles, |(group, tile)| {
                (self.seconds(*group, &tile.block()) * 1e9) as u64
            });
        }
        let (mut is_involved, mut seconds, mut pairs) = (vec![false; samples as usize], 0.0, 0);
        tiles.retain(|tile| {
            let blocks = self.blocks(tile);
            for block in &blocks {
                block
                    .members
                    .iter()
                    .for_each(|&sample| is_involved[sample as usize] = true);
                seconds += self.seconds(tile.0, block);
                pairs += block.shape.pairs() as u64;
            }
            !blocks.is_empty()
        });
        let involved: Vec<_> = (0..samples)
            .filter(|&sample| is_involved[sample as usize])
            .collect();
        engine.prepare(&involved, pairs)?;
        let phase = self.section.runtime().reporter.phase("comparing", seconds);
        let share = if self.whole { shard } else { Shard::WHOLE };
        in_turn(tiles.len(), engine.blocks_at_once(), &|i| {
            self.run_tile(&tiles[i], Some(share), &|seconds| phase.advance(seconds))
        })
    }

    /// Sums nothing, and journals the blocks whose checkpoints are whole.
    pub(super) fn join(mut self) -> Result<()> {
        self.whole = true;
        self.tiles()
            .iter()
            .try_for_each(|tile| self.run_tile(tile, None, &|_| {}))
    }

    fn run_tile(
        &self,
        tile: &(usize, Tile),
        share: Option<Shard>,
        progress: Progress,
    ) -> Result<()> {
        self.blocks(tile)
            .iter()
            .try_for_each(|block| self.run_block(tile.0, block, share, progress))
    }

    /// The shard's share of `blocks`, once they are cut so that each shard can have some.
    fn share_of(&self, mut blocks: Vec<Block>, shard: Shard, error: &Error) -> Vec<Block> {
        let cut = |block: &Block| match self.engine.smaller_blocks(block, error) {
            none if none.is_empty() => vec![block.clone()],
            smaller => smaller,
        };
        while blocks.len() < shard.count as usize {
            let before = blocks.len();
            blocks = blocks.iter().flat_map(cut).collect();
            if blocks.len() == before {
                break;
            }
        }
        shard.share(blocks, |block| block.members.len() as u64)
    }

    /// Runs one `group` of passes over `block`, or over smaller blocks if the memory proves too little.
    fn run_block(
        &self,
        group: usize,
        block: &Block,
        share: Option<Shard>,
        progress: Progress,
    ) -> Result<()> {
        let mut kept = self.kept.map(|kept| kept.among(block));
        for pass in self.groups[group].0.clone() {
            self.section.runtime().cancellation.check()?;
            let (section, plan) = (self.section, self.engine.passes()[pass]);
            let mut parts =
                section
                    .ledger
                    .parts(block, plan, share.map(|_| &section.runtime().reporter));
            let task = Task {
                block,
                pass,
                share,
                progress,
            };
            let sums = match self.engine.sum(task, &mut parts) {
                Ok(Some(sums)) => sums,
                Ok(None) if share.is_some() => continue,
                Ok(None) => break,
                Err(error) => {
                    let share =
                        share.filter(|&share| share == Shard::WHOLE || self.engine.fails_alike());
                    let smaller = self.engine.smaller_blocks(block, &error);
                    let Some(share) = share.filter(|_| !smaller.is_empty()) else {
                        return Err(error);
                    };
                    let whole = Some(Shard::WHOLE);
                    self.share_of(smaller, share, &error)
                        .iter()
                        .try_for_each(|block| self.run_block(group, block, whole, progress))?;
                    return parts.discard();
                }
            };
            let evaluation = Evaluation::new(section, block, plan, &*sums)?;
            keep_spectra(section, plan, &block.members, &|member| sums.norms(member))?;
            let outcomes = evaluation.outcomes(kept.as_deref(), self.engine.splits_blocks())?;
            drop(evaluation);
            drop(sums);
            kept = outcomes
                .kept
                .clone()
                .filter(|_| section.ledger.limit.is_some());
            section.ledger.save(block, plan, outcomes)?;
            parts.discard()?;
        }
        Ok(())
    }
}
