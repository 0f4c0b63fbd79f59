//! Recovering a text from a BWT, for a sample that was indexed without one.
//!
//! Each letter costs one LF step, and each step is a cache miss. So that the misses overlap, the
//! fragments are read in many *pieces* at once. A piece runs leftwards from the end of a fragment or
//! from a regularly spaced row, until it meets such a row or the start of its fragment.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::Xxh3;

use super::{Packer, WORD_LETTERS};
use crate::index::Rank;
use crate::index::Summary;
use crate::simd::Simd;
use crate::{Index, Strand};

/// The pieces that are read side by side.
const LANES: usize = 32;
/// A piece starts at every multiple of this many rows.
const SPACING: u64 = 1024;

/// About the most bytes that [`read_back`] holds for a sample, its result included.
pub(crate) fn read_back_memory(summary: &Summary) -> u64 {
    let quarters = if summary.encoding.alphabet.is_dna() {
        3
    } else {
        12
    };
    summary.lengths.rows() / 4 * quarters + (1 << 20)
}

fn read_back_letter_by_letter(index: &Index) -> Vec<u64> {
    let (rank, mut packer, mut codes) = (index.rank(), Packer::of(index.alphabet()), Vec::new());
    for mut row in 0..index.fragments() {
        while let (code @ 1.., next) = rank.step_back(row) {
            codes.push(code as u8);
            row = next;
        }
        codes.reverse();
        packer.push(&codes);
        packer.end_fragment();
        codes.clear();
    }
    packer.finish(&[])
}

/// The words of the text of `index`.
///
/// Of an index of both strands it holds one of each fragment and its reverse complement.
pub(crate) fn read_back(index: &Index, simd: Simd) -> Vec<u64> {
    let Some(rank) = index.rank().dna().filter(|_| index.alphabet().is_dna()) else {
        return read_back_letter_by_letter(index);
    };
    let fragments = index.fragments();
    let spaced = (fragments.next_multiple_of(SPACING)..rank.rows()).step_by(SPACING as usize);
    let mut pieces = vec![Piece::default(); rank.rows().div_ceil(SPACING) as usize];
    let mut words = Vec::with_capacity((rank.rows() / WORD_LETTERS) as usize);
    read_pieces(rank, spaced, simd, &mut |lane, next| {
        let start = words.len();
        words.extend_from_slice(&lane.words);
        pieces[(lane.start / SPACING) as usize] = lane.piece(start..words.len(), next);
    });

    let (mut packer, mut palindromes, mut chain) =
        (Packer::new(), FxHashSet::default(), Vec::new());
    read_pieces(rank, 0..fragments, simd, &mut |lane, next| {
        let follow = |row: Option<u64>| row.map(|row| &pieces[(row / SPACING) as usize]);
        let earlier = std::iter::successors(follow(next), |piece| follow(piece.next));
        // The limit ends the chain even on a BWT that spells a cycle.
        chain.extend(earlier.take(pieces.len()));
        while let Some(piece) = chain.pop() {
            piece.append(&words, &mut packer);
        }
        lane.piece(0..lane.words.len(), next)
            .append(&lane.words, &mut packer);
        match index.strand() == Strand::Forward || is_kept(&packer, &mut palindromes) {
            true => packer.end_fragment(),
            false => packer.drop_fragment(),
        }
    });
    drop(words);
    packer.finish(&[])
}

/// Whether the open fragment stands for itself and its reverse complement: it does if it is the
/// smaller. A palindrome comes twice, and `palindromes` has those that wait for their second time.
fn is_kept(packer: &Packer, palindromes: &mut FxHashSet<u128>) -> bool {
    let mut orders = packer.open_strands().map(|(own, other)| own.cmp(&other));
    if let Some(order) = orders.find(|order| order.is_ne()) {
        return order == Ordering::Less;
    }
    // No palindrome is another with some A added, so the words alone tell them apart.
    let mut hasher = Xxh3::new();
    packer
        .open_strands()
        .for_each(|(word, _)| hasher.update(&word.to_le_bytes()));
    let digest = hasher.digest128();
    !palindromes.remove(&digest) && palindromes.insert(digest)
}

#[derive(Clone, Default)]
struct Piece {
    /// Its first letters, which fill no word.
    head: u64,
    head_len: u8,
    /// Where its full words are, last first.
    words: Range<usize>,
    /// The row that starts the piece to its left.
    next: Option<u64>,
}

impl Piece {
    fn append(&self, words: &[u64], packer: &mut Packer) {
        packer.append(self.head, self.head_len.into());
        for &word in words[self.words.clone()].iter().rev() {
            packer.append(word, WORD_LETTERS);
        }
    }
}

/// A piece that is being read.
#[derive(Default)]
struct Lane {
    start: u64,
    /// The row before which its next letter stands.
    row: u64,
    head: u64,
    head_len: u8,
    words: Vec<u64>,
}

impl Lane {
    fn piece(&self, words: Range<usize>, next: Option<u64>) -> Piece {
        Piece {
            head: self.head,
            head_len: self.head_len,
            words,
            next,
        }
    }

    fn restart(&mut self, row: u64) {
        (self.start, self.row, self.head, self.head_len) = (row, row, 0, 0);
        self.words.clear();
    }
}

/// Reads a piece from each of `starts`, and passes it to `done` with the spaced row that it met.
fn read_pieces(
    rank: Rank<true>,
    mut starts: impl Iterator<Item = u64>,
    simd: Simd,
    done: &mut dyn FnMut(&Lane, Option<u64>),
) {
    let lane = |row| Lane {
        start: row,
        row,
        ..Lane::default()
    };
    let mut lanes: Vec<_> = starts.by_ref().take(LANES).map(lane).collect();
    simd.run(
        #[inline(always)]
        || {
            while !lanes.is_empty() {
                for i in (0..lanes.len()).rev() {
                    let lane = &mut lanes[i];
                    let (code, row) = rank.step_back(lane.row);
                    if code != 0 {
                        rank.prefetch(row);
                        (lane.row, lane.head) = (row, lane.head << 2 | (code as u64 - 1) & 3);
                        lane.head_len += 1;
                        if u64::from(lane.head_len) == WORD_LETTERS {
                            lane.words.push(std::mem::take(&mut lane.head));
                            lane.head_len = 0;
                        }
                    }
                    if code == 0 || row.is_multiple_of(SPACING) {
                        done(lane, (code != 0).then_some(row));
                        match starts.next() {
                            Some(row) => lane.restart(row),
                            None => drop(lanes.swap_remove(i)),
                        }
                    }
                }
            }
        },
    );
}
