//! Tells which chains of a close pair may join paralogs.
//!
//! Where a contig ends inside a repeat, or an assembly has a gap, a copy of the repeat aligns further
//! with another copy than with its own. So a short chain is judged by its differences, and not by its
//! length. Between near twins that decides whether the SNPs are real.

use super::chain::{Block, Chain, SiteCounts, total};

/// Few repeats have so many sites, so a longer chain is never in doubt.
pub(super) const LONGEST_REPEAT: u64 = 8192;

/// In a pair with a higher rate of differences, those of the paralogs do not stand out.
const CLOSE: f64 = 0.01;
/// Two bacteria with a lower rate are within about a thousand SNPs.
const TWINS: f64 = 0.0003;

/// The rate of differences at a typical site of a close pair.
#[derive(Clone, Copy)]
pub(super) struct Norm(f64);

impl Norm {
    /// None unless the pair is close, and some of its chains are short.
    pub(super) fn of(chains: &[Chain], blocks: &[Block]) -> Option<Self> {
        if chains.iter().all(|c| c.query.len() as u64 > LONGEST_REPEAT) {
            return None;
        }
        let rate = |chain: &Chain| {
            let counts = total(&blocks[chain.blocks.clone()]);
            (
                counts.differences as f64 / counts.sites as f64,
                counts.sites,
            )
        };
        let mut rates: Vec<_> = chains.iter().map(rate).collect();
        let mut half = rates.iter().map(|&(_, sites)| sites).sum::<u64>() / 2;
        rates.retain(|&(rate, _)| rate <= CLOSE);
        rates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let median = rates.into_iter().find(|&(_, sites)| {
            half = half.saturating_sub(sites);
            half == 0
        });
        median.map(|(rate, _)| Self(rate))
    }

    pub(super) fn is_of_twins(self) -> bool {
        self.0 <= TWINS
    }

    /// The differences of a chain beyond what the pair explains, for each million sites.
    pub(super) fn doubt(self, counts: SiteCounts) -> u32 {
        if counts.sites > LONGEST_REPEAT {
            return 0;
        }
        let expected = 1.5 * self.0 * counts.sites as f64;
        let excess = counts.differences as f64 - expected - 2.0 * expected.sqrt();
        (1e6 * excess / counts.sites as f64).ceil() as u32
    }
}
