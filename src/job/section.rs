//! Columns that are stored together, with the samples that they compare and the state of their work.

use std::sync::atomic::AtomicU8;
use std::sync::{Arc, Mutex};

use super::ledger::{Ledger, Limit};
use super::sharing::Sharing;
use super::suitability::check_suitability;
use crate::engine::{Chooser, EngineChoice, Setting};
use crate::index::Lengths;
use crate::measure::Plan;
use crate::pairs::{Scope, Shard};
use crate::runtime::Runtime;
use crate::samples::{Collection, SampleData};
use crate::variants::Core;
use crate::{Comparison, Error, Result, store};

pub(crate) struct Section {
    pub(crate) samples: Collection,
    pub(crate) plan: Plan,
    pub(super) scope: Scope,
    /// If its plan is on the columns of one.
    pub(super) core: Option<Arc<Core>>,
    pub(super) ledger: Ledger,
    /// For each column, how little the pairs that this run compared had in common.
    pub(super) sharing: Mutex<Vec<Sharing>>,
    /// For each sample, a bit for each measure whose spectrum this run has journaled.
    pub(super) kept_spectra: Vec<AtomicU8>,
}

pub(super) fn scope_of(samples: &Collection) -> Scope {
    let all = samples.samples();
    Scope {
        samples: all.len() as u32,
        queries: all.iter().filter(|sample| sample.is_query()).count() as u32,
    }
}

impl Section {
    /// The plan of `comparison` for these samples, if they suit it. It also tidies the journals.
    pub(crate) fn plan(
        samples: &Collection,
        comparison: &Comparison,
        shard: Option<Shard>,
    ) -> Result<Plan> {
        let scope = scope_of(samples);
        if scope.columns().is_empty() {
            return Err(Error::usage(
                "`--query` needs other samples to compare the queries with",
            ));
        }
        let plan = plan_of(comparison, samples)?;
        if comparison.chooses_k() {
            let ks: Vec<_> = plan.ks().iter().map(u64::to_string).collect();
            (samples.runtime().reporter)
                .note(format_args!("using k = {} (`-k auto`)", ks.join(" and ")));
        }
        let checked = |sample| {
            plan.check_lengths(samples.lengths(sample))
                .map_err(|error| samples.blame(sample, error))
        };
        Error::all((0..scope.samples).map(checked))?;
        check_suitability(samples, &plan)?;
        // Shards that start together would all make the same copy.
        if samples.context.work.lasting && shard.is_none_or(|shard| shard.number == 1) {
            store::compact_if_many(&samples.context.work);
        }
        Ok(plan)
    }

    /// Finds what the work directory has of one of the [`sections`](Plan::sections) of a plan.
    pub(crate) fn open(samples: &Collection, plan: Plan) -> Result<Self> {
        Self::within(samples, plan, None)
    }

    /// The same for a job that keeps only the pairs within a `limit`.
    pub(super) fn within(samples: &Collection, plan: Plan, limit: Option<Limit>) -> Result<Self> {
        let (plan, scope) = (plan.renumbered(), scope_of(samples));
        let keys = samples.keys(plan.reads_records());
        let ledger = Ledger::open(&samples.context.work, keys, scope, &plan, limit)?;
        for error in &ledger.stored.contents().denied {
            (samples.runtime().reporter).warn(format_args!("{error}; doing without its results"));
        }
        Ok(Self {
            samples: samples.clone(),
            kept_spectra: (0..scope.samples).map(|_| AtomicU8::new(0)).collect(),
            sharing: Mutex::new(vec![Sharing::default(); plan.columns().len()]),
            plan,
            scope,
            core: None,
            ledger,
        })
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        self.samples.runtime()
    }

    pub(super) fn lengths(&self, pair: [u32; 2]) -> [&Lengths; 2] {
        pair.map(|sample| self.samples.lengths(sample))
    }

    /// What an engine works on, in a job of so many `shards`.
    pub(crate) fn setting(&self, shards: Option<u32>) -> Setting<'_> {
        let runtime = self.runtime();
        Setting {
            samples: &self.samples,
            scope: self.scope,
            threads: runtime.budget.threads(),
            memory: runtime.budget.usable(),
            shards,
            sparse: self.ledger.limit.is_some(),
            norms: &self.ledger,
            reporter: &runtime.reporter,
            cancellation: &runtime.cancellation,
        }
    }

    pub(crate) fn chooser(&self, choice: EngineChoice, shards: Option<u32>) -> Chooser<'_, '_> {
        Chooser {
            setting: self.setting(shards),
            choice,
            samples: Some(&self.samples),
        }
    }

    /// Keeps what is sound in damaged journals. What is lost will be computed again.
    pub(super) fn salvage(&self) -> Result<()> {
        let contents = self.ledger.stored.contents();
        for (_, damage) in &contents.damaged {
            (self.runtime().reporter).warn(format_args!("{damage}; computing its results again"));
        }
        store::salvage(&self.samples.context.work, contents.damaged_paths())
    }
}

/// The plan of `comparison`, with any k that it leaves open chosen for `samples`.
pub(super) fn plan_of(comparison: &Comparison, samples: &Collection) -> Result<Plan> {
    let comparison = match comparison.chooses_k() && samples.genetic_code.is_some() {
        true => &comparison.clone().k([samples.suited_k()]),
        false => comparison,
    };
    Plan::new(comparison, &samples.encoding, samples.largest())
}
