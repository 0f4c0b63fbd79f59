//! Cutting a job's pairs into blocks whose sums fit the memory.
//!
//! Each block lists the words of its members afresh, so many blocks cost the square of the samples.
//! A job that keeps only close pairs avoids that with one *sparse* block, which has sums only for the
//! pairs that share a word. If those prove too many, the block is cut into dense ones after all.
//! A block whose joint spectra outgrow their estimate is cut likewise.

use std::ops::RangeInclusive;

use super::pass::{Pass, Source};
use crate::engine::Setting;
use crate::engine::cost::possible_words;
use crate::pairs::{Block, Tile, even_groups};
use crate::text::MOST_TEXTS;

/// A walk's member numbers take 16 bits.
const MAX_SIDE: u64 = 1 << 15;
/// A memory that would take more tiles than about this is too little.
const MOST_TILES: u64 = 1 << 12;
/// The sums of a block get this much, or as much as the indexes take if that is more and fits.
const SUMS_MEMORY: RangeInclusive<u64> = 256 << 20..=2 << 30;
/// Sums are not sparse if a larger share of unrelated pairs would have a word in common.
const MOST_BY_CHANCE: f64 = 0.02;
/// About all that a member of a sparse block takes, besides its pairs.
const SPARSE_MEMBER_BYTES: u64 = 1 << 10;

pub(super) struct Tiling {
    pub(super) tiles: Vec<Tile>,
    /// The most pairs of a dense block, and the most members on one of its sides.
    dense_pairs: u64,
    dense_side: u64,
    /// The most pairs with sums in a sparse block. None if no block is sparse.
    sparse_pairs: Option<u64>,
}

impl Tiling {
    /// For samples whose `indexes` take so many bytes, and of which the `largest` has so many letters.
    pub(super) fn new(setting: &Setting, passes: &[Pass], indexes: u64, largest: u64) -> Self {
        let (scope, wanted) = (
            setting.scope,
            indexes
                .saturating_mul(passes.iter().map(Pass::layers).max().unwrap_or(1) as u64)
                .clamp(*SUMS_MEMORY.start(), *SUMS_MEMORY.end()),
        );
        // Saving or loading a part holds the sums about twice.
        let allowed = match setting.shards {
            Some(_) => wanted,
            None => wanted.min(setting.memory / 4),
        };
        let values = |pass: &Pass| {
            if setting.sparse {
                0
            } else {
                8 * pass.plan.columns().len() as u64
            }
        };
        let pair_bytes = passes
            .iter()
            .map(|pass| pass.pair_bytes(largest) + values(pass))
            .max()
            .unwrap_or(1);
        let dense_pairs = (allowed / pair_bytes).max(scope.pairs() / MOST_TILES + 1);
        let dense_side = match scope.queries {
            _ if scope.pairs() <= dense_pairs => MAX_SIDE,
            0 => dense_pairs.isqrt(),
            _ => dense_pairs
                .isqrt()
                .max(dense_pairs / scope.rows().len().min(scope.columns().len()) as u64),
        }
        .min(MAX_SIDE);
        let suits = |pass: &Pass| {
            let (encoding, letters) = (&pass.plan.encoding, largest as f64);
            let by_chance = letters * letters
                / possible_words(encoding, pass.k.into())
                / encoding.strands() as f64;
            pass.source == Source::Texts && !pass.extras.joint && by_chance <= MOST_BY_CHANCE
        };
        // Shards take whole sparse blocks, since each may have to cut its own.
        let sparse_side = match setting.shards {
            Some(shards) => {
                u64::from(scope.samples).div_ceil((2.0 * f64::from(shards)).sqrt().ceil() as u64)
            }
            None => setting.memory / 8 / SPARSE_MEMBER_BYTES,
        }
        .min(MOST_TEXTS as u64 / 2);
        let is_sparse = setting.sparse
            && scope.pairs() > dense_pairs
            && sparse_side > dense_side
            && passes.iter().all(suits);
        let sparse_bytes = passes
            .iter()
            .map(|pass| pass.extras.pair_bytes(true))
            .max()
            .unwrap_or(1);
        let side = if is_sparse { sparse_side } else { dense_side };
        Self {
            tiles: scope.tiles(|samples| even_groups(samples, side as u32)),
            dense_pairs,
            dense_side,
            sparse_pairs: is_sparse.then_some(setting.memory / 8 / sparse_bytes),
        }
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.sparse_pairs.is_some()
    }

    /// The most pairs of `block` that may have sums. None if it is dense.
    pub(super) fn sparse_pairs(&self, block: &Block) -> Option<u64> {
        self.sparse_pairs
            .filter(|_| block.shape.pairs() as u64 > self.dense_pairs)
    }

    /// Blocks that hold the pairs of `block`: dense ones for a sparse one, and else ones of half the side.
    pub(super) fn smaller_blocks(&self, block: &Block) -> Vec<Block> {
        match self.sparse_pairs(block) {
            Some(_) => block.cut(self.dense_side as usize),
            None => block.halved(),
        }
    }
}
