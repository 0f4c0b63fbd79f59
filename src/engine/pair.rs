//! The pair engine: one walk of the suffix tree of each pair, for every measure and every k at once.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::loaded::Loaded;
use super::tiling::Tiling;
use super::{BlockSums, Checkpoints, Engine, Partners, Setting, Task, cost};
use crate::measure::accumulator::sum_pair;
use crate::measure::{PairSums, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Tile};
use crate::samples::Form;
use crate::{Index, Result};

/// The most samples on a side of a tile.
const MAX_SIDE: usize = 48;
/// The most that the stacks and the sums of one thread's walk take.
const WALK_MEMORY: u64 = 6 << 20;
/// About what one sample's norms take for each column.
const NORMS_BYTES: u64 = 256;

pub(crate) struct PairEngine<'a> {
    setting: Setting<'a>,
    plan: Plan,
    tiling: Tiling,
    walk_memory: u64,
    /// For each sample, once it is prepared.
    norms: Vec<OnceLock<SampleNorms>>,
    /// Pairs that have not started. The last few are shared among threads.
    queued: AtomicUsize,
}

impl<'a> PairEngine<'a> {
    /// Sums the columns of `plan`. The tiles are cut for `whole`, of which it may be only a part, so
    /// that shards agree on them whatever each finds done.
    pub(crate) fn new(setting: Setting<'a>, plan: Plan, whole: &Plan) -> Self {
        let largest = (0..setting.scope.samples)
            .map(|sample| setting.samples.lengths(sample).rows())
            .max();
        Self {
            walk_memory: (64 * largest.unwrap_or(1)).min(WALK_MEMORY),
            setting,
            plan,
            tiling: Tiling::new(&setting, MAX_SIDE, |lengths| cost::pair(whole, lengths)),
            norms: (0..setting.scope.samples)
                .map(|_| OnceLock::new())
                .collect(),
            queued: AtomicUsize::new(0),
        }
    }
}

impl Engine for PairEngine<'_> {
    fn name(&self) -> &'static str {
        "pair"
    }

    fn forms(&self) -> Vec<Form> {
        vec![Form::Index]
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
        let samples = 0..self.setting.scope.samples;
        self.tiling.estimate(missing)
            + samples
                .map(|sample| self.tiling.seconds_of(sample))
                .sum::<f64>()
    }

    fn memory(&self) -> u64 {
        self.least_memory() + (self.blocks_at_once() as u64 - 1) * self.walk_memory
    }

    /// Its indexes are mapped, so the system pages them as it must.
    fn least_memory(&self) -> u64 {
        self.walk_memory
            + self.tiling.record_bytes()
            + NORMS_BYTES * (self.norms.len() * self.plan.columns().len()) as u64
    }

    fn blocks_at_once(&self) -> usize {
        let more = self.setting.memory.saturating_sub(self.least_memory()) / self.walk_memory;
        more.min(self.setting.threads as u64 - 1) as usize + 1
    }

    fn prepare(&self, samples: &[u32], pairs: u64) -> Result<()> {
        self.queued.store(pairs as usize, Relaxed);
        let mut samples = samples.to_vec();
        samples.sort_by_key(|&sample| {
            std::cmp::Reverse(self.setting.samples.lengths(sample).letters())
        });
        let seconds = samples.iter().map(|&sample| self.tiling.seconds_of(sample));
        let phase = self
            .setting
            .reporter
            .phase("walking each sample", seconds.sum());
        let done = |sample| phase.advance(self.tiling.seconds_of(sample));
        for (&sample, norms) in samples
            .iter()
            .zip(self.setting.norms_of(&self.plan, &samples, &done)?)
        {
            self.norms[sample as usize].get_or_init(|| norms);
        }
        Ok(())
    }

    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        _: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>> {
        let seconds = self.seconds(task.block, 0) / task.block.shape.pairs() as f64;
        let loaded = Loaded::new(&self.setting, task.block, Form::Index)?;
        Ok(Some(Box::new(Walks {
            engine: self,
            task,
            loaded,
            seconds,
        })))
    }
}

/// The pairs of a block, each walked when its sums are asked for.
struct Walks<'a> {
    engine: &'a PairEngine<'a>,
    task: Task<'a>,
    loaded: Loaded<'a>,
    /// For each pair.
    seconds: f64,
}

impl Walks<'_> {
    fn walk(&self, indexes: [&Index; 2], members: [usize; 2]) -> Result<PairSums> {
        let PairEngine {
            setting,
            plan,
            queued,
            ..
        } = self.engine;
        setting.cancellation.check()?;
        let numbers = members.map(|member| self.task.block.members[member] as usize);
        let letters = indexes[0].letters().min(indexes[1].letters());
        let walker = setting.walker(letters, queued.fetch_sub(1, Relaxed))?;
        sum_pair(plan, indexes, numbers, walker, setting.cancellation)
    }
}

impl BlockSums for Walks<'_> {
    fn norms(&self, member: usize) -> &SampleNorms {
        let norms = &self.engine.norms[self.task.block.members[member] as usize];
        norms
            .get()
            .expect("a block's samples are prepared before it is summed")
    }

    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()> {
        let Block { members, shape } = self.task.block;
        let summary = |member: usize| self.engine.setting.samples.summary(members[member]).clone();
        let index = |member| {
            self.loaded
                .get(member)
                .map(|words| Index::new(summary(member), words))
        };
        let member = shape.others + row;
        let own = index(member)?;
        for partner in partners.each(shape.width(row)) {
            visit(
                partner,
                &self.walk([&index(partner)?, &own], [partner, member])?,
            )?;
            (self.task.progress)(self.seconds);
        }
        Ok(())
    }
}
