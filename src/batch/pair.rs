//! The pair engine: one walk for each pair, in tiles that threads take costliest first.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::block::{Block, Tile};
use super::cost;
use super::job::{Job, Subplan};
use super::missing::Missing;
use super::progress::Phase;
use super::shard::Shard;
use super::store::values::BlockValues;
use crate::Result;
use crate::measure::{Kind, Terms};

/// The CPU time of a tile, in nanoseconds: what a kill can cost each thread.
const TILE_COST: u64 = 200_000_000;
/// Bounds the indexes that a thread has mapped.
const MAX_SIDE: usize = 48;
/// Bounds the number of tiles, and so of journal records, as far as [`MAX_SIDE`] allows.
const MAX_GROUPS: usize = 1000;

pub(super) struct PairEngine<'a> {
    job: &'a Job<'a>,
    /// For each sample, the nanoseconds of a pair in which it is the smaller.
    costs: Vec<u64>,
}

impl<'a> PairEngine<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        let costs = job
            .samples
            .iter()
            .map(|sample| (cost::pair(&job.plan, sample.lengths()) * 1e9) as u64);
        Self {
            job,
            costs: costs.collect(),
        }
    }

    /// CPU seconds for the `missing` pairs and the samples' own terms.
    pub(super) fn estimate(&self, missing: &Missing) -> f64 {
        let mut costs = self.costs.clone();
        costs.sort_unstable_by(|a, b| b.cmp(a));
        let all_pairs: f64 = costs
            .iter()
            .enumerate()
            .map(|(larger, &cost)| larger as f64 * cost as f64)
            .sum();
        let mean = all_pairs / (costs.len() * (costs.len() - 1) / 2).max(1) as f64;
        (mean * missing.pairs() as f64 + costs.iter().sum::<u64>() as f64) * 1e-9
    }

    /// The walks' own memory, beyond the mapped indexes.
    pub(super) fn memory(&self) -> u64 {
        (4 << 20) * self.job.space.resources.threads as u64
    }

    /// Cuts `samples` into runs whose tiles take about [`TILE_COST`], and are enough to balance.
    fn groups(&self, samples: Range<u32>, shards: u32) -> Vec<Range<u32>> {
        let for_balance = (self.job.scope.pairs() / (256 * u64::from(shards))).isqrt() as usize;
        let least = samples.len().div_ceil(MAX_GROUPS).min(MAX_SIDE);
        let most = for_balance.clamp(least, MAX_SIDE);
        let mut groups: Vec<Range<u32>> = Vec::new();
        let mut cost = 0;
        for sample in samples {
            cost += self.costs[sample as usize];
            match groups.last_mut() {
                Some(group)
                    if group.len() < least
                        || (group.len() < most && cost * (group.len() as u64 + 1) <= TILE_COST) =>
                {
                    group.end += 1
                }
                _ => {
                    groups.push(sample..sample + 1);
                    cost = self.costs[sample as usize];
                }
            }
        }
        groups
    }

    fn tile_cost(&self, tile: &Tile) -> u64 {
        let total = |samples: &Range<u32>| {
            samples
                .clone()
                .map(|sample| self.costs[sample as usize])
                .sum::<u64>()
        };
        let cost = (total(&tile.rows) * tile.columns.len() as u64)
            .min(total(&tile.columns) * tile.rows.len() as u64);
        if tile.is_diagonal() { cost / 2 } else { cost }
    }

    fn block_cost(&self, block: &Block) -> u64 {
        let mean = |samples: &[u32]| {
            samples
                .iter()
                .map(|&sample| self.costs[sample as usize])
                .sum::<u64>()
                .checked_div(samples.len() as u64)
        };
        let (others, rows) = block.members.split_at(block.shape.others);
        mean(others)
            .into_iter()
            .chain(mean(rows))
            .min()
            .unwrap_or(0)
            * block.shape.pairs() as u64
    }

    /// Computes and journals the `missing` pairs of the shard's tiles.
    pub(super) fn run(&self, subplan: &Subplan, missing: &Missing, shard: Shard) -> Result<()> {
        let job = self.job;
        let tiles = job.scope.tiles(|samples| self.groups(samples, shard.count));
        let mut tiles = shard.share(tiles, |tile| self.tile_cost(tile));
        let (mut involved, mut total, mut pairs) = (vec![false; job.samples.len()], 0, 0);
        tiles.retain(|tile| {
            let blocks = missing.blocks(tile);
            for block in &blocks {
                block
                    .members
                    .iter()
                    .for_each(|&sample| involved[sample as usize] = true);
                (total, pairs) = (total + self.block_cost(block), pairs + block.shape.pairs());
            }
            !blocks.is_empty()
        });
        let mut involved: Vec<_> = (0..job.scope.samples)
            .filter(|&sample| involved[sample as usize])
            .collect();
        involved.sort_by_key(|&sample| std::cmp::Reverse(self.costs[sample as usize]));
        total += involved
            .iter()
            .map(|&sample| self.costs[sample as usize])
            .sum::<u64>();
        let phase = job.space.reporter.phase("comparing", total);
        let found = job.terms(&subplan.plan, &involved, &|sample| {
            phase.advance(self.costs[sample as usize])
        })?;
        let mut terms = vec![Terms::default(); job.samples.len()];
        involved
            .iter()
            .zip(found)
            .for_each(|(&sample, found)| terms[sample as usize] = found);
        let run = Run {
            job,
            subplan,
            terms,
            phase,
            queued: pairs.into(),
        };
        let blocks = tiles.iter().flat_map(|tile| missing.blocks(tile));
        blocks
            .par_bridge()
            .try_for_each(|block| run.compare(&block, self.block_cost(&block)))
    }
}

struct Run<'a> {
    job: &'a Job<'a>,
    subplan: &'a Subplan,
    terms: Vec<Terms>,
    phase: Phase<'a>,
    /// Pairs that have not started.
    queued: AtomicUsize,
}

impl Run<'_> {
    fn compare(&self, block: &Block, cost: u64) -> Result<()> {
        let (job, plan) = (self.job, &self.subplan.plan);
        let indexes = block
            .members
            .iter()
            .map(|&sample| job.samples[sample as usize].open())
            .collect::<Result<Vec<_>>>()?;
        let mut values = BlockValues {
            kept: job.max_distance.map(|_| Vec::new()),
            columns: vec![Vec::new(); plan.columns().len()],
        };
        let mut disjoint_from = Vec::new();
        for (row, partner) in block.shape.each_pair() {
            let (samples, numbers) = (
                [&indexes[partner], &indexes[row]],
                [partner, row].map(|member| block.members[member] as usize),
            );
            let walker = job.walker(
                samples[0].letters().min(samples[1].letters()),
                self.queued.fetch_sub(1, Relaxed),
            )?;
            let compared = plan.compare(
                samples,
                numbers,
                numbers.map(|number| &self.terms[number]),
                walker,
            );
            let compared = compared.map_err(|error| {
                error.at(numbers
                    .map(|number| job.samples[number].name.as_str())
                    .join(" and "))
            })?;
            disjoint_from.extend(compared.disjoint_from);
            if job
                .max_distance
                .is_none_or(|most| compared.values[0] <= most)
            {
                values
                    .kept
                    .iter_mut()
                    .for_each(|kept| kept.push((row as u32, partner as u32)));
                values
                    .columns
                    .iter_mut()
                    .zip(compared.values)
                    .for_each(|(column, value)| column.push(value));
            }
            self.phase.advance(cost / block.shape.pairs() as u64);
        }
        for &k in plan.ks().iter().filter(|_| plan.has(Kind::Counts)) {
            job.count_disjoint(
                k,
                disjoint_from.iter().filter(|&&from| from <= k).count() as u64,
                block.shape.pairs() as u64,
            );
        }
        job.save(block, self.subplan, values)
    }
}
