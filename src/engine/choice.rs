//! Choosing the engine for each part of a plan.

use std::sync::Arc;

use super::cohort::{CohortEngine, check_cohort_ks};
use super::columns::ColumnEngine;
use super::identity::IdentityEngine;
use super::pair::PairEngine;
use super::phrase::PhraseEngine;
use super::{Engine, Setting};
use crate::index::{Storage, Summary};
use crate::measure::{Kind, Plan};
use crate::pairs::{Missing, Scope};
use crate::samples::{Collection, Form, SampleData};
use crate::{Basis, Column, Error, Result};

/// The engine for the measures on words. The values are the same with either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineChoice {
    /// The one with the lower estimated cost.
    #[default]
    Auto,
    /// One walk for each pair: every measure, and any number of k at once.
    Pair,
    /// All samples at once: a list of k-mers for each sample and k, or for words of every length one walk of all.
    Cohort,
}

fn has_all_lengths(plan: &Plan) -> bool {
    let mut columns = plan.columns().iter();
    columns.any(|column| column.measure.basis() == Basis::Substrings)
}

/// An error if some k of `plan` is too large for the engine that it must have.
pub(crate) fn check_choice(plan: &Plan, choice: EngineChoice) -> Result<()> {
    if choice == EngineChoice::Cohort {
        let is_walked = |column: &Column| has_all_lengths(plan) && plan.is_summed_in_blocks(column);
        let listed = plan.filtered(|column| column.replicate.is_none() && !is_walked(column));
        listed.iter().try_for_each(check_cohort_ks)?;
    }
    let resampled = plan.filtered(|column| column.replicate == Some(0));
    resampled.iter().try_for_each(|plan| {
        check_cohort_ks(plan).map_err(|error| {
            error.reworded(|_| {
                let k = plan.ks()[0];
                format!("branch support cannot be had at a k as large as {k}; it takes k up to 56 for DNA, and 22 for protein")
            })
        })
    })
}

/// The columns of `plan` that are of the first one's `kind`, and then any others.
fn parted(plan: &Plan, kind: impl Fn(&Column) -> bool) -> Vec<Plan> {
    let first = kind(&plan.columns()[0]);
    let part = |wanted| plan.filtered(|column| kind(column) == wanted);
    [first, !first].into_iter().filter_map(part).collect()
}

/// Chooses the engines of one section.
#[derive(Clone, Copy)]
pub(crate) struct Chooser<'a, 'b> {
    pub(crate) setting: Setting<'a>,
    pub(crate) choice: EngineChoice,
    /// None if they cannot be looked at. They are then taken to be unrelated.
    pub(crate) samples: Option<&'b Collection>,
}

/// The columns that go to one engine.
pub(crate) struct Request<'a> {
    /// One stage, and those of its columns that have work left.
    pub(crate) stage: &'a Plan,
    pub(crate) unfinished: &'a Plan,
    pub(crate) missing: &'a Missing,
}

/// What engines are judged by.
#[derive(Clone, Copy)]
enum Work<'a> {
    /// All of a stage, as if nothing had been done or made.
    Whole,
    Left(&'a Missing),
}

impl Work<'_> {
    fn columns<'a>(self, stage: &'a Plan, unfinished: &'a Plan) -> &'a Plan {
        match self {
            Self::Whole => stage,
            Self::Left(_) => unfinished,
        }
    }
}

impl<'a> Chooser<'a, '_> {
    /// A `section`, cut into the parts that each go to one engine. The first column is in the first. It does not
    /// depend on what has been computed.
    pub(crate) fn stages(&self, section: &Plan) -> Result<Vec<Plan>> {
        // One alignment serves a pair and its replicates.
        let mut stages = parted(section, |column| {
            column.replicate.is_some() && column.measure.kind() != Kind::Sites
        });
        let whole = &stages[0];
        // What one walk of all samples cannot sum is on k-mers, and can be had from lists of those.
        let halves = parted(whole, |column| whole.is_summed_in_blocks(column));
        let is_cut = match self.choice {
            // The first column picks the pairs of a sparse job, and only its own engine learns which.
            _ if halves.len() == 1 || !has_all_lengths(whole) || self.setting.sparse => false,
            EngineChoice::Pair => false,
            EngineChoice::Cohort => true,
            EngineChoice::Auto => {
                let [first, second, both] = [&halves[0], &halves[1], whole]
                    .map(|stage| self.quickest(stage, stage, Work::Whole));
                let [first, second, both] = [first?, second?, both?];
                let is_walked_once = [&first, &second]
                    .iter()
                    .any(|(_, engine)| engine.name() == PhraseEngine::NAME);
                is_walked_once && first.0 + second.0 < both.0
            }
        };
        if is_cut {
            stages.splice(..1, halves);
        }
        Ok(stages)
    }

    pub(crate) fn engine(&self, request: &Request) -> Result<Box<dyn Engine + 'a>> {
        let (
            &Request {
                stage,
                unfinished,
                missing,
            },
            setting,
        ) = (request, self.setting);
        if let Some(variation) = stage.variation() {
            let engine = ColumnEngine::new(setting, unfinished.clone(), stage, variation.clone());
            return Ok(Box::new(engine?));
        }
        if stage.has(Kind::Sites) {
            return Ok(Box::new(IdentityEngine::new(
                setting,
                unfinished.clone(),
                stage,
            )?));
        }
        // Shards must agree whatever each finds done, and `cvtree` may differ in its last digits.
        let work = match setting.shards.is_some() || stage.has(Kind::Cvtree) {
            true => Work::Whole,
            false => Work::Left(missing),
        };
        let plan = work.columns(stage, unfinished);
        Ok(match self.choice {
            _ if stage.columns()[0].replicate.is_some() => {
                Box::new(CohortEngine::new(setting, plan)?)
            }
            EngineChoice::Cohort if has_all_lengths(stage) => {
                Box::new(PhraseEngine::new(setting, plan, true)?)
            }
            EngineChoice::Cohort => Box::new(CohortEngine::new(setting, plan)?),
            EngineChoice::Pair => Box::new(PairEngine::new(setting, unfinished.clone(), stage)),
            EngineChoice::Auto => self.quickest(stage, unfinished, work)?.1,
        })
    }

    /// The time that `engine` would take for some `work`, with that of making the forms that it reads.
    fn seconds(&self, engine: &dyn Engine, work: Work) -> f64 {
        let Setting { samples, scope, .. } = self.setting;
        let providing = |form: Form| match (work, self.samples) {
            (Work::Left(_), Some(collection)) => collection.seconds_to_provide(form),
            _ if form == Form::Text => 0.0,
            _ => (0..scope.samples)
                .map(|sample| form.seconds(samples.summary(sample)))
                .sum(),
        };
        let summing = match work {
            Work::Whole => engine.estimate(&Missing::all(scope)),
            Work::Left(missing) => engine.estimate(missing),
        };
        summing + engine.forms().into_iter().map(providing).sum::<f64>()
    }

    /// Whether to take `phrase` over its `rival`. If its sums round otherwise, a run that was interrupted must go
    /// on with the engine that it began with. It then lacks whole tiles, which added samples seldom do.
    fn prefers(&self, phrase: &PhraseEngine, rival: &dyn Engine, work: Work) -> bool {
        let is_quicker = |work| self.seconds(phrase, work) < self.seconds(rival, work);
        match work {
            Work::Left(missing) if phrase.rounds() => {
                is_quicker(Work::Whole) && (phrase.lacks_whole_tiles(missing) || is_quicker(work))
            }
            _ => is_quicker(work),
        }
    }

    /// The quickest engine for some `work`, and its time.
    fn quickest(
        &self,
        stage: &Plan,
        unfinished: &Plan,
        work: Work,
    ) -> Result<(f64, Box<dyn Engine + 'a>)> {
        let (setting, plan) = (self.setting, work.columns(stage, unfinished));
        let timed = |engine: Box<dyn Engine + 'a>| (self.seconds(&*engine, work), engine);
        let mut best = timed(Box::new(PairEngine::new(
            setting,
            unfinished.clone(),
            stage,
        )));
        if let Ok(cohort) = CohortEngine::new(setting, plan) {
            best = std::cmp::min_by(best, timed(Box::new(cohort)), |a, b| a.0.total_cmp(&b.0));
        }
        let Ok(mut phrase) = PhraseEngine::new(setting, plan, false) else {
            return Ok(best);
        };
        if let Some(samples) = self.samples {
            phrase.hope();
            if !self.prefers(&phrase, &*best.1, work) {
                return Ok(best);
            }
            samples.provide(Form::Text)?;
            phrase.probe()?;
        }
        Ok(match self.prefers(&phrase, &*best.1, work) {
            true => timed(Box::new(phrase)),
            false => best,
        })
    }
}

/// Some samples, over and over.
struct Repeated<'a>(&'a dyn SampleData, u32);

impl SampleData for Repeated<'_> {
    fn summary(&self, sample: u32) -> &Arc<Summary> {
        self.0.summary(sample % self.1)
    }

    fn load(&self, sample: u32, form: Form) -> Result<Arc<Storage>> {
        self.0.load(sample % self.1, form)
    }

    fn blame(&self, sample: u32, error: Error) -> Error {
        self.0.blame(sample % self.1, error)
    }
}

/// The forms that the shards of a job will read, if its so many `samples` and `queries` are like `some`.
/// The section is `sparse` if it keeps only the pairs within some distance.
pub(crate) fn forms_to_prepare(
    some: &Collection,
    (samples, queries): (usize, usize),
    (section, sparse): (&Plan, bool),
    choice: EngineChoice,
) -> Result<Vec<Form>> {
    let runtime = some.runtime();
    let setting = Setting {
        samples: &Repeated(some, some.samples().len() as u32),
        scope: Scope {
            samples: samples.max(queries + 2) as u32,
            queries: queries as u32,
        },
        threads: runtime.budget.threads(),
        memory: runtime.budget.usable(),
        shards: Some(1),
        sparse,
        norms: &(),
        reporter: &runtime.reporter,
        cancellation: &runtime.cancellation,
    };
    // Looking at the samples can only favour the phrase engine, which needs no form but their texts.
    let chooser = Chooser {
        setting,
        choice,
        samples: None,
    };
    let (missing, mut forms) = (Missing::all(setting.scope), Vec::new());
    for stage in &chooser.stages(section)? {
        let request = Request {
            stage,
            unfinished: stage,
            missing: &missing,
        };
        forms.extend(chooser.engine(&request)?.forms());
    }
    Ok(forms)
}
