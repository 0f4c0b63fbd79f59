//! The pairs that could be within the thresholds. `homology::sieve` argues that none is lost.
//!
//! A pair is found from its larger sample, which has the markers of the smaller. Of two samples of one
//! size, the later counts as smaller.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::Result;
use crate::engine::Relatives;
use crate::homology::{Genome, Markers, Thresholds};
use crate::job::Section;
use crate::samples::{Form, SampleData};

/// The smaller samples that could be close to the one of `rank`, by their ranks.
pub(super) struct Found {
    pub(super) rank: usize,
    /// Of those that come before it, only the ones that may be representatives.
    pub(super) earlier: Vec<usize>,
    pub(super) later: Vec<usize>,
}

impl Found {
    /// Whether its sample could be close to that of `other`, which is later.
    pub(super) fn may_take(&self, other: &Self) -> bool {
        self.later.binary_search(&other.rank).is_ok()
            || other.earlier.binary_search(&self.rank).is_ok()
    }
}

pub(super) struct Candidates<'a> {
    section: &'a Section,
    /// The sample of each rank.
    order: &'a [u32],
    markers: Markers,
    /// The ranks that have no markers. They are candidates of any sample that may be related at all.
    unmarked: Vec<usize>,
    relatives: Option<Relatives>,
    /// For each rank: whether it may be a representative, and the most letters from it on.
    is_promoted: Vec<bool>,
    largest_from: Vec<u64>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(
        section: &'a Section,
        thresholds: Thresholds,
        order: &'a [u32],
    ) -> Result<Self> {
        let phase = section
            .runtime()
            .reporter
            .phase("drawing markers", order.len() as f64);
        let markers = Markers::new(thresholds, order.len(), &|rank, visit| {
            phase.advance(1.0);
            with_genome(section, order[rank], visit)
        })?;
        drop(phase);
        let unmarked: Vec<_> = (0..order.len())
            .filter(|&rank| !markers.has(rank))
            .collect();
        let pairs = (unmarked.len() * order.len() / 2) as u64;
        let mut largest_from: Vec<_> = order
            .iter()
            .map(|&sample| letters(section, sample))
            .collect();
        for rank in (1..order.len()).rev() {
            largest_from[rank - 1] = largest_from[rank - 1].max(largest_from[rank]);
        }
        Ok(Self {
            largest_from,
            relatives: Relatives::find(&section.setting(None), order, pairs, 0.0)?,
            is_promoted: vec![false; order.len()],
            section,
            order,
            markers,
            unmarked,
        })
    }

    /// For the next `ranks` that no representative has taken, and that so may become ones.
    pub(super) fn of_free(&mut self, ranks: &[usize]) -> Result<Vec<Found>> {
        // They are asked for alone only by a later sample that is larger.
        let largest_later = ranks
            .first()
            .and_then(|&first| self.largest_from.get(first + 1));
        for &rank in ranks
            .iter()
            .filter(|&&rank| largest_later > Some(&letters(self.section, self.order[rank])))
        {
            with_genome(self.section, self.order[rank], |genome| {
                self.markers.promote(rank, genome)
            })?;
        }
        ranks.iter().for_each(|&rank| self.is_promoted[rank] = true);
        ranks
            .par_iter()
            .map(|&rank| self.find(rank, false))
            .collect()
    }

    /// For a sample that is no representative, and so needs only the earlier ones.
    pub(super) fn of_taken(&self, rank: usize) -> Result<Found> {
        self.find(rank, true)
    }

    fn find(&self, rank: usize, only_earlier: bool) -> Result<Found> {
        let sample = self.order[rank];
        let mut all = with_genome(self.section, sample, |genome| {
            self.markers.candidates(genome, only_earlier)
        })?;
        let is_related = |&&other: &&usize| {
            self.relatives
                .as_ref()
                .is_none_or(|pairs| pairs.contains(sample, self.order[other]))
        };
        all.extend(self.unmarked.iter().filter(is_related));
        let size = |rank: usize| (letters(self.section, self.order[rank]), Reverse(rank));
        all.retain(|&other| {
            size(other) < size(rank)
                && if other < rank {
                    self.is_promoted[other]
                } else {
                    !only_earlier
                }
        });
        all.sort_unstable();
        let later = all.split_off(all.partition_point(|&other| other < rank));
        Ok(Found {
            rank,
            earlier: all,
            later,
        })
    }
}

fn letters(section: &Section, sample: u32) -> u64 {
    section.samples.summary(sample).letters()
}

fn with_genome<T>(section: &Section, sample: u32, visit: impl FnOnce(&Genome) -> T) -> Result<T> {
    section.runtime().cancellation.check()?;
    let words = section.samples.load(sample, Form::Genome)?;
    Ok(visit(&Genome::checked(words.words())?))
}
