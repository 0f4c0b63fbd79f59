//! Keyword arguments as the library's builders.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use bwtdist::units::{Bytes, parse_range};
use bwtdist::{
    Alphabet, Comparison, CoreOptions, Error, Inputs, Measure, Output, Pool, Resources, Samples,
    Strand, Workspace, parse_letter_values,
};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBool, PyDict, PyString};

use crate::errors::{UsageError, choice, raised};

/// The paths, and the named sequences, that `_samples.py` makes of an argument.
type Sources = (Vec<PathBuf>, Vec<(String, Vec<PyBackedBytes>)>);

/// A value that may also be written as on the command line.
#[derive(FromPyObject)]
enum OrText<T> {
    #[pyo3(annotation = "str")]
    Text(String),
    #[pyo3(annotation = "its usual type")]
    Value(T),
}

/// The keywords of one call that have not been used yet. A value of `None` stands for the default.
pub(crate) struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub(crate) fn new(keywords: &Bound<'py, PyDict>) -> PyResult<Self> {
        keywords.copy().map(Self)
    }

    /// Refuses any keyword that is left.
    pub(crate) fn finish(self, function: &str) -> PyResult<()> {
        self.0.iter().next().map_or(Ok(()), |(key, _)| {
            Err(PyTypeError::new_err(format!(
                "{function}() got an unexpected keyword argument '{key}'"
            )))
        })
    }

    fn pop(&self, key: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.0.call_method1("pop", (key, self.0.py().None()))?;
        Ok((!value.is_none()).then_some(value))
    }

    pub(crate) fn take<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        self.pop(key)?.map(|value| extract(key, &value)).transpose()
    }

    /// `builder`, with `set` applied if the keyword was given.
    pub(crate) fn apply<B, T: FromPyObjectOwned<'py>>(
        &self,
        builder: B,
        key: &str,
        set: impl FnOnce(B, T) -> B,
    ) -> PyResult<B> {
        Ok(match self.take(key)? {
            Some(value) => set(builder, value),
            None => builder,
        })
    }

    pub(crate) fn choice<T: Clone>(&self, key: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let name = self.take::<String>(key)?;
        name.map(|name| choice(key, &name, choices)).transpose()
    }

    pub(crate) fn paths(&self, key: &str) -> PyResult<Vec<PathBuf>> {
        match self.pop(key)? {
            Some(paths) => paths
                .extract()
                .map(|one| vec![one])
                .or_else(|_| extract(key, &paths)),
            None => Ok(Vec::new()),
        }
    }

    pub(crate) fn samples(&self) -> PyResult<Samples> {
        let (paths, sequences): Sources = self.take("samples")?.unwrap_or_default();
        let mut samples = Samples::from_paths(paths);
        for (name, records) in sequences {
            samples = samples.sequences(name, records.iter().map(|record| &record[..]));
        }
        samples = self.paths("list")?.into_iter().fold(samples, Samples::list);
        samples = self
            .paths("sheet")?
            .into_iter()
            .fold(samples, Samples::sheet);
        samples = self.apply(samples, "per_record", Samples::per_record)?;
        samples = self.apply(samples, "full_header", Samples::full_header)?;
        samples = self.apply(samples, "recursive", Samples::recursive)?;
        samples = self.apply(samples, "skip_empty", Samples::skip_empty)?;
        samples = self.apply(samples, "trim", Samples::trim)?;
        samples = self.apply(samples, "translate", Samples::translate)?;
        if let Some(code) = self.pop("genetic_code")? {
            samples = samples.genetic_code(parse("genetic_code", &code.str()?.to_cow()?)?);
        }
        if let Some(most) = self.pop("max_reads")? {
            samples = samples.max_reads(parse("max_reads", &most.str()?.to_cow()?)?);
            samples = self.take("seed")?.into_iter().fold(samples, Samples::seed);
        }
        let pools = [("mates", Pool::Mates), ("folder", Pool::Folder)];
        samples = self
            .choice("pool", &pools)?
            .into_iter()
            .fold(samples, Samples::pool);
        let strands = [("both", Strand::Both), ("forward", Strand::Forward)];
        samples = self
            .choice("strand", &strands)?
            .into_iter()
            .fold(samples, Samples::strand);
        let alphabets = [
            ("auto", None),
            ("dna", Some(Alphabet::dna())),
            ("protein", Some(Alphabet::protein())),
        ];
        let alphabet = self.choice("alphabet", &alphabets)?.flatten();
        Ok(alphabet.into_iter().fold(samples, Samples::alphabet))
    }

    pub(crate) fn samples_and_queries(&self) -> PyResult<Samples> {
        let (paths, sequences): Sources = self.take("query")?.unwrap_or_default();
        let mut samples = paths.into_iter().fold(self.samples()?, Samples::query);
        for (name, records) in sequences {
            samples = samples.query_sequences(name, records.iter().map(|record| &record[..]));
        }
        self.apply(samples, "alignment", Samples::alignment)
    }

    /// None unless `core` is a share or true.
    pub(crate) fn core(&self) -> PyResult<Option<CoreOptions>> {
        let share = match self.pop("core")? {
            Some(flag) if flag.is_instance_of::<PyBool>() => flag.is_truthy()?.then_some(1.0),
            Some(share) => Some(extract("core", &share)?),
            None => None,
        };
        let (reference, mask) = (
            self.take::<String>("reference")?,
            self.take::<PathBuf>("mask")?,
        );
        if share.is_none() && (reference.is_some() || mask.is_some()) {
            return Err(invalid("reference and mask", "these need core=True"));
        }
        let options = reference
            .into_iter()
            .fold(CoreOptions::new(), CoreOptions::reference);
        let options = mask.into_iter().fold(options, CoreOptions::mask);
        Ok(share.map(|share| options.share(share)))
    }

    pub(crate) fn workspace(&self) -> PyResult<Workspace> {
        let mut workspace =
            self.apply::<_, PathBuf>(Workspace::new(), "work_dir", Workspace::work_dir)?;
        if let Some(threads) = self.take("threads")? {
            let most = Resources::MAX_THREADS;
            if !(1..=most).contains(&threads) {
                return Err(invalid("threads", format_args!("expected 1 to {most}")));
            }
            workspace = workspace.threads(threads);
        }
        Ok(match self.take("memory")? {
            Some(OrText::Text(size)) => workspace.memory(parse::<Bytes>("memory", &size)?.0),
            Some(OrText::Value(bytes)) => workspace.memory(bytes),
            None => workspace,
        })
    }

    pub(crate) fn comparison(&self) -> PyResult<Comparison> {
        let names: Vec<String> = self.take("measure")?.unwrap_or_default();
        let measures = names.iter().map(|name| parse("measure", name));
        let mut comparison = Comparison::new(measures.collect::<PyResult<Vec<Measure>>>()?);
        comparison = self
            .ks()?
            .flatten()
            .into_iter()
            .fold(comparison, Comparison::k);
        comparison = self.apply(comparison, "p", Comparison::p)?;
        comparison = self.apply(comparison, "max_count", Comparison::max_count)?;
        comparison = self.apply(comparison, "relative", Comparison::relative)?;
        comparison = self.apply(comparison, "clonal", Comparison::clonal)?;
        comparison = self.core()?.into_iter().fold(comparison, Comparison::core);
        comparison = self.apply(comparison, "min_aligned", Comparison::min_aligned)?;
        comparison = self.apply(comparison, "similarity", Comparison::similarity)?;
        if let Some(weight) = self.take::<String>("weight")? {
            comparison = comparison.weight(parse("weight", &weight)?);
        }
        comparison = match self.take("min_count")? {
            Some(OrText::Text(text)) if text == "auto" => comparison.min_count_auto(),
            Some(OrText::Text(_)) => {
                return Err(invalid("min_count", "expected a count, or 'auto'"));
            }
            Some(OrText::Value(count)) => comparison.min_count(count),
            None => comparison,
        };
        if let Some([low, high]) = self.two_counts("rare", ':')? {
            comparison = comparison.rare(low, high);
        }
        let text = self
            .take("letter_probs")?
            .map(|probabilities| match probabilities {
                OrText::Text(text) => text,
                OrText::<BTreeMap<String, f64>>::Value(each) => {
                    let each = each
                        .iter()
                        .map(|(letter, value)| format!("{letter}={value}"));
                    each.collect::<Vec<_>>().join(",")
                }
            });
        Ok(match text {
            Some(text) => comparison.letter_probs(parse_letter_values(&text).map_err(raised)?),
            None => comparison,
        })
    }

    /// The word lengths if `k` was given, which are none for `auto`.
    pub(crate) fn ks(&self) -> PyResult<Option<Option<Vec<u64>>>> {
        let Some(given) = self.pop("k")? else {
            return Ok(None);
        };
        let most = Comparison::MAX_KS;
        let ks: Vec<u64> = if let Ok(text) = given.cast::<PyString>() {
            let text = text.to_cow()?;
            if text == "auto" {
                return Ok(Some(None));
            }
            let ranges: Option<Vec<_>> = text.split(',').map(parse_range).collect();
            let ranges =
                ranges.ok_or_else(|| invalid("k", "expected 21, '15,21', '11-31' or 'auto'"))?;
            ranges.into_iter().flatten().take(most + 1).collect()
        } else if let Ok(each) = given.try_iter() {
            each.take(most + 1)
                .map(|k| extract("k", &k?))
                .collect::<PyResult<_>>()?
        } else {
            vec![extract("k", &given)?]
        };
        match (1..=most).contains(&ks.len()) {
            true => Ok(Some(Some(ks))),
            false => Err(invalid(
                "k",
                format_args!("one run takes 1 to {most} values"),
            )),
        }
    }

    /// Two numbers, or their text with `separator` between.
    fn two_counts(&self, key: &str, separator: char) -> PyResult<Option<[u64; 2]>> {
        let counts = self.take(key)?.map(|counts| match counts {
            OrText::Value(counts) => Ok(counts),
            OrText::Text(text) => {
                let (low, high) = text.split_once(separator).unwrap_or((&text, &text));
                Ok([parse(key, low)?, parse(key, high)?])
            }
        });
        counts.transpose()
    }

    /// The counts that get a column of the spectrum.
    pub(crate) fn counts(&self) -> PyResult<Option<RangeInclusive<u64>>> {
        const MOST: u64 = 100_000;
        let range = |[low, high]: [u64; 2]| match 0 < low && low <= high && high - low < MOST {
            true => Ok(low..=high),
            false => Err(invalid(
                "counts",
                format_args!(
                    "expected a first and a last count, such as (1, 10), that span at most {MOST}"
                ),
            )),
        };
        self.two_counts("counts", '-')?.map(range).transpose()
    }
}

/// An error unless each of `outputs` can be written, and is neither one of the `inputs` nor another file that is `read`.
pub(crate) fn check_outputs<'a>(
    inputs: &Inputs,
    read: &[&'a PathBuf],
    outputs: impl Iterator<Item = &'a PathBuf>,
) -> bwtdist::Result<()> {
    let mut taken = read.to_vec();
    for output in outputs {
        if taken
            .iter()
            .any(|other| Output::is_same_file(output, other))
            || inputs.includes(output)
        {
            let cause = "this call reads or writes that file already; choose another name";
            return Err(Error::usage(cause).at(output.display()));
        }
        Output::probe(output)?;
        taken.push(output);
    }
    Ok(())
}

pub(crate) fn invalid(key: &str, cause: impl Display) -> PyErr {
    UsageError::new_err(format!("{key}: {cause}"))
}

fn parse<T: FromStr<Err: Display>>(key: &str, text: &str) -> PyResult<T> {
    text.trim().parse().map_err(|cause| invalid(key, cause))
}

fn extract<'py, T: FromPyObjectOwned<'py>>(key: &str, value: &Bound<'py, PyAny>) -> PyResult<T> {
    value
        .extract()
        .map_err(|cause: T::Error| misfit(key, value, cause.into()))
}

fn misfit(key: &str, value: &Bound<'_, PyAny>, cause: PyErr) -> PyErr {
    let py = value.py();
    let is_integer = value.hasattr("__index__").unwrap_or(false);
    match cause.is_instance_of::<PyOverflowError>(py)
        || (is_integer && value.lt(0).unwrap_or(false))
    {
        true => invalid(key, format_args!("{value} is out of range")),
        false => PyTypeError::new_err(format!("{key} cannot be {value:?}")),
    }
}
