//! Reading one finished column, a band of rows at a time, so that nothing needs N² in memory.

use std::ops::Range;

use rayon::prelude::*;

use super::section::Section;
use crate::matrix::Matrix;
use crate::measure::{Outcome, Words};
use crate::pairs::{Missing, even_groups};
use crate::samples::{Form, SampleData};
use crate::{Column, Error, Result};

/// The fewest and the most values in a band. Each band costs a read for every later row of a block.
const BAND_CELLS: std::ops::RangeInclusive<u64> = 1 << 15..=1 << 23;

/// `rows` in as many runs as there are threads.
pub(super) fn thread_shares(rows: Range<u32>) -> Vec<Range<u32>> {
    let side = rows.len().div_ceil(rayon::current_num_threads()).max(1);
    even_groups(rows, side as u32)
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub(super) section: &'a Section,
    pub(super) column: &'a Column,
    /// The number that the store knows each word of an outcome by.
    fields: &'a [u32],
}

impl<'a> Table<'a> {
    pub(super) fn new(section: &'a Section, position: usize) -> Self {
        Self {
            section,
            column: &section.plan.columns()[position],
            fields: section.ledger.fields(position),
        }
    }

    /// Cuts the matrix's rows into bands that fit the memory, for reading `width` values of each pair:
    /// of all pairs, or of those that are `stored_only`.
    pub(super) fn bands(self, width: usize, stored_only: bool) -> Vec<Range<u32>> {
        let Section { scope, ledger, .. } = self.section;
        let (rows, partners) = (scope.rows(), scope.columns().len());
        let cells = (self.section.runtime().budget.usable() / 256)
            .clamp(*BAND_CELLS.start(), *BAND_CELLS.end()) as usize;
        // A pair that is read as a list takes more than one in a row.
        let row = match stored_only {
            true => {
                4 * partners.min(ledger.stored.contents().cells(self.fields[0]) / rows.len() + 1)
            }
            false => partners,
        };
        even_groups(
            rows,
            (cells / (row * width * self.fields.len())).clamp(1, 1 << 30) as u32,
        )
    }

    #[inline]
    pub(super) fn value(self, pair: [u32; 2], outcome: Outcome) -> f64 {
        self.section
            .plan
            .value_of(self.column, outcome, || self.section.lengths(pair))
    }

    /// The outcome of a pair that is not stored.
    pub(super) fn blank(self) -> Outcome {
        self.column.outcome(self.column.blank())
    }

    /// The values of the samples `rows`, row by row. If `lower`, each row stops at the last of those samples.
    pub(super) fn rows(self, rows: Range<u32>, lower: bool) -> Result<Vec<f64>> {
        self.section.runtime().cancellation.check()?;
        let width = if lower {
            rows.end as usize
        } else {
            self.section.scope.columns().len()
        };
        let (diagonal, shares) = (self.diagonal(rows.clone())?, thread_shares(rows.clone()));
        // Each value takes the place of the first word of its outcome.
        let mut cells = vec![self.column.blank()[0]; rows.len() * width];
        let fill = |(cells, share): (&mut [u64], Range<u32>)| {
            let mut seconds = vec![0; cells.len() * (self.fields.len() - 1)];
            for (&field, words) in self.fields.iter().zip([&mut *cells, &mut seconds]) {
                let mut put = |sample, partner, word| {
                    words[(sample - share.start) as usize * width + partner as usize] = word
                };
                self.section.ledger.stored.words(
                    field,
                    share.clone(),
                    0..width as u32,
                    &mut put,
                )?;
            }
            for ((number, sample), row) in share.enumerate().zip(cells.chunks_mut(width)) {
                for (partner, (cell, &second)) in
                    (0..).zip(row.iter_mut().zip(seconds.iter().skip(number * width)))
                {
                    *cell = self
                        .value([sample, partner], self.column.outcome([*cell, second]))
                        .to_bits();
                }
                if let Some(cell) = row.get_mut(sample as usize) {
                    *cell = diagonal[(sample - rows.start) as usize].to_bits();
                }
                if let Some(partner) = row
                    .iter()
                    .position(|&bits| !f64::from_bits(bits).is_finite())
                {
                    return Err(self.lost([sample, partner as u32]));
                }
            }
            Ok(())
        };
        cells
            .par_chunks_mut(shares[0].len() * width)
            .zip(shares)
            .try_for_each(fill)?;
        Ok(bytemuck::cast_vec(cells))
    }

    /// The whole matrix of distances, in memory.
    pub(super) fn matrix(self) -> Result<Matrix> {
        let mut lower = Vec::with_capacity(self.section.scope.pairs() as usize);
        for band in self.bands(1, false) {
            let values = self.rows(band.clone(), true)?;
            let each = values.chunks(band.end as usize).zip(band);
            each.for_each(|(row, sample)| lower.extend(&row[..sample as usize]));
        }
        Matrix::from_lower(self.section.samples.names(), lower)
    }

    /// Each sample's value with itself.
    fn diagonal(self, rows: Range<u32>) -> Result<Vec<f64>> {
        let Section {
            plan,
            samples,
            scope,
            ledger,
            ..
        } = self.section;
        if !plan.diagonal_needs_norms(self.column) || scope.queries > 0 {
            return Ok(vec![f64::from(plan.similarity); rows.len()]);
        }
        let (plan, rows) = (
            plan.restricted(&[self.column.position]),
            Vec::from_iter(rows),
        );
        samples.provide(Form::Index)?;
        let norms = self.section.setting(None).norms_of(&plan, &rows, &|_| {})?;
        ledger.close()?;
        let value =
            |(&sample, norms)| plan.diagonal(0, &plan.operand(samples.lengths(sample), norms)?);
        rows.iter().zip(&norms).map(value).collect()
    }

    /// The partners that `sample` is listed with: each later sample or, for a query, each reference.
    pub(super) fn partners(self, sample: u32) -> Range<u32> {
        let scope = self.section.scope;
        if scope.queries == 0 {
            sample + 1..scope.samples
        } else {
            scope.columns()
        }
    }

    /// Whether `pair` is a query and the same sample among the references. No other two share a name.
    pub(super) fn is_one_sample(self, pair: [u32; 2]) -> bool {
        let name = |sample: u32| self.section.samples.samples()[sample as usize].name();
        self.section.scope.queries > 0 && name(pair[0]) == name(pair[1])
    }

    /// The pairs of each of `rows` with its `partners` that are stored and not blank, in order.
    pub(super) fn stored(
        self,
        rows: Range<u32>,
        partners: impl Fn(u32) -> Range<u32>,
    ) -> Result<Vec<([u32; 2], Outcome)>> {
        let mut each: Vec<Vec<(u32, Words)>> = vec![Vec::new(); rows.len()];
        for (place, &field) in self.fields.iter().enumerate() {
            let mut take = |sample, partner, word| {
                if partners(sample).contains(&partner) && word != self.column.blank()[place] {
                    let words = std::array::from_fn(|i| if i == place { word } else { 0 });
                    each[(sample - rows.start) as usize].push((partner, words));
                }
            };
            self.section.ledger.stored.words(
                field,
                rows.clone(),
                partners(rows.start),
                &mut take,
            )?;
        }
        let mut pairs = Vec::new();
        for (sample, mut found) in rows.zip(each) {
            found.sort_unstable_by_key(|&(partner, _)| partner);
            for copies in found.chunk_by(|a, b| a.0 == b.0) {
                let word = |place: usize| {
                    copies
                        .iter()
                        .map(|(_, words)| words[place])
                        .max()
                        .unwrap_or(0)
                };
                pairs.push((
                    [sample, copies[0].0],
                    self.column.outcome([word(0), word(1)]),
                ));
            }
        }
        Ok(pairs)
    }

    /// Gives `take` each listed pair that is stored and not blank, in order.
    pub(super) fn each_stored(self, mut take: impl FnMut([u32; 2], Outcome)) -> Result<()> {
        for band in self.bands(1, true) {
            let pairs = self.stored(band, |sample| self.partners(sample))?;
            pairs
                .into_iter()
                .for_each(|(pair, outcome)| take(pair, outcome));
        }
        Ok(())
    }

    /// Whether every pair that is not stored has a value above `most`.
    pub(super) fn blanks_exceed(self, most: f64) -> bool {
        let Section {
            samples,
            scope,
            ledger,
            ..
        } = self.section;
        let smallest = (0..scope.samples).min_by_key(|&sample| samples.lengths(sample).letters());
        ledger.limit.is_some() || self.value([smallest.unwrap_or(0); 2], self.blank()) > most
    }

    /// A set that has the pairs whose value is at most `most`.
    pub(super) fn within(self, most: f64) -> Result<Missing> {
        if !self.blanks_exceed(most) {
            return Ok(Missing::all(self.section.scope));
        }
        let mut earlier = vec![Vec::new(); self.section.scope.samples as usize];
        self.each_stored(|pair @ [a, b], outcome| {
            if self.value(pair, outcome) <= most {
                earlier[a.max(b) as usize].push(a.min(b)..a.min(b) + 1);
            }
        })?;
        Ok(Missing(earlier))
    }

    pub(super) fn lost(self, pair: [u32; 2]) -> Error {
        let samples = &self.section.samples;
        let [a, b] = pair.map(|sample| samples.samples()[sample as usize].name());
        let cause = format!("the stored value of {a} and {b} has gone; run the command again");
        Error::data(cause).at(samples.context.work.root().display())
    }
}
