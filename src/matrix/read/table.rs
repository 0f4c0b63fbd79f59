//! A table with names along its top: a square or a triangle, mostly with names down its side too.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::grid::Grid;
use super::numbers::{is_number, parse_any};
use super::reader::{Reader, no_samples};
use super::rows::{Row, Rows};
use super::scale::{Scale, measure_in};
use super::shape::{Cell, Fit, Shape, TELLING_ROWS};
use crate::matrix::Matrix;
use crate::matrix::names::unguarded;
use crate::{Error, Result};

const SQUARE: &str = "the rows and the columns must name the same samples";

/// Whether a header is followed by rows of numbers alone, as sourmash writes them.
pub(super) fn lacks_row_names(header: &Row, rows: &[Rc<Row>]) -> bool {
    let margin = header.indent();
    let diagonal = |(own, row): (usize, &Rc<Row>)| {
        let aligned = row.indent() == margin && row.len() == header.len();
        let numbers = aligned && row.cells().skip(margin).all(is_number);
        parse_any(row.cell(margin + own))
            .filter(|_| numbers)
            .and_then(Scale::of_diagonal)
    };
    let telling = TELLING_ROWS.min(header.len() - margin);
    let mut scales = rows.iter().take(telling).enumerate().map(diagonal);
    let first = scales.next().flatten();
    // A header with a corner cell has one row fewer than it has cells.
    let enough = rows.len() >= (header.len() - margin).min(TELLING_ROWS + 1);
    // The names of numbered samples are numbers too.
    let starts: FxHashSet<&str> = rows.iter().map(|row| row.cell(margin)).collect();
    let columns = header.cells().skip(margin + 1);
    let named = columns.filter(|name| starts.contains(name)).count() == rows.len();
    enough && !named && first.is_some() && scales.all(|scale| scale == first)
}

/// Whether the first rows have sourmash's diagonal of `1.0` or `0.0`, and so no names, even if the
/// file is cut short or one of these rows is damaged. The names of numbered samples have no decimals.
pub(super) fn has_bare_diagonal(header: &Row, rows: &[Rc<Row>]) -> bool {
    let (margin, width) = (header.indent(), header.len() - header.indent());
    let rows = &rows[..rows.len().min(TELLING_ROWS).min(width)];
    let has_diagonal = |&(own, row): &(usize, &Rc<Row>)| {
        let cell = row.cell(margin + own);
        is_number(row.cell(margin))
            && row.len() <= header.len()
            && cell.contains(['.', ','])
            && parse_any(cell).and_then(Scale::of_diagonal).is_some()
    };
    let is_named = |row: &Rc<Row>| header.cells().any(|name| name == row.cell(margin));
    let sound = rows.iter().enumerate().filter(has_diagonal).count();
    width > 1
        && !header.ends_in_number()
        && measure_in(header.cell(margin + 2)).is_none()
        && !rows.iter().any(is_named)
        && sound >= rows.len().saturating_sub(1).max(1)
}

pub(super) fn read_without_row_names(
    header: &Row,
    rows: &mut Rows,
    reader: &mut Reader,
) -> Result<Matrix> {
    let margin = header.indent();
    let (names, _) = column_names(header, margin)?;
    let mut grid = Grid::new(Shape::Square, names.len(), &names);
    for row in rows {
        let Some(name) = names.get(grid.rows()) else {
            return Err(
                row.fault("there are more rows than names at the top; keep one matrix to a file")
            );
        };
        grid.push(reader, name, row.line, grid.rows(), &cells(&row, margin))?;
    }
    if grid.rows() < names.len() {
        return Err(Error::data(format!(
            "there are {} names at the top, but the rows end after {}; the file may be cut short, \
             so make it again",
            names.len(),
            grid.rows()
        )));
    }
    Ok(grid.into_matrix())
}

pub(super) fn read(header: &Row, rows: &mut Rows, reader: &mut Reader) -> Result<Matrix> {
    let head = rows.head(TELLING_ROWS);
    let first = head.first().ok_or_else(no_samples)?;
    check_kmer_db(header, &head)?;
    // A sheet may have empty columns at its left, and R writes no corner cell.
    let margin = first.indent().min(header.indent().saturating_sub(1));
    let corner = header.cell(margin);
    let names_first_row =
        corner == first.cell(margin) && header.cells().filter(|&cell| cell == corner).count() == 1;
    let has_corner = corner.is_empty() || !(first.len() == header.len() + 1 || names_first_row);
    let (names, column_of) = column_names(header, margin + usize::from(has_corner))?;

    let name_of = |row: &Row| -> String {
        let padded = unguarded(row.padded_cell(margin));
        match column_of.contains_key(padded) {
            true => padded.to_owned(),
            false => unguarded(row.cell(margin)).to_owned(),
        }
    };

    let (shape, _) = Shape::likeliest(|shape| {
        let mut fit = Fit::default();
        for (at, row) in head.iter().enumerate() {
            let own = column_of.get(&*name_of(row));
            if let Some(&own) = own.filter(|&&own| own == at || shape == Shape::Square) {
                fit.add(shape, own, names.len(), &cells(row, margin + 1), true);
            }
        }
        fit
    });
    let mut grid = Grid::new(shape, names.len(), &names);
    for row in rows {
        let name = &*name_of(&row);
        if name.is_empty() || row.indent() < margin {
            return Err(
                row.fault("the row has no name in its place; start it with the sample's name")
            );
        }
        let unmatched = || row.fault(format_args!("row '{name}' has no column; {SQUARE}"));
        let own = *column_of.get(name).ok_or_else(unmatched)?;
        grid.push(reader, name, row.line, own, &cells(&row, margin + 1))?;
    }
    match grid.column_without_row() {
        Some(column) => Err(header.fault(format_args!(
            "column '{}' has no row; {SQUARE}",
            names[column]
        ))),
        None => Ok(grid.into_matrix()),
    }
}

fn cells(row: &Row, skipped: usize) -> Vec<Cell<'_>> {
    row.cells()
        .skip(skipped)
        .map(|text| (text, row.line))
        .collect()
}

/// The names of the columns, and the column of each name.
fn column_names(header: &Row, skipped: usize) -> Result<(Vec<&str>, FxHashMap<&str, usize>)> {
    let mut uses = FxHashMap::<&str, usize>::default();
    (header.cells().skip(skipped)).for_each(|name| *uses.entry(name).or_default() += 1);
    let name = |i: usize| match header.cell(i) {
        name if uses[name] > 1 && !name.is_empty() => unguarded(header.padded_cell(i)),
        name => unguarded(name),
    };
    let names: Vec<&str> = (skipped..header.len()).map(name).collect();
    let mut column_of = FxHashMap::default();
    for (column, &name) in names.iter().enumerate() {
        if name.is_empty() || column_of.insert(name, column).is_some() {
            return Err(header.fault(format_args!(
                "the name of column {} ('{name}') is empty or used twice; \
                 the first row must give each sample's name once",
                column + 1,
            )));
        }
    }
    Ok((names, column_of))
}

pub(super) fn is_kmer_db(header: &Row) -> bool {
    let corner = header.filled().next().unwrap_or_default();
    corner.to_ascii_lowercase().starts_with("kmer-length:")
}

/// Refuses those of kmer-db's tables that are no matrix of distances.
fn check_kmer_db(header: &Row, head: &[Rc<Row>]) -> Result<()> {
    if !is_kmer_db(header) {
        return Ok(());
    }
    if header
        .filled()
        .take(2)
        .any(|cell| cell.to_ascii_lowercase().contains("db-samples"))
    {
        return Err(Error::data(
            "these are kmer-db's counts of shared k-mers; make distances with `kmer-db distance mash`",
        ));
    }
    match head
        .iter()
        .find(|row| row.filled().skip(1).any(|cell| cell.contains(':')))
    {
        Some(row) => Err(
            row.fault("this is kmer-db's sparse table, which lacks pairs; make it without -sparse")
        ),
        None => Ok(()),
    }
}
