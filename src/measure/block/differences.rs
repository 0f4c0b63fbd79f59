//! A matrix of whole numbers, kept as differences along both rows and columns. The outer product of two vectors
//! then costs that of their numbers of steps.
//!
//! In a large matrix, products wait until enough have come, so that a row is fetched once for many.

use bytemuck::Pod;

use crate::buffer::Buffer;
use crate::phrases::{Step, Steps};
use crate::simd::{Simd, prefetch};

/// A matrix of fewer members stays in the cache, and a product with fewer columns is not worth noting.
pub(super) const FEWEST_WAITING: usize = 256;
const SHORTEST_WAITING: usize = 8;
/// With a step at one in so many members, vector code on all members is quicker than the steps alone.
const DENSE: usize = 6;
/// How many terms ahead their columns are fetched.
const AHEAD: usize = 4;

/// Its arithmetic wraps, so only the finished sums must fit.
pub(super) trait Entry: Pod + From<i32> + PartialEq {
    fn plus(self, other: Self) -> Self;
    fn times(self, by: i32) -> Self;
    /// Its low 32 bits, of which vector code can take products.
    fn low(self) -> i32;
}

macro_rules! entry {
    ($type:ty) => {
        impl Entry for $type {
            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn times(self, by: i32) -> Self {
                self.wrapping_mul(by.into())
            }

            #[inline(always)]
            fn low(self) -> i32 {
                self as i32
            }
        }
    };
}

entry!(i64);
entry!(i128);

pub(super) struct Differences<T> {
    side: usize,
    /// Empty until it is used.
    matrix: Buffer<T>,
    /// The second factors of the products that wait: as steps, or with an entry for each member.
    sparse: Vec<Step>,
    dense: Vec<i32>,
    /// For each row of the matrix, its terms of either kind.
    rows: Vec<[Vec<Term<T>>; 2]>,
    terms: usize,
    simd: Simd,
}

/// A multiple of some of the waiting columns.
struct Term<T> {
    factor: T,
    start: u32,
    len: u32,
}

impl<T: Entry> Differences<T> {
    /// For steps that are at less than `side`.
    pub(super) fn new(side: usize, simd: Simd) -> Self {
        Self {
            side,
            matrix: Buffer::zeroed(0),
            sparse: Vec::new(),
            dense: Vec::new(),
            rows: Vec::new(),
            terms: 0,
            simd,
        }
    }

    /// Adds `weight` times the product of `rows` and `columns`. `width` gives the number of columns for each row.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        weight: T,
        rows: &Steps,
        columns: &Steps,
        width: impl Fn(usize) -> usize,
    ) {
        let side = self.side;
        if self.matrix.is_empty() {
            self.matrix = Buffer::zeroed(side * side);
        }
        let term = |(i, row): (usize, &Step)| {
            (
                row.at as usize,
                weight.times(row.by),
                width(i).min(columns.len()),
            )
        };
        let terms = rows.iter().enumerate().map(term);
        if side >= FEWEST_WAITING && columns.len() >= SHORTEST_WAITING {
            return self.wait(terms, columns);
        }
        let matrix = &mut self.matrix[..];
        for (row, factor, len) in terms {
            add_row(&mut matrix[row * side..], factor, &columns[..len]);
        }
    }

    /// Each of `terms` is a row, and a factor for so many of the first `columns`.
    #[inline(always)]
    fn wait(&mut self, terms: impl Iterator<Item = (usize, T, usize)>, columns: &Steps) {
        self.rows.resize_with(self.side, Default::default);
        let starts = [self.sparse.len(), self.dense.len()];
        for (row, factor, len) in terms.filter(|&(.., len)| len > 0) {
            let is_dense = DENSE * columns.len() >= self.side && T::from(factor.low()) == factor;
            if is_dense && self.dense.len() == starts[1] {
                self.dense.resize(starts[1] + self.side, 0);
                columns
                    .iter()
                    .for_each(|step| self.dense[starts[1] + step.at as usize] = step.by);
            } else if !is_dense && self.sparse.len() == starts[0] {
                self.sparse.extend_from_slice(columns);
            }
            self.rows[row][usize::from(is_dense)].push(Term {
                factor,
                start: starts[usize::from(is_dense)] as u32,
                len: if is_dense {
                    columns[len - 1].at + 1
                } else {
                    len as u32
                },
            });
            self.terms += 1;
        }
        // Lists grow by doubling.
        let terms = 2 * self.terms * size_of::<Term<T>>();
        if size_of_val(&self.sparse[..]) + size_of_val(&self.dense[..]) + terms
            >= size_of_val(&self.matrix[..])
        {
            self.flush();
        }
    }

    /// The differences by row, with all that has waited. None at all if nothing has been added.
    #[inline(always)]
    pub(super) fn finish(&mut self) -> &mut [T] {
        if self.terms > 0 {
            self.flush();
        }
        &mut self.matrix
    }

    #[inline(never)]
    fn flush(&mut self) {
        for (sums, [sparse, dense]) in self.matrix.chunks_mut(self.side).zip(&mut self.rows) {
            for (number, term) in sparse.iter().enumerate() {
                if let Some(ahead) = sparse.get(number + AHEAD) {
                    let lines = (ahead.start..ahead.start + ahead.len.min(64)).step_by(8);
                    lines.for_each(|step| prefetch(&self.sparse, step as usize));
                }
                add_row(
                    sums,
                    term.factor,
                    &self.sparse[term.start as usize..][..term.len as usize],
                );
            }
            sparse.clear();
            if dense.is_empty() {
                continue;
            }
            self.simd.run(
                #[inline(always)]
                || {
                    for term in &*dense {
                        let factor = T::from(term.factor.low());
                        let columns = &self.dense[term.start as usize..][..term.len as usize];
                        let each = sums.iter_mut().zip(columns);
                        each.for_each(|(sum, &by)| *sum = sum.plus(factor.times(by)));
                    }
                },
            );
            dense.clear();
        }
        self.sparse.clear();
        self.dense.clear();
        self.terms = 0;
    }
}

#[inline(always)]
fn add_row<T: Entry>(sums: &mut [T], factor: T, columns: &Steps) {
    for column in columns {
        let sum = &mut sums[column.at as usize];
        *sum = sum.plus(factor.times(column.by));
    }
}
