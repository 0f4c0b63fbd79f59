//! Finds the chains of a pair: looks up the query's seeds, and extends those that the target has.
//!
//! Seeds inside a chain are never looked up, so a close pair needs only a few. The first pass tries
//! a sample of the seeds, each later pass more of them, and a pair that shows too little stops early.

use std::ops::Range;

use super::band::{Band, chance_gain};
use super::chain::{Ahead, Block, Chain, Piece, SiteCounts, score, total};
use super::extend::Extension;
use super::genome::Genome;
use super::pair::Pair;
use super::seeds::{BATCH, Batch, Seeding};
use super::slips::cut_at_slip;
use super::strands::WINDOW;
use crate::simd::Simd;

/// The seeds in the first batch after a chain. Batches double while they find none.
const FIRST_BATCH: usize = 4;

/// The first pass expects this many hits if the query is in the target at the lowest identity.
const EXPECTED_HITS: f64 = 12.0;
const LOWEST_IDENTITY: f64 = 0.7;

/// The second pass tries this many times the seeds of the first.
const SECOND_PASS: usize = 8;

/// The last pass runs only if the second suggests that this share of the query aligns.
const LEAST_SHARE: f64 = 0.025;

/// Chains of lower identity suggest nothing, since even strangers share a few ancient genes.
const LEAST_TELLING_IDENTITY: f64 = 0.68;

/// A pair is distant if it has more than one difference in so many sites.
const DISTANT_SPACING: u64 = 8;

/// The longest scaffolds of the query, whose outermost seeds are tried before any others.
const ANCHORED_SCAFFOLDS: usize = 8;

/// A repeated unit of more letters than this is almost sure to have a centre.
const PHASES: usize = 128;

/// The chains of a pair, and the scratch space that finding them takes.
pub(super) struct Found {
    pub(super) chains: Vec<Chain>,
    pub(super) blocks: Vec<Block>,
    pub(super) simd: Simd,
    band: Band,
    pieces: Vec<Piece>,
    pub(super) batch: Box<Batch>,
}

impl Found {
    pub(super) fn new(simd: Simd) -> Self {
        Self {
            chains: Vec::new(),
            blocks: Vec::new(),
            simd,
            band: Band::new(simd),
            pieces: Vec::new(),
            batch: Box::new(Batch::new()),
        }
    }
}

/// The search of one pair.
pub(super) struct Search<'a> {
    pub(super) pair: Pair<'a>,
    /// The score that a chain needs. Unrelated genomes reach it in about one pair of a hundred.
    least_score: i64,
    /// What is left of the stretch of the query, free of chains, that is being searched.
    pub(super) gap: Range<usize>,
    /// The sum of the counts of the chains so far.
    counts: SiteCounts,
    pub(super) found: &'a mut Found,
}

impl<'a> Search<'a> {
    pub(super) fn new(pair: Pair<'a>, found: &'a mut Found) -> Self {
        let Pair { query, target, .. } = pair;
        found.chains.clear();
        found.blocks.clear();
        let bits = (query.letters() + 1).ilog2() + (target.letters() + 1).ilog2();
        Self {
            pair,
            least_score: i64::from(bits) * 7 / 10 + 4,
            gap: query.text.forward(),
            counts: SiteCounts::default(),
            found,
        }
    }

    pub(super) fn run(&mut self) {
        let seeding = self.pair.target.table.seeding;
        let letters = self.pair.query.text.letters;
        let mut stride = first_stride(letters, seeding);
        self.try_scaffold_ends();
        for pass in 0.. {
            self.pass(stride);
            if self.found.chains.is_empty() {
                self.try_every_phase();
            }
            if stride == 1 || self.found.chains.is_empty() {
                return;
            }
            if pass > 0 && self.likely_sites(stride) < LEAST_SHARE * letters as f64 {
                return;
            }
            stride = if pass == 0 {
                (stride / SECOND_PASS).max(1)
            } else {
                1
            };
        }
    }

    /// Estimates the sites that a full search would align, from the chains found at `stride`.
    fn likely_sites(&self, stride: usize) -> f64 {
        let seeding = self.pair.target.table.seeding;
        let stands_for = |chain: &Chain| {
            let counts = total(&self.found.blocks[chain.blocks.clone()]);
            let identity = 1.0 - counts.differences as f64 / counts.sites as f64;
            if identity < LEAST_TELLING_IDENTITY {
                return 0.0;
            }
            let chance = hit_chance(identity.max(0.8), seeding.weight);
            (counts.sites as f64).max((stride << seeding.sparsity) as f64 / chance)
        };
        self.found.chains.iter().map(stands_for).sum()
    }

    /// Tries the outermost seeds of the longest scaffolds, which every table has.
    fn try_scaffold_ends(&mut self) {
        for scaffold in self.pair.query.scaffolds().take(ANCHORED_SCAFFOLDS) {
            self.gap = scaffold.clone();
            for centre in self.pair.target.table.seeding.outermost(scaffold) {
                self.found.batch.push(centre);
            }
            self.try_batch();
        }
    }

    /// Tries a run of adjacent seeds. If both genomes are one short unit repeated, the target's table
    /// may have only its outermost seeds, in any phase of the unit.
    fn try_every_phase(&mut self) {
        if let Some(scaffold) = self.pair.query.scaffolds().next() {
            self.gap = scaffold.clone();
            let inside = self.pair.target.table.seeding.inside(scaffold);
            inside
                .take(PHASES)
                .for_each(|centre| self.found.batch.push(centre));
            self.try_batch();
        }
    }

    /// Tries the seeds in one chunk of every `stride`, wherever the query has no chain yet.
    fn pass(&mut self, stride: usize) {
        let (seeding, text) = (self.pair.target.table.seeding, self.pair.query.text);
        for gap in self.gaps() {
            let (mut start, mut wanted) = (gap.start, FIRST_BATCH);
            self.gap = gap;
            while start < self.gap.end {
                let (positions, batch) = (start..self.gap.end, &mut self.found.batch);
                start = self.found.simd.run(
                    #[inline(always)]
                    || batch.gather(seeding, text, positions, stride, wanted),
                );
                self.try_batch();
                wanted = if self.gap.start > start {
                    FIRST_BATCH
                } else {
                    BATCH.min(2 * wanted)
                };
                start = start.max(self.gap.start);
            }
        }
    }

    /// Makes chains from the seeds of the batch, and moves the start of the gap past them.
    fn try_batch(&mut self) {
        let (table, texts, batch) = (
            self.pair.target.table,
            self.pair.texts,
            &mut self.found.batch,
        );
        self.found.simd.run(
            #[inline(always)]
            || table.look_up(texts, batch),
        );
        let hits = std::mem::take(&mut batch.hits);
        self.found.simd.run(
            #[inline(always)]
            || {
                // Each copy of a seed gets a chain, since only the whole chain shows which is best.
                for copies in hits.chunk_by(|a, b| a.0 == b.0) {
                    let mut reached = self.gap.start;
                    for &hit in copies {
                        if hit.0 >= self.gap.start
                            && let Some(sides) = self.pair.promising(hit)
                        {
                            reached = reached.max(self.make_chain(sides));
                        }
                    }
                    self.gap.start = reached;
                }
            },
        );
        self.found.batch.hits = hits;
    }

    /// The stretches of the query that no chain covers.
    fn gaps(&mut self) -> Vec<Range<usize>> {
        let mut gaps = Vec::new();
        self.found.chains.sort_by_key(|chain| chain.query.start);
        let mut rest = self.pair.query.text.forward();
        for chain in &self.found.chains {
            if rest.start < chain.query.start {
                gaps.push(rest.start..chain.query.start);
            }
            rest.start = rest.start.max(chain.query.end);
        }
        gaps.push(rest);
        gaps
    }

    /// Extends a hit to the right and then to the left. Returns where the chain ends, or 0 if it is weak.
    #[inline(never)]
    pub(super) fn make_chain(&mut self, sides: [Ahead; 2]) -> usize {
        self.found.simd.run(
            #[inline(always)]
            || self.extend_both_ways(sides),
        )
    }

    #[inline(always)]
    fn extend_both_ways(&mut self, sides: [Ahead; 2]) -> usize {
        let (
            texts,
            Found {
                chains,
                blocks,
                band,
                pieces,
                simd,
                ..
            },
        ) = (self.pair.texts, &mut *self.found);
        let (first, centre) = (blocks.len(), sides[0].query.start);
        let mut middle = first;
        // A chain may run into others, which can be paralogs that it should replace. The overlap is
        // bounded by the new ground that the chain covers, which keeps the whole search linear.
        let overlap = |new: usize| (4 * new + 2048).min(1 << 14);
        let mut room = self.gap.end - centre + overlap(self.gap.end - centre);
        for (side, mut ahead) in sides.into_iter().enumerate() {
            middle = blocks.len();
            ahead.query.end = ahead.query.end.min(ahead.query.start + room);
            let (ends, mut next) = (ahead.clone(), Some(ahead));
            let distant = DISTANT_SPACING * self.counts.differences > self.counts.sites;
            while let Some(ahead) = next {
                let from = blocks.len();
                Extension {
                    simd: *simd,
                    texts,
                    ahead,
                    blocks,
                    pieces,
                    distant,
                }
                .run(band);
                let mut known = self.counts;
                known += total(&blocks[first..from]);
                next = cut_at_slip(texts, blocks, from, &ends, known);
            }
            if side == 0 {
                let end = blocks[first..].last().map_or(centre, |b| b.in_query().end);
                room = centre - self.gap.start
                    + overlap(end.min(self.gap.end) - self.gap.start.max(centre));
            }
        }
        for block in &mut blocks[middle..] {
            *block = texts.mirror(*block);
        }
        blocks[first..middle].reverse();
        blocks[first..].reverse();
        let score = score(&blocks[first..]);
        // In text of uneven composition, a short chain gets part of its score by chance.
        let counts = total(&blocks[first..]);
        let by_chance = chance_gain(texts.query.window(centre - WINDOW / 2));
        let by_chance = i64::from(by_chance) * counts.sites.min(512) as i64 / 32;
        if score - by_chance < self.least_score {
            blocks.truncate(first);
            return 0;
        }
        self.counts += counts;
        let (start, end) = (blocks[first], blocks[blocks.len() - 1]);
        chains.push(Chain {
            blocks: first..blocks.len(),
            query: start.query..end.in_query().end,
            target: start.target..end.in_target().end,
            score,
            doubt: 0,
            is_preferred: false,
        });
        end.in_query().end
    }
}

/// The first pass tries one chunk in so many of a query of so many `letters`.
fn first_stride(letters: usize, seeding: Seeding) -> usize {
    let wanted = EXPECTED_HITS / hit_chance(LOWEST_IDENTITY, seeding.weight);
    let probes = (wanted as usize).max(letters.isqrt());
    (((letters >> seeding.sparsity) + probes / 4) / probes).max(1)
}

/// About how many centres [`first_centres`] gives for a query of so many `letters`.
pub(super) fn first_centre_count(letters: usize, seeding: Seeding) -> usize {
    (letters >> seeding.sparsity) / first_stride(letters, seeding) + 2 * ANCHORED_SCAFFOLDS + PHASES
}

/// Every centre of `query` that a search looks up if it finds no chain. `batch` is scratch space.
pub(super) fn first_centres(query: &Genome, seeding: Seeding, batch: &mut Batch) -> Vec<usize> {
    let anchored = query.scaffolds().take(ANCHORED_SCAFFOLDS);
    let mut centres: Vec<_> = anchored.flat_map(|f| seeding.outermost(f)).collect();
    let (mut rest, stride) = (
        query.text.forward(),
        first_stride(query.text.letters, seeding),
    );
    while !rest.is_empty() {
        rest.start = batch.gather(seeding, query.text, rest.clone(), stride, BATCH);
        centres.extend(batch.take_centres());
    }
    let longest = query.scaffolds().take(1);
    centres.extend(longest.flat_map(|f| seeding.inside(f).take(PHASES)));
    centres.shrink_to_fit();
    centres
}

/// The chance that a seed of `weight` letters is the same in two genomes of that `identity`.
fn hit_chance(identity: f64, weight: usize) -> f64 {
    // Unlike `powi`, a plain product is the same on every platform.
    std::iter::repeat_n(identity, weight).product()
}
