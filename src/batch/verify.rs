//! Checking every stored file of a work directory.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::cohort::check_part;
use super::indexing::index_name;
use super::store::catalog::{self, Catalog};
use super::store::journal::JournalFile;
use super::store::work_dir::{Folder, WorkDir, stem};
use crate::index::IndexFile;
use crate::{Error, Result};

/// What a sound work directory holds.
pub(crate) struct Verified {
    pub(crate) files: usize,
    /// Journals that stop inside a record, as those of killed runs may. Their whole records count.
    pub(crate) torn: Vec<PathBuf>,
}

/// An error that lists every file that is damaged, unreadable or missing.
pub(crate) fn verify(work: &WorkDir) -> Result<Verified> {
    let mut files = Vec::new();
    for folder in [
        Folder::Indexes,
        Folder::Samples,
        Folder::Journal,
        Folder::Parts,
    ] {
        files.extend(work.list(folder)?.into_iter().map(|path| (folder, path)));
    }
    let checked: Vec<_> = files
        .par_iter()
        .map(|(folder, path)| check(*folder, path))
        .collect();
    let mut faults: Vec<_> = checked
        .iter()
        .filter_map(|checked| checked.clone().err())
        .collect();
    // A list that cannot be read is among the faults already.
    for listing in Catalog::read(work).unwrap_or_default().listings {
        let path = listing.source.map(|digest| {
            work.path(
                Folder::Indexes,
                &index_name(digest, listing.per_record, &listing.encoding),
            )
        });
        if let Some(path) = path.filter(|path| !path.exists()) {
            faults.push(
                Error::data(format!("the index of {} is missing", listing.name)).at(path.display()),
            );
        }
    }
    Error::gather(faults)?;
    let torn = files
        .iter()
        .zip(checked)
        .filter(|(_, torn)| matches!(torn, Ok(true)));
    Ok(Verified {
        files: files.len(),
        torn: torn.map(|((_, path), _)| path.clone()).collect(),
    })
}

/// Whether the file is a torn journal.
fn check(folder: Folder, path: &Path) -> Result<bool> {
    match folder {
        Folder::Indexes => check_index(path)?,
        Folder::Samples => drop(catalog::read_file(path)?),
        Folder::Parts => check_part(path)?,
        Folder::Journal => {
            return JournalFile::read(path, drop)?
                .map_or(Ok(false), |file| file.damage.map_or(Ok(file.torn), Err));
        }
    }
    Ok(false)
}

fn check_index(path: &Path) -> Result<()> {
    let file = IndexFile::open(path)?;
    let encoding = file.members[0].summary.encoding.stored();
    match [false, true]
        .iter()
        .any(|&per_record| index_name(file.source, per_record, &encoding) == stem(path))
    {
        true => Ok(()),
        false => Err(Error::damaged(path, "it is the index of another input")),
    }
}
