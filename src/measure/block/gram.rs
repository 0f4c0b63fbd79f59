//! Sums of outer products of vectors that have an entry for each member.
//!
//! A thread adds to a matrix of its own, with the members in order of kinship, and then adds that to a
//! [`Total`], in their own order.

use std::ops::Range;

use super::waiting::Waiting;
use crate::buffer::Buffer;
use crate::codec::{Decode, Encode};
use crate::phrases::Steps;
use crate::simd::Simd;

/// A matrix of fewer members stays in the cache, and a product with fewer columns is not worth noting.
const FEWEST_WAITING: usize = 256;
const SHORTEST_WAITING: usize = 8;
/// The dense vectors that are multiplied at a time.
const BATCH: usize = 64;
/// The rows and columns of the sums that stay in registers.
const TILE: [usize; 2] = [4, 8];

#[derive(Encode, Decode)]
pub(super) struct Total {
    members: usize,
    /// One of these has an entry for each two members, by row.
    whole: Vec<i128>,
    /// A sum and its rounding error, so that the order of the terms does not show. The greater member is the row.
    real: Vec<[f64; 2]>,
}

impl Total {
    pub(super) fn zero(members: usize, is_real: bool) -> Self {
        let len = |is_used: bool| members * members * usize::from(is_used);
        Self {
            members,
            whole: vec![0; len(!is_real)],
            real: vec![[0.0; 2]; len(is_real)],
        }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.whole.len(), self.real.len()) == (other.whole.len(), other.real.len())
    }

    pub(super) fn add(&mut self, other: &Self) {
        for (own, &other) in self.whole.iter_mut().zip(&other.whole) {
            *own = own.wrapping_add(other);
        }
        for (own, other) in self.real.iter_mut().zip(&other.real) {
            other.iter().for_each(|&term| add_exactly(own, term));
        }
    }

    pub(super) fn whole(&self, row: usize, column: usize) -> i128 {
        self.whole[row * self.members + column]
    }

    /// The mean of the two entries of a pair.
    pub(super) fn symmetric(&self, a: usize, b: usize) -> i128 {
        self.whole(a, b).wrapping_add(self.whole(b, a)) / 2
    }

    pub(super) fn real(&self, a: usize, b: usize) -> f64 {
        match self.real[a.max(b) * self.members + a.min(b)] {
            [sum, error] if sum.is_finite() => sum + error,
            [sum, _] => sum,
        }
    }
}

/// Knuth's sum of two floats, with what it loses.
#[inline(always)]
fn add_exactly([sum, error]: &mut [f64; 2], term: f64) {
    let (old, new) = (*sum, *sum + term);
    let taken = new - old;
    *error += (old - (new - taken)) + (term - taken);
    *sum = new;
}

/// Exact sums, as differences along both rows and columns. The product of two vectors then costs that of
/// their numbers of steps.
pub(super) struct WholeGram {
    members: usize,
    /// Both are empty until they are used. Terms go to the second only if the first might overflow.
    narrow: Buffer<i64>,
    wide: Buffer<i128>,
    waiting: Waiting,
    simd: Simd,
    room: u128,
}

impl WholeGram {
    pub(super) fn new(members: usize, simd: Simd) -> Self {
        Self {
            members,
            simd,
            narrow: Buffer::zeroed(0),
            wide: Buffer::zeroed(0),
            waiting: Waiting::default(),
            room: i64::MAX as u128,
        }
    }

    /// Adds `weight` x yᵀ.
    #[inline(always)]
    pub(super) fn add(&mut self, weight: i128, x: &Steps, y: &Steps) {
        self.add_rows(weight, self.within(x), self.within(y), |_| usize::MAX);
    }

    /// Adds what comes to `weight` x xᵀ in [`Total::symmetric`].
    #[inline(always)]
    pub(super) fn add_square(&mut self, weight: i128, x: &Steps) {
        let x = self.within(x);
        self.add_rows(2 * weight, x, x, |row| row);
        for step in x.chunks(1) {
            self.add_rows(weight, step, step, |_| 1);
        }
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(super) fn flush(&mut self) {
        self.waiting.flush(&mut self.narrow, self.simd);
    }

    /// Without a step past the last member.
    #[inline(always)]
    fn within<'a>(&self, steps: &'a Steps) -> &'a Steps {
        let is_past = steps
            .last()
            .is_some_and(|step| step.at as usize == self.members);
        &steps[..steps.len() - usize::from(is_past)]
    }

    /// `width` gives the number of columns for each of the rows.
    #[inline(always)]
    fn add_rows(
        &mut self,
        weight: i128,
        rows: &Steps,
        columns: &Steps,
        width: impl Fn(usize) -> usize,
    ) {
        let bits = |steps: &Steps| {
            steps
                .iter()
                .fold(0, |bits, step| bits | step.by.unsigned_abs())
        };
        let most = u64::from(bits(rows)) * u64::from(bits(columns));
        let most = u64::try_from(weight.unsigned_abs())
            .map_or(u128::MAX, |weight| u128::from(weight) * u128::from(most));
        let each = rows
            .iter()
            .enumerate()
            .map(|(i, row)| (row, &columns[..width(i).min(columns.len())]));
        let members = self.members;
        let Some(room) = self.room.checked_sub(most) else {
            if self.wide.is_empty() {
                self.wide = Buffer::zeroed(members * members);
            }
            for (row, columns) in each {
                let (sums, factor) = (
                    &mut self.wide[row.at as usize * members..],
                    weight.wrapping_mul(row.by.into()),
                );
                for column in columns {
                    let sum = &mut sums[column.at as usize];
                    *sum = sum.wrapping_add(factor.wrapping_mul(column.by.into()));
                }
            }
            return;
        };
        self.room = room;
        if self.narrow.is_empty() {
            self.narrow = Buffer::zeroed(members * members);
        }
        if members >= FEWEST_WAITING && columns.len() >= SHORTEST_WAITING {
            let terms = each.map(|(row, columns)| {
                (
                    row.at,
                    (weight as i64).wrapping_mul(row.by.into()),
                    columns.len(),
                )
            });
            self.waiting.push(members, terms, columns);
            if self.waiting.bytes() >= size_of_val(&self.narrow[..]) {
                self.waiting.flush(&mut self.narrow, self.simd);
            }
            return;
        }
        let narrow = &mut self.narrow[..];
        for (row, columns) in each {
            let sums = &mut narrow[row.at as usize * members..];
            let factor = (weight as i64).wrapping_mul(row.by.into());
            for column in columns {
                sums[column.at as usize] += factor * i64::from(column.by);
            }
        }
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.flush();
        let members = self.members;
        if self.narrow.is_empty() && self.wide.is_empty() {
            return;
        }
        let mut above = vec![0i128; members];
        for (row, &member) in order.iter().enumerate() {
            let (sums, mut along) = (
                &mut total.whole[member as usize * members..][..members],
                0i128,
            );
            for (place, (above, &partner)) in (row * members..).zip(above.iter_mut().zip(order)) {
                let narrow = self.narrow.get(place).map_or(0, |&sum| sum.into());
                along = along
                    .wrapping_add(narrow)
                    .wrapping_add(self.wide.get(place).map_or(0, |&sum| sum));
                *above = above.wrapping_add(along);
                sums[partner as usize] = sums[partner as usize].wrapping_add(*above);
            }
        }
    }
}

/// Members that have one value.
pub(super) type Run = (Range<u32>, f64);

/// Sums of x xᵀ in floats, on and below the diagonal. Two members with the same entries get the same sums.
pub(super) struct RealGram {
    /// The members, rounded up to whole tiles.
    side: usize,
    sums: Vec<f64>,
    batch: Vec<f64>,
    simd: Simd,
}

impl RealGram {
    pub(super) fn new(members: usize, simd: Simd) -> Self {
        let side = members.next_multiple_of(TILE[1]);
        Self {
            side,
            sums: vec![0.0; side * side],
            batch: Vec::new(),
            simd,
        }
    }

    /// The vector is 0 outside `runs`, which rise.
    #[inline(always)]
    pub(super) fn add_square(&mut self, runs: &[Run]) {
        let places = |members: &Range<u32>| members.start as usize..members.end as usize;
        let entries: usize = runs.iter().map(|(members, _)| members.len()).sum();
        if 5 * entries >= self.side {
            let start = self.batch.len();
            self.batch.resize(start + self.side, 0.0);
            for (members, value) in runs {
                self.batch[start..][places(members)].fill(*value);
            }
            if self.batch.len() == BATCH * self.side {
                self.multiply();
            }
            return;
        }
        for (number, (members, value)) in runs.iter().enumerate() {
            for row in places(members) {
                // What lies above the diagonal is never read.
                for (columns, other) in &runs[..=number] {
                    let sums = &mut self.sums[row * self.side..][places(columns)];
                    sums.iter_mut().for_each(|sum| *sum += value * other);
                }
            }
        }
    }

    #[inline(never)]
    fn multiply(&mut self) {
        let (side, sums, batch) = (self.side, &mut self.sums, &self.batch);
        self.simd.run(
            #[inline(always)]
            || {
                for first in (0..side).step_by(TILE[0]) {
                    for start in (0..first + TILE[0]).step_by(TILE[1]) {
                        let tile = tile(batch, side, [first, start]);
                        for (row, terms) in (first..).zip(tile) {
                            let sums = sums[row * side + start..].iter_mut();
                            sums.zip(terms).for_each(|(sum, term)| *sum += term);
                        }
                    }
                }
            },
        );
        self.batch.clear();
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.multiply();
        for (row, &a) in order.iter().enumerate() {
            for (&term, &b) in self.sums[row * self.side..].iter().zip(&order[..=row]) {
                add_exactly(
                    &mut total.real[a.max(b) as usize * total.members + a.min(b) as usize],
                    term,
                );
            }
        }
    }
}

/// The products of the vectors in `batch`, from this row and column on.
#[inline(always)]
fn tile(batch: &[f64], side: usize, [row, column]: [usize; 2]) -> [[f64; TILE[1]]; TILE[0]] {
    let mut tile = [[0.0; TILE[1]]; TILE[0]];
    for vector in batch.chunks_exact(side) {
        let (rows, columns) = (
            &vector[row..row + TILE[0]],
            &vector[column..column + TILE[1]],
        );
        for i in 0..TILE[0] {
            for j in 0..TILE[1] {
                tile[i][j] += rows[i] * columns[j];
            }
        }
    }
    tile
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phrases::Step;

    #[test]
    fn products_that_wait_are_all_added() {
        let members = FEWEST_WAITING + 3;
        let vector = |stride: usize, scale: i32| {
            let step = |at: usize| Step {
                at: at as u32,
                by: scale * (at as i32 % 7 - 9),
            };
            Vec::from_iter((stride / 2..members).step_by(stride).map(step))
        };
        let at = |steps: &Steps, member: usize| {
            let before = steps.iter().filter(|step| step.at as usize <= member);
            before.map(|step| i128::from(step.by)).sum::<i128>()
        };
        for simd in Simd::supported() {
            let (mut gram, mut total) =
                (WholeGram::new(members, simd), Total::zero(members, false));
            let terms = [(3, 1, 2), (1 << 33, 2, 3), (-5, 11, 20), (7, 100, 1)];
            let terms = terms.map(|(weight, x, y)| (weight, vector(x, 1), vector(y, -2)));
            for (weight, x, y) in terms.iter().cycle().take(4 * 200) {
                gram.add(2 * weight, x, y);
                gram.add_square(*weight, y);
            }
            gram.add_to(&mut total, &Vec::from_iter(0..members as u32));
            for (a, b) in [(0, 0), (5, 200), (77, 77), (members - 1, 130)] {
                let term = |(weight, x, y): &(i128, Vec<_>, Vec<_>)| {
                    200 * weight * (at(x, a) * at(y, b) + at(x, b) * at(y, a) + at(y, a) * at(y, b))
                };
                assert_eq!(total.symmetric(a, b), terms.iter().map(term).sum());
            }
        }
    }

    #[test]
    fn sums_beyond_64_bits_stay_exact() {
        let x = [
            Step {
                at: 0,
                by: i32::MAX,
            },
            Step {
                at: 1,
                by: 5 - i32::MAX,
            },
        ];
        let (mut gram, mut total) = (
            WholeGram::new(2, Simd::chosen().unwrap()),
            Total::zero(2, false),
        );
        for weight in [1, 1, 1, 1 << 40] {
            gram.add_square(weight, &x);
        }
        gram.add_to(&mut total, &[1, 0]);
        let (large, weight) = (i128::from(i32::MAX), 3 + (1 << 40));
        let found = [[1, 1], [0, 1], [0, 0]].map(|[a, b]| total.symmetric(a, b));
        assert_eq!(
            found,
            [large * large, 5 * large, 25].map(|product| weight * product)
        );
    }
}
