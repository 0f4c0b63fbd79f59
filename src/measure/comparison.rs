//! What the user asks for: measures, k and their options.

use super::catalog::{Kind, Measure, Setting, names};
use super::letters::LetterValues;
use super::plan::Plan;
use super::rare::Rare;
use super::weight::Weight;
use crate::walk::{Walker, check_comparable};
use crate::{Error, Index, Result};

/// The most values of k in one run.
pub(crate) const MAX_KS: usize = 10_000;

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
    pub(super) min_count: Option<u64>,
    pub(super) relative: bool,
    pub(super) weight: Option<Weight>,
    pub(super) rare: Option<Rare>,
    pub(super) letter_probs: Option<LetterValues>,
    pub(super) similarity: bool,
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
            if distinct.insert(k) && distinct.len() > MAX_KS {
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
            min_count: Some(count),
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

    /// Compares two samples on rayon's current thread pool: a value for each measure and each k.
    ///
    /// # Errors
    ///
    /// If an option is invalid or applies to no measure, the samples differ in alphabet or strand,
    /// a sample has no k-mer, or a weight overflows.
    pub fn pair(&self, first: &Index, second: &Index) -> Result<Vec<Value>> {
        check_comparable(first, second)?;
        let plan = Plan::new(
            self,
            &first.summary.encoding,
            first.letters().max(second.letters()),
        )?;
        let walker = Walker::new(true)?;
        let terms = |index, number, name| {
            plan.terms(index, number, walker)
                .map_err(|error| error.at(name))
        };
        let terms = [
            &terms(first, 0, "the first sample")?,
            &terms(second, 1, "the second sample")?,
        ];
        let values = plan.compare([first, second], [0, 1], terms, walker)?.values;
        let labelled = plan.columns().iter().zip(values);
        Ok(labelled
            .map(|(column, value)| Value {
                measure: column.measure,
                k: column.k,
                value,
            })
            .collect())
    }

    /// Whether some measure has a k that is left to be chosen.
    pub(crate) fn chooses_k(&self) -> bool {
        self.ks.is_none()
            && self
                .measures
                .iter()
                .any(|measure| measure.takes(Setting::K))
    }

    /// The number of matrices.
    pub(crate) fn results(&self) -> usize {
        let ks = self.ks.as_ref().map_or(1, Vec::len);
        self.measures
            .iter()
            .map(|measure| if measure.takes(Setting::K) { ks } else { 1 })
            .sum()
    }

    /// Finds every fault that can be found without the samples.
    pub(crate) fn check(&self) -> Result<()> {
        let mut faults = Vec::new();
        self.check_values(&mut faults);
        self.check_applicability(&mut faults);
        Error::gather(faults.into_iter().map(Error::usage).collect())
    }

    fn check_values(&self, faults: &mut Vec<String>) {
        let ks = self.ks.as_deref();
        let rules = [
            (self.measures.is_empty(), "no measure was chosen"),
            (
                ks.is_some_and(|ks| ks.first().is_none_or(|&k| k == 0)),
                "k must be at least 1",
            ),
            (
                ks.is_some_and(|ks| ks.len() > MAX_KS),
                "one run takes at most 10,000 values of k",
            ),
            (
                self.measures.contains(&Measure::Cvtree) && ks.is_some_and(|ks| ks.contains(&1)),
                "cvtree needs a k of at least 2",
            ),
            (
                self.p.is_some_and(|p| !(p.is_finite() && p >= 1.0)),
                "-p must be a number of at least 1",
            ),
            (self.min_count == Some(0), "--min-count must be at least 1"),
            (
                self.rare.is_some_and(|rare| rare.low >= rare.high),
                "--rare T1:T2 needs T1 below T2",
            ),
        ];
        faults.extend(
            rules
                .iter()
                .filter(|(broken, _)| *broken)
                .map(|(_, rule)| rule.to_string()),
        );
    }

    fn check_applicability(&self, faults: &mut Vec<String>) {
        let given = [
            (Setting::K, self.ks.is_some()),
            (Setting::P, self.p.is_some()),
            (Setting::MinCount, self.min_count.is_some()),
            (Setting::Relative, self.relative),
            (Setting::Weight, self.weight.is_some()),
            (Setting::Rare, self.rare.is_some()),
            (Setting::LetterProbs, self.letter_probs.is_some()),
        ];
        for (setting, _) in given.into_iter().filter(|&(_, given)| given) {
            if !self.measures.iter().any(|measure| measure.takes(setting)) {
                let takers = names(
                    Measure::ALL
                        .iter()
                        .copied()
                        .filter(|measure| measure.takes(setting)),
                );
                faults.push(format!(
                    "{} applies to none of the chosen measures, only to {takers}",
                    setting.flag()
                ));
            }
        }
        for &measure in &self.measures {
            if self.similarity && !measure.takes(Setting::Similarity) {
                faults.push(format!(
                    "{measure} has no similarity; leave out --similarity"
                ));
            }
            let models_counts = matches!(measure.kind(), Kind::D2 | Kind::Cvtree);
            if models_counts && self.ks.is_none() {
                faults.push(format!("{measure} needs an explicit -k"));
            }
            if models_counts && self.min_count.is_some() {
                faults.push(format!(
                    "{measure} models every count, so it refuses --min-count"
                ));
            }
        }
    }
}
