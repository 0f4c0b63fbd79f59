//! Tiles and estimates for the engines that take one pair at a time.

use std::ops::Range;

use super::Setting;
use crate::index::Lengths;
use crate::pairs::{Block, Missing, Scope, Tile};

/// The CPU time of a tile, in nanoseconds: what a kill can cost each thread.
const TILE_COST: u64 = 200_000_000;
/// Bounds the number of tiles, and so of journal records, as far as their side allows.
const MAX_GROUPS: usize = 1000;

pub(super) struct Tiling {
    scope: Scope,
    shards: u32,
    /// Bounds the samples that a thread has loaded.
    max_side: usize,
    /// For each sample, the nanoseconds of a pair in which it is the smaller.
    costs: Vec<u64>,
}

impl Tiling {
    /// `seconds` is the time of a pair whose smaller sample has some fragments.
    pub(super) fn new(
        setting: &Setting,
        max_side: usize,
        seconds: impl Fn(&Lengths) -> f64,
    ) -> Self {
        let cost = |sample| (seconds(setting.samples.lengths(sample)) * 1e9) as u64;
        Self {
            scope: setting.scope,
            shards: setting.shards.unwrap_or(1),
            max_side,
            costs: (0..setting.scope.samples).map(cost).collect(),
        }
    }

    /// The time of a pair in which `sample` is the smaller.
    pub(super) fn seconds_of(&self, sample: u32) -> f64 {
        self.costs[sample as usize] as f64 * 1e-9
    }

    pub(super) fn seconds(&self, block: &Block) -> f64 {
        let mean = |samples: &[u32]| {
            let total: u64 = samples
                .iter()
                .map(|&sample| self.costs[sample as usize])
                .sum();
            total.checked_div(samples.len() as u64)
        };
        let (others, rows) = block.members.split_at(block.shape.others);
        let least = mean(others).into_iter().chain(mean(rows)).min();
        least.unwrap_or(0) as f64 * 1e-9 * block.shape.pairs() as f64
    }

    pub(super) fn estimate(&self, missing: &Missing) -> f64 {
        let mut costs = self.costs.clone();
        costs.sort_unstable();
        let by_larger = costs.iter().rev().enumerate();
        let all_pairs: f64 = by_larger
            .map(|(larger, &cost)| larger as f64 * cost as f64)
            .sum();
        let mean = all_pairs / (costs.len() * (costs.len() - 1) / 2).max(1) as f64;
        mean * missing.pairs() as f64 * 1e-9
    }

    /// About the memory that it takes to know where each tile's results are.
    pub(super) fn record_bytes(&self) -> u64 {
        let groups = |samples| self.groups(samples).len() as u64;
        let (rows, columns) = (self.scope.rows(), self.scope.columns());
        let of_rows = rows.len() as u64 * groups(columns.clone());
        20 * (of_rows + u64::from(self.scope.queries > 0) * columns.len() as u64 * groups(rows))
    }

    pub(super) fn tiles(&self) -> Vec<Tile> {
        self.scope.tiles(|samples| self.groups(samples))
    }

    /// Cuts `samples` into runs whose tiles take about [`TILE_COST`], and are enough to balance.
    fn groups(&self, samples: Range<u32>) -> Vec<Range<u32>> {
        let for_balance = (self.scope.pairs() / (256 * u64::from(self.shards))).isqrt() as usize;
        let least = samples.len().div_ceil(MAX_GROUPS).min(self.max_side);
        let most = for_balance.clamp(least, self.max_side);
        let (mut groups, mut cost) = (Vec::<Range<u32>>::new(), 0);
        for sample in samples {
            cost += self.costs[sample as usize];
            let has_room =
                |len: usize| len < least || (len < most && cost * (len as u64 + 1) <= TILE_COST);
            match groups.last_mut() {
                Some(group) if has_room(group.len()) => group.end += 1,
                _ => {
                    groups.push(sample..sample + 1);
                    cost = self.costs[sample as usize];
                }
            }
        }
        groups
    }
}
