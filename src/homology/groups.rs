//! Splits a pair's counts into groups, which a bootstrap can weigh.
//!
//! The group of a difference follows from which of the five letters on either side of it are purines,
//! read on either strand. So a mutation has one group in every pair that sees it, unless a flank has
//! had a transversion. Purines are half of the letters at any GC content, which keeps groups even.

use super::chain::{Block, SiteCounts, Texts};
use super::strands::{Strands, WINDOW, low_bits};
use crate::simd::windows::differing;

/// The number of groups.
pub(crate) const GROUPS: usize = 256;

/// The letters on each side of a site that decide its group.
const FLANK: usize = 5;
const SPAN: usize = 2 * FLANK + 1;

/// The group of each context, which is the low bits of a site and its flanks.
static GROUP_OF: [u8; 1 << SPAN] = {
    let mut groups = [0; 1 << SPAN];
    let flanks = (groups.len() - 1) ^ 1 << FLANK;
    let (mut context, mut next) = (0, 0);
    while context < groups.len() {
        let reverse = !context.reverse_bits() >> (usize::BITS as usize - SPAN) & flanks;
        groups[context] = if context & flanks < context {
            groups[context & flanks]
        } else if reverse < context {
            groups[reverse]
        } else {
            next += 1;
            (next % GROUPS) as u8
        };
        context += 1;
    }
    groups
};

/// So many windows are counted together.
const BATCH: usize = 256;

/// A window of the query, with the differences and the transitions that are still to be counted.
#[derive(Clone, Copy, Default)]
struct Pending {
    position: usize,
    unlike: u64,
    transitions: u64,
}

/// Each group's differences in the low half of a word, and its transitions in the high half.
type Tally = [u64; GROUPS];

/// Overwrites `groups` with the differences of `blocks`, and an even share each of the other sites.
#[inline(always)]
pub(super) fn split(
    texts: Texts,
    blocks: &[Block],
    total: SiteCounts,
    groups: &mut [SiteCounts; GROUPS],
) {
    let mut tally = [0; GROUPS];
    let (mut batch, mut count) = ([Pending::default(); BATCH], 0);
    for block in blocks.iter().filter(|block| block.differences > 0) {
        let len = usize::from(block.len);
        let windows = len.div_ceil(WINDOW);
        while count + windows > BATCH {
            count = take_first(texts.query, &mut batch[..count], &mut tally);
        }
        let ours = texts.query.stretch(block.query, windows);
        let theirs = texts.target.stretch(block.target, windows);
        for index in 0..windows {
            ours.prefetch(index);
            theirs.prefetch(index);
            let (mut unlike, transitions) = differing(ours.window(index), theirs.window(index));
            if block.unknown > 0 {
                let done = index * WINDOW;
                unlike &= !texts.unknown(block.query + done, block.target + done);
            }
            if index + 1 == windows {
                unlike &= low_bits(len - index * WINDOW);
            }
            let position = block.query + index * WINDOW;
            batch[count % BATCH] = Pending {
                position,
                unlike,
                transitions,
            };
            count += usize::from(unlike != 0);
        }
    }
    while count > 0 {
        count = take_first(texts.query, &mut batch[..count], &mut tally);
    }
    share_matches(total, tally, groups);
}

/// Overwrites `groups` with their `tally`, and an even share each of the sites of `total` that match.
#[inline(always)]
pub(crate) fn share_matches(total: SiteCounts, tally: Tally, groups: &mut [SiteCounts; GROUPS]) {
    let matches = total.sites - total.differences;
    for ((index, group), counts) in (0..).zip(groups).zip(tally) {
        let differences = counts & low_bits(32);
        *group = SiteCounts {
            sites: differences + (matches + index) / GROUPS as u64,
            differences,
            transitions: counts >> 32,
        };
    }
}

/// Counts the first difference of each window. Returns how many have more, which it moves to the front.
///
/// A loop over each window's differences would end at random, and cost a wrong prediction each time.
#[inline(always)]
fn take_first(query: Strands, batch: &mut [Pending], tally: &mut Tally) -> usize {
    let mut count = 0;
    for index in 0..batch.len() {
        let mut window = batch[index];
        let site = window.unlike.trailing_zeros() as usize;
        let [_, low] = query.window(window.position + site - FLANK);
        let group = GROUP_OF[low as usize % GROUP_OF.len()];
        tally[usize::from(group)] += (window.transitions >> site & 1) << 32 | 1;
        window.unlike &= window.unlike - 1;
        batch[count] = window;
        count += usize::from(window.unlike != 0);
    }
    count
}
