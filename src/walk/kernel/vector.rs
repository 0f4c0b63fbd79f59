//! The DNA kernel for AVX2 and AVX-512, for samples below 2³² symbols.
//!
//! A vector holds one boundary of aW for the four letters a in both samples. Most intervals have at
//! most 31 rows, so one *window* of each letter's rows, cut from the blocks of their ends, ranks all
//! their boundaries. The six vectors, transposed, are the four children.

use bytemuck::must_cast;

use crate::index::{BLOCK_ROWS, Rank, SUPERBLOCK_ROWS};
use crate::simd::prefetch;
use crate::simd::x86::{Cpu, Vector};
use crate::walk::node::{Node, Overlap, Row, Visitor};
use crate::walk::reach::{Facts, Reach};
use crate::walk::stack::{Children, Kernel};
use crate::walk::twins::{self, Twin};

const WINDOW_ROWS: u32 = 32;
/// Words that go through each stage together. One word's stages form a chain longer than a core looks
/// ahead, so a short loop for each stage lets words overlap.
const CHUNK: usize = 32;

/// Orders for [`Vector::shuffle`] that copy one lane across its half.
const LANE_0: i32 = 0x00;
const LANE_1: i32 = 0x55;
const LANE_2: i32 = 0xaa;
const LANE_3: i32 = 0xff;

pub(in crate::walk) struct Vectorised<'a, C> {
    cpu: C,
    ranks: [Rank<'a, true>; 2],
    blocks: [&'a [[u64; 4]]; 2],
    superblocks: [&'a [[u64; 4]]; 2],
    root: Word,
    reach: Reach,
    /// The largest count at which a sample lacks a word.
    most_lacking: Vector,
}

/// By sample: boundaries 0 to 3 in `head`; boundaries 4 and 5, and the length twice, in `tail`.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(in crate::walk) struct Word {
    head: [[u32; 4]; 2],
    tail: [[u32; 4]; 2],
}

impl Word {
    #[inline(always)]
    fn len(&self) -> u64 {
        self.tail[0][2].into()
    }

    #[inline(always)]
    fn vectors(&self, cpu: impl Cpu) -> (Vector, Vector) {
        (
            cpu.lanes(must_cast(self.head)),
            cpu.lanes(must_cast(self.tail)),
        )
    }

    #[inline(always)]
    fn fits_window(&self) -> bool {
        let (starts, ends) = (self.rows(0), self.rows(5));
        (ends[0] - starts[0]) | (ends[1] - starts[1]) < WINDOW_ROWS
    }

    #[inline(always)]
    fn boundary(&self, sample: usize, j: usize) -> u32 {
        if j < 4 {
            self.head[sample][j]
        } else {
            self.tail[sample][j - 4]
        }
    }

    #[inline(always)]
    fn rows(&self, j: usize) -> [u32; 2] {
        [self.boundary(0, j), self.boundary(1, j)]
    }
}

/// A word with the six boundaries of its left extensions.
struct Dense<'a, C> {
    cpu: C,
    word: &'a Word,
    left: &'a [Vector; 6],
}

impl<C: Cpu> Node for Dense<'_, C> {
    type Row = u32;

    #[inline(always)]
    fn len(&self) -> u64 {
        self.word.len()
    }

    #[inline(always)]
    fn boundary(&self, sample: usize, j: usize) -> u32 {
        self.word.boundary(sample, j)
    }

    #[inline(always)]
    fn left_boundary(&self, sample: usize, a: usize, j: usize) -> u32 {
        self.left[j].to_halves()[sample][a]
    }

    #[inline(always)]
    fn right_overlap(&self, min_count: u64) -> Overlap {
        let (head, tail) = self.word.vectors(self.cpu);
        let starts = head.next_lanes(tail);
        let counts = starts.next_lanes(tail.shuffle::<LANE_1>()) - starts;
        let (min, max) = (
            counts.min(counts.swap_halves()),
            counts.max(counts.swap_halves()),
        );
        let counted = min
            .max(self.cpu.splat(u32::saturating(min_count)))
            .equals(min);
        let [min, dot] = (min & counted).low_sum_and_dot(max);
        Overlap {
            shared: (counted.top_bits() & 0xf).count_ones().into(),
            min,
            dot: dot.into(),
        }
    }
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
                    ranks,
                    blocks,
                    superblocks,
                    root,
                    reach,
                    most_lacking: cpu.splat(u32::saturating(reach.min_count - 1)),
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

    /// The blocks of `rows`: planes 0 and 1, and plane 2 with the counts.
    #[inline(always)]
    fn block(&self, rows: [u32; 2]) -> Halves {
        let at = |row: u32| row as usize / BLOCK_ROWS as usize;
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
        let (low, high) = self.block(rows);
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

    /// The rows with each letter among the 32 from `rows`. Those from `ends` on mean nothing.
    #[inline(always)]
    fn window(&self, rows: [u32; 2], ends: [u32; 2], spread: Vector) -> Vector {
        let (near, far) = (self.block(rows), self.block(ends));
        let offsets = self.offsets(spread);
        let rest = self.cpu.lanes([64, 0, 64, 0, 64, 0, 64, 0]) - offsets;
        self.low_letter_rows((
            near.0.shift_pairs_right(offsets) | far.0.shift_pairs_left(rest),
            near.1.shift_pairs_right(offsets) | far.1.shift_pairs_left(rest),
        ))
    }

    #[inline(always)]
    fn prefetch(&self, word: &Word) {
        for sample in 0..2 {
            prefetch(
                self.blocks[sample],
                word.head[sample][0] as usize / BLOCK_ROWS as usize,
            );
        }
    }

    /// Reads the blocks: the first boundary of the left extensions of `word`, and then either its
    /// window, in the second, or the other five.
    #[inline(always)]
    fn read(&self, word: &Word, ranks: &mut [Vector; 6]) {
        let (head, tail) = word.vectors(self.cpu);
        let start = head.shuffle::<LANE_0>();
        ranks[0] = self.lf(word.rows(0), start);
        if word.fits_window() {
            ranks[1] = self.window(word.rows(0), word.rows(5), start);
            return;
        }
        ranks[1] = self.lf(word.rows(1), head.shuffle::<LANE_1>());
        ranks[2] = self.lf(word.rows(2), head.shuffle::<LANE_2>());
        ranks[3] = self.lf(word.rows(3), head.shuffle::<LANE_3>());
        ranks[4] = self.lf(word.rows(4), tail.shuffle::<LANE_0>());
        ranks[5] = self.lf(word.rows(5), tail.shuffle::<LANE_1>());
    }

    /// Turns the window that [`read`](Self::read) left into the other five boundaries.
    #[inline(always)]
    fn rank_window(&self, word: &Word, ranks: &mut [Vector; 6]) {
        let ((head, tail), first, window) = (word.vectors(self.cpu), ranks[0], ranks[1]);
        // A shift by the rest of the window drops the rows from a boundary on.
        let end = head.shuffle::<LANE_0>() + self.cpu.splat(WINDOW_ROWS);
        let (head, tail) = (end - head, end - tail);
        ranks[1] = first
            + self
                .cpu
                .popcount(window.shift_left(head.shuffle::<LANE_1>()));
        ranks[2] = first
            + self
                .cpu
                .popcount(window.shift_left(head.shuffle::<LANE_2>()));
        ranks[3] = first
            + self
                .cpu
                .popcount(window.shift_left(head.shuffle::<LANE_3>()));
        ranks[4] = first
            + self
                .cpu
                .popcount(window.shift_left(tail.shuffle::<LANE_0>()));
        ranks[5] = first
            + self
                .cpu
                .popcount(window.shift_left(tail.shuffle::<LANE_1>()));
    }

    /// Ranks the boundaries of each word of `chunk`, and gives a bit for each child to keep.
    #[inline(never)]
    fn rank_chunk<T>(
        &self,
        chunk: &[(Word, T)],
        later: &[(Word, T)],
        ranks: &mut [[Vector; 6]],
    ) -> [u8; CHUNK] {
        let mut keeps = [0; CHUNK];
        self.cpu.run(
            #[inline(always)]
            || {
                for ((word, _), ranks) in chunk.iter().zip(&mut *ranks) {
                    self.read(word, ranks);
                }
                for (i, ((word, _), ranks)) in chunk.iter().zip(&mut *ranks).enumerate() {
                    if let Some((ahead, _)) = later.get(i) {
                        self.prefetch(ahead);
                    }
                    if word.fits_window() {
                        self.rank_window(word, ranks);
                    }
                }
                let reach = self.reach;
                for (((word, _), ranks), keep) in chunk.iter().zip(&*ranks).zip(&mut keeps) {
                    *keep = reach.select(word.len() + 1, self.facts(ranks)) as u8;
                }
            },
        );
        keeps
    }

    /// Offers the four children, of which `keep` has a bit each.
    #[inline(always)]
    fn offer<V: Visitor>(
        &self,
        &(ref word, tag): &(Word, V::Tag),
        ranks: &[Vector; 6],
        keep: u32,
        visitor: &V,
        children: &mut Children<(Word, V::Tag)>,
    ) {
        let longer = word.vectors(self.cpu).1.shuffle::<LANE_2>() + self.cpu.splat(1);
        let heads = Vector::transpose([ranks[0], ranks[1], ranks[2], ranks[3]]);
        let tails = Vector::transpose([ranks[4], ranks[5], longer, longer]);
        for a in 0..4 {
            let (child, tag) = (
                Word {
                    head: heads[a].to_halves(),
                    tail: tails[a].to_halves(),
                },
                visitor.extend(tag, a),
            );
            children.offer(
                a,
                (child, tag),
                (keep >> a & 1 != 0) & visitor.admits(tag, word.len() + 1),
            );
        }
    }

    #[inline(always)]
    fn facts(&self, ranks: &[Vector; 6]) -> Facts {
        let counts = ranks[5] - ranks[0];
        let ways = Vector::mask_bits([
            (ranks[2] - ranks[1]).equals(counts),
            (ranks[3] - ranks[2]).equals(counts),
            (ranks[4] - ranks[3]).equals(counts),
            ranks[4].equals(ranks[0]),
        ]);
        let any = |nibbles: u32| (nibbles | nibbles >> 8) | (nibbles | nibbles >> 8) >> 4;
        Facts {
            lacking: counts.min(self.most_lacking).equals(counts).top_bits(),
            once: counts.equals(self.cpu.splat(1)).top_bits(),
            one_way: (any(ways) & 0xf) | (any(ways) >> 12 & 0xf0),
            same_way: any(ways & ways >> 16),
        }
    }
}

impl<C: Cpu> Kernel for Vectorised<'_, C> {
    type Word = Word;
    type Scratch = Vec<[Vector; 6]>;

    #[inline(always)]
    fn letters(&self) -> usize {
        4
    }

    fn root(&self) -> Word {
        self.root
    }

    #[inline(always)]
    fn rows(word: &Word) -> u64 {
        (0..2)
            .map(|sample| u64::from(word.tail[sample][1] - word.head[sample][0]))
            .sum()
    }

    #[inline(always)]
    fn reach(&self) -> &Reach {
        &self.reach
    }

    #[inline(always)]
    fn as_twin(word: &Word) -> (Twin, bool) {
        let [first, second] = word.rows(0);
        (
            Twin {
                rows: [first.into(), second.into()],
                len: word.len(),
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
        ranks: &mut Vec<[Vector; 6]>,
    ) {
        ranks.resize(CHUNK, [self.most_lacking; 6]);
        words
            .iter()
            .take(CHUNK)
            .for_each(|(word, _)| self.prefetch(word));
        for start in (0..words.len()).step_by(CHUNK) {
            let (chunk, later) = words[start..].split_at(CHUNK.min(words.len() - start));
            let keeps = self.rank_chunk(chunk, later, ranks);
            self.cpu.run(
                #[inline(always)]
                || {
                    for ((word, ranks), keep) in chunk.iter().zip(&*ranks).zip(keeps) {
                        self.offer(word, ranks, keep.into(), visitor, children);
                    }
                    for ((word, tag), left) in chunk.iter().zip(&*ranks) {
                        visitor.visit(
                            &Dense {
                                cpu: self.cpu,
                                word,
                                left,
                            },
                            *tag,
                        );
                    }
                },
            );
        }
    }
}
