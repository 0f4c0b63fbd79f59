//! Packing codes into a text as they are parsed.

use super::{HAS_RECORDS, IN_BYTES, WORD_LETTERS, put_number, reverse_complement, word_at};
use crate::Alphabet;

/// Makes the words of a [`Text`](super::Text).
#[derive(Default)]
pub(crate) struct Packer {
    /// The bits past the last letter are 0.
    packed: Vec<u64>,
    /// Where each letter is a byte, it counts as four.
    letters: u64,
    in_bytes: bool,
    /// The position at which the open fragment starts.
    start: u64,
    lengths: Vec<u8>,
}

impl Packer {
    /// For DNA.
    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn of(alphabet: &Alphabet) -> Self {
        Self {
            in_bytes: !alphabet.is_dna(),
            ..Self::default()
        }
    }

    /// Adds `codes`, in which 0 ends a fragment.
    pub(crate) fn push(&mut self, codes: &[u8]) {
        let mut start = 0;
        for end in memchr::memchr_iter(0, codes) {
            if start < end {
                self.push_letters(&codes[start..], end - start);
            }
            self.end_fragment();
            start = end + 1;
        }
        self.push_letters(&codes[start..], codes.len() - start);
    }

    /// Ends the open fragment. An empty one is dropped.
    pub(crate) fn end_fragment(&mut self) {
        let len = self.letters - std::mem::replace(&mut self.start, self.letters);
        if len > 0 {
            put_number(&mut self.lengths, len >> (2 * u8::from(self.in_bytes)));
        }
    }

    /// The bytes that it holds.
    pub(crate) fn bytes(&self) -> u64 {
        (size_of_val(&self.packed[..]) + self.lengths.len()) as u64
    }

    /// Hands over the first words of the text, as far as they are final.
    pub(crate) fn drain<R>(&mut self, take: impl FnOnce(&[u64]) -> R) -> R {
        let done = self.packed.len().saturating_sub(1);
        let result = take(&self.packed[..done]);
        self.packed.drain(..done);
        result
    }

    /// Ends the open fragment, and gives the words that have not been drained. `records` are those of a
    /// [`RecordsWriter`](super::RecordsWriter), or empty.
    pub(crate) fn finish(mut self, records: &[u8]) -> Vec<u64> {
        self.end_fragment();
        let mut words = self.packed;
        words.reserve_exact(self.lengths.len().div_ceil(8) + records.len().div_ceil(8) + 3);
        for bytes in [&self.lengths, records] {
            let start = words.len();
            words.resize(start + bytes.len().div_ceil(8), 0);
            bytemuck::must_cast_slice_mut(&mut words[start..])[..bytes.len()]
                .copy_from_slice(bytes);
        }
        words.extend([
            self.letters >> (2 * u8::from(self.in_bytes)),
            self.lengths.len() as u64,
            HAS_RECORDS | (IN_BYTES * u64::from(self.in_bytes)) | records.len() as u64,
        ]);
        words.shrink_to_fit();
        words
    }

    /// Adds the first `len` of `codes`. The others only save a copy of the last few.
    #[inline]
    fn push_letters(&mut self, codes: &[u8], len: usize) {
        if self.in_bytes {
            return codes[..len].chunks(8).for_each(|codes| {
                let word = codes
                    .iter()
                    .rfold(0, |word, &code| word << 8 | u64::from(code));
                self.append(word, 4 * codes.len() as u64)
            });
        }
        let (whole, rest) = codes.split_at(len - len % 32);
        for codes in whole.as_chunks().0 {
            self.append(pack(codes), WORD_LETTERS);
        }
        let left = len % 32;
        if left > 0 {
            let last = rest.first_chunk().copied().unwrap_or_else(|| {
                let mut padded = [0; 32];
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
            self.append(pack(&last) & ((1 << (2 * left)) - 1), left as u64);
        }
    }

    /// Adds the `len` letters of `word`, whose other bits are 0.
    #[inline(always)]
    pub(super) fn append(&mut self, word: u64, len: u64) {
        let used = self.letters % WORD_LETTERS;
        match self.packed.last_mut() {
            Some(last) if used > 0 => {
                *last |= word << (2 * used);
                if used + len > WORD_LETTERS {
                    self.packed.push(word >> (64 - 2 * used));
                }
            }
            _ if len > 0 => self.packed.push(word),
            _ => {}
        }
        self.letters += len;
    }

    /// The open fragment and its reverse complement, side by side in words.
    pub(super) fn open_strands(&self) -> impl Iterator<Item = (u64, u64)> {
        let len = self.letters - self.start;
        (0..len).step_by(WORD_LETTERS as usize).map(move |done| {
            let letters = (len - done).min(WORD_LETTERS);
            let last = word_at(&self.packed, self.letters - done - letters);
            (
                word_at(&self.packed, self.start + done),
                reverse_complement(last) >> (64 - 2 * letters),
            )
        })
    }

    /// Forgets the open fragment.
    pub(super) fn drop_fragment(&mut self) {
        self.letters = self.start;
        self.packed
            .truncate(self.letters.div_ceil(WORD_LETTERS) as usize);
        if let (Some(last), used @ 1..) = (self.packed.last_mut(), self.letters % WORD_LETTERS) {
            *last &= (1 << (2 * used)) - 1;
        }
    }
}

/// The word of 32 codes. A code of 0 gives some letter, and leaves its neighbours alone.
#[inline(always)]
fn pack(codes: &[u8; 32]) -> u64 {
    let eight = |codes: &[u8; 8]| {
        let bits =
            u64::from_le_bytes(*codes).wrapping_add(0x0303_0303_0303_0303) & 0x0303_0303_0303_0303;
        // The product gathers each four letters in the top byte of their half.
        let fours = bits.wrapping_mul(0x0104_1040) & 0xff00_0000_ff00_0000;
        (fours >> 24 | fours >> 48) & 0xffff
    };
    let eights = codes.as_chunks().0.iter().map(eight);
    eights.rfold(0, |word, bits| word << 16 | bits)
}
