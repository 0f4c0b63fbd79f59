//! The DNA kernel in plain Rust. Its rows are 64-bit, so it also serves samples past 2³² symbols.

use super::Dense;
use crate::index::{BLOCK_ROWS, Rank};
use crate::simd::with_popcount;
use crate::walk::node::{Node, Visitor};
use crate::walk::reach::{Facts, Reach};
use crate::walk::stack::{Children, Kernel};

pub(in crate::walk) struct Portable<'a> {
    pub(in crate::walk) ranks: [Rank<'a, true>; 2],
    pub(in crate::walk) reach: Reach,
}

#[derive(Clone, Copy)]
pub(in crate::walk) struct Word {
    boundaries: [[u64; 6]; 2],
    len: u64,
}

/// Ranks all four letters at each boundary, and passes them to `ranked` with its number.
#[inline(always)]
fn rank_boundaries(
    rank: &Rank<true>,
    boundaries: &[u64; 6],
    mut ranked: impl FnMut(usize, [u64; 4]),
) {
    let start = boundaries[0];
    let first = rank.lf_all(start);
    ranked(0, first);
    if boundaries[5] - start >= BLOCK_ROWS {
        (1..6).for_each(
            #[inline(always)]
            |j| ranked(j, rank.lf_all(boundaries[j])),
        );
        return;
    }
    // Most intervals fit one word, cut from two neighbouring blocks.
    let (mut window, far) = (
        rank.letter_rows(start),
        rank.letter_rows(start + BLOCK_ROWS),
    );
    for a in 0..4 {
        window[a] = ((u128::from(far[a]) << BLOCK_ROWS | u128::from(window[a]))
            >> (start % BLOCK_ROWS)) as u64;
    }
    for (j, boundary) in boundaries.iter().enumerate().skip(1) {
        let below = (1 << (boundary - start)) - 1;
        let mut ranks = first;
        for a in 0..4 {
            ranks[a] += u64::from((window[a] & below).count_ones());
        }
        ranked(j, ranks);
    }
}

impl Kernel for Portable<'_> {
    type Word = Word;
    type Scratch = ();

    fn letters(&self) -> usize {
        4
    }

    fn root(&self) -> Word {
        Word {
            boundaries: self.ranks.map(|rank| rank.root_boundaries()),
            len: 0,
        }
    }

    fn rows(word: &Word) -> u64 {
        word.boundaries
            .iter()
            .map(|boundaries| boundaries[5] - boundaries[0])
            .sum()
    }

    #[inline(always)]
    fn prefetch(&self, word: &Word) {
        for sample in 0..2 {
            self.ranks[sample].prefetch(word.boundaries[sample][0]);
            self.ranks[sample].prefetch(word.boundaries[sample][0] + BLOCK_ROWS);
        }
    }

    #[inline(always)]
    fn run(&self, work: impl FnOnce()) {
        with_popcount(work);
    }

    #[inline(always)]
    fn expand<V: Visitor>(
        &self,
        &(ref word, tag): &(Word, V::Tag),
        visitor: &mut V,
        children: &mut Children<(Word, V::Tag)>,
        _: &mut (),
    ) {
        let mut node = Dense {
            len: word.len,
            boundaries: word.boundaries,
            left: [[[0; 4]; 2]; 6],
        };
        for sample in 0..2 {
            rank_boundaries(
                &self.ranks[sample],
                &word.boundaries[sample],
                #[inline(always)]
                |j, ranks| node.left[j][sample] = ranks,
            );
        }
        visitor.visit(&node, tag);
        // Most letters extend W in neither sample, or in one.
        let mut candidates = 0u32;
        for a in 0..4 {
            candidates |= u32::from(self.reach.may_select([node.left(0, a), node.left(1, a)])) << a;
        }
        while candidates != 0 {
            let a = candidates.trailing_zeros() as usize % 4;
            candidates &= candidates - 1;
            let mut child = Word {
                boundaries: [[0; 6]; 2],
                len: word.len + 1,
            };
            for j in 0..6 {
                child.boundaries[0][j] = node.left[j][0][a];
                child.boundaries[1][j] = node.left[j][1][a];
            }
            let keep = self
                .reach
                .select(child.len, Facts::of(&node, a, self.reach.min_count));
            children.offer(a, (child, visitor.extend(tag, a)), keep & 1 != 0);
        }
    }
}
