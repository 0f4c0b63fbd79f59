//! Counts each site of either genome at most once: the best chain that covers it claims it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::chain::{Block, Chain, Texts, score};

/// What better chains leave of a chain is kept only if it still has this score.
const LEAST_REMAINDER: i64 = 20;

/// The claimed sites of one genome's forward strand: the end of each stretch, by its start.
#[derive(Clone, Default)]
pub(super) struct Claimed(BTreeMap<usize, usize>);

impl Claimed {
    /// The claimed stretches that overlap `sites`, last first.
    pub(super) fn overlapping(&self, sites: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let before_end = self.0.range(..sites.end).rev();
        let stretches = before_end.map(|(&start, &end)| start..end);
        stretches.take_while(move |stretch| stretch.end > sites.start)
    }

    /// How many of `sites` are claimed.
    pub(super) fn count(&self, sites: Range<usize>) -> usize {
        let within = |own: Range<usize>| own.end.min(sites.end) - own.start.max(sites.start);
        self.overlapping(sites.clone()).map(within).sum()
    }

    /// The stretches between the claimed ones, in a genome whose positions are `all`. Some are empty.
    pub(super) fn free(&self, all: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let starts = [all.start].into_iter().chain(self.0.values().copied());
        let ends = self.0.keys().copied().chain([all.end]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// The one of those that has `site`.
    pub(super) fn free_around(&self, site: usize, all: Range<usize>) -> Range<usize> {
        let before = self.0.range(..=site).next_back();
        let after = self.0.range(site + 1..).next();
        before.map_or(all.start, |(_, &end)| end)..after.map_or(all.end, |(&start, _)| start)
    }

    fn insert(&mut self, sites: Range<usize>) {
        self.0.insert(sites.start, sites.end);
    }
}

/// The blocks that count.
#[derive(Default)]
pub(super) struct Alignment {
    pub(super) blocks: Vec<Block>,
    /// The places in `blocks` of the runs of blocks that follow one another in both genomes.
    pub(super) runs: Vec<Range<usize>>,
    /// What the runs claimed of the query, and of the target.
    pub(super) claimed: [Claimed; 2],
    /// Scratch space.
    spare: Vec<Block>,
}

impl Alignment {
    /// Starts again, with the parts of `chains` that no better chain overlaps in either genome.
    ///
    /// If some chains are in doubt, it returns what the others claim.
    #[inline(always)]
    pub(super) fn claim(
        &mut self,
        texts: Texts,
        chains: &mut [Chain],
        blocks: &[Block],
    ) -> Option<[Claimed; 2]> {
        self.blocks.clear();
        self.runs.clear();
        chains.sort_by_key(|chain| (!chain.is_preferred, chain.doubt, Reverse(chain.score)));
        let (mut in_query, mut in_target) = (Claimed::default(), Claimed::default());
        let mut taken = [Vec::new(), Vec::new()];
        let mut sure = None;
        for chain in chains {
            if chain.doubt > 0 && sure.is_none() {
                sure = Some([in_query.clone(), in_target.clone()]);
            }
            taken.iter_mut().for_each(Vec::clear);
            taken[0].extend(in_query.overlapping(chain.query.clone()));
            let forward = texts.target.on_forward(chain.target.clone());
            taken[1].extend(in_target.overlapping(forward.clone()));
            if forward != chain.target {
                taken[1].reverse();
                for stretch in &mut taken[1] {
                    *stretch = texts.target.mirror(stretch.clone());
                }
            }
            let (first_run, blocks) = (self.runs.len(), &blocks[chain.blocks.clone()]);
            if taken.iter().all(Vec::is_empty) {
                let first = self.blocks.len();
                self.blocks.extend(blocks);
                self.runs.push(first..self.blocks.len());
            } else {
                self.add_remainder(texts, blocks, &mut taken);
            }
            for run in &self.runs[first_run..] {
                let (first, last) = (self.blocks[run.start], self.blocks[run.end - 1]);
                in_query.insert(first.query..last.in_query().end);
                in_target.insert(texts.target.on_forward(first.target..last.in_target().end));
            }
        }
        self.claimed = [in_query, in_target];
        sure
    }

    /// Replaces the blocks of each run, less the empty ones, by those that `write` appends for them.
    pub(super) fn rewrite(&mut self, mut write: impl FnMut(&[Block], &mut Vec<Block>)) {
        std::mem::swap(&mut self.blocks, &mut self.spare);
        self.blocks.clear();
        for run in std::mem::take(&mut self.runs) {
            for blocks in self.spare[run].split(|block| block.len == 0) {
                let first = self.blocks.len();
                write(blocks, &mut self.blocks);
                self.runs
                    .extend(Some(first..self.blocks.len()).filter(|run| !run.is_empty()));
            }
        }
    }

    /// Makes one run of those that only an indel parts, if nothing has claimed the letters between them.
    pub(super) fn join_runs(&mut self, texts: Texts, are_joined: impl Fn(&Block, &Block) -> bool) {
        self.runs
            .sort_unstable_by_key(|run| self.blocks[run.start].query);
        self.rewrite(|run, kept| kept.extend(run));
        let (blocks, claimed) = (&self.blocks, &self.claimed[1]);
        self.runs.dedup_by(|next, run| {
            let (last, first) = (&blocks[run.end - 1], &blocks[next.start]);
            let between = last.in_target().end..first.target;
            let joins = between.start <= between.end
                && are_joined(last, first)
                && (between.is_empty() || claimed.count(texts.target.on_forward(between)) == 0);
            if joins {
                run.end = next.end;
            }
            joins
        });
    }

    /// Adds what lies outside the stretches `taken` of the query and the target, which come last first.
    #[inline(always)]
    fn add_remainder(
        &mut self,
        texts: Texts,
        blocks: &[Block],
        taken: &mut [Vec<Range<usize>>; 2],
    ) {
        let mut first = self.blocks.len();
        for &block in blocks {
            let len = usize::from(block.len);
            let mut done = 0;
            while done < len {
                // The offsets in the block of the next stretch that is taken.
                let mut next = len..len;
                for (stretches, start) in taken.iter_mut().zip([block.query, block.target]) {
                    while stretches.pop_if(|s| s.end <= start + done).is_some() {
                        first = self.end_run(first);
                    }
                    if let Some(stretch) = stretches.last()
                        && stretch.start < start + next.start
                    {
                        next = stretch.start.saturating_sub(start)..stretch.end - start;
                    }
                }
                if done < next.start {
                    self.blocks.push(texts.part(block, done..next.start));
                }
                done = next.end;
            }
        }
        self.end_run(first);
    }

    /// Makes a run of the blocks from `first` on, or drops them. Returns where the next run starts.
    fn end_run(&mut self, first: usize) -> usize {
        match score(&self.blocks[first..]) >= LEAST_REMAINDER {
            true => self.runs.push(first..self.blocks.len()),
            false => self.blocks.truncate(first),
        }
        self.blocks.len()
    }
}
