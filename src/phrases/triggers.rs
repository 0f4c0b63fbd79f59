//! Which windows of a text are triggers: the closed syncmers (Edgar 2021).
//!
//! A window is one if the least of the short words in it is its first or its last. That depends on its own
//! letters alone, is the same on either strand, and leaves no long stretch without a trigger, whatever the text.

use std::ops::Range;

use crate::Alphabet;
use crate::text::Text;

/// The windows that are judged at a time.
const CHUNK: u64 = 1 << 13;

/// The letters of a trigger, and of the short words in it. No result depends on them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub(crate) len: u32,
    pub(crate) short: u32,
}

impl Window {
    /// A longer window makes the parse smaller, and the dictionary larger.
    pub(crate) fn of(alphabet: &Alphabet) -> Self {
        match alphabet.is_dna() {
            true => Self { len: 96, short: 16 },
            false => Self { len: 48, short: 8 },
        }
    }

    /// The most letters from one trigger to the next.
    fn longest_step(self) -> u32 {
        self.len - self.short
    }

    pub(super) fn mean_step(self) -> u64 {
        u64::from(self.longest_step() / 2 + 1)
    }

    pub(super) fn longest_phrase(self) -> u32 {
        self.len + self.longest_step()
    }
}

/// Finds triggers, and keeps its buffers from one fragment to the next.
#[derive(Default)]
pub(super) struct Triggers {
    hashes: Vec<u32>,
    /// The least hash from each place to the end of its block, and from the start of its block to it.
    least: [Vec<u32>; 2],
}

impl Triggers {
    /// Gives `found` the position of each trigger in one `fragment` of `text`, in order.
    pub(super) fn each(
        &mut self,
        (text, is_dna): (&Text, bool),
        fragment: Range<u64>,
        window: Window,
        mut found: impl FnMut(u64),
    ) {
        let (len, last) = (u64::from(window.len), window.longest_step() as usize);
        let end = (fragment.end + 1).saturating_sub(len);
        for start in (fragment.start..end).step_by(CHUNK as usize) {
            let windows = CHUNK.min(end - start);
            self.hash(
                (text, is_dna),
                start..start + windows + len - 1,
                window.short,
            );
            self.find_least(last + 1);
            let [to_end, from_start] = &self.least;
            let ends = self.hashes.iter().zip(&self.hashes[last..]);
            let leasts = to_end.iter().zip(&from_start[last..]);
            for (position, ((first, last), (left, right))) in (start..).zip(ends.zip(leasts)) {
                if first.min(last) == left.min(right) {
                    found(position);
                }
            }
        }
    }

    /// Hashes each word of `short` letters within `positions`.
    fn hash(&mut self, (text, is_dna): (&Text, bool), positions: Range<u64>, short: u32) {
        self.hashes.clear();
        if !is_dna {
            let next = |word: &mut u64, &code: &u8| {
                *word = *word >> 8 | u64::from(code) << (8 * short - 8);
                Some(mix(
                    word.wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes() as u32
                ))
            };
            let each = text.codes(positions).iter().scan(0, next);
            return self.hashes.extend(each.skip(short as usize - 1));
        }
        let (mask, words) = (u64::MAX >> (64 - 2 * short), 16);
        for start in positions.clone().step_by(words) {
            let forward = text.word_at(start);
            let reverse = crate::text::reverse_complement(forward) >> (34 - 2 * short);
            let word = |i: usize| (forward >> (2 * i) & mask).min(reverse >> (30 - 2 * i) & mask);
            self.hashes.extend((0..words).map(|i| mix(word(i) as u32)));
        }
        let count = positions.end - positions.start + 1 - u64::from(short);
        self.hashes.truncate(count as usize);
    }

    /// The method of van Herk: any window is the end of one block and the start of the next.
    fn find_least(&mut self, block: usize) {
        let [to_end, from_start] = &mut self.least;
        to_end.resize(self.hashes.len(), 0);
        from_start.resize(self.hashes.len(), 0);
        let outputs = to_end.chunks_mut(block).zip(from_start.chunks_mut(block));
        for (hashes, (to_end, from_start)) in self.hashes.chunks(block).zip(outputs) {
            let mut least = [u32::MAX; 2];
            let backwards = to_end.iter_mut().zip(hashes).rev();
            for ((back, &late), (front, &early)) in backwards.zip(from_start.iter_mut().zip(hashes))
            {
                least = [least[0].min(late), least[1].min(early)];
                (*back, *front) = (least[0], least[1]);
            }
        }
    }
}

#[inline(always)]
fn mix(word: u32) -> u32 {
    (word ^ 0x5bd1_e995).wrapping_mul(0x9e37_79b1)
}
