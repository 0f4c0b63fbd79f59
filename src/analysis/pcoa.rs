//! Principal coordinates: the leading eigenvectors of B = −½ J D² J, where J centres a vector.
//!
//! A plot needs few axes, so B is projected on a block Krylov space and the small problem is solved
//! densely. That takes time in proportion to the matrix, and is exact up to [`BASIS`] samples.
//!
//! The total variance is the sum of the positive eigenvalues: the trace, less the negative ones.

use nalgebra::{DMatrix, DVector};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::matrix::{Matrix, triangle};

const AXES: usize = 3;
/// More start vectors than axes, so that axes of equal variance are all found.
const BLOCK: usize = AXES + 1;
const BASIS: usize = 160;
/// Finding every eigenvalue takes cubic time, so it is done up to this many samples.
const WHOLE_SPECTRUM: usize = 1000;
/// A share below this is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Debug, Default)]
pub(crate) struct Pcoa {
    /// Up to three, by falling variance.
    pub(crate) axes: Vec<Axis>,
    /// The negative eigenvalues' sum over the total variance: 0 for Euclidean distances.
    pub(crate) negative_share: f64,
    /// Whether small negative eigenvalues went uncounted, which makes the shares upper bounds.
    pub(crate) bounded: bool,
}

#[derive(Debug)]
pub(crate) struct Axis {
    /// The eigenvalue over the total variance.
    pub(crate) share: f64,
    pub(crate) coordinates: Vec<f64>,
}

pub(crate) fn pcoa(matrix: &Matrix) -> Pcoa {
    // Distances are taken in units of the largest, so that their squares stay in range.
    let unit = matrix.largest();
    if !unit.is_normal() {
        return Pcoa::default();
    }
    let squares = matrix.lower().iter().map(|d| (d / unit) * (d / unit));
    let trace = squares.sum::<f64>() / matrix.names().len() as f64;
    let (basis, projected) = project(matrix, unit, trace);
    let eigen = projected.symmetric_eigen();
    let bounded = matrix.names().len() > WHOLE_SPECTRUM;
    let spectrum = if bounded {
        eigen.eigenvalues.clone()
    } else {
        centred_squares(matrix, unit).symmetric_eigenvalues()
    };
    let negative: f64 = spectrum.iter().map(|value| (-value).max(0.0)).sum();
    let total = trace + negative;

    let mut order: Vec<usize> = (0..basis.ncols()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let axis = |&i: &usize| {
        let vector = &basis * eigen.eigenvectors.column(i);
        let scale = unit * eigen.eigenvalues[i].sqrt() * vector[vector.iamax()].signum();
        Axis {
            share: eigen.eigenvalues[i] / total,
            coordinates: vector.iter().map(|x| x * scale).collect(),
        }
    };
    let axes = order.iter().take(AXES).map(axis);
    Pcoa {
        axes: axes.filter(|axis| axis.share > NEGLIGIBLE).collect(),
        negative_share: negative / total,
        bounded,
    }
}

/// B itself.
fn centred_squares(matrix: &Matrix, unit: f64) -> DMatrix<f64> {
    let n = matrix.names().len();
    let squares = DMatrix::from_fn(n, n, |i, j| (matrix.get(i, j) / unit).powi(2));
    let (means, mean) = (squares.column_mean(), squares.mean());
    squares.map_with_location(|i, j, square| (means[i] + means[j] - mean - square) / 2.0)
}

/// An orthonormal basis V of the Krylov space, and Vᵀ B V.
fn project(matrix: &Matrix, unit: f64, trace: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let n = matrix.names().len();
    let size = n.min(BASIS);
    let mut basis: Vec<DVector<f64>> = Vec::new();
    let mut images: Vec<DVector<f64>> = Vec::new();
    for i in 0..size {
        let next = i.checked_sub(BLOCK).map(|earlier| images[earlier].clone());
        let next = next.map(|image| orthogonal_part(image, &basis));
        // Where B leads to nothing new, start afresh.
        let next = next.filter(|vector| vector.norm() > NEGLIGIBLE * trace);
        let next = next.unwrap_or_else(|| orthogonal_part(start_vector(n, i), &basis));
        basis.push(next.normalize());
        images.push(multiply(matrix, unit, &basis[i]));
    }
    let projected = DMatrix::from_fn(size, size, |i, j| basis[i.max(j)].dot(&images[i.min(j)]));
    (DMatrix::from_columns(&basis), projected)
}

fn start_vector(n: usize, seed: usize) -> DVector<f64> {
    let hash = |i: usize| xxh3_64_with_seed(&(i as u64).to_le_bytes(), seed as u64);
    DVector::from_fn(n, |i, _| hash(i) as f64 / u64::MAX as f64 - 0.5)
}

fn orthogonal_part(mut vector: DVector<f64>, basis: &[DVector<f64>]) -> DVector<f64> {
    // The second pass removes what rounding left of the first.
    for other in basis.iter().chain(basis) {
        vector.axpy(-other.dot(&vector), other, 1.0);
    }
    vector
}

/// B times `vector`.
fn multiply(matrix: &Matrix, unit: f64, vector: &DVector<f64>) -> DVector<f64> {
    let centred = vector.add_scalar(-vector.mean());
    let (centred, scale) = (centred.as_slice(), unit.recip());
    let mut product = vec![0.0; centred.len()];
    for (i, own) in centred.iter().enumerate() {
        let row = &matrix.lower()[triangle(i)..][..i];
        let mut sum = 0.0;
        for ((d, other), entry) in row.iter().zip(centred).zip(&mut product) {
            let square = (d * scale) * (d * scale);
            sum += square * other;
            *entry += square * own;
        }
        product[i] = sum;
    }
    let product = DVector::from_vec(product);
    product.add_scalar(-product.mean()) * -0.5
}
