//! Reads a distance matrix in whichever layout its content shows, without holding its text.

mod grid;
mod numbers;
mod options;
mod pairs;
mod phylip;
mod reader;
mod rows;
mod scale;
mod shape;
mod table;
#[cfg(test)]
mod tests;

use std::io::BufRead;
use std::path::Path;
use std::rc::Rc;

use super::Matrix;
use crate::input::table::Text;
use crate::{Error, Result};
use numbers::is_number;
pub use options::{ReadOptions, Values};
pub(crate) use pairs::PairList;
use reader::{Reader, no_samples};
use rows::{Row, Rows};

/// How far down a PHYLIP file's count is looked for.
const PREAMBLE_ROWS: usize = 5;

/// The distances in a file.
pub(crate) enum Content {
    Whole(Matrix),
    /// A list that lacks some pairs.
    Sparse(PairList),
}

impl Matrix {
    /// Reads a file, or standard input for `-`, and returns the matrix and any warnings about it.
    ///
    /// It may be PHYLIP, a table or a list of pairs, and it may be compressed.
    ///
    /// # Errors
    /// If the file cannot be read, does not hold a distance for each pair of its samples, or is too
    /// large for the memory in `options`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<(Self, Vec<String>)> {
        let (content, warnings) = Content::read(path.as_ref(), options)?;
        let matrix = content.into_matrix("every pair is needed");
        Ok((
            matrix.map_err(|error| error.at(path.as_ref().display()))?,
            warnings,
        ))
    }
}

impl Content {
    pub(crate) fn read(path: &Path, options: &ReadOptions) -> Result<(Self, Vec<String>)> {
        let (content, warning) = parse(Text::open(path)?, path, options)?;
        let warning = warning.map(|warning| format!("{}: {warning}", path.display()));
        Ok((content, Vec::from_iter(warning)))
    }

    /// The matrix, or an error that gives the `reason` why no pair may be missing.
    pub(crate) fn into_matrix(self, reason: &str) -> Result<Matrix> {
        match self {
            Self::Whole(matrix) => Ok(matrix),
            Self::Sparse(list) => {
                let (a, b) = list.missing_pair().expect("a sparse list lacks a pair");
                Err(Error::data(format!(
                    "the pair '{a}', '{b}' is missing; {reason}, \
                     so make the file without `--max-distance` or `--query`"
                )))
            }
        }
    }
}

/// The content of `text`, and perhaps a warning. Errors name `path`.
fn parse(
    text: impl BufRead,
    path: &Path,
    options: &ReadOptions,
) -> Result<(Content, Option<String>)> {
    let mut rows = Rows::new(text)?;
    let mut reader = Reader::new(options);
    let content = read_layout(&mut rows, &mut reader);
    // A file that could not be read to its end would otherwise seem to be cut short.
    rows.finish()?;
    let read = content.and_then(|content| as_distances(content, &reader));
    read.map_err(|error| error.at(path.display()))
}

fn read_layout(rows: &mut Rows, reader: &mut Reader) -> Result<Content> {
    if rows
        .peek(0)
        .is_some_and(|row| row.line == 1 && row.cell(0).starts_with(['>', '@']))
    {
        return Err(Error::data(
            "this holds sequences, not distances; make a matrix with `bwtdist dist` first",
        ));
    }
    while rows.peek(0).is_some_and(|row| is_title(&row)) {
        rows.next();
    }
    let head = rows.head(PREAMBLE_ROWS);
    let (layout, first) = (Layout::of(&head)?, &*head[0]);
    if reader.options.column.is_some() && layout != Layout::Pairs {
        return Err(Error::usage(
            "`--column` is for the pairs format, and this file holds one matrix; leave it out",
        ));
    }
    if reader.options.sample_list.is_some() && !matches!(layout, Layout::Pairs | Layout::BarePairs)
    {
        return Err(Error::usage(
            "`--samples` is for the pairs format, and this file names all its samples; leave it out",
        ));
    }
    let before_rows = match layout {
        Layout::Phylip { start, .. } => start,
        Layout::BarePairs => 0,
        Layout::Table | Layout::BareRows | Layout::Pairs => 1,
    };
    rows.take(before_rows).for_each(drop);
    let listed = |list: PairList| match list.missing_pair() {
        Some(_) => Content::Sparse(list),
        None => Content::Whole(list.into_matrix()),
    };
    match layout {
        Layout::Phylip { count, .. } => phylip::read(count, rows, reader).map(Content::Whole),
        Layout::Table => table::read(first, rows, reader).map(Content::Whole),
        Layout::BareRows => table::read_without_row_names(first, rows, reader).map(Content::Whole),
        Layout::Pairs => pairs::read(Some(first), rows, reader).map(listed),
        Layout::BarePairs => pairs::read(None, rows, reader).map(listed),
    }
}

/// Checks the values as a whole, and turns identities into distances.
fn as_distances(mut content: Content, reader: &Reader) -> Result<(Content, Option<String>)> {
    reader.numbers.check_marks()?;
    let evidence = &reader.evidence;
    let warning = match &mut content {
        Content::Whole(matrix) if matrix.names.is_empty() => return Err(no_samples()),
        Content::Whole(matrix) => {
            evidence.convert(matrix.lower.iter_mut(), reader.numbers.largest)?;
            let values = matrix.lower.iter().copied();
            evidence.judge(values, matrix.names.len(), |i, j| Some(matrix.get(i, j)))?
        }
        Content::Sparse(list) => {
            evidence.convert(
                list.pairs.iter_mut().map(|pair| &mut pair.value),
                reader.numbers.largest,
            )?;
            let values = list.pairs.iter().map(|pair| pair.value);
            evidence.judge(values, list.names.len(), |i, j| list.get(i, j))?
        }
    };
    Ok((content, warning.or_else(|| reader.numbers.warning())))
}

fn is_title(row: &Row) -> bool {
    let first = row.cell(0);
    first == "#" || first.starts_with("# ") || (row.len() == 1 && !is_number(first))
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// The rows start after `start` others, the last of which holds the count.
    Phylip {
        count: usize,
        start: usize,
    },
    Table,
    /// A table whose rows have no names.
    BareRows,
    Pairs,
    /// Pairs with no header.
    BarePairs,
}

impl Layout {
    fn of(head: &[Rc<Row>]) -> Result<Self> {
        let first = head.first().ok_or_else(no_samples)?;
        // The header of a table of one sample, whose name is a number, looks like a count.
        let is_single = matches!(head, [_, row] if row.len() == 2 && row.cell(0) == first.cell(1));
        if is_single || table::is_kmer_db(first) {
            return Ok(Self::Table);
        }
        if table::has_bare_diagonal(first, &head[1..]) {
            return Ok(Self::BareRows);
        }
        for (i, row) in head.iter().enumerate() {
            if let Some(count) = phylip::count(row) {
                let start = i + 1;
                return Ok(Self::Phylip { count, start });
            }
            if row.ends_in_number() {
                break;
            }
        }
        // Numbered samples can put 0 or 1 on the diagonal of the first three pairs.
        let mirrored =
            matches!(head, [_, a, b, ..] if a.cell(first.indent() + 1) == b.cell(first.indent()));
        let has_header = pairs::has_header(head);
        Ok(
            if table::lacks_row_names(first, &head[1..]) && (mirrored || !has_header) {
                Self::BareRows
            } else if has_header {
                Self::Pairs
            } else if pairs::lacks_header(head) {
                Self::BarePairs
            } else {
                Self::Table
            },
        )
    }
}
