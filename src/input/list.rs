//! `--list`: one path per line. Also what lists and sheets have in common.

use std::path::{Path, PathBuf};

use super::headings::{header_note, is_heading};
use super::names::{MAX_SAMPLES, looks_like_file, too_many_samples};
use super::paths::{is_path, resolve};
use super::table::{DELIMITERS, Rows, declared_delimiter, read_text_up_to, trim};
use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;
const MAX_CELLS: usize = 8 * MAX_SAMPLES;

/// A path, and the line of the list or sheet that gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Listed {
    pub(super) line: u64,
    pub(super) path: PathBuf,
}

/// The paths of a list. Relative ones start at the current folder.
pub(super) fn read_list(list: &Path, notes: &mut Vec<String>) -> Result<Vec<Listed>> {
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
    let entry = |(line, cell): (u64, String)| Listed {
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
        "this is a sequence file, not a list or a sheet; give it without `--list` or `--sheet`"
            .into()
    } else if text.matches(['\n', '\t', ',', ';']).count() > MAX_CELLS {
        format!("the file is over the limit of {MAX_CELLS} lines and cells; split the job")
    } else {
        return Ok(text);
    };
    Err(Error::data(cause).at(path.display()))
}
