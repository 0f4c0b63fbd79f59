//! The lengths of a sample's fragments, which give the number of words of each length.

use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub(crate) struct Lengths {
    /// By increasing length: the length, and the number and letters of the fragments at least that long.
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Step {
    length: u64,
    fragments: u64,
    letters: u64,
}

impl Lengths {
    /// From the number of fragments of each length. None if the totals overflow.
    pub(super) fn new(histogram: &BTreeMap<u64, u64>) -> Option<Self> {
        let mut step = Step::default();
        let mut steps = Vec::with_capacity(histogram.len());
        for (&length, &count) in histogram.iter().rev() {
            step = Step {
                length,
                fragments: step.fragments.checked_add(count)?,
                letters: step.letters.checked_add(length.checked_mul(count)?)?,
            };
            steps.push(step);
        }
        steps.reverse();
        (step.letters.checked_add(step.fragments)? < 1 << 56).then_some(Self { steps })
    }

    pub(crate) fn histogram(&self) -> BTreeMap<u64, u64> {
        let longer = self
            .steps
            .iter()
            .skip(1)
            .map(|step| step.fragments)
            .chain([0]);
        self.steps
            .iter()
            .zip(longer)
            .map(|(step, longer)| (step.length, step.fragments - longer))
            .collect()
    }

    #[inline]
    fn at_least(&self, length: u64) -> Step {
        let first = self.steps.partition_point(|step| step.length < length);
        self.steps.get(first).copied().unwrap_or_default()
    }

    pub(crate) fn fragments(&self) -> u64 {
        self.at_least(0).fragments
    }

    /// The fragments that have at least `length` letters.
    pub(crate) fn fragments_from(&self, length: u64) -> u64 {
        self.at_least(length).fragments
    }

    pub(crate) fn letters(&self) -> u64 {
        self.at_least(0).letters
    }

    /// Rows of the BWT: the letters, and a separator for each fragment.
    pub(crate) fn rows(&self) -> u64 {
        self.letters() + self.fragments()
    }

    /// The number of different lengths.
    pub(crate) fn distinct(&self) -> u64 {
        self.steps.len() as u64
    }

    /// The greatest length such that the fragments at least that long hold half of the letters.
    pub(crate) fn n50(&self) -> u64 {
        let enough = self
            .steps
            .iter()
            .rfind(|step| 2 * step.letters >= self.letters());
        enough.map_or(0, |step| step.length)
    }

    pub(crate) fn longest(&self) -> u64 {
        self.steps.last().map_or(0, |step| step.length)
    }

    /// m_k: the occurrences of all words of length `k`, with m_0 = m_1.
    #[inline]
    pub(crate) fn words(&self, k: u64) -> u64 {
        let step = self.at_least(k);
        step.letters - step.fragments * k.saturating_sub(1)
    }

    /// The occurrences of all non-empty words: the sum of m_k over k ≥ 1.
    pub(crate) fn substrings(&self) -> u128 {
        let of_length = |(&length, &count): (&u64, &u64)| {
            u128::from(count * length) * u128::from(length + 1) / 2
        };
        self.histogram().iter().map(of_length).sum()
    }

    /// g_k − 1, where g_k = m_{k−1}² / (m_k m_{k−2}), or 1 if m_k = 0.
    ///
    /// g_k is within 10⁻¹³ of 1 for a genome, so the difference is taken in integers.
    #[inline]
    pub(crate) fn g_excess(&self, k: u64) -> f64 {
        if k < 2 || k > self.longest() {
            return 0.0;
        }
        let [last, middle, first] = [k, k - 1, k - 2].map(|k| i128::from(self.words(k)));
        // A 128-bit conversion is a library call.
        let float = |n: i128| i64::try_from(n).map_or_else(|_| wide_float(n), |n| n as f64);
        float(middle * middle - last * first) / (float(last) * float(first))
    }

    /// Writes [`g_excess`](Self::g_excess) for each k from `first` up.
    pub(crate) fn g_excesses(&self, first: u64, mut excesses: &mut [f64]) {
        let mut k = first;
        while !excesses.is_empty() {
            // Until some fragment is too short, m_k falls by the number of fragments each time.
            let step = self.at_least(k.saturating_sub(2));
            let straight = (step.length + 1).saturating_sub(k) * u64::from(k > 2);
            let (some, rest) =
                excesses.split_at_mut(straight.clamp(1, excesses.len() as u64) as usize);
            if straight == 0 {
                some[0] = self.g_excess(k);
            } else {
                let (fragments, words) = (step.fragments as f64, self.words(k) as f64);
                for (more, excess) in (0u32..).zip(some.iter_mut()) {
                    let last = words - f64::from(more) * fragments;
                    *excess = fragments * fragments / (last * (last + 2.0 * fragments));
                }
            }
            (k, excesses) = (k + some.len() as u64, rest);
        }
    }
}

#[cold]
#[inline(never)]
fn wide_float(n: i128) -> f64 {
    n as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_of_each_length() {
        let histogram = BTreeMap::from([(1, 2), (3, 1), (5, 2)]);
        let lengths = Lengths::new(&histogram).unwrap();
        assert_eq!(
            [0, 1, 2, 3, 4, 5, 6, u64::MAX].map(|k| lengths.words(k)),
            [15, 15, 10, 7, 4, 2, 0, 0]
        );
        assert_eq!(lengths.g_excess(3), (100.0 - 105.0) / 105.0);
        assert_eq!(lengths.histogram(), histogram);
        let longer = Lengths::new(&BTreeMap::from([(1, 1), (9, 2), (10, 1), (30, 3)])).unwrap();
        for first in 0..35 {
            let mut excesses = [f64::NAN; 12];
            longer.g_excesses(first, &mut excesses);
            assert!(
                (first..)
                    .zip(excesses)
                    .all(|(k, excess)| excess == longer.g_excess(k))
            );
        }
        assert!(Lengths::new(&BTreeMap::from([(1 << 40, 1 << 40)])).is_none());
    }
}
