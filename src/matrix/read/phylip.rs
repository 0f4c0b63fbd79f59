//! PHYLIP: square or lower triangle, with rows that may wrap. Mash's `triangle` is one of these.

use super::grid::{Grid, ragged};
use super::numbers::{Numbers, is_number, parse_any};
use super::rows::{Row, Rows};
use crate::matrix::Matrix;
use crate::{Error, Result};

/// The number of samples, if that is all that `row` holds.
pub(super) fn count(row: &Row) -> Option<usize> {
    let mut cells = row.filled();
    // A spreadsheet may format the count as it does the distances.
    let count = parse_any(cells.next()?).filter(|count| *count >= 0.0 && count.fract() == 0.0)?;
    cells.next().is_none().then_some(count as usize)
}

pub(super) fn read(count: usize, rows: Rows, numbers: &mut Numbers) -> Result<Matrix> {
    let mut rows = rows.peekable();
    let has_values = |row: &Row| row.filled().skip(1).any(is_number);
    let square = rows.peek().is_some_and(has_values);
    let mut grid = Grid::default();
    while let Some(row) = rows.next() {
        if grid.names.len() == count {
            return Err(row.fault(format_args!(
                "there are more rows than the count of {count} at the top; \
                 correct the count, or keep one matrix to a file"
            )));
        }
        let expected = if square { count } else { grid.names.len() };
        let (name, words) = name(&row, expected, rows.peek().is_some_and(is_wrapped));
        let mut values = Vec::with_capacity(row.len());
        push_values(&mut values, &row, words, &name, numbers)?;
        while let Some(more) = rows.next_if(|next| values.len() < expected && is_wrapped(next)) {
            push_values(&mut values, &more, 0, &name, numbers)?;
        }
        if values.len() != expected {
            let column = (values.len() + 1).to_string();
            return Err(row.fault(ragged(&name, values.len(), expected, &column)));
        }
        grid.push(&row, name, values)?;
    }
    if grid.names.len() < count {
        return Err(Error::data(format!(
            "the count at the top is {count}, but the rows end after {}; \
             the file may be cut short, so make it again",
            grid.names.len()
        )));
    }
    grid.into_matrix()
}

/// The name, and how many cells it takes: PHYLIP's own programs allow spaces in one.
fn name(row: &Row, expected: usize, wraps: bool) -> (String, usize) {
    let words = 1 + row
        .filled()
        .skip(1)
        .take_while(|cell| !is_number(cell))
        .count();
    // In a row of just the right length, a word after the first is a bad value.
    let words = if words > 1 && !wraps && row.filled().count() == expected + 1 {
        1
    } else {
        words
    };
    (
        row.filled().take(words).collect::<Vec<_>>().join(" "),
        words,
    )
}

fn is_wrapped(row: &Row) -> bool {
    row.cell(0).is_empty() && row.filled().next().is_some_and(is_number)
}

fn push_values(
    values: &mut Vec<f64>,
    row: &Row,
    skipped: usize,
    name: &str,
    numbers: &mut Numbers,
) -> Result<()> {
    for cell in row.filled().skip(skipped) {
        let column = values.len() + 1;
        let place = |cause| row.fault(format_args!("row '{name}', column {column}: {cause}"));
        values.push(numbers.distance(cell, row.line).map_err(place)?);
    }
    Ok(())
}
