//! Checking every stored file of a work directory.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::catalog::{self, Catalog};
use super::frames;
use super::parts::check_part;
use super::work_dir::{Folder, WorkDir, sample_file_stem, source_stem, stem};
use crate::index::{FileKind, SampleFile};
use crate::{Alphabet, Error, Result};

/// What a sound work directory holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The number of files that were checked.
    pub files: usize,
    /// Journals that stop inside a record, as those of running or killed jobs may. Their whole
    /// records count.
    pub torn: Vec<PathBuf>,
}

/// An error that lists every file that is damaged, unreadable or missing.
pub(crate) fn verify(work: &WorkDir) -> Result<Verified> {
    let mut files = Vec::new();
    for folder in Folder::ALL
        .into_iter()
        .filter(|&folder| folder != Folder::Leases)
    {
        files.extend(work.list(folder)?.into_iter().map(|path| (folder, path)));
    }
    let mut checked: Vec<_> = files
        .par_iter()
        .map(|(folder, path)| check(*folder, path))
        .collect();
    // A list that cannot be read is among the errors already.
    for listing in Catalog::read(work).unwrap_or_default().listings {
        // Every other form can be made from either of these.
        let paths = listing.stem().map(|stem| {
            [FileKind::Text, FileKind::Index].map(|kind| work.path(Folder::Of(kind), &stem))
        });
        if let Some([text, _]) = paths.filter(|paths| !paths.iter().any(|path| path.exists())) {
            checked.push(Err(Error::data(format!(
                "the text of {} is missing",
                listing.name
            ))
            .at(text.display())));
        }
    }
    let torn = files
        .iter()
        .zip(Error::all(checked)?)
        .filter(|(_, torn)| *torn);
    Ok(Verified {
        files: files.len(),
        torn: torn.map(|((_, path), _)| path.clone()).collect(),
    })
}

/// Whether the file is a torn journal.
fn check(folder: Folder, path: &Path) -> Result<bool> {
    match folder {
        Folder::Of(kind) => check_sample_file(path, kind)?,
        Folder::Samples => drop(catalog::read_file(path)?),
        Folder::Stamps => drop(super::stamps::read_file(path)?),
        Folder::Parts => check_part(path)?,
        Folder::Leases => {}
        Folder::Journal => {
            let scan = frames::scan(path, |_| None::<()>)?;
            return scan.map_or(Ok(false), |scan| scan.damage.map_or(Ok(scan.torn), Err));
        }
    }
    Ok(false)
}

fn check_sample_file(path: &Path, kind: FileKind) -> Result<()> {
    let file = SampleFile::open(path, kind)?;
    // Proteins are named after the DNA that they were translated from.
    let dna = |both_strands| (Alphabet::dna().letters().to_vec(), both_strands);
    let is_derived = source_stem(path) != stem(path);
    let encodings = [file.encoding().stored(), dna(true), dna(false)];
    let is_named = |per_record| {
        let mut encodings = encodings.iter().take(if is_derived { 3 } else { 1 });
        encodings.any(|encoding| {
            sample_file_stem(file.source, per_record, encoding) == source_stem(path)
        })
    };
    match is_named(false) || is_named(true) {
        true => Ok(()),
        false => Err(Error::damaged(
            path,
            format!("it is the {} of another input", kind.name()),
        )),
    }
}
