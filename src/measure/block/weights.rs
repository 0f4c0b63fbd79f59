//! The weights of `substring` as whole numbers, so that its sums do not depend on their order.

use std::ops::RangeInclusive;

use crate::index::Lengths;
use crate::measure::sum::{PrefixSums, exact_sum};
use crate::measure::weight::{Weight, times};

/// The largest sum takes this many bits.
const BITS: i32 = 124;
/// The most that rounding may change a sample's norm by.
const TOLERANCE: f64 = 1e-15;

pub(super) struct FixedWeights {
    /// For each length: the sum of w² over the prefixes of a word, and the sum of those up to this length.
    prefixes: Vec<[f64; 2]>,
    /// A power of two.
    scale: f64,
}

impl FixedWeights {
    /// None if no one scale suits all `samples`, which have an alphabet of so many `letters`.
    pub(super) fn new(weight: &Weight, samples: &[&Lengths], letters: usize) -> Option<Self> {
        let longest = samples
            .iter()
            .map(|lengths| lengths.longest())
            .max()?
            .max(1);
        let square = |len| times(weight.of_length(0, len), weight.of_length(0, len));
        let (mut once, mut twice) = (PrefixSums::default(), PrefixSums::default());
        let both = |len| {
            let prefixes = once.up_to(len, square);
            [prefixes, twice.up_to(len, |_| prefixes)]
        };
        let prefixes: Vec<_> = (0..=longest).map(both).collect();
        let pairs = |lengths: &Lengths| (lengths.letters() as f64).powi(2);
        let most = samples
            .iter()
            .map(|lengths| pairs(lengths))
            .fold(0.0, f64::max)
            * prefixes[longest as usize][0];
        (1e-200..1e200).contains(&most).then_some(())?;
        let scale = 2f64.powi(BITS - most.log2().ceil() as i32);
        let is_exact = prefixes.iter().all(|[sum, _]| (sum * scale).fract() == 0.0);
        let fixed = Self { prefixes, scale };
        let suits = |lengths: &&Lengths| {
            let of_letters = square(1) * pairs(lengths) / letters as f64;
            pairs(lengths) / scale <= TOLERANCE * fixed.of_suffixes(lengths).max(of_letters)
        };
        (is_exact || samples.iter().all(suits)).then_some(fixed)
    }

    pub(super) fn bytes(&self) -> u64 {
        size_of_val(&self.prefixes[..]) as u64
    }

    /// What two suffixes add for agreeing on each of so many letters.
    #[inline]
    pub(super) fn of_lengths(&self, lengths: RangeInclusive<u32>) -> i128 {
        let each = &self.prefixes[*lengths.start() as usize..=*lengths.end() as usize];
        (each.iter().map(|[sum, _]| sum).sum::<f64>() * self.scale) as i128
    }

    pub(super) fn value(&self, sum: i128) -> f64 {
        sum as f64 / self.scale
    }

    /// What each suffix of a sample adds with itself.
    pub(super) fn of_suffixes(&self, lengths: &Lengths) -> f64 {
        let of_length = |(len, count): (u64, u64)| count as f64 * self.prefixes[len as usize][1];
        exact_sum(lengths.histogram().into_iter().map(of_length))
    }
}
