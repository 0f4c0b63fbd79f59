//! Freeing the space of what a work directory's samples do not need.

use std::fs;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::{Catalog, Listing, sample_keys};
use super::compact::{compact, finished_size};
use super::frames::Head;
use super::lease::running;
use super::work_dir::{Folder, WorkDir, is_partial, remove, retire, source_stem, stem};
use crate::codec::Digest;
use crate::index::{FileKind, SampleFile};
use crate::units::{counted, some_of};
use crate::{Error, Result};

/// What [`Workspace::clean`](crate::Workspace::clean) removes besides the files that nothing refers to.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cleanup {
    samples: Vec<String>,
    results: bool,
    dry_run: bool,
}

impl Cleanup {
    /// Only the files that nothing refers to.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes this sample off the list, so that its files go too.
    pub fn sample(mut self, name: impl Into<String>) -> Self {
        self.samples.push(name.into());
        self
    }

    /// Removes all results and checkpoints, and keeps the samples.
    pub fn results(self, results: bool) -> Self {
        Self { results, ..self }
    }

    /// Only says what would be done.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

/// What a cleanup did, or in a dry run would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Cleaned {
    /// The files that were removed, each with its bytes.
    pub removed: Vec<(PathBuf, u64)>,
    /// The journals that were compacted into one.
    pub compacted: usize,
    /// The jobs that are running in the directory.
    pub running: usize,
    /// The files that stay because of those jobs, until a later cleanup.
    pub deferred: usize,
}

pub(crate) fn clean(work: &WorkDir, cleanup: &Cleanup) -> Result<Cleaned> {
    let mut cleaned = Cleaned {
        running: running(work, !cleanup.dry_run)?.len(),
        ..Cleaned::default()
    };
    let is_busy = cleaned.running > 0;
    if is_busy && cleanup.results {
        let jobs = counted(cleaned.running, "running job");
        let cause =
            format!("its results are in use by {jobs}; clean it later, or leave out `--results`");
        return Err(Error::data(cause).at(work.root().display()));
    }
    let mut catalog = Catalog::read(work)?;
    let is_listed = |name: &&String| {
        catalog
            .listings
            .iter()
            .any(|listing| listing.name == **name)
    };
    if let Some(name) = cleanup.samples.iter().find(|name| !is_listed(name)) {
        let listed = some_of(catalog.listings.iter().map(|listing| listing.name.as_str()));
        let cause = format!(
            "it has no sample {name}; it lists {listed}. The records of a file go together, by that file's name"
        );
        return Err(Error::data(cause).at(work.root().display()));
    }
    catalog
        .listings
        .retain(|listing| !cleanup.samples.contains(&listing.name));

    let mut journals = work.list(Folder::Journal)?;
    let mut unneeded = orphans(work, &catalog.listings)?;
    if cleanup.results {
        unneeded.extend(work.list(Folder::Parts)?);
        unneeded.extend(journals.extract_if(.., |path| {
            super::frames::is_closed(path) || finished_size(path).is_some()
        }));
    }
    journals.retain(|path| finished_size(path).is_some());
    if is_busy {
        cleaned.deferred = std::mem::take(&mut unneeded).len();
    }
    let sized = |path: PathBuf| {
        Some((fs::metadata(&path).ok()?.len(), path)).map(|(bytes, path)| (path, bytes))
    };
    cleaned.removed = unneeded.into_iter().filter_map(sized).collect();
    cleaned.compacted = if journals.len() > 1 {
        journals.len()
    } else {
        0
    };
    if cleanup.dry_run {
        return Ok(cleaned);
    }

    if !cleanup.samples.is_empty() {
        catalog.rewrite(work)?;
    }
    // A running job may have samples that are not listed, such as its queries.
    let keys = if is_busy {
        None
    } else {
        listed_keys(work, &catalog.listings)
    };
    compact(work, &journals, &|head| {
        keys.as_ref().is_none_or(|keys| serves(head, keys))
    })?;
    cleaned
        .removed
        .iter()
        .try_for_each(|(path, _)| retire(path))?;
    // A job that has started meanwhile may have mapped one of them.
    if running(work, true)?.is_empty() {
        partial_files(work)?
            .iter()
            .try_for_each(|path| remove(path))?;
    }
    Ok(cleaned)
}

fn partial_files(work: &WorkDir) -> Result<Vec<PathBuf>> {
    let entries = Error::all(Folder::ALL.map(|folder| work.entries(folder)))?;
    Ok(entries
        .into_iter()
        .flatten()
        .filter(|path| is_partial(path))
        .collect())
}

/// Unfinished files, stamps, sample files that no listing refers to, and those of a kind that is out of use.
fn orphans(work: &WorkDir, listings: &[Listing]) -> Result<Vec<PathBuf>> {
    let mut orphans = [partial_files(work)?, work.list(Folder::Stamps)?].concat();
    // Until every shard of an index job has reported, any file may be one of its samples.
    if let Some(stems) = listings
        .iter()
        .map(Listing::stem)
        .collect::<Option<FxHashSet<_>>>()
    {
        for kind in FileKind::ALL {
            let is_needed =
                |path: &PathBuf| kind != FileKind::Genome && stems.contains(source_stem(path));
            orphans.extend(
                work.list(Folder::Of(kind))?
                    .into_iter()
                    .filter(|path| !is_needed(path)),
            );
        }
    }
    orphans.sort_unstable();
    Ok(orphans)
}

/// The keys of the listed samples, and of those that are derived from them. None if some cannot be told.
fn listed_keys(work: &WorkDir, listings: &[Listing]) -> Option<FxHashSet<Digest>> {
    let mut files = FxHashMap::<String, FxHashMap<String, _>>::default();
    for kind in [FileKind::Index, FileKind::Text] {
        for path in work.list(Folder::Of(kind)).ok()? {
            let of_source = files.entry(source_stem(&path).to_owned()).or_default();
            of_source.insert(stem(&path).to_owned(), (path, kind));
        }
    }
    let (mut digests, mut with_gaps) = (Vec::new(), Vec::new());
    for listing in listings {
        for (path, kind) in files.get(&listing.stem()?)?.values() {
            for (member, _) in SampleFile::list(path, *kind).ok()?.members {
                digests.push(member.summary.digest);
                with_gaps.push(member.summary.digest_with_gaps());
            }
        }
    }
    Some(
        [digests, with_gaps]
            .into_iter()
            .flat_map(sample_keys)
            .collect(),
    )
}

/// Whether a frame holds anything of the samples with these `keys`.
fn serves(head: &Head, keys: &FxHashSet<Digest>) -> bool {
    let listed = |members: &[Digest]| members.iter().filter(|key| keys.contains(key)).count();
    match head {
        Head::Values {
            members,
            others,
            triangle,
            ..
        } => {
            let (others, rows) = members.split_at(*others as usize);
            listed(rows) * listed(others) > 0 || (*triangle && listed(rows) > 1)
        }
        Head::Norms { sample, .. } => keys.contains(sample),
        Head::Finished { .. } | Head::End => true,
    }
}
