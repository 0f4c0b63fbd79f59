//! The caller's choice of samples.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::input::{self, Pool, Selection, Source};
use crate::{Alphabet, Error, GeneticCode, Result, Strand};

/// Which samples a job takes: files, sequences in memory, or those of its work directory.
///
/// They keep the order of paths, sequences, lists and sheets, and the queries come last. If only
/// queries are named, or nothing, the samples of the work directory come first. `docs/input.md` has
/// the formats and the rules.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Samples {
    pub(super) selection: Selection,
    pub(super) strand: Option<Strand>,
    pub(super) reads: ReadOptions,
    genetic_code: Option<GeneticCode>,
    in_memory: Vec<Arc<Sequences>>,
}

/// How many reads to take of each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MaxReads {
    /// So many. Two mates count as two.
    Count(u64),
    /// As many as the smallest read set has.
    Min,
}

impl std::str::FromStr for MaxReads {
    type Err = Error;

    /// Reads `min`, or a count such as `200000` or `2e5`.
    fn from_str(text: &str) -> Result<Self> {
        match text.trim().parse::<f64>() {
            Ok(count) if count >= 2.0 && count.fract() == 0.0 => Ok(Self::Count(count as u64)),
            _ if text.trim().eq_ignore_ascii_case("min") => Ok(Self::Min),
            _ => Err(Error::usage("expected a number of reads from 2 on, or min")),
        }
    }
}

/// What is done to the reads before any measure sees them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReadOptions {
    pub(crate) max_reads: Option<MaxReads>,
    pub(crate) seed: Option<u64>,
    pub(crate) trims: bool,
}

impl ReadOptions {
    pub(crate) fn any(self) -> bool {
        self.trims || self.max_reads.is_some()
    }
}

#[derive(Debug)]
struct Sequences {
    name: String,
    records: Vec<Vec<u8>>,
    query: bool,
}

impl Samples {
    /// No samples but those of the work directory.
    pub fn new() -> Self {
        Self::default()
    }

    /// A [`path`](Self::path) for each of `paths`.
    pub fn from_paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        paths.into_iter().fold(Self::new(), Self::path)
    }

    /// Adds a file as a sample, or each sequence file of a directory. `-` is standard input.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.inputs.push(path.into());
        self
    }

    /// Adds the paths that a file lists, one on each line.
    pub fn list(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.lists.push(path.into());
        self
    }

    /// Adds the samples of a sheet, in which each has a name and one or more files.
    pub fn sheet(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.sheets.push(path.into());
        self
    }

    /// As [`path`](Self::path), for queries. A job with queries compares only those with the others.
    pub fn query(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.queries.push(path.into());
        self
    }

    /// Adds a sample that has these `records`, such as its contigs.
    pub fn sequences(
        self,
        name: impl Into<String>,
        records: impl IntoIterator<Item = impl Into<Vec<u8>>>,
    ) -> Self {
        self.hold(
            name.into(),
            records.into_iter().map(Into::into).collect(),
            false,
        )
    }

    /// As [`sequences`](Self::sequences), for a query.
    pub fn query_sequences(
        self,
        name: impl Into<String>,
        records: impl IntoIterator<Item = impl Into<Vec<u8>>>,
    ) -> Self {
        self.hold(
            name.into(),
            records.into_iter().map(Into::into).collect(),
            true,
        )
    }

    fn hold(mut self, name: String, records: Vec<Vec<u8>>, query: bool) -> Self {
        self.in_memory.push(Arc::new(Sequences {
            name,
            records,
            query,
        }));
        self
    }

    /// Makes each record of a file a sample, named by the first word of its header.
    pub fn per_record(mut self, per_record: bool) -> Self {
        self.selection.per_record = per_record;
        self
    }

    /// Says that the records are the samples, and are already aligned. The measures on sites then count the
    /// columns at which both of a pair have A, C, G or T. A work directory does not list such samples.
    pub fn alignment(mut self, is_aligned: bool) -> Self {
        self.selection.is_aligned = is_aligned;
        self
    }

    pub(crate) fn are_aligned(&self) -> bool {
        self.selection.is_aligned
    }

    pub(crate) fn translates(&self) -> bool {
        self.selection.translates
    }

    pub(crate) fn draws_reads(&self) -> bool {
        self.reads.max_reads.is_some()
    }

    /// Whether each record is a sample.
    pub(super) fn are_records(&self) -> bool {
        self.selection.per_record || self.selection.is_aligned
    }

    /// Names such a record by its whole header.
    pub fn full_header(mut self, full_header: bool) -> Self {
        self.selection.full_header = full_header;
        self
    }

    /// Searches the folders within a directory too.
    pub fn recursive(mut self, recursive: bool) -> Self {
        self.selection.recursive = recursive;
        self
    }

    /// Joins files into samples.
    pub fn pool(mut self, pool: Pool) -> Self {
        self.selection.pool = Some(pool);
        self
    }

    /// Leaves out a sample that has no usable letters, with a warning. Otherwise it is an error.
    pub fn skip_empty(mut self, skip_empty: bool) -> Self {
        self.selection.skip_empty = skip_empty;
        self
    }

    /// Takes only so many reads of each read set, drawn evenly from all of it. Mates stay together.
    pub fn max_reads(mut self, reads: MaxReads) -> Self {
        self.reads.max_reads = Some(reads);
        self
    }

    /// The seed of that draw, which is 1 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.reads.seed = Some(seed);
        self
    }

    /// Cuts each read at a known adapter and at a tail of G, and counts the overlap of two mates once.
    pub fn trim(mut self, trims: bool) -> Self {
        self.reads.trims = trims;
        self
    }

    /// Reads DNA as its proteins: the open reading frames of 100 codons or more, less those that lie half within a
    /// longer one. Samples that are protein already stay as they are. It suits genomes of different genera or phyla.
    pub fn translate(mut self, translates: bool) -> Self {
        self.selection.translates = translates;
        self
    }

    /// The code for [`translate`](Self::translate).
    pub fn genetic_code(mut self, code: GeneticCode) -> Self {
        self.genetic_code = Some(code);
        self
    }

    /// The code, if DNA is to be translated.
    pub(crate) fn translation(&self) -> Result<Option<GeneticCode>> {
        let Selection {
            translates,
            is_aligned,
            alphabet,
            ..
        } = &self.selection;
        let is_other = |alphabet: &Alphabet| !alphabet.is_dna() && *alphabet != Alphabet::protein();
        match (translates, self.genetic_code) {
            (false, None) => Ok(None),
            (false, Some(_)) => Err(Error::usage("`--genetic-code` needs `--translate`")),
            (true, _) if *is_aligned => Err(Error::usage(
                "`--alignment` counts sites of DNA; leave out `--translate`",
            )),
            (true, _) if alphabet.as_ref().is_some_and(is_other) => {
                Err(Error::usage("`--translate` is for DNA and protein"))
            }
            (true, code) => Ok(Some(code.unwrap_or_default())),
        }
    }

    /// DNA or protein. By default the content decides, and a mixed set is refused.
    pub fn alphabet(mut self, alphabet: Alphabet) -> Self {
        self.selection.alphabet = Some(alphabet);
        self
    }

    /// The strands to index. The default is both for DNA.
    pub fn strand(self, strand: Strand) -> Self {
        Self {
            strand: Some(strand),
            ..self
        }
    }

    /// Whether it names any sample that is a query, or any that is not.
    pub(crate) fn names_any(&self, query: bool) -> bool {
        let Selection {
            inputs,
            lists,
            sheets,
            queries,
            ..
        } = &self.selection;
        let paths = if query {
            queries.len()
        } else {
            inputs.len() + lists.len() + sheets.len()
        };
        paths > 0 || self.in_memory.iter().any(|sample| sample.query == query)
    }

    /// The sources that it names, their alphabet, and what the user should be told.
    ///
    /// Sequences in memory go through `scratch` as FASTA, so that they meet the rules of files.
    pub(super) fn survey(&self, scratch: &Path) -> Result<(Vec<Source>, Alphabet, Vec<String>)> {
        if self.are_records() && !self.in_memory.is_empty() {
            return Err(Error::usage(
                "sequences in memory have no headers to name each record by; add each as a sample",
            ));
        }
        let mut selection = self.selection.clone();
        selection.per_record = self.are_records();
        if selection.is_aligned {
            selection.alphabet.get_or_insert_with(Alphabet::dna);
        }
        let copy = |number: usize| scratch.join(format!("sequences{number}.fa"));
        for (number, sample) in self.in_memory.iter().enumerate() {
            sample.write(&copy(number))?;
            if sample.query {
                &mut selection.queries
            } else {
                &mut selection.inputs
            }
            .push(copy(number));
        }
        let named = |text: String| match self.in_memory.is_empty() {
            true => text,
            false => self
                .in_memory
                .iter()
                .enumerate()
                .fold(text, |text, (number, sample)| {
                    let (path, name) = (copy(number), &sample.name);
                    text.replace(&*path.to_string_lossy(), &format!("sample {name}"))
                        .replace(&format!("'sequences{number}'"), &format!("'{name}'"))
                }),
        };
        let mut survey =
            input::survey(&selection, scratch).map_err(|error| error.reworded(named))?;
        for source in &mut survey.sources {
            let number = source
                .name
                .strip_prefix("sequences")
                .and_then(|number| number.parse().ok());
            if let (Some(number), [file]) = (number, &mut source.files[..])
                && file.path == copy(number)
            {
                source.name.clone_from(&self.in_memory[number].name);
                (file.label, file.spooled) = (format!("sample {}", source.name), true);
            }
        }
        Ok((
            survey.sources,
            survey.alphabet,
            survey.notes.into_iter().map(named).collect(),
        ))
    }
}

impl Sequences {
    fn write(&self, path: &Path) -> Result<()> {
        if let Some(number) = self
            .records
            .iter()
            .position(|record| record.contains(&b'>'))
        {
            let place = format!("sample {}, record {}", self.name, number + 1);
            return Err(
                Error::data("it has a `>`; give the letters alone, with no FASTA header").at(place),
            );
        }
        let write = || {
            let mut out = BufWriter::new(File::create(path)?);
            for (number, record) in (1..).zip(&self.records) {
                [format!(">{number}\n").as_bytes(), record, b"\n"]
                    .iter()
                    .try_for_each(|piece| out.write_all(piece))?;
            }
            out.flush()
        };
        write().map_err(|cause| Error::io(path, "write", cause))
    }
}
