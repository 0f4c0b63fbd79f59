//! The letters of a text, laid out for alignment.
//!
//! A, C, G and T are 0 to 3, as in the text. But the high bits of 64 letters share a word, and so do the low bits, so a
//! few logical operations compare 64 sites. The reverse complement follows the forward strand, which
//! turns every step to the left into a step to the right on the other strand.

use std::ops::Range;

use super::holes::Holes;
use crate::simd::windows::{Stretch, spanning};
use crate::text::Text;

/// The letters in a [`Window`].
pub(super) const WINDOW: usize = 64;

/// The position of the first letter. The padding before it lets a window start ahead of any letter.
pub(super) const START: usize = WINDOW;

/// The high bits and the low bits of 64 letters, with the first letter in bit 0.
pub(super) type Window = [u64; 2];

/// A word whose lowest `count` bits are set, for a count from 1 to 64.
#[inline(always)]
pub(super) fn low_bits(count: usize) -> u64 {
    u64::MAX >> (WINDOW - count)
}

/// The places of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let place = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        place
    })
}

/// The windows that hold both strands of `letters` letters, and the padding at either end.
pub(super) fn window_count(letters: usize) -> usize {
    (START + 2 * letters).div_ceil(WINDOW) + 2
}

/// A view of both strands of a sample.
#[derive(Clone, Copy)]
pub(super) struct Strands<'a> {
    pub(super) windows: &'a [Window],
    /// The letters on one strand, with its holes.
    pub(super) letters: usize,
    pub(super) holes: Holes<'a>,
}

impl<'a> Strands<'a> {
    /// So many `windows` of letters from `position` on.
    #[inline(always)]
    pub(super) fn stretch(self, position: usize, windows: usize) -> Stretch<'a> {
        Stretch {
            windows: &self.windows[position / WINDOW..][..windows + 1],
            shift: position % WINDOW,
        }
    }

    /// The 64 letters from `position` on.
    #[inline(always)]
    pub(super) fn window(self, position: usize) -> Window {
        let pair = &self.windows[position / WINDOW..][..2];
        spanning(pair[0], pair[1], position % WINDOW)
    }

    /// The positions of the forward strand.
    #[inline(always)]
    pub(super) fn forward(self) -> Range<usize> {
        START..START + self.letters
    }

    /// The same sites on the other strand.
    #[inline(always)]
    pub(super) fn mirror(self, sites: Range<usize>) -> Range<usize> {
        let total = 2 * (START + self.letters);
        total - sites.end..total - sites.start
    }

    /// The same sites on the forward strand.
    pub(super) fn on_forward(self, sites: Range<usize>) -> Range<usize> {
        match sites.start < self.forward().end {
            true => sites,
            false => self.mirror(sites),
        }
    }
}

/// Writes a forward strand letter by letter, and then its reverse complement.
pub(super) struct StrandsWriter {
    full: Vec<Window>,
    /// The letters that do not fill a window yet, and how many they are.
    rest: Window,
    held: usize,
}

impl StrandsWriter {
    /// A writer with room for both strands of `letters` letters.
    pub(super) fn with_capacity(letters: usize) -> Self {
        let mut full = Vec::with_capacity(window_count(letters));
        full.push([0; 2]);
        let (rest, held) = ([0; 2], 0);
        Self { full, rest, held }
    }

    /// The position of the next letter.
    pub(super) fn position(&self) -> usize {
        self.full.len() * WINDOW + self.held
    }

    /// Appends the first `count` letters of `window`, for a count from 1 to 64.
    #[inline(always)]
    pub(super) fn push(&mut self, window: Window, count: usize) {
        let window = window.map(|plane| plane & low_bits(count));
        let joined = [0, 1].map(|i| self.rest[i] | window[i] << self.held);
        if self.held + count < WINDOW {
            self.rest = joined;
        } else {
            self.full.push(joined);
            self.rest = window.map(|plane| (plane >> 1) >> (63 - self.held));
        }
        self.held = (self.held + count) % WINDOW;
    }

    /// Appends the letters of a sample's `text` at `positions`.
    #[inline(always)]
    pub(super) fn push_text(&mut self, text: &Text, positions: Range<u64>) {
        for position in positions.clone().step_by(WINDOW) {
            let [first, second] = [position, position + 32].map(|start| unzip(text.word_at(start)));
            let window = [
                first >> 32 | second >> 32 << 32,
                first << 32 >> 32 | second << 32,
            ];
            self.push(window, WINDOW.min((positions.end - position) as usize));
        }
    }

    /// The windows of a [`Strands`] of the letters so far.
    pub(super) fn finish(mut self) -> Vec<Window> {
        let letters = self.position() - START;
        let (last, held, whole) = (self.rest, self.held, self.full.len());
        self.full.reserve_exact(window_count(letters) - whole);
        let reverse = |window: Window| window.map(|plane| !plane.reverse_bits());
        if held > 0 {
            self.push(reverse(last).map(|plane| plane >> (WINDOW - held)), held);
        }
        for index in (START / WINDOW..whole).rev() {
            self.push(reverse(self.full[index]), WINDOW);
        }
        self.full.push(self.rest);
        self.full.resize(window_count(letters), [0; 2]);
        self.full
    }
}

/// Moves the even bits of `word` to its low half, and the odd ones to its high half.
#[inline(always)]
fn unzip(mut word: u64) -> u64 {
    const SWAPPED: [u64; 5] = [
        0x2222_2222_2222_2222,
        0x0c0c_0c0c_0c0c_0c0c,
        0x00f0_00f0_00f0_00f0,
        0x0000_ff00_0000_ff00,
        0xffff_0000,
    ];
    for (step, mask) in SWAPPED.into_iter().enumerate() {
        let change = (word ^ word >> (1 << step)) & mask;
        word ^= change | change << (1 << step);
    }
    word
}

/// The letters of a window, one to a byte.
#[inline(always)]
pub(super) fn unpack(window: Window) -> [u8; WINDOW] {
    /// For each byte, its bits as eight bytes.
    static SPREAD: [u64; 256] = {
        let mut spread = [0; 256];
        let mut byte = 1;
        while byte < spread.len() {
            spread[byte] = spread[byte >> 1] << 8 | byte as u64 & 1;
            byte += 1;
        }
        spread
    };
    let mut letters = [0; WINDOW];
    for (i, eight) in letters.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let spread = |plane: u64| SPREAD[usize::from((plane >> (8 * i)) as u8)];
        *eight = (spread(window[0]) << 1 | spread(window[1])).to_le_bytes();
    }
    letters
}
