//! Neighbour joining (Saitou and Nei), which reads only the rows that can hold the best pair.
//!
//! With u(i) = Σⱼ d(i, j) / (n − 2), each step joins the pair with the least
//! Q(i, j) = d(i, j) − u(i) − u(j). Row i keeps a floor under d(i, j) − u(j) for all j < i. A join
//! moves each u by little, so lowering every floor by the largest rise of any u keeps the floors
//! true and nearly tight. Most steps then read a few rows, and the tree is that of the full search.

use super::tree::Tree;
use crate::matrix::{Matrix, cell, triangle};

/// Values of Q that differ by less than this share of the largest distance are tied. Without it,
/// rounding would have every row of a matrix of equal distances read at every step.
const TIE: f64 = 1e-13;

/// The unrooted tree, with three branches at the top. No branch is negative.
pub(super) fn neighbour_joining(matrix: Matrix, progress: &dyn Fn(f64)) -> Tree {
    let mut tree = Tree::of_leaves(matrix.names());
    match matrix.names().len() {
        1 => _ = tree.join(&[(0, 0.0)]),
        2 => _ = tree.join(&[0, 1].map(|leaf| (leaf, matrix.get(0, 1) / 2.0))),
        samples => {
            let mut clusters = Clusters::new(matrix);
            while clusters.rows.len() > 3 {
                let (a, b) = clusters.best_pair();
                let parent = tree.join(&clusters.branches(a, b));
                clusters.join(a, b, parent);
                progress(2.0 * clusters.rows.len() as f64 / (samples * samples) as f64);
            }
            tree.join(&clusters.last_branches());
        }
    }
    tree
}

/// The clusters that are yet to be joined.
struct Clusters {
    /// Their distances below the diagonal, row by row.
    lower: Vec<f64>,
    rows: Vec<Row>,
    /// u(i), apart from `rows` so that a search reads two plain slices.
    spread: Vec<f64>,
    tie: f64,
}

struct Row {
    node: usize,
    sum: f64,
    floor: f64,
}

impl Clusters {
    fn new(matrix: Matrix) -> Self {
        let n = matrix.names().len();
        let sums = matrix.row_sums();
        let row = |(node, &sum)| Row {
            node,
            sum,
            floor: f64::NEG_INFINITY,
        };
        Self {
            rows: sums.iter().enumerate().map(row).collect(),
            spread: sums.iter().map(|sum| sum / (n - 2) as f64).collect(),
            tie: TIE * matrix.largest(),
            lower: matrix.into_parts().1,
        }
    }

    fn distance(&self, i: usize, j: usize) -> f64 {
        self.lower[cell(i, j)]
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.lower[triangle(i)..][..i]
    }

    /// No pair in row `i` has a lower Q.
    fn bound(&self, i: usize) -> f64 {
        self.rows[i].floor - self.spread[i]
    }

    /// Reads row `i`, and returns its least Q.
    fn tighten(&mut self, i: usize) -> f64 {
        self.rows[i].floor = least_difference(self.row(i), &self.spread[..i]);
        self.bound(i)
    }

    /// The pair a < b with the least Q.
    fn best_pair(&mut self) -> (usize, usize) {
        let rows = 1..self.rows.len();
        let by_bound = |&i: &usize, &j: &usize| self.bound(i).total_cmp(&self.bound(j));
        let mut b = rows.clone().min_by(by_bound).expect("there are rows");
        let mut least = self.tighten(b);
        for i in rows {
            if self.bound(i) < least - self.tie && self.tighten(i) < least - self.tie {
                (b, least) = (i, self.bound(i));
            }
        }
        let mut cells = self.row(b).iter().zip(&self.spread);
        let a = cells.position(|(d, u)| d - u <= self.rows[b].floor + self.tie);
        (a.unwrap_or(0), b)
    }

    /// A negative branch becomes 0 and its sibling shrinks to match, so the two still span d(a, b).
    fn branches(&self, a: usize, b: usize) -> [(usize, f64); 2] {
        let span = self.distance(a, b).max(0.0);
        let to_a = ((span + self.spread[a] - self.spread[b]) / 2.0).clamp(0.0, span);
        [(self.rows[a].node, to_a), (self.rows[b].node, span - to_a)]
    }

    fn last_branches(&self) -> [(usize, f64); 3] {
        [(0, 1, 2), (1, 0, 2), (2, 0, 1)].map(|(i, j, k)| {
            let length = (self.distance(i, j) + self.distance(i, k) - self.distance(j, k)) / 2.0;
            (self.rows[i].node, length)
        })
    }

    /// Puts `parent` in row `a`, and the last cluster in row `b`.
    fn join(&mut self, a: usize, b: usize, parent: usize) {
        let (span, last) = (self.distance(a, b), self.rows.len() - 1);
        let mut sum = 0.0;
        for i in (0..=last).filter(|&i| i != a && i != b) {
            let both = self.distance(i, a) + self.distance(i, b);
            let to_parent = (both - span) / 2.0;
            self.lower[cell(i, a)] = to_parent;
            self.rows[i].sum += to_parent - both;
            sum += to_parent;
        }
        (self.rows[a].node, self.rows[a].sum) = (parent, sum);
        for i in (0..last).filter(|&i| i != b) {
            self.lower[cell(i, b)] = self.distance(i, last);
        }
        self.rows.swap_remove(b);
        self.spread.swap_remove(b);
        self.mend_floors(a, b);
    }

    /// Brings u and the floors up to date once rows `a` and `b` have changed.
    fn mend_floors(&mut self, a: usize, b: usize) {
        let n = self.rows.len();
        let mut rise = f64::NEG_INFINITY;
        for (i, (row, spread)) in self.rows.iter().zip(&mut self.spread).enumerate() {
            let before = std::mem::replace(spread, row.sum / (n - 2) as f64);
            if i != a {
                rise = rise.max(*spread - before);
            }
        }
        self.rows.iter_mut().for_each(|row| row.floor -= rise);
        for changed in [a, b].into_iter().filter(|&changed| changed < n) {
            self.tighten(changed);
            for i in changed + 1..n {
                let new = self.distance(i, changed) - self.spread[changed];
                self.rows[i].floor = self.rows[i].floor.min(new);
            }
        }
    }
}

/// The least `left[j] − right[j]`, in lanes that the compiler vectorises.
fn least_difference(left: &[f64], right: &[f64]) -> f64 {
    const LANES: usize = 8;
    let mut least = [f64::INFINITY; LANES];
    let mut take = |left: &[f64], right: &[f64]| {
        for ((least, l), r) in least.iter_mut().zip(left).zip(right) {
            *least = if l - r < *least { l - r } else { *least };
        }
    };
    let (left, left_rest) = left.as_chunks::<LANES>();
    let (right, right_rest) = right.as_chunks::<LANES>();
    left.iter().zip(right).for_each(|(l, r)| take(l, r));
    take(left_rest, right_rest);
    least.into_iter().fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::{matrix_of, noise};

    #[test]
    fn every_step_joins_a_pair_that_the_full_search_would() {
        for seed in 0..120 {
            let n = 4 + seed as usize / 2;
            // Few distinct values make ties; many make a matrix far from any tree.
            let levels = [2.0, 5.0, 1e9][seed as usize % 3];
            let matrix = matrix_of(n, |i, j| (noise(seed, i * n + j) * levels).floor() / levels);
            let mut clusters = Clusters::new(matrix);
            for n in (4..=n).rev() {
                let (a, b) = clusters.best_pair();
                let d = |i, j| clusters.distance(i, j);
                let sum = |i| (0..n).filter(|&j| j != i).map(|j| d(i, j)).sum::<f64>();
                let sums: Vec<f64> = (0..n).map(sum).collect();
                let q = |i: usize, j: usize| d(i, j) - (sums[i] + sums[j]) / (n - 2) as f64;
                assert!((0..n).all(|i| (0..i).all(|j| q(a, b) <= q(i, j) + 1e-12)));
                clusters.join(a, b, 0);
            }
        }
    }
}
