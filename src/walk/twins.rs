//! Twins: right-maximal words that occur exactly once in each sample.
//!
//! They are a third of the shared words of unrelated genomes, and nearly all those of related ones.
//! A twin's only left extension is another twin, one LF step away in each sample, so they need
//! neither boundaries nor a stack.

use super::node::{Node, Visitor};
use crate::index::Rank;
use crate::simd::with_popcount;

/// How many twins ahead their blocks are fetched.
const PREFETCH_DISTANCE: usize = 24;

#[derive(Clone, Copy, Default)]
pub(super) struct Twin {
    pub(super) rows: [u64; 2],
    pub(super) len: u64,
}

/// A twin as a visitor sees it: with no letter on either side. No Wb is shared and no aWb is rare or
/// deviates, so sums over shared words cannot tell.
impl Node for Twin {
    type Row = u64;

    #[inline(always)]
    fn len(&self) -> u64 {
        // Never the empty word, and knowing so spares visitors their tests for it.
        self.len.max(1)
    }

    #[inline(always)]
    fn left_slots(&self) -> usize {
        0
    }

    #[inline(always)]
    fn right_slots(&self) -> usize {
        0
    }

    #[inline(always)]
    fn boundary(&self, _: usize, j: usize) -> u64 {
        j as u64
    }

    #[inline(always)]
    fn left_boundary(&self, _: usize, _: usize, _: usize) -> u64 {
        0
    }
}

/// Visits each of `twins`, and replaces them with their extensions of up to `max_len` letters.
#[inline(never)]
pub(super) fn step<V: Visitor, const DNA: bool>(
    ranks: [Rank<DNA>; 2],
    max_len: u64,
    twins: &mut [(Twin, V::Tag)],
    visitor: &mut V,
) -> usize {
    // Most chains end at once, so ranks are left to a second loop over those that go on.
    let mut kept = 0;
    for i in 0..twins.len() {
        if let Some((ahead, _)) = twins.get(i + PREFETCH_DISTANCE) {
            ranks[0].prefetch(ahead.rows[0]);
            ranks[1].prefetch(ahead.rows[1]);
        }
        let (twin, tag) = twins[i];
        visitor.visit(&twin, tag);
        twins[kept] = (twin, tag);
        kept += usize::from(
            ranks[0].same_letter(twin.rows[0], &ranks[1], twin.rows[1]) & (twin.len < max_len),
        );
    }
    with_popcount(
        #[inline(always)]
        || {
            for (i, (twin, tag)) in twins[..kept].iter_mut().enumerate() {
                let ((code, first), (_, second)) = (
                    ranks[0].step_back(twin.rows[0]),
                    ranks[1].step_back(twin.rows[1]),
                );
                (*twin, *tag) = (
                    Twin {
                        rows: [first, second],
                        len: twin.len + 1,
                    },
                    visitor.extend(*tag, code - 1),
                );
                if i < PREFETCH_DISTANCE {
                    ranks[0].prefetch(first);
                    ranks[1].prefetch(second);
                }
            }
        },
    );
    kept
}
