//! What counts other than 1 change in the sums, added pair by pair.
//!
//! A member's value for a word is *plain* if it is the usual one, a count of 1, and *marked* if not.

use super::sums::{Allowance, CELL_BYTES, Extras, Row, Stripe};

/// A colour set with marked members. Its plain members come first, and each kind is sorted.
struct Set {
    class: u64,
    plain: u32,
    marked: u32,
    words: u32,
}

#[derive(Default)]
pub(super) struct Corrections {
    sets: Vec<Set>,
    members: Vec<u32>,
    values: Vec<i64>,
}

impl Corrections {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.sets[..]) + size_of_val(&self.members[..]) + size_of_val(&self.values[..])
    }

    pub(super) fn clear(&mut self) {
        self.sets.clear();
        self.members.clear();
        self.values.clear();
    }

    /// Adds `words` that have these `members`, of which the last are marked with `values`.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        members: &[u32],
        values: &[i64],
        class: u64,
        words: u32,
        extras: Extras,
    ) {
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
    pub(super) fn apply(&self, stripe: &mut Stripe, units: &[i64], allowance: &Allowance) {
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
            let slot = row.slot(partner, self.extras);
            if let Some(min) = row.min.get_mut(slot) {
                *min += (self.value.min(other) - 1) as u64 * words;
            }
            if let Some(dot) = row.dot.get_mut(slot) {
                let plain = i128::from(self.unit) * i128::from(units[partner]);
                let change = i128::from(self.value) * i128::from(other) - plain;
                *dot = dot.wrapping_add(change.wrapping_mul(words.into()));
            }
            if let Some(joint) = row.joint.get_mut(slot) {
                let cell = joint
                    .entry((self.set.class, [other as u64, self.value as u64]))
                    .or_default();
                cells += u64::from(*cell == 0);
                *cell += words;
            }
        }
        cells
    }
}
