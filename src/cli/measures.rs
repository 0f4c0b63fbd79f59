//! The arguments that choose measures.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};

use crate::measure::{LetterValues, MAX_KS, Rare, parse_letter_values, parse_range};
use crate::{Comparison, Error, Measure, Result, Weight};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Measures")]
pub(super) struct MeasureArgs {
    /// One or more measures, all from one pass
    #[arg(short, long, value_name = "A,B", value_delimiter = ',', default_value = "mash", value_parser = MeasureParser, hide_possible_values = true)]
    measure: Vec<Measure>,

    /// Word lengths: 21, 15,21, 11-31 or auto [default: auto]
    #[arg(short, value_name = "K", value_parser = parse_ks)]
    k: Option<Ks>,

    /// The exponent of minkowski [default: 3]
    #[arg(short, value_name = "P", allow_negative_numbers = true)]
    p: Option<f64>,

    /// Treat k-mers that occur fewer times as absent
    #[arg(long, value_name = "C")]
    min_count: Option<u64>,

    /// Divide counts by their sum
    #[arg(long)]
    relative: bool,

    /// decay:E, power:P, lengths:A-B or letters:A=0.9,C=0.7,...
    #[arg(long, value_name = "KIND:VALUE")]
    weight: Option<Weight>,

    /// Use minimal rare words, which occur from T1 to fewer than T2 times [default: 0:1]
    #[arg(long, value_name = "T1:T2", value_parser = parse_rare)]
    rare: Option<Rare>,

    /// One letter composition for d2s and d2star [default: each sample's own]
    #[arg(long, value_name = "A=0.3,C=0.2,...", value_parser = parse_letter_values)]
    letter_probs: Option<LetterValues>,

    /// Write similarities in place of distances
    #[arg(long)]
    pub(super) similarity: bool,
}

impl MeasureArgs {
    /// The comparison, with every fault that needs no sample found.
    pub(super) fn comparison(&self) -> Result<Comparison> {
        fn with<T>(
            comparison: Comparison,
            value: Option<T>,
            set: impl FnOnce(Comparison, T) -> Comparison,
        ) -> Comparison {
            match value {
                Some(value) => set(comparison, value),
                None => comparison,
            }
        }
        let mut comparison = Comparison::new(self.measure.clone())
            .relative(self.relative)
            .similarity(self.similarity);
        comparison = with(
            comparison,
            self.k.clone().and_then(|ks| ks.0),
            Comparison::k,
        );
        comparison = with(comparison, self.p, Comparison::p);
        comparison = with(comparison, self.min_count, Comparison::min_count);
        comparison = with(comparison, self.weight.clone(), Comparison::weight);
        comparison = with(comparison, self.rare, |comparison, rare| {
            comparison.rare(rare.low, rare.high)
        });
        comparison = with(
            comparison,
            self.letter_probs.clone(),
            Comparison::letter_probs,
        );
        comparison.check()?;
        if matches!(self.k, Some(Ks(None))) && !comparison.chooses_k() {
            return Err(Error::usage("-k applies to none of the chosen measures"));
        }
        Ok(comparison)
    }
}

/// A line for each measure, for the help.
pub(super) fn measure_list() -> String {
    let lines = |has_k: bool| {
        let measures = Measure::ALL
            .iter()
            .filter(move |measure| measure.has_k() == has_k);
        measures
            .map(|measure| format!("  {measure:<17} {}\n", measure.summary()))
            .collect::<String>()
    };
    format!(
        "Measures on words of one length:\n{}\nMeasures on words of every length:\n{}",
        lines(true),
        lines(false)
    )
}

/// Parses as `Measure` does, for its "did you mean", and lists the names for shell completion.
#[derive(Clone)]
struct MeasureParser;

impl TypedValueParser for MeasureParser {
    type Value = Measure;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<Measure, clap::Error> {
        str::parse::<Measure>.parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Measure::ALL.iter().map(|measure| {
            PossibleValue::new(measure.name()).help(measure.summary())
        })))
    }
}

/// Word lengths, distinct and rising. None for `auto`.
#[derive(Clone)]
pub(super) struct Ks(pub(super) Option<Vec<u64>>);

pub(super) fn parse_ks(text: &str) -> Result<Ks, String> {
    if text.trim().eq_ignore_ascii_case("auto") {
        return Ok(Ks(None));
    }
    let mut ks = std::collections::BTreeSet::new();
    for item in text.split(',') {
        let range = parse_range(item).ok_or(
            "expected a number, a list such as 15,21, a rising range such as 11-31, or auto",
        )?;
        ks.extend(range.take(MAX_KS + 1));
        if ks.len() > MAX_KS {
            return Err(format!("one run takes at most {MAX_KS} values of k"));
        }
    }
    Ok(Ks(Some(ks.into_iter().collect())))
}

pub(super) fn parse_rare(text: &str) -> Result<Rare, &'static str> {
    let parse = || {
        let (low, high) = text.split_once(':')?;
        Some(Rare {
            low: low.trim().parse().ok()?,
            high: high.trim().parse().ok()?,
        })
    };
    parse()
        .filter(|rare| rare.low < rare.high)
        .ok_or("expected two counts with the first smaller, such as 1:2")
}
