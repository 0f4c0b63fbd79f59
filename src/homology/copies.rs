//! Where one sample has two copies of a stretch, the better match counts.
//!
//! A mixed or contaminated assembly holds two strains. The search stops at the first copy that it
//! meets, and the longest chain claims first, so neither would choose the closer strain.

use std::ops::Range;

use super::chain::{Block, Chain, Texts, total};
use super::claim::{Alignment, Claimed};
use super::doubt::LONGEST_REPEAT;
use super::search::{Found, Search};
use super::seeds::BATCH;

/// A shorter copy is not looked for.
const SHORTEST: usize = 512;
/// The seeds that are tried in each so many letters of the target that nothing has claimed.
const PROBES: usize = 3;
const PROBE_SPACING: usize = 1024;
/// In a pair with more than one difference in so many sites, two strains are no closer than each other.
const CLOSE_SPACING: u64 = 30;
/// Short copies are repeats, which their neighbours place, unless together they are a part in so many of the query.
const SECOND_STRAIN: usize = 50;

impl Search<'_> {
    /// Puts the chains first that match better than what `alignment` has. Returns whether there are any.
    pub(super) fn prefer_better_copies(&mut self, alignment: &Alignment) -> bool {
        let (texts, counts) = (self.pair.texts, total(&alignment.blocks));
        if counts.differences == 0
            || CLOSE_SPACING * counts.differences > counts.sites
            || counts.sites as usize + SHORTEST > texts.query.letters.max(texts.target.letters)
        {
            return false;
        }
        self.seek_copies(&alignment.claimed[1]);
        // The chains that have lost their sites in one sample, and are free in the other.
        let rival = |chain: &Chain| {
            let len = Some(chain.query.len()).filter(|&len| len >= SHORTEST)?;
            let target = texts.target.on_forward(chain.target.clone());
            let extents = [chain.query.clone(), target];
            let taken = [0, 1].map(|side| alignment.claimed[side].count(extents[side].clone()));
            let side = usize::from(2 * taken[1] > len);
            ((2 * taken[0] > len) != (2 * taken[1] > len))
                .then(|| (side, extents[side].clone(), taken[side]))
        };
        let Found { chains, blocks, .. } = self.found;
        let each = chains.iter_mut();
        let mut better: Vec<_> = each
            .filter_map(|chain| Some((rival(chain)?, chain)))
            .collect();
        let drop_repeats = |rivals: &mut Vec<(_, &mut Chain)>| {
            let all: usize = rivals.iter().map(|(_, chain)| chain.query.len()).sum();
            let is_strain = SECOND_STRAIN * all >= texts.query.letters;
            rivals.retain(|(_, chain)| is_strain || chain.query.len() as u64 > LONGEST_REPEAT);
        };
        drop_repeats(&mut better);
        let mut held = [None, None];
        better.retain(|((side, sites, taken), chain)| {
            let held = held[*side].get_or_insert_with(|| differences(texts, alignment, *side));
            let before = |end: usize| held.partition_point(|&site| site < end);
            let own = total(&blocks[chain.blocks.clone()]).differences as usize;
            own * taken < (before(sites.end) - before(sites.start)) * chain.query.len()
        });
        drop_repeats(&mut better);
        better
            .iter_mut()
            .for_each(|(_, chain)| chain.is_preferred = true);
        !better.is_empty()
    }

    /// Makes chains from a few seeds of each stretch of the target that is not `claimed`.
    fn seek_copies(&mut self, claimed: &Claimed) {
        let (pair, table) = (self.pair, self.pair.query.table);
        let swapped = Texts {
            query: pair.texts.target,
            target: pair.texts.query,
        };
        let spacing = PROBE_SPACING * (swapped.query.letters / swapped.target.letters / 2).max(1);
        let free: Vec<Range<usize>> = claimed.free(swapped.query.forward()).collect();
        let free = free.into_iter().filter(|sites| sites.len() >= SHORTEST);
        let mut probes = free.flat_map(|sites| {
            let starts = (sites.start + SHORTEST / 4..sites.end).step_by(spacing);
            starts.map(move |start| start..sites.end)
        });
        let mut covered = 0..0;
        loop {
            let batch = &mut self.found.batch;
            for positions in probes.by_ref().take(BATCH / 16) {
                let wanted = (batch.len() + PROBES).min(BATCH);
                batch.gather(table.seeding, swapped.query, positions, 1, wanted);
            }
            if batch.len() == 0 {
                return;
            }
            table.look_up(swapped, batch);
            for index in 0..self.found.batch.hits.len() {
                let (theirs, ours) = self.found.batch.hits[index];
                self.gap = pair.texts.query.forward();
                if !covered.contains(&theirs)
                    && self.gap.contains(&ours)
                    && let Some(mut sides) = pair.promising((ours, theirs))
                {
                    // Only the free stretch can be claimed, and that keeps the time linear.
                    let free = claimed.free_around(theirs, swapped.query.forward());
                    let mut room = [free.end - theirs, theirs - free.start];
                    if sides[0].target.start != theirs {
                        room = [room[1] + 1, room[0] - 1];
                    }
                    for (side, room) in sides.iter_mut().zip(room) {
                        side.target.end = side.target.end.min(side.target.start + room);
                    }
                    if self.make_chain(sides) > 0 {
                        let chain = &self.found.chains[self.found.chains.len() - 1];
                        covered = pair.texts.target.on_forward(chain.target.clone());
                    }
                }
            }
        }
    }
}

/// The places of the differences of `alignment`, rising: in the query for `side` 0, and else in the target.
fn differences(texts: Texts, alignment: &Alignment, side: usize) -> Vec<usize> {
    let each = |block: &Block| texts.differences(*block);
    let place = |(query, target): (usize, usize)| match side {
        0 => query,
        _ => texts.target.on_forward(target..target + 1).start,
    };
    let mut places: Vec<_> = alignment.blocks.iter().flat_map(each).map(place).collect();
    places.sort_unstable();
    places
}
