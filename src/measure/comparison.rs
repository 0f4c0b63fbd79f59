//! What the user asks for: measures, k and their options.

use super::catalog::{Measure, Setting, names};
use super::core_options::CoreOptions;
use super::formula::Kind;
use super::letters::LetterValues;
use super::rare::Rare;
use super::weight::Weight;
use crate::{Error, Result};

/// A set of measures with their options. All of them come from one pass over a pair of samples.
///
/// The options are those of `bwtdist dist`. One that applies to none of the measures is an error.
///
/// ```
/// use bwtdist::{Alphabet, Comparison, Index, Measure, Strand};
///
/// let build = |text| Index::build([text], &Alphabet::dna(), Strand::Forward);
/// let (first, second) = (build("ACGTAC")?, build("ACGTTT")?);
/// let values = Comparison::new([Measure::Jaccard, Measure::Substring]).k([2, 3]).pair(&first, &second)?;
/// assert_eq!((values[0].measure, values[0].k, values[0].value), (Measure::Jaccard, Some(2), 0.4));
/// assert_eq!((values[2].measure, values[2].k), (Measure::Substring, None));
/// # Ok::<(), bwtdist::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Comparison {
    pub(super) measures: Vec<Measure>,
    /// None: chosen from the size of the largest sample.
    pub(super) ks: Option<Vec<u64>>,
    pub(super) p: Option<f64>,
    pub(super) min_count: Option<MinCount>,
    pub(super) max_count: Option<u64>,
    pub(super) relative: bool,
    pub(super) weight: Option<Weight>,
    pub(super) rare: Option<Rare>,
    pub(super) letter_probs: Option<LetterValues>,
    pub(super) clonal: bool,
    pub(crate) core: Option<CoreOptions>,
    pub(super) min_aligned: Option<f64>,
    pub(super) similarity: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MinCount {
    Fixed(u64),
    /// From each sample's spectrum.
    Automatic,
}

/// One measure of one pair.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Value {
    /// The measure.
    pub measure: Measure,
    /// The word length, for a measure that has one.
    pub k: Option<u64>,
    /// The distance, or the similarity if that was asked for. Always finite.
    pub value: f64,
}

impl Comparison {
    /// The most values of k in one comparison.
    pub const MAX_KS: usize = 10_000;

    /// These measures, at the k that suits the largest sample, with no other option.
    pub fn new(measures: impl IntoIterator<Item = Measure>) -> Self {
        let mut distinct = Vec::new();
        for measure in measures {
            if !distinct.contains(&measure) {
                distinct.push(measure);
            }
        }
        Self {
            measures: distinct,
            ks: None,
            p: None,
            min_count: None,
            max_count: None,
            clonal: false,
            core: None,
            min_aligned: None,
            relative: false,
            weight: None,
            rare: None,
            letter_probs: None,
            similarity: false,
        }
    }

    /// The word lengths: up to 10,000 of them, of any size. Results come in rising order of k.
    #[must_use]
    pub fn k(self, ks: impl IntoIterator<Item = u64>) -> Self {
        let mut distinct = std::collections::BTreeSet::new();
        for k in ks {
            if distinct.insert(k) && distinct.len() > Self::MAX_KS {
                break;
            }
        }
        Self {
            ks: Some(distinct.into_iter().collect()),
            ..self
        }
    }

    /// The exponent of `minkowski`, at least 1. The default is 3.
    #[must_use]
    pub fn p(self, p: f64) -> Self {
        Self { p: Some(p), ..self }
    }

    /// Treats k-mers that occur fewer than `count` times as absent.
    #[must_use]
    pub fn min_count(self, count: u64) -> Self {
        Self {
            min_count: Some(MinCount::Fixed(count)),
            ..self
        }
    }

    /// As [`min_count`](Self::min_count), with a count for each sample: 1 for an assembly, and for
    /// reads the first count of their spectrum that is not mostly errors.
    #[must_use]
    pub fn min_count_auto(self) -> Self {
        Self {
            min_count: Some(MinCount::Automatic),
            ..self
        }
    }

    /// Treats k-mers that occur more than `count` times as absent.
    #[must_use]
    pub fn max_count(self, count: u64) -> Self {
        Self {
            max_count: Some(count),
            ..self
        }
    }

    /// Leaves out of the homologous sites the stretches that differ far more than the rest of a
    /// pair: recombination, mobile elements and paralogs.
    #[must_use]
    pub fn clonal(self, clonal: bool) -> Self {
        Self { clonal, ..self }
    }

    /// Counts only at the sites that all the samples of a [`Job`](crate::Job) have. A pair's values then
    /// depend on the other samples.
    #[must_use]
    pub fn core(mut self, options: CoreOptions) -> Self {
        self.core = Some(options);
        self
    }

    /// Takes a pair as unrelated if less than this share of its smaller sample aligns. The default
    /// is 0.05, and for `snps` about half of both samples.
    #[must_use]
    pub fn min_aligned(self, share: f64) -> Self {
        Self {
            min_aligned: Some(share),
            ..self
        }
    }

    /// Divides counts by their sum.
    #[must_use]
    pub fn relative(self, relative: bool) -> Self {
        Self { relative, ..self }
    }

    /// Weighs the words of `substring`, `maw-jaccard` and `maw-cosine`.
    #[must_use]
    pub fn weight(self, weight: Weight) -> Self {
        Self {
            weight: Some(weight),
            ..self
        }
    }

    /// Uses minimal rare words in place of minimal absent ones: those that occur at least `low` and
    /// fewer than `high` times, while all their substrings occur at least `high` times.
    #[must_use]
    pub fn rare(self, low: u64, high: u64) -> Self {
        Self {
            rare: Some(Rare { low, high }),
            ..self
        }
    }

    /// One probability for each letter, for `d2s` and `d2star`, in place of each sample's own.
    #[must_use]
    pub fn letter_probs(self, probabilities: impl IntoIterator<Item = (u8, f64)>) -> Self {
        Self {
            letter_probs: Some(probabilities.into_iter().collect()),
            ..self
        }
    }

    /// Gives similarities in place of distances.
    #[must_use]
    pub fn similarity(self, similarity: bool) -> Self {
        Self { similarity, ..self }
    }

    /// Whether some measure has a k that is left to be chosen.
    pub fn chooses_k(&self) -> bool {
        self.ks.is_none() && self.measures.iter().any(|measure| measure.has_k())
    }

    /// The measures, each once, in the order given.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// Whether it gives similarities in place of distances.
    pub fn is_similarity(&self) -> bool {
        self.similarity
    }

    /// The number of matrices.
    pub fn matrices(&self) -> usize {
        let ks = self.ks.as_ref().map_or(1, Vec::len);
        self.measures
            .iter()
            .map(|measure| if measure.has_k() { ks } else { 1 })
            .sum()
    }

    /// Checks all that can be checked without the samples.
    ///
    /// # Errors
    ///
    /// If an option is invalid, or applies to none of the measures.
    pub fn check(&self) -> Result<()> {
        let mut problems = Vec::new();
        self.check_values(&mut problems);
        self.check_applicability(&mut problems);
        let core = self.core.iter().filter_map(|options| options.check().err());
        Error::gather(problems.into_iter().map(Error::usage).chain(core).collect())
    }

    /// An error unless it suits samples that are already aligned.
    pub(crate) fn check_for_alignment(&self) -> Result<()> {
        let on_sites = |measure: &Measure| measure.kind() == Kind::Sites;
        let problem = if !self.measures.iter().all(on_sites) {
            let measures = names(Measure::each().filter(on_sites));
            format!("`--alignment` is for the measures on sites; choose from {measures} with `-m`")
        } else if self.clonal || self.core.is_some() {
            "`--alignment` counts every column as it is; leave out `--clonal` and `--core`"
                .to_owned()
        } else {
            return Ok(());
        };
        Err(Error::usage(problem))
    }

    /// Checks that trees of the first measure can be given branch support.
    ///
    /// # Errors
    ///
    /// If that measure is not a sum over evidence that can be resampled.
    pub fn check_support(&self) -> Result<()> {
        self.measures
            .first()
            .map_or(Ok(()), |measure| measure.check_support())
    }

    /// The count below which every sample's k-mers are absent.
    pub(super) fn fixed_min_count(&self) -> u64 {
        match self.min_count {
            Some(MinCount::Fixed(count)) => count,
            Some(MinCount::Automatic) | None => 1,
        }
    }

    fn check_values(&self, problems: &mut Vec<String>) {
        let ks = self.ks.as_deref();
        let rules = [
            (self.measures.is_empty(), "no measure was chosen"),
            (
                ks.is_some_and(|ks| ks.first().is_none_or(|&k| k == 0)),
                "k must be at least 1",
            ),
            (
                ks.is_some_and(|ks| ks.len() > Self::MAX_KS),
                "one run takes at most 10,000 values of k",
            ),
            (
                self.measures.contains(&Measure::Cvtree) && ks.is_some_and(|ks| ks.contains(&1)),
                "cvtree needs a k of at least 2",
            ),
            (
                self.p.is_some_and(|p| !(p.is_finite() && p >= 1.0)),
                "`-p` must be a number of at least 1",
            ),
            (
                self.min_count == Some(MinCount::Fixed(0)),
                "`--min-count` must be at least 1",
            ),
            (
                self.max_count
                    .is_some_and(|most| most < self.fixed_min_count().max(1)),
                "`--max-count` must be at least 1, and at least `--min-count`",
            ),
            (
                self.min_aligned
                    .is_some_and(|share| !(0.0..=1.0).contains(&share)),
                "`--min-aligned` must be a share from 0 to 1, such as 0.05",
            ),
            (
                self.rare.is_some_and(|rare| rare.low >= rare.high),
                "`--rare` T1:T2 needs T1 below T2",
            ),
        ];
        problems.extend(
            rules
                .iter()
                .filter(|(broken, _)| *broken)
                .map(|(_, rule)| rule.to_string()),
        );
    }

    fn check_applicability(&self, problems: &mut Vec<String>) {
        let given = [
            (Setting::K, self.ks.is_some()),
            (Setting::P, self.p.is_some()),
            (Setting::MinCount, self.min_count.is_some()),
            (Setting::MaxCount, self.max_count.is_some()),
            (Setting::Clonal, self.clonal),
            (Setting::Core, self.core.is_some()),
            (Setting::MinAligned, self.min_aligned.is_some()),
            (Setting::Relative, self.relative),
            (Setting::Weight, self.weight.is_some()),
            (Setting::Rare, self.rare.is_some()),
            (Setting::LetterProbs, self.letter_probs.is_some()),
        ];
        for (setting, _) in given.into_iter().filter(|&(_, given)| given) {
            if !self.measures.iter().any(|measure| measure.takes(setting)) {
                let takers = names(Measure::each().filter(|measure| measure.takes(setting)));
                problems.push(format!(
                    "`{}` applies to none of the chosen measures, only to {takers}",
                    setting.flag()
                ));
            }
        }
        for &measure in &self.measures {
            if self.similarity && !measure.takes(Setting::Similarity) {
                problems.push(format!(
                    "{measure} has no similarity; leave out `--similarity`"
                ));
            }
            let models_counts = matches!(measure.kind(), Kind::D2 | Kind::Cvtree);
            if models_counts && self.ks.is_none() {
                problems.push(format!("{measure} needs an explicit `-k`"));
            }
            for (setting, given) in [
                (Setting::MinCount, self.min_count.is_some()),
                (Setting::MaxCount, self.max_count.is_some()),
            ] {
                if given && measure.has_k() && !measure.takes(setting) {
                    let flag = setting.flag();
                    problems.push(format!(
                        "{measure} models every count, so it refuses `{flag}`"
                    ));
                }
            }
        }
    }
}
