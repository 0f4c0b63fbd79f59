//! `--sheet`: a name, then the files that are pooled under it.

use std::collections::HashMap;
use std::path::Path;

use super::list::{
    Entry, header_note, is_file_heading, is_heading, is_name_heading, is_path, looks_like_file,
    read_listing, resolve,
};
use super::names::excerpt;
use super::spool::is_pipe;
use super::table::{Row, parse_table};
use crate::{Error, Result};

/// A sample of a sheet.
#[derive(Debug)]
pub(super) struct Pool {
    pub(super) name: String,
    /// The line that first gives the name.
    pub(super) line: u64,
    pub(super) entries: Vec<Entry>,
}

/// The samples of a sheet, in order of first mention. Faults of single rows go into `faults`.
pub(super) fn read_sheet(
    path: &Path,
    notes: &mut Vec<String>,
    faults: &mut Vec<Error>,
) -> Result<Vec<Pool>> {
    let mut rows = parse_table(&read_listing(path)?).map_err(|fault| fault.at(path.display()))?;
    tidy(&mut rows);
    // A pipe has no folder of its own.
    let is_file = path.metadata().is_ok_and(|found| !is_pipe(path, &found));
    let folder = path.parent().filter(|_| is_file).unwrap_or(Path::new(""));
    let sheet = Sheet { path, folder };
    let (header, rows) = sheet.split_header(&rows, notes);
    if rows.is_empty() {
        let cause = "the sheet has no samples; each row is a name, then one or more files";
        return Err(Error::data(cause).at(path.display()));
    }
    let columns = header.map_or_else(Columns::default, |row| sheet.columns(row, rows, notes));
    // Sheets that were joined repeat their header.
    let rows = rows
        .iter()
        .filter(|row| header.is_none_or(|h| h.cells != row.cells));
    Ok(sheet.pools(rows, &columns, faults))
}

/// Drops empty columns on the left, and splits a sheet that was typed with spaces.
fn tidy(rows: &mut [Row]) {
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().unwrap_or(0);
    let has_one_column = rows.iter().all(|row| row.cells.len() == 1);
    for row in rows {
        row.cells.drain(..margin);
        if has_one_column {
            row.cells = row.cells[0].split_whitespace().map(String::from).collect();
        }
    }
}

#[derive(Default)]
struct Columns {
    name: usize,
    /// Those that hold something other than files.
    ignored: Vec<usize>,
}

struct Sheet<'a> {
    path: &'a Path,
    folder: &'a Path,
}

impl Sheet<'_> {
    /// The header row, if there is one, and the rows of samples.
    fn split_header<'r>(
        &self,
        rows: &'r [Row],
        notes: &mut Vec<String>,
    ) -> (Option<&'r Row>, &'r [Row]) {
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let has_path = |row: &Row| row.cells.iter().any(|cell| is_path(self.folder, cell));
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
        let is_data = |cell: &String| !(is_usual && is_heading(cell)) && is_path(self.folder, cell);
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

    fn columns(&self, header: &Row, rows: &[Row], notes: &mut Vec<String>) -> Columns {
        let cells = |column: usize| {
            let cells = rows.iter().filter_map(move |row| row.cells.get(column));
            cells.filter(|cell| !cell.is_empty())
        };
        let has_files = |column| {
            cells(column).any(|cell| looks_like_file(cell) || resolve(self.folder, cell).exists())
        };
        // pandas and R put row numbers first, under an empty heading.
        let first = &header.cells[0];
        let is_displaced = first.is_empty() || (is_file_heading(first) && has_files(0));
        let named = header.cells.iter().position(|cell| is_name_heading(cell));
        let name = named.filter(|_| is_displaced).unwrap_or(0);
        let mut ignored = Vec::new();
        for (column, heading) in header.cells.iter().enumerate() {
            let is_used = column == name || cells(column).next().is_none();
            if !is_used && !is_file_heading(heading) && !has_files(column) {
                ignored.push(column);
                notes.push(format!(
                    "{}: ignored column {} ('{}'), which names no file",
                    self.path.display(),
                    column + 1,
                    excerpt(heading)
                ));
            }
        }
        Columns { name, ignored }
    }

    fn pools<'r>(
        &self,
        rows: impl Iterator<Item = &'r Row>,
        columns: &Columns,
        faults: &mut Vec<Error>,
    ) -> Vec<Pool> {
        let mut pools: Vec<Pool> = Vec::new();
        let mut positions = HashMap::new();
        for row in rows {
            match self.pool(row, columns) {
                Ok(pool) => {
                    let position = *positions.entry(pool.name.clone()).or_insert(pools.len());
                    match pools.get_mut(position) {
                        Some(earlier) => earlier.entries.extend(pool.entries),
                        None => pools.push(pool),
                    }
                }
                Err(fault) => {
                    faults.push(fault.at(format!("{}: line {}", self.path.display(), row.line)));
                }
            }
        }
        pools
    }

    fn pool(&self, row: &Row, columns: &Columns) -> Result<Pool> {
        let line = row.line;
        let name = row.cells.get(columns.name).cloned().unwrap_or_default();
        let is_file =
            |column| column != columns.name && columns.ignored.binary_search(&column).is_err();
        let entries: Vec<Entry> = (row.cells.iter().enumerate())
            .filter(|&(column, cell)| is_file(column) && !cell.is_empty())
            .map(|(_, cell)| resolve(self.folder, cell))
            .map(|path| Entry { line, path })
            .collect();
        if name.is_empty() {
            return Err(Error::data(
                "the row has no name; repeat a sample's name to add files to it",
            ));
        }
        if entries.is_empty() {
            return Err(Error::data(format!(
                "'{}' has no file; a row is a name, then files, with a tab, comma or semicolon \
                 between them (for paths alone, use --list)",
                excerpt(&name)
            )));
        }
        Ok(Pool {
            name,
            line,
            entries,
        })
    }
}
