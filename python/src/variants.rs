//! The variable sites of a core.

use std::path::PathBuf;

use bwtdist::{Flag, Inputs, Output, Variants};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background;
use crate::options::{Options, check_outputs};

/// A sample's name, its letters if it takes part in the core, and its flags.
type Row = (String, Option<String>, String);
/// The samples, the reference, the record and place of each site if they can be named, and the constant sites.
type Found = (Vec<Row>, String, Option<Vec<(String, u64)>>, [u64; 4]);

#[pyfunction]
pub(crate) fn variants(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Found> {
    let options = Options::new(keywords)?;
    let (samples, workspace) = (options.samples()?, options.workspace()?);
    let (core, clonal) = (options.core()?.unwrap_or_default(), options.take("clonal")?);
    let files: [Option<PathBuf>; 3] = [
        options.take("fasta")?,
        options.take("vcf")?,
        options.take("left_out")?,
    ];
    options.finish("variants")?;
    background::run(listener, workspace, move |workspace| {
        let inputs = Inputs::survey(&samples, &workspace)?;
        check_outputs(&inputs, &[], files.iter().flatten())?;
        let found = Variants::find(inputs, &core, clonal.unwrap_or(false))?;
        let writers = [
            Variants::write_fasta,
            Variants::write_vcf,
            Variants::write_left_out,
        ];
        for (path, write) in files.iter().zip(writers) {
            path.iter()
                .try_for_each(|path| write(&found, Output::open(Some(path))?))?;
        }
        let all = found.collection().samples();
        let row = |sample: usize| {
            (
                all[sample].name().to_owned(),
                found.letters(sample),
                Flag::list(found.flags(sample)),
            )
        };
        let owned = |(record, place): (&str, u64)| (record.to_owned(), place);
        Ok((
            (0..all.len()).map(row).collect(),
            all[found.reference()].name().to_owned(),
            found
                .sites()
                .ok()
                .map(|sites| sites.into_iter().map(owned).collect()),
            found.constant_sites()?,
        ))
    })
}
