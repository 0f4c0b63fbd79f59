//! The weight w(W) of a word in `substring` and the `maw-` measures.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use super::letters::{LetterValues, by_letter, parse_letter_values};
use crate::{Alphabet, Error, Result};

/// How much each word counts. Weights are finite and not negative.
///
/// The forms of `--weight` parse: `"decay:0.9".parse::<Weight>()`. A weight so large or so small
/// that a sample's norm leaves the range of `f64` makes the comparison fail with an error.
#[derive(Clone)]
pub struct Weight(Form);

#[derive(Clone)]
enum Form {
    Decay(f64),
    Power(f64),
    Lengths(RangeInclusive<u64>),
    Letters(LetterValues),
    Function(Arc<dyn Fn(usize, u64) -> f64 + Send + Sync>),
}

impl Weight {
    /// Any function of a word's length, which is at least 1.
    pub fn from_fn(weight: impl Fn(u64) -> f64 + Send + Sync + 'static) -> Self {
        Self::per_sample(move |_, len| weight(len))
    }

    /// Any function of a sample's number, from 0 in the order given, and a word's length.
    ///
    /// Where two samples weigh a word differently, `maw-jaccard` is 1 − Σ min / Σ max.
    pub fn per_sample(weight: impl Fn(usize, u64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Form::Function(Arc::new(weight)))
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
            Form::Function(weight) => Some(weight(sample, len))
                .filter(|&w| w >= 0.0)
                .unwrap_or(f64::NAN),
        }
    }
}

/// The product of two weights. It is 0 only if one is, so that an underflow can be told from a zero.
#[inline(always)]
pub(super) fn times(a: f64, b: f64) -> f64 {
    match a * b {
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product < f64::MIN_POSITIVE => f64::MIN_POSITIVE,
        product => product,
    }
}

/// `A-B`, or one number for both ends.
pub(crate) fn parse_range(text: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first.trim().parse().ok()?..=last.trim().parse().ok()?;
    (!range.is_empty()).then_some(range)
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
    /// The form that parses back, which also keys stored results.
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
            Form::Function(_) => f.write_str("function"),
        }
    }
}
