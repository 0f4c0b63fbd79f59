//! A square table with names along its top and its side. Simka's matrices are these.

use rustc_hash::FxHashSet;

use super::grid::{Grid, ragged};
use super::numbers::Numbers;
use super::rows::{Row, Rows};
use crate::matrix::Matrix;
use crate::matrix::names::unguarded;
use crate::{Error, Result};

const SQUARE: &str = "the rows and the columns must name the same samples";

pub(super) fn read(header: &Row, rows: Rows, numbers: &mut Numbers) -> Result<Matrix> {
    let mut rows = rows.peekable();
    let Some(first) = rows.peek() else {
        return Err(super::no_samples());
    };
    // A sheet may have empty columns at its left, and R writes no corner cell.
    let indent = |row: &Row| row.cells().take_while(|cell| cell.is_empty()).count();
    let margin = indent(first).min(indent(header).saturating_sub(1));
    let corner = header.cell(margin).is_empty() || first.len() != header.len() + 1;
    let columns = column_names(header, margin + usize::from(corner))?;

    let mut grid = Grid::default();
    for row in rows {
        let name = unguarded(row.cell(margin));
        if name.is_empty() || row.cells().take(margin).any(|cell| !cell.is_empty()) {
            return Err(
                row.fault("the row has no name in its place; start it with the sample's name")
            );
        }
        let found = row.len() - margin - 1;
        if found != columns.len() {
            let column = format!("'{}'", columns.get(found).unwrap_or(&""));
            return Err(row.fault(ragged(name, found, columns.len(), &column)));
        }
        let values = row
            .cells()
            .skip(margin + 1)
            .zip(&columns)
            .map(|(cell, column)| {
                let place =
                    |cause| row.fault(format_args!("row '{name}', column '{column}': {cause}"));
                numbers.distance(cell, row.line).map_err(place)
            });
        grid.push(&row, name.to_owned(), values.collect::<Result<_>>()?)?;
    }
    order_columns(&mut grid, &columns).map_err(|cause| header.fault(cause))?;
    grid.into_matrix()
}

fn column_names(header: &Row, skipped: usize) -> Result<Vec<&str>> {
    let names: Vec<&str> = header.cells().skip(skipped).map(unguarded).collect();
    let mut seen = FxHashSet::default();
    match names
        .iter()
        .position(|name| name.is_empty() || !seen.insert(name))
    {
        None => Ok(names),
        Some(i) => Err(header.fault(format_args!(
            "the name of column {} ('{}') is empty or used twice; \
             the first row must give each sample's name once",
            i + 1,
            names[i]
        ))),
    }
}

/// Puts the columns in the order of the rows, which a spreadsheet may have sorted.
fn order_columns(grid: &mut Grid, columns: &[&str]) -> Result<()> {
    let mut column_of = vec![None; grid.names.len()];
    for (column, &name) in columns.iter().enumerate() {
        let unmatched = || Error::data(format!("column '{name}' has no row; {SQUARE}"));
        column_of[*grid.row_of.get(name).ok_or_else(unmatched)?] = Some(column);
    }
    if let Some(row) = column_of.iter().position(Option::is_none) {
        let name = &grid.names[row];
        return Err(Error::data(format!("row '{name}' has no column; {SQUARE}")));
    }
    for row in &mut grid.values {
        *row = column_of.iter().flatten().map(|&i| row[i]).collect();
    }
    Ok(())
}
