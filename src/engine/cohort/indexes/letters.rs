//! Listing a member's words straight from a text that has a byte for each letter, as protein has.
//!
//! A walk of such an index is slow, and a proteome is small. So its words are written out and sorted.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::engine::cohort::members::Members;
use crate::measure::{CvtreeNorm, SampleNorms};
use crate::text::Text;
use crate::walk::kmers::{Key, KmerSink, Kmers};

/// Gives `take` each word of `len` letters in a fragment, with the last in the highest of its `bits`, and the
/// codes before and after it. Those are 0 at the fragment's ends.
#[inline(always)]
fn each_word<K: Key>(codes: &[u8], len: u32, bits: u32, mut take: impl FnMut(K, [u8; 2])) {
    let Some((first, rest)) = codes.split_at_checked(len as usize) else {
        return;
    };
    let (shift, weight) = (bits * len.saturating_sub(1), u64::from(len > 0));
    let next = |word: K, &code: &u8| word >> bits | K::from(weight * u64::from(code - 1)) << shift;
    let (mut word, mut before) = (first.iter().fold(K::zeroed(), next), 0);
    for (after, &dropped) in rest.iter().zip(codes) {
        take(word, [before, *after]);
        (word, before) = (next(word, after), dropped);
    }
    take(word, [before, 0]);
}

/// Gives `take` the number of each suffix of `len` letters in `text`.
pub(super) fn each_suffix(text: &Text, len: u32, bits: u32, mut take: impl FnMut(u64)) {
    let fragments = text.fragments().map(|fragment| text.codes(fragment));
    fragments.for_each(|codes| each_word(codes, len, bits, |word, _| take(word)));
}

/// One thread's space for sorting.
pub(super) struct Sorter<K> {
    bits: u32,
    words: Vec<K>,
}

/// A word W, and the counts of the words around it.
pub(super) struct Middle<'a, K> {
    pub(super) word: K,
    pub(super) count: u64,
    /// Each letter a with f(aW), and each b with f(Wb), rising.
    pub(super) sides: [&'a [(u8, u64)]; 2],
    /// For each aWb that occurs: the places of a and b in `sides`, and f(aWb). Rising.
    pub(super) both: &'a [([usize; 2], u64)],
}

impl<K: Key> Sorter<K> {
    pub(super) fn new(bits: u32) -> Self {
        let words = Vec::new();
        Self { bits, words }
    }

    /// Sorts the `entries` of the words of `len` letters whose last `suffix_len` are among `suffixes`.
    #[inline(always)]
    fn sort(
        &mut self,
        text: &Text,
        [len, suffix_len]: [u32; 2],
        suffixes: &Range<u64>,
        entry: impl Fn(K, [u8; 2]) -> K,
    ) {
        let shift = self.bits * (len - suffix_len);
        let (mut wanted, mut count) = ([K::zeroed(); 256], 0u8);
        self.words.clear();
        for fragment in text.fragments() {
            // Which words are wanted cannot be predicted, so there is no branch on it.
            each_word(
                text.codes(fragment),
                len,
                self.bits,
                #[inline(always)]
                |word: K, sides| {
                    wanted[usize::from(count)] = entry(word, sides);
                    let place = (word >> shift).low().wrapping_sub(suffixes.start);
                    count += u8::from(place < suffixes.end - suffixes.start);
                    if count == u8::MAX {
                        self.words
                            .extend_from_slice(&wanted[..std::mem::take(&mut count).into()]);
                    }
                },
            );
        }
        self.words.extend_from_slice(&wanted[..count.into()]);
        self.words.sort_unstable();
    }

    pub(super) fn list_kmers(&mut self, text: &Text, kmers: &Kmers, sink: &mut impl KmerSink<K>) {
        self.sort(
            text,
            [kmers.k, kmers.suffix_len],
            &kmers.suffixes,
            |word, _| word,
        );
        let (mut start, mut singles) = (0, 0);
        while let Some(&word) = self.words.get(start) {
            let count = self.words[start..]
                .iter()
                .take_while(|&&other| other == word)
                .count();
            start += count;
            match count as u64 {
                count if count < kmers.min_count => {}
                1 => {
                    self.words[singles] = word;
                    singles += 1;
                }
                count => sink.repeats(std::iter::once((word, count))),
            }
        }
        sink.singles(self.words[..singles].iter().copied());
    }

    /// Gives `take` each middle of the `kmers`. Their suffixes are those of the middles.
    pub(super) fn each_middle(
        &mut self,
        text: &Text,
        kmers: &Kmers,
        mut take: impl FnMut(Middle<K>),
    ) {
        let (len, side) = (kmers.k - 2, self.bits + 1);
        let code = |code: u8| K::from(u64::from(code));
        self.sort(
            text,
            [len, kmers.suffix_len],
            &kmers.suffixes,
            |word, [a, b]| (word << side | code(a)) << side | code(b),
        );
        let codes =
            |entry: &K| [entry.low() >> side, entry.low()].map(|bits| bits as usize % (1 << side));
        let (mut sides, mut both, mut places) = ([Vec::new(), Vec::new()], Vec::new(), [0; 256]);
        for entries in self
            .words
            .chunk_by(|&a, &b| a >> (2 * side) == b >> (2 * side))
        {
            sides.iter_mut().for_each(Vec::clear);
            both.clear();
            for cell in entries.chunk_by(|a, b| a == b) {
                for (code, side) in codes(&cell[0])
                    .into_iter()
                    .zip(&mut sides)
                    .filter(|&(code, _)| code > 0)
                {
                    match side
                        .iter_mut()
                        .rfind(|(letter, _)| usize::from(*letter) + 1 == code)
                    {
                        Some((_, count)) => *count += cell.len() as u64,
                        None => side.push(((code - 1) as u8, cell.len() as u64)),
                    }
                }
                let [a, b] = codes(&cell[0]);
                if a > 0 && b > 0 {
                    both.push(([sides[0].len() - 1, b - 1], cell.len() as u64));
                }
            }
            sides[1].sort_unstable();
            (0..)
                .zip(&sides[1])
                .for_each(|(place, &(letter, _))| places[usize::from(letter)] = place);
            both.iter_mut().for_each(|([_, b], _)| *b = places[*b]);
            take(Middle {
                word: entries[0] >> (2 * side),
                // The empty word occurs once for each letter.
                count: if len == 0 {
                    text.letters()
                } else {
                    entries.len() as u64
                },
                sides: [&sides[0], &sides[1]],
                both: &both,
            });
        }
    }
}

impl<K> Middle<'_, K> {
    /// f(aWb), f(W), f(aW) and f(Wb).
    pub(super) fn counts(&self, ([a, b], both): ([usize; 2], u64)) -> [u64; 4] {
        [both, self.count, self.sides[0][a].1, self.sides[1][b].1]
    }
}

/// The members' norms for `cvtree`: from the cache, or summed and added to it.
pub(super) fn cvtree_norms<K: Key>(members: &Members) -> Result<Vec<SampleNorms>> {
    let Members {
        setting,
        pass,
        suffix_len,
        ..
    } = *members;
    let room = setting.memory / 4 / (setting.threads * size_of::<K>()) as u64;
    let of_sample = |sorter: &mut Sorter<K>, &sample: &u32| {
        if let Some(norms) = setting.norms.get(&pass.plan, sample)? {
            return Ok(norms);
        }
        let (lengths, all) = (setting.samples.lengths(sample), members.suffixes().end);
        let mut norm = CvtreeNorm::new(&pass.plan, lengths);
        let step = (all / lengths.letters().div_ceil(room.max(1))).max(1);
        for first in (0..all).step_by(step as usize) {
            let kmers = Kmers {
                k: pass.k,
                min_count: 1,
                canonical: false,
                suffix_len,
                suffixes: first..first + step,
            };
            setting.with_text(sample, |text| {
                sorter.each_middle(text, &kmers, |middle| {
                    let expected = middle.sides[0].len() * middle.sides[1].len();
                    norm.add(
                        expected as u64,
                        middle.both.iter().map(|&cell| middle.counts(cell)),
                    );
                })
            })?;
        }
        let norms = norm.finish();
        setting
            .norms
            .put(&pass.plan, sample, &norms)
            .map(|()| norms)
    };
    let samples = members.block.members.par_iter();
    samples
        .map_init(|| Sorter::new(pass.letter_bits), of_sample)
        .collect()
}
