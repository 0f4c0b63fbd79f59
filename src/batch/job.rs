//! A job: samples, a plan, and the names under which their results are stored.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Workspace;
use super::block::{Block, Scope};
use super::missing::Missing;
use super::samples::{Sample, Samples, largest};
use super::store::journal::{Head, Journal};
use super::store::values::{BlockValues, Store};
use crate::codec::{self, Digest};
use crate::measure::{Plan, Terms};
use crate::walk::Walker;
use crate::{Comparison, Error, Result};

pub(crate) struct Job<'a> {
    pub(crate) space: &'a Workspace,
    pub(crate) samples: &'a [Sample],
    pub(crate) plan: Plan,
    pub(crate) scope: Scope,
    /// Pairs whose first value is larger are left out.
    pub(super) max_distance: Option<f64>,
    /// For each column, the digest of its values for all pairs, and then of those for the kept pairs.
    column_keys: Vec<Digest>,
    /// The number in `column_keys` of the first column that this job reads and writes.
    first_key: u32,
    pub(super) journal: Journal,
    pub(super) store: Store,
    /// For each k, the pairs of this run that share no k-mer, and all its pairs.
    disjoint: Mutex<BTreeMap<u64, (u64, u64)>>,
}

/// Some columns of a job, and a plan of only those.
#[derive(Clone)]
pub(super) struct Subplan {
    pub(super) plan: Plan,
    /// In the job's plan.
    pub(super) positions: Vec<usize>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        space: &'a Workspace,
        samples: &'a Samples,
        comparison: &Comparison,
        max_distance: Option<f64>,
    ) -> Result<Self> {
        let plan = Plan::new(comparison, &samples.encoding, largest(&samples.all))?;
        if comparison.chooses_k() {
            space
                .reporter
                .note(format_args!("using k = {} (-k auto)", plan.ks()[0]));
        }
        let samples = samples.all.as_slice();
        let fault = |sample: &Sample| {
            plan.check_lengths(sample.lengths())
                .err()
                .map(|error| sample.fault(error))
        };
        Error::gather(samples.iter().filter_map(fault).collect())?;
        let scope = Scope {
            samples: samples.len() as u32,
            queries: samples.iter().filter(|sample| sample.query).count() as u32,
        };
        let mut column_keys = plan.column_keys();
        let filter = |key: &Digest| {
            Some(codec::digest(&(
                key,
                column_keys[0],
                max_distance?.to_bits(),
            )))
        };
        column_keys.extend(column_keys.iter().filter_map(filter).collect::<Vec<_>>());
        let store = Store::read(&space.work, &keys(samples), &column_keys)?;
        let (journal, disjoint) = (Journal::new(&space.work), Mutex::default());
        let mut job = Self {
            space,
            samples,
            plan,
            scope,
            max_distance,
            column_keys,
            first_key: 0,
            journal,
            store,
            disjoint,
        };
        // A finished job without a limit serves any limit.
        if max_distance.is_some() && job.missing(&job.all_positions()).pairs() > 0 {
            job.first_key = job.plan.columns().len() as u32;
        }
        Ok(job)
    }

    /// The letters of the largest sample.
    pub(crate) fn largest(&self) -> u64 {
        largest(self.samples)
    }

    /// Stands for the samples, in order, and for what is asked of them.
    pub(super) fn digest(&self) -> Digest {
        codec::digest(&(keys(self.samples), self.scope.queries, &self.column_keys))
    }

    /// Closes this run's journal, and reads all of them again.
    pub(super) fn reload(&mut self) -> Result<()> {
        self.journal.close()?;
        self.store = Store::read(&self.space.work, &keys(self.samples), &self.column_keys)?;
        Ok(())
    }

    pub(super) fn all_positions(&self) -> Vec<usize> {
        (0..self.plan.columns().len()).collect()
    }

    pub(super) fn subplan(&self, positions: Vec<usize>) -> Subplan {
        Subplan {
            plan: self.plan.restricted(&positions),
            positions,
        }
    }

    /// The number that the store knows the column at `position` by.
    pub(super) fn stored_column(&self, position: usize) -> u32 {
        self.first_key + position as u32
    }

    pub(super) fn missing(&self, positions: &[usize]) -> Missing {
        self.store.missing(
            self.scope,
            &positions
                .iter()
                .map(|&position| self.stored_column(position))
                .collect::<Vec<_>>(),
        )
    }

    /// The positions of the columns that lack a value, and of the first if it decides what is kept.
    pub(super) fn unfinished(&self) -> Vec<usize> {
        let columns: Vec<_> = self
            .all_positions()
            .into_iter()
            .map(|position| self.stored_column(position))
            .collect();
        let groups = self
            .store
            .stored_together(&columns)
            .into_iter()
            .filter(|group| self.store.missing(self.scope, &group[..1]).pairs() > 0);
        let mut positions: Vec<_> = groups
            .flatten()
            .map(|column| (column - self.first_key) as usize)
            .collect();
        positions.sort_unstable();
        if self.max_distance.is_some() && positions.first().is_some_and(|&first| first > 0) {
            positions.insert(0, 0);
        }
        positions
    }

    pub(super) fn save(&self, block: &Block, subplan: &Subplan, values: BlockValues) -> Result<()> {
        let key = |&position: &usize| self.column_keys[self.stored_column(position) as usize];
        values.save(
            &self.journal,
            block,
            |sample| self.samples[sample as usize].key,
            subplan.positions.iter().map(key).collect(),
        )
    }

    /// How to walk a sample of `letters`, when `queued` more walks wait for a thread.
    pub(super) fn walker(&self, letters: u64, queued: usize) -> Result<Walker> {
        if queued < 2 * self.space.resources.threads {
            Walker::for_letters(letters)
        } else {
            Walker::new(false)
        }
    }

    /// The terms of `samples`: from the journal, or computed and added to it.
    pub(super) fn terms(
        &self,
        plan: &Plan,
        samples: &[u32],
        advance: &(dyn Fn(u32) + Sync),
    ) -> Result<Vec<Terms>> {
        let plan_key = codec::digest(&plan.column_keys());
        let of_sample = |(place, &number): (usize, &u32)| {
            let sample = &self.samples[number as usize];
            let terms = match self.store.terms(plan_key, sample.key) {
                Some(terms) => terms,
                None => {
                    let walker = self.walker(sample.lengths().letters(), samples.len() - place)?;
                    let terms = plan
                        .terms(&sample.open()?, number as usize, walker)
                        .map_err(|error| sample.fault(error))?;
                    if self.space.work.lasting {
                        self.journal.append(
                            &Head::Terms {
                                plan: plan_key,
                                sample: sample.key,
                            },
                            &[&codec::encode(&terms)],
                        )?;
                    }
                    terms
                }
            };
            advance(number);
            Ok(terms)
        };
        let mut found: Vec<_> = samples
            .iter()
            .enumerate()
            .par_bridge()
            .map(|item| (item.0, of_sample(item)))
            .collect();
        found.sort_by_key(|&(place, _)| place);
        Error::gather(
            found
                .iter()
                .filter_map(|(_, terms): &(_, Result<Terms>)| terms.as_ref().err().cloned())
                .collect(),
        )?;
        found.into_iter().map(|(_, terms)| terms).collect()
    }

    pub(super) fn count_disjoint(&self, k: u64, disjoint: u64, pairs: u64) {
        let mut counts = self.disjoint.lock().unwrap_or_else(PoisonError::into_inner);
        let counts = counts.entry(k).or_default();
        *counts = (counts.0 + disjoint, counts.1 + pairs);
    }

    /// Suggests a smaller k if a fifth or more of the pairs just compared share nothing.
    pub(super) fn warn_of_disjoint_pairs(&self) {
        let counts = self.disjoint.lock().unwrap_or_else(PoisonError::into_inner);
        let many = counts
            .iter()
            .find(|(_, (disjoint, pairs))| *disjoint > 0 && 5 * disjoint >= *pairs);
        if let Some((&k, (disjoint, pairs))) = many.filter(|_| self.max_distance.is_none()) {
            let smaller = crate::measure::auto_k(&self.plan.encoding, self.largest())
                .min(k.saturating_sub(self.plan.encoding.strands()))
                .max(1);
            self.space.reporter.warn(format_args!(
                "{disjoint} of {pairs} pairs share no {k}-mer, so their distances say nothing of how far apart they are; try a smaller k, such as -k {smaller}"
            ));
        }
    }
}

fn keys(samples: &[Sample]) -> Vec<Digest> {
    samples.iter().map(|sample| sample.key).collect()
}
