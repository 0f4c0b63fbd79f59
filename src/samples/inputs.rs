//! The sources of a run, from its inputs or from the work directory: found and checked, but not read.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::choice::{MaxReads, ReadOptions, Samples};
use super::collection::Collection;
use super::forms::Form;
use super::source::Input;
use crate::index::{Encoding, FileKind};
use crate::input::{InputFile, Source};
use crate::pairs::Shard;
use crate::store::{
    Catalog, Folder, Listing, RecordOptions, read_stamps, sample_file_stem, save_stamps,
};
use crate::workspace::Context;
use crate::{Alphabet, Error, GeneticCode, Result, Strand, Workspace};

/// Inputs of fewer bytes are hashed in every run.
const WORTH_STAMPS: u64 = 64 << 20;

const NO_SAMPLES: &str = "the work directory has no such samples; name the input files";

/// Samples whose files exist and start well.
pub struct Inputs {
    pub(crate) context: Arc<Context>,
    /// That of the samples as the measures see them, and that of their sources unless those are proteomes to go with translated DNA.
    pub(crate) encoding: Encoding,
    source_encoding: Encoding,
    genetic_code: Option<GeneticCode>,
    /// The queries come last.
    all: Vec<Input>,
    /// The lists and the sheets.
    listings: Vec<PathBuf>,
    reads: ReadOptions,
    skips_empty: bool,
}

fn encoding(alphabet: Alphabet, strand: Option<Strand>) -> Result<Encoding> {
    let default = if alphabet.is_dna() {
        Strand::Both
    } else {
        Strand::Forward
    };
    Encoding::new(alphabet, strand.unwrap_or(default))
}

impl Inputs {
    /// Finds the files of `samples`, and checks their names and their first bytes. A pipe is read to
    /// its end.
    ///
    /// # Errors
    ///
    /// One that lists every fault found.
    pub fn survey(samples: &Samples, workspace: &Workspace) -> Result<Self> {
        if samples.selection.full_header && !samples.are_records() {
            return Err(Error::usage(
                "`--full-header` names records, so it needs `--per-record`",
            ));
        }
        if !samples.names_any(false) {
            if samples.selection.is_aligned {
                return Err(Error::usage(
                    "`--alignment` needs the file of the alignment",
                ));
            } else if workspace.work_dir.is_none() {
                return Err(Error::usage(
                    "no samples were given; name files or a directory, or use `--list`, `--sheet` or `-w`",
                ));
            } else if samples.selection.per_record && !samples.names_any(true) {
                return Err(Error::usage(
                    "`--per-record` applies to input files, and none was given",
                ));
            }
            workspace.check_existing()?;
        }
        let genetic_code = samples.translation()?;
        let context = workspace.open()?;
        let (encoding, all) = context.runtime.run(|| find(&context, samples))?;
        let listings = [&samples.selection.lists[..], &samples.selection.sheets].concat();
        let inputs = Self {
            context,
            encoding: genetic_code.map_or_else(|| encoding.clone(), |_| Encoding::of_proteins()),
            source_encoding: encoding,
            genetic_code,
            all,
            listings,
            reads: samples.reads,
            skips_empty: samples.selection.skip_empty,
        };
        let copies = inputs.sequence_files().filter(|file| file.spooled);
        let bytes = copies
            .filter_map(|file| fs::metadata(&file.path).ok())
            .map(|found| found.len());
        inputs.context.runtime.expect_scratch(bytes.sum());
        Ok(inputs)
    }

    fn sequence_files(&self) -> impl Iterator<Item = &InputFile> {
        self.all.iter().flat_map(|input| &input.source.files)
    }

    /// An error if the samples are to be translated, which `work` cannot take.
    pub(crate) fn check_untranslated(&self, work: &str) -> Result<()> {
        match self.genetic_code {
            Some(_) => Err(Error::usage(format!(
                "{work} aligns DNA; leave out `--translate`"
            ))),
            None => Ok(()),
        }
    }

    /// The number of inputs, and how many of them are queries.
    pub(crate) fn count(&self) -> (usize, usize) {
        (
            self.all.len(),
            self.all.iter().filter(|input| input.source.query).count(),
        )
    }

    /// The number of sequence files.
    pub fn files(&self) -> usize {
        self.sequence_files().count()
    }

    /// The names of the inputs that are no files, and that another process could not read again.
    pub fn pipes(&self) -> impl Iterator<Item = &str> {
        self.sequence_files()
            .filter(|file| file.spooled)
            .map(|file| file.label.as_str())
    }

    /// Whether the file at `path` is one of the sequence files, lists or sheets, by any name.
    pub fn includes(&self, path: &Path) -> bool {
        let identity = |path: &Path| {
            fs::metadata(path)
                .ok()
                .filter(fs::Metadata::is_file)
                .map(|file| (file.dev(), file.ino()))
        };
        let mut paths = self
            .sequence_files()
            .map(|file| &file.path)
            .chain(&self.listings);
        identity(path).is_some_and(|wanted| paths.any(|path| identity(path) == Some(wanted)))
    }

    /// The samples' names, unless some come from records and are not known yet.
    pub fn names(&self) -> Option<Vec<String>> {
        self.all
            .iter()
            .map(|input| (!input.per_record).then(|| input.source.name.clone()))
            .collect()
    }

    /// The rows of a sheet that gives the same samples: each name with the absolute path of each of its files.
    ///
    /// # Errors
    ///
    /// If a sample is not in files that last, or a sheet could not tell two names apart.
    pub fn sheet(&self) -> Result<Vec<(String, PathBuf)>> {
        crate::input::sheet_rows(self.all.iter().map(|input| &input.source), lasting_path)
    }

    /// Indexes the samples that the work directory lacks, and adds all but the queries to its list.
    ///
    /// # Errors
    ///
    /// If an input is unreadable or malformed, or the memory is too little.
    pub fn index(self) -> Result<Collection> {
        self.index_shard(Shard::WHOLE)
    }

    /// As [`index`](Self::index), but only packs the samples. Their indexes are built if they come to be needed.
    ///
    /// # Errors
    ///
    /// As for [`index`](Self::index).
    pub fn read(self) -> Result<Collection> {
        self.context
            .clone()
            .runtime
            .run(|| self.collect(Shard::WHOLE, false))
    }

    /// As [`index`](Self::index), for one shard's share of the inputs.
    ///
    /// # Errors
    ///
    /// As for [`index`](Self::index).
    pub fn index_shard(self, shard: Shard) -> Result<Collection> {
        let collection = self
            .context
            .clone()
            .runtime
            .run(|| self.collect(shard, false))?;
        collection
            .runtime()
            .run(|| collection.provide(Form::Index))?;
        Ok(collection)
    }

    /// Reads the shard's share of the inputs. If it `wants_records`, so it does those that are stored without.
    pub(crate) fn collect(mut self, shard: Shard, wants_records: bool) -> Result<Collection> {
        let is_lasting = self.context.work.lasting;
        let mut own: Vec<_> = (0..self.all.len()).collect();
        if shard != Shard::WHOLE {
            own = shard.share(own, |&i| self.all[i].source.estimated_letters());
            own.sort_unstable();
        }
        if is_lasting {
            self.hash(&own)?;
        }
        let own = own.into_iter().map(|i| self.all[i].clone()).collect();
        let collection = Collection::read(
            self.context.clone(),
            self.source_encoding.clone(),
            own,
            wants_records || self.reads.any(),
        )?;
        if is_lasting {
            self.record()?;
        }
        // One shard does not know how many reads the smallest sample has.
        if shard != Shard::WHOLE && self.reads.max_reads == Some(MaxReads::Min) {
            return Ok(collection);
        }
        let cleaned = collection.cleaned(self.reads, self.skips_empty)?;
        match self.genetic_code {
            Some(code) => cleaned.translated(code, self.skips_empty),
            None => Ok(cleaned),
        }
    }

    /// Gives their digests to the inputs with these numbers, which rise.
    fn hash(&mut self, numbers: &[usize]) -> Result<()> {
        let Context { runtime, work, .. } = &*self.context;
        let (known, hashed) = (read_stamps(work), AtomicU64::new(0));
        let phase = runtime.reporter.phase("hashing", numbers.len() as f64);
        let is_indexed = |digest, input: &Input| {
            let encoding = input.encoding(&self.source_encoding);
            let stem = sample_file_stem(digest, input.per_record, &encoding.stored());
            work.path(Folder::Of(FileKind::Index), &stem).exists()
        };
        // Gives a stamp that is new, with its digest.
        let digest = |(_, input): (usize, &mut Input)| {
            runtime.cancellation.check()?;
            phase.advance(1.0);
            input.stamp = input.stamp(&self.source_encoding);
            input.digest = input.stamp.and_then(|stamp| known.get(&stamp).copied());
            if input.digest.is_some() {
                return Ok(None);
            }
            input.digest = Some(input.source.digest(&|digest| is_indexed(digest, input))?);
            let sizes = input
                .source
                .files
                .iter()
                .flat_map(|file| fs::metadata(&file.path));
            hashed.fetch_add(sizes.map(|file| file.len()).sum(), Relaxed);
            Ok(input
                .stamp
                .filter(|_| input.stamp(&self.source_encoding) == input.stamp)
                .zip(input.digest))
        };
        let inputs = self.all.par_iter_mut().enumerate();
        let lacking = inputs.filter(|(number, input)| {
            input.digest.is_none() && numbers.binary_search(number).is_ok()
        });
        let stamps = lacking.map(digest).collect::<Result<Vec<_>>>()?;
        if hashed.into_inner() >= WORTH_STAMPS {
            save_stamps(work, &Vec::from_iter(stamps.into_iter().flatten()));
        }
        Ok(())
    }

    /// Adds the samples to the work directory's list.
    fn record(&self) -> Result<()> {
        let listing = |input @ Input {
                           source,
                           per_record,
                           digest,
                           ..
                       }: &Input| Listing {
            name: source.name.clone(),
            files: source
                .files
                .iter()
                .map(lasting_path)
                .collect::<Option<_>>()
                .unwrap_or_default(),
            records: per_record.then_some(RecordOptions {
                full_header: source.full_header,
                skip_empty: source.skip_empty,
            }),
            encoding: input.encoding(&self.source_encoding).stored(),
            source: *digest,
        };
        let kept = self.all.iter().filter(|input| {
            !input.source.query && !input.source.is_aligned && !input.source.files.is_empty()
        });
        let listings: Vec<_> = kept.map(listing).collect();
        let named: FxHashMap<_, _> = listings
            .iter()
            .map(|listing| (&listing.name, listing))
            .collect();
        for old in Catalog::record(&self.context.work, &listings)? {
            // A file that has changed or moved is still the same sample.
            if named
                .get(&old.name)
                .is_none_or(|new| new.source != old.source && new.files != old.files)
                && let Some(path) = old
                    .files
                    .first()
                    .filter(|path| path.exists() && !self.includes(path))
            {
                let (name, path) = (&old.name, path.display());
                self.context.runtime.reporter.warn(format_args!(
                    "{name} takes the place of the work directory's sample of that name, from {path}; to keep both, rename one or name them with `--sheet`"
                ));
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Inputs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Inputs({}: {} sources)", self.encoding, self.all.len())
    }
}

fn find(context: &Context, samples: &Samples) -> Result<(Encoding, Vec<Input>)> {
    let named = || -> Result<(Alphabet, Vec<Input>)> {
        let (sources, alphabet, notes) = samples.survey(context.runtime.scratch())?;
        notes
            .iter()
            .for_each(|note| context.runtime.reporter.warn(note));
        let input = |source| Input::new(source, samples.are_records(), None);
        Ok((alphabet, sources.into_iter().map(input).collect()))
    };
    if samples.names_any(false) {
        let (alphabet, all) = named()?;
        return Ok((encoding(alphabet, samples.strand)?, all));
    }
    let queries = samples.names_any(true).then(named).transpose()?;
    let (queried, queries) = queries.unzip();
    let alphabet = samples.selection.alphabet.as_ref();
    let (encoding, mut all) = match samples.selection.translates {
        true => (
            encoding(Alphabet::dna(), samples.strand)?,
            listed_to_translate(context, alphabet)?,
        ),
        false => listed(context, alphabet, queried.as_ref(), samples.strand)?,
    };
    if let Some(alphabet) = queried.filter(|queried| *queried != encoding.alphabet) {
        return Err(Error::data(format!(
            "the queries are {alphabet}, but the work directory holds {}",
            encoding.alphabet
        )));
    }
    all.extend(queries.into_iter().flatten());
    Ok((encoding, all))
}

/// The samples of the work directory in `alphabet`, or else in the `preferred` one if it has any.
fn listed(
    context: &Context,
    alphabet: Option<&Alphabet>,
    preferred: Option<&Alphabet>,
    strand: Option<Strand>,
) -> Result<(Encoding, Vec<Input>)> {
    let refuse = |cause: &str| Err(Error::data(cause).at(context.work.root().display()));
    let Catalog {
        mut listings,
        encoding: latest,
        ..
    } = Catalog::read(&context.work)?;
    let is_in = |listing: &Listing, alphabet: &Alphabet| listing.encoding.0 == alphabet.letters();
    let is_held = |alphabet: &&Alphabet| listings.iter().any(|listing| is_in(listing, alphabet));
    if let Some(alphabet) = alphabet.or(preferred.filter(is_held)) {
        listings.retain(|listing| is_in(listing, alphabet));
    }
    let Some(last) = listings.last().map(|last| last.encoding.clone()) else {
        return refuse(NO_SAMPLES);
    };
    if listings.iter().any(|listing| listing.encoding.0 != last.0) {
        return refuse("the work directory holds both DNA and protein; choose with `--alphabet`");
    }
    let stored =
        Encoding::from_stored(&latest.filter(|latest| latest.0 == last.0).unwrap_or(last))?;
    let inputs = listings
        .into_par_iter()
        .map(input_of)
        .collect::<Result<_>>()?;
    Ok((
        encoding(stored.alphabet, strand.or(Some(stored.strand)))?,
        inputs,
    ))
}

/// The genomes and the proteomes of the work directory, or only those in `alphabet`.
fn listed_to_translate(context: &Context, alphabet: Option<&Alphabet>) -> Result<Vec<Input>> {
    let is_in = |listing: &Listing, alphabet: &Alphabet| listing.encoding.0 == alphabet.letters();
    let mut listings = Catalog::read(&context.work)?.listings;
    listings.retain(|listing| {
        let mut known = [Alphabet::dna(), Alphabet::protein()].into_iter();
        known.any(|known| is_in(listing, &known) && alphabet.is_none_or(|wanted| *wanted == known))
    });
    if listings.is_empty() {
        return Err(Error::data(NO_SAMPLES).at(context.work.root().display()));
    }
    let input = |listing: Listing| {
        let is_proteome = is_in(&listing, &Alphabet::protein());
        let mut input = input_of(listing)?;
        input.source.is_proteome = is_proteome;
        Ok(input)
    };
    listings.into_par_iter().map(input).collect()
}

/// A source that is still at its path is hashed again, since it may have changed.
fn input_of(listing: Listing) -> Result<Input> {
    let is_readable = |path: &PathBuf| path.is_file() && fs::File::open(path).is_ok();
    let at_hand = !listing.files.is_empty() && listing.files.iter().all(is_readable);
    if !at_hand && listing.source.is_none() {
        let cause = "the shard that indexes it has not finished, and its source is not at hand";
        return Err(Error::data(cause).at(format_args!("sample {}", listing.name)));
    }
    let file = |path: PathBuf| InputFile {
        label: path.display().to_string(),
        path,
        spooled: false,
    };
    let RecordOptions {
        full_header,
        skip_empty,
    } = listing.records.unwrap_or_default();
    let files = listing
        .files
        .into_iter()
        .filter(|_| at_hand)
        .map(file)
        .collect();
    let source = Source {
        name: listing.name,
        files,
        full_header,
        skip_empty,
        ..Source::default()
    };
    Ok(Input::new(
        source,
        listing.records.is_some(),
        listing.source.filter(|_| !at_hand),
    ))
}

fn lasting_path(file: &InputFile) -> Option<PathBuf> {
    // Names such as /dev/stdin mean another file in another process.
    let is_descriptor = |path: &Path| {
        ["/dev/stdin", "/dev/fd", "/proc"]
            .iter()
            .any(|root| path.starts_with(root))
    };
    std::path::absolute(&file.path)
        .ok()
        .filter(|path| !file.spooled && !is_descriptor(path))
}
