//! What counts other than 1 change in the sums, added pair by pair.
//!
//! A member's value for a word is *plain* if it is the usual one, a count of 1, and *marked* if not.

use super::small_counts::{LIMIT, SmallCounts};
use super::sums::{Allowance, CELL_BYTES, Extras, Row, Stripe, Sums};
use crate::simd::Simd;

/// A colour set with marked members. Its plain members come first, and each kind is sorted.
struct Set {
    class: u64,
    plain: u32,
    marked: u32,
    words: u32,
}

pub(super) struct Corrections {
    /// The members of the block, if its words may go to `small`.
    dense: Option<usize>,
    small: SmallCounts,
    sets: Vec<Set>,
    members: Vec<u32>,
    values: Vec<i64>,
}

impl Corrections {
    pub(super) fn new(sums: &Sums) -> Self {
        Self {
            dense: (sums.extras.joint && !sums.is_sparse()).then(|| sums.shape.members()),
            small: SmallCounts::default(),
            sets: Vec::new(),
            members: Vec::new(),
            values: Vec::new(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.sets[..])
            + size_of_val(&self.members[..])
            + size_of_val(&self.values[..])
            + self.small.bytes()
    }

    pub(super) fn clear(&mut self) {
        self.small.clear();
        self.sets.clear();
        self.members.clear();
        self.values.clear();
    }

    /// Adds at most 32 `words` that have these `members`, of which the last are marked with `values`.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        members: &[u32],
        values: &[i64],
        class: u64,
        words: u32,
        extras: Extras,
    ) {
        let suits = |&all: &usize| {
            class == 0
                && SmallCounts::suits(all, members.len(), values.len())
                && values.iter().all(|&count| count < LIMIT as i64)
        };
        if let Some(all) = self.dense.filter(suits) {
            let counts = values
                .iter()
                .rev()
                .map(|&count| count as u8)
                .chain(std::iter::repeat(1));
            return self
                .small
                .add(all, members.iter().rev().copied().zip(counts), words as u16);
        }
        // A minimum is above 1 only where both members are marked.
        let with_plain = extras.dot || extras.joint;
        if values.len() > usize::from(!with_plain) {
            let plain = if with_plain {
                members.len() - values.len()
            } else {
                0
            };
            self.sets.push(Set {
                class,
                plain: plain as u32,
                marked: values.len() as u32,
                words,
            });
            self.members
                .extend_from_slice(&members[members.len() - values.len() - plain..]);
            self.values.extend_from_slice(values);
        }
    }

    /// `units` has each member's plain value.
    pub(super) fn apply(
        &self,
        stripe: &mut Stripe,
        units: &[i64],
        allowance: &Allowance,
        simd: Simd,
    ) {
        simd.run(
            #[inline(always)]
            || self.small.apply(stripe, allowance),
        );
        let (mut members, mut values) = (&self.members[..], &self.values[..]);
        let (shape, extras) = (stripe.shape, stripe.extras);
        for set in self.sets.iter().take_while(|_| !allowance.is_spent()) {
            let plain = members.split_off(..set.plain as usize).unwrap_or_default();
            let values = values.split_off(..set.marked as usize).unwrap_or_default();
            let marked = members.split_off(..set.marked as usize).unwrap_or_default();
            let with_values = || {
                marked
                    .iter()
                    .map(|&member| member as usize)
                    .zip(values.iter().copied())
            };
            let with_units = || {
                plain
                    .iter()
                    .map(|&member| (member as usize, units[member as usize]))
            };
            let entries = with_values().map(|entry| (entry, true));
            for ((member, value), is_marked) in
                entries.chain(with_units().map(|entry| (entry, false)))
            {
                let Some(row) = stripe.row(member) else {
                    continue;
                };
                let width = shape.width(member - shape.others);
                let entry = Member {
                    set,
                    value,
                    unit: units[member],
                    width,
                    extras,
                };
                let mut cells = entry.correct(row, with_values(), units);
                if is_marked {
                    cells += entry.correct(row, with_units(), units);
                }
                allowance.take(cells * CELL_BYTES);
            }
        }
    }
}

/// One member of a set.
struct Member<'a> {
    set: &'a Set,
    value: i64,
    unit: i64,
    /// Its partners are the members below this.
    width: usize,
    extras: Extras,
}

impl Member<'_> {
    /// Gives the number of new cells in joint spectra.
    #[inline(always)]
    fn correct(
        &self,
        row: &mut Row,
        partners: impl Iterator<Item = (usize, i64)>,
        units: &[i64],
    ) -> u64 {
        let (words, mut cells) = (u64::from(self.set.words), 0);
        for (partner, other) in partners.take_while(|&(partner, _)| partner < self.width) {
            let plain = i128::from(self.unit) * i128::from(units[partner]);
            cells += row.correct(
                partner,
                self.extras,
                (self.set.class, [other, self.value]),
                plain,
                words,
            );
        }
        cells
    }
}
