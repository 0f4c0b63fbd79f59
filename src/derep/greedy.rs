//! Taking samples best first, so that each meets only the representatives.
//!
//! Samples are known by their rank here. They go in *waves* of samples that no representative has
//! taken and that cannot take each other, so a wave's pairs are compared side by side and none in vain.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::candidates::{Candidates, Found};
use crate::Result;
use crate::homology::Thresholds;
use crate::job::{ChosenPairs, Section};
use crate::samples::SampleData;

/// The samples whose candidates are sought together.
const AT_ONCE: usize = 128;

/// Where one sample belongs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Membership {
    /// Clusters are counted from 1, that of the best representative first.
    pub cluster: usize,
    /// The number of the sample that represents the cluster.
    pub representative: usize,
    /// The identity with that sample.
    pub ani: f64,
    /// The share of the smaller of the two that aligns, or with [`AlignedOf::Both`] that of the larger.
    pub aligned: f64,
}

/// The samples of a pair that must each have the least aligned share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AlignedOf {
    /// The smaller, so that a part of a genome joins the whole.
    #[default]
    Smaller,
    /// Both, so that only whole genomes join, as for the species of viruses.
    Both,
}

#[derive(Debug)]
pub(super) struct Groups {
    pub(super) memberships: Vec<Membership>,
    pub(super) representatives: Vec<usize>,
}

/// Groups the samples, which `order` has best first.
pub(super) fn group<'a>(
    section: &'a Section,
    pairs: &mut ChosenPairs<'a>,
    thresholds: Thresholds,
    aligned_of: AlignedOf,
    order: &'a [u32],
) -> Result<Groups> {
    let mut greedy = Greedy {
        pairs,
        aligned_of,
        candidates: Candidates::new(section, thresholds, order)?,
        section,
        thresholds,
        order,
        memberships: vec![None; order.len()],
        representatives: Vec::new(),
    };
    greedy.run()?;
    let mut memberships: Vec<_> = order
        .iter()
        .zip(greedy.memberships.into_iter().flatten())
        .collect();
    memberships.sort_unstable_by_key(|&(sample, _)| sample);
    Ok(Groups {
        memberships: memberships
            .into_iter()
            .map(|(_, membership)| membership)
            .collect(),
        representatives: greedy.representatives,
    })
}

struct Greedy<'a, 'p> {
    section: &'a Section,
    thresholds: Thresholds,
    order: &'a [u32],
    aligned_of: AlignedOf,
    pairs: &'p mut ChosenPairs<'a>,
    candidates: Candidates<'a>,
    /// By rank.
    memberships: Vec<Option<Membership>>,
    /// The sample that represents each cluster.
    representatives: Vec<usize>,
}

impl Greedy<'_, '_> {
    fn run(&mut self) -> Result<()> {
        let (samples, reporter) = (self.order.len(), &self.section.runtime().reporter);
        let phase = reporter.phase("comparing", samples as f64);
        let (mut next, mut waiting) = (0, VecDeque::<Found>::new());
        // Whether a sample has met the representatives that are smaller than it.
        let mut has_met = vec![false; samples];
        while next < samples || !waiting.is_empty() {
            if waiting.is_empty() {
                let free = (next..samples).filter(|&rank| self.memberships[rank].is_none());
                // One that a wave takes has been looked up in vain, so begin with few.
                let ranks: Vec<_> = free
                    .take(AT_ONCE.min(2 + self.representatives.len()))
                    .collect();
                let end = ranks.last().map_or(samples, |last| last + 1);
                phase.advance((end - std::mem::replace(&mut next, end)) as f64);
                waiting = self.candidates.of_free(&ranks)?.into();
            }
            let mut wave: Vec<Found> = Vec::new();
            while let Some(found) = waiting.pop_front() {
                if self.memberships[found.rank].is_some() {
                    continue;
                } else if wave.iter().any(|earlier| earlier.may_take(&found)) {
                    waiting.push_front(found);
                    break;
                }
                has_met[found.rank] = true;
                wave.push(found);
            }
            self.meet_smaller_representatives(&wave)?;
            wave.retain(|found| self.memberships[found.rank].is_none());
            for found in &wave {
                let sample = self.order[found.rank] as usize;
                self.representatives.push(sample);
                self.memberships[found.rank] = Some(Membership {
                    cluster: self.representatives.len(),
                    representative: sample,
                    ani: 1.0,
                    aligned: 1.0,
                });
            }
            self.compare(
                wave.into_iter()
                    .map(|found| (found.rank, found.later))
                    .collect(),
            )?;
        }
        // A sample that was taken before its turn may yet be closer to a smaller representative.
        let mut smallest = u64::MAX;
        let mut is_larger = |&rank: &usize| {
            let (letters, is_first) = (self.letters(rank), self.is_representative(rank));
            smallest = smallest.min(if is_first { letters } else { u64::MAX });
            !has_met[rank] && letters > smallest
        };
        let rest: Vec<_> = (0..samples).filter(&mut is_larger).collect();
        for ranks in rest.chunks(AT_ONCE) {
            let found = ranks.par_iter().map(|&rank| self.candidates.of_taken(rank));
            self.meet_smaller_representatives(&found.collect::<Result<Vec<_>>>()?)?;
        }
        Ok(())
    }

    fn letters(&self, rank: usize) -> u64 {
        self.section.samples.summary(self.order[rank]).letters()
    }

    fn is_representative(&self, rank: usize) -> bool {
        self.memberships[rank].is_some_and(|own| own.representative == self.order[rank] as usize)
    }

    fn meet_smaller_representatives(&mut self, samples: &[Found]) -> Result<()> {
        let star = |found: &Found| {
            let earlier = found
                .earlier
                .iter()
                .copied()
                .filter(|&rank| self.is_representative(rank));
            (found.rank, earlier.collect())
        };
        self.compare(samples.iter().map(star).collect())
    }

    /// Compares each rank of `stars` with its partners. In each pair the earlier is a representative.
    fn compare(&mut self, mut stars: Vec<(usize, Vec<usize>)>) -> Result<()> {
        stars.retain(|(_, partners)| !partners.is_empty());
        let samples = |(rank, partners): &(usize, Vec<usize>)| {
            (
                self.order[*rank],
                partners
                    .iter()
                    .map(|&partner| self.order[partner])
                    .collect(),
            )
        };
        let outcomes = self
            .pairs
            .compare(&Vec::from_iter(stars.iter().map(samples)))?;
        for ((rank, partners), outcomes) in stars.into_iter().zip(outcomes) {
            for (partner, counts) in partners
                .into_iter()
                .zip(outcomes.into_iter().map(|outcome| outcome.sites()))
            {
                let ani = (counts.sites - counts.differences) as f64 / counts.sites as f64;
                let letters = match self.aligned_of {
                    AlignedOf::Smaller => self.letters(rank).min(self.letters(partner)),
                    AlignedOf::Both => self.letters(rank).max(self.letters(partner)),
                };
                let aligned = counts.sites as f64 / letters as f64;
                let offer = self.memberships[rank.min(partner)].map(|first| Membership {
                    ani,
                    aligned,
                    ..first
                });
                let offer = offer.filter(|_| {
                    ani >= self.thresholds.identity && aligned >= self.thresholds.aligned
                });
                let best = &mut self.memberships[rank.max(partner)];
                // Of two that are equally close, the better representative counts.
                if offer.is_some_and(|offer| {
                    best.is_none_or(|best| (offer.ani, best.cluster) > (best.ani, offer.cluster))
                }) {
                    *best = offer;
                }
            }
        }
        Ok(())
    }
}
