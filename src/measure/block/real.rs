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
/// A vector with an entry for one in so many members goes into a batch: for a square, and for a product.
const DENSE: [usize; 2] = [5, 3];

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

/// Some entries of each vector of a batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Panel([[f64; TILE[1]]; BATCH]);

pub(super) struct RealGram {
    form: Form,
    /// The members, rounded up to whole tiles.
    side: usize,
    /// Empty until it is used. What lies above the diagonal is read only for [`Form::Products`].
    sums: Buffer<f64>,
    /// So many x that wait, and their y, and how many times each counts.
    batch: [Vec<Panel>; 2],
    waiting: usize,
    times: f64,
    vectors: [Vec<f64>; 2],
    simd: Simd,
}

impl RealGram {
    pub(super) fn new(form: Form, members: usize, simd: Simd) -> Self {
        Self {
            form,
            side: members.next_multiple_of(TILE[1]),
            sums: Buffer::zeroed(0),
            batch: Default::default(),
            waiting: 0,
            times: 1.0,
            vectors: Default::default(),
            simd,
        }
    }

    /// The most that it takes.
    pub(super) fn bytes(members: usize) -> u64 {
        let side = members.next_multiple_of(TILE[1]);
        (8 * side * (side + 2 * BATCH + 2)) as u64
    }

    /// Adds so many `times` an `x` that is 0 outside these runs, which rise.
    #[inline(always)]
    pub(super) fn add_square(&mut self, times: i32, x: &[Run]) {
        self.prepare();
        match self.form {
            _ if DENSE[0] * entries(x) >= self.side => self.wait(times, x),
            Form::Minima => self.add_sparse(x, |x, y| f64::from(times) * least(x, y)),
            _ => self.add_sparse(x, |x, y| f64::from(times) * x * y),
        }
    }

    /// The same for [`Form::Products`]. `write` gets a y that is all 0.
    #[inline(always)]
    pub(super) fn add_product(&mut self, times: i32, x: &[Run], write: impl FnOnce(&mut [f64])) {
        self.prepare();
        self.vectors[1].fill(0.0);
        write(&mut self.vectors[1]);
        if DENSE[1] * entries(x) >= self.side {
            return self.wait(times, x);
        }
        let (side, sums, y) = (self.side, &mut self.sums[..], &self.vectors[1]);
        self.simd.run(
            #[inline(always)]
            || {
                for (members, value) in x {
                    let value = f64::from(times) * value;
                    for row in places(members) {
                        let each = sums[row * side..].iter_mut().zip(y);
                        each.for_each(|(sum, other)| *sum += value * other);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn prepare(&mut self) {
        if self.sums.is_empty() {
            self.sums = Buffer::zeroed(self.side * self.side);
            for i in 0..=usize::from(self.form == Form::Products) {
                self.batch[i] = vec![Panel([[0.0; TILE[1]]; BATCH]); self.side / TILE[1]];
                self.vectors[i] = vec![0.0; self.side];
            }
        }
    }

    /// Puts `x` into the batch, with the y that has been written.
    #[inline(always)]
    fn wait(&mut self, times: i32, x: &[Run]) {
        if self.waiting == BATCH || self.times != f64::from(times) {
            self.flush();
            self.times = times.into();
        }
        self.vectors[0].fill(0.0);
        for (members, value) in x {
            match &mut self.vectors[0][places(members)] {
                [one] => *one = *value,
                several => several.fill(*value),
            }
        }
        for (batch, vector) in self.batch.iter_mut().zip(&self.vectors) {
            let each = batch.iter_mut().zip(vector.as_chunks().0);
            each.for_each(|(panel, entries)| panel.0[self.waiting] = *entries);
        }
        self.waiting += 1;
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

    #[inline(always)]
    fn multiply(&mut self, term: impl Fn(f64, f64) -> f64 + Copy) {
        let (side, sums, is_full) = (self.side, &mut self.sums[..], self.form == Form::Products);
        let (x, y) = (&self.batch[0], &self.batch[usize::from(is_full)]);
        let (waiting, times) = (std::mem::take(&mut self.waiting), self.times);
        self.simd.run(
            #[inline(always)]
            || {
                for first in (0..side).step_by(TILE[0]) {
                    let panel = first / TILE[1];
                    let rows = &x[panel].0[..waiting];
                    for (number, columns) in y[..if is_full { y.len() } else { panel + 1 }]
                        .iter()
                        .enumerate()
                    {
                        for (row, terms) in
                            (first..).zip(tile(rows, first % TILE[1] / TILE[0], columns, term))
                        {
                            let sums = &mut sums[row * side + number * TILE[1]..][..TILE[1]];
                            let added: [f64; TILE[1]] =
                                std::array::from_fn(|i| sums[i] + times * terms[i]);
                            sums.copy_from_slice(&added);
                        }
                    }
                }
            },
        );
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    #[inline(never)]
    pub(super) fn flush(&mut self) {
        match self.form {
            _ if self.waiting == 0 => {}
            Form::Minima => self.multiply(least),
            _ => self.multiply(|x, y| x * y),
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
fn entries(runs: &[Run]) -> usize {
    runs.iter().map(|(members, _)| members.len()).sum()
}

/// Unlike `min`, this passes on a NaN in both.
#[inline(always)]
fn least(x: f64, y: f64) -> f64 {
    if y < x { y } else { x }
}

/// The sums of `term` over one `part` of the entries of `x`, and all those of `y`.
#[inline(always)]
fn tile(
    x: &[[f64; TILE[1]]],
    part: usize,
    y: &Panel,
    term: impl Fn(f64, f64) -> f64,
) -> [[f64; TILE[1]]; TILE[0]] {
    let mut tile = [[0.0; TILE[1]]; TILE[0]];
    for (rows, columns) in x.iter().zip(&y.0) {
        for i in 0..TILE[0] {
            for j in 0..TILE[1] {
                tile[i][j] += term(rows[part * TILE[0] + i], columns[j]);
            }
        }
    }
    tile
}
