//! The arguments that choose measures.

use std::ffi::OsStr;

use clap::builder::{PossibleValue, TypedValueParser};

use super::core_args::CoreArgs;
use crate::units::parse_range;
use crate::{Basis, Comparison, EngineChoice, Error, Measure, Result, Weight, parse_letter_values};

const MAX_KS: usize = Comparison::MAX_KS;

/// Named, so that clap takes the list as one value.
type LetterValues = Vec<(u8, f64)>;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Measures")]
pub(super) struct MeasureArgs {
    /// One or more measures, all from one pass [default: mash, or snps with --alignment]
    #[arg(short, long, value_name = "A,B", value_delimiter = ',', value_parser = MeasureParser, hide_possible_values = true)]
    measure: Vec<Measure>,

    /// Word lengths: 21, 15,21, 11-31 or auto [default: auto]
    #[arg(short, value_name = "K", value_parser = parse_ks)]
    k: Option<Ks>,

    /// The exponent of minkowski [default: 3]
    #[arg(short, value_name = "P", allow_negative_numbers = true)]
    p: Option<f64>,

    /// Treat k-mers that occur fewer times as absent. `auto`: 1 for an assembly, and for reads a cut
    /// from the sample's own spectrum
    #[arg(long, value_name = "C|auto", value_parser = parse_min_count)]
    min_count: Option<MinCount>,

    /// Treat k-mers that occur more times as absent, as those of organelles and adapters do
    #[arg(long, value_name = "C")]
    max_count: Option<u64>,

    /// Leave out stretches that differ far more than the rest of a pair: recombination and paralogs
    #[arg(long)]
    clonal: bool,

    /// The records of the input are the samples, and are already aligned: count their columns
    #[arg(long)]
    pub(super) alignment: bool,

    /// Take a pair as unrelated if less than this share of its smaller sample aligns [default: 0.05; for snps, about half of both]
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    min_aligned: Option<f64>,

    /// Divide counts by their sum
    #[arg(long)]
    relative: bool,

    /// decay:E, power:P, lengths:A-B or letters:A=0.9,C=0.7,...
    #[arg(long, value_name = "KIND:VALUE")]
    weight: Option<Weight>,

    /// Use minimal rare words, which occur from T1 to fewer than T2 times [default: 0:1]
    #[arg(long, value_name = "T1:T2", value_parser = parse_rare)]
    rare: Option<(u64, u64)>,

    /// One letter composition for d2s and d2star [default: each sample's own]
    #[arg(long, value_name = "A=0.3,C=0.2,...", value_parser = parse_letter_values)]
    letter_probs: Option<LetterValues>,

    /// Write similarities in place of distances
    #[arg(long)]
    similarity: bool,

    /// The engine for the measures on words. The output is the same with either [default: auto]
    #[arg(long, value_enum, help_heading = "Running")]
    engine: Option<EngineName>,

    #[command(flatten)]
    pub(super) core: CoreArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// The one with the lower estimated cost
    Auto,
    /// One walk for each pair: every measure, and any number of k at once
    Pair,
    /// All samples at once: by lists of k-mers, or for words of every length by one walk
    Cohort,
}

impl MeasureArgs {
    fn measures(&self, translates: bool) -> Vec<Measure> {
        if self.measure.is_empty() {
            vec![if self.alignment {
                Measure::Snps
            } else if translates {
                Measure::Aaf
            } else {
                Measure::Mash
            }]
        } else {
            self.measure.clone()
        }
    }

    /// Whether a measure or a k was given.
    pub(super) fn name_a_job(&self) -> bool {
        !self.measure.is_empty() || self.k.is_some() || self.alignment
    }

    pub(super) fn engine(&self) -> EngineChoice {
        match self.engine {
            None | Some(EngineName::Auto) => EngineChoice::Auto,
            Some(EngineName::Pair) => EngineChoice::Pair,
            Some(EngineName::Cohort) => EngineChoice::Cohort,
        }
    }

    /// The comparison, with every fault that needs no sample found.
    pub(super) fn comparison(&self, translates: bool) -> Result<Comparison> {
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
        let mut comparison = Comparison::new(self.measures(translates))
            .relative(self.relative)
            .clonal(self.clonal)
            .similarity(self.similarity);
        comparison = with(
            comparison,
            self.k.clone().and_then(|ks| ks.0),
            Comparison::k,
        );
        comparison = with(comparison, self.p, Comparison::p);
        comparison = with(
            comparison,
            self.min_count,
            |comparison, count| match count {
                MinCount::Fixed(count) => comparison.min_count(count),
                MinCount::Auto => comparison.min_count_auto(),
            },
        );
        comparison = with(comparison, self.max_count, Comparison::max_count);
        comparison = with(comparison, self.min_aligned, Comparison::min_aligned);
        comparison = with(comparison, self.weight.clone(), Comparison::weight);
        comparison = with(comparison, self.rare, |comparison, (low, high)| {
            comparison.rare(low, high)
        });
        comparison = with(
            comparison,
            self.letter_probs.clone(),
            Comparison::letter_probs,
        );
        if self.core.core.is_some() {
            comparison = comparison.core(self.core.options());
        } else if self.core.reference.is_some() || self.core.mask.is_some() {
            return Err(Error::usage("--reference and --mask need --core"));
        }
        comparison.check()?;
        if matches!(self.k, Some(Ks(None))) && !comparison.chooses_k() {
            return Err(Error::usage("-k applies to none of the chosen measures"));
        }
        Ok(comparison)
    }
}

/// A line for each measure, for the help.
pub(super) fn measure_list() -> String {
    let lines = |basis: Basis| {
        let measures = Measure::each().filter(move |measure| measure.basis() == basis);
        measures
            .map(|measure| format!("  {measure:<17} {}\n", measure.summary()))
            .collect::<String>()
    };
    format!(
        "Measures on words of one length:\n{}\nMeasures on words of every length:\n{}\nEstimates on the homologous sites of DNA assemblies or reads:\n{}",
        lines(Basis::Kmers),
        lines(Basis::Substrings),
        lines(Basis::Sites)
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
        Some(Box::new(Measure::each().map(|measure| {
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

#[derive(Clone, Copy)]
enum MinCount {
    Fixed(u64),
    Auto,
}

fn parse_min_count(text: &str) -> Result<MinCount, &'static str> {
    match text.trim().parse() {
        Ok(count) => Ok(MinCount::Fixed(count)),
        Err(_) if text.trim().eq_ignore_ascii_case("auto") => Ok(MinCount::Auto),
        Err(_) => Err("expected a count, or auto"),
    }
}

pub(super) fn parse_rare(text: &str) -> Result<(u64, u64), &'static str> {
    let parse = || {
        let (low, high) = text.split_once(':')?;
        Some((low.trim().parse().ok()?, high.trim().parse().ok()?))
    };
    parse()
        .filter(|(low, high)| low < high)
        .ok_or("expected two counts with the first smaller, such as 1:2")
}
