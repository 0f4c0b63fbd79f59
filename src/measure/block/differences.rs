//! Outer products that wait until enough have come, so that a row of a large matrix is fetched once for many.

use crate::phrases::{Step, Steps};
use crate::simd::{Simd, prefetch};

/// With a step at one in so many members, vector code on all members is quicker than the steps alone.
const DENSE: usize = 6;
/// How many terms ahead their columns are fetched.
const AHEAD: usize = 4;

#[derive(Default)]
pub(super) struct Waiting {
    /// The second factors of the products: as steps, or with an entry for each member.
    sparse: Vec<Step>,
    dense: Vec<i32>,
    /// For each row of the matrix, its terms of either kind.
    rows: Vec<[Vec<Term>; 2]>,
    terms: usize,
}

/// A multiple of some of the waiting columns.
struct Term {
    factor: i64,
    start: u32,
    len: u32,
}

impl Waiting {
    pub(super) fn bytes(&self) -> usize {
        // Lists grow by doubling.
        size_of_val(&self.sparse[..])
            + size_of_val(&self.dense[..])
            + 2 * self.terms * size_of::<Term>()
    }

    /// Each of `terms` is a row, and a factor for so many of the first `columns`.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        members: usize,
        terms: impl Iterator<Item = (u32, i64, usize)>,
        columns: &Steps,
    ) {
        self.rows.resize_with(members, Default::default);
        let starts = [self.sparse.len(), self.dense.len()];
        for (row, factor, len) in terms.filter(|&(.., len)| len > 0) {
            let is_dense = DENSE * columns.len() >= members && i32::try_from(factor).is_ok();
            if is_dense && self.dense.len() == starts[1] {
                self.dense.resize(starts[1] + members, 0);
                columns
                    .iter()
                    .for_each(|step| self.dense[starts[1] + step.at as usize] = step.by);
            } else if !is_dense && self.sparse.len() == starts[0] {
                self.sparse.extend_from_slice(columns);
            }
            self.rows[row as usize][usize::from(is_dense)].push(Term {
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

    /// Adds the terms to `matrix`, a row at a time.
    #[inline(never)]
    pub(super) fn flush(&mut self, matrix: &mut [i64], simd: Simd) {
        let members = self.rows.len().max(1);
        for (sums, [sparse, dense]) in matrix.chunks_mut(members).zip(&mut self.rows) {
            for (number, term) in sparse.iter().enumerate() {
                if let Some(ahead) = sparse.get(number + AHEAD) {
                    let lines = (ahead.start..ahead.start + ahead.len.min(64)).step_by(8);
                    lines.for_each(|step| prefetch(&self.sparse, step as usize));
                }
                for column in &self.sparse[term.start as usize..][..term.len as usize] {
                    sums[column.at as usize] += term.factor * i64::from(column.by);
                }
            }
            simd.run(
                #[inline(always)]
                || {
                    for term in &*dense {
                        let factor = i64::from(term.factor as i32);
                        let columns = &self.dense[term.start as usize..][..term.len as usize];
                        sums.iter_mut()
                            .zip(columns)
                            .for_each(|(sum, &by)| *sum += factor * i64::from(by));
                    }
                },
            );
            sparse.clear();
            dense.clear();
        }
        self.sparse.clear();
        self.dense.clear();
        self.terms = 0;
    }
}
