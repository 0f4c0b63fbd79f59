//! Bringing a job to its end: choosing an engine, running it, and joining shards.

use std::collections::BTreeSet;

use super::cohort::CohortEngine;
use super::job::Job;
use super::missing::Missing;
use super::pair::PairEngine;
use super::shard::Shard;
use super::store::journal::Head;
use crate::measure::Kind;
use crate::units::{Bytes, Seconds, counted};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Engine {
    /// The one with the lower estimated cost
    Auto,
    /// One walk for each pair: every measure, and any number of k at once
    Pair,
    /// One walk for each sample and k: measures on words of one length
    Cohort,
}

impl Job<'_> {
    /// Computes what the work directory lacks of the job, or of one shard of it. Gives the number of
    /// pairs that the whole job lacked.
    pub(crate) fn compute(&mut self, engine: Engine, shard: Option<Shard>) -> Result<u64> {
        for damage in self.store.damage() {
            self.space
                .reporter
                .warn(format_args!("{damage}; computing its results again"));
        }
        self.store.salvage(&self.journal)?;
        let unfinished = self.unfinished();
        let missing = self.missing(&unfinished);
        let computed = match unfinished.is_empty() {
            true => self.check_lone_sample(),
            false => self.run(engine, shard, unfinished, &missing),
        };
        // What a failed run finished is whole, and its file can be closed.
        computed.inspect_err(|_| drop(self.journal.close()))?;
        self.warn_of_disjoint_pairs();
        let finished = (self.digest(), shard.unwrap_or(Shard::WHOLE));
        if !self.store.finished.contains(&finished) {
            self.journal.append(
                &Head::Finished {
                    job: finished.0,
                    shard: finished.1,
                },
                &[],
            )?;
        }
        self.reload()?;
        Ok(missing.pairs())
    }

    /// A single sample has no pair, but the faults that a pair would find still count.
    fn check_lone_sample(&self) -> Result<()> {
        match self.samples.len() {
            1 => self.terms(&self.plan, &[0], &|_| {}).map(drop),
            _ => Ok(()),
        }
    }

    fn run(
        &self,
        engine: Engine,
        shard: Option<Shard>,
        unfinished: Vec<usize>,
        missing: &Missing,
    ) -> Result<()> {
        // Shards must agree whatever each finds done, and `cvtree` may differ in its last digits.
        let fixed = shard.is_some() || self.plan.has(Kind::Cvtree);
        let (positions, all) = (self.all_positions(), Missing::all(self.scope));
        let (judged_columns, judged_pairs) = if fixed {
            (&positions, &all)
        } else {
            (&unfinished, missing)
        };
        let pair = PairEngine::new(self);
        let pair_seconds = pair.estimate(judged_pairs);
        let cohort = match engine {
            Engine::Pair => None,
            Engine::Cohort => Some(CohortEngine::new(self, judged_columns, shard.is_some())?),
            Engine::Auto => CohortEngine::new(self, judged_columns, shard.is_some()).ok(),
        };
        let cohort = cohort.map(|cohort| (cohort.estimate(judged_pairs), cohort));
        let shards = shard.map_or(1, |shard| shard.count);
        if let Some((seconds, cohort)) =
            cohort.filter(|(seconds, _)| engine == Engine::Cohort || *seconds < pair_seconds)
        {
            self.announce(
                "cohort",
                missing,
                seconds / f64::from(shards),
                cohort.memory(),
            );
            match cohort.run(shard)? {
                Ok(()) => return Ok(()),
                Err(shortfall) if engine == Engine::Cohort || shard.is_some() => {
                    return Err(shortfall);
                }
                Err(shortfall) => self
                    .space
                    .reporter
                    .warn(format_args!("{shortfall}; using the slower pair engine")),
            }
        }
        self.announce(
            "pair",
            missing,
            pair.estimate(missing) / f64::from(shards),
            pair.memory(),
        );
        pair.run(
            &self.subplan(unfinished),
            missing,
            shard.unwrap_or(Shard::WHOLE),
        )
    }

    fn announce(&self, engine: &str, missing: &Missing, cpu_seconds: f64, memory: u64) {
        let resources = self.space.resources;
        let seconds = cpu_seconds / resources.threads as f64;
        self.space.reporter.news(format_args!(
            "{} to compare: {engine} engine on {}, about {} and {} beyond the indexes",
            counted(missing.pairs(), "pair"),
            counted(resources.threads, "thread"),
            Seconds(seconds),
            Bytes(memory + resources.memory - resources.usable()),
        ));
        self.space.reporter.expect(seconds);
    }

    /// Joins what the shards left. Compares no pair itself.
    pub(crate) fn merge(&mut self) -> Result<()> {
        let shards_fault = self.shards_fault();
        let joined = match (
            &shards_fault,
            CohortEngine::new(self, &self.all_positions(), true),
        ) {
            (None, Ok(cohort)) => cohort.join_parts(),
            _ => Ok(()),
        };
        joined?;
        self.reload()?;
        let missing = self.missing(&self.all_positions()).pairs();
        let has_shards = self
            .store
            .finished
            .iter()
            .any(|(job, _)| *job == self.digest());
        let fault = match shards_fault {
            // Stored values also serve a job that was never run as such.
            Some(_) if missing == 0 && !has_shards => return Ok(()),
            Some(fault) => fault,
            None if missing == 0 => return Ok(()),
            None => format!(
                "the shards left out {}; run all of them again, with the same --engine",
                counted(missing, "pair")
            ),
        };
        let fault = Error::data(fault).at(self.space.work.root().display());
        Error::gather(self.store.damage().cloned().chain([fault]).collect())
    }

    /// What keeps this job's shards from being complete.
    fn shards_fault(&self) -> Option<String> {
        let job = self.digest();
        let (ours, others): (Vec<_>, Vec<_>) = self
            .store
            .finished
            .iter()
            .partition(|(digest, _)| *digest == job);
        let ours: BTreeSet<Shard> = ours.into_iter().map(|(_, shard)| shard).collect();
        let counts: BTreeSet<_> = ours.iter().map(|shard| shard.count).collect();
        let absent = |count| {
            (1..=count)
                .map(|number| Shard { number, count })
                .filter(|shard| !ours.contains(shard))
                .collect::<Vec<_>>()
        };
        let fault = match counts
            .into_iter()
            .map(absent)
            .min_by_key(Vec::len)
            .as_deref()
        {
            Some([]) => return None,
            Some([shard]) => format!(
                "shard {shard} is missing; run `bwtdist dist --shard {shard}` with the same arguments"
            ),
            Some(shards) => {
                let listed: Vec<_> = shards.iter().map(Shard::to_string).collect();
                format!(
                    "shards {} are missing; run `bwtdist dist --shard` for each, with the same arguments",
                    listed.join(", ")
                )
            }
            None => "no shard of this job has finished".to_owned(),
        };
        Some(match others.iter().any(|(_, shard)| shard.count > 1) {
            true => format!(
                "{fault}. Other shards here belong to a different job, with other samples or options, and cannot be mixed in"
            ),
            false => fault,
        })
    }
}
