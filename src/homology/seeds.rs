//! Spaced seeds, and the table that finds them in a genome.
//!
//! A seed is named by its centre. It reads the letters 1, 2, 4, 5, 7, 8 and so on places to either
//! side, so in one frame of three it skips every third codon position, where genes change fastest.
//! The pattern, and the rule that picks the centres, read the same on both strands.

use std::ops::Range;

use super::chain::Texts;
use super::strands::{Strands, WINDOW, low_bits, set_bits};
use crate::simd::prefetch;

/// How far from its centre a seed reads, for each pair of letters that it takes.
const OFFSETS: [usize; 10] = [1, 2, 4, 5, 7, 8, 10, 11, 13, 14];
const MAX_REACH: usize = OFFSETS[OFFSETS.len() - 1];

/// The positions that one call of [`Seeding::centres`] decides.
const CHUNK: usize = 48;

/// A [`Batch`] is full with this many seeds.
pub(super) const BATCH: usize = 256;

/// The sparsest table keeps one seed in 2 to this power.
const MAX_SPARSITY: u32 = 4;

/// The seeds that a bucket has room for, and the number that it gets on average.
const SLOTS: usize = 8;
const LOAD: usize = 6;

/// The copies of one seed that a table keeps. The limit makes a repeat cost linear time.
const COPIES: u32 = 4;

/// The words of a bucket: one of tags, and four of positions.
const BUCKET_WORDS: usize = 1 + SLOTS / 2;

/// The seeds of one genome's table. They follow from its size, and the query uses the same ones.
#[derive(Clone, Copy)]
pub(super) struct Seeding {
    /// The letters that a seed reads.
    pub(super) weight: usize,
    /// One position in 2 to this power is a centre.
    pub(super) sparsity: u32,
    /// The bits that a seed reads, in the two halves of a key.
    pattern: u64,
    buckets: usize,
}

impl Seeding {
    pub(super) fn new(letters: usize, fragments: usize) -> Self {
        // A seed is long enough that at most one in 16 is in the genome by chance.
        let pairs = (6..OFFSETS.len())
            .find(|pairs| 32 * letters as u64 <= 1 << (4 * pairs))
            .unwrap_or(OFFSETS.len());
        let bits = |offset: &usize| 1 << (MAX_REACH - offset) | 1 << (MAX_REACH + offset);
        let half: u64 = OFFSETS[..pairs].iter().map(bits).sum();
        // Small genomes and short fragments get denser seeds, so that each has enough of them.
        let spacing = (letters / 2000).min(letters / fragments.max(1) / 32);
        let sparsity = spacing.max(1).ilog2().min(MAX_SPARSITY);
        Self {
            weight: 2 * pairs,
            sparsity,
            pattern: half << 32 | half,
            buckets: ((letters >> sparsity) + 2 * fragments) / LOAD + 1,
        }
    }

    pub(super) fn table_words(self) -> usize {
        self.buckets * BUCKET_WORDS
    }

    /// The centres whose seeds lie within `fragment`.
    #[inline(always)]
    pub(super) fn inside(self, fragment: Range<usize>) -> Range<usize> {
        let reach = OFFSETS[self.weight / 2 - 1];
        fragment.start + reach..fragment.end - reach
    }

    /// The outermost seeds of `fragment`. A table always has them, since the rule may pick no centre
    /// at all in a short repeated unit.
    pub(super) fn outermost(self, fragment: Range<usize>) -> impl Iterator<Item = usize> {
        let inside = self.inside(fragment);
        let count = inside.len().min(2);
        [inside.start, inside.end - 1].into_iter().take(count)
    }

    /// A bit for each centre among the first [`CHUNK`] of `positions`, which must not be empty.
    #[inline(always)]
    fn centres(self, text: Strands, positions: Range<usize>) -> u64 {
        let [high, low] = text.window(positions.start - 8);
        // Each test compares two letters of the seed, and holds half of the time at any GC content.
        let unlike = |plane: u64, offset: usize| plane >> (8 - offset) ^ plane >> (8 + offset);
        let tests = [
            unlike(high, 1),
            unlike(low, 4),
            !unlike(high, 7),
            unlike(low, 8),
        ];
        let mut centres = low_bits(positions.len().min(CHUNK));
        for (level, test) in (0..).zip(tests) {
            centres &= if level < self.sparsity { test } else { !0 };
        }
        centres
    }

    /// The letters of the seed at `centre`, as the forward and the reverse strand read them.
    #[inline(always)]
    pub(super) fn keys(self, text: Strands, centre: usize) -> [u64; 2] {
        let [high, low] = text.window(centre - MAX_REACH);
        let key = high << 32 | low & low_bits(32);
        let reverse = !key.reverse_bits().rotate_left(32) >> (31 - 2 * MAX_REACH);
        [key & self.pattern, reverse & self.pattern]
    }

    /// The hash of the seed at `centre`, which is the same on both strands.
    #[inline(always)]
    pub(super) fn hash(self, text: Strands, centre: usize) -> u64 {
        let [key, reverse] = self.keys(text, centre);
        mix(key.min(reverse))
    }

    #[inline(always)]
    fn bucket(self, hash: u64) -> usize {
        ((u128::from(hash) * self.buckets as u128) >> 64) as usize
    }

    /// Fills the zeroed `words` with the table of `text`.
    #[inline(always)]
    pub(super) fn fill(
        self,
        words: &mut [u64],
        text: Strands,
        fragments: impl Iterator<Item = Range<usize>>,
    ) {
        let (tags, positions) = words.split_at_mut(self.buckets);
        let positions: &mut [[u32; SLOTS]] = bytemuck::cast_slice_mut(positions);
        let mut batch = Batch::new();
        for fragment in fragments {
            self.outermost(fragment.clone())
                .for_each(|centre| batch.push(centre));
            let inside = self.inside(fragment);
            let mut between = inside.start + 1..inside.end - 1;
            loop {
                between.start = batch.gather(self, text, between.clone(), 1, BATCH);
                if batch.len < BATCH {
                    break;
                }
                self.insert(tags, positions, text, &mut batch);
            }
        }
        self.insert(tags, positions, text, &mut batch);
    }

    /// Moves `batch` into the table. It asks for all the buckets before it writes to any.
    #[inline(always)]
    fn insert(
        self,
        tags: &mut [u64],
        positions: &mut [[u32; SLOTS]],
        text: Strands,
        batch: &mut Batch,
    ) {
        let centres = &batch.centres[..std::mem::take(&mut batch.len)];
        for (&centre, hash) in centres.iter().zip(&mut batch.hashes) {
            *hash = self.hash(text, centre);
            prefetch(tags, self.bucket(*hash));
            prefetch(positions, self.bucket(*hash));
        }
        for (&centre, &hash) in centres.iter().zip(&batch.hashes) {
            let (bucket, tag) = (self.bucket(hash), tag(hash));
            let copies = slots_with(tags[bucket], tag);
            // A repeat keeps its first copies and its last, one of which starts it on either strand.
            let slot = match copies.count_ones() < COPIES {
                true => SLOTS - tags[bucket].leading_zeros() as usize / 8,
                false => copies.ilog2() as usize / 8,
            };
            if slot < SLOTS {
                tags[bucket] |= u64::from(tag) << (8 * slot);
                positions[bucket][slot] = centre as u32;
            }
        }
    }
}

/// Seeds that go through each stage together, so that their cache misses overlap.
pub(super) struct Batch {
    len: usize,
    centres: [usize; BATCH + CHUNK],
    hashes: [u64; BATCH + CHUNK],
    /// Centres in the query, each with a centre in the target that may have the same seed.
    pub(super) hits: Vec<(usize, usize)>,
}

impl Batch {
    pub(super) fn new() -> Self {
        Self {
            len: 0,
            centres: [0; _],
            hashes: [0; _],
            hits: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn push(&mut self, centre: usize) {
        self.centres[self.len] = centre;
        self.len += 1;
    }

    /// Empties the batch, and gives its centres.
    pub(super) fn take_centres(&mut self) -> &[usize] {
        &self.centres[..std::mem::take(&mut self.len)]
    }

    /// Adds the centres in one chunk of every `stride` of `positions`, until there are `wanted`,
    /// which is at most [`BATCH`]. Returns the position to go on from.
    #[inline(always)]
    pub(super) fn gather(
        &mut self,
        seeding: Seeding,
        text: Strands,
        positions: Range<usize>,
        stride: usize,
        wanted: usize,
    ) -> usize {
        let (mut start, mut len) = (positions.start, self.len);
        while start < positions.end && len < wanted {
            prefetch(text.windows, (start + 8 * stride * CHUNK) / WINDOW);
            let mut picked = seeding.centres(text, start..positions.end);
            let count = picked.count_ones() as usize;
            // Writing six whether there are so many or not costs less than a mispredicted branch.
            for six in self.centres[len..][..CHUNK].as_chunks_mut::<6>().0 {
                for centre in six {
                    *centre = start + picked.trailing_zeros() as usize;
                    picked &= picked.wrapping_sub(1);
                }
                if picked == 0 {
                    break;
                }
            }
            (start, len) = (start + stride * CHUNK, len + count);
        }
        self.len = len;
        start
    }
}

/// A hash table from seeds to their centres. A seed whose bucket is full is left out.
#[derive(Clone, Copy)]
pub(super) struct SeedTable<'a> {
    pub(super) seeding: Seeding,
    /// For each bucket, a byte of each seed's hash, or 0 for a free slot.
    tags: &'a [u64],
    /// The low 32 bits of each seed's centre.
    positions: &'a [[u32; SLOTS]],
}

impl<'a> SeedTable<'a> {
    pub(super) fn new(seeding: Seeding, words: &'a [u64]) -> Self {
        let (tags, positions) = words.split_at(seeding.buckets);
        Self {
            seeding,
            tags,
            positions: bytemuck::cast_slice(positions),
        }
    }

    /// The centre of each seed in this table of `text`.
    pub(super) fn centres(self, text: Strands) -> impl Iterator<Item = usize> + use<'a> {
        let end = text.forward().end as u64;
        let slots = self.tags.iter().zip(self.positions);
        let used =
            slots.flat_map(|(tags, slots)| &slots[..SLOTS - tags.leading_zeros() as usize / 8]);
        // A slot keeps the low 32 bits of its position.
        used.flat_map(move |&low| {
            let all =
                std::iter::successors(Some(u64::from(low)), |centre| Some(centre + (1 << 32)));
            all.take_while(move |&centre| centre < end)
                .map(|centre| centre as usize)
        })
    }

    /// Turns the seeds of `batch`, which are the query's, into its hits in this table of the target.
    #[inline(always)]
    pub(super) fn look_up(self, texts: Texts, batch: &mut Batch) {
        let centres = &batch.centres[..std::mem::take(&mut batch.len)];
        let hashes = &mut batch.hashes[..centres.len()];
        for (&centre, hash) in centres.iter().zip(hashes.iter_mut()) {
            *hash = self.seeding.hash(texts.query, centre);
            prefetch(self.tags, self.seeding.bucket(*hash));
        }
        let hits = &mut batch.hits;
        let slots = |hash: u64| slots_with(self.tags[self.seeding.bucket(hash)], tag(hash));
        let mut tagged = [0; BATCH + CHUNK];
        let mut count = 0;
        for (index, &hash) in hashes.iter().enumerate() {
            tagged[count] = index as u16;
            count += usize::from(slots(hash) != 0);
        }
        let tagged = tagged[..count].iter().map(|&index| usize::from(index));
        for index in tagged.clone() {
            prefetch(self.positions, self.seeding.bucket(hashes[index]));
            prefetch(texts.query.windows, centres[index] / WINDOW);
        }
        hits.clear();
        for index in tagged {
            let bucket = self.seeding.bucket(hashes[index]);
            for bit in set_bits(slots(hashes[index])) {
                let mut centre = u64::from(self.positions[bucket][bit / 8]);
                while centre < texts.target.forward().end as u64 {
                    prefetch(texts.target.windows, centre as usize / WINDOW);
                    hits.push((centres[index], centre as usize));
                    centre += 1 << 32;
                }
            }
        }
    }
}

/// The byte of a hash that a bucket keeps. It is never 0.
#[inline(always)]
fn tag(hash: u64) -> u8 {
    ((hash >> 16) as u8).max(1)
}

/// The top bit of each byte of `tags` that equals `tag`.
#[inline(always)]
fn slots_with(tags: u64, tag: u8) -> u64 {
    const LOW: u64 = u64::from_le_bytes([0x7f; 8]);
    let unlike = tags ^ u64::from_le_bytes([tag; 8]);
    !(((unlike & LOW) + LOW) | unlike | LOW)
}

/// Scrambles a key. Stored genomes depend on it, so it must not change.
#[inline(always)]
pub(super) const fn mix(key: u64) -> u64 {
    let product = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}
