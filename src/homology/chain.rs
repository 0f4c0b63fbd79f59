//! What an alignment is made of: gapless blocks, chains of them, and their counts.

use std::iter::Sum;
use std::ops::{AddAssign, Range};

use super::strands::{Strands, WINDOW, low_bits, set_bits};
use crate::simd::windows::differing;

/// What a comparison finds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SiteCounts {
    /// The sites that the two samples have in common by descent.
    pub(crate) sites: u64,
    /// The sites at which their letters differ.
    pub(crate) differences: u64,
    /// The differences between A and G, or between C and T.
    pub(crate) transitions: u64,
}

impl AddAssign for SiteCounts {
    fn add_assign(&mut self, other: Self) {
        self.sites += other.sites;
        self.differences += other.differences;
        self.transitions += other.transitions;
    }
}

impl Sum for SiteCounts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut total = Self::default();
        parts.for_each(|part| total += part);
        total
    }
}

/// Consecutive sites of the query, aligned without a gap to consecutive sites of the target.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    pub(super) query: usize,
    pub(super) target: usize,
    pub(super) len: u16,
    pub(super) differences: u16,
    pub(super) transitions: u16,
    /// Its positions at which either genome has a hole.
    pub(super) unknown: u16,
}

/// A gapless stretch of an alignment.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) query: usize,
    pub(super) target: usize,
    pub(super) len: usize,
}

impl Block {
    #[inline(always)]
    pub(super) fn counts(&self) -> SiteCounts {
        SiteCounts {
            sites: (self.len - self.unknown).into(),
            differences: self.differences.into(),
            transitions: self.transitions.into(),
        }
    }

    pub(super) fn empty(&mut self) {
        (self.len, self.differences, self.transitions, self.unknown) = (0, 0, 0, 0);
    }

    #[inline(always)]
    pub(super) fn in_query(&self) -> Range<usize> {
        self.query..self.query + usize::from(self.len)
    }

    #[inline(always)]
    pub(super) fn in_target(&self) -> Range<usize> {
        self.target..self.target + usize::from(self.len)
    }
}

/// The sum of the counts of `blocks`.
pub(super) fn total(blocks: &[Block]) -> SiteCounts {
    blocks.iter().map(Block::counts).sum()
}

/// What a gap takes from the score of a chain, in which a match counts 1 and a difference −1.
pub(super) const GAP_COST: i64 = 5;

/// Whether either genome has letters between `block` and `next`.
#[inline(always)]
pub(super) fn is_gap(block: &Block, next: &Block) -> bool {
    block.in_query().end != next.query || block.in_target().end != next.target
}

/// The score of a chain of `blocks`.
#[inline(always)]
pub(super) fn score(blocks: &[Block]) -> i64 {
    let counts = total(blocks);
    let gaps = blocks.windows(2).filter(|b| is_gap(&b[0], &b[1])).count();
    counts.sites as i64 - 2 * counts.differences as i64 - GAP_COST * gaps as i64
}

/// Blocks that follow one another in both genomes, with only short gaps between them.
#[derive(Clone, Debug)]
pub(super) struct Chain {
    /// Its place in the list of all blocks.
    pub(super) blocks: Range<usize>,
    /// Its extent in the query, which is on the forward strand.
    pub(super) query: Range<usize>,
    /// Its extent in the target, on either strand.
    pub(super) target: Range<usize>,
    /// Its matches, less its differences and the cost of its gaps.
    pub(super) score: i64,
    /// Above 0 if it may join paralogs: see [`Norm::doubt`](super::doubt::Norm::doubt).
    pub(super) doubt: u32,
    /// Whether it joins the better of two [`copies`](super::copies).
    pub(super) is_preferred: bool,
}

/// The texts of the two genomes of a comparison.
#[derive(Clone, Copy)]
pub(super) struct Texts<'a> {
    pub(super) query: Strands<'a>,
    pub(super) target: Strands<'a>,
}

impl Texts<'_> {
    /// The differences and the transitions among the 64 sites from a position of each text.
    #[inline(always)]
    pub(super) fn differing(self, query: usize, target: usize) -> (u64, u64) {
        let (unlike, transitions) = differing(self.query.window(query), self.target.window(target));
        let known = !self.unknown(query, target);
        (unlike & known, transitions & known)
    }

    /// The holes of either text among those sites.
    #[inline(always)]
    pub(super) fn unknown(self, query: usize, target: usize) -> u64 {
        self.query.holes.window(query) | self.target.holes.window(target)
    }

    /// False only if neither has a hole within the longest block.
    #[inline(always)]
    pub(super) fn has_holes_near(self, query: usize, target: usize) -> bool {
        self.query.holes.are_near(query) || self.target.holes.are_near(target)
    }

    /// The position in each text of each difference of `block`, in order.
    pub(super) fn differences(self, block: Block) -> impl Iterator<Item = (usize, usize)> {
        let each = move |done: usize| {
            let (query, target) = (block.query + done, block.target + done);
            set_bits(self.differing(query, target).0).map(move |site| (query + site, target + site))
        };
        let windows = (0..usize::from(block.len)).step_by(WINDOW);
        windows.flat_map(each).take(block.differences.into())
    }

    /// The blocks of `piece`.
    pub(super) fn blocks(self, piece: Piece) -> impl Iterator<Item = Block> {
        const LEN: usize = 16 * WINDOW;
        (0..piece.len).step_by(LEN).map(move |done| {
            self.block(
                piece.query + done,
                piece.target + done,
                LEN.min(piece.len - done),
            )
        })
    }

    /// The block of `len` sites from a position of each text.
    #[inline(always)]
    pub(super) fn block(self, query: usize, target: usize, len: usize) -> Block {
        let mut block = Block {
            query,
            target,
            len: len as u16,
            differences: 0,
            transitions: 0,
            unknown: 0,
        };
        for done in (0..len).step_by(WINDOW) {
            let (differences, transitions) = self.differing(query + done, target + done);
            let kept = low_bits(WINDOW.min(len - done));
            block.differences += (differences & kept).count_ones() as u16;
            block.transitions += (transitions & kept).count_ones() as u16;
            block.unknown += (self.unknown(query + done, target + done) & kept).count_ones() as u16;
        }
        block
    }

    /// The sites of `block` at the offsets `part`.
    #[inline(always)]
    pub(super) fn part(self, block: Block, part: Range<usize>) -> Block {
        match part.len() == usize::from(block.len) {
            true => block,
            false => self.block(
                block.query + part.start,
                block.target + part.start,
                part.len(),
            ),
        }
    }

    /// The same sites on the other strand of both texts.
    #[inline(always)]
    pub(super) fn mirror(self, block: Block) -> Block {
        Block {
            query: self.query.mirror(block.in_query()).start,
            target: self.target.mirror(block.in_target()).start,
            ..block
        }
    }
}

/// The sites of both texts that an extension has not reached yet.
#[derive(Clone)]
pub(super) struct Ahead {
    pub(super) query: Range<usize>,
    pub(super) target: Range<usize>,
}

impl Ahead {
    /// The sites that are left on the current diagonal.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.query.len().min(self.target.len())
    }

    #[inline(always)]
    pub(super) fn skip(&mut self, sites: usize) {
        self.query.start += sites;
        self.target.start += sites;
    }
}
