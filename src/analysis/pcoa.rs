//! Principal coordinates: the leading eigenvectors of B = −½ J D² J, where J centres a vector.
//!
//! A plot needs few axes, so B is projected on a block Krylov space and the small problem is solved
//! densely. That takes time in proportion to the matrix. The space grows until the axes have settled,
//! and is the whole space for few samples.
//!
//! The total variance is the sum of the positive eigenvalues: the trace, less the negative ones.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::eigen::{add_scaled, dot, eigenpairs, eigenvalues};
use crate::matrix::{Matrix, triangle};

/// More start vectors than axes, so that axes of equal variance are all found. Up to three axes share
/// one number of them, and so come out the same.
fn block(axes: usize) -> usize {
    axes.max(3).saturating_add(1)
}

/// The products that a round adds for each start vector, and the most rounds.
const STEPS: usize = 40;
const ROUNDS: usize = 3;
/// An axis v has settled when |B v − λ v| is below this share of the first eigenvalue.
const SETTLED: f64 = 1e-8;
/// Finding every eigenvalue takes cubic time, so it is done up to this many samples.
const WHOLE_SPECTRUM: usize = 1000;
/// A share below this is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// The first principal coordinates of a matrix.
///
/// ```
/// use bwtdist::analysis::Ordination;
/// use bwtdist::matrix::Matrix;
///
/// let on_a_line = Matrix::from_lower(["a", "b", "c"], vec![1.0, 5.0, 4.0])?;
/// let ordination = Ordination::new(&on_a_line, 2);
/// assert!((ordination.axes()[0].coordinates[2] - 3.0).abs() < 1e-9);
/// assert_eq!(ordination.axes()[1].share, 0.0);
/// # Ok::<(), bwtdist::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ordination {
    axes: Vec<Axis>,
    /// The negative eigenvalues' sum over the total variance: 0 for Euclidean distances.
    pub(super) negative_share: f64,
    /// Whether small negative eigenvalues went uncounted, which makes the shares upper bounds.
    bounded: bool,
    has_settled: bool,
}

/// One axis of an [`Ordination`]. It is all zeros if the samples need no more than the axes before it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The sum of the squares of the coordinates.
    pub eigenvalue: f64,
    /// The eigenvalue over the sum of the positive ones.
    pub share: f64,
    /// One for each sample. The sample that is farthest from 0 is on the positive side.
    pub coordinates: Vec<f64>,
}

impl Ordination {
    /// So many `axes` by falling variance, but no more than there are samples.
    pub fn new(matrix: &Matrix, axes: usize) -> Self {
        let n = matrix.names().len();
        let flat = Axis {
            eigenvalue: 0.0,
            share: 0.0,
            coordinates: vec![0.0; n],
        };
        let mut found = Self {
            axes: vec![flat; axes.min(n)],
            negative_share: 0.0,
            bounded: false,
            has_settled: true,
        };
        // Distances are taken in units of the largest, so that their squares stay in range.
        let unit = matrix.largest();
        if !unit.is_normal() {
            return found;
        }
        let squares = matrix.lower().iter().map(|d| (d / unit) * (d / unit));
        let trace = squares.sum::<f64>() / n as f64;
        let (mut space, mut pairs) = (Space::default(), Vec::new());
        for _ in 0..ROUNDS {
            space.grow(matrix, unit, trace, block(axes));
            pairs = eigenpairs(space.projected.clone());
            let mut wanted = pairs.iter().take(block(axes) - 1);
            found.has_settled = space.basis.len() == n
                || wanted.all(|pair| space.residual(pair) <= SETTLED * pairs[0].0);
            if found.has_settled {
                break;
            }
        }
        found.bounded = n > WHOLE_SPECTRUM && space.basis.len() < n;
        let spectrum = if found.bounded || space.basis.len() == n {
            pairs.iter().map(|&(value, _)| value).collect()
        } else {
            eigenvalues(centred_squares(matrix, unit))
        };
        let negative: f64 = spectrum.iter().map(|value| (-value).max(0.0)).sum();
        let total = trace + negative;
        found.negative_share = negative / total;
        for (axis, (value, weights)) in found.axes.iter_mut().zip(&pairs) {
            if value / total > NEGLIGIBLE {
                let vector = mixture(weights, &space.basis);
                let farther = |a: f64, &b: &f64| if b.abs() > a.abs() { b } else { a };
                let scale = unit * value.sqrt() * vector.iter().fold(0.0, farther).signum();
                *axis = Axis {
                    eigenvalue: value * unit * unit,
                    share: value / total,
                    coordinates: scaled(vector, scale),
                };
            }
        }
        found
    }

    /// The bytes that [`Ordination::new`] takes for this many samples and axes, with the matrix.
    pub fn memory(samples: usize, axes: usize) -> u64 {
        let vectors = block(axes).saturating_mul(STEPS * ROUNDS).min(samples) as u64;
        let dense = vectors.max(samples.min(WHOLE_SPECTRUM) as u64 * 2 / 3);
        let cells = vectors.saturating_mul(2 * samples as u64);
        let cells = cells.saturating_add(dense.saturating_mul(3 * dense));
        Matrix::memory(samples).saturating_add(cells.saturating_mul(8))
    }

    /// The axes, by falling variance.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// What the user should know of the axes and their shares.
    pub fn warnings(&self) -> Vec<String> {
        let negative = format!(
            "the distances are not Euclidean: negative eigenvalues come to {}{:.1}% of the positive ones",
            if self.bounded { "at least " } else { "" },
            100.0 * self.negative_share
        );
        let warnings = [
            (self.negative_share >= 0.01, &*negative),
            (
                self.bounded,
                "with this many samples, the shares are upper bounds",
            ),
            (
                !self.has_settled,
                "many axes have nearly the same variance, so the coordinates are approximate",
            ),
        ];
        let given = warnings.iter().filter(|(holds, _)| *holds);
        given.map(|&(_, warning)| warning.to_owned()).collect()
    }
}

/// B itself.
fn centred_squares(matrix: &Matrix, unit: f64) -> Vec<Vec<f64>> {
    let n = matrix.names().len();
    let row = |i| (0..n).map(|j| (matrix.get(i, j) / unit).powi(2)).collect();
    let mut rows: Vec<Vec<f64>> = (0..n).map(row).collect();
    let means: Vec<f64> = rows.iter().map(|row| mean(row)).collect();
    let overall = mean(&means);
    for (row, own) in rows.iter_mut().zip(&means) {
        for (square, other) in row.iter_mut().zip(&means) {
            *square = (own + other - overall - *square) / 2.0;
        }
    }
    rows
}

/// A block Krylov space of B.
#[derive(Default)]
struct Space {
    /// V, which is orthonormal.
    basis: Vec<Vec<f64>>,
    /// B V.
    images: Vec<Vec<f64>>,
    /// The lower triangle of Vᵀ B V.
    projected: Vec<Vec<f64>>,
}

impl Space {
    /// Adds one round of products.
    fn grow(&mut self, matrix: &Matrix, unit: f64, trace: f64, block: usize) {
        let n = matrix.names().len();
        for i in (self.basis.len()..n).take(block.saturating_mul(STEPS)) {
            let next = i
                .checked_sub(block)
                .map(|earlier| self.images[earlier].clone());
            let next = next.map(|image| orthogonal_part(image, &self.basis));
            // Where B leads to nothing new, start afresh.
            let next = next.filter(|vector| norm(vector) > NEGLIGIBLE * trace);
            let next = next.unwrap_or_else(|| orthogonal_part(start_vector(n, i), &self.basis));
            let scale = norm(&next).recip();
            let next = scaled(next, scale);
            self.images.push(multiply(matrix, unit, &next));
            (self.projected).push(self.images.iter().map(|image| dot(&next, image)).collect());
            self.basis.push(next);
        }
    }

    /// |B v − λ v| for an eigenvalue of the projection, and the weights of its vector.
    fn residual(&self, (value, weights): &(f64, Vec<f64>)) -> f64 {
        let mut image = mixture(weights, &self.images);
        add_scaled(&mut image, -value, &mixture(weights, &self.basis));
        norm(&image)
    }
}

fn mixture(weights: &[f64], vectors: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    for (&weight, vector) in weights.iter().zip(vectors) {
        add_scaled(&mut sum, weight, vector);
    }
    sum
}

fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

fn start_vector(n: usize, seed: usize) -> Vec<f64> {
    let hash = |i: usize| xxh3_64_with_seed(&(i as u64).to_le_bytes(), seed as u64);
    (0..n)
        .map(|i| hash(i) as f64 / u64::MAX as f64 - 0.5)
        .collect()
}

fn orthogonal_part(mut vector: Vec<f64>, basis: &[Vec<f64>]) -> Vec<f64> {
    // The second pass removes what rounding left of the first.
    for other in basis.iter().chain(basis) {
        let along = dot(other, &vector);
        add_scaled(&mut vector, -along, other);
    }
    vector
}

fn mean(vector: &[f64]) -> f64 {
    vector.iter().sum::<f64>() / vector.len() as f64
}

fn centred(vector: &[f64]) -> Vec<f64> {
    let mean = mean(vector);
    vector.iter().map(|x| x - mean).collect()
}

fn scaled(vector: Vec<f64>, scale: f64) -> Vec<f64> {
    vector.into_iter().map(|x| x * scale).collect()
}

/// B times `vector`.
fn multiply(matrix: &Matrix, unit: f64, vector: &[f64]) -> Vec<f64> {
    let (vector, scale) = (centred(vector), unit.recip());
    let mut product = vec![0.0; vector.len()];
    for (i, own) in vector.iter().enumerate() {
        let row = &matrix.lower()[triangle(i)..][..i];
        let mut sum = 0.0;
        for ((d, other), entry) in row.iter().zip(&vector).zip(&mut product) {
            let square = (d * scale) * (d * scale);
            sum += square * other;
            *entry += square * own;
        }
        product[i] = sum;
    }
    scaled(centred(&product), -0.5)
}
