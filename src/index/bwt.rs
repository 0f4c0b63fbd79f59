//! A BWT in memory: packing its planes, and filling in and checking its counts.

use rayon::prelude::*;

use super::layout::{BLOCK_ROWS, Layout, SUPERBLOCK_BLOCKS, rows_with};
use super::rank::Rank;
use crate::buffer::Buffer;
use crate::simd::with_popcount;

pub(super) struct Bwt {
    pub(super) words: Buffer<u64>,
    layout: Layout,
    rows: u64,
}

impl Bwt {
    pub(super) fn from_codes(codes: &[u8], layout: Layout) -> Self {
        Self::from_planes(codes.len() as u64, layout, |first_block, blocks| {
            let codes = codes
                .get(first_block * BLOCK_ROWS as usize..)
                .unwrap_or_default();
            let blocks = blocks.chunks_exact_mut(layout.block_words());
            for (block, codes) in blocks.zip(codes.chunks(BLOCK_ROWS as usize)) {
                pack(codes, &mut block[..layout.planes]);
            }
        })
    }

    /// Calls `fill` in parallel with the number of each superblock's first block and its zeroed
    /// blocks, to write their planes. Then counts them.
    pub(super) fn from_planes(
        rows: u64,
        layout: Layout,
        fill: impl Fn(usize, &mut [u64]) + Sync,
    ) -> Self {
        let mut words = Buffer::zeroed(layout.words(rows));
        let (blocks, superblocks) = words.split_at_mut(layout.superblock_offset(rows));
        blocks
            .par_chunks_mut(SUPERBLOCK_BLOCKS * layout.block_words())
            .zip(superblocks.par_chunks_mut(layout.lanes))
            .enumerate()
            .with_min_len(8)
            .for_each(|(superblock, (blocks, totals))| {
                fill(superblock * SUPERBLOCK_BLOCKS, blocks);
                count_blocks(blocks, layout, totals);
            });
        totals_to_offsets(superblocks, layout, rows);
        Self {
            words,
            layout,
            rows,
        }
    }

    pub(super) fn rank(&self) -> Rank<'_> {
        Rank::new(&self.words, self.layout, self.rows)
    }
}

/// Spreads up to 64 codes over their bit planes.
fn pack(codes: &[u8], planes: &mut [u64]) {
    let mut padded = [0u64; 8];
    bytemuck::bytes_of_mut(&mut padded)[..codes.len()].copy_from_slice(codes);
    for (bit, plane) in planes.iter_mut().enumerate() {
        // The product gathers the low bit of each byte in the top byte.
        let gather =
            |word: u64| (word >> bit & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080);
        *plane = u64::from_le_bytes(padded.map(|word| (gather(word) >> 56) as u8));
    }
}

#[inline(always)]
fn add_block(planes: &[u64], totals: &mut [u64]) {
    if let (&[low, high, top], [a, c, g, t]) = (planes, &mut *totals) {
        for (total, rows) in [
            (a, low & !high),
            (c, high & !low),
            (g, low & high),
            (t, top),
        ] {
            *total += u64::from(rows.count_ones());
        }
        return;
    }
    for (total, code) in totals.iter_mut().zip(1..1 << planes.len()) {
        *total += u64::from(rows_with(planes, code).count_ones());
    }
}

/// Writes the counts of one superblock's blocks, and adds its letters to `totals`.
fn count_blocks(blocks: &mut [u64], layout: Layout, totals: &mut [u64]) {
    with_popcount(
        #[inline(always)]
        || {
            for block in blocks.chunks_exact_mut(layout.block_words()) {
                let (planes, counts) = block.split_at_mut(layout.planes);
                let counts: &mut [u16] = bytemuck::must_cast_slice_mut(counts);
                counts
                    .iter_mut()
                    .zip(&*totals)
                    .for_each(|(count, &total)| *count = total as u16);
                add_block(planes, totals);
            }
        },
    );
}

/// Turns each superblock's totals into the LF value of each letter at its start.
fn totals_to_offsets(superblocks: &mut [u64], layout: Layout, rows: u64) {
    let mut next = rows.wrapping_sub(superblocks.iter().sum());
    for letter in 0..layout.lanes {
        for word in superblocks[letter..].iter_mut().step_by(layout.lanes) {
            next = next.wrapping_add(std::mem::replace(word, next));
        }
    }
}

/// Whether the counts in `words` are those of their planes, with `fragments` separators. No rank
/// then leaves the BWT, whoever wrote the file.
pub(super) fn is_consistent(words: &[u64], layout: Layout, rows: u64, fragments: u64) -> bool {
    let (blocks, superblocks) = words.split_at(layout.superblock_offset(rows));
    let mut expected = vec![0; superblocks.len()];
    let chunks = blocks.chunks(SUPERBLOCK_BLOCKS * layout.block_words());
    let counts_hold = chunks
        .zip(expected.chunks_mut(layout.lanes))
        .all(|(blocks, totals)| {
            with_popcount(
                #[inline(always)]
                || counts_match(blocks, layout, totals),
            )
        });
    totals_to_offsets(&mut expected, layout, rows);
    let rank = Rank::new(words, layout, rows);
    let padding = |(i, planes): (usize, &[u64])| planes.iter().all(|plane| plane >> i == 0);
    let tail = [
        ((rows % BLOCK_ROWS) as usize, rank.planes(rows)),
        (0, rank.planes(rows + BLOCK_ROWS)),
    ];
    counts_hold
        && expected == superblocks
        && expected[0] == fragments
        && tail.into_iter().all(padding)
}

#[inline(always)]
fn counts_match(blocks: &[u64], layout: Layout, totals: &mut [u64]) -> bool {
    let mut wrong = 0;
    if layout == Layout::DNA {
        let mut sums = [0; 4];
        for &[low, high, top, counts] in blocks.as_chunks().0 {
            wrong |= counts ^ (sums[0] | sums[1] << 16 | sums[2] << 32 | sums[3] << 48);
            wrong |= top & (low | high);
            add_block(&[low, high, top], &mut sums);
        }
        totals.copy_from_slice(&sums);
        return wrong == 0;
    }
    for block in blocks.chunks_exact(layout.block_words()) {
        let (planes, counts) = block.split_at(layout.planes);
        let counts: &[u16] = bytemuck::must_cast_slice(counts);
        counts
            .iter()
            .zip(&*totals)
            .for_each(|(&count, total)| wrong |= u64::from(count) ^ total);
        let before: u64 = totals.iter().sum();
        add_block(planes, totals);
        let letters = planes
            .iter()
            .fold(0, |rows, plane| rows | plane)
            .count_ones();
        wrong |= (totals.iter().sum::<u64>() - before) ^ u64::from(letters);
    }
    wrong == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_count_or_stray_padding_is_inconsistent() {
        for size in [4, 20] {
            let layout = Layout::new(size);
            let codes: Vec<u8> = (0..200).map(|i| (i % (size + 1)) as u8).collect();
            let fragments = codes.iter().filter(|&&code| code == 0).count() as u64;
            let words = Bwt::from_codes(&codes, layout).words.to_vec();
            assert!(is_consistent(&words, layout, 200, fragments));
            for i in 0..words.len() {
                let mut changed = words.clone();
                changed[i] ^= 1 << 40;
                assert!(!is_consistent(&changed, layout, 200, fragments), "word {i}");
            }
        }
    }
}
