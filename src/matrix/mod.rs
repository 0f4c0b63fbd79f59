//! Distance matrices, in memory and as text.
//!
//! A [`Matrix`] is held whole, as trees and clusters need. [`TableWriter`] and [`PairsWriter`]
//! write results of any size, a few rows at a time.
//!
//! ```
//! use bwtdist::matrix::{Format, Matrix};
//!
//! let matrix = Matrix::from_lower(["a", "b", "c"], vec![0.1, 0.4, 0.5])?;
//! assert_eq!(matrix.get(2, 1), 0.5);
//!
//! let mut text = Vec::new();
//! matrix.write(&mut text, Format::Csv, 1)?;
//! assert!(text.starts_with(b",a,b,c\na,0.0,0.1,0.4\n"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod fixed;
mod format;
mod memory;
mod names;
mod read;
mod write;

use rustc_hash::FxHashSet;

use crate::{Error, Result};

pub use fixed::fixed;
pub(crate) use fixed::push_fixed;
pub use format::Format;
pub use names::tsv_cell;
pub(crate) use names::{
    PHYLIP_WIDTH, name_table, phylip_names, phylip_safe, prefix, renaming_note, unguarded,
    unique_labels,
};
pub(crate) use read::{Content, PairList};
pub use read::{ReadOptions, Values};
pub use write::{PairsWriter, TableWriter};

/// Sums of squares of larger distances would overflow, as would the report's 32-bit heatmap.
const LARGEST: f64 = 1e38;

/// The distances between all pairs of some named samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    names: Vec<String>,
    /// The cells below the diagonal, row by row.
    lower: Vec<f64>,
}

/// The number of cells below the diagonal in the first `rows` rows.
pub(crate) fn triangle(rows: usize) -> usize {
    rows * rows.saturating_sub(1) / 2
}

/// Where the pair of two different samples is among the cells below the diagonal.
pub(crate) fn cell(i: usize, j: usize) -> usize {
    triangle(i.max(j)) + i.min(j)
}

impl Matrix {
    /// A matrix from the cells below its diagonal, row by row: (1, 0), (2, 0), (2, 1), (3, 0), ….
    ///
    /// # Errors
    /// If there is no sample, a name is used twice, there is not one value for each pair, or a
    /// value is not a number from 0 to 10³⁸.
    pub fn from_lower(
        names: impl IntoIterator<Item = impl Into<String>>,
        lower: Vec<f64>,
    ) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let (samples, found) = (names.len(), lower.len());
        if samples == 0 {
            return Err(Error::usage("a matrix needs at least one sample"));
        }
        if found != triangle(samples) {
            let pairs = triangle(samples);
            return Err(Error::usage(format!(
                "{samples} samples make {pairs} pairs, but there are {found} distances"
            )));
        }
        let mut seen = FxHashSet::default();
        if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
            return Err(Error::data(format!(
                "two samples are named '{name}'; give each a name of its own"
            )));
        }
        for i in 1..samples {
            let row = &lower[triangle(i)..][..i];
            if let Some(j) = row.iter().position(|d| !(0.0..=LARGEST).contains(d)) {
                return Err(Error::data(format!(
                    "the pair '{}', '{}' is at {}, but a distance is a number from 0 to {LARGEST:e}",
                    names[j], names[i], row[j]
                )));
            }
        }
        Ok(Self { names, lower })
    }

    /// The samples, in the order of the rows.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The cells below the diagonal, row by row.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The distance between samples `i` and `j`.
    ///
    /// # Panics
    /// If either is not the position of a sample.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        assert!(i.max(j) < self.names.len(), "there is no such sample");
        if i == j { 0.0 } else { self.lower[cell(i, j)] }
    }

    /// The matrix that would be read back from text with `precision` decimals.
    #[must_use]
    pub fn rounded(mut self, precision: usize) -> Self {
        let mut text = Vec::new();
        for value in &mut self.lower {
            text.clear();
            push_fixed(&mut text, *value, precision);
            *value = String::from_utf8_lossy(&text).parse().unwrap_or(*value);
        }
        self
    }

    /// The names, and the cells below the diagonal.
    pub fn into_parts(self) -> (Vec<String>, Vec<f64>) {
        (self.names, self.lower)
    }

    /// A matrix of things that need no names, from cells that need no checks.
    pub(crate) fn unnamed(rows: usize, lower: Vec<f64>) -> Self {
        let names = vec![String::new(); rows];
        Self { names, lower }
    }

    pub(crate) fn set(&mut self, i: usize, j: usize, distance: f64) {
        self.lower[cell(i, j)] = distance;
    }

    pub(crate) fn largest(&self) -> f64 {
        self.lower.iter().copied().fold(0.0, f64::max)
    }

    pub(crate) fn row_sums(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.names.len()];
        for i in 0..sums.len() {
            let row = &self.lower[triangle(i)..][..i];
            sums[i] = row.iter().sum();
            sums.iter_mut().zip(row).for_each(|(sum, d)| *sum += d);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_found_on_both_sides_of_the_diagonal() {
        let square = [0, 1, 2, 3, 1, 0, 4, 5, 2, 4, 0, 6, 3, 5, 6, 0].map(f64::from);
        let lower = [1, 2, 4, 3, 5, 6].map(f64::from);
        let matrix = Matrix::from_lower(["a", "b", "c", "d"], lower.into()).unwrap();
        for (at, &value) in square.iter().enumerate() {
            assert_eq!(matrix.get(at / 4, at % 4), value);
        }
    }

    #[test]
    fn what_is_no_distance_matrix_is_refused() {
        for (names, lower, message) in [
            (&[][..], vec![], "at least one sample"),
            (&["a", "b"], vec![], "1 pairs, but there are 0"),
            (&["a", "a"], vec![1.0], "two samples are named 'a'"),
            (&["a", "b"], vec![-1.0], "'a', 'b' is at -1"),
            (&["a", "b"], vec![f64::NAN], "'a', 'b' is at NaN"),
        ] {
            let error = Matrix::from_lower(names.iter().copied(), lower).unwrap_err();
            assert!(error.to_string().contains(message), "{error}");
        }
    }

    #[test]
    fn rounding_is_that_of_the_text() {
        let matrix = Matrix::from_lower(["a", "b"], vec![0.126]).unwrap();
        assert_eq!(matrix.rounded(2).lower(), [0.13]);
    }
}
