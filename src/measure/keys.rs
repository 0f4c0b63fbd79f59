//! The keys under which results are stored: digests of all that a value depends on besides its two
//! samples. `docs/work-directory.md` specifies them.

use std::hash::{BuildHasher, RandomState};

use super::catalog::{Measure, Setting};
use super::formula::Kind;
use super::plan::{Column, Plan, Weighting};
use super::rare::Rare;
use super::weight::{Form, Weight};
use crate::codec::{self, Digest, Encode};

/// The measures that format version 1 knew. Their values at revision 1 are still right.
const VERSION_1_MEASURES: usize = 24;

/// Part of the key of stored counts of sites. Raise it with any change to the alignment that alters one.
const SITES_REVISION: u32 = 3;

/// The key that results are written under, then the one that format version 1 gave the same
/// results. They are equal for results that it did not have.
pub(crate) type Keys = [Digest; 2];

/// An option that shapes a value, by what it is and not by how it was written.
#[derive(Encode)]
enum Parameter {
    Exponent(u64),
    MinCount(u64),
    AutomaticMinCount,
    MaxCount(u64),
    Relative,
    Decay(u64),
    Power(u64),
    Lengths(u64, u64),
    LetterScores(Vec<u64>),
    /// A function's name, with the digest of the job's samples if it looks at their numbers.
    Function(String, Option<Digest>),
    /// A number that no other job has.
    UnnamedFunction(Digest),
    Rare(u64, u64),
    LetterProbabilities(Vec<u64>),
    Clonal,
    MinAligned(u64),
    Similarity,
}

/// Adding zero makes −0 and 0 one number.
fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

fn all_bits(values: &[f64]) -> Vec<u64> {
    values.iter().copied().map(bits).collect()
}

impl Plan {
    /// Whether another run of the same job gives its results the same keys.
    pub(crate) fn has_lasting_keys(&self) -> bool {
        !matches!(
            self.weighting,
            Weighting::ByLength(Weight(Form::Function { name: None, .. }))
        )
    }

    /// The keys of the values of each column, in a job whose samples, in order, have the digest `samples`.
    pub(crate) fn column_keys(&self, samples: Digest) -> Vec<Keys> {
        let unique = [0, 1].map(|_| RandomState::new().hash_one(std::time::SystemTime::now()));
        let keys = |column: &Column| {
            let Column { measure, k, .. } = *column;
            let parameters = self.parameters(measure, samples, codec::digest(&unique));
            let revision = measure.definition().revision;
            let key = codec::digest(&(measure.name(), revision, k, &parameters));
            match (column.replicate, measure.kind()) {
                (_, Kind::Sites) => [codec::digest(&(key, self.sites_key(column))); 2],
                // Words fall into other groups of evidence where they are crowded.
                (Some(number), _) => {
                    let has_room = k.map(|k| self.has_room_for_words(k));
                    [codec::digest(&(key, self.seed, number, has_room)); 2]
                }
                (None, _) => [key, self.version_1_key(column, &parameters).unwrap_or(key)],
            }
        };
        self.columns().iter().map(keys).collect()
    }

    /// For each column, the keys of the words of its [`Outcome`](super::Outcome). Columns may share them.
    pub(crate) fn outcome_keys(&self, column_keys: &[Keys]) -> Vec<Vec<Keys>> {
        let keys = |(column, &keys): (&Column, &Keys)| match column.measure.kind() {
            Kind::Sites => (0..2u8)
                .map(|word| [codec::digest(&(self.sites_key(column), word)); 2])
                .collect(),
            _ => vec![keys],
        };
        self.columns().iter().zip(column_keys).map(keys).collect()
    }

    /// Stands for the counts that all measures on sites are worked out from.
    fn sites_key(&self, column: &Column) -> Digest {
        let replicate = column.replicate.map(|number| (self.seed, number));
        let columns = self.variation.as_ref().map(|(_, digest)| *digest);
        codec::digest(&("sites", SITES_REVISION, self.clonal, replicate, columns))
    }

    fn parameters(&self, measure: Measure, samples: Digest, unique: Digest) -> Vec<Parameter> {
        let weight = match &self.weighting {
            Weighting::Unit => None,
            Weighting::ByLetters(scores) => Some(Parameter::LetterScores(all_bits(scores))),
            Weighting::ByLength(Weight(form)) => match form {
                Form::Decay(factor) => Some(Parameter::Decay(bits(*factor))),
                Form::Power(exponent) => Some(Parameter::Power(bits(*exponent))),
                Form::Lengths(range) => Some(Parameter::Lengths(*range.start(), *range.end())),
                Form::Letters(_) => None,
                Form::Function { name: None, .. } => Some(Parameter::UnnamedFunction(unique)),
                Form::Function {
                    name: Some(name),
                    per_sample,
                    ..
                } => Some(Parameter::Function(
                    name.clone(),
                    per_sample.then_some(samples),
                )),
            },
        };
        let Rare { low, high } = self.rare;
        let probabilities = self.letter_probs.as_deref().map(all_bits);
        let all = [
            (Setting::P, Some(Parameter::Exponent(bits(self.p)))),
            (
                Setting::MinCount,
                (self.min_count > 1).then_some(Parameter::MinCount(self.min_count)),
            ),
            (
                Setting::MinCount,
                self.automatic_cut.then_some(Parameter::AutomaticMinCount),
            ),
            (Setting::MaxCount, self.max_count.map(Parameter::MaxCount)),
            (
                Setting::Relative,
                self.relative.then_some(Parameter::Relative),
            ),
            (Setting::Weight, weight),
            (
                Setting::Rare,
                (self.rare != Rare::ABSENT).then_some(Parameter::Rare(low, high)),
            ),
            (
                Setting::LetterProbs,
                probabilities.map(Parameter::LetterProbabilities),
            ),
            (Setting::Clonal, self.clonal.then_some(Parameter::Clonal)),
            (
                Setting::MinAligned,
                self.min_aligned.map(bits).map(Parameter::MinAligned),
            ),
            (
                Setting::Similarity,
                self.similarity.then_some(Parameter::Similarity),
            ),
        ];
        let applying = all
            .into_iter()
            .filter(|(setting, _)| measure.takes(*setting));
        applying.filter_map(|(_, parameter)| parameter).collect()
    }

    /// Format version 1 keyed a column on its label and on these spellings, which must not change.
    fn version_1_key(&self, column: &Column, parameters: &[Parameter]) -> Option<Digest> {
        let measure = column.measure;
        if !Measure::ALL[..VERSION_1_MEASURES].contains(&measure)
            || measure.definition().revision != 1
        {
            return None;
        }
        let number = |bits: &u64| f64::from_bits(*bits);
        let by_letter = |values: &[u64]| {
            let letters = self.encoding.alphabet.letters().iter().zip(values);
            let items = letters
                .map(|(letter, value)| format!("{}={}", letter.escape_ascii(), number(value)));
            items.collect::<Vec<_>>().join(",")
        };
        let spell = |parameter: &Parameter| match parameter {
            Parameter::Exponent(p) => Some(("-p", number(p).to_string())),
            Parameter::MinCount(count) => Some(("--min-count", count.to_string())),
            Parameter::Relative => Some(("--relative", "yes".to_owned())),
            Parameter::Decay(factor) => Some(("--weight", format!("decay:{}", number(factor)))),
            Parameter::Power(power) => Some(("--weight", format!("power:{}", number(power)))),
            Parameter::Lengths(from, to) => Some(("--weight", format!("lengths:{from}-{to}"))),
            Parameter::LetterScores(scores) => {
                Some(("--weight", format!("letters:{}", by_letter(scores))))
            }
            Parameter::Rare(low, high) => Some(("--rare", format!("{low}:{high}"))),
            Parameter::LetterProbabilities(values) => Some(("--letter-probs", by_letter(values))),
            Parameter::Similarity => Some(("--similarity", "yes".to_owned())),
            Parameter::AutomaticMinCount
            | Parameter::MaxCount(_)
            | Parameter::Function(..)
            | Parameter::UnnamedFunction(_)
            | Parameter::Clonal
            | Parameter::MinAligned(_) => None,
        };
        let flags = parameters.iter().map(spell).collect::<Option<Vec<_>>>()?;
        Some(codec::digest(&(column.label(), flags)))
    }
}
