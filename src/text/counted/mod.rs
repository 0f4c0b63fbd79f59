//! The counted k-mers of one sample, in order of their slices.
//!
//! A deep read set repeats each k-mer many times, and its text may not fit the memory. So it is scanned
//! once, its super-k-mers are sorted into partitions on disk as in KMC, and each partition is counted alone.
//! `docs/text-format.md` gives the bytes of the result.

mod count;
mod spill;

pub(crate) use count::{Counter, Drain};

use super::{Letters, SLICES, SuperKmer, take_number};
use crate::{Error, ErrorKind, Result};

/// A view of the words that a [`Counter`] made.
#[derive(Clone, Copy)]
pub(crate) struct Counted<'a> {
    /// The runs, and then the rest of the words, so that any run can be read as a whole integer.
    bytes: &'a [u8],
    /// Where the runs of each cell start, and where the last ends. A cell is an equal part of the slices.
    starts: &'a [u64],
    /// Each count with its number of words, even those that were too low to be kept.
    pub(crate) spectrum: &'a [[u64; 2]],
    k: u32,
}

impl<'a> Counted<'a> {
    pub(crate) fn checked(words: &'a [u64]) -> Result<Self> {
        let view = || {
            let (rest, &[k, counts, cells]) = words.split_last_chunk()?;
            let (rest, spectrum) =
                rest.split_at(rest.len().checked_sub(counts.checked_mul(2)? as usize)?);
            let (runs, starts) =
                rest.split_at(rest.len().checked_sub(cells.checked_add(1)? as usize)?);
            let is_whole = starts[cells as usize].div_ceil(8) == runs.len() as u64;
            (is_whole && cells.is_power_of_two() && (256..=SLICES).contains(&cells)).then(|| Self {
                bytes: bytemuck::must_cast_slice(words),
                starts,
                spectrum: spectrum.as_chunks().0,
                k: k as u32,
            })
        };
        view().ok_or_else(|| Error::new(ErrorKind::Damaged, "its stored k-mers are damaged"))
    }

    /// The bytes of its runs.
    pub(crate) fn bytes(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    fn cell_bits(&self) -> u32 {
        SLICES.ilog2() - (self.starts.len() - 1).ilog2()
    }

    /// A cursor at the first k-mer of `slice`.
    pub(crate) fn at<L: Letters>(self, slice: u64) -> Cursor<'a> {
        let cell = (slice >> self.cell_bits()) as usize;
        let mut cursor = Cursor {
            counted: self,
            place: self.starts[cell] as usize,
            cell,
        };
        cursor.advance::<L>(slice, |_, _, _| {});
        cursor
    }
}

pub(crate) struct Cursor<'a> {
    counted: Counted<'a>,
    place: usize,
    cell: usize,
}

impl Cursor<'_> {
    /// At least as many as its k-mers before the slice `end`.
    pub(crate) fn most_kmers(&self, end: u64) -> usize {
        let cell = end.div_ceil(1 << self.counted.cell_bits());
        self.counted.starts[cell as usize] as usize - self.place
    }

    /// Gives `visit` each k-mer before the slice `end`, its reverse complement, and its count.
    #[inline(always)]
    pub(crate) fn advance<L: Letters>(&mut self, end: u64, mut visit: impl FnMut(L, L, u64)) {
        let Counted {
            bytes, starts, k, ..
        } = self.counted;
        let bits = self.counted.cell_bits();
        while (self.cell as u64) << bits < end {
            let top = (self.cell as u64) << bits & !0xff;
            while (self.place as u64) < starts[self.cell + 1] {
                let (low, kmers) = (bytes[self.place], u32::from(bytes[self.place + 1]));
                if top + u64::from(low) >= end {
                    return;
                }
                let (len, rest) = (k + kmers - 1, &bytes[self.place + 2..]);
                let letters: L = bytemuck::pod_read_unaligned(&rest[..size_of::<L>()]);
                let mut counts = &rest[len.div_ceil(4) as usize..];
                for (own, other) in SuperKmer::of(letters, len).kmers(k) {
                    visit(own, other, take_number(&mut counts).unwrap_or(0));
                }
                self.place = bytes.len() - counts.len();
            }
            self.cell += 1;
        }
    }
}
