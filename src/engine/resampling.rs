//! The weights of bootstrap replicates.
//!
//! Engines sort the evidence into groups, so that a mutation falls in the same group in every pair
//! that sees it. A replicate draws groups with replacement: as many as there are, or fewer if a
//! mutation is spread over several.

use std::ops::RangeInclusive;

use xxhash_rust::xxh3::xxh3_64;

use crate::homology::{GROUPS, SiteCounts};
use crate::measure::Plan;
use crate::simd::Simd;

/// The most samples on a side of a tile: more in a large collection, which then has about so many groups.
const SIDE: RangeInclusive<usize> = 128..=512;
const GROUPS_OF_SAMPLES: usize = 96;
/// About the most bytes that one pair's counts take on their way to the journal.
const COUNT_BYTES: usize = 128;

/// How often a replicate has drawn each group.
pub(super) type Weights = [u16; GROUPS];

/// The weights of the replicate with this `number`. They depend on nothing else but `seed` and `draws`.
pub(super) fn replicate_weights(seed: u64, number: u32, draws: usize) -> Weights {
    let mut weights = [0; GROUPS];
    for draw in 0..draws as u64 {
        let random = xxh3_64(bytemuck::bytes_of(&[seed, number.into(), draw]));
        weights[(random % GROUPS as u64) as usize] += 1;
    }
    weights
}

/// The slots of a plan on sites.
pub(super) struct Replicates {
    /// The pair itself has none.
    weights: Vec<Option<Weights>>,
    simd: Simd,
}

impl Replicates {
    pub(super) fn of(plan: &Plan, simd: Simd) -> Self {
        let weights = |number| replicate_weights(plan.seed, number, GROUPS);
        let slots = plan.replicates().into_iter();
        let weights = slots.map(|number| number.map(weights)).collect();
        Self { weights, simd }
    }

    pub(super) fn count(&self) -> usize {
        self.weights.iter().flatten().count()
    }

    /// The longest side of a tile among so many `samples`, and the bytes of its counts.
    pub(super) fn tile_side(&self, samples: u32) -> (usize, u64) {
        let (samples, replicates) = (samples as usize, self.count());
        let side = (samples / GROUPS_OF_SAMPLES).clamp(*SIDE.start(), *SIDE.end());
        let side = (side * side / (1 + replicates / 4)).isqrt().max(1);
        let bytes = COUNT_BYTES * side.min(samples).pow(2) * (1 + replicates);
        (side, bytes as u64)
    }

    /// Overwrites `sums` with a pair's counts in each slot. `count` gives its own, and splits them into any groups that it is given.
    #[inline]
    pub(super) fn fill(
        &self,
        sums: &mut Vec<SiteCounts>,
        count: impl FnOnce(Option<&mut [SiteCounts; GROUPS]>) -> SiteCounts,
    ) {
        sums.clear();
        if self.weights.iter().all(Option::is_none) {
            return sums.push(count(None));
        }
        let mut groups = [SiteCounts::default(); GROUPS];
        let total = count(Some(&mut groups));
        self.simd.run(
            #[inline(always)]
            || weigh(&groups, total, &self.weights, sums),
        );
    }
}

/// Appends the counts in each replicate of a pair whose `groups` add up to `total`.
#[inline(always)]
fn weigh(
    groups: &[SiteCounts; GROUPS],
    total: SiteCounts,
    replicates: &[Option<Weights>],
    sums: &mut Vec<SiteCounts>,
) {
    // A group has at most 2⁴⁰ / GROUPS sites, and narrow factors multiply in vectors.
    let field = |of: fn(&SiteCounts) -> u64| {
        groups
            .each_ref()
            .map(|group| u32::try_from(of(group)).unwrap_or(u32::MAX))
    };
    let fields = [
        field(|group| group.sites),
        field(|group| group.differences),
        field(|group| group.transitions),
    ];
    for weights in replicates {
        let Some(weights) = weights else {
            sums.push(total);
            continue;
        };
        let mut counts = [0; 3];
        for (sum, field) in counts.iter_mut().zip(&fields) {
            *sum = field
                .iter()
                .zip(weights)
                .map(|(&count, &weight)| u64::from(count) * u64::from(weight))
                .sum();
        }
        let [sites, differences, transitions] = counts;
        sums.push(SiteCounts {
            sites,
            differences,
            transitions,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replicate_leaves_out_about_a_third_of_the_groups() {
        let replicates: Vec<_> = (0..100)
            .map(|number| replicate_weights(1, number, GROUPS))
            .collect();
        assert!(
            replicates
                .iter()
                .all(|weights| usize::from(weights.iter().sum::<u16>()) == GROUPS)
        );
        let left_out = replicates
            .iter()
            .flatten()
            .filter(|&&weight| weight == 0)
            .count();
        assert!((left_out as f64 / (100 * GROUPS) as f64 - (-1f64).exp()).abs() < 0.01);
        assert_ne!(replicates[0], replicate_weights(2, 0, GROUPS));
    }
}
