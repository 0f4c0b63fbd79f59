//! Merging the BWT of a piece into the BWT of the pieces before it, by rank.
//!
//! Stepping back through a fragment of the piece, in both BWTs at once, tells how many suffixes of
//! each are smaller than each of its suffixes. The sum is that suffix's row in the merged BWT.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::bwt::Bwt;
use super::layout::{BLOCK_ROWS, Layout, SUPERBLOCK_BLOCKS};
use super::rank::Rank;
use crate::simd::{prefetch, with_popcount};

/// Fragments stepped through together, so that their cache misses overlap.
const CHAINS: u64 = 64;

/// The memory that merging into `rows` in all takes: the two BWTs, the result and a bit a row.
pub(super) fn memory(layout: Layout, rows: u64) -> u64 {
    2 * layout.bytes(rows) + rows / 8
}

pub(super) fn merge(earlier: &Bwt, piece: &Bwt) -> Bwt {
    let (earlier, piece) = (earlier.rank(), piece.rank());
    let rows = earlier.rows() + piece.rows();
    let from_piece: Vec<_> = (0..Layout::blocks(rows))
        .map(|_| AtomicU64::new(0))
        .collect();
    let fragments = piece.first_row(0);
    let group = fragments
        .div_ceil(4 * rayon::current_num_threads() as u64)
        .min(CHAINS);
    (0..fragments.div_ceil(group))
        .into_par_iter()
        .for_each(|i| {
            let ends = i * group..fragments.min((i + 1) * group);
            with_popcount(
                #[inline(always)]
                || match (earlier.dna(), piece.dna()) {
                    (Some(earlier), Some(piece)) => mark_rows(earlier, piece, ends, &from_piece),
                    _ => mark_rows(earlier, piece, ends, &from_piece),
                },
            );
        });
    let from_piece: Vec<_> = from_piece.into_iter().map(AtomicU64::into_inner).collect();
    interleave(earlier, piece, &from_piece)
}

/// Marks the merged rows of the piece's fragments that end at the rows `ends`.
#[inline(always)]
fn mark_rows<const DNA: bool>(
    earlier: Rank<DNA>,
    piece: Rank<DNA>,
    ends: Range<u64>,
    marks: &[AtomicU64],
) {
    let mut chains: Vec<_> = ends.map(|end| (earlier.first_row(0), end)).collect();
    while !chains.is_empty() {
        let mut live = 0;
        for i in 0..chains.len() {
            let (smaller, row) = chains[i];
            let merged = smaller + row;
            marks[(merged / BLOCK_ROWS) as usize].fetch_or(1 << (merged % BLOCK_ROWS), Relaxed);
            if let (code @ 1.., row) = piece.step_back(row) {
                let smaller = earlier.lf(code - 1, smaller);
                earlier.prefetch(smaller);
                piece.prefetch(row);
                prefetch(marks, ((smaller + row) / BLOCK_ROWS) as usize);
                chains[live] = (smaller, row);
                live += 1;
            }
        }
        chains.truncate(live);
    }
}

/// One bit plane of the 64 rows from `row`, zero past the end.
fn window(rank: Rank, plane: usize, row: u64) -> u64 {
    let row = row.min(rank.rows());
    let [near, far] = [row, row + BLOCK_ROWS].map(|row| u128::from(rank.planes(row)[plane]));
    ((far << BLOCK_ROWS | near) >> (row % BLOCK_ROWS)) as u64
}

fn interleave(earlier: Rank, piece: Rank, from_piece: &[u64]) -> Bwt {
    let layout = earlier.layout();
    let mut piece_rows_before = vec![0];
    for marks in from_piece.chunks(SUPERBLOCK_BLOCKS) {
        let count: u32 = marks.iter().map(|marks| marks.count_ones()).sum();
        piece_rows_before.push(piece_rows_before[piece_rows_before.len() - 1] + u64::from(count));
    }
    Bwt::from_planes(
        earlier.rows() + piece.rows(),
        layout,
        |first_block, blocks| {
            let mut piece_row = piece_rows_before[first_block / SUPERBLOCK_BLOCKS];
            for (block, number) in blocks
                .chunks_exact_mut(layout.block_words())
                .zip(first_block..)
            {
                let earlier_row = number as u64 * BLOCK_ROWS - piece_row;
                for (plane, bits) in block[..layout.planes].iter_mut().enumerate() {
                    let inserted = window(piece, plane, piece_row);
                    *bits = insert(
                        window(earlier, plane, earlier_row),
                        inserted,
                        from_piece[number],
                    );
                }
                piece_row += u64::from(from_piece[number].count_ones());
            }
        },
    )
}

/// Inserts the low bits of `inserted` into `bits`, so that they land at `places`.
fn insert(mut bits: u64, mut inserted: u64, mut places: u64) -> u64 {
    while places != 0 {
        let place = places & places.wrapping_neg();
        let below = bits & (place - 1);
        bits = below | (bits ^ below) << 1 | (place * (inserted & 1));
        (inserted, places) = (inserted >> 1, places ^ place);
    }
    bits
}
