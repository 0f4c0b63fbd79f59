//! Seeded sequences.

use std::ops::Range;

pub const DNA: &[u8] = b"ACGT";
pub const PROTEIN: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";

/// A sample's records.
pub type Records = Vec<Vec<u8>>;

/// The SplitMix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn within(&mut self, range: Range<usize>) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        range.start + ((z ^ (z >> 31)) % range.len() as u64) as usize
    }

    pub fn one_in(&mut self, n: usize) -> bool {
        self.within(0..n) == 0
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.within(0..items.len())].clone()
    }

    pub fn text(&mut self, letters: &[u8], len: usize) -> Vec<u8> {
        (0..len).map(|_| self.pick(letters)).collect()
    }

    /// `text` with one letter in `every` drawn again.
    pub fn mutate(&mut self, text: &[u8], letters: &[u8], every: usize) -> Vec<u8> {
        let redraw = |&letter: &u8| match self.one_in(every) {
            true => self.pick(letters),
            false => letter,
        };
        text.iter().map(redraw).collect()
    }

    /// Relatives of about `len` letters, each a mutant of an earlier one. Most have a repeat.
    pub fn family(&mut self, letters: &[u8], count: usize, len: usize) -> Vec<Vec<u8>> {
        let mut family = vec![self.text(letters, len)];
        while family.len() < count {
            let parent = self.pick(&family);
            let mut child = self.mutate(&parent[..len], letters, 60);
            let start = self.within(0..len / 2);
            child.extend_from_within(start..start + self.within(0..len / 3));
            family.push(child);
        }
        family
    }

    /// Records of a shape that indexes and walks tend to get wrong. `gap` is no letter.
    pub fn awkward(&mut self, letters: &[u8], gap: u8) -> Records {
        let len = self.within(1..70);
        let text = self.text(letters, len);
        match self.within(0..9) {
            0 => vec![vec![text[0]; len]],
            1 => vec![text[..self.within(1..7).min(len)].repeat(self.within(2..14))],
            2 => vec![text; self.within(2..4)],
            3 => text.chunks(1).map(<[u8]>::to_vec).collect(),
            4 => {
                let run = vec![gap; self.within(1..5)];
                vec![[&run, &text, &run, &text[len / 2..], &run].concat(), run]
            }
            // With the separator, the rows end just before, at or just after a block's edge.
            5 | 6 => {
                let len = self.pick(&[16, 32, 64, 96, 128]) + self.within(0..4) - 3;
                vec![self.text(letters, len)]
            }
            7 => {
                let few = self.text(letters, 2);
                let read = |_| {
                    let len = self.within(1..12);
                    self.text(&few, len)
                };
                (0..len.div_ceil(3)).map(read).collect()
            }
            _ => vec![self.mutate(&text, letters, 10), text],
        }
    }

    /// A sample to compare with `first`: a copy, a mutant, a superset or a stranger.
    pub fn partner(&mut self, first: &Records, letters: &[u8], gap: u8) -> Records {
        match self.within(0..6) {
            0 => first.iter().rev().cloned().collect(),
            1 | 2 => first.iter().map(|r| self.mutate(r, letters, 15)).collect(),
            3 => [first.clone(), self.awkward(letters, gap)].concat(),
            _ => self.awkward(letters, gap),
        }
    }
}
