//! The samples that take part, and their order.

use std::cmp::Reverse;

use super::quality::{Estimate, Quality};
use crate::units::{counted, some_of};
use crate::{Collection, Error, Result};

/// The last words of the names that MetaBAT and MaxBin give to the contigs that are in no bin.
const UNBINNED: [&str; 4] = ["unbinned", "tooShort", "lowDepth", "noclass"];

/// What a sample must be to take part.
#[derive(Clone, Debug, Default)]
pub(super) struct Admission {
    pub(super) quality: Option<Quality>,
    pub(super) min_completeness: Option<f64>,
    pub(super) max_contamination: Option<f64>,
    pub(super) keeps_unbinned: bool,
}

/// The samples that take part.
pub(super) struct Admitted {
    pub(super) samples: Collection,
    /// One for each. Without a table, they hold nothing.
    pub(super) estimates: Vec<Estimate>,
}

impl Admission {
    pub(super) fn check(&self) -> Result<()> {
        let is_percentage = |least: f64| least == 0.0 || (1.0..=100.0).contains(&least);
        if !self.min_completeness.is_none_or(is_percentage) {
            return Err(Error::usage(
                "`--min-completeness` must be a percentage from 1 to 100, such as 50",
            ));
        }
        if !self.max_contamination.is_none_or(|most| most >= 0.0) {
            return Err(Error::usage(
                "`--max-contamination` must be a percentage of 0 or more, such as 10",
            ));
        }
        Ok(())
    }

    /// Finds, before the long work, what the table lacks. `names` are those of files, if they are known.
    pub(super) fn check_table(&self, names: Option<&[String]>) -> Result<()> {
        if self.quality.is_none() && self.min_completeness.or(self.max_contamination).is_some() {
            return Err(Error::usage(
                "`--min-completeness` and `--max-contamination` need `--quality FILE`",
            ));
        }
        let names = names.into_iter().flatten().map(String::as_str);
        self.estimates(names.filter(|name| !self.is_unbinned(name)))
            .map(drop)
    }

    fn is_unbinned(&self, name: &str) -> bool {
        let last = name.rsplit(['.', '_', '-']).next().unwrap_or(name);
        !self.keeps_unbinned && UNBINNED.iter().any(|word| last.eq_ignore_ascii_case(word))
    }

    fn estimates<'a>(&self, names: impl Iterator<Item = &'a str>) -> Result<Vec<Estimate>> {
        match &self.quality {
            Some(quality) => quality.estimates(names),
            None => Ok(names.map(|_| Estimate::default()).collect()),
        }
    }

    /// The samples of `all` that take part. A warning names the others.
    pub(super) fn admit(&self, all: &Collection) -> Result<Admitted> {
        let is_unbinned = |number: usize| {
            let sample = &all.samples()[number];
            !all.source(sample).1 && self.is_unbinned(sample.name())
        };
        let reason = "named as the contigs that are in no bin, unless `--keep-unbinned` is given";
        let bins = without(all, is_unbinned, reason);
        let mut estimates = self.estimates(bins.samples().iter().map(|sample| sample.name()))?;
        let fails = |estimate: &Estimate| !self.is_met_by(estimate);
        let reason = "whose completeness or contamination misses its cut-off, or is not known";
        let samples = without(&bins, |number| fails(&estimates[number]), reason);
        estimates.retain(|estimate| !fails(estimate));
        if estimates.is_empty() {
            return Err(Error::data(
                "no sample is left to dereplicate; see the warnings",
            ));
        }
        Ok(Admitted { samples, estimates })
    }

    fn is_met_by(&self, estimate: &Estimate) -> bool {
        let is_complete = |least| estimate.completeness.is_some_and(|own| own >= least);
        let is_clean = |most| estimate.contamination.is_some_and(|own| own <= most);
        self.min_completeness.is_none_or(is_complete) && self.max_contamination.is_none_or(is_clean)
    }
}

/// `all` less the samples that are `out` for this `reason`, with a warning that names them.
fn without(all: &Collection, is_out: impl Fn(usize) -> bool, reason: &str) -> Collection {
    let out = (0..all.samples().len()).filter(|&number| is_out(number));
    let names: Vec<_> = out.map(|number| all.samples()[number].name()).collect();
    if names.is_empty() {
        return all.clone();
    }
    let count = counted(names.len(), "sample");
    (all.runtime().reporter).warn(format_args!(
        "left out {count} {reason}: {}",
        some_of(names)
    ));
    all.only(|number| !is_out(number))
}

impl Admitted {
    /// The samples, best first: by their quality or else their letters, then by N50, then by name.
    pub(super) fn ranking(&self) -> Vec<u32> {
        let samples = self.samples.samples();
        let mut order: Vec<u32> = (0..samples.len() as u32).collect();
        order.sort_by_cached_key(|&number| {
            let (sample, score) = (
                &samples[number as usize],
                self.estimates[number as usize].score(),
            );
            let letters = score.is_none().then(|| sample.letters());
            (
                Reverse((score, letters, sample.lengths().n50())),
                sample.name(),
            )
        });
        order
    }
}
