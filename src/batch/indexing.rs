//! The index phase: finding the indexes that exist, and building the rest within the memory budget.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::Workspace;
use super::build::Build;
use super::cost;
use super::progress::Phase;
use super::store::work_dir::{Folder, hex};
use crate::codec::{self, Digest};
use crate::index::{Encoding, IndexFile, Member, Shortfall, whole_memory};
use crate::input::Source;
use crate::{Error, ErrorKind, Result};

/// A source to index.
pub(super) struct Wanted {
    /// Has no files if they are no longer at hand.
    pub(super) source: Source,
    pub(super) digest: Digest,
    pub(super) per_record: bool,
}

/// The name of the index file of a source.
pub(super) fn index_name(
    digest: Digest,
    per_record: bool,
    encoding: &crate::index::StoredEncoding,
) -> String {
    hex(codec::digest(&(digest, per_record, encoding)))
}

struct Indexer<'a> {
    space: &'a Workspace,
    encoding: &'a Encoding,
}

/// The samples in the index of each source, and how many indexes had to be built.
pub(super) fn index(
    space: &Workspace,
    encoding: &Encoding,
    wanted: &[Wanted],
) -> Result<(Vec<Vec<Member>>, usize)> {
    let indexer = Indexer { space, encoding };
    // Sources with the same bytes share one file.
    let distinct: BTreeMap<_, _> = wanted
        .iter()
        .map(|wanted| (indexer.path(wanted), wanted))
        .collect();
    let found: Vec<_> = distinct
        .par_iter()
        .map(|(path, wanted)| indexer.find(path, wanted))
        .collect();
    Error::gather(
        found
            .iter()
            .filter_map(|found| found.as_ref().err().cloned())
            .collect(),
    )?;
    let (mut files, mut absent) = (BTreeMap::new(), Vec::new());
    for ((path, wanted), found) in distinct.iter().zip(found) {
        match found? {
            Some(file) => drop(files.insert(path.clone(), file)),
            None => absent.push(*wanted),
        }
    }
    indexer.build_all(&mut absent)?;
    let open = |wanted: &&Wanted| {
        IndexFile::open(&indexer.path(wanted)).map(|file| (indexer.path(wanted), file))
    };
    files.extend(absent.par_iter().map(open).collect::<Result<Vec<_>>>()?);
    Ok((
        wanted
            .iter()
            .map(|wanted| files[&indexer.path(wanted)].members.clone())
            .collect(),
        absent.len(),
    ))
}

impl Indexer<'_> {
    fn path(&self, wanted: &Wanted) -> PathBuf {
        self.space.work.path(
            Folder::Indexes,
            &index_name(wanted.digest, wanted.per_record, &self.encoding.stored()),
        )
    }

    /// The index if it is there and sound, or None if it can be built.
    fn find(&self, path: &std::path::Path, wanted: &Wanted) -> Result<Option<IndexFile>> {
        let name = &wanted.source.name;
        let fault = match path.exists().then(|| IndexFile::open(path)) {
            Some(Ok(file))
                if file.source == wanted.digest
                    && file.members[0].summary.encoding == *self.encoding =>
            {
                return Ok(Some(file));
            }
            Some(Ok(_)) => Some(Error::damaged(path, "it is the index of another input")),
            Some(Err(error)) if error.kind() == ErrorKind::Damaged => Some(error),
            Some(Err(error)) => return Err(error),
            None => None,
        };
        if wanted.source.files.is_empty() {
            let fault = fault.map_or_else(
                || {
                    format!(
                        "{}: there is no such index ({})",
                        path.display(),
                        self.encoding
                    )
                },
                |fault| fault.to_string(),
            );
            return Err(Error::data(format!(
                "{fault}, and the source of {name} is not at hand; give it as an input to index it again"
            )));
        }
        if let Some(fault) = fault {
            self.space
                .reporter
                .warn(format_args!("{fault}; indexing {name} again"));
            match std::fs::remove_file(path) {
                Err(cause) if path.exists() => return Err(Error::io(path, "remove", cause)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Builds the largest first, as many at once as the memory allows.
    fn build_all(&self, wanted: &mut [&Wanted]) -> Result<()> {
        let resources = self.space.resources;
        let mut sized: Vec<_> = wanted
            .iter()
            .map(|&wanted| (wanted.source.estimated_letters(), wanted))
            .collect();
        sized.sort_by_key(|&(letters, _)| std::cmp::Reverse(letters));
        let letters: u64 = sized.iter().map(|(letters, _)| letters).sum();
        self.space
            .reporter
            .expect(cost::indexing(letters, self.encoding) / resources.threads as f64);
        let phase = self.space.reporter.phase("indexing", letters);
        let at_once = |&(letters, _): &(u64, &Wanted)| {
            (resources.usable() / whole_memory(letters, self.encoding).max(1))
                .clamp(1, resources.threads as u64)
        };
        let needed = AtomicU64::new(0);
        for group in sized.chunk_by(|a, b| at_once(a) == at_once(b)) {
            let group_at_once = at_once(&group[0]).min(group.len() as u64);
            let group: Vec<_> = group.iter().map(|&(_, wanted)| wanted).collect();
            // An estimate may be too low. What outgrew its share gets all the memory.
            let outgrown = self.build_group(&group, group_at_once, &phase, &needed)?;
            self.build_group(&outgrown, 1, &phase, &needed)?;
        }
        match needed.into_inner() {
            0 => Ok(()),
            needed => Err(resources.shortfall("the largest index while it is built", needed)),
        }
    }

    /// Builds `at_once` side by side, and gives those that outgrew their share of the memory.
    ///
    /// Once one has outgrown all of it, the rest are only measured, and `needed` becomes the most.
    fn build_group<'w>(
        &self,
        group: &[&'w Wanted],
        at_once: u64,
        phase: &Phase,
        needed: &AtomicU64,
    ) -> Result<Vec<&'w Wanted>> {
        let usable = self.space.resources.usable();
        let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let worker = |_| {
            let mut outgrown = Vec::new();
            while let Some(&wanted) = group
                .get(next.fetch_add(1, Relaxed))
                .filter(|_| !failed.load(Relaxed))
            {
                let memory = if needed.load(Relaxed) > 0 {
                    0
                } else {
                    usable / at_once
                };
                let path = self.path(wanted);
                let build = Build {
                    source: &wanted.source,
                    digest: wanted.digest,
                    per_record: wanted.per_record,
                    encoding: self.encoding,
                    path: &path,
                };
                match build
                    .run(memory, &|letters| phase.advance(letters))
                    .inspect_err(|_| failed.store(true, Relaxed))?
                {
                    Ok(warnings) => warnings
                        .iter()
                        .for_each(|warning| self.space.reporter.warn(warning)),
                    Err(Shortfall(bytes)) if bytes > usable || at_once == 1 => {
                        needed.fetch_max(bytes, Relaxed);
                    }
                    Err(_) => outgrown.push(wanted),
                }
            }
            Ok(outgrown)
        };
        let results: Vec<Result<Vec<_>>> = (0..at_once as usize)
            .into_par_iter()
            .with_max_len(1)
            .map(worker)
            .collect();
        Error::gather(
            results
                .iter()
                .filter_map(|result| result.as_ref().err().cloned())
                .collect(),
        )?;
        Ok(results.into_iter().flatten().flatten().collect())
    }
}
