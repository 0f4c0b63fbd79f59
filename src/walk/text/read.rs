//! Reading a text back from its BWT, in many pieces at once.

use crate::Index;
use crate::index::Rank;
use crate::simd::Simd;
#[cfg(target_arch = "x86_64")]
use crate::simd::x86::{Cpu, Vector};
#[cfg(target_arch = "x86_64")]
use crate::walk::ranker::Ranker;

/// Pieces that are read side by side, so that their cache misses overlap.
const LANES: usize = 64;

#[derive(Default)]
struct Lane {
    /// The row before which its next letter stands.
    row: u64,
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
    let lane = |row| Lane {
        row,
        ..Lane::default()
    };
    let mut lanes: Vec<_> = starts.by_ref().take(LANES).map(lane).collect();
    let read_word = word_reader(rank, spacing, simd);
    let (mut text, mut words) = (vec![0], Vec::with_capacity(rank.rows() as usize / 56));
    while !lanes.is_empty() {
        read_word(&mut lanes);
        for i in (0..lanes.len()).rev() {
            let lane = &mut lanes[i];
            let enough = lane
                .owned
                .map(|owned| owned + u64::from(max_k) - 1)
                .filter(|&enough| enough <= lane.read());
            let Some(letters) = lane.letters.into_iter().chain(enough).min() else {
                continue;
            };
            text.extend([letters, lane.owned.unwrap_or(letters)]);
            words.extend_from_slice(&lane.words[..letters.div_ceil(64) as usize]);
            lane.words.clear();
            (lane.letters, lane.owned) = (None, None);
            match starts.next() {
                Some(row) => lane.row = row,
                None => drop(lanes.swap_remove(i)),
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

/// Adds a word of 64 letters to each lane.
type WordReader<'a> = Box<dyn Fn(&mut [Lane]) + 'a>;

fn word_reader(rank: Rank<true>, spacing: u64, simd: Simd) -> WordReader {
    #[cfg(target_arch = "x86_64")]
    let vectorised = match simd {
        Simd::Portable => None,
        Simd::Avx2(cpu) => vector_reader(cpu, rank, spacing),
        Simd::Avx512(cpu) => vector_reader(cpu, rank, spacing),
    };
    #[cfg(not(target_arch = "x86_64"))]
    let vectorised: Option<WordReader> = None;
    vectorised.unwrap_or_else(|| {
        Box::new(move |lanes| {
            simd.run(
                #[inline(always)]
                || read_word(rank, spacing, lanes),
            )
        })
    })
}

#[inline(always)]
fn read_word(rank: Rank<true>, spacing: u64, lanes: &mut [Lane]) {
    let mut words = [[0; 2]; LANES];
    for step in 0..64 {
        for (lane, [low, high]) in lanes.iter_mut().zip(&mut words) {
            let (code, next) = rank.step_back(lane.row);
            let letter = (code as u64).wrapping_sub(1);
            (*low, *high) = (*low << 1 | letter & 1, *high << 1 | letter >> 1 & 1);
            rank.prefetch(next);
            lane.row = match code == 0 || next & (spacing - 1) == 0 {
                true => lane.meet(step, code == 0, next),
                false => next,
            };
        }
    }
    lanes
        .iter_mut()
        .zip(words)
        .for_each(|(lane, word)| lane.words.push(word));
}

/// None if the sample has too many rows.
#[cfg(target_arch = "x86_64")]
fn vector_reader<'a>(
    cpu: impl Cpu + 'a,
    rank: Rank<'a, true>,
    spacing: u64,
) -> Option<WordReader<'a>> {
    let ranker = Ranker::new(cpu, rank)?;
    Some(Box::new(move |lanes| {
        cpu.run(
            #[inline(always)]
            || read_word_in_vectors(cpu, &ranker, spacing as u32, lanes),
        )
    }))
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn read_word_in_vectors<C: Cpu>(cpu: C, ranker: &Ranker<C>, spacing: u32, lanes: &mut [Lane]) {
    // The letters are by half of the word, bit and lane.
    let (mut rows, mut letters) = ([0; LANES], [[[0; LANES]; 2]; 2]);
    rows.iter_mut()
        .zip(&*lanes)
        .for_each(|(row, lane)| *row = lane.row as u32);
    for step in 0..64 {
        for first in (0..lanes.len().min(LANES)).step_by(C::LANES) {
            let steps = ranker.step_back(cpu.load(&rows[first..]));
            for (bits, bit) in letters[step / 32].iter_mut().zip(steps.letters) {
                let earlier = cpu.load(&bits[first..]);
                (earlier + earlier + bit).store(&mut bits[first..]);
            }
            steps.rows.store(&mut rows[first..]);
            let mut met =
                steps.separators | (steps.rows & cpu.splat(spacing - 1)).equals(cpu.splat(0));
            while met != 0 {
                let i = met.trailing_zeros() as usize;
                let (row, is_separator) = (&mut rows[first + i], steps.separators >> i & 1 != 0);
                let lane = lanes.get_mut(first + i);
                *row = lane.map_or(0, |lane| {
                    lane.meet(step as u64, is_separator, (*row).into()) as u32
                });
                met &= met - 1;
            }
            ranker.prefetch(&rows[first..][..C::LANES]);
        }
    }
    for (i, lane) in lanes.iter_mut().enumerate() {
        lane.row = rows[i].into();
        lane.words.push(
            [0, 1].map(|bit| u64::from(letters[0][bit][i]) << 32 | u64::from(letters[1][bit][i])),
        );
    }
}

impl Lane {
    /// The letters in its finished words.
    fn read(&self) -> u64 {
        64 * self.words.len() as u64
    }

    /// Notes the start of the fragment, or else that of another piece, and gives the row to go on from.
    #[cold]
    fn meet(&mut self, step: u64, is_separator: bool, next: u64) -> u64 {
        if is_separator {
            self.letters.get_or_insert(self.read() + step);
            // Any row will do until the word is full.
            return 0;
        }
        if self.letters.is_none() {
            self.owned.get_or_insert(self.read() + step + 1);
        }
        next
    }
}
