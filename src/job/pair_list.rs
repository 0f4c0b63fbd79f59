//! Reading all the columns of a finished job as a list of pairs.

use std::ops::Range;

use rayon::prelude::*;

use super::table::{Table, thread_shares};
use crate::Result;
use crate::measure::Outcome;
use crate::units::some_of;

/// Pairs of samples, and for each in turn its values.
pub(super) type Pairs = (Vec<(u32, u32)>, Vec<f64>);

pub(super) struct PairList<'a> {
    pub(super) tables: Vec<Table<'a>>,
    /// Pairs whose first value is larger are left out.
    pub(super) max_distance: Option<f64>,
}

impl PairList<'_> {
    /// Gives `take` the pairs that the job keeps, a band at a time. Each has `width` values: those of the
    /// columns, and then the side values of the plan.
    pub(super) fn each_band(
        &self,
        width: usize,
        take: &mut dyn FnMut(Pairs) -> Result<()>,
    ) -> Result<()> {
        let first = self.tables[0];
        let only_stored = self
            .max_distance
            .is_some_and(|most| first.blanks_exceed(most));
        let (runtime, scope) = (first.section.runtime(), first.section.scope);
        let phase = runtime.reporter.phase("writing", scope.rows().len() as f64);
        let mut has_pair = vec![false; scope.samples as usize];
        for band in first.bands(if only_stored { width } else { 4 * width }, only_stored) {
            runtime.cancellation.check()?;
            let shares = thread_shares(band.clone()).into_par_iter();
            let each = shares
                .map(|rows| self.pairs(rows, only_stored))
                .collect::<Result<Vec<_>>>()?;
            let (pairs, values): (Vec<_>, Vec<_>) = each.into_iter().unzip();
            (pairs.iter().flatten()).for_each(|pair| has_pair[pair.0 as usize] = true);
            take((pairs.concat(), values.concat()))?;
            phase.advance(band.len() as f64);
        }
        if let Some(most) = self.max_distance.filter(|_| scope.queries > 0) {
            let samples = first.section.samples.samples();
            let alone = scope.rows().filter(|&query| !has_pair[query as usize]);
            let alone = some_of(alone.map(|query| samples[query as usize].name()));
            if !alone.is_empty() {
                runtime.reporter.warn(format_args!(
                    "these queries have no pair within `--max-distance {most}`: {alone}"
                ));
            }
        }
        Ok(())
    }

    fn pairs(&self, rows: Range<u32>, only_stored: bool) -> Result<Pairs> {
        let first = self.tables[0];
        let read = |table: &Table| table.stored(rows.clone(), |sample| first.partners(sample));
        let stored = self.tables.iter().map(read).collect::<Result<Vec<_>>>()?;
        let listed: Vec<_> = match only_stored {
            true => stored[0].iter().map(|&(pair, _)| pair).collect(),
            false => rows
                .flat_map(|a| first.partners(a).map(move |b| [a, b]))
                .collect(),
        };
        let with_sides = self
            .tables
            .iter()
            .position(|table| !table.section.plan.side_labels().is_empty());
        let mut stored: Vec<_> = stored.iter().map(Vec::as_slice).collect();
        let (mut pairs, mut values) = (Vec::new(), Vec::new());
        'pairs: for pair in listed {
            if first.is_one_sample(pair) {
                continue;
            }
            for (place, (table, stored)) in self.tables.iter().zip(&mut stored).enumerate() {
                let value = table.value(pair, advance_to(stored, pair).unwrap_or(table.blank()));
                if value.is_nan() {
                    return Err(table.lost(pair));
                } else if place == 0 && self.max_distance.is_some_and(|most| value > most) {
                    continue 'pairs;
                }
                values.push(value);
            }
            if let Some(place) = with_sides {
                let (table, section) = (self.tables[place], self.tables[place].section);
                let outcome = advance_to(&mut stored[place], pair).unwrap_or(table.blank());
                values.extend(section.plan.side_values(outcome, section.lengths(pair)));
            }
            pairs.push(pair.into());
        }
        Ok((pairs, values))
    }
}

/// Drops the items of a sorted list that come before `pair`, and gives that pair's.
fn advance_to(items: &mut &[([u32; 2], Outcome)], pair: [u32; 2]) -> Option<Outcome> {
    *items = &items[items.iter().take_while(|item| item.0 < pair).count()..];
    items
        .first()
        .filter(|item| item.0 == pair)
        .map(|item| item.1)
}
