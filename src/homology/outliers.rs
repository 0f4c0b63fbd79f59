//! Leaves out the stretches of an alignment that differ far more than the rest of it.

use super::chain::{Block, is_gap, total};
use super::claim::Alignment;

/// The pair's rate is estimated again after each round that leaves something out, at most this often.
const ROUNDS: usize = 16;

/// What makes a stretch an outlier.
struct Limit {
    /// The highest rate of differences that is normal.
    rate: f64,
    /// The differences that a stretch may have beyond that rate. A whole run may have half as many.
    excess: f64,
    /// Whether a stretch stays if the alignment runs through it and on, without a gap.
    spares_gapless: bool,
}

impl Limit {
    /// Between near twins, three differences close together are no chance. Further apart it takes
    /// more, since a fast gene may have collected them.
    fn of_recombination(rate: f64) -> Self {
        Self {
            rate: 4.0 * rate + 0.0005,
            excess: (2.3 + 10_000.0 * rate).min(5.0),
            spares_gapless: false,
        }
    }
}

/// Those of the rising `differences` of a pair with so many `sites` that lie in a stretch that differs far more than the rest.
pub(crate) fn recombinant(differences: Vec<usize>, sites: usize) -> Vec<usize> {
    in_clusters(differences, sites, Limit::of_recombination)
}

/// The same for a stretch so unlike that no read would map to it. Whether an alignment gets through one depends
/// on where it starts, and so differs between twins.
pub(super) fn replaced(differences: Vec<usize>, sites: usize) -> Vec<usize> {
    in_clusters(differences, sites, |rate| Limit {
        rate: 0.1 + 2.0 * rate,
        excess: 8.0,
        spares_gapless: false,
    })
}

fn in_clusters(mut differences: Vec<usize>, sites: usize, limit: fn(f64) -> Limit) -> Vec<usize> {
    let (mut found, mut left) = (Vec::new(), sites);
    for _ in 0..ROUNDS {
        let limit = limit(differences.len() as f64 / left.max(1) as f64);
        let (mut start, mut excess, mut peak, known) = (0, 0.0, limit.excess, found.len());
        let mut is_kept = vec![true; differences.len()];
        for (index, &site) in differences.iter().enumerate() {
            excess -= limit.rate * (site - differences[index.saturating_sub(1)]) as f64;
            if excess <= 0.0 {
                (start, excess, peak) = (index, 0.0, limit.excess);
            }
            excess += 1.0;
            if excess > peak {
                let from = start.saturating_sub(usize::from(peak > limit.excess));
                left = left.saturating_sub(site - differences[from]);
                is_kept[start..=index].fill(false);
                found.extend(&differences[start..=index]);
                (start, peak) = (index + 1, excess);
            }
        }
        if found.len() == known {
            break;
        }
        let mut is_kept = is_kept.into_iter();
        differences.retain(|_| is_kept.next() == Some(true));
    }
    found
}

impl Alignment {
    /// Leaves out what is too unlike the rest of the pair to share its descent.
    pub(super) fn drop_unrelated(&mut self) {
        self.drop_outliers(|rate| Limit {
            rate: 0.2 + 2.0 * rate,
            excess: 10.0,
            spares_gapless: true,
        });
    }

    /// Leaves out what differs several times as much as the rest of the pair.
    pub(super) fn drop_recombinant(&mut self) {
        self.drop_outliers(Limit::of_recombination);
    }

    /// Applies the `limit` that follows from the pair's rate of differences, until that rate settles.
    fn drop_outliers(&mut self, limit: fn(f64) -> Limit) {
        for _ in 0..ROUNDS {
            let counts = total(&self.blocks);
            let limit = limit(counts.differences as f64 / counts.sites.max(1) as f64);
            let mut dropped = false;
            for run in &self.runs {
                dropped |= drop_stretches(&mut self.blocks[run.clone()], &limit);
            }
            if !dropped {
                return;
            }
        }
    }
}

/// Empties the blocks of `run` that are in a stretch over the `limit`. Returns whether there were any.
fn drop_stretches(run: &mut [Block], limit: &Limit) -> bool {
    let empty = |blocks: &mut [Block]| blocks.iter_mut().for_each(Block::empty);
    let mut dropped = false;
    let (mut start, mut excess, mut peak) = (0, 0.0, limit.excess);
    for index in 0..run.len() {
        excess += f64::from(run[index].differences) - limit.rate * f64::from(run[index].len);
        if excess <= 0.0 {
            (start, excess, peak) = (index + 1, 0.0, limit.excess);
        } else if excess > peak {
            let flanked = start.checked_sub(1).and_then(|i| run.get(i..index + 2));
            let is_gapless = |blocks: &[Block]| !blocks.windows(2).any(|b| is_gap(&b[0], &b[1]));
            if !(limit.spares_gapless && flanked.is_some_and(is_gapless)) {
                empty(&mut run[start..=index]);
                dropped = true;
            }
            (start, peak) = (index + 1, excess);
        }
    }
    let counts = total(run);
    if counts.differences as f64 - limit.rate * counts.sites as f64 > limit.excess / 2.0 {
        empty(run);
        dropped = true;
    }
    dropped
}
