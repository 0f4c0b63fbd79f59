//! The table of measures: their names, and what applies to each.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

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
}

/// An option that only some measures take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    K,
    P,
    MinCount,
    Relative,
    Weight,
    Rare,
    LetterProbs,
    Similarity,
}

macro_rules! measures {
    ($($variant:ident, $name:literal, $kind:ident, [$($setting:ident),*], $summary:literal;)*) => {
        /// A distance between two samples. `docs/measures.md` defines each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Measure {
            $(#[doc = $summary] $variant,)*
        }

        impl Measure {
            /// Every measure.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line, such as `bray-curtis`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) fn summary(self) -> &'static str {
                match self { $(Self::$variant => $summary,)* }
            }

            #[inline]
            pub(crate) fn kind(self) -> Kind {
                match self { $(Self::$variant => Kind::$kind,)* }
            }

            pub(crate) fn takes(self, setting: Setting) -> bool {
                match self { $(Self::$variant => [$(Setting::$setting),*].contains(&setting),)* }
            }
        }
    };
}

measures! {
    Mash, "mash", Counts, [K, MinCount, Similarity], "Substitutions per site, from the shared k-mers";
    Cosine, "cosine", Counts, [K, MinCount, Similarity], "Angle between k-mer counts: the k-mer kernel";
    Jaccard, "jaccard", Counts, [K, MinCount, Similarity], "k-mers in one sample only, out of all";
    Sorensen, "sorensen", Counts, [K, MinCount, Similarity], "Unshared k-mers, out of both sets' sizes";
    Containment, "containment", Counts, [K, MinCount, Similarity], "Unshared k-mers of the smaller set";
    BrayCurtis, "bray-curtis", Counts, [K, MinCount, Relative, Similarity], "Sorensen on k-mer counts";
    WeightedJaccard, "weighted-jaccard", Counts, [K, MinCount, Relative, Similarity], "Jaccard on k-mer counts";
    Hellinger, "hellinger", Counts, [K, MinCount], "Distance between square roots of k-mer frequencies";
    JensenShannon, "jensen-shannon", Counts, [K, MinCount], "Square root of the divergence of k-mer frequencies";
    Manhattan, "manhattan", Counts, [K, MinCount, Relative], "1-norm of the difference of k-mer counts";
    Euclidean, "euclidean", Counts, [K, MinCount, Relative], "2-norm of the difference of k-mer counts";
    Minkowski, "minkowski", Counts, [K, MinCount, Relative, P], "p-norm of the difference of k-mer counts";
    Chebyshev, "chebyshev", Counts, [K, MinCount, Relative], "Largest difference of a k-mer's counts";
    D2Star, "d2star", D2, [K, LetterProbs, Similarity], "k-mer counts standardised by letter composition";
    D2s, "d2s", D2, [K, LetterProbs, Similarity], "Centred k-mer counts, self-standardised";
    Cvtree, "cvtree", Cvtree, [K, Similarity], "Composition vectors: k-mers against a Markov prediction";
    Substring, "substring", Substring, [Weight, Similarity], "Angle between the counts of all substrings";
    Acs, "acs", Acs, [], "Average common substring";
    MawJaccard, "maw-jaccard", Maw, [Weight, Rare, Similarity], "Jaccard on minimal absent words";
    MawCosine, "maw-cosine", Maw, [Weight, Rare, Similarity], "Angle between the sets of minimal absent words";
    MawLw, "maw-lw", Maw, [Rare], "Unshared minimal absent words, weighted by 1 / length squared";
    Markov, "markov", Markov, [Similarity], "Deviations from a Markov prediction, at all lengths";
    MarkovExact, "markov-exact", MarkovExact, [Similarity], "The same, with the exact correction for length";
    Kl, "kl", Kl, [Similarity], "Angle between the KL divergences of all contexts";
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wanted = text.trim().to_lowercase();
        if let Some(&measure) = Self::ALL.iter().find(|measure| measure.name() == wanted) {
            return Ok(measure);
        }
        let likeness = |measure: &Self| (strsim::jaro_winkler(&wanted, measure.name()), *measure);
        let nearest = Self::ALL
            .iter()
            .map(likeness)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        Err(Error::usage(match nearest {
            Some((0.75.., measure)) => {
                format!("there is no measure '{text}'; did you mean '{measure}'?")
            }
            _ => format!(
                "there is no measure '{text}'; choose from {}",
                names(Self::ALL.iter().copied())
            ),
        }))
    }
}

impl Setting {
    pub(crate) fn flag(self) -> &'static str {
        match self {
            Self::K => "-k",
            Self::P => "-p",
            Self::MinCount => "--min-count",
            Self::Relative => "--relative",
            Self::Weight => "--weight",
            Self::Rare => "--rare",
            Self::LetterProbs => "--letter-probs",
            Self::Similarity => "--similarity",
        }
    }
}

pub(crate) fn names(measures: impl Iterator<Item = Measure>) -> String {
    measures.map(Measure::name).collect::<Vec<_>>().join(", ")
}
