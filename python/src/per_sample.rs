//! The jobs that give rows for each sample. `_jobs.py` has the titles of their columns.

use std::ffi::OsString;
use std::path::PathBuf;

use bwtdist::{AlignedOf, Dereplication, Inputs, Quality};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background;
use crate::options::Options;

type DerepRow = (String, usize, String, f64, f64);
type StatsRow = (String, u64, u64, u128, u64, u64, u64);
/// The last cell is the spectrum.
type ProfileRow = (String, u64, u64, u64, u64, f64, f64, Vec<u64>);

#[pyfunction]
pub(crate) fn derep(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<DerepRow>> {
    let options = Options::new(keywords)?;
    let (samples, workspace) = (options.samples()?, options.workspace()?);
    let rule = options.apply(Dereplication::new(), "ani", Dereplication::ani)?;
    let rule = options.apply(rule, "min_aligned", Dereplication::min_aligned)?;
    let rule = options.apply(rule, "min_completeness", Dereplication::min_completeness)?;
    let rule = options.apply(rule, "max_contamination", Dereplication::max_contamination)?;
    let rule = options.apply(rule, "keep_unbinned", Dereplication::keep_unbinned)?;
    let shares = [("smaller", AlignedOf::Smaller), ("both", AlignedOf::Both)];
    let mut rule = rule.aligned_of(options.choice("aligned_of", &shares)?.unwrap_or_default());
    let quality: Option<PathBuf> = options.take("quality")?;
    let folder: Option<PathBuf> = options.take("representatives")?;
    options.finish("derep")?;
    background::run(listener, workspace, move |workspace| {
        rule.check()?;
        if let Some(path) = quality {
            rule = rule.quality(Quality::read(path)?);
        }
        let clusters = rule.run(Inputs::survey(&samples, &workspace)?)?;
        if let Some(folder) = folder {
            clusters.write_representatives(&folder)?;
        }
        let name = |sample: usize| clusters.collection().samples()[sample].name().to_owned();
        let rows = clusters
            .memberships()
            .iter()
            .enumerate()
            .map(|(sample, found)| {
                (
                    name(sample),
                    found.cluster,
                    name(found.representative),
                    found.ani,
                    found.aligned,
                )
            });
        Ok(rows.collect())
    })
}

/// Each sample with each of its files.
#[pyfunction]
pub(crate) fn samples(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<(String, OsString)>> {
    let options = Options::new(keywords)?;
    let (samples, workspace) = (options.samples()?, options.workspace()?);
    options.finish("samples")?;
    background::run(listener, workspace, move |workspace| {
        let rows = Inputs::survey(&samples, &workspace)?.sheet()?.into_iter();
        Ok(rows.map(|(name, path)| (name, path.into())).collect())
    })
}

#[pyfunction]
pub(crate) fn stats(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<StatsRow>> {
    let options = Options::new(keywords)?;
    let (samples, workspace) = (options.samples()?, options.workspace()?);
    options.finish("stats")?;
    background::run(listener, workspace, move |workspace| {
        let mut rows = Vec::new();
        let collection = Inputs::survey(&samples, &workspace)?.index()?;
        collection.each_stats(|sample, stats| {
            rows.push((
                sample.name().to_owned(),
                stats.letters,
                stats.fragments,
                stats.substrings,
                stats.maws,
                stats.maximal_repeats,
                stats.longest_repeat,
            ));
            Ok(())
        })?;
        Ok(rows)
    })
}

/// The counts of the spectrum, and the rows.
#[pyfunction]
pub(crate) fn profile(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(Vec<u64>, Vec<ProfileRow>)> {
    let options = Options::new(keywords)?;
    let (samples, workspace) = (options.samples()?, options.workspace()?);
    let (ks, counts) = (options.ks()?, options.counts()?);
    options.finish("profile")?;
    background::run(listener, workspace, move |workspace| {
        let collection = Inputs::survey(&samples, &workspace)?.index()?;
        let suited = collection.suited_k();
        let ks = match ks {
            Some(ks) => ks.unwrap_or(vec![suited]),
            None => (1..=2 * suited + 1).collect(),
        };
        let mut rows = Vec::new();
        collection.each_profile(&ks, None, |sample, profile| {
            rows.extend(profile.rows.iter().map(|row| {
                (
                    sample.name().to_owned(),
                    row.k,
                    row.kmers,
                    row.distinct(),
                    row.repeated(),
                    row.entropy,
                    row.kl.unwrap_or(f64::NAN),
                    counts
                        .iter()
                        .flat_map(|counts| row.histogram(counts))
                        .collect(),
                )
            }));
            Ok(())
        })?;
        Ok((counts.into_iter().flatten().collect(), rows))
    })
}
