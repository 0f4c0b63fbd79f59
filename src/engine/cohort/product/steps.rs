//! Products of vectors that are constant over long runs of members.
//!
//! When related members stand together, a k-mer's counts change at few places along them. The
//! product of such a vector with itself is the two-way running sum of the products of its
//! *changes*, so it costs the square of their number, and not of the number of members.
//!
//! Rows are taken from the last to the first. Each starts from the row after it, and differs only by
//! the vectors that change between the two.

use super::marks::Marks;
use super::sums::{Allowance, Row, Stripe};
use crate::pairs::Shape;
use crate::simd::prefetch;

/// From `member` on, a vector is larger by `delta`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    pub(super) member: u32,
    pub(super) delta: i32,
}

/// What one vector adds to a row, beyond what it adds to the next: `factor` times some changes.
#[derive(Clone, Copy, Default)]
struct Update {
    first: u32,
    len: u32,
    factor: i32,
}

/// Weighted vectors. A value times its weight must fit 31 bits.
#[derive(Default)]
pub(super) struct Steps {
    changes: Vec<Change>,
    /// For each vector, where its changes end, and its weight.
    vectors: Vec<(u32, i32)>,
    /// In order of row.
    updates: Vec<Update>,
    /// For each member, where the updates of its row start.
    starts: Vec<u32>,
}

impl Steps {
    /// About the nanoseconds that a vector of this many changes takes.
    #[inline(always)]
    pub(super) fn cost(changes: usize) -> usize {
        changes * changes / 3 + 12 * (changes - 1)
    }

    pub(super) fn bytes(&self) -> usize {
        self.changes.len() * (size_of::<Change>() + size_of::<Update>())
    }

    pub(super) fn clear(&mut self) {
        self.changes.clear();
        self.vectors.clear();
    }

    #[inline(always)]
    pub(super) fn add(&mut self, changes: &[Change], weight: i32) {
        self.changes.extend_from_slice(changes);
        self.vectors.push((self.changes.len() as u32, weight));
    }

    /// Sorts the vectors' updates by row, for stripes that end at the members `bounds`.
    pub(super) fn prepare(&mut self, shape: Shape, bounds: &[u32]) {
        if self.vectors.is_empty() {
            return;
        }
        let (mut starts, mut updates) = (
            std::mem::take(&mut self.starts),
            std::mem::take(&mut self.updates),
        );
        // Each row's cursor sits one place up, where it ends as the start of the next row.
        starts.clear();
        starts.resize(shape.members() + 2, 0);
        self.each_update(shape, bounds, |member, _| starts[member + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        updates.resize(
            updates.len().max(starts[starts.len() - 1] as usize),
            Update::default(),
        );
        self.each_update(shape, bounds, |member, update| {
            let cursor = &mut starts[member + 1];
            updates[*cursor as usize] = update;
            prefetch(&updates, *cursor as usize + 6);
            *cursor += 1;
        });
        (self.starts, self.updates) = (starts, updates);
    }

    #[inline(always)]
    fn each_update(&self, shape: Shape, bounds: &[u32], mut found: impl FnMut(usize, Update)) {
        let (others, mut first) = (shape.others as u32, 0);
        for &(end, weight) in &self.vectors {
            let changes = &self.changes[first as usize..end as usize];
            let partners = match shape.triangle {
                true => changes.len(),
                false => changes.partition_point(|change| change.member < others),
            };
            let mut bound = bounds.partition_point(|&bound| bound <= changes[0].member);
            let mut value = changes[0].delta;
            for (before, change) in changes.iter().enumerate().skip(1) {
                let len = before.min(partners) as u32;
                let update = |factor: i32| Update {
                    first,
                    len,
                    factor: factor * weight,
                };
                // A stripe's last row has no row to start from.
                let mut ends_stripe = false;
                while let Some(&end) = bounds.get(bound).filter(|&&end| end <= change.member) {
                    if value != 0 {
                        found(end as usize - 1, update(value));
                    }
                    (ends_stripe, bound) = (end == change.member, bound + 1);
                }
                if !ends_stripe && change.member > others {
                    found(change.member as usize - 1, update(-change.delta));
                }
                value += change.delta;
            }
            first = end;
        }
    }

    #[inline(always)]
    fn updates(&self, member: usize) -> impl Iterator<Item = (i64, &[Change])> {
        let range = self.starts[member] as usize..self.starts[member + 1] as usize;
        // Backwards, as the rows are taken, so that the next row's changes are fetched in time.
        range.rev().map(|i| {
            if let Some(ahead) = self.updates.get(i.wrapping_sub(12)) {
                prefetch(&self.changes, ahead.first as usize);
                prefetch(&self.changes, (ahead.first + ahead.len) as usize);
            }
            let Update { first, len, factor } = self.updates[i];
            (
                factor.into(),
                &self.changes[first as usize..][..len as usize],
            )
        })
    }
}

/// Adds the products of the vectors of `all` to one `sum` of each pair of a stripe.
pub(super) fn multiply<'a, T: std::ops::AddAssign>(
    all: impl Iterator<Item = &'a Steps>,
    stripe: &mut Stripe,
    allowance: &Allowance,
    sum: impl Fn(&mut Row) -> &mut [T],
    term: impl Fn(i64) -> T,
) {
    let all: Vec<_> = all.filter(|steps| !steps.vectors.is_empty()).collect();
    if all.is_empty() {
        return;
    }
    let (shape, extras, end) = (
        stripe.shape,
        stripe.extras,
        stripe.first + stripe.rows.len(),
    );
    // By how much each partner's product exceeds that of the partner before.
    let (mut deltas, mut marks) = (vec![0i64; end + 1], Marks::new(end));
    for (i, row) in stripe.rows.iter_mut().enumerate().rev() {
        if allowance.is_spent() {
            return;
        }
        let (member, is_sparse) = (stripe.first + i, row.is_sparse());
        for steps in &all {
            for (factor, changes) in steps.updates(member) {
                for change in changes {
                    let delta = &mut deltas[change.member as usize];
                    *delta = delta.wrapping_add(factor * i64::from(change.delta));
                }
                if is_sparse {
                    changes
                        .iter()
                        .for_each(|change| marks.insert(change.member));
                }
            }
        }
        let mut product = 0i64;
        if !is_sparse {
            for (sum, &delta) in sum(row).iter_mut().zip(&deltas) {
                product = product.wrapping_add(delta);
                *sum += term(product);
            }
            continue;
        }
        let (width, known, mut start) = (shape.width(member - shape.others), row.shared.len(), 0);
        let mut add = |partners: std::ops::Range<usize>, product: i64| {
            for partner in partners.take_while(|_| product != 0) {
                let slot = row.slot(partner, extras);
                sum(row)[slot] += term(product);
            }
        };
        marks.retain(|partner| {
            if partner < width {
                add(std::mem::replace(&mut start, partner)..partner, product);
                product = product.wrapping_add(deltas[partner]);
            }
            partner < width && deltas[partner] != 0
        });
        add(start..width, product);
        allowance.take((row.shared.len() - known) as u64 * extras.pair_bytes(true));
    }
}
