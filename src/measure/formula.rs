//! The forms that a measure's formula can take.
//!
//! Each form hands its function the sums that it names and no others, and the engines work out from
//! the form what to sum. So a formula cannot read a sum that was never taken.

use super::cosine::Products;
use super::coverage::Coverage;
use super::differences::Differences;
use crate::homology::SiteCounts;
use crate::index::Lengths;

/// All that the crate knows of how one measure is computed.
pub(super) struct Definition {
    /// Part of the key of every stored value. Raise it with any change that alters a value.
    pub(super) revision: u32,
    pub(super) formula: Formula,
    /// The distance of any two samples that share no k-mer, where that is one exact number. A job
    /// with a largest distance can then pass over such pairs.
    pub(super) disjoint: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) enum Formula {
    /// Of the two sets of k-mers.
    Sets(fn(Sets) -> f64),
    /// Of Σ min(x, y), over counts or over frequencies.
    Minima(fn(Minima) -> f64),
    /// Of Σ x y, with a second function if `--relative` changes the value.
    Dots(fn(Dots) -> Score, Option<fn(&Differences) -> f64>),
    /// Of every k-mer's two counts. The second argument is the exponent `-p`.
    Spectrum {
        distance: fn(&Differences, f64) -> f64,
        always_relative: bool,
        /// Whether it adds up over k-mers, so that resampling them means something.
        is_sum: bool,
    },
    /// Of the k-mers that two read sets share, given their coverage.
    Skims(fn(Skims) -> f64),
    /// The cosine of two vectors over all words. The function gives a word's two entries from its
    /// counts less their expectations, and from those expectations.
    Centred(fn([f64; 2], [f64; 2]) -> [f64; 2]),
    /// Of the dot products of two vectors that are summed along the suffix tree.
    Vectors(Vector, fn(Products) -> Score),
    /// Of each suffix's longest match in the other sample.
    Matches(fn(Matches) -> f64),
    /// Of the homologous sites.
    Sites(fn(Sites) -> f64),
}

/// A vector with an entry for each word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Vector {
    Cvtree,
    Substring,
    RareWords(WordProduct),
    Markov,
    MarkovExact,
    Kl,
}

/// What a minimal rare word of both samples adds to their product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WordProduct {
    /// min(w₁, w₂).
    LeastWeight,
    /// w₁ w₂.
    Weights,
    /// 1 / |W|².
    InverseSquareLength,
}

/// The sums that a measure is made from. Measures of one kind share them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Counts,
    D2,
    Cvtree,
    Substring,
    Acs,
    Maw,
    Markov,
    MarkovExact,
    Kl,
    Sites,
}

/// What a measure of k-mer counts needs besides the number of shared k-mers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// Σ min(x, y).
    Min,
    /// Σ x y.
    Dot,
    /// The joint spectrum: how many shared k-mers have each pair of counts.
    Joint,
}

impl Formula {
    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Sets(_)
            | Self::Minima(..)
            | Self::Dots(..)
            | Self::Spectrum { .. }
            | Self::Skims(_) => Kind::Counts,
            Self::Centred(_) => Kind::D2,
            Self::Vectors(Vector::Cvtree, _) => Kind::Cvtree,
            Self::Vectors(Vector::Substring, _) => Kind::Substring,
            Self::Vectors(Vector::RareWords(_), _) => Kind::Maw,
            Self::Vectors(Vector::Markov, _) => Kind::Markov,
            Self::Vectors(Vector::MarkovExact, _) => Kind::MarkovExact,
            Self::Vectors(Vector::Kl, _) => Kind::Kl,
            Self::Matches(_) => Kind::Acs,
            Self::Sites(_) => Kind::Sites,
        }
    }

    pub(super) fn need(self, relative: bool) -> Option<Need> {
        match self {
            Self::Minima(..) | Self::Dots(_, Some(_)) if relative => Some(Need::Joint),
            Self::Minima(..) => Some(Need::Min),
            Self::Dots(..) => Some(Need::Dot),
            Self::Spectrum { .. } | Self::Skims(_) => Some(Need::Joint),
            Self::Sets(_)
            | Self::Centred(_)
            | Self::Vectors(..)
            | Self::Matches(_)
            | Self::Sites(_) => None,
        }
    }

    /// Why its evidence cannot be resampled for branch support, if it cannot.
    pub(super) fn bar_to_support(self) -> Option<&'static str> {
        match self {
            Self::Sets(_) | Self::Minima(..) | Self::Dots(..) | Self::Sites(_) => None,
            Self::Spectrum { is_sum, .. } => {
                (!is_sum).then_some("it rests on a single k-mer, and is no sum over them")
            }
            Self::Skims(_) | Self::Centred(_) | Self::Vectors(Vector::Cvtree, _) => {
                Some("it rests on a model that is fitted to the whole of each sample")
            }
            Self::Vectors(..) | Self::Matches(_) => Some(
                "its words of every length overlap, and do not fall into independent pieces of evidence",
            ),
        }
    }
}

/// The two ways to report a pair.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub(super) distance: f64,
    pub(super) similarity: f64,
}

impl Score {
    /// A distance d whose similarity is 1 − d.
    pub(super) fn of_distance(distance: f64) -> Self {
        Self {
            distance,
            similarity: 1.0 - distance,
        }
    }

    /// (1 − κ) / 2, and κ.
    pub(super) fn of_cosine(products: Products) -> Self {
        let kappa = products.cosine();
        Self {
            distance: (1.0 - kappa) / 2.0,
            similarity: kappa,
        }
    }
}

/// The sizes of two sets of k-mers, and of their intersection.
#[derive(Clone, Copy)]
pub(super) struct Sets {
    pub(super) k: u64,
    pub(super) sizes: [u64; 2],
    pub(super) shared: u64,
}

impl Sets {
    /// The k-mers that only one of the two has.
    pub(super) fn unshared(self) -> u64 {
        self.sizes[0] + self.sizes[1] - 2 * self.shared
    }
}

/// Σ (x + y) and Σ min(x, y), over k-mers with the values x and y, each times `scale`.
#[derive(Clone, Copy)]
pub(super) struct Minima {
    pub(super) total: u128,
    pub(super) min: u128,
    /// 1 for counts, and the product of the two samples' totals for frequencies.
    pub(super) scale: u128,
}

impl Minima {
    /// Σ |x − y|.
    pub(super) fn difference(self) -> f64 {
        to_float(self.total - 2 * self.min)
    }
}

/// A 128-bit conversion is a library call.
#[inline]
pub(super) fn to_float(number: u128) -> f64 {
    u64::try_from(number).map_or_else(|_| number as f64, |number| number as f64)
}

/// Σ x and Σ y, Σ x² and Σ y², and Σ x y.
#[derive(Clone, Copy)]
pub(super) struct Dots {
    pub(super) totals: [u64; 2],
    pub(super) squares: [u128; 2],
    pub(super) dot: u128,
}

/// Two read sets, and the k-mers that each has often enough to be trusted.
#[derive(Clone, Copy)]
pub(super) struct Skims {
    pub(super) k: u64,
    pub(super) coverages: [Coverage; 2],
    pub(super) shared: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Matches<'a> {
    pub(super) lengths: [&'a Lengths; 2],
    /// For each sample, the total length of its suffixes' longest matches in the other.
    pub(super) matched: [u128; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Sites {
    pub(super) counts: SiteCounts,
    /// The letters of the two samples, on one strand.
    pub(super) smaller: u64,
    pub(super) larger: u64,
    /// Whether enough of them aligns, and at least one site.
    pub(super) related: bool,
}

/// The least `snps` of an unrelated pair, which no threshold for an outbreak reaches.
pub(crate) const UNRELATED_SNPS: f64 = 1e6;

impl Sites {
    /// What `distance` makes of the shares of sites that differ by a transition and by a
    /// transversion. An unrelated or saturated pair is at 1.
    pub(super) fn per_site(self, distance: impl Fn(f64, f64) -> f64) -> f64 {
        if !self.related {
            return 1.0;
        }
        let SiteCounts {
            sites,
            differences,
            transitions,
        } = self.counts;
        // `min` passes over the NaN that the logarithm of a saturated pair gives.
        distance(
            ratio(transitions, sites),
            ratio(differences - transitions, sites),
        )
        .min(1.0)
    }
}

pub(super) fn ratio(part: u64, whole: u64) -> f64 {
    part as f64 / whole as f64
}
