//! The weight w(W) of a word in `substring` and the `maw-` measures.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use super::letters::{LetterValues, by_letter, parse_letter_values};
use crate::units::parse_range;
use crate::{Alphabet, Error, Result};

/// How much each word counts. Weights are finite and not negative.
///
/// The forms of `--weight` parse: `"decay:0.9".parse::<Weight>()`. A weight so large or so small
/// that a sample's norm leaves the range of `f64` makes the comparison fail with an error.
#[derive(Clone)]
pub struct Weight(pub(super) Form);

#[derive(Clone)]
pub(super) enum Form {
    Decay(f64),
    Power(f64),
    Lengths(RangeInclusive<u64>),
    Letters(LetterValues),
    Function {
        weight: Arc<dyn Fn(usize, u64) -> f64 + Send + Sync>,
        /// Whether it looks at the sample's number.
        per_sample: bool,
        name: Option<String>,
    },
}

impl Weight {
    /// Any function of a word's length, which is at least 1.
    pub fn from_fn(weight: impl Fn(u64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Form::Function {
            weight: Arc::new(move |_, len| weight(len)),
            per_sample: false,
            name: None,
        })
    }

    /// Any function of a sample's number, from 0 in the order given, and a word's length.
    ///
    /// Where two samples weigh a word differently, `maw-jaccard` is 1 − Σ min / Σ max.
    pub fn per_sample(weight: impl Fn(usize, u64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Form::Function {
            weight: Arc::new(weight),
            per_sample: true,
            name: None,
        })
    }

    /// Gives a function the name under which a work directory keeps its results.
    ///
    /// Two functions cannot be compared, so the results of one without a name serve only the job
    /// that computed them, and that job can neither resume nor run in shards. Give a new name
    /// whenever the function changes. Weights that were parsed need none.
    #[must_use]
    pub fn named(mut self, key: impl Into<String>) -> Self {
        if let Form::Function { name, .. } = &mut self.0 {
            *name = Some(key.into());
        }
        self
    }

    pub(super) fn is_per_sample(&self) -> bool {
        matches!(
            self.0,
            Form::Function {
                per_sample: true,
                ..
            }
        )
    }

    /// The score of each letter, if the weight is their product.
    pub(super) fn letter_scores(&self, alphabet: &Alphabet) -> Result<Option<Vec<f64>>> {
        match &self.0 {
            Form::Letters(scores) => by_letter(scores, alphabet).map(Some),
            _ => Ok(None),
        }
    }

    /// The weight of the words of length `len` in `sample`, or NaN if it is no weight.
    pub(super) fn of_length(&self, sample: usize, len: u64) -> f64 {
        match &self.0 {
            Form::Decay(factor) => factor.powf(len as f64).max(f64::MIN_POSITIVE),
            Form::Power(exponent) => (len as f64).powf(*exponent).max(f64::MIN_POSITIVE),
            Form::Lengths(lengths) => f64::from(lengths.contains(&len)),
            Form::Letters(_) => f64::NAN,
            Form::Function { weight, .. } => Some(weight(sample, len))
                .filter(|&w| w >= 0.0)
                .unwrap_or(f64::NAN),
        }
    }
}

impl FromStr for Weight {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, value) = text.split_once(':').unwrap_or((text, ""));
        let number = value
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite());
        let (form, expected) = match name.trim() {
            "decay" => (
                number.filter(|&e| e > 0.0).map(Form::Decay),
                "decay:E with E above 0",
            ),
            "power" => (number.map(Form::Power), "power:P with a number P"),
            "lengths" => (
                parse_range(value)
                    .filter(|r| *r.end() > 0)
                    .map(Form::Lengths),
                "lengths:A-B with A up to B",
            ),
            "letters" => return Ok(Self(Form::Letters(parse_letter_values(value)?))),
            _ => (
                None,
                "decay:E, power:P, lengths:A-B or letters:A=0.9,C=0.7,...",
            ),
        };
        form.map(Self)
            .ok_or_else(|| Error::usage(format!("'{text}' is not a weight; expected {expected}")))
    }
}

impl fmt::Debug for Weight {
    /// The form that parses back.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Decay(factor) => write!(f, "decay:{factor}"),
            Form::Power(exponent) => write!(f, "power:{exponent}"),
            Form::Lengths(lengths) => write!(f, "lengths:{}-{}", lengths.start(), lengths.end()),
            Form::Letters(scores) => {
                let scores: Vec<_> = scores
                    .iter()
                    .map(|(letter, score)| format!("{}={score}", letter.escape_ascii()))
                    .collect();
                write!(f, "letters:{}", scores.join(","))
            }
            Form::Function { name, .. } => f.write_str(name.as_deref().unwrap_or("function")),
        }
    }
}
