//! Sums of outer products of vectors of whole numbers, which have an entry for each member.

use super::differences::{Differences, Shape};
use super::total::Total;
use crate::phrases::Steps;
use crate::simd::Simd;

pub(super) struct WholeGram {
    members: usize,
    /// Terms go to the second only if the first might overflow.
    narrow: Differences<i64>,
    wide: Differences<i128>,
    room: u128,
}

impl WholeGram {
    pub(super) fn new(members: usize, simd: Simd) -> Self {
        Self {
            members,
            narrow: Differences::new(members, simd),
            wide: Differences::new(members, simd),
            room: i64::MAX as u128,
        }
    }

    /// Adds `weight` x yᵀ.
    #[inline(always)]
    pub(super) fn add(&mut self, weight: i128, x: &Steps, y: &Steps) {
        self.add_rows(weight, self.within(x), self.within(y), Shape::Whole);
    }

    /// Adds what comes to `weight` x xᵀ in [`Total::symmetric`].
    #[inline(always)]
    pub(super) fn add_square(&mut self, weight: i128, x: &Steps) {
        let x = self.within(x);
        self.add_rows(2 * weight, x, x, Shape::Triangle);
        for step in x.chunks(1) {
            self.add_rows(weight, step, step, Shape::Whole);
        }
    }

    /// Finishes its sums, so that [`add_to`](Self::add_to) has little left to do.
    pub(super) fn flush(&mut self) {
        self.narrow.finish();
        self.wide.finish();
    }

    /// Without a step past the last member.
    #[inline(always)]
    fn within<'a>(&self, steps: &'a Steps) -> &'a Steps {
        let is_past = steps
            .last()
            .is_some_and(|step| step.at as usize == self.members);
        &steps[..steps.len() - usize::from(is_past)]
    }

    #[inline(always)]
    fn add_rows(&mut self, weight: i128, rows: &Steps, columns: &Steps, shape: Shape) {
        let bits = |steps: &Steps| {
            steps
                .iter()
                .fold(0, |bits, step| bits | step.by.unsigned_abs())
        };
        let most = u64::from(bits(rows)) * u64::from(bits(columns));
        let most = u64::try_from(weight.unsigned_abs())
            .map_or(u128::MAX, |weight| u128::from(weight) * u128::from(most));
        match self.room.checked_sub(most) {
            Some(room) => {
                self.room = room;
                self.narrow.add(weight as i64, rows, columns, shape);
            }
            None => self.wide.add(weight, rows, columns, shape),
        }
    }

    /// `order` lists the members as they stand here.
    pub(super) fn add_to(&mut self, total: &mut Total, order: &[u32]) {
        self.each_row(|row, sums| {
            let totals = total.whole_row(order[row]);
            for (&partner, &sum) in order.iter().zip(sums) {
                totals[partner as usize] = totals[partner as usize].wrapping_add(sum);
            }
        });
    }

    /// Gives `take` the number and the sums of each row, unless nothing has been added.
    pub(super) fn each_row(&mut self, mut take: impl FnMut(usize, &[i128])) {
        let (narrow, wide) = (self.narrow.finish(), self.wide.finish());
        if narrow.is_empty() && wide.is_empty() {
            return;
        }
        let mut sums = vec![0i128; self.members];
        for row in 0..self.members {
            let mut along = 0i128;
            for (place, sum) in (row * self.members..).zip(&mut sums) {
                let narrow = narrow.get(place).map_or(0, |&sum| sum.into());
                along = along
                    .wrapping_add(narrow)
                    .wrapping_add(wide.get(place).map_or(0, |&sum| sum));
                *sum = sum.wrapping_add(along);
            }
            take(row, &sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::differences::FEWEST_WAITING;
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
            // A weight, the strides of two vectors, and the scale of the second.
            let terms = [
                (3, 1, 2, -2),
                (1 << 33, 2, 3, -2),
                (1 << 70, 5, 2, -2),
                (-5, 11, 20, -2),
                (7, 100, 1, -2),
                (2, 7, 2, 1 << 13),
                (9, 3, 60, 5),
            ];
            let terms = terms.map(|(weight, x, y, by)| (weight, vector(x, 1), vector(y, by)));
            for (weight, x, y) in terms.iter().cycle().take(terms.len() * 200) {
                gram.add(2 * weight, x, y);
                gram.add_square(*weight, y);
            }
            gram.add_to(&mut total, &Vec::from_iter(0..members as u32));
            let some = [0, 5, 77, 130, 200, members - 1];
            for (a, b) in some.into_iter().flat_map(|a| some.map(|b| (a, b))) {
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
