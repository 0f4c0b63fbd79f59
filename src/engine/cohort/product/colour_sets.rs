//! Colour sets: the members that share a word, gathered so that many are added to the sums at once.
//!
//! Each set is kept in the form that is quickest to multiply with itself: a short list, the places
//! where it starts and stops ([`steps`](super::steps)), or a column of bits ([`bits`](super::bits)).

use rustc_hash::FxHashMap;

use super::abundances::Abundances;
use super::bits::BitMatrix;
use super::corrections::Corrections;
use super::steps::{Change, Steps, multiply};
use super::sums::{Allowance, Extras, Spectra, Stripe, Sums};
use crate::pairs::Shape;
use crate::simd::Simd;

/// Larger counts are added pair by pair, since their products could overflow those of [`Steps`].
const LARGEST_STEP: u64 = 1 << 16;

/// A word has `count` in each member from this one to that of the next step. The last count is 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    pub(crate) member: u32,
    pub(crate) count: u64,
}

/// Each run of members with a count above 0.
#[inline(always)]
fn runs(steps: &[Step]) -> impl Iterator<Item = (std::ops::Range<u32>, u64)> + Clone {
    let runs = steps
        .windows(2)
        .map(|pair| (pair[0].member..pair[1].member, pair[0].count));
    runs.filter(|&(_, count)| count > 0)
}

pub(crate) struct ColourSets {
    shape: Shape,
    extras: Extras,
    is_sparse: bool,
    /// The nanoseconds for a pair of a list, and for a column of bits.
    pair_cost: usize,
    column_cost: usize,
    /// For each list: its length, its words, and its members in order.
    lists: Vec<u32>,
    bits: BitMatrix,
    /// For the three sums of a row.
    shared: Steps,
    min: Steps,
    dot: Steps,
    corrections: Corrections,
    abundances: Abundances,
    /// The words of each member and count above 1.
    repeats: FxHashMap<(u32, u64), u64>,
    /// By how many each member's words of count 1 exceed those of the member before.
    singles: Vec<u64>,
    changes: Vec<Change>,
    members: Vec<u32>,
    values: Vec<i64>,
}

impl ColourSets {
    pub(crate) fn new(sums: &Sums) -> Self {
        let (lists, shared, min, dot, repeats, changes, members, values) = Default::default();
        let shape = sums.shape;
        Self {
            shape,
            extras: sums.extras,
            is_sparse: sums.is_sparse(),
            pair_cost: if shape.pairs() < 1 << 17 { 1 } else { 2 },
            column_cost: shape.pairs() / 80 + shape.members() / 8,
            bits: BitMatrix::new(shape.members()),
            singles: vec![0; shape.members() + 1],
            lists,
            shared,
            min,
            dot,
            corrections: Corrections::new(sums),
            abundances: Abundances::default(),
            repeats,
            changes,
            members,
            values,
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        let steps = self.shared.bytes() + self.min.bytes() + self.dot.bytes();
        size_of_val(&self.lists[..])
            + self.bits.bytes()
            + steps
            + self.corrections.bytes()
            + self.abundances.bytes()
    }

    /// Forgets the sets, but not the spectra.
    pub(crate) fn clear(&mut self) {
        self.lists.clear();
        self.bits.clear();
        [&mut self.shared, &mut self.min, &mut self.dot]
            .into_iter()
            .for_each(Steps::clear);
        self.corrections.clear();
        self.abundances.clear();
    }

    /// Notes in the spectra that each of `members` has `words` more of this `count`.
    #[inline(always)]
    pub(crate) fn tally(&mut self, members: std::ops::Range<u32>, count: u64, words: u32) {
        let words = u64::from(words);
        if count > 1 {
            members.for_each(|member| *self.repeats.entry((member, count)).or_default() += words);
        } else {
            let [start, end] = [members.start, members.end].map(|member| member as usize);
            self.singles[start] = self.singles[start].wrapping_add(count * words);
            self.singles[end] = self.singles[end].wrapping_sub(count * words);
        }
    }

    /// Adds what was tallied to `spectra`, and forgets it.
    pub(crate) fn hand_over_spectra(&mut self, spectra: &mut Spectra) {
        for ((member, count), words) in self.repeats.drain() {
            *spectra[member as usize].entry(count).or_default() += words;
        }
        let mut words = 0u64;
        for (spectrum, excess) in spectra.iter_mut().zip(&mut self.singles) {
            words = words.wrapping_add(std::mem::take(excess));
            *spectrum.entry(1).or_default() += words;
        }
    }

    /// Adds one word of a `class`. Its last `members` are marked with `values`, and each kind is sorted.
    #[inline(always)]
    pub(crate) fn add_word(&mut self, members: &[u32], values: &[i64], class: u64) {
        if self.add_shared(members, 1, values.is_empty()) {
            self.corrections.add(members, values, class, 1, self.extras);
        }
    }

    /// Adds one or two `words` that have these `counts` in these rising `members`. The rows must be dense.
    #[inline(always)]
    pub(crate) fn add_counted(&mut self, members: &[u32], counts: &[u64], words: u32) {
        if !self.add_shared(members, words, true) {
            return;
        } else if !self.extras.joint {
            if self.extras.any() || self.extras.scaled {
                self.abundances
                    .add(members, counts, words, self.shape.members());
            }
            return;
        }
        let each = || members.iter().zip(counts);
        self.members.clear();
        self.values.clear();
        self.members.extend(
            each()
                .filter(|(_, count)| **count == 1)
                .map(|(member, _)| member),
        );
        for (&member, &count) in each().filter(|(_, count)| **count > 1) {
            self.members.push(member);
            self.values.push(count as i64);
        }
        (self.corrections).add(&self.members, &self.values, 0, words, self.extras);
    }

    /// Adds `words` to those that each pair of `members` shares. False if there is no such pair.
    #[inline(always)]
    fn add_shared(&mut self, members: &[u32], words: u32, is_sorted: bool) -> bool {
        let others = members
            .iter()
            .filter(|&&member| (member as usize) < self.shape.others);
        let others = if self.shape.others == 0 {
            0
        } else {
            others.count()
        };
        let Some(list_cost) = self.list_cost(members.len(), others) else {
            return false;
        };
        if list_cost > self.column_cost + members.len() {
            self.bits.add(members, words);
        } else {
            self.lists.extend([members.len() as u32, words]);
            let start = self.lists.len();
            self.lists.extend_from_slice(members);
            if !is_sorted {
                self.lists[start..].sort_unstable();
            }
        }
        true
    }

    /// For a set of `size`, of which some are `others` than the rows. None if it has no pair.
    #[inline(always)]
    fn list_cost(&self, size: usize, others: usize) -> Option<usize> {
        let rows = size - others;
        let among_rows = usize::from(self.shape.triangle) * rows * rows.saturating_sub(1) / 2;
        let pairs = rows * others + among_rows;
        (pairs > 0).then_some(self.pair_cost * pairs + 5 * rows)
    }

    /// Adds at most 32 `words` that have the same counts, of which the `largest` is given.
    #[inline(always)]
    pub(crate) fn add_counts(&mut self, steps: &[Step], largest: u64, words: u32) {
        let (mut size, mut others, bound) = (0, 0, self.shape.others as u32);
        for pair in steps.windows(2) {
            let (start, end, is_in) =
                (pair[0].member, pair[1].member, u32::from(pair[0].count > 0));
            size += is_in * (end - start);
            others += is_in * (end.min(bound) - start.min(bound));
        }
        let Some(list_cost) = self.list_cost(size as usize, others as usize) else {
            return;
        };
        let changes = changes_of(steps, &mut self.changes, |count| count.min(1));
        let bits_cost = words.count_ones() as usize * (self.column_cost + size as usize);
        if self.is_sparse || Steps::cost(changes.len()) < list_cost.min(bits_cost) {
            self.shared.add(changes, words as i32);
        } else if list_cost <= bits_cost {
            self.lists.extend([size, words]);
            runs(steps).for_each(|(members, _)| self.lists.extend(members));
        } else {
            self.members.clear();
            runs(steps).for_each(|(members, _)| self.members.extend(members));
            self.bits.add(&self.members, words);
        }
        if largest > 1 && self.extras.any() {
            self.add_repeats(steps, largest, size as usize, words);
        }
    }

    /// Adds what the counts above 1 change, for a set of `size`.
    fn add_repeats(&mut self, steps: &[Step], largest: u64, size: usize, words: u32) {
        let repeated = || runs(steps).filter(|&(_, count)| count > 1);
        let marked: usize = repeated().map(|(members, _)| members.len()).sum();
        let pairs = marked
            * if self.extras.dot {
                2 * size - marked
            } else {
                marked - 1
            }
            / 2;
        // The minimum is a sum over the sets of members that reach each count.
        let levels = (largest as usize - 1).min(steps.len());
        let vectors = levels * usize::from(self.extras.min) + 2 * usize::from(self.extras.dot);
        if self.extras.joint
            || largest > LARGEST_STEP
            || 2 * pairs <= vectors * Steps::cost(steps.len())
        {
            self.members.clear();
            self.values.clear();
            if self.extras.dot || self.extras.joint {
                let plain = runs(steps).filter(|&(_, count)| count == 1);
                plain.for_each(|(members, _)| self.members.extend(members));
            }
            for (members, count) in repeated() {
                self.values.extend(members.clone().map(|_| count as i64));
                self.members.extend(members);
            }
            return self
                .corrections
                .add(&self.members, &self.values, 0, words, self.extras);
        }
        let (changes, words, mut reached) = (&mut self.changes, words as i32, 1);
        if self.extras.dot {
            self.dot
                .add(changes_of(steps, changes, |count| count), words);
            self.dot
                .add(changes_of(steps, changes, |count| count.min(1)), -words);
        }
        while self.extras.min && reached < largest {
            let counts = steps.iter().map(|step| step.count);
            let level = counts
                .filter(|&count| count > reached)
                .min()
                .unwrap_or(largest);
            let set = changes_of(steps, changes, |count| u64::from(count >= level));
            self.min.add(set, words * (level - reached) as i32);
            reached = level;
        }
    }

    /// Gets ready to be added to stripes that end at the members `bounds`.
    pub(crate) fn prepare(&mut self, bounds: &[u32]) {
        for steps in [&mut self.shared, &mut self.min, &mut self.dot] {
            steps.prepare(self.shape, bounds);
        }
    }

    fn apply_lists(&self, stripe: &mut Stripe, allowance: &Allowance) {
        let mut rest = &self.lists[..];
        while let Some(&[len, words]) = rest.split_off(..2).filter(|_| !allowance.is_spent()) {
            let members = rest.split_off(..len as usize).unwrap_or_default();
            for (i, &member) in members.iter().enumerate().skip(1).rev() {
                if (member as usize) < stripe.first {
                    break;
                }
                let Some(row) = stripe.row(member as usize) else {
                    continue;
                };
                // The partners of a row are the members below its width.
                for &partner in &members[..i] {
                    let Some(shared) = row.shared.get_mut(partner as usize) else {
                        break;
                    };
                    *shared += u64::from(words);
                }
            }
        }
    }
}

/// Adds prepared `sets` to a stripe. `units` has each member's plain value or, for scaled sums, its total.
pub(crate) fn apply(
    sets: &[&ColourSets],
    stripe: &mut Stripe,
    units: &[i64],
    allowance: &Allowance,
    simd: Simd,
) {
    let all = || sets.iter();
    multiply(
        all().map(|sets| &sets.shared),
        stripe,
        allowance,
        |row| &mut row.shared,
        |sum| sum as u64,
    );
    multiply(
        all().map(|sets| &sets.min),
        stripe,
        allowance,
        |row| &mut row.min,
        |sum| sum as u64,
    );
    multiply(
        all().map(|sets| &sets.dot),
        stripe,
        allowance,
        |row| &mut row.dot,
        i128::from,
    );
    for sets in sets {
        sets.apply_lists(stripe, allowance);
        simd.run(
            #[inline(always)]
            || {
                sets.bits.multiply(stripe, allowance);
                sets.abundances.apply(stripe, units, allowance);
            },
        );
        sets.corrections.apply(stripe, units, allowance, simd);
    }
}

/// The changes of the vector that has `value` of each count.
#[inline(always)]
fn changes_of<'a>(
    steps: &[Step],
    changes: &'a mut Vec<Change>,
    value: impl Fn(u64) -> u64,
) -> &'a [Change] {
    if changes.len() < steps.len() {
        changes.resize(steps.len(), Change::default());
    }
    let (mut len, mut before) = (0, 0);
    for step in steps {
        let value = value(step.count) as i32;
        changes[len] = Change {
            member: step.member,
            delta: value - before,
        };
        (len, before) = (len + usize::from(value != before), value);
    }
    &changes[..len]
}
