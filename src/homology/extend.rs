//! Grows a seed hit into blocks, as far as the two genomes stay alike.
//!
//! Most of an alignment has no gap, and goes 64 sites at a time. Only where a window differs far more
//! than those before it does the [`Band`] look for another diagonal.

use super::band::{Band, Scoring};
use super::chain::{Ahead, Block, GAP_COST, Piece, Texts, is_gap, total};
use super::gaps::{place_gaps, trimmed};
use super::strands::{WINDOW, low_bits};
use crate::simd::Simd;
use crate::simd::letters::STEP;
use crate::simd::windows::alike_prefix;

/// The windows in the longest block. Outliers are left out by the block.
const BLOCK_WINDOWS: usize = 16;

/// No window with more differences than this passes without a search for a gap.
const MAX_TOLERATED: u32 = 24;

/// At the end of a chain, it takes at most so many sites to make up for one difference.
const MAX_PENALTY: i64 = 6;

/// Gaps are trimmed where there is at most one difference in so many sites.
const CLOSE_SPACING: u64 = 20;

/// The differences that a window may have, after `windows` windows that had `differences` in all.
#[inline(always)]
fn tolerated(differences: usize, windows: usize) -> u32 {
    (5 + (5 * differences / (2 * windows)) as u32).min(MAX_TOLERATED)
}

/// One extension to the right, which appends to a list of blocks.
pub(super) struct Extension<'a> {
    pub(super) simd: Simd,
    pub(super) texts: Texts<'a>,
    pub(super) ahead: Ahead,
    pub(super) blocks: &'a mut Vec<Block>,
    /// Whether the chains so far show the genomes to be distant.
    pub(super) distant: bool,
    /// Scratch space.
    pub(super) pieces: &'a mut Vec<Piece>,
}

impl Extension<'_> {
    /// Aligns as much of what is ahead as is alike.
    #[inline(always)]
    pub(super) fn run(mut self, band: &mut Band) {
        let first = self.blocks.len();
        let scoring = match self.distant {
            true => &Scoring::DISTANT,
            false => &Scoring::CLOSE,
        };
        let mut limit = tolerated(0, 1);
        while let Some(trouble) = self.follow_diagonal(limit) {
            let goes_on = band.search(self.texts, self.ahead.clone(), scoring, trouble);
            let before = self.blocks.len();
            self.follow_path(band, goes_on, first);
            if !goes_on || self.blocks.len() == before {
                return self.finish(first, false);
            }
            let recent = total(&self.blocks[first.max(self.blocks.len().saturating_sub(4))..]);
            limit = tolerated(recent.differences as usize * WINDOW, recent.sites as usize);
        }
        self.finish(first, true);
    }

    /// Takes windows while they have at most about `limit` differences. Returns `None` at the end of
    /// a scaffold. Otherwise it stops a window early, and returns how far ahead the trouble ends.
    #[inline(always)]
    fn follow_diagonal(&mut self, mut limit: u32) -> Option<usize> {
        let first = self.blocks.len();
        loop {
            let wanted = BLOCK_WINDOWS.min(self.ahead.len() / WINDOW);
            let block = self.alike_windows(wanted, limit);
            let windows = usize::from(block.len) / WINDOW;
            if windows > 0 {
                self.take(block);
            }
            if windows == BLOCK_WINDOWS {
                limit = tolerated(block.differences.into(), BLOCK_WINDOWS);
                continue;
            }
            if windows == wanted {
                let rest = self.next_block(self.ahead.len());
                if usize::from(rest.differences) <= 1 + self.ahead.len() * limit as usize / WINDOW {
                    self.take(rest);
                    return None;
                }
            }
            if self.blocks.len() == first {
                return Some(WINDOW);
            }
            // An indel near the end of the last window would have added too few differences to show.
            let last = self.blocks.pop()?;
            let kept = usize::from(last.len) - WINDOW;
            self.ahead.query.start = last.query + kept;
            self.ahead.target.start = last.target + kept;
            let returned = self.next_block(WINDOW);
            if kept > 0 {
                self.blocks.push(Block {
                    len: kept as u16,
                    differences: last.differences - returned.differences,
                    transitions: last.transitions - returned.transitions,
                    unknown: last.unknown - returned.unknown,
                    ..last
                });
            }
            return Some(2 * WINDOW);
        }
    }

    /// The block of the next `wanted` windows, or of those before one with over `limit` differences.
    #[inline(always)]
    fn alike_windows(&self, wanted: usize, limit: u32) -> Block {
        let (query, target) = (self.ahead.query.start, self.ahead.target.start);
        if self.texts.has_holes_near(query, target) {
            let is_alike = |&done: &usize| {
                let unlike = self.texts.differing(query + done, target + done).0;
                unlike.count_ones() <= limit
            };
            let windows = (0..wanted * WINDOW).step_by(WINDOW).take_while(is_alike);
            return self.texts.block(query, target, windows.count() * WINDOW);
        }
        let ours = self.texts.query.stretch(query, wanted);
        let theirs = self.texts.target.stretch(target, wanted);
        let prefix = alike_prefix(self.simd, [ours, theirs], limit);
        Block {
            query,
            target,
            len: (prefix.windows * WINDOW) as u16,
            differences: prefix.differences as u16,
            transitions: prefix.transitions as u16,
            unknown: 0,
        }
    }

    /// Takes the path that `band` found.
    #[inline(always)]
    fn follow_path(&mut self, band: &Band, goes_on: bool, first: usize) {
        let end = self.ahead.query.start + band.path.last().map_or(0, |leg| leg.end);
        // The last step may hold an indel, and the one after it the end of the likeness.
        let end = if goes_on { end - STEP } else { end + STEP };
        place_gaps(self.texts, &band.path, &mut self.ahead, self.pieces);
        let (query, target) = (self.ahead.query.start, self.ahead.target.start);
        let len = end.saturating_sub(query).min(self.ahead.len());
        self.pieces.push(Piece { query, target, len });
        self.ahead.skip(len);
        let before = self.blocks.len();
        if self.pieces.len() > 1 && !self.distant {
            self.push_pieces(true);
            let recent = total(&self.blocks[first.max(before.saturating_sub(4))..]);
            if CLOSE_SPACING * recent.differences <= recent.sites {
                return;
            }
            self.blocks.truncate(before);
        }
        self.push_pieces(false);
    }

    /// Appends the pieces in short blocks, so that a dense stretch can be left out on its own.
    #[inline(always)]
    fn push_pieces(&mut self, trim: bool) {
        for index in 0..self.pieces.len() {
            let Piece { query, target, len } = match trim {
                true => trimmed(self.texts, self.pieces, index),
                false => self.pieces[index],
            };
            for done in (0..len).step_by(WINDOW) {
                let len = WINDOW.min(len - done);
                self.blocks
                    .push(self.texts.block(query + done, target + done, len));
            }
        }
    }

    /// Settles where the blocks from `first` on end, once the band has lost the likeness or the
    /// extension is `at_end` of a scaffold.
    ///
    /// It cuts back to where they are best told from chance. The closer the genomes, the more matches
    /// it takes to make up for one difference, so chance matches add no differences to a close pair.
    #[inline(always)]
    fn finish(&mut self, first: usize, at_end: bool) {
        let recent = total(&self.blocks[first.max(self.blocks.len().saturating_sub(32))..]);
        let spacing = recent.sites / (recent.differences + 1);
        let penalty = i64::from(spacing.max(4).ilog2()).min(MAX_PENALTY);
        // The end of a scaffold loses only a cluster in a close pair, which may be an indel.
        if at_end && (penalty < MAX_PENALTY) {
            return;
        }
        let (mut gain, mut best) = (0, if at_end { penalty } else { 0 });
        let mut cut = None;
        'blocks: for index in (first..self.blocks.len()).rev() {
            let block = self.blocks[index];
            let mut end = usize::from(block.len);
            while end > 0 {
                let start = end.saturating_sub(WINDOW);
                let unlike = self
                    .texts
                    .differing(block.query + start, block.target + start)
                    .0;
                let mut unlike = unlike & low_bits(end - start);
                while unlike != 0 {
                    let site = start + unlike.ilog2() as usize;
                    unlike ^= 1 << (site - start);
                    gain += penalty - (end - site) as i64;
                    end = site;
                    if gain >= best {
                        (best, cut) = (gain, Some((index, site)));
                    }
                }
                gain -= (end - start) as i64;
                end = start;
                if gain < best - 32 {
                    break 'blocks;
                }
            }
            if index > first && is_gap(&self.blocks[index - 1], &block) {
                gain += GAP_COST + penalty;
                if gain >= best {
                    (best, cut) = (gain, Some((index, 0)));
                }
            }
        }
        if let Some((index, len)) = cut {
            let last = self.texts.part(self.blocks[index], 0..len);
            self.blocks.truncate(index);
            self.take(last);
        }
    }

    #[inline(always)]
    fn next_block(&self, len: usize) -> Block {
        let Ahead { query, target } = &self.ahead;
        self.texts.block(query.start, target.start, len)
    }

    #[inline(always)]
    fn take(&mut self, block: Block) {
        if block.len > 0 {
            self.blocks.push(block);
            self.ahead.skip(block.len.into());
        }
    }
}
