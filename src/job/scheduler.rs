//! Bringing the sections of a job to their end: picking the engines, and holding them to the budget.

use super::agenda::Agenda;
use super::section::Section;
use super::table::Table;
use super::warnings::warn_of_little_sharing;
use crate::engine::{Engine, EngineChoice, Request};
use crate::measure::Plan;
use crate::pairs::{Missing, Shard};
use crate::units::{Bytes, Seconds, counted};
use crate::{Error, Event, Result};

#[derive(Clone, Copy)]
pub(super) struct Scheduler {
    pub(super) choice: EngineChoice,
    pub(super) shard: Option<Shard>,
}

/// The columns of a section that go to one engine, if some have work left.
pub(super) struct Stage<'a> {
    section: &'a Section,
    whole: Plan,
    unfinished: Plan,
    missing: Missing,
}

impl<'a> Stage<'a> {
    pub(super) fn all(
        section: &'a Section,
        choice: EngineChoice,
        shards: Option<u32>,
    ) -> Result<Vec<Self>> {
        let unfinished = section.ledger.unfinished();
        if unfinished.is_empty() {
            return Ok(Vec::new());
        }
        let stage = |whole: Plan| {
            let unfinished =
                whole.filtered(|column| unfinished.binary_search(&column.position).is_ok())?;
            Some(Self {
                section,
                missing: section.ledger.missing(&unfinished.positions()),
                whole,
                unfinished,
            })
        };
        let stages = section.chooser(choice, shards).stages(&section.plan)?;
        Ok(stages.into_iter().filter_map(stage).collect())
    }

    pub(super) fn engine(
        &self,
        choice: EngineChoice,
        shards: Option<u32>,
    ) -> Result<Box<dyn Engine + 'a>> {
        let request = Request {
            stage: &self.whole,
            unfinished: &self.unfinished,
            missing: &self.missing,
        };
        self.section.chooser(choice, shards).engine(&request)
    }

    /// An error unless `engine` can get its forms, and start.
    fn check_memory(&self, engine: &dyn Engine) -> Result<()> {
        let forms = engine
            .forms()
            .into_iter()
            .map(|form| self.section.samples.check_memory(form));
        let work = format!("the {} engine", engine.name());
        let own = self
            .section
            .runtime()
            .budget
            .require(&work, engine.fixed_memory());
        Error::all(forms.chain([own])).map(drop)
    }
}

impl Scheduler {
    /// Computes what the work directory lacks of `sections`, or one shard of that. What follows will need
    /// the memory that `afterwards` checks. Gives the number of pairs that the whole job lacked.
    pub(super) fn compute(self, sections: &[Section], afterwards: Result<()>) -> Result<u64> {
        sections[0].salvage()?;
        let mut stages = Vec::new();
        for section in sections {
            stages.extend(Stage::all(section, self.choice, self.shards())?);
        }
        for Stage {
            section,
            missing,
            unfinished,
            ..
        } in &stages
        {
            let is_dense = section.ledger.limit.is_none() && !unfinished.columns()[0].keeps_sums();
            let values = missing.pairs() * unfinished.columns().len() as u64;
            section
                .samples
                .context
                .expect_files(8 * values * u64::from(is_dense));
        }
        let usable = sections[0].runtime().budget.usable();
        let engines = stages
            .iter()
            .map(|stage| stage.engine(self.choice, self.shards()));
        let engines = engines.collect::<Result<Vec<_>>>()?;
        // One refusal names the memory that will do for every step.
        let least = engines
            .iter()
            .map(|engine| engine.least_memory())
            .max()
            .unwrap_or(0);
        let checks = stages
            .iter()
            .zip(&engines)
            .map(|(stage, engine)| stage.check_memory(&**engine));
        let run = |(stage, engine): (&Stage, _)| self.run(stage, (engine, usable), &sections[0]);
        let computed = Error::all(checks.chain([afterwards]))
            .and_then(|_| stages.iter().zip(engines).try_for_each(run));
        // What a failed run finished is whole, and its file can be closed.
        let close = |_: &Error| {
            sections
                .iter()
                .for_each(|section| drop(section.ledger.close()))
        };
        computed
            .inspect_err(close)
            .map_err(|error| error.needing(least))?;
        sections.iter().for_each(warn_of_little_sharing);
        let lacked = |stage: &Stage| {
            let own = stage
                .unfinished
                .filtered(|column| column.replicate.is_none());
            match own {
                Some(own) if own.columns().len() < stage.unfinished.columns().len() => {
                    stage.section.ledger.missing(&own.positions()).pairs()
                }
                Some(_) => stage.missing.pairs(),
                None => 0,
            }
        };
        Ok(stages.iter().map(lacked).max().unwrap_or(0))
    }

    fn shards(self) -> Option<u32> {
        self.shard.map(|shard| shard.count)
    }

    /// Runs `engine`, which has planned with so many `usable` bytes. The `first` section decides which pairs are kept.
    fn run<'a>(
        self,
        stage: &Stage<'a>,
        (mut engine, mut usable): (Box<dyn Engine + 'a>, u64),
        first: &Section,
    ) -> Result<()> {
        let (section, budget) = (stage.section, &stage.section.runtime().budget);
        let kept = match section.ledger.limit.filter(|limit| !limit.is_own) {
            Some(limit) => Some(
                first
                    .ledger
                    .reload()
                    .and_then(|()| Table::new(first, 0).within(limit.most))?,
            ),
            None => None,
        };
        let _kept = budget.reserve(kept.as_ref().map_or(0, |kept| 8 * kept.pairs()));
        loop {
            engine
                .forms()
                .into_iter()
                .try_for_each(|form| section.samples.provide(form))?;
            // Files on tmpfs take memory, so the plan may have to be another.
            if std::mem::replace(&mut usable, budget.usable()) == budget.usable() {
                break;
            }
            engine = stage.engine(self.choice, self.shards())?;
        }
        stage.check_memory(&*engine)?;
        let execute = |engine: &dyn Engine, missing: &Missing| {
            self.announce(section, engine, missing)?;
            Agenda::new(section, engine, kept.as_ref()).execute(self.shard.unwrap_or(Shard::WHOLE))
        };
        let error = match execute(&*engine, &stage.missing) {
            // Shards must all take one road.
            Err(error)
                if error.shortfall().is_some()
                    && self.choice == EngineChoice::Auto
                    && self.shard.is_none() =>
            {
                error
            }
            result => return result,
        };
        let slower = stage.engine(EngineChoice::Pair, None)?;
        if slower.name() == engine.name() || stage.check_memory(&*slower).is_err() {
            return Err(error);
        }
        let advice = budget.advise(error);
        (section.runtime().reporter).warn(format_args!("{advice:#}; using the slower pair engine"));
        section.ledger.reload()?;
        slower
            .forms()
            .into_iter()
            .try_for_each(|form| section.samples.provide(form))?;
        execute(
            &*slower,
            &section.ledger.missing(&stage.unfinished.positions()),
        )
    }

    fn announce(self, section: &Section, engine: &dyn Engine, missing: &Missing) -> Result<()> {
        let (runtime, threads) = (section.runtime(), section.runtime().budget.threads());
        let seconds =
            engine.forecast(missing)? / f64::from(self.shards().unwrap_or(1)) / threads as f64;
        let is_resampled = |plan: &&Plan| plan.columns()[0].replicate.is_some();
        runtime.reporter.info(format_args!(
            "{} to {}: {} engine on {}, about {} and {} beyond the indexes",
            counted(missing.pairs(), "pair"),
            if engine.passes().iter().all(is_resampled) {
                "resample"
            } else {
                "compare"
            },
            engine.name(),
            counted(threads, "thread"),
            Seconds(seconds),
            Bytes(engine.memory() + runtime.budget.taken()),
        ));
        runtime.reporter.emit(Event::Estimate(seconds));
        Ok(())
    }
}
