//! The weights of bootstrap replicates.
//!
//! Engines sort the evidence into groups, so that a mutation falls in the same group in every pair
//! that sees it. A replicate draws groups with replacement: as many as there are, or fewer if a
//! mutation is spread over several.

use xxhash_rust::xxh3::xxh3_64;

use crate::homology::GROUPS;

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
