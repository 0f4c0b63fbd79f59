//! Finding the representatives that seem to hold two genomes.
//!
//! Such a bin is the longest of its kind, so it comes first and takes the members of both species.
//! It shows in two members that are each a part of it, and are not of one species.

use super::greedy::Groups;
use crate::job::ChosenPairs;
use crate::{Result, Sample};

/// The most members that the largest part of a representative is compared with.
const TRIED: usize = 16;
/// Two members are not of one species below this identity, or this share of the smaller.
const SPECIES_IDENTITY: f64 = 0.95;
const SHARED: f64 = 0.1;

/// Each representative that `is_suspect` and seems chimeric, with the two members that show it.
/// `identity` is the least within a cluster.
pub(super) fn find(
    pairs: &mut ChosenPairs,
    samples: &[Sample],
    groups: &Groups,
    identity: f64,
    is_suspect: impl Fn(usize) -> bool,
) -> Result<Vec<[usize; 3]>> {
    let letters = |sample: u32| samples[sample as usize].letters() as f64;
    // The share of its representative that a sample could make up.
    let share = |sample: u32| {
        letters(sample) / letters(groups.memberships[sample as usize].representative as u32)
    };
    let mut parts = vec![Vec::new(); groups.representatives.len()];
    for (sample, own) in (0..).zip(&groups.memberships) {
        if (0.15..0.85).contains(&share(sample)) && is_suspect(own.representative) {
            parts[own.cluster - 1].push(sample);
        }
    }
    let star = |mut parts: Vec<u32>| {
        parts.sort_by_key(|&part| (letters(part) as u64, samples[part as usize].name()));
        let largest = parts.pop()?;
        parts.retain(|&part| (0.7..1.3).contains(&(share(part) + share(largest))));
        let spread = parts.iter().step_by(parts.len().div_ceil(TRIED).max(1));
        (!parts.is_empty()).then(|| (largest, Vec::from_iter(spread.copied())))
    };
    let stars: Vec<_> = parts.into_iter().filter_map(star).collect();
    let mut found = Vec::new();
    for ((largest, others), outcomes) in stars.iter().zip(pairs.compare(&stars)?) {
        let stranger = others.iter().zip(outcomes).find(|(other, outcome)| {
            let counts = outcome.sites();
            let (sites, differences) = (counts.sites as f64, counts.differences as f64);
            sites < SHARED * letters(**other)
                || 1.0 - differences / sites < identity.min(SPECIES_IDENTITY)
        });
        let whole = groups.memberships[*largest as usize].representative;
        found.extend(stranger.map(|(&other, _)| [whole, *largest as usize, other as usize]));
    }
    Ok(found)
}
