//! A second look at the repeats of a close pair.
//!
//! The search looks no seed up inside a chain. So a copy of a repeat that first met a paralog has not
//! met its own homolog, and the target may hold that unclaimed.

use std::ops::Range;

use super::chain::total;
use super::claim::Claimed;
use super::doubt::Norm;
use super::search::Search;
use super::seeds::BATCH;

/// The most chains that are made for one stretch, which keeps the time linear. Only between near
/// twins can the repeats hold a large share of the differences, so other pairs get fewer.
const TRIES: usize = 8;
const FEWER_TRIES: usize = 1;

/// A shorter stretch could not give a chain that is kept.
const SHORTEST: usize = 32;

impl Search<'_> {
    /// Sets the doubt of each chain.
    pub(super) fn judge(&mut self, norm: Norm) {
        for chain in &mut self.found.chains {
            chain.doubt = norm.doubt(total(&self.found.blocks[chain.blocks.clone()]));
        }
    }

    /// Seeks other homologs for what chains cover of the query beyond the claims that are sure.
    /// Returns whether there are new chains.
    pub(super) fn revisit(&mut self, norm: Norm, [in_query, in_target]: &[Claimed; 2]) -> bool {
        let (known, mut done) = (self.found.chains.len(), 0);
        self.found.chains.sort_by_key(|chain| chain.query.start);
        for number in 0..known {
            let chain = self.found.chains[number].clone();
            let (start, mut end) = (done.max(chain.query.start), chain.query.end);
            if start >= end {
                continue;
            }
            done = end;
            let tried = self.pair.texts.target.on_forward(chain.target);
            for sure in in_query.overlapping(start..end).chain(Some(start..start)) {
                if sure.end + SHORTEST <= end {
                    self.retry(sure.end..end, tried.clone(), in_target, norm);
                }
                end = sure.start;
            }
        }
        self.found.chains.len() > known
    }

    /// Makes chains from the seeds of `stretch` whose hits are neither `tried` nor `claimed`.
    fn retry(&mut self, stretch: Range<usize>, tried: Range<usize>, claimed: &Claimed, norm: Norm) {
        let (pair, table) = (self.pair, self.pair.target.table);
        let (mut start, mut tried) = (stretch.start, vec![tried]);
        self.gap = stretch;
        while start < self.gap.end {
            let (positions, batch) = (start..self.gap.end, &mut self.found.batch);
            start = self.found.simd.run(
                #[inline(always)]
                || {
                    let next = batch.gather(table.seeding, pair.texts.query, positions, 1, BATCH);
                    table.look_up(pair.texts, batch);
                    next
                },
            );
            for i in 0..self.found.batch.hits.len() {
                let hit @ (ours, theirs) = self.found.batch.hits[i];
                if ours < self.gap.start
                    || tried.iter().any(|sites| sites.contains(&theirs))
                    || claimed.overlapping(theirs..theirs + 1).next().is_some()
                    || pair
                        .promising(hit)
                        .is_none_or(|sides| self.make_chain(sides) == 0)
                {
                    continue;
                }
                let chain = &self.found.chains[self.found.chains.len() - 1];
                tried.push(pair.texts.target.on_forward(chain.target.clone()));
                if norm.doubt(total(&self.found.blocks[chain.blocks.clone()])) == 0 {
                    self.gap.start = chain.query.end;
                }
                if tried.len()
                    > if norm.is_of_twins() {
                        TRIES
                    } else {
                        FEWER_TRIES
                    }
                {
                    return;
                }
            }
            start = start.max(self.gap.start);
        }
    }
}
