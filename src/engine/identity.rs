//! The identity engine: one alignment of each pair, which counts its homologous sites.

use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use super::loaded::Loaded;
use super::relatives::Relatives;
use super::resampling::Replicates;
use super::tiling::Tiling;
use super::{BlockSums, Checkpoints, Engine, NO_NORMS, Partners, Setting, Task, cost};
use crate::Result;
use crate::homology::{Aligner, Genome, SiteCounts};
use crate::measure::{PairSums, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Tile};
use crate::runtime::lock;
use crate::samples::Form;
use crate::simd::Simd;

/// A trial aligns at most so many pairs, and one in so many of all.
const TRIAL_PAIRS: u64 = 64;
const TRIAL_SHARE: u64 = 100;

pub(super) struct IdentityEngine<'a> {
    setting: Setting<'a>,
    plan: Plan,
    replicates: Replicates,
    tiling: Tiling,
    simd: Simd,
    aligner_memory: u64,
    /// Aligners that no thread is using.
    idle: Mutex<Vec<Aligner>>,
    /// The share of related pairs, if a trial has told it.
    related: OnceLock<f64>,
    /// If it is set, no other pair has a site in common.
    relatives: OnceLock<Relatives>,
}

impl<'a> IdentityEngine<'a> {
    /// Sums the columns of `plan`. The tiles are cut for `whole`, so that shards agree on them.
    pub(super) fn new(setting: Setting<'a>, plan: Plan, whole: &Plan) -> Result<Self> {
        let (all, simd) = (Replicates::of(whole, Simd::chosen()?), Simd::chosen()?);
        let (side, block_bytes) = all.tile_side(setting.scope.samples);
        Ok(Self {
            setting,
            replicates: Replicates::of(&plan, simd),
            plan,
            tiling: Tiling::new(&setting, side, |lengths| {
                cost::alignment(lengths, all.count())
            }),
            simd,
            aligner_memory: aligner_memory(&setting) + block_bytes,
            idle: Mutex::default(),
            related: OnceLock::new(),
            relatives: OnceLock::new(),
        })
    }

    /// Runs `work` with an aligner, whose caches then stay with this thread.
    fn with_aligner<T>(&self, work: impl FnOnce(&mut Aligner) -> T) -> T {
        let found = lock(&self.idle).pop();
        let mut aligner = found.unwrap_or_else(|| Aligner::new(self.simd));
        let result = work(&mut aligner);
        lock(&self.idle).push(aligner);
        result
    }

    /// Overwrites `sums` with the pair's counts in each slot.
    fn align(&self, aligner: &mut Aligner, a: &Genome, b: &Genome, sums: &mut Vec<SiteCounts>) {
        self.replicates.fill(sums, |groups| match groups {
            Some(groups) => aligner.compare_in_groups(a, b, self.plan.clonal, groups),
            None => aligner.compare(a, b, self.plan.clonal),
        });
    }

    /// Aligns a few pairs from all over the job. Gives the share that are related, and the mean seconds
    /// that those took.
    fn try_pairs(&self, count: u64) -> Result<(f64, f64)> {
        let Setting { samples, scope, .. } = self.setting;
        let (mut related, mut seconds, mut sums) = (0, 0.0, Vec::new());
        for number in 0..count {
            self.setting.cancellation.check()?;
            let random = crate::codec::digest(&number);
            let a = scope.samples
                - 1
                - random as u32 % (scope.rows().len() as u32).min(scope.samples - 1);
            let b = (random >> 32) as u32 % scope.earlier(a).end;
            let (a, b) = (
                samples.load(a, Form::Genome)?,
                samples.load(b, Form::Genome)?,
            );
            let (a, b) = (Genome::checked(a.words())?, Genome::checked(b.words())?);
            let elapsed = self.with_aligner(|aligner| {
                let started = Instant::now();
                self.align(aligner, &a, &b, &mut sums);
                started.elapsed().as_secs_f64()
            });
            if sums[0].sites > 0 {
                (related, seconds) = (related + 1, seconds + elapsed);
            }
        }
        Ok((
            related as f64 / count as f64,
            seconds / related.max(1) as f64,
        ))
    }
}

/// The most that one aligner takes, which follows the smaller sample of its pair.
fn aligner_memory(setting: &Setting) -> u64 {
    let mut largest = [0; 2];
    for sample in 0..setting.scope.samples {
        let letters = setting.samples.summary(sample).letters();
        largest = [
            largest[0].max(letters),
            largest[1].max(largest[0].min(letters)),
        ];
    }
    Aligner::memory(largest[1])
}

impl Engine for IdentityEngine<'_> {
    fn name(&self) -> &'static str {
        "identity"
    }

    fn forms(&self) -> Vec<Form> {
        vec![Form::Genome]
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

    /// A related pair takes a hundred times as long as an unrelated one, and a draft several times as long as a closed genome.
    fn forecast(&self, missing: &Missing) -> Result<f64> {
        let pairs = missing.pairs();
        if pairs < TRIAL_SHARE {
            return Ok(self.estimate(missing));
        }
        let (related, seconds) = self.try_pairs(TRIAL_PAIRS.min(pairs / TRIAL_SHARE))?;
        self.related.get_or_init(|| related);
        let (all, pairs) = (Vec::from_iter(0..self.setting.scope.samples), pairs as f64);
        let sieving = Relatives::seconds(&self.setting, &all, related);
        Ok(pairs * related * seconds
            + sieving.min(cost::vain_search(pairs * (1.0 - related)))
            + cost::storing(pairs))
    }

    fn memory(&self) -> u64 {
        let Setting {
            scope,
            threads,
            memory,
            ..
        } = self.setting;
        (self.aligner_memory * scope.pairs().min(threads as u64)).min(memory)
    }

    fn least_memory(&self) -> u64 {
        self.fixed_memory() + Relatives::least_memory(self.setting.scope.samples)
    }

    fn fixed_memory(&self) -> u64 {
        self.aligner_memory + self.tiling.record_bytes()
    }

    fn blocks_at_once(&self) -> usize {
        (self.setting.memory / self.aligner_memory).clamp(1, self.setting.threads as u64) as usize
    }

    fn prepare(&self, samples: &[u32], pairs: u64) -> Result<()> {
        let related = self.related.get().copied().unwrap_or(0.0);
        if let Some(relatives) = Relatives::find(&self.setting, samples, pairs, related)? {
            self.relatives.get_or_init(|| relatives);
        }
        Ok(())
    }

    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        _: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>> {
        Ok(Some(Box::new(Alignments {
            engine: self,
            task,
            loaded: Loaded::new(&self.setting, task.block, Form::Genome)?,
            seconds: self.tiling.seconds(task.block) / task.block.shape.pairs() as f64,
        })))
    }
}

/// The pairs of a block, each aligned when its sums are asked for.
struct Alignments<'a> {
    engine: &'a IdentityEngine<'a>,
    task: Task<'a>,
    loaded: Loaded<'a>,
    /// For each pair.
    seconds: f64,
}

impl BlockSums for Alignments<'_> {
    fn norms(&self, _: usize) -> &SampleNorms {
        &NO_NORMS
    }

    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()> {
        let (engine, Block { members, shape }) = (self.engine, self.task.block);
        let (member, mut sums) = (shape.others + row, PairSums::default());
        let relatives = engine
            .relatives
            .get()
            .filter(|_| matches!(partners, Partners::Sharing));
        let is_wanted = |&partner: &usize| {
            relatives.is_none_or(|pairs| pairs.contains(members[member], members[partner]))
        };
        let mut partners = partners.each(shape.width(row)).filter(is_wanted).peekable();
        if partners.peek().is_some() {
            let own = self.loaded.get(member)?;
            let own = Genome::checked(own.words())?;
            engine.with_aligner(|aligner| {
                partners.try_for_each(|partner| {
                    engine.setting.cancellation.check()?;
                    let other = self.loaded.get(partner)?;
                    engine.align(
                        aligner,
                        &own,
                        &Genome::checked(other.words())?,
                        &mut sums.sites,
                    );
                    visit(partner, &sums)
                })
            })?;
        }
        (self.task.progress)(self.seconds * shape.width(row) as f64);
        Ok(())
    }
}
