//! The sequence files of a directory.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::InputFile;
use super::head::{Head, first_few};
use super::names::{is_sequence_name, strip, strip_compression};
use crate::{Error, Result};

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

/// The sequence files in `folder`, in name order. What is passed over goes into `notes`.
pub(super) fn sequence_files(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut paths = entries(folder).map_err(|cause| Error::io(folder, "list", cause))?;
    paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    let (taken, others): (Vec<_>, Vec<_>) = paths.into_par_iter().partition(|p| is_sample(p));
    let shown = folder.display();
    if taken.is_empty() {
        let found = match others.as_slice() {
            [] => "it is empty".into(),
            _ => format!(
                "it has only {}, and folders within it are not searched",
                describe(&others)
            ),
        };
        return Err(Error::data(format!(
            "{shown}: no FASTA or FASTQ files in this directory: {found}; name the files themselves"
        )));
    }
    if !others.is_empty() {
        notes.push(format!("{shown}: passed over {}", describe(&others)));
    }
    Ok(taken)
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|e| Ok(e?.path())).collect()
}

fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

fn is_sample(path: &Path) -> bool {
    let name = file_name(path);
    if name.starts_with('.') {
        return false;
    }
    // A broken file or link with such a name is taken, so that it is reported.
    if is_sequence_name(&name) {
        return !path.is_dir();
    }
    let is_ruled_out = name.ends_with(['~', '#'])
        || name.to_ascii_lowercase().starts_with("readme")
        || strip(strip_compression(&name), NEVER).is_some();
    let file = InputFile {
        path: path.to_owned(),
        label: name,
        spooled: false,
    };
    !is_ruled_out && path.is_file() && Head::of(&file, None).is_ok_and(|head| head.is_convincing())
}

/// Such as "2 files and 1 folder (README, a.fa.fai, old)".
fn describe(paths: &[PathBuf]) -> String {
    let folders = paths.iter().filter(|path| path.is_dir()).count();
    let counts: Vec<String> = [(paths.len() - folders, "file"), (folders, "folder")]
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }))
        .collect();
    let names: Vec<String> = paths.iter().map(|path| file_name(path)).collect();
    format!("{} ({})", counts.join(" and "), first_few(&names))
}
