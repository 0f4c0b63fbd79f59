//! Super-k-mers as integers, and the k-mers in them.

use std::ops::{BitAnd, BitOr, Not, Shl, Shr};

use bytemuck::{Pod, Zeroable};

use super::{Text, reverse_complement};

/// A word in an integer, at two bits a letter with the first lowest.
pub(crate) trait Letters:
    Pod
    + Ord
    + Send
    + Sync
    + From<u8>
    + Not<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
{
    const BITS: u32;

    /// As many letters as fit, from `position` on.
    fn read(text: &Text, position: u64) -> Self;
    /// Of as many letters as fit.
    fn reverse_complement(self) -> Self;
    fn highest_bit(self) -> u32;
    /// Its top bits depend on all of the word.
    fn hash(self) -> u64;
    /// The letter at `place`, from 0 to 3.
    fn letter(self, place: u32) -> u8;

    /// The first `len` letters.
    #[inline(always)]
    fn first(self, len: u32) -> Self {
        self & !(!Self::zeroed() << (2 * len))
    }

    /// The reverse complement of the first `len` letters.
    #[inline(always)]
    fn other_strand(self, len: u32) -> Self {
        self.reverse_complement() >> (Self::BITS - 2 * len)
    }
}

impl Letters for u64 {
    const BITS: u32 = 64;

    #[inline(always)]
    fn read(text: &Text, position: u64) -> Self {
        text.word_at(position)
    }

    #[inline(always)]
    fn reverse_complement(self) -> Self {
        reverse_complement(self)
    }

    #[inline(always)]
    fn highest_bit(self) -> u32 {
        (self | 1).ilog2()
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        self.wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    #[inline(always)]
    fn letter(self, place: u32) -> u8 {
        (self >> (2 * place)) as u8 & 3
    }
}

impl Letters for u128 {
    const BITS: u32 = 128;

    #[inline(always)]
    fn read(text: &Text, position: u64) -> Self {
        Self::from(text.word_at(position + 32)) << 64 | Self::from(text.word_at(position))
    }

    #[inline(always)]
    fn reverse_complement(self) -> Self {
        let [low, high] = [self as u64, (self >> 64) as u64].map(reverse_complement);
        Self::from(low) << 64 | Self::from(high)
    }

    #[inline(always)]
    fn highest_bit(self) -> u32 {
        (self | 1).ilog2()
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        (self as u64 ^ ((self >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)).hash()
    }

    #[inline(always)]
    fn letter(self, place: u32) -> u8 {
        (self >> (2 * place)) as u8 & 3
    }
}

/// Up to 31 or 63 letters, and then a set bit that marks their end.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct SuperKmer<L>(L);

impl<L: Letters> SuperKmer<L> {
    /// The `len` letters at `position`, and whether they were turned round. With `both_strands`
    /// they are if that makes them smaller, so that copies on either strand are equal.
    #[inline(always)]
    pub(super) fn read(text: &Text, position: u64, len: u32, both_strands: bool) -> (Self, bool) {
        let letters = L::read(text, position);
        let (own, other) = (letters.first(len), letters.other_strand(len));
        let other = if both_strands { other } else { own };
        (Self(own.min(other) | L::from(1) << (2 * len)), other < own)
    }

    /// The first `len` of `letters`.
    #[inline(always)]
    pub(super) fn of(letters: L, len: u32) -> Self {
        Self(letters.first(len) | L::from(1) << (2 * len))
    }

    #[inline(always)]
    pub(crate) fn len(self) -> u32 {
        self.0.highest_bit() / 2
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: L) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> L {
        self.0
    }

    #[inline(always)]
    pub(crate) fn letter(self, place: u32) -> u8 {
        self.0.letter(place)
    }

    /// Each k-mer in turn, with its reverse complement.
    #[inline(always)]
    pub(crate) fn kmers(self, k: u32) -> impl Iterator<Item = (L, L)> {
        let (len, mask) = (self.len(), (!L::zeroed()).first(k));
        // One strand is shifted down and the other up, both by a constant.
        let (mut own, mut other) = (self.0, self.0.reverse_complement());
        (k..len + 1).map(move |_| {
            let strands = (own & mask, other >> (L::BITS - 2 * k));
            (own, other) = (own >> 2, other << 2);
            strands
        })
    }
}
