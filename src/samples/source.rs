//! Each sample's source: found in the work directory, or packed from its input.

use std::collections::HashMap;

use rayon::prelude::*;

use super::forms::Form;
use super::shelf::{Found, Shelf, Stocker};
use super::writer::TextWriter;
use crate::codec::Digest;
use crate::index::Encoding;
use crate::input::{self, InputFile, Sink, Source};
use crate::runtime::{Event, side_by_side};
use crate::workspace::Context;
use crate::{Error, Result};

/// The CPU time to parse and pack a letter.
const LETTER_SECONDS: f64 = 1.5e-9;

/// One sample, or one file of samples.
#[derive(Clone)]
pub(super) struct Input {
    /// Has no files if they are not at hand.
    pub(super) source: Source,
    pub(super) per_record: bool,
    /// That of its content, once it is known. Only a work directory needs it.
    pub(super) digest: Option<Digest>,
    /// That of its files when they had this digest.
    pub(super) stamp: Option<Digest>,
}

impl Input {
    pub(super) fn new(source: Source, per_record: bool, digest: Option<Digest>) -> Self {
        Self {
            source,
            per_record,
            digest,
            stamp: None,
        }
    }

    /// That of its source, where the samples have this one as a rule.
    pub(super) fn encoding(&self, usual: &Encoding) -> Encoding {
        match self.source.is_proteome {
            true => Encoding::of_proteins(),
            false => usual.clone(),
        }
    }

    /// The stamp that its files have now.
    pub(super) fn stamp(&self, encoding: &Encoding) -> Option<Digest> {
        let Source {
            files,
            full_header,
            skip_empty,
            is_aligned,
            ..
        } = &self.source;
        let paths = files.iter().map(|file| file.path.as_path());
        crate::store::stamp(
            paths,
            (
                (self.per_record, is_aligned),
                full_header,
                skip_empty,
                self.encoding(encoding).stored(),
            ),
        )
    }

    /// Its files, for messages.
    pub(super) fn label(&self) -> String {
        let labels: Vec<_> = self
            .source
            .files
            .iter()
            .map(|file| &file.label[..])
            .collect();
        labels.join(", ")
    }
}

/// What is to be done for one input.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Nothing,
    /// Its files are only checked.
    Check,
    Pack {
        had_file: bool,
    },
}

/// Gives each shelf its members and their source, from the input beside it. A stored source is read
/// again if it lacks the records that a job `wants`. Gives the number of inputs that had to be read.
pub(super) fn read(
    context: &Context,
    encoding: &Encoding,
    shelves: &[(&Shelf, &Input)],
    wants_records: bool,
) -> Result<usize> {
    let runtime = &context.runtime;
    let phase =
        (context.work.lasting).then(|| runtime.reporter.phase("checking", shelves.len() as f64));
    let step = |&(shelf, input): &(&Shelf, &Input)| {
        phase.iter().for_each(|phase| phase.advance(1.0));
        find(context, encoding, shelf, input, wants_records)
    };
    let steps = Error::all(shelves.par_iter().map(step).collect::<Vec<_>>())?;
    drop(phase);
    let work: Vec<_> = shelves
        .iter()
        .zip(steps)
        .filter(|(_, step)| *step != Step::Nothing)
        .collect();
    if work.is_empty() {
        return Ok(0);
    }
    let size = |((_, input), _): &(&(&Shelf, &Input), Step)| {
        (
            input.source.estimated_letters(),
            input.source.decoder_memory(),
        )
    };
    let sizes: Vec<_> = work.par_iter().map(size).collect();
    let letters: u64 = sizes.iter().map(|(letters, _)| letters).sum();
    context.expect_samples(if encoding.alphabet.is_dna() {
        letters / 4
    } else {
        letters
    });
    let decoder = sizes.iter().map(|&(_, decoder)| decoder).max().unwrap_or(0);
    if decoder > 0 {
        runtime
            .budget
            .require("the window of a compressed input", decoder)?;
    }
    let seconds = LETTER_SECONDS * letters as f64 / runtime.budget.threads() as f64;
    runtime.reporter.emit(Event::Estimate(seconds));
    let phase = runtime.reporter.phase("indexing", letters as f64);
    // The lengths of reads stay in memory until their text ends.
    let needs: Vec<_> = sizes
        .iter()
        .map(|(letters, decoder)| letters / 32 + decoder)
        .collect();
    side_by_side(&runtime.budget, &needs, &|i, memory| {
        let (&(shelf, input), step) = work[i];
        let stocker = match step {
            Step::Pack { had_file } => Some(Stocker::new(context, shelf, Form::Text, had_file)),
            Step::Check | Step::Nothing => None,
        };
        let packing = Packing {
            context,
            input,
            encoding,
            stocker,
            memory: memory.saturating_sub(sizes[i].1),
            progress: &|letters| phase.advance(letters),
            open: None,
            lines: HashMap::new(),
            untold: 0,
        };
        packing.run()
    })?;
    Ok(work.iter().filter(|(_, step)| *step != Step::Check).count())
}

fn find(
    context: &Context,
    encoding: &Encoding,
    shelf: &Shelf,
    input: &Input,
    wants_records: bool,
) -> Result<Step> {
    let (source, mut unusable) = (&input.source, Vec::new());
    let at_hand = !source.files.is_empty();
    for form in [Form::Text, Form::Index] {
        // The input is quicker to read than an index, and has the records.
        if at_hand && !unusable.is_empty() {
            break;
        }
        let file = match shelf.find(context, form)? {
            Found::Sound(file) => file,
            Found::Absent => continue,
            Found::Unusable(error) => {
                unusable.push((form, error));
                continue;
            }
        };
        if at_hand && wants_records && file.members[0].0.summary.records.is_none() {
            shelf.retire(context, Form::Text, false)?;
            return Ok(Step::Pack {
                had_file: form == Form::Text,
            });
        }
        shelf.adopt(form, file);
        // A fresh run would refuse DNA among proteins, and would name each record that it leaves out.
        let has_own_checks =
            (source.alphabet_guessed && !encoding.alphabet.is_dna()) || source.skip_empty;
        unusable
            .iter()
            .try_for_each(|(form, error)| shelf.give_up(context, *form, error))?;
        return Ok(if at_hand && has_own_checks {
            Step::Check
        } else {
            Step::Nothing
        });
    }
    if !at_hand {
        let path = shelf.path(context, Form::Text);
        let absent = || {
            format!(
                "{}: there is no such text or index ({encoding})",
                path.display()
            )
        };
        let cause = unusable
            .first()
            .map_or_else(absent, |(_, error)| error.to_string());
        return Err(Error::data(format!(
            "{cause}, and the source of {} is not at hand; give it as an input to index it again",
            source.name
        )));
    }
    unusable
        .iter()
        .try_for_each(|(form, error)| shelf.give_up(context, *form, error))?;
    Ok(Step::Pack {
        had_file: unusable.iter().any(|(form, _)| *form == Form::Text),
    })
}

/// A sample that is being read.
struct Open {
    name: String,
    /// Where it is, for errors.
    place: String,
    writer: TextWriter,
}

/// Packs the samples of one input as its records go by.
struct Packing<'a> {
    context: &'a Context,
    input: &'a Input,
    encoding: &'a Encoding,
    /// None only checks the input.
    stocker: Option<Stocker<'a>>,
    memory: u64,
    /// Is given the letters as they are read.
    progress: &'a (dyn Fn(f64) + Sync),
    open: Option<Open>,
    /// Where each record's name was first seen.
    lines: HashMap<String, u64>,
    /// Letters that the progress does not count yet.
    untold: usize,
}

impl Packing<'_> {
    fn run(mut self) -> Result<()> {
        let (runtime, input) = (&self.context.runtime, self.input);
        runtime.cancellation.check()?;
        let mut source = input.source.clone();
        source.decoder_limit = Some(runtime.budget.usable());
        if !input.per_record {
            self.start(source.name.clone(), input.label());
        }
        let tally = input::read(&source, &self.encoding.alphabet, &mut self)?;
        self.end(tally.is_scored && !input.per_record)?;
        (self.progress)(self.untold as f64);
        if let Some(before) = input.digest.filter(|_| self.stocker.is_some())
            && (input.stamp.is_none() || input.stamp(self.encoding) != input.stamp)
            && source.digest(&|digest| digest == before)? != before
        {
            let error = Error::data("the file changed while it was being read; run again");
            return Err(error.at(input.label()));
        }
        self.stocker.map(Stocker::finish).transpose()?;
        tally
            .warnings
            .iter()
            .for_each(|warning| runtime.reporter.warn(warning));
        Ok(())
    }

    fn start(&mut self, name: String, place: String) {
        self.open = Some(Open {
            name,
            place,
            writer: TextWriter::new(self.encoding),
        });
    }

    fn end(&mut self, is_scored: bool) -> Result<()> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        let advise =
            |error: Error| error.reworded(|cause| cause + "; leave it out with `--skip-empty`");
        let made = open.writer.finish(open.name, is_scored, None);
        let (member, words) = made.map_err(|error| advise(error).at(&open.place))?;
        self.stocker
            .as_mut()
            .map_or(Ok(()), |stocker| stocker.add(&member, words))
    }

    fn check_name(&mut self, name: &str, line: u64) -> Result<()> {
        let way_out = match self.input.source.full_header {
            true => "rename one of them",
            false => {
                "rename one of them, or name records by their whole header with `--full-header`"
            }
        };
        Err(Error::data(
            match self.lines.insert(name.to_owned(), line) {
                _ if name.is_empty() => {
                    "the record has no name, which `--per-record` needs".to_owned()
                }
                Some(first) => format!(
                    "the record '{name}' has the name of the one at line {first}; {way_out}"
                ),
                None if self.lines.len() > input::MAX_SAMPLES => {
                    format!(
                        "there are more records than the limit of {} samples",
                        input::MAX_SAMPLES
                    )
                }
                None => return Ok(()),
            },
        ))
    }
}

impl Sink for Packing<'_> {
    fn wants_names(&self) -> bool {
        self.open
            .as_ref()
            .is_none_or(|open| open.writer.wants_names())
    }

    fn record(&mut self, name: &str, (number, file): (usize, &InputFile), line: u64) -> Result<()> {
        if self.input.per_record {
            let place = format!("{}, line {line}", file.label);
            self.check_name(name, line)
                .map_err(|error| error.at(&place))?;
            self.end(false)?;
            self.start(name.to_owned(), format!("{place}, record '{name}'"));
        }
        if let Some(open) = &mut self.open {
            open.writer.start(name, number);
        }
        Ok(())
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        open.writer
            .push(codes)
            .map_err(|error| error.at(&open.place))?;
        // Reads come a few letters at a time, too often to tell of each.
        self.untold += codes.len();
        if self.untold >= 1 << 16 {
            self.context.runtime.cancellation.check()?;
            (self.progress)(std::mem::take(&mut self.untold) as f64);
            let room = (&self.context.runtime.budget, self.memory);
            open.writer.spill(self.stocker.as_mut(), room, || {
                self.input.source.estimated_letters()
            })?;
        }
        Ok(())
    }
}
