//! Text files and tables, as editors and spreadsheets save them.
//!
//! The `csv` crate does not fit here: it misreads a quoted cell after padding, and takes an
//! unclosed quote to run to the end of the file.

use std::cmp::Reverse;
use std::io::{self, BufRead, Read};
use std::path::Path;

use super::compression::read_error;
use super::foreign::Foreign;
use super::stream::{Stream, decode};
use crate::{Error, Result};

const MAX_TEXT_BYTES: u64 = 8 << 30;
/// Room for the names of a million samples.
const MAX_LINE_BYTES: u64 = 256 << 20;

/// In order of preference: a comma is the most likely to be part of a cell.
pub(super) const DELIMITERS: [char; 3] = ['\t', ';', ','];

/// The rows that are looked at to choose the delimiter.
const VOTING_ROWS: usize = 50;

/// A row of a table, and the line that it starts on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    pub(crate) line: u64,
    pub(crate) cells: Vec<String>,
    /// The columns whose cells were trimmed, with those cells as they were.
    padded: Vec<(usize, String)>,
}

impl Row {
    /// A row of the trimmed `cells`.
    pub(crate) fn new(line: u64, mut cells: Vec<String>) -> Self {
        let mut padded = Vec::new();
        for (column, cell) in cells.iter_mut().enumerate() {
            if trim(cell).len() < cell.len() {
                let trimmed = trim(cell).to_owned();
                padded.push((column, std::mem::replace(cell, trimmed)));
            }
        }
        Self {
            line,
            cells,
            padded,
        }
    }

    /// Empty past the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// Gives back their padding to the cells that are names with it, since `a ` may stand beside `a`.
    pub(crate) fn keep_padding(&mut self, is_name: impl Fn(&str) -> bool) {
        for (column, cell) in self.padded.extract_if(.., |(_, cell)| is_name(cell)) {
            self.cells[column] = cell;
        }
    }
}

/// Whether `cell` is empty, or what R, pandas, Excel or a person writes for nothing.
pub(crate) fn is_placeholder(cell: &str) -> bool {
    let marks = [
        "", "NA", "N/A", "#N/A", "<NA>", "NaN", "none", "null", "-", ".",
    ];
    marks.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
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

/// The rows of a table as [`read_table`] gives them, and its comments, split as if they were rows.
///
/// Quoted cells with spaces between them are read too, as R writes them unless told otherwise.
pub(crate) fn read_table_and_comments(path: &Path) -> Result<(Vec<Row>, Vec<Row>)> {
    let text = read_text(path)?;
    let (body, line, mut delimiter) = layout(&text);
    let split = |delimiter| Rows::new(body, line, delimiter).collect::<Result<Vec<Row>>>();
    let mut rows = split(delimiter).map_err(|fault| fault.at(path.display()))?;
    if body.starts_with('"') && rows.iter().all(|row| row.cells.len() == 1) {
        delimiter = ' ';
        rows = split(delimiter).map_err(|fault| fault.at(path.display()))?;
    }
    let comment = |(text, line): (&str, u64)| {
        let rest = text.trim_start().strip_prefix('#')?;
        let mut row = Rows::new(rest, line, delimiter).next()?.ok()?;
        row.padded.retain(|&(column, _)| column > 0);
        row.cells[0].insert_str(0, if rest.starts_with(' ') { "# " } else { "#" });
        Some(row)
    };
    Ok((rows, body.lines().zip(line..).filter_map(comment).collect()))
}

pub(super) fn read_text_up_to(path: &Path, limit: u64) -> Result<String> {
    let (mut source, mut text) = (Text::open(path)?, String::new());
    source.longest_line = limit;
    while let Some(lines) = source.next_lines()? {
        text += &lines;
        if text.len() as u64 > limit {
            return Err(source.over_limit("the text", limit));
        }
    }
    Ok(text)
}

/// The text that [`read_text`] gives, as a stream. Each of its I/O errors holds an [`Error`].
pub(crate) struct Text {
    stream: Stream,
    label: String,
    longest_line: u64,
    /// The bytes after the last line end that was read.
    unended: Vec<u8>,
    lines: io::Cursor<String>,
}

impl Text {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let label = path.display().to_string();
        let stream = match label.as_str() {
            "-" => Stream::new(Box::new(io::stdin()), &label)?,
            _ => Stream::open(path, &label)?,
        };
        if let Some(Foreign { name, advice }) = Foreign::binary(&stream.head) {
            return Err(
                Error::data(format!("this is {name}, not a text file; {advice}")).at(label),
            );
        }
        Ok(Self {
            stream,
            label,
            longest_line: MAX_LINE_BYTES,
            unended: Vec::new(),
            lines: io::Cursor::default(),
        })
    }

    /// Some whole lines, so that no character and no CRLF is cut in two.
    fn next_lines(&mut self) -> Result<Option<String>> {
        loop {
            let start = self.unended.len();
            let count = (&mut self.stream.reader)
                .take(1 << 16)
                .read_to_end(&mut self.unended)
                .map_err(|cause| read_error(&self.label, self.stream.compression, cause))?;
            let new = &self.unended[start..];
            if new.contains(&0) {
                let cause = "this is binary data, not text; save it as plain text";
                return Err(Error::data(cause).at(&self.label));
            }
            let ended = new.strip_suffix(b"\r").unwrap_or(new);
            let end = match memchr::memrchr2(b'\n', b'\r', ended) {
                Some(last) => start + last + 1,
                None if count == 0 => start,
                None if self.unended.len() as u64 <= self.longest_line => continue,
                None => return Err(self.over_limit("a line", self.longest_line)),
            };
            let rest = self.unended.split_off(end);
            let lines = std::mem::replace(&mut self.unended, rest);
            return Ok((end > 0).then(|| normalize(lines)));
        }
    }

    fn over_limit(&self, what: &str, limit: u64) -> Error {
        let megabytes = limit >> 20;
        let cause = format!(
            "{what} is over the limit of {megabytes} MiB; check that this is the right file"
        );
        Error::data(cause).at(&self.label)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.lines.fill_buf()?.is_empty()
            && let Some(lines) = self.next_lines().map_err(io::Error::other)?
        {
            self.lines = io::Cursor::new(lines);
        }
        self.lines.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.lines.consume(amount);
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.lines.read(buffer)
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
    let (body, line, delimiter) = layout(text);
    Rows::new(body, line, delimiter).collect()
}

/// The text of the rows, the line that it starts on, and its delimiter.
fn layout(text: &str) -> (&str, u64, char) {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    match declared_delimiter(first) {
        Some(delimiter) => (rest, 2, delimiter),
        None => (text, 1, likeliest_delimiter(text)),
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
                return Ok(Row::new(line, cells));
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
                return Ok(cell.replace("\"\"", "\""));
            }
        }
        let end = self.rest.find(ends).unwrap_or(self.rest.len());
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        self.met_stray_quote |= cell.contains('"');
        Ok(cell.to_owned())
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
