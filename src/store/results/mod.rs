//! The journals of a work directory, seen from one job: which of its values they hold, and where.
//!
//! Samples and columns are matched by digest, so values serve any job that needs them, whatever the
//! order of its samples. Only the places of values are kept in memory.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::frames::{self, Frame, Head, Header, Scan};
use super::records::{Band, FOREIGN, Record};
use super::work_dir::{Folder, WorkDir, stem};
use crate::codec::{self, Digest};
use crate::pairs::{Missing, Scope, Shape, Shard};
use crate::{Error, Result};

/// How often the journals are listed or read again while other runs compact them.
const TRIES: usize = 8;

pub(crate) struct StoredResults {
    work: WorkDir,
    /// The job's number for each digest.
    samples: FxHashMap<Digest, u32>,
    columns: FxHashMap<Digest, u32>,
    contents: RwLock<Arc<Contents>>,
}

/// What the journals held when they were last read.
#[derive(Default)]
pub(crate) struct Contents {
    files: Vec<PathBuf>,
    /// Each with the number of its file. Those of one file stand together.
    records: Vec<(usize, Record)>,
    /// For each sample, the records that it is in, and its member number there.
    by_sample: Vec<Vec<(u32, u32)>>,
    /// By plan and sample: a file, and bytes of it.
    norms: FxHashMap<(Digest, Digest), (usize, Range<u64>)>,
    pub(crate) finished: Vec<(Digest, Shard)>,
    pub(crate) damaged: Vec<(PathBuf, Error)>,
    /// Journals that this user may not read.
    pub(crate) denied: Vec<Error>,
}

enum Item {
    Values(Record),
    Norms((Digest, Digest), Range<u64>),
    Finished(Digest, Shard),
}

impl StoredResults {
    /// Reads the journals for the `samples` with these keys. A column may have several keys.
    pub(crate) fn read<K: AsRef<[Digest]>>(
        work: &WorkDir,
        samples: &[Digest],
        columns: &[K],
    ) -> Result<Self> {
        let spellings = (0..)
            .zip(columns)
            .flat_map(|(number, keys)| keys.as_ref().iter().map(move |&key| (key, number)));
        let results = Self {
            work: work.clone(),
            samples: samples.iter().copied().zip(0..).collect(),
            columns: spellings.collect(),
            contents: RwLock::default(),
        };
        results.reload().map(|()| results)
    }

    pub(crate) fn contents(&self) -> Arc<Contents> {
        self.contents
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// Reads the journals again.
    pub(crate) fn reload(&self) -> Result<()> {
        let mut contents = Contents {
            by_sample: vec![Vec::new(); self.samples.len()],
            ..Contents::default()
        };
        let (mut listed, mut seen) = (FxHashSet::default(), FxHashSet::default());
        // A listing that overlaps a compaction may miss both the copy and its originals. The next has the copy.
        for _ in 0..TRIES {
            let mut paths = self.work.list(Folder::Journal)?;
            paths.retain(|path| listed.insert(stem(path).to_owned()));
            if paths.is_empty() {
                break;
            }
            for paths in paths.chunks(1024) {
                let scans: Vec<_> = paths
                    .par_iter()
                    .map(|path| frames::scan(path, |frame| self.item(frame)))
                    .collect();
                for scan in scans {
                    match scan {
                        Ok(scan) => scan
                            .into_iter()
                            .for_each(|scan| contents.add(scan, &mut seen)),
                        Err(error) if error.is_denied() => contents.denied.push(error),
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        *self
            .contents
            .write()
            .unwrap_or_else(PoisonError::into_inner) = Arc::new(contents);
        Ok(())
    }

    /// What this job can use of `frame`.
    fn item(&self, frame: Frame) -> Option<(Header, Item)> {
        let numbers = |digests: &[Digest], known: &FxHashMap<Digest, u32>| {
            let number = |digest| known.get(digest).copied().unwrap_or(FOREIGN);
            let numbers: Box<[u32]> = digests.iter().map(number).collect();
            numbers
                .iter()
                .any(|&number| number != FOREIGN)
                .then_some(numbers)
        };
        let item = match frame.head {
            Head::Values {
                columns,
                members,
                others,
                triangle,
                sparse,
            } => {
                let shape = Shape {
                    others: others as usize,
                    rows: members.len() - others as usize,
                    triangle,
                };
                let (columns, members) = (
                    numbers(&columns, &self.columns)?,
                    numbers(&members, &self.samples)?,
                );
                Item::Values(Record::new(
                    columns,
                    members,
                    shape,
                    sparse.map(|len| len as usize),
                    frame.body.start,
                ))
            }
            Head::Norms { plan, sample } if self.samples.contains_key(&sample) => {
                Item::Norms((plan, sample), frame.body)
            }
            Head::Finished { job, shard } => Item::Finished(job, shard),
            Head::Norms { .. } | Head::End => return None,
        };
        Some((frame.header, item))
    }

    /// Runs `read`, and again on the journals as they are now if one has been compacted away.
    fn reading<T>(&self, mut read: impl FnMut(&Contents) -> Result<T>) -> Result<T> {
        let has_gone = |error: &Error| {
            matches!(
                error.io_kind(),
                Some(io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle)
            )
        };
        for _ in 1..TRIES {
            let contents = self.contents();
            match read(&contents) {
                Err(error) if has_gone(&error) && Arc::ptr_eq(&contents, &self.contents()) => {
                    self.reload()?
                }
                Err(error) if has_gone(&error) => {}
                result => return result,
            }
        }
        read(&self.contents())
    }

    /// The stored norms of `sample` under any of the keys of a `plan`.
    pub(crate) fn norms(&self, plan: &[Digest], sample: Digest) -> Result<Option<Vec<u8>>> {
        self.reading(|contents| {
            let Some((file, body)) = plan
                .iter()
                .find_map(|&plan| contents.norms.get(&(plan, sample)))
            else {
                return Ok(None);
            };
            let (path, mut bytes) = (
                &contents.files[*file],
                vec![0; (body.end - body.start) as usize],
            );
            let read =
                frames::open(path).and_then(|(file, _)| file.read_exact_at(&mut bytes, body.start));
            read.map(|()| Some(bytes))
                .map_err(|cause| Error::io(path, "read", cause))
        })
    }

    /// Gives `found` each of `samples` with each of `partners` that has a word in `column`, and that
    /// word. A pair may come more than once.
    pub(crate) fn words(
        &self,
        column: u32,
        samples: Range<u32>,
        partners: Range<u32>,
        found: &mut dyn FnMut(u32, u32, u64),
    ) -> Result<()> {
        let band = Band { samples, partners };
        self.reading(|contents| contents.values(column, &band, found))
    }
}

impl Contents {
    fn add(&mut self, scan: Scan<(Header, Item)>, seen: &mut FxHashSet<Header>) {
        let file = self.files.len();
        for (_, item) in scan
            .items
            .into_iter()
            .filter(|(header, _)| seen.insert(*header))
        {
            match item {
                Item::Values(record) => {
                    for (member, &sample) in (0..)
                        .zip(&record.members)
                        .filter(|&(_, &sample)| sample != FOREIGN)
                    {
                        self.by_sample[sample as usize].push((self.records.len() as u32, member));
                    }
                    self.records.push((file, record));
                }
                Item::Norms(key, body) => drop(self.norms.insert(key, (file, body))),
                Item::Finished(job, shard) => self.finished.push((job, shard)),
            }
        }
        self.damaged
            .extend(scan.damage.map(|damage| (scan.path.clone(), damage)));
        self.files.push(scan.path);
    }

    pub(crate) fn damaged_paths(&self) -> impl Iterator<Item = &Path> {
        self.damaged.iter().map(|(path, _)| path.as_path())
    }

    fn values(&self, column: u32, band: &Band, found: &mut dyn FnMut(u32, u32, u64)) -> Result<()> {
        let mut spans = BTreeMap::<u32, Range<usize>>::new();
        for &(record, member) in band
            .samples
            .clone()
            .flat_map(|sample| &self.by_sample[sample as usize])
        {
            let member = member as usize;
            let span = spans.entry(record).or_insert(member..member);
            *span = span.start.min(member)..span.end.max(member + 1);
        }
        let mut open = None;
        for (record, span) in spans {
            let (file, record) = &self.records[record as usize];
            let Some(place) = record.columns.iter().position(|&known| known == column) else {
                continue;
            };
            let path = &self.files[*file];
            let read = || {
                let opened = match open.take() {
                    Some((number, opened)) if number == *file => opened,
                    _ => frames::open(path)?.0,
                };
                record.read(&open.insert((*file, opened)).1, place, band, span, found)
            };
            read().map_err(|cause| Error::io(path, "read", cause))?;
        }
        Ok(())
    }

    /// About how many values `column` has, counting those of a pair with either sample first.
    pub(crate) fn cells(&self, column: u32) -> usize {
        let records = self
            .records
            .iter()
            .filter(|(_, record)| record.columns.contains(&column));
        records.map(|(_, record)| record.cells()).sum()
    }

    /// Groups the `columns` that were computed together: they are in the same records.
    pub(crate) fn stored_together(&self, columns: &[u32]) -> Vec<Vec<u32>> {
        let mut signatures = FxHashMap::<u32, Digest>::default();
        for (number, (_, record)) in self.records.iter().enumerate() {
            let mark = codec::digest(&number);
            record
                .columns
                .iter()
                .for_each(|&column| *signatures.entry(column).or_default() ^= mark);
        }
        let mut groups = FxHashMap::<_, Vec<u32>>::default();
        for column in columns {
            groups
                .entry(signatures.get(column))
                .or_default()
                .push(*column);
        }
        groups.into_values().collect()
    }

    /// The pairs of `scope` that lack a value in any of `columns`.
    pub(crate) fn missing(&self, scope: Scope, columns: &[u32]) -> Missing {
        let columns: Vec<_> = self
            .stored_together(columns)
            .iter()
            .map(|group| group[0])
            .collect();
        let of_sample = |sample| {
            let gaps = columns
                .iter()
                .flat_map(|&column| self.gaps(sample, scope.earlier(sample), column));
            united(gaps.collect())
        };
        Missing((0..scope.samples).into_par_iter().map(of_sample).collect())
    }

    /// The runs of `partners` that `sample` shares no record of `column` with.
    fn gaps(&self, sample: u32, partners: Range<u32>, column: u32) -> Vec<Range<u32>> {
        let mut held = Vec::new();
        for &(record, member) in &self.by_sample[sample as usize] {
            let record = &self.records[record as usize].1;
            if record.columns.contains(&column) {
                held.extend(
                    record
                        .partners(member as usize)
                        .filter(|run| run.start < partners.end)
                        .cloned(),
                );
            }
        }
        let (mut gaps, mut start) = (Vec::new(), partners.start);
        for run in united(held)
            .into_iter()
            .chain(Some(partners.end..partners.end))
        {
            if start < run.start {
                gaps.push(start..run.start);
            }
            start = run.end;
        }
        gaps
    }
}

/// The union of `runs`, as runs that rise and do not touch.
fn united(mut runs: Vec<Range<u32>>) -> Vec<Range<u32>> {
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, last| {
        let joins = next.start <= last.end;
        if joins {
            last.end = last.end.max(next.end);
        }
        joins
    });
    runs
}

#[cfg(test)]
mod tests;
