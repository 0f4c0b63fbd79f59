//! The DNA kernel in plain Rust. Its rows are 64-bit, so it also serves samples past 2³² symbols.

use super::scalar::{Children, Scalar, prefetched};
use crate::index::{BLOCK_ROWS, Rank};
use crate::simd::with_popcount;
use crate::walk::node::{Node, Visitor};
use crate::walk::reach::Reach;
use crate::walk::twins::{self, Twin};

pub(in crate::walk) struct Portable<'a> {
    pub(in crate::walk) ranks: [Rank<'a, true>; 2],
    pub(in crate::walk) reach: Reach,
}

#[derive(Clone, Copy)]
pub(in crate::walk) struct Word {
    boundaries: [[u64; 6]; 2],
    len: u64,
}

/// A word with its left extensions.
struct Dense {
    word: Word,
    /// By boundary, sample and left letter.
    left: [[[u64; 4]; 2]; 6],
}

impl Node for Dense {
    type Row = u64;

    #[inline(always)]
    fn len(&self) -> u64 {
        self.word.len
    }

    #[inline(always)]
    fn boundary(&self, sample: usize, j: usize) -> u64 {
        self.word.boundaries[sample][j]
    }

    #[inline(always)]
    fn left_boundary(&self, sample: usize, a: usize, j: usize) -> u64 {
        self.left[j][sample][a]
    }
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
    // Most intervals fit one word, cut from the blocks of their two ends.
    let (mut window, far) = (rank.letter_rows(start), rank.letter_rows(boundaries[5]));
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

impl Portable<'_> {
    #[inline(never)]
    fn rank(&self, word: &Word) -> Dense {
        with_popcount(
            #[inline(always)]
            || {
                let mut node = Dense {
                    word: *word,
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
                node
            },
        )
    }

    #[inline(always)]
    fn prefetch(&self, word: &Word) {
        for sample in 0..2 {
            self.ranks[sample].prefetch(word.boundaries[sample][0]);
        }
    }

    #[inline(always)]
    fn expand_one<V: Visitor>(
        &self,
        &(ref word, tag): &(Word, V::Tag),
        visitor: &mut V,
        children: &mut Children<(Word, V::Tag)>,
    ) {
        let node = self.rank(word);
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
            let keep = self.reach.keeps(&node, a);
            let tag = visitor.extend(tag, a);
            children.offer(a, (child, tag), keep & visitor.admits(tag, child.len));
        }
    }
}

impl Scalar for Portable<'_> {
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

    #[inline(always)]
    fn rows(word: &Word) -> u64 {
        word.boundaries
            .iter()
            .map(|boundaries| boundaries[5] - boundaries[0])
            .sum()
    }

    #[inline(always)]
    fn reach(&self) -> &Reach {
        &self.reach
    }

    #[inline(always)]
    fn as_twin(word: &Word) -> (Twin, bool) {
        let [first, second] = &word.boundaries;
        (
            Twin {
                rows: [first[0], second[0]],
                len: word.len,
            },
            Self::rows(word) == 2,
        )
    }

    #[inline(always)]
    fn step_twins<V: Visitor>(&self, twins: &mut [(Twin, V::Tag)], visitor: &mut V) -> usize {
        twins::step(self.ranks, self.reach.max_len, twins, visitor)
    }

    #[inline(always)]
    fn expand<V: Visitor>(
        &self,
        words: &[(Word, V::Tag)],
        visitor: &mut V,
        children: &mut Children<(Word, V::Tag)>,
        _: &mut (),
    ) {
        prefetched(
            words,
            #[inline(always)]
            |word| self.prefetch(word),
            #[inline(always)]
            |word| self.expand_one(word, visitor, children),
        );
    }
}
