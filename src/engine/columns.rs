//! The column engine: the samples are aligned already, and each pair's columns are counted.

use std::sync::{Arc, OnceLock};

use super::resampling::Replicates;
use super::tiling::Tiling;
use super::{BlockSums, Checkpoints, Engine, NO_NORMS, Partners, Setting, Task, cost};
use crate::Result;
use crate::columns::{Columns, Variation};
use crate::measure::{PairSums, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Tile};
use crate::samples::Form;
use crate::simd::Simd;

pub(super) struct ColumnEngine<'a> {
    setting: Setting<'a>,
    plan: Plan,
    variation: Arc<Variation>,
    replicates: Replicates,
    tiling: Tiling,
    /// The bytes of the columns, and those of one block's counts.
    bytes: [u64; 2],
    simd: Simd,
    columns: OnceLock<Columns>,
}

impl<'a> ColumnEngine<'a> {
    /// Sums the columns of `plan`. The tiles are cut for `whole`, so that shards agree on them.
    pub(super) fn new(
        setting: Setting<'a>,
        plan: Plan,
        whole: &Plan,
        variation: Arc<Variation>,
    ) -> Result<Self> {
        let (all, simd) = (Replicates::of(whole, Simd::chosen()?), Simd::chosen()?);
        let (words, bytes) = Columns::size(&variation, all.count() == 0);
        let (side, block_bytes) = all.tile_side(setting.scope.samples);
        Ok(Self {
            setting,
            replicates: Replicates::of(&plan, simd),
            plan,
            variation,
            tiling: Tiling::new(&setting, side, |_| cost::columns(words, all.count())),
            bytes: [bytes, block_bytes],
            simd,
            columns: OnceLock::new(),
        })
    }

    fn columns(&self) -> &Columns {
        let lists_rare = self.replicates.count() == 0;
        (self.columns).get_or_init(|| Columns::new(self.variation.clone(), lists_rare, self.simd))
    }
}

impl Engine for ColumnEngine<'_> {
    fn name(&self) -> &'static str {
        "column"
    }

    fn forms(&self) -> Vec<Form> {
        Vec::new()
    }

    fn passes(&self) -> Vec<&Plan> {
        vec![&self.plan]
    }

    fn tiles(&self) -> Vec<Tile> {
        self.tiling.tiles()
    }

    fn seconds(&self, block: &Block, _: usize) -> f64 {
        self.tiling.seconds(block)
    }

    fn estimate(&self, missing: &Missing) -> f64 {
        self.tiling.estimate(missing)
    }

    fn memory(&self) -> u64 {
        self.bytes[0] + self.bytes[1] * self.blocks_at_once() as u64
    }

    fn least_memory(&self) -> u64 {
        self.bytes[0] + self.bytes[1] + self.tiling.record_bytes()
    }

    fn blocks_at_once(&self) -> usize {
        let room = self.setting.memory.saturating_sub(self.least_memory());
        (1 + room / self.bytes[1]).min(self.setting.threads as u64) as usize
    }

    fn prepare(&self, _: &[u32], _: u64) -> Result<()> {
        self.columns();
        Ok(())
    }

    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        _: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>> {
        Ok(Some(Box::new(Counts { engine: self, task })))
    }
}

/// The pairs of a block, each row counted when it is asked for.
struct Counts<'a> {
    engine: &'a ColumnEngine<'a>,
    task: Task<'a>,
}

impl BlockSums for Counts<'_> {
    fn norms(&self, _: usize) -> &SampleNorms {
        &NO_NORMS
    }

    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()> {
        let (engine, block @ Block { members, shape }) = (self.engine, self.task.block);
        engine.setting.cancellation.check()?;
        let (own, columns) = (members[shape.others + row], engine.columns());
        let partners: Vec<_> = partners.each(shape.width(row)).collect();
        let samples: Vec<_> = partners.iter().map(|&partner| members[partner]).collect();
        let mut sums = PairSums::default();
        for (&partner, total) in partners.iter().zip(columns.row(own, &samples)) {
            engine.replicates.fill(&mut sums.sites, |groups| {
                groups
                    .into_iter()
                    .for_each(|groups| columns.split([own, members[partner]], total, groups));
                total
            });
            visit(partner, &sums)?;
        }
        let share = shape.width(row) as f64 / shape.pairs() as f64;
        (self.task.progress)(engine.tiling.seconds(block) * share);
        Ok(())
    }
}
