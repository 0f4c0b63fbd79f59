//! Splits the text of a matrix into rows of cells, and holds only a few of them at a time.
//!
//! A sample sheet's rules do not suit a matrix: a row that starts with `#` is a sample here, cells
//! may be set apart by spaces, and there are too many to hold each as a `String`.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, BufRead, Cursor, Read};
use std::ops::Range;
use std::rc::Rc;

use csv::StringRecord;

use super::numbers::{is_filler, is_number};
use crate::{Error, Result};

/// In order of preference: a comma may be a decimal mark, and a space part of a name.
const DELIMITERS: [u8; 4] = *b"\t;, ";
const VOTING_ROWS: usize = 12;

/// A row without the empty cells at its end.
pub(super) struct Row {
    pub(super) line: u64,
    text: String,
    /// Where each cell is in the text, less its padding.
    cells: Vec<Range<usize>>,
    /// The cells that have padding, and where they are with it.
    padded: Vec<(usize, Range<usize>)>,
    /// Whether spaces set the cells apart, in which case the text is the line as it was.
    spaced: bool,
}

impl Row {
    /// `None` for an empty row.
    fn new(line: u64, text: String, mut cells: Vec<Range<usize>>, spaced: bool) -> Option<Self> {
        let is_bare = |at: usize| text.as_bytes()[at].is_ascii_graphic();
        let mut padded = Vec::new();
        for (i, cell) in cells.iter_mut().enumerate() {
            if cell.start < cell.end && !(is_bare(cell.start) && is_bare(cell.end - 1)) {
                padded.push((i, cell.clone()));
                let unpadded = text[cell.clone()].trim_start();
                let start = cell.end - unpadded.len();
                *cell = start..start + unpadded.trim_end().len();
            }
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self {
            line,
            text,
            cells,
            padded,
            spaced,
        })
    }

    /// The line, if spaces set its cells apart.
    pub(super) fn spaced_line(&self) -> Option<&str> {
        self.spaced.then_some(&self.text)
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Empty past the end of the row.
    pub(super) fn cell(&self, i: usize) -> &str {
        self.cells
            .get(i)
            .map_or("", |cell| &self.text[cell.clone()])
    }

    /// A cell with its padding, which may be all that tells two names apart.
    pub(super) fn padded_cell(&self, i: usize) -> &str {
        match self.padded.binary_search_by_key(&i, |(own, _)| *own) {
            Ok(at) => &self.text[self.padded[at].1.clone()],
            Err(_) => self.cell(i),
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &self.text[cell.clone()])
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// The number of empty cells at the start.
    pub(super) fn indent(&self) -> usize {
        self.cells().take_while(|cell| cell.is_empty()).count()
    }

    /// Whether something is followed by a number, or by Mash's `shared/all`.
    pub(super) fn ends_in_number(&self) -> bool {
        self.filled().nth(1).is_some() && self.cell(self.len() - 1).split('/').all(is_number)
    }

    /// Whether the cells look split at the right delimiter.
    fn is_well_split(&self) -> bool {
        let ends_in_filler = self.len() > 1 && is_filler(self.cell(self.len() - 1));
        let has_named_pair = self.len() > 3 && is_number(self.cell(2)) && !self.spaced;
        self.ends_in_number() || ends_in_filler || has_named_pair
    }

    pub(super) fn fault(&self, cause: impl Display) -> Error {
        fault(self.line, cause)
    }
}

pub(super) fn fault(line: u64, cause: impl Display) -> Error {
    Error::data(format_args!("line {line}: {cause}"))
}

type Source<'a> = Box<dyn Iterator<Item = io::Result<Row>> + 'a>;

/// The rows of a text. They end early if it cannot be read, which [`Rows::finish`] then tells.
pub(super) struct Rows<'a> {
    source: Source<'a>,
    ahead: VecDeque<Rc<Row>>,
    failure: Option<io::Error>,
}

impl<'a> Rows<'a> {
    /// The rows under the first delimiter that splits a fair share of the first ones well.
    pub(super) fn new(mut text: impl BufRead + 'a) -> Result<Self> {
        let (mut head, mut lines) = (String::new(), 0);
        while lines < VOTING_ROWS {
            let start = head.len();
            if text.read_line(&mut head).map_err(read_error)? == 0 {
                break;
            }
            lines += usize::from(head[start..].contains(char::is_alphanumeric));
        }
        let votes = DELIMITERS.map(|delimiter| {
            let rows = split_at(head.as_bytes(), delimiter).take(VOTING_ROWS);
            (delimiter, rows.flatten().filter(Row::is_well_split).count())
        });
        let most = votes.iter().map(|&(_, count)| count).max().unwrap_or(0);
        let fits = |&(delimiter, count): &(u8, usize)| {
            2 * count >= most && head.as_bytes().contains(&delimiter)
        };
        let delimiter = votes
            .into_iter()
            .find(fits)
            .map_or(b' ', |(delimiter, _)| delimiter);
        Ok(Self {
            source: split_at(Cursor::new(head).chain(text), delimiter),
            ahead: VecDeque::new(),
            failure: None,
        })
    }

    /// The row that comes after `skipped` others.
    pub(super) fn peek(&mut self, skipped: usize) -> Option<Rc<Row>> {
        while self.ahead.len() <= skipped && self.failure.is_none() {
            match self.source.next()? {
                Ok(row) => self.ahead.push_back(Rc::new(row)),
                Err(cause) => self.failure = Some(cause),
            }
        }
        self.ahead.get(skipped).cloned()
    }

    /// Up to `count` of the next rows.
    pub(super) fn head(&mut self, count: usize) -> Vec<Rc<Row>> {
        (0..count).map_while(|skipped| self.peek(skipped)).collect()
    }

    pub(super) fn finish(self) -> Result<()> {
        self.failure.map(read_error).map_or(Ok(()), Err)
    }
}

impl Iterator for Rows<'_> {
    type Item = Rc<Row>;

    fn next(&mut self) -> Option<Rc<Row>> {
        self.peek(0)?;
        self.ahead.pop_front()
    }
}

fn read_error(cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(Error::data)
}

fn split_at<'a>(text: impl BufRead + 'a, delimiter: u8) -> Source<'a> {
    if delimiter == b' ' {
        // R quotes every name, from the first line on. In PHYLIP a quote is part of the name.
        let mut has_quotes = false;
        let row = move |(line, number): (io::Result<String>, u64)| {
            let split = |line: String| {
                has_quotes |= number == 1 && line.starts_with('"');
                words(line, number, has_quotes)
            };
            line.map(split).transpose()
        };
        return Box::new(text.lines().zip(1..).filter_map(row));
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.chain(&b"\n"[..]));
    let mut record = StringRecord::new();
    let mut read = move || {
        while reader.read_record(&mut record).map_err(csv_error)? {
            // Counting back from the end leaves out the empty lines that the reader skipped.
            let lines = 1 + memchr::memchr_iter(b'\n', record.as_slice().as_bytes()).count();
            let line = reader.position().line().saturating_sub(lines as u64).max(1);
            let cells = (0..record.len()).filter_map(|i| record.range(i)).collect();
            if let Some(row) = Row::new(line, record.as_slice().to_owned(), cells, false) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    };
    Box::new(std::iter::from_fn(move || read().transpose()))
}

fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        _ => unreachable!("rows of any length are read from valid UTF-8"),
    }
}

/// An indented line starts with an empty cell, as it would with any other delimiter.
fn words(line: String, number: u64, has_quotes: bool) -> Option<Row> {
    let mut cells = Vec::with_capacity(line.len() / 8);
    if line.starts_with([' ', '\t']) {
        cells.push(0..0);
    }
    let mut start = 0;
    for end in memchr::memchr2_iter(b' ', b'\t', line.as_bytes()).chain([line.len()]) {
        let word = &line[start..end];
        match word.strip_prefix('"').filter(|_| has_quotes) {
            Some(rest) if rest.ends_with('"') => cells.push(start + 1..end - 1),
            // The space is within the quotes.
            Some(_) if end < line.len() => continue,
            _ if word.is_empty() => {}
            _ => cells.push(start..end),
        }
        start = end + 1;
    }
    Row::new(number, line, cells, true)
}
