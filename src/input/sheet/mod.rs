//! `--sheet`: rows that each give a name, and files that are pooled under it.

mod cells;
mod columns;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::cells::Cells;
use self::columns::Columns;
use super::headings::{header_note, is_file_heading, is_heading, is_name_heading};
use super::list::{Listed, read_listing};
use super::names::{excerpt, first_few, looks_like_file};
use super::paths::{is_path, resolve};
use super::spool::is_pipe;
use super::table::{Row, is_placeholder, parse_table, trim};
use super::{InputFile, Source};
use crate::{Error, Result};

/// A sample of a sheet.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) name: String,
    /// The line that first gives the name.
    pub(super) line: u64,
    pub(super) entries: Vec<Listed>,
}

/// The samples of a sheet, in order of first mention. Faults of single rows go into `faults`.
pub(super) fn read_sheet(
    path: &Path,
    notes: &mut Vec<String>,
    faults: &mut Vec<Error>,
) -> Result<Vec<Sample>> {
    let text = read_listing(path)?;
    let placed = |fault: Error| fault.at(path.display());
    let mut rows = parse_table(&text).map_err(placed)?;
    // A pipe has no folder of its own.
    let is_file = path.metadata().is_ok_and(|found| !is_pipe(path, &found));
    let own = path.parent().filter(|_| is_file).unwrap_or(Path::new(""));
    let cells = Cells::starting_at(own, &text);
    cells.tidy(&mut rows);
    let sheet = Sheet { path, cells };
    let (header, rows) = sheet.split_header(&rows, notes);
    let commented = commented_samples(&text, cells);
    let Some(first) = rows.first() else {
        let advice = commented
            .as_deref()
            .unwrap_or("each row is a name, then one or more files");
        return Err(placed(Error::data(format!(
            "the sheet has no samples; {advice}"
        ))));
    };
    let header = header.cloned().or_else(|| commented_header(&text, first));
    // Sheets that were joined repeat their header.
    let is_sample = |row: &&Row| header.as_ref().is_none_or(|h| h.cells != row.cells);
    let rows: Vec<_> = rows.iter().filter(is_sample).collect();
    let mut remarks = Vec::new();
    let columns = match &header {
        Some(header) => Columns::by_header(&header.cells, &rows, cells, &mut remarks),
        None => Columns::by_content(&rows, cells),
    };
    let samples = sheet.samples(&rows, &columns.map_err(placed)?, faults);
    let entries = || samples.iter().flat_map(|sample| &sample.entries);
    if cells.folder != own && entries().any(|entry| entry.path.is_relative()) {
        remarks.push("took its paths to start at the current folder, since none is found from the sheet's own".into());
    }
    remarks.extend(commented);
    notes.extend(
        remarks
            .iter()
            .map(|remark| format!("{}: {remark}", path.display())),
    );
    Ok(samples)
}

/// The rows of a sheet that gives `sources` again, by the `lasting` path of each file.
pub(crate) fn sheet_rows<'a>(
    sources: impl Iterator<Item = &'a Source>,
    lasting: fn(&InputFile) -> Option<PathBuf>,
) -> Result<Vec<(String, PathBuf)>> {
    let (mut rows, mut seen) = (Vec::new(), HashMap::new());
    for Source { name, files, .. } in sources {
        if let Some(other) = seen.insert(trim(name), name) {
            return Err(Error::data(format!(
                "a sheet would pool the samples '{other}' and '{name}'; rename one of them"
            )));
        }
        let paths: Option<Vec<_>> = files.iter().map(lasting).collect();
        let paths = paths.filter(|paths| !paths.is_empty()).ok_or_else(|| {
            Error::data(format!(
                "a sheet names files, but sample '{name}' is in a pipe or in memory, or its files \
                 are gone; save it as a file"
            ))
        })?;
        rows.extend(paths.into_iter().map(|path| (name.clone(), path)));
    }
    Ok(rows)
}

/// A header that starts with `#`, as `#SampleID` does, among the comments above the `first` row.
fn commented_header(text: &str, first: &Row) -> Option<Row> {
    const MAX_COMMENTS: usize = 100;
    let above = text.lines().take(MAX_COMMENTS.min(first.line as usize - 1));
    above
        .filter_map(|line| {
            let row = parse_table(&line.replacen('#', "", 1)).ok()?.pop()?;
            let has = |test: fn(&str) -> bool| row.cells.iter().any(|cell| test(cell));
            let fits = row.cells.len() == first.cells.len();
            (fits && has(is_name_heading) && has(is_file_heading)).then_some(row)
        })
        .last()
}

/// The warning for comments that would be sound rows, as that of a sample named `#1` is.
fn commented_samples(text: &str, cells: Cells) -> Option<String> {
    let shown = |(text, line): (&str, u64)| {
        let rest = text.trim_start().strip_prefix('#')?;
        let mut rows = parse_table(rest)
            .ok()
            .filter(|_| rest.starts_with(char::is_alphanumeric))?;
        cells.tidy(&mut rows);
        let (name, files) = rows.first()?.cells.split_first()?;
        let mut paths = files.iter().flat_map(|cell| cells.paths(cell));
        let is_row = !is_heading(name) && paths.any(|path| path.exists());
        is_row.then(|| format!("'#{}' (line {line})", excerpt(name)))
    };
    let names: Vec<_> = text.lines().zip(1..).filter_map(shown).collect();
    (!names.is_empty()).then(|| {
        format!(
            "left out {}, since '#' starts a comment; put the name in double quotes to keep such a \
             row, or a space after the '#' to leave it out with no warning",
            first_few(&names)
        )
    })
}

struct Sheet<'a> {
    path: &'a Path,
    cells: Cells<'a>,
}

impl Sheet<'_> {
    /// The header row, if there is one, and the rows of samples.
    fn split_header<'r>(
        &self,
        rows: &'r [Row],
        notes: &mut Vec<String>,
    ) -> (Option<&'r Row>, &'r [Row]) {
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let has_path = |row: &Row| {
            row.cells
                .iter()
                .any(|cell| is_path(self.cells.folder, cell))
        };
        let titles = rows
            .iter()
            .take_while(|row| filled(row) == 1 && !has_path(row))
            .count();
        let [header, rest @ ..] = &rows[titles..] else {
            return (None, rows);
        };
        let headings = header.cells.iter().filter(|cell| is_heading(cell)).count();
        let is_usual = headings + usize::from(header.cells[0].is_empty()) > 1;
        // A column may well be headed `reads`, beside a folder of that name.
        let has = |test: fn(&str) -> bool| header.cells.iter().any(|cell| test(cell));
        let is_sure = is_usual && has(is_name_heading) && has(is_file_heading);
        let is_data = |cell: &String| match is_sure {
            true => looks_like_file(cell),
            false => !(is_usual && is_heading(cell)) && is_path(self.cells.folder, cell),
        };
        let names_a_file = |row: &Row| row.cells.iter().any(|cell| looks_like_file(cell));
        let is_likely = headings > 0 || rest.first().is_some_and(names_a_file);
        if !is_likely || header.cells.iter().any(is_data) {
            return (None, rows);
        }
        for row in &rows[..titles + usize::from(!is_usual)] {
            notes.push(header_note(self.path, row.line, row.cells.join(" ").trim()));
        }
        (Some(header), rest)
    }

    fn samples(&self, rows: &[&Row], columns: &Columns, faults: &mut Vec<Error>) -> Vec<Sample> {
        let mut samples: Vec<Sample> = Vec::new();
        let mut positions = HashMap::new();
        for row in rows {
            match self.sample(row, columns) {
                Ok(sample) => {
                    let position = *positions
                        .entry(sample.name.clone())
                        .or_insert(samples.len());
                    match samples.get_mut(position) {
                        Some(earlier) => earlier.entries.extend(sample.entries),
                        None => samples.push(sample),
                    }
                }
                Err(fault) => {
                    faults.push(fault.at(format!("{}: line {}", self.path.display(), row.line)));
                }
            }
        }
        samples
    }

    fn sample(&self, row: &Row, columns: &Columns) -> Result<Sample> {
        let line = row.line;
        let name = row.cells.get(columns.name).cloned().unwrap_or_default();
        let mut paths: Vec<_> = columns
            .files(row)
            .flat_map(|c| self.cells.paths(c))
            .collect();
        if paths.is_empty() {
            // Of a sample that is given in several other formats, one is enough.
            let mut spares = columns.spares(row).map(|cell| self.cells.paths(cell));
            paths = spares.find(|paths| !paths.is_empty()).unwrap_or_default();
        }
        if paths.is_empty() {
            // With nothing else to go by, `.` or `NA` is a folder after all.
            let placeholders = columns
                .files(row)
                .filter(|cell| is_placeholder(cell) && !cell.is_empty());
            let folders = placeholders.map(|cell| resolve(self.cells.folder, cell));
            paths.extend(folders.filter(|path| path.exists()).take(1));
        }
        if name.is_empty() {
            return Err(Error::data(
                "the row has no name; repeat a sample's name to add files to it",
            ));
        }
        if let Some(column) = columns.ignored_paths(row).filter(|_| paths.is_empty()) {
            return Err(Error::data(format!(
                "'{}' has a file only in column {}, which is ignored, since it does not seem to hold \
                 the samples' own sequences; head that column 'file' if it does, or remove the row",
                excerpt(&name),
                column + 1
            )));
        }
        if paths.is_empty() {
            return Err(Error::data(format!(
                "'{}' has no file; a row is a name, then files, with a tab, comma or semicolon \
                 between them (for paths alone, use `--list`)",
                excerpt(&name)
            )));
        }
        Ok(Sample {
            name,
            line,
            entries: paths
                .into_iter()
                .map(|path| Listed { line, path })
                .collect(),
        })
    }
}
