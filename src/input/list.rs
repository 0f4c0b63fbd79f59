//! `--list`: one path per line. Also what lists and sheets have in common.

use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::names::{MAX_SAMPLES, excerpt, is_sequence_name, strip_compression, too_many_samples};
use super::table::{DELIMITERS, Rows, declared_delimiter, read_text_up_to, trim};
use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;
const MAX_CELLS: usize = 8 * MAX_SAMPLES;

/// Words that head a column of files.
const FILE_WORDS: &[&str] = &[
    "file", "filename", "filepath", "path", "fasta", "fastq", "fa", "fq", "r", "read", "forward",
    "reverse", "fwd", "rev", "left", "right", "mate", "input",
];

/// Words that head a column of names.
const NAME_WORDS: &[&str] = &["sample", "sampleid", "samplename", "name", "id"];

/// Words that may head either.
const OTHER_WORDS: &[&str] = &[
    "strain",
    "isolate",
    "label",
    "accession",
    "organism",
    "run",
    "library",
    "genome",
    "proteome",
    "assembly",
    "sequence",
    "contig",
    "lane",
    "location",
    "absolute",
    "relative",
    "full",
    "short",
    "long",
    "to",
    "of",
];

/// A path, and the line of the list or sheet that gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) line: u64,
    pub(super) path: PathBuf,
}

/// The paths of a list. Relative ones start at the current folder.
pub(super) fn read_list(list: &Path, notes: &mut Vec<String>) -> Result<Vec<Entry>> {
    let text = read_listing(list)?;
    let here = Path::new("");
    let mut cells = Vec::new();
    for (text, line) in text.lines().zip(1..) {
        cells.extend(only_cell(text).map(|cell| (line, cell)));
        if cells.len() > MAX_SAMPLES + 1 {
            return Err(too_many_samples().at(list.display()));
        }
    }
    if let [(line, first), (_, second), ..] = cells.as_slice()
        && heads_list(first, second)
    {
        if !is_heading(first) {
            notes.push(header_note(list, *line, first));
        }
        cells.remove(0);
    }
    if cells.is_empty() {
        let cause = "the list is empty; write one path per line";
        return Err(Error::data(cause).at(list.display()));
    }
    let entry = |(line, cell): (u64, String)| Entry {
        line,
        path: resolve(here, &cell),
    };
    Ok(cells.into_iter().map(entry).collect())
}

/// Whether the first line of a list is a heading.
fn heads_list(first: &str, second: &str) -> bool {
    if !is_heading(first) {
        return !is_path(Path::new(""), first) && looks_like_file(second);
    }
    // `genomes` may head a list of the files in the folder of that name.
    !Path::new(first).exists() || Path::new(second).starts_with(first)
}

/// The path on a line, less the quotes and empty cells that a spreadsheet adds.
fn only_cell(line: &str) -> Option<String> {
    let text = trim(line);
    let is_plain = !text.starts_with(['#', '"', ',', ';']) && !text.ends_with(DELIMITERS);
    if text.is_empty() || declared_delimiter(line).is_some() {
        return None;
    }
    // Commas, quotes and '#' are all legal in file names.
    if is_plain || Path::new(text).exists() {
        return Some(text.to_owned());
    }
    for delimiter in DELIMITERS
        .into_iter()
        .filter(|&d| text.contains(d))
        .chain(['\t'])
    {
        if let Ok(mut row) = Rows::new(text, 1, delimiter).next()? {
            row.cells.retain(|cell| !cell.is_empty());
            if let [cell] = row.cells.as_slice()
                && !cell.ends_with(DELIMITERS)
            {
                return Some(cell.clone());
            }
        }
    }
    Some(text.to_owned())
}

/// The text of a list or a sheet.
pub(super) fn read_listing(path: &Path) -> Result<String> {
    let text = read_text_up_to(path, MAX_BYTES)?;
    let mut lines = text.trim_start().lines();
    let cause = if matches!(
        (
            lines.next().and_then(|line| line.chars().next()),
            lines.nth(1)
        ),
        (Some('>'), _) | (Some('@'), Some("+"))
    ) {
        "this is a sequence file, not a list or a sheet; give it without --list or --sheet".into()
    } else if text.matches(['\n', '\t', ',', ';']).count() > MAX_CELLS {
        format!("the file is over the limit of {MAX_CELLS} lines and cells; split the job")
    } else {
        return Ok(text);
    };
    Err(Error::data(cause).at(path.display()))
}

/// The path that `cell` means, from `folder`. As written comes first, and is the last resort.
pub(super) fn resolve(folder: &Path, cell: &str) -> PathBuf {
    // Only on the command line does `-` mean standard input.
    let written = folder.join(if cell == "-" { "./-" } else { cell });
    if (cell.is_ascii() && !cell.contains(['\\', '~'])) || written.exists() {
        return written;
    }
    let in_home = || Some(std::env::home_dir()?.join(cell.strip_prefix("~/")?));
    let unix_style = cell.replace('\\', "/");
    // macOS writes an accent apart from its letter, where other systems compose the two.
    let accents = [
        unix_style.nfc().collect::<String>(),
        unix_style.nfd().collect(),
    ];
    let spellings = accents
        .into_iter()
        .map(PathBuf::from)
        .chain(in_latin1(cell));
    let mut others = in_home()
        .into_iter()
        .chain(spellings.map(|path| folder.join(path)));
    let found = others.find(|path| path.exists());
    found.unwrap_or(written)
}

/// The bytes that `cell` had before decoding, for a file whose own name is in Latin-1.
#[cfg(unix)]
fn in_latin1(cell: &str) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    let (bytes, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(cell);
    (!is_lossy).then(|| std::ffi::OsStr::from_bytes(&bytes).into())
}

#[cfg(not(unix))]
fn in_latin1(_cell: &str) -> Option<PathBuf> {
    None
}

pub(super) fn looks_like_file(cell: &str) -> bool {
    is_sequence_name(cell) || strip_compression(cell) != cell
}

/// Whether `cell` is meant as a path, even if a wrong one.
pub(super) fn is_path(folder: &Path, cell: &str) -> bool {
    let has_extension = cell.rsplit_once('.').is_some_and(|(_, extension)| {
        extension.starts_with(char::is_alphabetic) && !extension.contains(' ')
    });
    let has_folder = cell.contains(['/', '\\']) && !cell.contains(' ');
    !cell.is_empty()
        && (has_extension || has_folder || resolve(folder, cell).symlink_metadata().is_ok())
}

/// The words of a cell, in lower case and singular.
fn words(cell: &str) -> Vec<String> {
    let words = cell.split(|c: char| !c.is_alphabetic());
    let singular = |word: &str| word.to_lowercase().trim_end_matches('s').to_owned();
    words
        .map(singular)
        .filter(|word| !word.is_empty())
        .collect()
}

fn is_made_of(cell: &str, vocabularies: &[&[&str]]) -> bool {
    let is_known = |word: &String| vocabularies.iter().any(|v| v.contains(&word.as_str()));
    let words = words(cell);
    !words.is_empty() && words.iter().all(is_known)
}

/// Whether `cell` is a usual heading of a column. `sample1` is not, but `fastq_1` is.
pub(super) fn is_heading(cell: &str) -> bool {
    let is_numbered = cell.contains(|c: char| c.is_ascii_digit());
    is_made_of(cell, &[FILE_WORDS, NAME_WORDS, OTHER_WORDS])
        && !looks_like_file(cell)
        && !cell.contains('/')
        && (!is_numbered || is_made_of(cell, &[FILE_WORDS, &["lane"]]))
}

pub(super) fn is_name_heading(cell: &str) -> bool {
    is_heading(cell) && is_made_of(cell, &[NAME_WORDS])
}

pub(super) fn is_file_heading(cell: &str) -> bool {
    is_heading(cell) && words(cell).iter().any(|w| FILE_WORDS.contains(&w.as_str()))
}

/// The warning for a header row that is not in the usual words, and so might be a mistyped sample.
pub(super) fn header_note(path: &Path, line: u64, text: &str) -> String {
    let (path, text) = (path.display(), excerpt(text));
    format!("{path}: line {line}: took '{text}' as a heading, since it names no file")
}
