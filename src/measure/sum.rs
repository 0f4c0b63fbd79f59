//! A sum of floats that does not depend on their order.
//!
//! Threads and kernels visit words in different orders, and the output must not show it.

/// Each chunk takes the terms of 32 binary exponents, as an integer. 2⁴² terms fit.
const CHUNKS: usize = 64;

/// The exact sum of the terms added so far.
#[derive(Clone, Debug)]
pub(super) struct ExactSum {
    chunks: [i128; CHUNKS],
    finite: bool,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self {
            chunks: [0; CHUNKS],
            finite: true,
        }
    }
}

impl ExactSum {
    #[inline(always)]
    pub(super) fn add(&mut self, term: f64) {
        let bits = term.to_bits();
        let exponent = (bits >> 52 & 0x7ff) as usize;
        let mantissa = (bits & ((1 << 52) - 1)) as i64 | i64::from(exponent > 0) << 52;
        let signed = if term.is_sign_negative() {
            -mantissa
        } else {
            mantissa
        };
        // The term is the mantissa times 2^(max(exponent, 1) − 1075).
        let exponent = exponent.max(1);
        self.chunks[exponent / 32] += i128::from(signed) * i128::from(1i64 << (exponent % 32));
        self.finite &= exponent != 0x7ff;
    }

    /// Adds up to 32 terms, of which many are 0.
    #[inline(always)]
    pub(super) fn add_sparse<const N: usize>(&mut self, terms: &[f64; N]) {
        let mut others = 0u32;
        for (i, &term) in terms.iter().enumerate() {
            others |= u32::from(term != 0.0) << i;
        }
        while others != 0 {
            self.add(terms[others.trailing_zeros() as usize % N]);
            others &= others - 1;
        }
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.chunks
            .iter_mut()
            .zip(&other.chunks)
            .for_each(|(chunk, other)| *chunk += other);
        self.finite &= other.finite;
    }

    /// The sum, to within a unit in the last place. NaN if a term was not finite.
    pub(super) fn value(&self) -> f64 {
        if !self.finite {
            return f64::NAN;
        }
        let Some(top) = self.chunks.iter().rposition(|&chunk| chunk != 0) else {
            return 0.0;
        };
        // Take in lower chunks for as long as they fit; the rest lies below the last place.
        let (mut high, mut place) = (self.chunks[top], top);
        while place > 0 && high.unsigned_abs() < 1 << 94 {
            place -= 1;
            high = (high << 32) + self.chunks[place];
        }
        let low = self.chunks[..place]
            .iter()
            .fold(0, |carry, chunk| (carry + chunk) >> 32);
        // Two factors, since the scale alone may lie outside the range of f64.
        let scale = 32 * place as i32 - 1075;
        (high + low) as f64 * 2f64.powi(scale / 2) * 2f64.powi(scale - scale / 2)
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

pub(super) fn exact_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    ExactSum::from_iter(terms).value()
}

/// The sums of the first n terms of a series, computed as far as they are asked for.
#[derive(Clone, Debug)]
pub(super) struct PrefixSums {
    sums: Vec<f64>,
    /// What rounding has dropped from the last sum.
    dropped: f64,
}

impl Default for PrefixSums {
    fn default() -> Self {
        Self {
            sums: vec![0.0],
            dropped: 0.0,
        }
    }
}

impl PrefixSums {
    /// `term(1) + … + term(n)`.
    #[inline(always)]
    pub(super) fn up_to(&mut self, n: u64, term: impl Fn(u64) -> f64) -> f64 {
        if n as usize >= self.sums.len() {
            self.grow(n, &term);
        }
        self.sums[n as usize]
    }

    #[cold]
    fn grow(&mut self, n: u64, term: &dyn Fn(u64) -> f64) {
        for i in self.sums.len()..=n as usize {
            let (last, term) = (self.sums[i - 1], term(i as u64) + self.dropped);
            self.sums.push(last + term);
            self.dropped = term - (self.sums[i] - last);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn nothing_is_lost_to_rounding() {
        assert_eq!(exact_sum([1e300, 1.5, -1e300]), 1.5);
        assert_eq!(exact_sum([1e-300, 1e17, -1e17]), 1e-300);
        assert_eq!(exact_sum([5e-324, 5e-324]), 1e-323);
        assert_eq!(exact_sum([f64::MAX, f64::MAX]), f64::INFINITY);
        assert!(exact_sum([1.0, f64::INFINITY]).is_nan());
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn the_sum_of_integers_is_theirs(terms in prop::collection::vec((any::<i32>(), 0..80u32), 0..50)) {
            let terms: Vec<i128> = terms.iter().map(|&(digits, shift)| i128::from(digits) << shift).collect();
            let (sum, expected) = (exact_sum(terms.iter().map(|&term| term as f64)), terms.iter().sum::<i128>() as f64);
            prop_assert!((sum - expected).abs() <= expected.abs() * f64::EPSILON);
        }
    }
}
