//! Text files and tables, as editors and spreadsheets save them.
//!
//! The `csv` crate does not fit here: it misreads a quoted cell after padding, and takes an
//! unclosed quote to run to the end of the file.

use std::cmp::Reverse;
use std::io::{self, Read};
use std::path::Path;

use super::compression::read_error;
use super::foreign::Foreign;
use super::stream::{Stream, decode};
use crate::{Error, Result};

/// Room for a matrix of 25,000 samples.
const MAX_TEXT_BYTES: u64 = 8 << 30;

/// In order of preference: a comma is the most likely to be part of a cell.
pub(super) const DELIMITERS: [char; 3] = ['\t', ';', ','];

/// The rows that are looked at to choose the delimiter.
const VOTING_ROWS: usize = 50;

/// A row of a table, and the line that it starts on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    pub(crate) line: u64,
    pub(crate) cells: Vec<String>,
}

/// The text of a file, or of standard input for `-`, with every line ending turned into LF.
///
/// It may be compressed, and in UTF-8, UTF-16 or Windows-1252.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MAX_TEXT_BYTES)
}

/// The rows of a TSV or CSV file, less comments and empty rows. Cells are trimmed.
pub(crate) fn read_table(path: &Path) -> Result<Vec<Row>> {
    parse_table(&read_text(path)?).map_err(|fault| fault.at(path.display()))
}

pub(super) fn read_text_up_to(path: &Path, limit: u64) -> Result<String> {
    let label = path.display().to_string();
    let mut stream = match label.as_str() {
        "-" => Stream::new(Box::new(io::stdin()), &label)?,
        _ => Stream::open(path, &label)?,
    };
    let refuse = |cause: String| Err(Error::data(cause).at(&label));
    if let Some(Foreign { name, advice }) = Foreign::binary(&stream.head) {
        return refuse(format!("this is {name}, not a text file; {advice}"));
    }
    let mut bytes = Vec::new();
    loop {
        let count = (&mut stream.reader)
            .take(1 << 20)
            .read_to_end(&mut bytes)
            .map_err(|cause| read_error(&label, stream.compression, cause))?;
        if count == 0 {
            return Ok(normalize(bytes));
        }
        if bytes[bytes.len() - count..].contains(&0) {
            return refuse("this is binary data, not text; save it as plain text".into());
        }
        if bytes.len() as u64 > limit {
            let megabytes = limit >> 20;
            return refuse(format!(
                "the text is over the limit of {megabytes} MiB; check that this is the right file"
            ));
        }
    }
}

fn normalize(bytes: Vec<u8>) -> String {
    let mut text = String::from_utf8(bytes).unwrap_or_else(|other| decode(other.as_bytes()).into());
    // Joined files have a byte-order mark at each joint.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    text
}

pub(super) fn parse_table(text: &str) -> Result<Vec<Row>> {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    match declared_delimiter(first) {
        Some(delimiter) => Rows::new(rest, 2, delimiter).collect(),
        None => Rows::new(text, 1, likeliest_delimiter(text)).collect(),
    }
}

/// The delimiter that Excel's `sep=;` line gives.
pub(super) fn declared_delimiter(line: &str) -> Option<char> {
    let (key, value) = line.trim_start_matches([' ', '"']).split_at_checked(4)?;
    let mut rest = value.chars();
    let delimiter = rest.next().filter(|&c| c != '"')?;
    let is_padding = |c| c == '"' || c == ' ' || DELIMITERS.contains(&c);
    (key.eq_ignore_ascii_case("sep=") && rest.all(is_padding)).then_some(delimiter)
}

/// The delimiter that fits the most rows.
fn likeliest_delimiter(text: &str) -> char {
    // `max_by_key` keeps the last of equals.
    let best = DELIMITERS.into_iter().rev().max_by_key(|&d| fit(text, d));
    best.unwrap_or('\t')
}

/// How well `delimiter` splits the first rows: the greater, the better.
fn fit(text: &str, delimiter: char) -> impl Ord {
    let mut rows = Rows::new(text, 1, delimiter);
    let (mut fits, mut misfits, mut ragged, mut split) = (0, 0, 0, 0);
    for _ in 0..VOTING_ROWS {
        rows.met_stray_quote = false;
        let Some(row) = rows.next() else { break };
        let cells = row.map(|row| row.cells).unwrap_or_default();
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        match filled > 1 && !rows.met_stray_quote {
            true => fits += 1,
            false => misfits += 1,
        }
        ragged += usize::from(cells.iter().any(|cell| cell.ends_with(DELIMITERS)));
        split += usize::from(cells.len() > 1);
    }
    (fits > 0, Reverse(misfits), Reverse(ragged), split)
}

/// Strips white space, and the zero-width kind that comes with text pasted from the web.
pub(super) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}')
}

/// The rows of a text, less comments and empty rows.
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: u64,
    delimiter: char,
    /// Whether a cell that is not quoted held a quote, a sign of the wrong delimiter.
    met_stray_quote: bool,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, line: u64, delimiter: char) -> Self {
        Self {
            rest: text,
            line,
            delimiter,
            met_stray_quote: false,
        }
    }

    fn unpadded(&self, text: &'a str) -> &'a str {
        text.trim_start_matches(|c: char| c.is_whitespace() && c != self.delimiter && c != '\n')
    }

    fn row(&mut self) -> Result<Row> {
        let (line, mut cells) = (self.line, Vec::new());
        if self.unpadded(self.rest).starts_with('#') {
            self.rest = self.rest.trim_start_matches(|c| c != '\n');
        }
        loop {
            cells.push(self.cell()?);
            let mut rest = self.rest.chars();
            let end = rest.next();
            self.rest = rest.as_str();
            if end != Some(self.delimiter) {
                self.line += 1;
                return Ok(Row { line, cells });
            }
        }
    }

    /// Reads up to the delimiter or the end of the line.
    fn cell(&mut self) -> Result<String> {
        let ends = [self.delimiter, '\n'];
        if let Some(quoted) = self.unpadded(self.rest).strip_prefix('"') {
            let Some(close) = closing_quote(quoted) else {
                self.rest = "";
                return Err(Error::data(format!(
                    "line {}: a quote is never closed; close it or remove it",
                    self.line
                )));
            };
            let (cell, after) = (&quoted[..close], self.unpadded(&quoted[close + 1..]));
            // Otherwise the quotes are part of the text, as in `"Candidatus" sp.`.
            if after.is_empty() || after.starts_with(ends) {
                self.line += cell.matches('\n').count() as u64;
                self.rest = after;
                return Ok(trim(cell).replace("\"\"", "\""));
            }
        }
        let end = self.rest.find(ends).unwrap_or(self.rest.len());
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        self.met_stray_quote |= cell.contains('"');
        Ok(trim(cell).to_owned())
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row) if is_blank(&row.cells) => {}
                row => return Some(row),
            }
        }
        None
    }
}

/// Whether a row is empty, or a comment that a spreadsheet has put in quotes.
fn is_blank(cells: &[String]) -> bool {
    let comments = usize::from(cells.first().is_some_and(|cell| cell.starts_with('#')));
    cells[comments..].iter().all(String::is_empty)
}

/// The position of the first quote that is not one of a pair.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let quote = from + text[from..].find('"')?;
        if !text[quote + 1..].starts_with('"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
