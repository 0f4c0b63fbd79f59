//! A DNA sample's text, read back from its BWT, and the k-mers in it.
//!
//! The word walk takes about ten LF steps for each k-mer of a genome, and each is a cache miss.
//! Reading the text back takes one step a letter, once for all k and all ranges of suffixes. The
//! k-mers of a range are then found 64 positions at a time. They come once for each occurrence.
//!
//! The text is a set of *pieces*, each read leftwards from the end of a fragment or from a regularly
//! spaced row. A piece *owns* its letters up to where the next begins, and runs on into that one, so
//! that it holds every k-mer that ends at a letter of its own. No piece need know its neighbours.

use super::kmers::{Key, Kmers};
use crate::Index;
use crate::index::Rank;
use crate::simd::Simd;

/// Pieces that are read side by side, so that their cache misses overlap.
const LANES: usize = 32;
/// Words of 64 positions that are filtered together.
const CHUNK: usize = 256;

/// A text as words: the number of pieces; each piece's letters and owned letters; then the low and
/// the high bits of the letters. A piece starts a new word, at its top bit. A spare word ends a plane.
pub(crate) struct Text<'a> {
    pieces: &'a [[u64; 2]],
    planes: [&'a [u64]; 2],
}

#[derive(Default)]
struct Lane {
    /// Letters in earlier words.
    read: u64,
    /// Where the fragment starts, and where the next piece does, once they are met.
    letters: Option<u64>,
    owned: Option<u64>,
    words: Vec<[u64; 2]>,
}

/// The text of `index`, for k-mers of up to `max_k` letters. The sample must be DNA.
pub(crate) fn read_text(index: &Index, max_k: u32, simd: Simd) -> Vec<u64> {
    let (rank, fragments) = (
        index.rank().dna().expect("only DNA is read back"),
        index.fragments(),
    );
    let spacing = (rank.rows() / 128).clamp(256, 4096).next_power_of_two();
    let mut starts = (0..fragments)
        .chain((fragments.next_multiple_of(spacing)..rank.rows()).step_by(spacing as usize));
    let mut cursors: Vec<_> = starts.by_ref().take(LANES).map(|row| (row, 0)).collect();
    let mut lanes: Vec<_> = cursors.iter().map(|_| Lane::default()).collect();
    let (mut text, mut words) = (vec![0], Vec::with_capacity(rank.rows() as usize / 56));
    while !lanes.is_empty() {
        simd.run(
            #[inline(always)]
            || read_word(rank, spacing, &mut cursors, &mut lanes),
        );
        for i in (0..lanes.len()).rev() {
            let lane = &mut lanes[i];
            let enough = lane
                .owned
                .map(|owned| owned + u64::from(max_k) - 1)
                .filter(|&enough| enough <= lane.read);
            let Some(letters) = lane.letters.into_iter().chain(enough).min() else {
                continue;
            };
            text.extend([letters, lane.owned.unwrap_or(letters)]);
            words.extend_from_slice(&lane.words[..letters.div_ceil(64) as usize]);
            lane.words.clear();
            (lane.read, lane.letters, lane.owned) = (0, None, None);
            match starts.next() {
                Some(row) => cursors[i].0 = row,
                None => {
                    lanes.swap_remove(i);
                    cursors.swap_remove(i);
                }
            }
        }
    }
    text[0] = text.len() as u64 / 2;
    text.reserve_exact(2 * words.len() + 2);
    for plane in 0..2 {
        text.extend(words.iter().map(|word| word[plane]).chain([0]));
    }
    text
}

/// Reads 64 letters in each lane. A cursor is a row, and the last 32 letters at two bits each.
#[inline(always)]
fn read_word(rank: Rank<true>, spacing: u64, cursors: &mut [(u64, u64)], lanes: &mut [Lane]) {
    lanes.iter_mut().for_each(|lane| lane.words.push([0; 2]));
    for _ in 0..2 {
        for step in 0..32 {
            for (i, (row, letters)) in cursors.iter_mut().enumerate() {
                let (code, next) = rank.step_back(*row);
                (*row, *letters) = (next, (*letters << 2) | ((code as u64).wrapping_sub(1) % 4));
                rank.prefetch(next);
                if code == 0 || next & (spacing - 1) == 0 {
                    *row = lanes[i].meet(step, code == 0, next);
                }
            }
        }
        for (lane, &(_, letters)) in lanes.iter_mut().zip(&*cursors) {
            lane.read += 32;
            if let Some([low, high]) = lane.words.last_mut() {
                (*low, *high) = (
                    *low << 32 | even_bits(letters),
                    *high << 32 | even_bits(letters >> 1),
                );
            }
        }
    }
}

impl Lane {
    /// Notes the start of the fragment, or else that of another piece, and gives the row to go on from.
    #[cold]
    fn meet(&mut self, step: u64, is_separator: bool, next: u64) -> u64 {
        if is_separator {
            self.letters.get_or_insert(self.read + step);
            // Any row will do until the word is full.
            return 0;
        }
        if self.letters.is_none() {
            self.owned.get_or_insert(self.read + step + 1);
        }
        next
    }
}

/// Bits 0, 2, 4, … of `word`, side by side.
#[inline(always)]
fn even_bits(word: u64) -> u64 {
    let masks = [
        0x3333_3333_3333_3333,
        0x0f0f_0f0f_0f0f_0f0f,
        0x00ff_00ff_00ff_00ff,
        0x0000_ffff_0000_ffff,
        0xffff_ffff,
    ];
    let mut bits = word & 0x5555_5555_5555_5555;
    for (level, mask) in masks.into_iter().enumerate() {
        bits = (bits | bits >> (1 << level)) & mask;
    }
    bits
}

/// The 64 bits of a plane from `offset`, below 64, in its word `high`.
#[inline(always)]
fn from_offset(high: u64, low: u64, offset: u32) -> u64 {
    high << offset | low >> 1 >> (63 - offset)
}

impl<'a> Text<'a> {
    pub(crate) fn new(words: &'a [u64]) -> Self {
        let (pieces, planes) = words[1..].split_at(2 * words[0] as usize);
        Self {
            pieces: pieces.as_chunks().0,
            planes: planes.split_at(planes.len() / 2).into(),
        }
    }

    /// For each word, the positions at which a k-mer ends that its piece owns.
    fn owned(&self, k: u32) -> impl Iterator<Item = u64> {
        self.pieces.iter().flat_map(move |&[letters, owned]| {
            let kmers = owned.min((letters + 1).saturating_sub(k.into()));
            (0..letters.div_ceil(64)).map(move |word| {
                !u64::MAX.unbounded_shr(kmers.saturating_sub(64 * word).min(64) as u32)
            })
        })
    }

    /// Passes each occurrence of `kmers` to `sink`, in batches. A key holds the high bits of the
    /// letters above their low bits, so it is not that of the word walk. k is at most 64.
    pub(crate) fn scan<K: Key>(&self, kmers: &Kmers, simd: Simd, mut sink: impl FnMut(&[K])) {
        let (mut owned, len) = (self.owned(kmers.k), self.planes[0].len() - 1);
        let (mut positions, mut keys) = (vec![0; 64 * CHUNK.min(len) + 8], Vec::new());
        for start in (0..len).step_by(CHUNK) {
            let planes = self
                .planes
                .map(|plane| &plane[start..=len.min(start + CHUNK)]);
            let mut wanted = [0; CHUNK];
            let wanted = &mut wanted[..planes[0].len() - 1];
            wanted
                .iter_mut()
                .zip(&mut owned)
                .for_each(|(wanted, owned)| *wanted = owned);
            simd.run(
                #[inline(always)]
                || {
                    filter(planes, kmers, wanted);
                    let found = list_positions(wanted, &mut positions);
                    keys.resize(found, K::zeroed());
                    for (key, &position) in keys.iter_mut().zip(&positions) {
                        let (word, offset) = (usize::from(position / 64), u32::from(position % 64));
                        let bits = |plane: &[u64]| {
                            K::from(
                                from_offset(plane[word], plane[word + 1], offset) >> (64 - kmers.k),
                            )
                        };
                        *key = bits(planes[1]) << kmers.k | bits(planes[0]);
                    }
                },
            );
            sink(&keys);
        }
    }
}

/// Clears the positions of `wanted` whose k-mers are not among `kmers`.
#[inline(always)]
fn filter(planes: [&[u64]; 2], kmers: &Kmers, wanted: &mut [u64]) {
    // Calls `combine` on each mask, with one bit of the letters `offset` places before its positions.
    #[inline(always)]
    fn each(masks: &mut [u64], plane: &[u64], offset: u32, combine: impl Fn(u64, u64) -> u64) {
        for ((mask, &high), &low) in masks.iter_mut().zip(plane).zip(&plane[1..]) {
            *mask = combine(*mask, from_offset(high, low, offset));
        }
    }
    if kmers.halved {
        each(wanted, planes[1], kmers.k / 2, |wanted, high| {
            wanted & !high
        });
    }
    let bits = 2 * kmers.suffix_len;
    for (bound, flip) in [(kmers.suffixes.start, 0), (kmers.suffixes.end, u64::MAX)] {
        if bound == 0 || bound == 1 << bits {
            continue;
        }
        // Whether the suffix is at least `bound`, decided from its lowest bit up.
        let mut at_least = [u64::MAX; CHUNK];
        for bit in bound.trailing_zeros()..bits {
            let (plane, offset) = (planes[bit as usize % 2], kmers.suffix_len - 1 - bit / 2);
            match bound >> bit & 1 {
                1 => each(&mut at_least, plane, offset, |so_far, set| so_far & set),
                _ => each(&mut at_least, plane, offset, |so_far, set| so_far | set),
            }
        }
        wanted
            .iter_mut()
            .zip(&at_least)
            .for_each(|(wanted, at_least)| *wanted &= at_least ^ flip);
    }
}

/// Lists the set bits of `masks`, each word's top bit being its position 0, and counts them.
#[inline(always)]
fn list_positions(masks: &[u64], positions: &mut [u16]) -> usize {
    let mut found = 0;
    for (word, &(mut mask)) in masks.iter().enumerate() {
        let end = found + mask.count_ones() as usize;
        // Writing a few too many costs less than a branch on how many there are.
        loop {
            for position in &mut positions[found..found + 6] {
                *position = (64 * word as u32 + 63).wrapping_sub(mask.trailing_zeros()) as u16;
                mask &= mask.wrapping_sub(1);
            }
            found += 6;
            if mask == 0 {
                break;
            }
        }
        found = end;
    }
    found
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Alphabet, Strand};

    fn expected(records: &[Vec<usize>], kmers: &Kmers) -> Vec<u128> {
        let spell = |word: &[usize], bits: u32, of: fn(usize) -> usize| {
            word.iter()
                .rfold(0, |key, &letter| key << bits | of(letter) as u128)
        };
        let words = records
            .iter()
            .flat_map(|record| record.windows(kmers.k as usize))
            .filter(|word| {
                let suffix = spell(
                    &word[word.len() - kmers.suffix_len as usize..],
                    2,
                    |letter| letter,
                );
                kmers.suffixes.contains(&(suffix as u64))
                    && !(kmers.halved && word[word.len() / 2] > 1)
            });
        words
            .map(|word| {
                spell(word, 1, |letter| letter / 2) << kmers.k | spell(word, 1, |letter| letter % 2)
            })
            .collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(100))]

        #[test]
        fn the_text_holds_each_occurrence_once(
            records in prop::collection::vec(prop_oneof![1..70usize, 1..9000usize].prop_flat_map(|len| prop::collection::vec(0..4usize, len)), 1..6),
            k in 3..57u32,
            bounds in [0..64u64, 0..64],
        ) {
            let records = [&records[..], &records[..1]].concat();
            let bytes = records.iter().map(|record| record.iter().map(|&letter| b"ACGT"[letter]).collect::<Vec<_>>());
            let index = Index::build(bytes, &Alphabet::dna(), Strand::Forward).unwrap();
            let suffixes = bounds[0].min(bounds[1])..bounds[0].max(bounds[1]) + 1;
            let kmers = Kmers { k, min_count: 1, halved: k % 4 == 1, suffix_len: 3, suffixes };
            let mut expected = expected(&records, &kmers);
            expected.sort_unstable();
            for simd in Simd::supported() {
                let mut found = Vec::<u128>::new();
                Text::new(&read_text(&index, 56, simd)).scan::<u128>(&kmers, simd, |keys| found.extend(keys));
                found.sort_unstable();
                prop_assert_eq!(&found, &expected);
            }
        }
    }
}
