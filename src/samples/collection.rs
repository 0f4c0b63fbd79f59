//! The samples of a run, once they are read.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::choice::ReadOptions;
use super::flags::Flag;
use super::forms::Form;
use super::shelf::Shelf;
use super::source::{self, Input};
use super::{SampleData, cache};
use crate::codec::Digest;
use crate::index::{Encoding, Lengths, Storage, Summary};
use crate::input::{self, Source};
use crate::runtime::{Reservation, Runtime};
use crate::store::{sample_file_stem, sample_keys};
use crate::units::{counted, grouped, some_of};
use crate::workspace::Context;
use crate::{Error, GeneticCode, Result};

/// About what is kept of each sample and of each input, in all the lists of a job, and for each length of fragment.
const SAMPLE_BYTES: u64 = 900;
const INPUT_BYTES: u64 = 1500;
const LENGTH_BYTES: u64 = 24;

/// One sample of a [`Collection`].
#[derive(Clone, Debug)]
pub struct Sample {
    name: String,
    query: bool,
    pub(crate) summary: Arc<Summary>,
    /// Its input, that input's shelf, and its number among the members of the shelf.
    pub(crate) input: usize,
    pub(super) shelf: usize,
    pub(crate) member: usize,
}

impl Sample {
    /// Its name in every output.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a query.
    pub fn is_query(&self) -> bool {
        self.query
    }

    /// Its letters of the alphabet, on one strand.
    pub fn letters(&self) -> u64 {
        self.summary.letters()
    }

    /// Its runs of such letters, on one strand.
    pub fn fragments(&self) -> u64 {
        self.summary.fragments()
    }

    /// Its letters outside the alphabet, such as N in DNA.
    pub fn outside(&self) -> u64 {
        self.summary.outside
    }

    pub(crate) fn lengths(&self) -> &Lengths {
        &self.summary.lengths
    }
}

/// Samples that have been read, or found in a work directory. It displays as a one-line summary.
#[derive(Clone)]
pub struct Collection {
    pub(crate) context: Arc<Context>,
    pub(crate) encoding: Encoding,
    /// The queries come last.
    samples: Arc<[Sample]>,
    inputs: Arc<[Input]>,
    pub(super) shelves: Arc<[Arc<Shelf>]>,
    /// What has been done to its reads.
    pub(crate) read_options: ReadOptions,
    /// The code by which its DNA has been translated.
    pub(crate) genetic_code: Option<GeneticCode>,
    /// The inputs that this run had to read.
    read: usize,
    _memory: Arc<Reservation>,
}

impl Collection {
    /// Finds or reads the source of each of `inputs`.
    pub(super) fn read(
        context: Arc<Context>,
        encoding: Encoding,
        inputs: Vec<Input>,
        wants_records: bool,
    ) -> Result<Self> {
        let (mut shelves, mut firsts, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
        let shelve = |(number, input)| {
            let &Input {
                ref source,
                per_record,
                digest,
                ..
            } = input;
            let encoding = input.encoding(&encoding);
            let stem = |digest| sample_file_stem(digest, per_record, &encoding.stored());
            let stem = digest.map_or_else(|| format!("{number}"), stem);
            *known.entry(stem).or_insert_with_key(|stem: &String| {
                shelves.push(Arc::new(Shelf::new(
                    &source.name,
                    stem.clone(),
                    digest.unwrap_or(0),
                    &encoding,
                )));
                firsts.push(input);
                shelves.len() - 1
            })
        };
        let numbers: Vec<_> = inputs.iter().enumerate().map(shelve).collect();
        let paired: Vec<_> = shelves.iter().map(|shelf| &**shelf).zip(firsts).collect();
        let (proteomes, others): (Vec<_>, Vec<_>) = paired
            .into_iter()
            .partition(|(_, input)| input.source.is_proteome);
        let mut read = 0;
        for group in [others, proteomes].iter().filter(|group| !group.is_empty()) {
            read += source::read(
                &context,
                &group[0].1.encoding(&encoding),
                group,
                wants_records,
            )?;
        }
        let mut samples = Vec::new();
        for (
            input,
            (
                Input {
                    source, per_record, ..
                },
                shelf,
            ),
        ) in inputs.iter().zip(numbers).enumerate()
        {
            let members = shelves[shelf].members().iter().enumerate();
            samples.extend(members.map(|(member, found)| {
                Sample {
                    name: if *per_record {
                        &found.name
                    } else {
                        &source.name
                    }
                    .clone(),
                    query: source.query,
                    summary: found.summary.clone(),
                    input,
                    shelf,
                    member,
                }
            }));
        }
        let bytes = |sample: &Sample| {
            SAMPLE_BYTES + 4 * sample.name.len() as u64 + LENGTH_BYTES * sample.lengths().distinct()
        };
        let bytes = samples.iter().map(bytes).sum::<u64>() + INPUT_BYTES * inputs.len() as u64;
        let collection = Self {
            _memory: context.runtime.budget.reserve(bytes).into(),
            context,
            encoding,
            samples: samples.into(),
            inputs: inputs.into(),
            shelves: shelves.into(),
            read,
            read_options: ReadOptions::default(),
            genetic_code: None,
        };
        collection.check_names().map(|()| collection)
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.context.runtime
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.samples
            .iter()
            .map(|sample| sample.name.clone())
            .collect()
    }

    /// The samples, in the order of their inputs. The queries come last.
    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// The indexed letters of the largest sample.
    pub(crate) fn largest(&self) -> u64 {
        self.samples
            .iter()
            .map(|sample| sample.lengths().letters())
            .max()
            .unwrap_or(0)
    }

    /// What stands for each sample in stored results that do, or do not, depend on the gaps in its records.
    pub(crate) fn keys(&self, with_gaps: bool) -> Vec<Digest> {
        sample_keys(self.samples.iter().map(|sample| match with_gaps {
            true => sample.summary.digest_with_gaps(),
            false => sample.summary.digest,
        }))
    }

    /// The source of `sample`, and whether each of its records is a sample.
    pub(crate) fn source(&self, sample: &Sample) -> (&Source, bool) {
        let input = &self.inputs[sample.input];
        (&input.source, input.per_record)
    }

    /// The same samples on other `shelves`, which have as many members as its own.
    pub(super) fn on_shelves(&self, shelves: Vec<Arc<Shelf>>, encoding: &Encoding) -> Self {
        let moved = |sample: &Sample| Sample {
            summary: shelves[sample.shelf].members()[sample.member]
                .summary
                .clone(),
            ..sample.clone()
        };
        if shelves
            .iter()
            .zip(&*self.shelves)
            .all(|(new, old)| Arc::ptr_eq(new, old))
        {
            return Self {
                encoding: encoding.clone(),
                ..self.clone()
            };
        }
        Self {
            samples: self.samples.iter().map(moved).collect(),
            shelves: shelves.into(),
            encoding: encoding.clone(),
            ..self.clone()
        }
    }

    /// The samples whose numbers are `kept`.
    pub(crate) fn only(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept = (0..self.samples.len()).filter(|&number| is_kept(number));
        Self {
            samples: kept.map(|number| self.samples[number].clone()).collect(),
            ..self.clone()
        }
    }

    /// Names the samples that have some `flags`, which is why they meet this `fate`.
    pub(crate) fn warn_of_flags<'a>(&self, flags: impl Fn(usize) -> &'a [Flag], fate: &str) {
        let flagged = (0..self.samples.len()).filter(|&sample| !flags(sample).is_empty());
        let label = |sample: usize| {
            format!(
                "{} ({})",
                self.samples[sample].name,
                Flag::list(flags(sample))
            )
        };
        let labels: Vec<_> = flagged.map(label).collect();
        if !labels.is_empty() {
            let names = some_of(labels.iter().map(String::as_str));
            (self.runtime().reporter).warn(format_args!("these samples {fate}: {names}"));
        }
    }

    /// A query may have the name of a reference only if it is the same sample.
    fn check_names(&self) -> Result<()> {
        let references = self.samples.iter().filter(|sample| !sample.query);
        let mut twins: FxHashMap<_, _> = references
            .map(|sample| (sample.name(), sample.summary.digest))
            .collect();
        let distinct = self.samples.iter().filter(|sample| {
            !sample.query || twins.remove(sample.name()) != Some(sample.summary.digest)
        });
        input::check_unique(distinct.map(|sample| (sample.name(), self.origin(sample))))
    }

    /// Where `sample` came from, for messages.
    fn origin(&self, sample: &Sample) -> String {
        let Input {
            source, per_record, ..
        } = &self.inputs[sample.input];
        let files = match source.files.is_empty() {
            true => "in the work directory".to_owned(),
            false => self.inputs[sample.input].label(),
        };
        if *per_record {
            format!("{files}, record {}", sample.member + 1)
        } else {
            files
        }
    }

    /// Sees that every sample has `form`.
    pub(crate) fn provide(&self, form: Form) -> Result<()> {
        let shelves: Vec<_> = self.shelves.iter().map(|shelf| &**shelf).collect();
        cache::provide(&self.context, &shelves, form)
    }

    /// An error unless the memory is enough to [`provide`](Self::provide) `form`.
    pub(crate) fn check_memory(&self, form: Form) -> Result<()> {
        cache::check_memory(
            &self.context,
            cache::lacking(&self.context, &self.shelves, form),
            form,
        )
    }

    /// About the CPU time that providing `form` takes.
    pub(crate) fn seconds_to_provide(&self, form: Form) -> f64 {
        let lacking = cache::lacking(&self.context, &self.shelves, form);
        lacking.map(|member| form.seconds(&member.summary)).sum()
    }
}

impl SampleData for Collection {
    fn summary(&self, sample: u32) -> &Arc<Summary> {
        &self.samples[sample as usize].summary
    }

    fn load(&self, sample: u32, form: Form) -> Result<Arc<Storage>> {
        let Sample { shelf, member, .. } = self.samples[sample as usize];
        self.shelves[shelf].load(member, form)
    }

    fn blame(&self, sample: u32, error: Error) -> Error {
        let sample = &self.samples[sample as usize];
        error.at(format_args!(
            "sample {} ({})",
            sample.name,
            self.origin(sample)
        ))
    }
}

impl fmt::Display for Collection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} ({}), {} and {} outside the alphabet; {} indexed now",
            counted(self.samples.len(), "sample"),
            match self.genetic_code {
                Some(code) => format!("protein, with DNA translated by code {code}"),
                None => self.encoding.to_string(),
            },
            counted(
                self.samples.iter().map(Sample::letters).sum::<u64>(),
                "letter"
            ),
            grouped(self.samples.iter().map(Sample::outside).sum()),
            counted(self.read, "input"),
        )
    }
}

impl fmt::Debug for Collection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Collection({self})")
    }
}
