//! Weights of words that are products of their letters' scores.

/// The product of two weights. It is 0 only if one is, so that an underflow can be told from a zero.
#[inline(always)]
pub(crate) fn times(a: f64, b: f64) -> f64 {
    match a * b {
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product < f64::MIN_POSITIVE => f64::MIN_POSITIVE,
        product => product,
    }
}

/// `weight`, or a larger one if its square would underflow to 0. For sums that cannot use [`times`].
#[inline(always)]
pub(crate) fn squarable(weight: f64) -> f64 {
    if weight > 0.0 {
        weight.max(1.5e-154)
    } else {
        weight
    }
}

/// What the measures need of a word W. That of a long word follows from those of its pieces.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    /// w(W).
    pub(crate) weight: f64,
    /// The sum of w² over the non-empty prefixes of W.
    pub(crate) prefixes: f64,
}

impl Score {
    /// Of the empty word.
    pub(crate) const EMPTY: Self = Self {
        weight: 1.0,
        prefixes: 0.0,
    };

    /// Of a letter that has this `score`, and then W.
    #[inline(always)]
    pub(crate) fn prepend(self, score: f64) -> Self {
        Self {
            weight: times(score, self.weight),
            prefixes: times(times(score, score), 1.0 + self.prefixes),
        }
    }

    /// Of W, and then the `next` word.
    #[inline(always)]
    pub(crate) fn then(self, next: Self) -> Self {
        Self {
            weight: times(self.weight, next.weight),
            prefixes: self.prefixes + times(self.square(), next.prefixes),
        }
    }

    #[inline(always)]
    pub(crate) fn square(self) -> f64 {
        times(self.weight, self.weight)
    }
}
