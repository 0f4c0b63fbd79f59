//! Making the form that an engine reads, for the samples that lack it.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::forms::{Cost, Form, Material};
use super::shelf::{Found, Shelf, Stocker};
use super::writer::is_too_much;
use crate::index::Member;
use crate::runtime::{Event, lock, side_by_side};
use crate::workspace::Context;
use crate::{Error, Result};

/// The most memory for the records of one file that are made side by side.
const RECORD_BATCH: u64 = 96 << 20;

/// The members that would have to be given `form`.
pub(super) fn lacking<'a>(
    context: &'a Context,
    shelves: &'a [Arc<Shelf>],
    form: Form,
) -> impl Iterator<Item = &'a Member> {
    let shelves = shelves
        .iter()
        .filter(move |shelf| !shelf.may_have(context, form));
    shelves.flat_map(|shelf| shelf.members())
}

/// An error unless the memory is enough to give `form` to all of `members`.
pub(super) fn check_memory<'a>(
    context: &Context,
    members: impl Iterator<Item = &'a Member>,
    form: Form,
) -> Result<()> {
    let recipe = form.recipe();
    let least = members
        .map(|member| recipe.cost(&member.summary).least_memory)
        .max();
    least.map_or(Ok(()), |least| {
        context.runtime.budget.require(&work_of(form), least)
    })
}

fn work_of(form: Form) -> String {
    format!("the largest {} while it is built", form.recipe().name())
}

/// Tells the budget of the files that `work` of these `costs` will write, and checks its memory. Gives its CPU seconds.
pub(super) fn expect(
    context: &Context,
    costs: impl Iterator<Item = Cost> + Clone,
    work: &str,
) -> Result<f64> {
    let (budget, most) = (&context.runtime.budget, |of: fn(Cost) -> u64| {
        costs.clone().map(of).max().unwrap_or(0)
    });
    context.expect_samples(costs.clone().map(|cost| cost.bytes).sum());
    context.expect_files(
        most(|cost| cost.scratch) * costs.clone().count().min(budget.threads()) as u64,
    );
    budget.require(work, most(|cost| cost.least_memory))?;
    Ok(costs.map(|cost| cost.seconds).sum())
}

/// `error`, said of the sample with this `name`, unless it is that the memory is too little.
pub(super) fn blamed(error: Error, name: &str) -> Error {
    if error.shortfall().is_some() {
        error
    } else {
        error.at(name)
    }
}

/// Sees that all of `shelves` have `form`.
pub(super) fn provide(context: &Context, shelves: &[&Shelf], form: Form) -> Result<()> {
    let (runtime, recipe) = (&context.runtime, form.recipe());
    let shelves: Vec<_> = shelves.iter().filter(|shelf| !shelf.has(form)).collect();
    if shelves.is_empty() {
        return Ok(());
    }
    let phase =
        (context.work.lasting).then(|| runtime.reporter.phase("checking", shelves.len() as f64));
    // For each that lacks the form, whether it had a file.
    let look = |&&shelf: &&_| {
        phase.iter().for_each(|phase| phase.advance(1.0));
        Ok(match Shelf::find(shelf, context, form)? {
            Found::Sound(file) => {
                shelf.adopt(form, file);
                None
            }
            Found::Absent => Some((shelf, false)),
            Found::Unusable(error) => {
                Some((shelf, shelf.give_up(context, form, &error).map(|()| true)?))
            }
        })
    };
    let found = Error::all(shelves.par_iter().map(look).collect::<Vec<_>>())?;
    drop(phase);
    let (lacking, had_file): (Vec<&Shelf>, Vec<_>) = found.into_iter().flatten().unzip();
    if lacking.is_empty() {
        return Ok(());
    }
    if form != Form::Text {
        provide(context, &lacking, Form::Text)?;
    }
    let members = || lacking.iter().flat_map(|shelf| shelf.members());
    let cost = |member: &Member| recipe.cost(&member.summary);
    let seconds = expect(context, members().map(cost), &work_of(form))?;
    runtime
        .reporter
        .emit(Event::Estimate(seconds / runtime.budget.threads() as f64));
    let phase = runtime.reporter.phase("indexing", seconds);
    let folder = context.spill_folder();
    let need = |shelf: &&Shelf| {
        let needs = shelf.members().iter().map(|member| cost(member).memory);
        needs
            .clone()
            .max()
            .unwrap_or(0)
            .max(needs.sum::<u64>().min(RECORD_BATCH))
    };
    side_by_side(
        &runtime.budget,
        &Vec::from_iter(lacking.iter().map(need)),
        &|i, memory| {
            let (shelf, members) = (lacking[i], lacking[i].members());
            let mut stocker = Stocker::new(context, shelf, form, had_file[i]);
            while stocker.members() < members.len() {
                runtime.cancellation.check()?;
                let (start, mut taken) = (stocker.members(), 0);
                let fits = |member: &&Member| {
                    taken += cost(member).memory;
                    taken <= RECORD_BATCH.min(memory)
                };
                let batch = start..start + members[start..].iter().take_while(fits).count().max(1);
                let writing = Mutex::new(&mut stocker);
                let drain = |words: &mut Vec<u64>| {
                    if batch.len() == 1
                        && is_too_much(16 * words.len() as u64, &runtime.budget, memory / 2)
                    {
                        lock(&writing).append(words)?;
                        words.clear();
                    }
                    Ok(())
                };
                let make = |member: usize| {
                    let (seconds, told) = (cost(&members[member]).seconds, Mutex::new(0.0));
                    let made = recipe.make(Material {
                        summary: &members[member].summary,
                        origin: shelf.load(member, form.origin())?,
                        memory,
                        folder,
                        cancellation: &runtime.cancellation,
                        progress: &|share| {
                            *lock(&told) += share;
                            phase.advance(share * seconds);
                        },
                        drain: &drain,
                    });
                    phase.advance((1.0 - *lock(&told)) * seconds);
                    made.map_err(|error| blamed(error, &shelf.name))
                };
                let made: Vec<_> = batch.clone().into_par_iter().map(make).collect();
                for (member, words) in members[batch].iter().zip(made) {
                    stocker.add(member, words?)?;
                }
            }
            stocker.finish()
        },
    )
}
