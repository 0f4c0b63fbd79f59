//! Reading a finished job's values, a band of rows at a time, so that none needs N² in memory.

use std::ops::Range;

use rayon::prelude::*;

use super::job::Job;
use crate::measure::Kind;
use crate::{Error, Result};

/// Pairs of samples, and for each in turn its value in every column.
pub(crate) type Pairs = (Vec<(u32, u32)>, Vec<f64>);

impl Job<'_> {
    /// Cuts the matrix's rows into bands of about `cells` values of `columns` columns.
    pub(crate) fn bands(
        &self,
        cells: usize,
        columns: usize,
    ) -> impl Iterator<Item = Range<u32>> + use<> {
        let (rows, height) = (
            self.scope.rows(),
            (cells / (self.scope.columns().len() * columns).max(1)).max(1),
        );
        rows.clone()
            .step_by(height)
            .map(move |start| start..rows.end.min(start.saturating_add(height as u32)))
    }

    /// The whole rows of the samples `rows` in the matrix of the column at `position`.
    pub(crate) fn rows(&self, position: usize, rows: Range<u32>) -> Result<Vec<f64>> {
        let columns = self.scope.columns();
        let diagonal = self.diagonal(position, rows.clone())?;
        let mut values = vec![f64::NAN; rows.len() * columns.len()];
        (values.par_chunks_mut(columns.len()), rows, diagonal)
            .into_par_iter()
            .try_for_each(|(row, sample, own)| {
                self.store.row(
                    sample,
                    self.stored_column(position),
                    columns.clone(),
                    |partner, value| row[partner as usize] = value,
                );
                row.get_mut(sample as usize)
                    .into_iter()
                    .for_each(|cell| *cell = own);
                row.iter()
                    .position(|value| !value.is_finite())
                    .map_or(Ok(()), |partner| Err(self.lost(sample, Some(partner))))
            })?;
        Ok(values)
    }

    /// Each sample's value with itself.
    fn diagonal(&self, position: usize, samples: Range<u32>) -> Result<Vec<f64>> {
        let is_raw = self.plan.columns()[position].measure.kind() == Kind::D2;
        if !(self.plan.similarity && is_raw && self.scope.queries == 0) {
            return Ok(vec![f64::from(self.plan.similarity); samples.len()]);
        }
        let plan = self.plan.restricted(&[position]);
        let terms = self.terms(&plan, &samples.collect::<Vec<_>>(), &|_| {})?;
        self.journal.close()?;
        Ok(terms
            .iter()
            .map(|terms| plan.own_d2_value(&plan.columns()[0], terms))
            .collect())
    }

    /// The pairs of the samples `rows`: with each later sample, or as queries with each reference.
    pub(crate) fn pairs(&self, rows: Range<u32>) -> Result<Pairs> {
        let each: Vec<Pairs> = rows
            .into_par_iter()
            .map(|sample| self.pairs_of(sample))
            .collect::<Result<_>>()?;
        let (pairs, values): (Vec<_>, Vec<_>) = each.into_iter().unzip();
        Ok((pairs.concat(), values.concat()))
    }

    fn pairs_of(&self, sample: u32) -> Result<Pairs> {
        let partners = if self.scope.queries == 0 {
            sample + 1..self.scope.samples
        } else {
            self.scope.columns()
        };
        let column = |position| {
            let mut found = Vec::new();
            self.store.row(
                sample,
                self.stored_column(position),
                partners.clone(),
                |partner, value| found.push((partner, value)),
            );
            found.sort_by_key(|&(partner, _)| partner);
            found.dedup_by_key(|&mut (partner, _)| partner);
            found
        };
        let columns: Vec<_> = (0..self.plan.columns().len()).map(column).collect();
        let same_partners = |column: &Vec<(u32, f64)>| {
            column
                .iter()
                .map(|cell| cell.0)
                .eq(columns[0].iter().map(|cell| cell.0))
        };
        if !columns.iter().all(same_partners)
            || (self.max_distance.is_none() && columns[0].len() != partners.len())
        {
            return Err(self.lost(sample, None));
        }
        let kept = (0..columns[0].len())
            .filter(|&i| self.max_distance.is_none_or(|most| columns[0][i].1 <= most));
        let values = kept
            .clone()
            .flat_map(|i| columns.iter().map(move |column| column[i].1));
        Ok((
            kept.map(|i| (sample, columns[0][i].0)).collect(),
            values.collect(),
        ))
    }

    fn lost(&self, sample: u32, partner: Option<usize>) -> Error {
        let partner = partner.map_or("another sample", |partner| &self.samples[partner].name);
        let fault = format!(
            "the stored value of {} and {partner} has gone; run the command again",
            self.samples[sample as usize].name
        );
        Error::data(fault).at(self.space.work.root().display())
    }
}
