//! Outer products that wait until enough have come, so that a row of their matrix is fetched once for many.

use super::entry::{Entry, add_row};
use crate::phrases::{Step, Steps};
use crate::simd::{Simd, prefetch};

/// With a step at one in so many members, vector code on all members is quicker than the steps alone.
const DENSE: usize = 6;
/// How many terms ahead their columns are fetched.
const AHEAD: usize = 4;

pub(super) struct Waiting<T> {
    side: usize,
    /// The second factors of the products: as steps, or with an entry for each member. The time goes on
    /// reading these, so the entries are small.
    sparse: Vec<Step>,
    dense: Vec<i16>,
    /// For each row of the matrix, its terms of either kind. Empty until it is used.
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

impl<T> Term<T> {
    #[inline(always)]
    fn of<'a, C>(&self, columns: &'a [C]) -> &'a [C] {
        &columns[self.start as usize..][..self.len as usize]
    }
}

impl<T: Entry> Waiting<T> {
    pub(super) fn new(side: usize, simd: Simd) -> Self {
        Self {
            side,
            sparse: Vec::new(),
            dense: Vec::new(),
            rows: Vec::new(),
            terms: 0,
            simd,
        }
    }

    /// What it holds, which is 0 if nothing waits. Lists grow by doubling.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.sparse[..])
            + size_of_val(&self.dense[..])
            + 2 * self.terms * size_of::<Term<T>>()
    }

    /// Each of `terms` is a row, and a factor for so many of the first `columns`.
    #[inline(always)]
    pub(super) fn note(&mut self, terms: impl Iterator<Item = (usize, T, usize)>, columns: &Steps) {
        self.rows.resize_with(self.side, Default::default);
        let starts = [self.sparse.len(), self.dense.len()];
        let is_small = |column: &Step| i16::try_from(column.by).is_ok();
        let are_dense = DENSE * columns.len() >= self.side && columns.iter().all(is_small);
        for (row, factor, len) in terms.filter(|&(.., len)| len > 0) {
            let is_dense = are_dense && T::from(factor.low()) == factor;
            if is_dense && self.dense.len() == starts[1] {
                self.dense.resize(starts[1] + self.side, 0);
                let dense = &mut self.dense[starts[1]..];
                (columns.iter()).for_each(|column| dense[column.at as usize] = column.by as i16);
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
    }

    /// Adds all that waits to `matrix`, and forgets it.
    #[inline(never)]
    pub(super) fn move_to(&mut self, matrix: &mut [T]) {
        for (sums, [sparse, dense]) in matrix.chunks_mut(self.side).zip(&mut self.rows) {
            for (number, term) in sparse.iter().enumerate() {
                if let Some(ahead) = sparse.get(number + AHEAD) {
                    let lines = (ahead.start..ahead.start + ahead.len.min(64)).step_by(8);
                    lines.for_each(|step| prefetch(&self.sparse, step as usize));
                }
                add_row(sums, term.factor, term.of(&self.sparse));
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
                        let each = sums.iter_mut().zip(term.of(&self.dense));
                        each.for_each(|(sum, &by)| *sum = sum.plus(factor.times(by.into())));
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
