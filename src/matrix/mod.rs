//! Distance matrices: in memory, and in the formats of `docs/formats.md`.

mod fixed;
mod format;
mod names;
mod read;
mod write;

pub(crate) use fixed::push_fixed;
pub(crate) use format::Format;
pub(crate) use names::{tsv_cell, unguarded};
pub(crate) use write::{PairsWriter, TableWriter};

/// A symmetric distance matrix in memory.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix {
    names: Vec<String>,
    /// The cells below the diagonal, row by row.
    lower: Vec<f64>,
}

/// The number of cells below the diagonal in the first `rows` rows.
pub(crate) fn triangle(rows: usize) -> usize {
    rows * rows.saturating_sub(1) / 2
}

impl Matrix {
    /// `values` is the full square, row by row. Only the cells below the diagonal are read.
    #[cfg(test)]
    pub(crate) fn new(names: Vec<String>, mut values: Vec<f64>) -> Self {
        let n = names.len();
        assert_eq!(values.len(), n * n, "a matrix is square");
        for i in 1..n {
            values.copy_within(i * n..i * n + i, triangle(i));
        }
        values.truncate(triangle(n));
        values.shrink_to_fit();
        Self::from_lower(names, values)
    }

    /// `lower` holds the cells below the diagonal, row by row.
    pub(crate) fn from_lower(names: Vec<String>, lower: Vec<f64>) -> Self {
        assert_eq!(lower.len(), triangle(names.len()), "a cell for each pair");
        Self { names, lower }
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    /// The cells below the diagonal, row by row.
    pub(crate) fn lower(&self) -> &[f64] {
        &self.lower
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

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return 0.0;
        }
        self.lower[triangle(i.max(j)) + i.min(j)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_keeps_its_values() {
        let square = [0, 1, 2, 3, 1, 0, 4, 5, 2, 4, 0, 6, 3, 5, 6, 0].map(f64::from);
        let matrix = Matrix::new(["a", "b", "c", "d"].map(String::from).into(), square.into());
        for (at, &value) in square.iter().enumerate() {
            assert_eq!(matrix.get(at / 4, at % 4), value);
        }
    }
}
