//! The comparison of two genomes, from the search to the counts.

use super::chain::{SiteCounts, total};
use super::claim::Alignment;
use super::doubt::Norm;
use super::genome::Genome;
use super::groups::{GROUPS, split};
use super::pair::Pair;
use super::search::{Found, Search};
use crate::simd::Simd;

/// Compares genomes. It holds one thread's scratch space, and no result depends on an earlier one.
pub(crate) struct Aligner {
    simd: Simd,
    pub(super) found: Found,
    pub(super) alignment: Alignment,
}

impl Aligner {
    pub(crate) fn new(simd: Simd) -> Self {
        Self {
            simd,
            found: Found::new(simd),
            alignment: Alignment::default(),
        }
    }

    /// About how many bytes an aligner takes at most, if the smaller genome has `letters` letters.
    ///
    /// That is for distant pairs, whose blocks are short. Close pairs take a tenth of it.
    pub(crate) fn memory(letters: u64) -> u64 {
        2 * letters + (1 << 17)
    }

    /// The sites that `a` and `b` have in common. Their order and the instruction set do not matter.
    ///
    /// With `clonal`, stretches that differ far more than the rest of the pair are left out.
    pub(crate) fn compare(&mut self, a: &Genome, b: &Genome, clonal: bool) -> SiteCounts {
        self.alignment.blocks.clear();
        if a.digest == b.digest {
            return SiteCounts {
                sites: a.letters(),
                ..SiteCounts::default()
            };
        }
        self.align(Pair::new(a, b), clonal);
        total(&self.alignment.blocks)
    }

    /// Leaves the blocks that count in `self.alignment`, and all chains in `self.found`.
    pub(super) fn align(&mut self, pair: Pair, clonal: bool) {
        let (found, alignment) = (&mut self.found, &mut self.alignment);
        let mut search = Search::new(pair, found);
        search.run();
        if search.found.chains.is_empty() {
            alignment.runs.clear();
            return alignment.blocks.clear();
        }
        let norm = Norm::of(&search.found.chains, &search.found.blocks);
        let claim = |search: &mut Search, alignment: &mut Alignment| {
            norm.inspect(|&norm| search.judge(norm));
            let Found { chains, blocks, .. } = search.found;
            self.simd.run(
                #[inline(always)]
                || alignment.claim(pair.texts, chains, blocks),
            )
        };
        let sure = claim(&mut search, alignment);
        let sure = sure.as_ref().unwrap_or(&alignment.claimed);
        if norm.is_some_and(|norm| search.revisit(norm, sure)) {
            claim(&mut search, alignment);
        }
        if search.prefer_better_copies(alignment) {
            claim(&mut search, alignment);
        }
        alignment.drop_low_complexity(pair.texts.query);
        alignment.drop_unrelated();
        alignment.drop_indels(pair);
        if clonal {
            alignment.drop_recombinant();
        }
    }

    /// As [`compare`](Self::compare), and also overwrites `groups` with counts that sum to the result.
    ///
    /// A mutation falls in the same group in every pair that sees it with the same flanks.
    pub(crate) fn compare_in_groups(
        &mut self,
        a: &Genome,
        b: &Genome,
        clonal: bool,
        groups: &mut [SiteCounts; GROUPS],
    ) -> SiteCounts {
        let total = self.compare(a, b, clonal);
        let pair = Pair::new(a, b);
        self.simd.run(
            #[inline(always)]
            || split(pair.texts, &self.alignment.blocks, total, groups),
        );
        total
    }
}
