//! What the counts of a word add to the sums, where each member has a count of its own, as in reads.
//!
//! A word that few members have is added pair by pair. Any other is a column with a count for every
//! member, and is added to a whole row with vectors. Those are of floats, which hold these integers exactly.

use super::sums::{Allowance, Row, Stripe};

/// A word is a column if one member in so many has it, and at least so many do.
const DENSE: usize = 6;
const FEWEST_DENSE: usize = 8;
/// Within these bounds on a count and on a member's total, no product or sum below is rounded.
const LARGEST_COUNT: u64 = 1 << 15;
const LARGEST_TOTAL: i64 = 1 << 37;
const COLUMNS_AT_ONCE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Abundances {
    /// For each listed word, its members and the words that it stands for.
    lists: Vec<[u32; 2]>,
    members: Vec<u32>,
    counts: Vec<u64>,
    /// By the words that they stand for, 1 or 2.
    columns: [Vec<f64>; 2],
}

impl Abundances {
    pub(super) fn bytes(&self) -> usize {
        8 * (self.lists.len() + self.columns[0].len() + self.columns[1].len())
            + 12 * self.members.len()
    }

    pub(super) fn clear(&mut self) {
        self.lists.clear();
        self.members.clear();
        self.counts.clear();
        self.columns.iter_mut().for_each(Vec::clear);
    }

    /// Adds one or two `words` that these rising `members` have, out of `all`.
    #[inline(always)]
    pub(super) fn add(&mut self, members: &[u32], counts: &[u64], words: u32, all: usize) {
        if members.len() < FEWEST_DENSE.max(all / DENSE)
            || counts.iter().any(|&count| count > LARGEST_COUNT)
        {
            self.lists.push([members.len() as u32, words]);
            self.members.extend_from_slice(members);
            return self.counts.extend_from_slice(counts);
        }
        let columns = &mut self.columns[words as usize - 1];
        let start = columns.len();
        columns.resize(start + all, 0.0);
        for (&member, &count) in members.iter().zip(counts) {
            columns[start + member as usize] = count as f64;
        }
    }

    /// For sums that are scaled, `totals` has the sum of each member's counts.
    #[inline(always)]
    pub(super) fn apply(&self, stripe: &mut Stripe, totals: &[i64], allowance: &Allowance) {
        let (mut members, mut counts) = (&self.members[..], &self.counts[..]);
        for &[len, words] in self.lists.iter().take_while(|_| !allowance.is_spent()) {
            let members = members.split_off(..len as usize).unwrap_or_default();
            let counts = counts.split_off(..len as usize).unwrap_or_default();
            for (place, &member) in members.iter().enumerate().skip(1) {
                if let Some(row) = stripe.row(member as usize) {
                    let partners = members[..place].iter().map(|&partner| partner as usize);
                    let own = (counts[place], totals[member as usize] as u64);
                    add_pairs(
                        row,
                        own,
                        partners.zip(counts.iter().copied()),
                        totals,
                        words.into(),
                    );
                }
            }
        }
        if self.columns.iter().all(Vec::is_empty) {
            return;
        }
        let (all, exact) = (
            totals.len(),
            totals.iter().all(|&total| total < LARGEST_TOTAL),
        );
        let scales: Vec<_> = totals.iter().map(|&total| total as f64).collect();
        for (words, columns) in (1..).zip(&self.columns) {
            for columns in columns.chunks(all * COLUMNS_AT_ONCE) {
                for (member, row) in (stripe.first..)
                    .zip(&mut *stripe.rows)
                    .take_while(|_| !allowance.is_spent())
                {
                    let own = columns.chunks(all).filter(|column| column[member] > 0.0);
                    let own = own.map(|column| (column[member], column));
                    if exact {
                        add_columns(row, own, (scales[member], &scales), words);
                        continue;
                    }
                    for (count, column) in own {
                        let partners = column.iter().map(|&count| count as u64).enumerate();
                        let own = (count as u64, totals[member] as u64);
                        add_pairs(
                            row,
                            own,
                            partners.filter(|partner| partner.1 > 0),
                            totals,
                            words,
                        );
                    }
                }
            }
        }
    }
}

/// Adds `words` of which the row's member has this count and total, and the rising `partners` have theirs.
#[inline(always)]
fn add_pairs(
    row: &mut Row,
    (own, total): (u64, u64),
    partners: impl Iterator<Item = (usize, u64)>,
    totals: &[i64],
    words: u64,
) {
    let (width, wide) = (row.shared.len(), |a: u64, b: u64| {
        u128::from(a) * u128::from(b)
    });
    for (partner, other) in partners.take_while(|&(partner, _)| partner < width) {
        if let Some(min) = row.min.get_mut(partner) {
            *min += (own.min(other) - 1) * words;
        }
        if let Some(dot) = row.dot.get_mut(partner) {
            *dot += wide(own * words, other) as i128 - i128::from(words);
        }
        if let Some(scaled) = row.scaled.get_mut(partner) {
            *scaled += wide(own * words, totals[partner] as u64).min(wide(other * words, total));
        }
    }
}

/// The same for `columns`, each with the member's own count.
#[inline(always)]
fn add_columns<'a>(
    row: &mut Row,
    columns: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    (total, totals): (f64, &[f64]),
    words: u64,
) {
    let width = row.shared.len();
    let (mut ours, mut theirs) = (vec![0.0; width], vec![0.0; width]);
    let least = |a: f64, b: f64| if a < b { a } else { b };
    if !row.min.is_empty() {
        for (own, column) in columns.clone() {
            for (sum, &other) in ours.iter_mut().zip(column) {
                *sum += least(own, other) - least(other, 1.0);
            }
        }
        let each = row.min.iter_mut().zip(&mut ours);
        each.for_each(|(min, sum)| *min += std::mem::take(sum) as u64 * words);
    }
    if !row.dot.is_empty() {
        for (own, column) in columns.clone() {
            for (sum, &other) in ours.iter_mut().zip(column) {
                *sum += own * other - least(other, 1.0);
            }
        }
        let each = row.dot.iter_mut().zip(&mut ours);
        each.for_each(|(dot, sum)| *dot += i128::from(std::mem::take(sum) as u64 * words));
    }
    if !row.scaled.is_empty() {
        // The counts are summed apart by whose frequency is the lower, and scaled at the end.
        for (own, column) in columns {
            let (column, totals) = (&column[..width], &totals[..width]);
            for partner in 0..width {
                let is_lower = own * totals[partner] <= column[partner] * total;
                ours[partner] += if is_lower { own } else { 0.0 };
                theirs[partner] += if is_lower { 0.0 } else { column[partner] };
            }
        }
        let wide = |a: f64, b: f64| u128::from(a as u64 * words) * u128::from(b as u64);
        for (partner, scaled) in row.scaled.iter_mut().enumerate() {
            *scaled += wide(ours[partner], totals[partner]) + wide(theirs[partner], total);
        }
    }
}
