//! Sums of outer products of vectors of floats, which have an entry for each member.
//!
//! Two members with the same entries get the same sums.

use std::ops::Range;

use super::total::Total;
use crate::buffer::Buffer;
use crate::simd::Simd;

/// The dense vectors that are multiplied at a time.
const BATCH: usize = 64;
/// The rows and columns of the sums that stay in registers.
const TILE: [usize; 2] = [4, 8];
/// A vector with an entry for one in so many members goes into a batch.
const DENSE: usize = 5;

/// Members that have one value.
pub(super) type Run = (Range<u32>, f64);

/// What is summed for the members a and b.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// x_a x_b.
    Squares,
    /// min(x_a, x_b), of entries that are not negative.
    Minima,
    /// (x_a y_b + x_b y_a) / 2.
    Products,
}

pub(super) struct RealGram {
    form: Form,
    /// The members, rounded up to whole tiles.
    side: usize,
    /// Empty until it is used. What lies above the diagonal is read only for [`Form::Products`].
    sums: Buffer<f64>,
    /// The x that wait, and their y.
    batch: [Vec<f64>; 2],
    simd: Simd,
}

impl RealGram {
    pub(super) fn new(form: Form, members: usize, simd: Simd) -> Self {
        Self {
            form,
            side: members.next_multiple_of(TILE[1]),
            sums: Buffer::zeroed(0),
            batch: Default::default(),
            simd,
        }
    }

    /// Adds an `x` that is 0 outside these runs, which rise.
    #[inline(always)]
    pub(super) fn add_square(&mut self, x: &[Run]) {
        if self.batches(x) {
            return;
        }
        match self.form {
            Form::Minima => self.add_sparse(x, least),
            _ => self.add_sparse(x, product),
        }
    }

    /// The same for [`Form::Products`]. `write` gets a y that is all 0.
    #[inline(always)]
    pub(super) fn add_product(&mut self, x: &[Run], write: impl FnOnce(&mut [f64])) {
        let (side, start) = (self.side, self.batch[1].len());
        self.batch[1].resize(start + side, 0.0);
        write(&mut self.batch[1][start..]);
        if self.batches(x) {
            return;
        }
        let (sums, y) = (&mut self.sums[..], &self.batch[1][start..]);
        self.simd.run(
            #[inline(always)]
            || {
                for (members, value) in x {
                    for row in places(members) {
                        let each = sums[row * side..].iter_mut().zip(y);
                        each.for_each(|(sum, other)| *sum += value * other);
                    }
                }
            },
        );
        self.batch[1].truncate(start);
    }

    /// Puts `x` into the batch if it is dense enough.
    #[inline(always)]
    fn batches(&mut self, x: &[Run]) -> bool {
        if self.sums.is_empty() {
            self.sums = Buffer::zeroed(self.side * self.side);
        }
        let entries: usize = x.iter().map(|(members, _)| members.len()).sum();
        if DENSE * entries < self.side {
            return false;
        }
        let (batch, side) = (&mut self.batch[0], self.side);
        let start = batch.len();
        batch.resize(start + side, 0.0);
        fill(&mut batch[start..], x);
        if batch.len() == BATCH * side {
            self.multiply();
        }
        true
    }

    #[inline(always)]
    fn add_sparse(&mut self, x: &[Run], term: impl Fn(f64, f64) -> f64) {
        let sums = &mut self.sums[..];
        for (number, (members, value)) in x.iter().enumerate() {
            for row in places(members) {
                for (columns, other) in &x[..=number] {
                    let sums = &mut sums[row * self.side..][places(columns)];
                    sums.iter_mut().for_each(|sum| *sum += term(*value, *other));
                }
            }
        }
    }

    #[inline(never)]
    fn multiply(&mut self) {
        match self.form {
            Form::Minima => self.multiply_by(least),
            _ => self.multiply_by(product),
        }
        self.batch.iter_mut().for_each(Vec::clear);
    }

    #[inline(always)]
    fn multiply_by(&mut self, term: impl Fn(f64, f64) -> f64 + Copy) {
        let (side, sums, is_full) = (self.side, &mut self.sums[..], self.form == Form::Products);
        let batch = [&self.batch[0][..], &self.batch[usize::from(is_full)][..]];
        self.simd.run(
            #[inline(always)]
            || {
                for first in (0..side).step_by(TILE[0]) {
                    let width = if is_full { side } else { first + TILE[0] };
                    for start in (0..width).step_by(TILE[1]) {
                        for (row, terms) in (first..).zip(tile(batch, side, [first, start], term)) {
                            let sums = sums[row * side + start..].iter_mut();
                            sums.zip(terms).for_each(|(sum, term)| *sum += term);
                        }
                    }
                }
            },
        );
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(super) fn flush(&mut self) {
        if !self.batch[0].is_empty() {
            self.multiply();
        }
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.flush();
        let (sums, side) = (&self.sums[..], self.side);
        match self.form {
            _ if sums.is_empty() => {}
            Form::Products => total.add_triangle(order, |a, b| {
                sums[a * side + b].midpoint(sums[b * side + a])
            }),
            _ => total.add_triangle(order, |a, b| sums[a * side + b]),
        }
    }
}

#[inline(always)]
pub(super) fn places(members: &Range<u32>) -> Range<usize> {
    members.start as usize..members.end as usize
}

#[inline(always)]
pub(super) fn fill(vector: &mut [f64], runs: &[Run]) {
    runs.iter()
        .for_each(|(members, value)| vector[places(members)].fill(*value));
}

#[inline(always)]
fn product(x: f64, y: f64) -> f64 {
    x * y
}

/// Unlike `min`, this passes on a NaN in both.
#[inline(always)]
fn least(x: f64, y: f64) -> f64 {
    if y < x { y } else { x }
}

/// The sums of `term` over the x and y in `batch`, from this row and column on.
#[inline(always)]
fn tile(
    batch: [&[f64]; 2],
    side: usize,
    [row, column]: [usize; 2],
    term: impl Fn(f64, f64) -> f64,
) -> [[f64; TILE[1]]; TILE[0]] {
    let mut tile = [[0.0; TILE[1]]; TILE[0]];
    for (x, y) in batch[0].chunks_exact(side).zip(batch[1].chunks_exact(side)) {
        let (rows, columns) = (&x[row..row + TILE[0]], &y[column..column + TILE[1]]);
        for i in 0..TILE[0] {
            for j in 0..TILE[1] {
                tile[i][j] += term(rows[i], columns[j]);
            }
        }
    }
    tile
}
