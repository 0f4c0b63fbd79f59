//! The sequence files of a directory.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::format::Format;
use super::head::{Head, has_letters};
use super::names::{WAY_OUT, file_name, first_few, named_format, strip, strip_compression};
use super::{InputFile, parallel};
use crate::{Alphabet, Error, Result};

/// Backups, unfinished downloads and prose, which are not samples even if they read as FASTA.
const NEVER: &[&str] = &[
    "bak",
    "backup",
    "old",
    "orig",
    "save",
    "swp",
    "tmp",
    "temp",
    "part",
    "partial",
    "crdownload",
    "md",
    "log",
];

/// The entries of one folder, each kind in name order.
pub(super) struct Entries {
    /// FASTA and FASTQ files.
    pub(super) fastx: Vec<PathBuf>,
    /// Those that are not hidden.
    pub(super) folders: Vec<PathBuf>,
    pub(super) rest: Vec<PathBuf>,
}

impl Entries {
    pub(super) fn of(folder: &Path) -> Result<Self> {
        let mut paths = paths_in(folder).map_err(|cause| Error::io(folder, "list", cause))?;
        paths.sort_unstable();
        let (fastx, rest) = parallel::partition(paths, |path| is_fastx(path));
        let (folders, rest) = rest.into_iter().partition(|p| !is_hidden(p) && p.is_dir());
        Ok(Self {
            fastx,
            folders,
            rest,
        })
    }

    /// Takes the files in the other formats. Of `a.gbk` and `a.gff`, it takes only one.
    ///
    /// A GFF file often has no sequence. With `trusts_names` it is taken all the same if its
    /// extension says GFF, so that it is reported.
    pub(super) fn take_other_formats(&mut self, trusts_names: bool) -> Vec<PathBuf> {
        let kinds = parallel::map(&self.rest, |path| other_format(path));
        let mut best = HashMap::new();
        for (format, stem) in kinds.iter().flatten() {
            let best = best.entry(stem).or_insert(format);
            *best = format.min(best);
        }
        let is_taken = |path: &Path, (format, stem): &(Format, String)| {
            let is_trusted = trusts_names && named_format(&file_name(path)).is_some();
            let has_sequence = || has_letters(&InputFile::at(path), &Alphabet::protein());
            best[stem] == format && (*format != Format::Gff || is_trusted || has_sequence().is_ok())
        };
        let files = std::mem::take(&mut self.rest).into_iter().zip(&kinds);
        let (taken, rest) = parallel::partition(files.collect(), |(path, kind)| {
            kind.as_ref().is_some_and(|kind| is_taken(path, kind))
        });
        self.rest = rest.into_iter().map(|(path, _)| path).collect();
        taken.into_iter().map(|(path, _)| path).collect()
    }

    /// Takes the FASTA and FASTQ files or, if there are none, those in the other formats.
    fn take_samples(&mut self) -> Vec<PathBuf> {
        match self.fastx.is_empty() {
            true => self.take_other_formats(true),
            false => std::mem::take(&mut self.fastx),
        }
    }
}

/// What a search of a directory found.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) taken: Vec<PathBuf>,
    pub(super) passed_over: Vec<PathBuf>,
    /// How to reach the sequence files in the folders that were not searched, if they have any.
    pub(super) way_down: Option<&'static str>,
}

impl Findings {
    /// The sequence files in `root`, and with `sub_folders` those in its folders too.
    pub(super) fn shallow(root: &Path, sub_folders: bool) -> Result<Self> {
        let mut entries = Entries::of(root)?;
        let mut found = Self {
            taken: entries.take_samples(),
            passed_over: entries.rest,
            way_down: None,
        };
        for folder in entries.folders {
            match sub_folders
                .then(|| Self::shallow(&folder, false))
                .transpose()?
            {
                Some(within) if !within.taken.is_empty() => {
                    found.taken.extend(within.taken);
                    found.passed_over.extend(within.passed_over);
                }
                _ => found.passed_over.push(folder),
            }
        }
        found.way_down = found.passed_over.iter().any(|path| is_worth_a_search(path)).then_some(
            "; use `--recursive` to search the folders, or `--pool folder` to make each one a sample",
        );
        Ok(found)
    }

    /// The files taken from `root`, in name order. What is passed over goes into `notes`.
    pub(super) fn report(mut self, root: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
        self.taken.sort_unstable();
        // The sequence files come first, since one of them may be a sample after all.
        let is_sequence =
            |path: &Path| !is_hidden(path) && named_format(&file_name(path)).is_some();
        (self.passed_over).sort_by_cached_key(|path| (!is_sequence(path), path.clone()));
        let (shown, others) = (root.display(), describe(root, &self.passed_over));
        let way_down = self.way_down;
        if self.taken.is_empty() {
            let found = match self.passed_over.as_slice() {
                [] => "it is empty".into(),
                _ => format!("it has only {others}"),
            };
            return Err(Error::data(format!(
                "{shown}: no FASTA or FASTQ files in this directory, nor any other format that is \
                 read: {found}{}",
                way_down.unwrap_or("; name the files themselves")
            )));
        }
        if !self.passed_over.is_empty() {
            let is_guess = is_sequence(&self.passed_over[0])
                || (way_down.is_none()
                    && self.passed_over.iter().any(|path| is_worth_a_search(path)));
            let way_out = if is_guess {
                format!("; {WAY_OUT}")
            } else {
                String::new()
            };
            notes.push(format!(
                "{shown}: passed over {others}{}{way_out}",
                way_down.unwrap_or("")
            ));
        }
        Ok(self.taken)
    }
}

fn paths_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|e| Ok(e?.path())).collect()
}

pub(super) fn is_worth_a_search(folder: &Path) -> bool {
    holds_sequence_names(folder, &mut 1000)
}

/// Whether a file below `folder` is named as a sequence file, among the first `budget` entries.
fn holds_sequence_names(folder: &Path, budget: &mut usize) -> bool {
    let entries = fs::read_dir(folder).ok().filter(|_| !is_hidden(folder));
    for entry in entries.into_iter().flatten().flatten() {
        let Some(left) = budget.checked_sub(1) else {
            return false;
        };
        *budget = left;
        let path = entry.path();
        if named_format(&file_name(&path)).is_some() || holds_sequence_names(&path, budget) {
            return true;
        }
    }
    false
}

fn is_hidden(path: &Path) -> bool {
    file_name(path).starts_with('.')
}

/// Whether a file with no sequence extension may still be a sample.
fn is_worth_a_look(path: &Path) -> bool {
    let name = file_name(path);
    let is_ruled_out = name.ends_with(['~', '#'])
        || name.to_ascii_lowercase().starts_with("readme")
        || strip(strip_compression(&name), NEVER).is_some();
    !is_ruled_out && path.is_file()
}

pub(super) fn is_fastx(path: &Path) -> bool {
    if is_hidden(path) {
        return false;
    }
    // A broken file or link with such a name is taken, so that it is reported.
    if let Some((Format::Fastx, _)) = named_format(&file_name(path)) {
        return !path.is_dir();
    }
    let is_convincing = || Head::of(&InputFile::at(path), None).is_ok_and(|h| h.is_convincing());
    is_worth_a_look(path) && Format::of_file(path) == Some(Format::Fastx) && is_convincing()
}

/// The format and the stem of a sequence file that is not FASTA or FASTQ.
fn other_format(path: &Path) -> Option<(Format, String)> {
    let name = file_name(path);
    match named_format(&name) {
        _ if is_hidden(path) => None,
        Some((format, stem)) => Some((format, stem.to_owned())),
        None => {
            let format = is_worth_a_look(path).then(|| Format::of_file(path))??;
            (format != Format::Fastx).then_some((format, name))
        }
    }
}

/// Such as "2 files and 1 folder (README, a.fa.fai, old)".
fn describe(root: &Path, paths: &[PathBuf]) -> String {
    let folders = paths.iter().filter(|path| path.is_dir()).count();
    let counts: Vec<String> = [(paths.len() - folders, "file"), (folders, "folder")]
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }))
        .collect();
    let shown = |path: &PathBuf| {
        path.strip_prefix(root)
            .unwrap_or(path)
            .display()
            .to_string()
    };
    let names: Vec<String> = paths.iter().map(shown).collect();
    format!("{} ({})", counts.join(" and "), first_few(&names))
}
