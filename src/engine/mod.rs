//! The engines: samples and a block of pairs in, sums out.
//!
//! | Engine | Method | Measures |
//! |---|---|---|
//! | [`pair`] | one walk of each pair's suffix tree | all that are on words |
//! | [`cohort`] | lists each sample's k-mers once, and merges the lists | those on words of one length |
//! | [`phrase`] | one walk of the suffix tree of a whole block | those on words of every length, and most on counts |
//! | [`identity`] | aligns each pair | those on homologous sites |
//! | [`columns`] | counts the columns of one alignment of all samples | the same, on a core or a given alignment |
//!
//! [`choice`] picks one. An engine knows no file or terminal. It gets its samples from [`SampleData`], and hands
//! unfinished work to a [`NormsCache`] and to [`Checkpoints`].

mod choice;
mod cohort;
mod columns;
mod cost;
mod identity;
mod loaded;
mod norms;
mod one_pair;
mod pair;
mod phrase;
mod relatives;
mod resampling;
#[cfg(test)]
mod tests;
mod tiling;

use std::ops::Range;
use std::sync::LazyLock;

pub use choice::EngineChoice;
pub(crate) use choice::{Chooser, Request, check_choice, forms_to_prepare};
pub(crate) use relatives::Relatives;

use crate::measure::{PairSums, Plan, SampleNorms};
use crate::pairs::{Block, Missing, Scope, Shard, TakePart, Tile};
use crate::runtime::Reporter;
use crate::samples::{Form, SampleData};
use crate::{Cancellation, Error, Result};

/// The formulas on sites need nothing of a sample but its length.
static NO_NORMS: LazyLock<SampleNorms> = LazyLock::new(SampleNorms::default);

/// A way to sum the pairs of one job.
///
/// Its times are estimates in CPU seconds. They choose among engines and divide work among shards.
pub(crate) trait Engine: Sync {
    fn name(&self) -> &'static str;

    /// The forms of the samples that it reads.
    fn forms(&self) -> Vec<Form>;

    /// Its columns, in groups that it sums together. The first column is in the first.
    fn passes(&self) -> Vec<&Plan>;

    /// Tiles that hold each pair once. Every shard of a job gets the same.
    fn tiles(&self) -> Vec<Tile>;

    /// The time of one pass over `block`.
    fn seconds(&self, block: &Block, pass: usize) -> f64;

    /// The time of all passes over the `missing` pairs.
    fn estimate(&self, missing: &Missing) -> f64;

    /// The same, for the user. An engine whose time depends on what the samples hold may try a few pairs.
    fn forecast(&self, missing: &Missing) -> Result<f64> {
        Ok(self.estimate(missing))
    }

    /// The most bytes that it will hold, beyond the samples.
    fn memory(&self) -> u64;

    /// About the least memory in which it can run, from the samples' sizes alone.
    fn least_memory(&self) -> u64;

    /// The memory without which it must not start. An engine that plans its own rounds refuses by itself.
    fn fixed_memory(&self) -> u64 {
        self.least_memory()
    }

    /// Whether threads and shards can share one block. If not, each takes whole blocks.
    fn splits_blocks(&self) -> bool {
        false
    }

    /// The most blocks that the memory lets threads sum side by side.
    fn blocks_at_once(&self) -> usize {
        if self.splits_blocks() { 1 } else { usize::MAX }
    }

    /// Does what is done once for each of `samples`, before so many `pairs` of them are summed.
    fn prepare(&self, _samples: &[u32], _pairs: u64) -> Result<()> {
        Ok(())
    }

    /// Smaller blocks that hold the pairs of `block`, if those might escape the `error` that it met.
    fn smaller_blocks(&self, _block: &Block, _error: &Error) -> Vec<Block> {
        Vec::new()
    }

    /// Whether all shards that have one budget meet the same shortfalls, so that they can share smaller blocks.
    fn fails_alike(&self) -> bool {
        false
    }

    /// The sums of a task. None if they are not whole: what there is of them is then in `checkpoints`.
    fn sum<'a>(
        &'a self,
        task: Task<'a>,
        checkpoints: &mut dyn Checkpoints,
    ) -> Result<Option<Box<dyn BlockSums + 'a>>>;
}

/// One pass over one block.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) block: &'a Block,
    pub(crate) pass: usize,
    /// The share of its words to sum, for an engine that splits blocks. None to sum nothing, and only
    /// join the checkpoints.
    pub(crate) share: Option<Shard>,
    pub(crate) progress: Progress<'a>,
}

/// Takes the estimated seconds of each piece of work as it is finished.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// The sums of a task. An engine may work them out only as they are asked for.
pub(crate) trait BlockSums: Sync {
    /// The norms of the block's `member`.
    fn norms(&self, member: usize) -> &SampleNorms;

    /// Gives `visit` the member number of each of the `partners` of `row`, rising, with the pair's sums.
    fn row(
        &self,
        row: usize,
        partners: Partners,
        visit: &mut dyn FnMut(usize, &PairSums) -> Result<()>,
    ) -> Result<()>;
}

/// Which partners of a row are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Partners<'a> {
    All,
    /// Those that have something in common with it. Others may come too.
    Sharing,
    /// The second of each of these pairs of members.
    Listed(&'a [(u32, u32)]),
}

impl<'a> Partners<'a> {
    /// Each that may be wanted, of a row that has `width` partners.
    fn each(self, width: usize) -> impl Iterator<Item = usize> + 'a {
        let (all, listed) = match self {
            Self::All | Self::Sharing => (0..width, &[][..]),
            Self::Listed(pairs) => (0..0, pairs),
        };
        all.chain(listed.iter().map(|&(_, partner)| partner as usize))
    }
}

/// What an engine works on, and within.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub(crate) samples: &'a dyn SampleData,
    pub(crate) scope: Scope,
    pub(crate) threads: usize,
    /// The bytes that it may plan with.
    pub(crate) memory: u64,
    /// The number of shards, if the job is run in shards. They may differ in threads and memory, and
    /// must still cut the same tiles.
    pub(crate) shards: Option<u32>,
    /// Whether the job keeps only the pairs within some distance.
    pub(crate) sparse: bool,
    pub(crate) norms: &'a dyn NormsCache,
    pub(crate) reporter: &'a Reporter,
    pub(crate) cancellation: &'a Cancellation,
}

/// Keeps samples' norms from one run to the next.
pub(crate) trait NormsCache: Sync {
    fn get(&self, plan: &Plan, sample: u32) -> Result<Option<SampleNorms>>;

    fn put(&self, plan: &Plan, sample: u32, norms: &SampleNorms) -> Result<()>;
}

/// Keeps nothing.
impl NormsCache for () {
    fn get(&self, _: &Plan, _: u32) -> Result<Option<SampleNorms>> {
        Ok(None)
    }

    fn put(&self, _: &Plan, _: u32, _: &SampleNorms) -> Result<()> {
        Ok(())
    }
}

/// Keeps the unfinished sums of one task, as *parts*: encoded sums over some ranges of its words.
pub(crate) trait Checkpoints {
    /// Offers `take` the stored parts whose ranges are numbered by the scheme `partition`, the largest
    /// first. It says whether it took each.
    fn read(&mut self, partition: u32, take: &mut TakePart) -> Result<()>;

    /// Stores a part in place of those that were taken or stored since [`read`](Self::read).
    fn save(&mut self, ranges: &[Range<u64>], sums: &[u8]) -> Result<()>;

    /// Whether parts outlive the run. If not, there is no use in saving any.
    fn are_lasting(&self) -> bool;
}
