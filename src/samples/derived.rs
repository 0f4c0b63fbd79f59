//! Samples that are made from others: cleaned reads, the sequence that reads spell, and proteins.
//!
//! Such a sample has a text and a summary of its own, and so its own forms and results. It is kept beside
//! its origin, under that one's name with a tag.

use std::sync::Arc;

use rayon::prelude::*;

use super::collection::Collection;
use super::forms::{Cost, Form, Material};
use super::shelf::{Found, Shelf, Stocker};
use super::writer::TextWriter;
use super::{SampleData, cache};
use crate::index::{Encoding, Reduction, Summary};
use crate::reads::Emit;
use crate::runtime::{Event, side_by_side};
use crate::{Error, Result, Sample};

pub(super) trait Derivation: Sync {
    /// What it does, as a phase of the work.
    fn phase(&self) -> &'static str;

    /// What the names of its files have after that of their origin. That must change with any change to its texts.
    fn tag(&self) -> String;

    fn cost(&self, summary: &Summary) -> Cost;

    /// Passes the new sample's records to `emit`.
    fn make(&self, material: Material, emit: &mut Emit) -> Result<Option<Reduction>>;
}

impl Collection {
    /// Without the samples that a derivation has left nothing of since `before`, for this `cause`. Unless they are
    /// to be skipped, an error lists them.
    pub(super) fn without_emptied(self, before: &Self, cause: &str, skips: bool) -> Result<Self> {
        let is_emptied = |number: usize| {
            let [new, old] = [&self, before].map(|samples| &samples.samples()[number]);
            new.letters() <= 1 && !Arc::ptr_eq(&new.summary, &old.summary)
        };
        let emptied =
            Vec::from_iter((0..self.samples().len()).filter(|&number| is_emptied(number)));
        if !skips || emptied.len() == self.samples().len() {
            let fault = |&number: &usize| {
                let advice = if skips {
                    ""
                } else {
                    "; `--skip-empty` leaves such samples out"
                };
                self.blame(number as u32, Error::data(format!("{cause}{advice}")))
            };
            Error::gather(emptied.iter().map(fault).collect())?;
        }
        for &number in &emptied {
            let name = self.samples()[number].name();
            self.runtime()
                .reporter
                .warn(format_args!("leaving out {name}: {cause}"));
        }
        Ok(self.only(|number| !is_emptied(number)))
    }

    /// The same samples in `encoding`, with `derivation` applied to the inputs of those that are `chosen`.
    pub(super) fn derived(
        &self,
        derivation: &dyn Derivation,
        encoding: &Encoding,
        chosen: impl Fn(usize, &Sample) -> bool,
    ) -> Result<Self> {
        let (context, runtime) = (&*self.context, self.runtime());
        let mut shelves = self.shelves.to_vec();
        let each = self
            .samples()
            .iter()
            .enumerate()
            .filter(|(number, sample)| chosen(*number, sample));
        let mut numbers: Vec<_> = each.map(|(_, sample)| sample.shelf).collect();
        numbers.sort_unstable();
        numbers.dedup();
        for &number in &numbers {
            shelves[number] = Arc::new(shelves[number].derived(&derivation.tag(), encoding));
        }
        // Gives each that has to be made: its origin, itself, and whether it had a file.
        let look = |&number: &usize| {
            let (origin, shelf): (&Shelf, &Shelf) = (&self.shelves[number], &shelves[number]);
            match shelf.find(context, Form::Text)? {
                Found::Sound(file) => shelf.adopt(Form::Text, file),
                Found::Absent => return Ok(Some((origin, shelf, false))),
                Found::Unusable(error) => {
                    return shelf
                        .give_up(context, Form::Text, &error)
                        .map(|()| Some((origin, shelf, true)));
                }
            }
            Ok(None)
        };
        let lacking = Error::all(numbers.par_iter().map(look).collect::<Vec<_>>())?;
        let lacking: Vec<_> = lacking.into_iter().flatten().collect();
        if lacking.is_empty() {
            return Ok(self.on_shelves(shelves, encoding));
        }
        cache::provide(
            context,
            &Vec::from_iter(lacking.iter().map(|(origin, ..)| *origin)),
            Form::Text,
        )?;
        let costs = |origin: &Shelf| {
            Vec::from_iter(
                origin
                    .members()
                    .iter()
                    .map(|member| derivation.cost(&member.summary)),
            )
        };
        let costs: Vec<_> = lacking.iter().map(|(origin, ..)| costs(origin)).collect();
        let seconds = cache::expect(
            context,
            costs.iter().flatten().copied(),
            "the largest sample while it is prepared",
        )?;
        (runtime.reporter).emit(Event::Estimate(seconds / runtime.budget.threads() as f64));
        let phase = runtime.reporter.phase(derivation.phase(), seconds);
        let need = |costs: &Vec<Cost>| costs.iter().map(|cost| cost.memory).max().unwrap_or(0);
        side_by_side(
            &runtime.budget,
            &Vec::from_iter(costs.iter().map(need)),
            &|i, memory| {
                let (origin, shelf, had_file) = lacking[i];
                let mut stocker = Stocker::new(context, shelf, Form::Text, had_file);
                for ((number, member), cost) in origin.members().iter().enumerate().zip(&costs[i]) {
                    let (mut writer, mut records, mut unspilled) =
                        (TextWriter::new(encoding), 0u64, 0);
                    let words = origin.load(number, Form::Text)?;
                    let material = Material {
                        summary: &member.summary,
                        origin: words.clone(),
                        memory,
                        folder: context.spill_folder(),
                        cancellation: &runtime.cancellation,
                        progress: &|share| phase.advance(share * cost.seconds),
                        drain: &|_| Ok(()),
                    };
                    let made = derivation.make(material, &mut |codes| {
                        (records, unspilled) = (records + 1, unspilled + codes.len());
                        let name = writer.wants_names().then(|| records.to_string());
                        writer.start(name.as_deref().unwrap_or_default(), 0);
                        writer.push(codes)?;
                        if records % (1 << 16) == 0 {
                            words.release();
                        }
                        if unspilled >= 1 << 16 {
                            unspilled = 0;
                            runtime.cancellation.check()?;
                            writer.spill(Some(&mut stocker), (&runtime.budget, memory), || {
                                member.summary.letters()
                            })?;
                        }
                        Ok(())
                    });
                    // A sample needs some letter. Its caller can tell that it has no other.
                    if records == 0 {
                        writer.start("", 0);
                        writer.push(&[1])?;
                    }
                    let are_scored = member
                        .summary
                        .records
                        .is_some_and(|records| records.are_scored);
                    let finish = |reduction: Option<_>| {
                        writer.finish(
                            member.name.clone(),
                            are_scored && reduction.is_none(),
                            reduction,
                        )
                    };
                    let (member, words) = made
                        .and_then(finish)
                        .map_err(|error| cache::blamed(error, &member.name))?;
                    stocker.add(&member, words)?;
                }
                stocker.finish()
            },
        )?;
        Ok(self.on_shelves(shelves, encoding))
    }
}
