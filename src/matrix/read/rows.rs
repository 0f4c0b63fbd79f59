//! Splits the text of a matrix into rows of cells, one row at a time.
//!
//! A sample sheet's rules do not suit a matrix: a row that starts with `#` is a sample here, cells
//! may be set apart by spaces, and there are too many to hold each as a `String`.

use std::fmt::Display;

use csv::StringRecord;

use super::numbers::is_number;
use crate::Error;

/// In order of preference: a comma may be a decimal mark, and a space part of a name.
const DELIMITERS: [u8; 4] = *b"\t;, ";
const VOTING_ROWS: usize = 12;

pub(super) type Rows<'a> = Box<dyn Iterator<Item = Row> + 'a>;

/// A row without the empty cells at its end.
pub(super) struct Row {
    pub(super) line: u64,
    cells: StringRecord,
}

impl Row {
    /// `None` for an empty row.
    fn new(line: u64, mut cells: StringRecord) -> Option<Self> {
        let filled = |&i: &usize| !cells[i].trim().is_empty();
        cells.truncate((0..cells.len()).rfind(filled)? + 1);
        Some(Self { line, cells })
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Empty past the end of the row.
    pub(super) fn cell(&self, i: usize) -> &str {
        self.cells.get(i).unwrap_or_default().trim()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(str::trim)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// Whether something is followed by a number, or by Mash's `shared/all`.
    pub(super) fn ends_in_number(&self) -> bool {
        self.filled().nth(1).is_some() && self.cell(self.len() - 1).split('/').all(is_number)
    }

    pub(super) fn fault(&self, cause: impl Display) -> Error {
        fault(self.line, cause)
    }
}

pub(super) fn fault(line: u64, cause: impl Display) -> Error {
    Error::data(format_args!("line {line}: {cause}"))
}

/// The rows under the first delimiter that makes a fair share of them end in a number.
pub(super) fn split(text: &str) -> Rows<'_> {
    let votes = DELIMITERS.map(|delimiter| {
        let rows = split_at(text, delimiter).take(VOTING_ROWS);
        (delimiter, rows.filter(Row::ends_in_number).count())
    });
    let most = votes.iter().map(|&(_, count)| count).max().unwrap_or(0);
    let fits = |&(delimiter, count): &(u8, usize)| {
        2 * count >= most && text.as_bytes().contains(&delimiter)
    };
    let chosen = votes.into_iter().find(fits);
    split_at(text, chosen.map_or(b' ', |(delimiter, _)| delimiter))
}

fn split_at(text: &str, delimiter: u8) -> Rows<'_> {
    if delimiter == b' ' {
        let lines = text.lines().zip(1..);
        return Box::new(lines.filter_map(|(line, number)| Row::new(number, words(line))));
    }
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    Box::new(reader.into_records().filter_map(move |record| {
        let record = record.expect("rows of any length are read from valid UTF-8 in memory");
        // The reader's position is from before the empty lines that it skipped.
        let start = record.position()?;
        let rest = text.as_bytes().iter().skip(start.byte() as usize);
        let skipped = rest.take_while(|&&byte| byte == b'\n').count();
        Row::new(start.line() + skipped as u64, record)
    }))
}

/// An indented line starts with an empty cell, as it would with any other delimiter.
fn words(line: &str) -> StringRecord {
    let mut cells = StringRecord::with_capacity(line.len(), line.len() / 8);
    if line.starts_with([' ', '\t']) {
        cells.push_field("");
    }
    cells.extend(line.split_ascii_whitespace());
    cells
}
