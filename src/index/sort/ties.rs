//! Ordering the suffixes that the radix sort left tied, as far as the BWT can tell.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use crate::alphabet::SEPARATOR;
use crate::simd::prefetch;

/// Symbols compared at a time.
const STRIDE: usize = 16;
/// What starting a comparison costs, in strides.
const COMPARISON: i64 = 6;

/// The strides that each sorted suffix earns, to spend on ties: about its cost in `libsais`.
const EARNED: i64 = 28;

/// The strides that a text may spend before it has earned them. Few, so that a hopeless sort ends early.
pub(super) fn allowance(symbols: usize) -> i64 {
    4 * symbols as i64 + 100_000
}

/// A suffix: 29 bits of sort key, the 3-bit code before it, and its 32-bit position.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Suffix(u64);

impl Suffix {
    #[inline(always)]
    pub(super) fn new(key: u64, text: &[u8], position: usize) -> Self {
        let preceding = text
            .get(position.wrapping_sub(1))
            .copied()
            .unwrap_or(SEPARATOR);
        Self(key << 35 | u64::from(preceding) << 32 | position as u64)
    }

    #[inline(always)]
    pub(super) fn key(self) -> u64 {
        self.0 >> 35
    }

    #[inline(always)]
    pub(super) fn preceding(self) -> u8 {
        (self.0 >> 32) as u8 & 7
    }

    #[inline(always)]
    fn position(self) -> usize {
        self.0 as u32 as usize
    }

    /// Whether the keys are equal and the preceding codes are not.
    #[inline(always)]
    fn conflicts(self, other: Self) -> bool {
        ((self.0 ^ other.0) >> 32).wrapping_sub(1) < 7
    }
}

/// Orders each run of equal keys in `sorted` until its preceding codes are in their true order.
///
/// None once `allowance` is spent.
pub(super) fn resolve(text: &[u8], sorted: &mut [Suffix], allowance: &AtomicI64) -> Option<()> {
    let mut runs = Vec::new();
    let mut next = 0;
    while let Some(found) = sorted[next..]
        .windows(2)
        .position(|pair| pair[0].conflicts(pair[1]))
    {
        let (before, after) = sorted.split_at(next + found);
        let tied = |entry: &&Suffix| entry.key() == after[0].key();
        let start = before.len() - before.iter().rev().take_while(tied).count();
        next = before.len() + after.iter().take_while(tied).count();
        runs.push(start..next);
    }
    let earned = EARNED * sorted.len() as i64;
    let granted = allowance.fetch_add(earned, Relaxed) + earned;
    let mut comparer = Comparer {
        text,
        allowance: granted,
    };
    let mut pending = Vec::new();
    for (i, run) in runs.iter().enumerate() {
        for entry in runs
            .get(i + 2)
            .into_iter()
            .flat_map(|ahead| &sorted[ahead.clone()])
            .take(32)
        {
            prefetch(text, entry.position());
            prefetch(text, entry.position() + 64);
        }
        pending.push(run.clone());
        while let Some(run) = pending.pop() {
            if let Some(pivot) = odd_one_out(&sorted[run.clone()]) {
                let (less, greater) = comparer.partition(&mut sorted[run.clone()], pivot)?;
                pending.extend([run.start..run.start + less, run.start + greater..run.end]);
            }
        }
    }
    allowance.fetch_sub(granted - comparer.allowance, Relaxed);
    Some(())
}

/// An entry whose preceding code is rare in `run`, or none if all have the same one.
///
/// With such a pivot the common code is never sorted against itself.
fn odd_one_out(run: &[Suffix]) -> Option<Suffix> {
    let middle = *run.get(run.len() / 2)?;
    let differs = |entry: &&Suffix| entry.preceding() != middle.preceding();
    match run.iter().filter(differs).count() {
        0 => None,
        others if 2 * others >= run.len() => Some(middle),
        others => run.iter().filter(differs).nth(others / 2).copied(),
    }
}

struct Comparer<'a> {
    text: &'a [u8],
    allowance: i64,
}

impl Comparer<'_> {
    /// Moves the suffixes below `pivot` to the front and those above it to the back, and gives the
    /// ends of those that equal it.
    fn partition(&mut self, run: &mut [Suffix], pivot: Suffix) -> Option<(usize, usize)> {
        let (mut less, mut next, mut greater) = (0, 0, run.len());
        while next < greater {
            if greater - next > 16 {
                prefetch(self.text, run[next + 8].position());
                prefetch(self.text, run[greater - 8].position());
            }
            match self.compare(run[next].position(), pivot.position()) {
                Ordering::Less => {
                    run.swap(less, next);
                    (less, next) = (less + 1, next + 1);
                }
                Ordering::Equal => next += 1,
                Ordering::Greater => {
                    greater -= 1;
                    run.swap(next, greater);
                }
            }
            if self.allowance < 0 {
                return None;
            }
        }
        Some((less, greater))
    }

    /// Compares two suffixes up to the first separator.
    #[inline(always)]
    fn compare(&mut self, a: usize, b: usize) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        const ONES: u128 = u128::MAX / 0xff;
        let (a, b) = (&self.text[a..], &self.text[b..]);
        let mut same = 0;
        for (x, y) in a
            .as_chunks::<STRIDE>()
            .0
            .iter()
            .zip(b.as_chunks::<STRIDE>().0)
        {
            let (x, y) = (u128::from_le_bytes(*x), u128::from_le_bytes(*y));
            // Codes are small, so only a separator borrows into the top bit of its byte.
            let stop = (x ^ y) | (x.wrapping_sub(ONES) & ONES << 7);
            if stop != 0 {
                same += stop.trailing_zeros() as usize / 8;
                break;
            }
            same += STRIDE;
        }
        // The text ends with a separator, which stops this loop.
        while a[same] == b[same] && a[same] != SEPARATOR {
            same += 1;
        }
        self.allowance -= COMPARISON + (same / STRIDE) as i64;
        a[same].cmp(&b[same])
    }
}
