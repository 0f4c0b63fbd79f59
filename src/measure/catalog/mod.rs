//! The table of measures. Each has a line here, and a file beside this one with its formula.

use std::fmt;
use std::str::FromStr;

use super::formula::{Definition, Formula, Kind};
use crate::{Error, Result};

/// What a measure compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The words of one length, k.
    Kmers,
    /// The words of every length.
    Substrings,
    /// The sites that two DNA assemblies have in common by descent.
    Sites,
}

/// An option that only some measures take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Setting {
    K,
    P,
    MinCount,
    MaxCount,
    Relative,
    Weight,
    Rare,
    LetterProbs,
    Clonal,
    Core,
    MinAligned,
    Similarity,
}

macro_rules! measures {
    ($($variant:ident, $name:literal, $file:ident, [$($setting:ident),*], $summary:literal;)*) => {
        $(mod $file;)*

        /// A distance between two samples. `docs/measures.md` defines each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Measure {
            $(#[doc = $summary] $variant,)*
        }

        impl Measure {
            const LISTED: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line, such as `bray-curtis`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What it measures, in a few words.
            pub fn summary(self) -> &'static str {
                match self { $(Self::$variant => $summary,)* }
            }

            #[inline]
            pub(super) fn definition(self) -> &'static Definition {
                match self { $(Self::$variant => &$file::DEFINITION,)* }
            }

            pub(super) fn takes(self, setting: Setting) -> bool {
                match self { $(Self::$variant => [$(Setting::$setting),*].contains(&setting),)* }
            }
        }
    };
}

// The exact measures come first, and the estimates from `Skmer` on.
measures! {
    Mash, "mash", mash, [K, MinCount, MaxCount, Similarity], "Substitutions per site, from the shared k-mers";
    Cosine, "cosine", cosine, [K, MinCount, MaxCount, Similarity], "Angle between k-mer counts: the k-mer kernel";
    Jaccard, "jaccard", jaccard, [K, MinCount, MaxCount, Similarity], "k-mers in one sample only, out of all";
    Sorensen, "sorensen", sorensen, [K, MinCount, MaxCount, Similarity], "Unshared k-mers, out of both sets' sizes";
    Containment, "containment", containment, [K, MinCount, MaxCount, Similarity], "Unshared k-mers of the smaller set";
    BrayCurtis, "bray-curtis", bray_curtis, [K, MinCount, MaxCount, Relative, Similarity], "Sorensen on k-mer counts";
    WeightedJaccard, "weighted-jaccard", weighted_jaccard, [K, MinCount, MaxCount, Relative, Similarity], "Jaccard on k-mer counts";
    Hellinger, "hellinger", hellinger, [K, MinCount, MaxCount], "Distance between square roots of k-mer frequencies";
    JensenShannon, "jensen-shannon", jensen_shannon, [K, MinCount, MaxCount], "Square root of the divergence of k-mer frequencies";
    Manhattan, "manhattan", manhattan, [K, MinCount, MaxCount, Relative], "1-norm of the difference of k-mer counts";
    Euclidean, "euclidean", euclidean, [K, MinCount, MaxCount, Relative], "2-norm of the difference of k-mer counts";
    Minkowski, "minkowski", minkowski, [K, MinCount, MaxCount, Relative, P], "p-norm of the difference of k-mer counts";
    Chebyshev, "chebyshev", chebyshev, [K, MinCount, MaxCount, Relative], "Largest difference of a k-mer's counts";
    D2Star, "d2star", d2star, [K, LetterProbs, Similarity], "k-mer counts standardised by letter composition";
    D2s, "d2s", d2s, [K, LetterProbs, Similarity], "Centred k-mer counts, self-standardised";
    Cvtree, "cvtree", cvtree, [K, Similarity], "Composition vectors: k-mers against a Markov prediction";
    Substring, "substring", substring, [Weight, Similarity], "Angle between the counts of all substrings";
    Acs, "acs", acs, [], "Average common substring";
    MawJaccard, "maw-jaccard", maw_jaccard, [Weight, Rare, Similarity], "Jaccard on minimal absent words";
    MawCosine, "maw-cosine", maw_cosine, [Weight, Rare, Similarity], "Angle between the sets of minimal absent words";
    MawLw, "maw-lw", maw_lw, [Rare], "Unshared minimal absent words, weighted by 1 / length squared";
    Markov, "markov", markov, [Similarity], "Deviations from a Markov prediction, at all lengths";
    MarkovExact, "markov-exact", markov_exact, [Similarity], "The same, with the exact correction for length";
    Kl, "kl", kl, [Similarity], "Angle between the KL divergences of all contexts";
    Skmer, "skmer", skmer, [K], "Sites that differ, estimated from reads of low coverage";
    Ani, "ani", ani, [Clonal, Core, MinAligned, Similarity], "Share of homologous sites that differ: 1 - ANI";
    Snps, "snps", snps, [Clonal, Core, MinAligned], "Number of homologous sites that differ";
    Jc69, "jc69", jc69, [Clonal, Core, MinAligned], "Substitutions per site, by Jukes and Cantor's model";
    K80, "k80", k80, [Clonal, Core, MinAligned], "Substitutions per site, by Kimura's two-parameter model";
    Aligned, "aligned", aligned, [Clonal, Core, Similarity], "Share of the smaller sample that does not align";
    Morisita, "morisita", morisita, [K, Similarity], "Unlike abundances of k-mers, estimated from reads of any depth";
    Aaf, "aaf", aaf, [K, MinCount, MaxCount, Similarity], "As mash, from the share of the smaller sample's k-mers that are shared";
}

/// The measures, with the exact ones first. A new variant comes last in the enum, so that the others keep their numbers.
const SORTED: [Measure; Measure::LISTED.len()] = {
    let mut sorted = [Measure::Aaf; _];
    let mut number = 0;
    while number < Measure::Aaf as usize {
        sorted[number + (number >= Measure::Skmer as usize) as usize] = Measure::LISTED[number];
        number += 1;
    }
    sorted
};
const EXACT: usize = Measure::Skmer as usize + 1;

impl Measure {
    /// Every exact measure. Each takes samples of any alphabet, on one strand or both.
    pub const ALL: &[Self] = SORTED.split_at(EXACT).0;

    /// The other measures: estimates. All but the last need DNA on both strands.
    pub const ESTIMATES: &[Self] = SORTED.split_at(EXACT).1;

    /// The measures of [`ALL`](Self::ALL), and then the [`ESTIMATES`](Self::ESTIMATES).
    pub fn each() -> impl ExactSizeIterator<Item = Self> {
        SORTED.into_iter()
    }

    /// What it compares.
    pub fn basis(self) -> Basis {
        match (self.has_k(), self.kind() == Kind::Sites) {
            (true, _) => Basis::Kmers,
            (false, true) => Basis::Sites,
            (false, false) => Basis::Substrings,
        }
    }

    pub(crate) fn kind(self) -> Kind {
        self.definition().formula.kind()
    }

    /// Whether it changes when one sample is sequenced more deeply, unless counts are relative.
    pub(crate) fn follows_depth(self) -> bool {
        self.takes(Setting::Relative)
    }

    /// An error unless its trees can be given branch support.
    pub(crate) fn check_support(self) -> Result<()> {
        match self.definition().formula.bar_to_support() {
            None => Ok(()),
            Some(cause) => Err(Error::usage(format!(
                "{self} cannot give branch support: {cause}; use a measure such as jc69 or mash"
            ))),
        }
    }

    /// The distance of any two samples that share no k-mer, where that is one exact number.
    pub(crate) fn disjoint_distance(self) -> Option<f64> {
        self.definition().disjoint
    }

    /// Whether it looks only at which k-mers occur, and not at how often.
    pub(crate) fn is_on_sets(self) -> bool {
        matches!(
            self.definition().formula,
            Formula::Sets(_) | Formula::Skims(_)
        )
    }

    /// Whether it is on words of one length.
    pub(crate) fn has_k(self) -> bool {
        self.takes(Setting::K)
    }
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
        if let Some(measure) = Self::each().find(|measure| measure.name() == wanted) {
            return Ok(measure);
        }
        let likeness = |measure: Self| (strsim::jaro_winkler(&wanted, measure.name()), measure);
        let nearest = Self::each()
            .map(likeness)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        Err(Error::usage(match nearest {
            Some((0.75.., measure)) => {
                format!("there is no measure '{text}'; did you mean '{measure}'?")
            }
            _ => format!(
                "there is no measure '{text}'; choose from {}",
                names(Self::each())
            ),
        }))
    }
}

impl Setting {
    pub(super) fn flag(self) -> &'static str {
        match self {
            Self::K => "-k",
            Self::P => "-p",
            Self::MinCount => "--min-count",
            Self::MaxCount => "--max-count",
            Self::Clonal => "--clonal",
            Self::Core => "--core",
            Self::MinAligned => "--min-aligned",
            Self::Relative => "--relative",
            Self::Weight => "--weight",
            Self::Rare => "--rare",
            Self::LetterProbs => "--letter-probs",
            Self::Similarity => "--similarity",
        }
    }
}

pub(super) fn names(measures: impl Iterator<Item = Measure>) -> String {
    measures.map(Measure::name).collect::<Vec<_>>().join(", ")
}
