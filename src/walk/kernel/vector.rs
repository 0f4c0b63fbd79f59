//! The DNA kernel for AVX2 and AVX-512, for samples below 2³² symbols.
//!
//! A vector holds one boundary of aW for the four letters a in both samples. Most intervals have at
//! most 32 rows, so one *window* of each letter's rows, cut from two neighbouring blocks, ranks all
//! their boundaries. The six vectors, transposed, are the four children.

use bytemuck::must_cast;

use super::Dense;
use crate::index::{BLOCK_ROWS, Rank, SUPERBLOCK_ROWS};
use crate::simd::prefetch;
use crate::simd::x86::{Cpu, Vector};
use crate::walk::node::Visitor;
use crate::walk::reach::{Facts, Reach};
use crate::walk::stack::{Children, Kernel};

const WINDOW_ROWS: u32 = 32;

/// Orders for [`Vector::shuffle`] that copy one lane across its half.
const LANE_0: i32 = 0x00;
const LANE_1: i32 = 0x55;
const LANE_2: i32 = 0xaa;
const LANE_3: i32 = 0xff;

pub(in crate::walk) struct Vectorised<'a, C> {
    cpu: C,
    blocks: [&'a [[u64; 4]]; 2],
    superblocks: [&'a [[u64; 4]]; 2],
    root: Word,
    reach: Reach,
}

/// By sample: boundaries 0 to 3 in `head`; boundaries 4 and 5, and the length twice, in `tail`.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(in crate::walk) struct Word {
    head: [[u32; 4]; 2],
    tail: [[u32; 4]; 2],
}

/// Four 64-bit words of each sample, as the first two of both and the last two of both.
type Halves = (Vector, Vector);

impl<'a, C: Cpu> Vectorised<'a, C> {
    /// None if a sample has too many rows.
    pub(in crate::walk) fn new(cpu: C, ranks: [Rank<'a, true>; 2], reach: Reach) -> Option<Self> {
        ranks
            .iter()
            .all(|rank| rank.rows() <= u64::from(u32::MAX))
            .then(|| {
                let boundaries = ranks.map(|rank| rank.root_boundaries().map(|row| row as u32));
                let root = Word {
                    head: boundaries.map(|[a, b, c, d, _, _]| [a, b, c, d]),
                    tail: boundaries.map(|[_, _, _, _, e, f]| [e, f, 0, 0]),
                };
                let (blocks, superblocks) =
                    (ranks.map(|r| r.parts().0), ranks.map(|r| r.parts().1));
                Self {
                    cpu,
                    blocks,
                    superblocks,
                    root,
                    reach,
                }
            })
    }

    #[inline(always)]
    fn load(&self, tables: &[&[[u64; 4]]; 2], at: [usize; 2]) -> Halves {
        let (first, second) = (&tables[0][at[0]], &tables[1][at[1]]);
        (
            self.cpu
                .halves([first[0], first[1]], [second[0], second[1]]),
            self.cpu
                .halves([first[2], first[3]], [second[2], second[3]]),
        )
    }

    /// The blocks `ahead` of those of `rows`: planes 0 and 1, and plane 2 with the counts.
    #[inline(always)]
    fn block(&self, rows: [u32; 2], ahead: usize) -> Halves {
        let at = |row: u32| row as usize / BLOCK_ROWS as usize + ahead;
        self.load(&self.blocks, [at(rows[0]), at(rows[1])])
    }

    /// The rows with each letter, from three planes that each fill their half. Codes are 1 to 4.
    #[inline(always)]
    fn letter_rows(&self, planes: [Vector; 3]) -> Vector {
        let flips = |lanes: [u32; 4]| self.cpu.halves(lanes, lanes);
        (planes[0] ^ flips([0, !0, 0, !0]))
            & (planes[1] ^ flips([!0, 0, 0, !0]))
            & (planes[2] ^ flips([!0, !0, !0, 0]))
    }

    #[inline(always)]
    fn low_letter_rows(&self, (low, high): Halves) -> Vector {
        self.letter_rows([
            low.shuffle::<LANE_0>(),
            low.shuffle::<LANE_2>(),
            high.shuffle::<LANE_0>(),
        ])
    }

    /// The place of each of `rows` in its block, in 64-bit lanes.
    #[inline(always)]
    fn offsets(&self, rows: Vector) -> Vector {
        rows & self.cpu.lanes([63, 0, 63, 0, 63, 0, 63, 0])
    }

    /// LF of every letter at `rows`, which `spread` holds in all lanes of each half.
    #[inline(always)]
    fn lf(&self, rows: [u32; 2], spread: Vector) -> Vector {
        let (low, high) = self.block(rows, 0);
        let counts = high.zip_high_words(self.cpu.splat(0));
        let at = |row: u32| row as usize / SUPERBLOCK_ROWS as usize;
        let (first_two, last_two) = self.load(&self.superblocks, [at(rows[0]), at(rows[1])]);
        // Shifting out the rows from the offset on leaves separators, which match no letter.
        let surplus = self.cpu.lanes([64, 0, 64, 0, 64, 0, 64, 0]) - self.offsets(spread);
        let (low, high) = (
            low.shift_pairs_left(surplus),
            high.shift_pairs_left(surplus),
        );
        let upper = [
            low.shuffle::<LANE_1>(),
            low.shuffle::<LANE_3>(),
            high.shuffle::<LANE_1>(),
        ];
        let earlier = self
            .cpu
            .popcount_two(self.low_letter_rows((low, high)), self.letter_rows(upper));
        first_two.even_lanes(last_two) + counts + earlier
    }

    /// The rows with each letter among the 32 from `rows`.
    #[inline(always)]
    fn window(&self, rows: [u32; 2], spread: Vector) -> Vector {
        let (near, far) = (self.block(rows, 0), self.block(rows, 1));
        let offsets = self.offsets(spread);
        let rest = self.cpu.lanes([64, 0, 64, 0, 64, 0, 64, 0]) - offsets;
        self.low_letter_rows((
            near.0.shift_pairs_right(offsets) | far.0.shift_pairs_left(rest),
            near.1.shift_pairs_right(offsets) | far.1.shift_pairs_left(rest),
        ))
    }

    /// The six boundaries of the left extensions of `word`.
    #[inline(always)]
    fn extensions(&self, word: &Word, boundaries: &[[u32; 6]; 2]) -> [Vector; 6] {
        let (head, tail) = (
            self.cpu.lanes(must_cast(word.head)),
            self.cpu.lanes(must_cast(word.tail)),
        );
        let rows = |j: usize| [boundaries[0][j], boundaries[1][j]];
        let start = head.shuffle::<LANE_0>();
        let mut ranks = [self.lf(rows(0), start); 6];
        let widths = [
            boundaries[0][5] - boundaries[0][0],
            boundaries[1][5] - boundaries[1][0],
        ];
        if widths[0].max(widths[1]) > WINDOW_ROWS {
            for (j, rank) in ranks.iter_mut().enumerate().skip(1) {
                let [first, second] = rows(j);
                *rank = self.lf([first, second], self.cpu.halves([first; 4], [second; 4]));
            }
            return ranks;
        }
        let window = self.window(rows(0), start);
        // A shift by the rest of the window drops the rows from a boundary on.
        let end = start + self.cpu.splat(WINDOW_ROWS);
        let (head, tail) = (end - head, end - tail);
        let rests = [
            head.shuffle::<LANE_1>(),
            head.shuffle::<LANE_2>(),
            head.shuffle::<LANE_3>(),
            tail.shuffle::<LANE_0>(),
            tail.shuffle::<LANE_1>(),
        ];
        for (rank, rest) in ranks[1..].iter_mut().zip(rests) {
            *rank = *rank + self.cpu.popcount(window.shift_left(rest));
        }
        ranks
    }

    #[inline(always)]
    fn facts(&self, ranks: &[Vector; 6]) -> Facts {
        let counts = ranks[5] - ranks[0];
        let most_lacking = self
            .cpu
            .splat((self.reach.min_count - 1).min(u32::MAX.into()) as u32);
        let mut ways = 0;
        for b in 0..4 {
            ways |= (ranks[b + 2] - ranks[b + 1]).equals(counts).top_bits() << (8 * b);
        }
        let any = |bytes: u32| (bytes | bytes >> 16) | (bytes | bytes >> 16) >> 8;
        Facts {
            lacking: counts.max(most_lacking).equals(most_lacking).top_bits(),
            once: counts.equals(self.cpu.splat(1)).top_bits(),
            one_way: any(ways) & 0xff,
            same_way: any(ways & ways >> 4),
        }
    }
}

impl<C: Cpu> Kernel for Vectorised<'_, C> {
    type Word = Word;
    type Scratch = ();

    #[inline(always)]
    fn letters(&self) -> usize {
        4
    }

    fn root(&self) -> Word {
        self.root
    }

    fn rows(word: &Word) -> u64 {
        (0..2)
            .map(|sample| u64::from(word.tail[sample][1] - word.head[sample][0]))
            .sum()
    }

    #[inline(always)]
    fn prefetch(&self, word: &Word) {
        for sample in 0..2 {
            let block = word.head[sample][0] as usize / BLOCK_ROWS as usize;
            prefetch(self.blocks[sample], block);
            prefetch(self.blocks[sample], block + 1);
        }
    }

    #[inline(always)]
    fn run(&self, work: impl FnOnce()) {
        self.cpu.run(work);
    }

    #[inline(always)]
    fn expand<V: Visitor>(
        &self,
        &(ref word, tag): &(Word, V::Tag),
        visitor: &mut V,
        children: &mut Children<(Word, V::Tag)>,
        _: &mut (),
    ) {
        let of = |sample: usize| {
            let ([a, b, c, d], [e, f, _, _]) = (word.head[sample], word.tail[sample]);
            [a, b, c, d, e, f]
        };
        let (boundaries, len) = ([of(0), of(1)], word.tail[0][2]);
        let ranks = self.extensions(word, &boundaries);
        let keep = self.reach.select(u64::from(len) + 1, self.facts(&ranks));
        let longer = self.cpu.splat(len + 1);
        let heads = Vector::transpose([ranks[0], ranks[1], ranks[2], ranks[3]]);
        let tails = Vector::transpose([ranks[4], ranks[5], longer, longer]);
        for a in 0..4 {
            let child = Word {
                head: heads[a].to_halves(),
                tail: tails[a].to_halves(),
            };
            children.offer(a, (child, visitor.extend(tag, a)), keep >> a & 1 != 0);
        }
        let mut left = [[[0; 4]; 2]; 6];
        for j in 0..6 {
            left[j] = ranks[j].to_halves();
        }
        visitor.visit(
            &Dense {
                len: len.into(),
                boundaries,
                left,
            },
            tag,
        );
    }
}
