//! Choosing the engine for each part of a plan.

use std::sync::Arc;

use super::cohort::{CohortEngine, check_cohort_ks};
use super::columns::ColumnEngine;
use super::identity::IdentityEngine;
use super::pair::PairEngine;
use super::phrase::{PhraseEngine, refusal};
use super::{Engine, Setting};
use crate::index::{Storage, Summary};
use crate::measure::{Kind, Plan};
use crate::pairs::{Missing, Scope};
use crate::samples::{Collection, Form, SampleData};
use crate::{Basis, Error, Measure, Result};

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

impl EngineChoice {
    /// An error if it cannot serve some of `measures`.
    pub(crate) fn check(self, measures: &[Measure]) -> Result<()> {
        match self {
            Self::Cohort => {
                let is_served = |measure: &&Measure| {
                    measure.is_summed_in_blocks() || measure.kind() == Kind::Sites
                };
                match measures.iter().find(|measure| !is_served(measure)) {
                    Some(measure) if measures.iter().copied().any(is_on_all_lengths) => {
                        Err(refusal(measure))
                    }
                    _ => Ok(()),
                }
            }
            Self::Auto | Self::Pair => Ok(()),
        }
    }
}

fn is_on_all_lengths(measure: Measure) -> bool {
    measure.basis() == Basis::Substrings
}

fn has_all_lengths(plan: &Plan) -> bool {
    let mut columns = plan.columns().iter();
    columns.any(|column| is_on_all_lengths(column.measure))
}

/// An error if some k of `plan` is too large for the engine that it must have.
pub(crate) fn check_choice(plan: &Plan, choice: EngineChoice) -> Result<()> {
    if choice == EngineChoice::Cohort && !has_all_lengths(plan) {
        check_cohort_ks(plan)?;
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

/// One section of a plan, cut into the parts that each go to one engine. The first column is in the first.
pub(crate) fn stages(plan: &Plan) -> Vec<Plan> {
    // One alignment serves a pair and its replicates.
    let is_apart =
        |column: &crate::Column| column.replicate.is_some() && column.measure.kind() != Kind::Sites;
    let stage = |apart| plan.filtered(|column| is_apart(column) == apart);
    [false, true].into_iter().filter_map(stage).collect()
}

/// What an engine is chosen for.
pub(crate) struct Request<'a> {
    pub(crate) choice: EngineChoice,
    /// One stage, and those of its columns that have work left.
    pub(crate) stage: &'a Plan,
    pub(crate) unfinished: &'a Plan,
    pub(crate) missing: &'a Missing,
    /// The CPU time that it would take to provide a form.
    pub(crate) providing: &'a dyn Fn(Form) -> f64,
}

pub(crate) fn choose<'a>(setting: Setting<'a>, request: &Request) -> Result<Box<dyn Engine + 'a>> {
    let &Request {
        choice,
        stage,
        unfinished,
        ..
    } = request;
    // Shards must agree whatever each finds done, and `cvtree` may differ in its last digits.
    let is_fixed = setting.shards.is_some() || stage.has(Kind::Cvtree);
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
    let plan = if is_fixed { stage } else { unfinished };
    let pair = || Box::new(PairEngine::new(setting, unfinished.clone(), stage));

    match choice {
        _ if stage.columns()[0].replicate.is_some() => {
            return Ok(Box::new(CohortEngine::new(setting, plan)?));
        }
        EngineChoice::Cohort if has_all_lengths(stage) => {
            return Ok(Box::new(PhraseEngine::new(setting, plan, true)?));
        }
        EngineChoice::Cohort => return Ok(Box::new(CohortEngine::new(setting, plan)?)),
        EngineChoice::Pair => return Ok(pair()),
        EngineChoice::Auto => {}
    }
    let mut engines: Vec<Box<dyn Engine + 'a>> = vec![pair()];
    if let Ok(engine) = CohortEngine::new(setting, plan) {
        engines.push(Box::new(engine));
    }
    let phrase = PhraseEngine::new(setting, plan, false).ok();
    let is_fixed = is_fixed || phrase.as_ref().is_some_and(PhraseEngine::rounds);
    let all = is_fixed.then(|| Missing::all(setting.scope));
    let providing = |form: Form| match (is_fixed, form) {
        (true, Form::Text) => 0.0,
        (true, _) => (0..setting.scope.samples)
            .map(|sample| form.seconds(setting.samples.summary(sample)))
            .sum(),
        (false, _) => (request.providing)(form),
    };
    let seconds = |engine: &dyn Engine| {
        engine.estimate(all.as_ref().unwrap_or(request.missing))
            + engine.forms().into_iter().map(providing).sum::<f64>()
    };
    let mut timed = Vec::from_iter(
        engines
            .into_iter()
            .map(|engine| (seconds(&*engine), engine)),
    );
    if let Some(mut engine) = phrase {
        if !is_fixed {
            let rivals = timed.iter().map(|(seconds, _)| *seconds);
            engine.probe(request.missing, rivals.fold(f64::INFINITY, f64::min));
        }
        timed.push((seconds(&engine), Box::new(engine)));
    }
    let quickest = timed.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    Ok(quickest.map_or_else(|| pair() as _, |(_, engine)| engine))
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
pub(crate) fn forms_to_prepare(
    some: &Collection,
    (samples, queries): (usize, usize),
    section: &Plan,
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
        sparse: false,
        norms: &(),
        reporter: &runtime.reporter,
        cancellation: &runtime.cancellation,
    };
    let (missing, mut forms) = (Missing::all(setting.scope), Vec::new());
    for stage in &stages(section) {
        let request = Request {
            choice,
            stage,
            unfinished: stage,
            missing: &missing,
            providing: &|_| 0.0,
        };
        forms.extend(choose(setting, &request)?.forms());
    }
    Ok(forms)
}
