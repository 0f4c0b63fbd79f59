//! Parts: the sums of a task over some ranges of suffixes, as a checkpoint or a shard leaves them.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::sums::Sums;
use crate::batch::Workspace;
use crate::batch::store::work_dir::{self, Folder, hex, stem};
use crate::codec::{self, Digest, Signature};
use crate::{Error, ErrorKind, Result};

const SIGNATURE: Signature = Signature {
    magic: b"BWTDISTP",
    version: 1,
};

/// The task, its suffixes that are summed, and the sums.
type Stored = (Digest, Vec<Range<u64>>, Sums);

pub(in crate::batch) fn check_part(path: &Path) -> Result<()> {
    work_dir::load::<Stored>(path, &SIGNATURE).map(drop)
}

pub(super) struct Part<'a> {
    space: &'a Workspace,
    task: Digest,
    /// Disjoint, sorted and not empty.
    ranges: Vec<Range<u64>>,
    pub(super) sums: Sums,
    /// The files whose sums are in this one.
    files: Vec<PathBuf>,
}

impl<'a> Part<'a> {
    /// Adds up stored parts of `task` that lie in `within` and do not overlap, starting from `zero`.
    ///
    /// A damaged part is removed if it will be computed again, and is else an error.
    pub(super) fn load(
        space: &'a Workspace,
        task: Digest,
        within: &Range<u64>,
        zero: Sums,
        recompute: bool,
    ) -> Result<Self> {
        let mut part = Self {
            space,
            task,
            ranges: Vec::new(),
            sums: zero,
            files: Vec::new(),
        };
        // A name holds the number of suffixes, so the largest parts come first.
        for path in part.stored()?.into_iter().rev() {
            match work_dir::load::<Stored>(&path, &SIGNATURE) {
                Ok(Some((found, ranges, sums)))
                    if found == task && ranges.iter().all(|range| part.is_gap(range, within)) =>
                {
                    ranges.into_iter().for_each(|range| part.cover(range));
                    part.sums.add(sums);
                    part.files.push(path);
                }
                Ok(_) => {}
                Err(error) if recompute && error.kind() == ErrorKind::Damaged => {
                    space
                        .reporter
                        .warn(format_args!("{error}; computing it again"));
                    remove(&path)?;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(part)
    }

    fn stored(&self) -> Result<Vec<PathBuf>> {
        let mut paths = self.space.work.list(Folder::Parts)?;
        paths.retain(|path| stem(path).starts_with(&hex(self.task)));
        Ok(paths)
    }

    fn is_gap(&self, range: &Range<u64>, within: &Range<u64>) -> bool {
        self.gaps(within)
            .iter()
            .any(|gap| gap.start <= range.start && range.end <= gap.end)
    }

    /// The suffixes of `within` that are not summed yet.
    pub(super) fn gaps(&self, within: &Range<u64>) -> Vec<Range<u64>> {
        let starts = std::iter::once(within.start).chain(self.ranges.iter().map(|range| range.end));
        let ends = self
            .ranges
            .iter()
            .map(|range| range.start)
            .chain([within.end]);
        starts
            .zip(ends)
            .map(|(start, end)| start..end)
            .filter(|gap| !gap.is_empty())
            .collect()
    }

    /// Notes that `range` has been added to the sums.
    pub(super) fn cover(&mut self, range: Range<u64>) {
        self.ranges.push(range);
        self.ranges.sort_by_key(|range| range.start);
        self.ranges.dedup_by(|next, last| {
            let joined = last.end == next.start;
            last.end = if joined { next.end } else { last.end };
            joined
        });
    }

    /// Writes the part in place of the files that it holds.
    pub(super) fn save(&mut self) -> Result<()> {
        let suffixes: u64 = self
            .ranges
            .iter()
            .map(|range| range.end - range.start)
            .sum();
        let name = format!(
            "{}-{suffixes:05}-{:016x}",
            hex(self.task),
            codec::digest(&self.ranges) as u64
        );
        let path = self.space.work.path(Folder::Parts, &name);
        if suffixes > 0 && !self.files.contains(&path) {
            work_dir::save(&path, &SIGNATURE, &(self.task, &self.ranges, &self.sums))?;
            std::mem::replace(&mut self.files, vec![path])
                .iter()
                .try_for_each(|old| remove(old))?;
        }
        Ok(())
    }

    /// Removes every stored part of the task, once its values are in the journal.
    pub(super) fn discard(self) -> Result<()> {
        self.stored()?.iter().try_for_each(|path| remove(path))
    }
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if path.exists() => Err(Error::io(path, "remove", cause)),
        _ => Ok(()),
    }
}
