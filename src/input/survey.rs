//! The checks of a selection that can be made before long work begins.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::doubts::{mixed_samples, pooled_assemblies};
use super::head::{Head, common_alphabet, has_letters};
use super::names::{MAX_SAMPLES, first_few, is_fastg_name, name_faults, too_many_samples};
use super::selection::Found;
use super::spool::spool_all;
use super::{InputFile, Selection, Source, parallel};
use crate::{Alphabet, Error, Result};

/// Sources that exist and start well.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    /// From the inputs, the lists, the sheets, then the queries.
    pub(crate) sources: Vec<Source>,
    pub(crate) alphabet: Alphabet,
    /// Warnings for the user.
    pub(crate) notes: Vec<String>,
}

/// Expands `selection`, checks every path, name and file head, and reports all faults together.
///
/// Pipes are copied into `scratch`. That may take long, so it waits until all else is in order.
pub(crate) fn survey(selection: &Selection, scratch: &Path) -> Result<Survey> {
    let mut found = Found::of(selection);
    if found.sources.len() > MAX_SAMPLES {
        return Err(too_many_samples());
    }
    // One file may be both a query and a reference.
    for query in [false, true] {
        if !selection.per_record {
            found.check_names(query);
        }
        found.note_repeated_files(query);
    }
    let given = selection.alphabet.as_ref();
    let mut heads = found.look(given, false);
    if found.faults.is_empty() {
        found.spool(given, scratch)?;
        heads.extend(found.look(given, true));
    }
    let alphabet = match given {
        Some(given) => Ok(given.clone()),
        // Each source has its own.
        None if selection.translates => Ok(Alphabet::protein()),
        None => common_alphabet(&heads),
    };
    // Any file can be read as protein, so this leaves only the faults that are not about mixing.
    let checked = alphabet.clone().unwrap_or_else(|_| Alphabet::protein());
    found.drop_empty_files(&mut heads, &checked, selection.skip_empty);
    let checks = heads
        .iter()
        .map(|(label, head)| head.check(label, &checked));
    found.faults.extend(checks.filter_map(Result::err));
    found.faults.extend(alphabet.err());
    if selection.translates {
        found.mark_proteomes(&heads, given);
    }
    Error::gather(found.faults)?;
    if given == Some(&Alphabet::protein()) {
        found.notes.extend(dna_as_protein(&heads));
    }
    found.notes.extend(graphs(&heads));
    if !selection.per_record {
        found.notes.extend(mixed_samples(&found.sources));
        found.notes.extend(pooled_assemblies(&found.sources));
    }
    for source in &mut found.sources {
        source.alphabet_guessed = given.is_none();
        source.full_header = selection.per_record && selection.full_header;
        source.is_aligned = selection.is_aligned;
        source.skip_empty = selection.per_record && selection.skip_empty;
    }
    Ok(Survey {
        sources: found.sources,
        alphabet: if selection.translates {
            Alphabet::dna()
        } else {
            checked
        },
        notes: found.notes,
    })
}

fn dna_as_protein(heads: &[(String, Head)]) -> Option<String> {
    let dna = heads.iter().filter(|(_, head)| head.is_plain_dna());
    let labels: Vec<_> = dna.map(|(label, _)| label.clone()).collect();
    (!labels.is_empty()).then(|| {
        format!(
            "{}: this looks like DNA, but `--alphabet protein` reads its bases as amino acids, on \
             one strand, and translates nothing; leave the flag out to compare DNA",
            first_few(&labels)
        )
    })
}

/// The warning for FASTG, which reads as FASTA.
fn graphs(heads: &[(String, Head)]) -> Option<String> {
    let labels = heads.iter().map(|(label, _)| label);
    let labels: Vec<_> = labels
        .filter(|label| is_fastg_name(label))
        .cloned()
        .collect();
    (!labels.is_empty()).then(|| {
        format!(
            "{}: FASTG holds each edge of an assembly graph on both strands, so its words are \
             counted twice; give the contigs or the GFA file",
            first_few(&labels)
        )
    })
}

impl Found {
    fn check_names(&mut self, query: bool) {
        let sources = self.sources.iter().zip(&self.origins);
        let sources = sources.filter(|(source, _)| source.query == query);
        let names = sources.map(|(source, origin)| (source.name.as_str(), origin.clone()));
        let way_out = "rename one of them, name files by their folders with `--recursive`, or give \
                       them their own names with `--sheet`";
        self.faults.extend(name_faults(names, way_out));
    }

    /// Warns of each file that is given twice, by any path, among the queries or the references.
    fn note_repeated_files(&mut self, query: bool) {
        const SHOWN: usize = 20;
        let sources = self.sources.iter().filter(|source| source.query == query);
        let uses: Vec<_> = sources
            .flat_map(|s| s.files.iter().map(move |f| (s, f)))
            .collect();
        let identity = |(_, file): &(&Source, &InputFile)| {
            let metadata = fs::metadata(&file.path).ok()?;
            // Some file systems in user space number every file 0.
            (metadata.ino() != 0).then_some((metadata.dev(), metadata.ino()))
        };
        let identities = parallel::map(&uses, identity);
        let mut first_uses = HashMap::new();
        let mut repeats = (identities.iter().enumerate()).filter_map(|(i, &identity)| {
            let first = *first_uses.entry(identity?).or_insert(i);
            (first != i).then_some((uses[first], uses[i]))
        });
        for ((first, earlier), (second, file)) in repeats.by_ref().take(SHOWN) {
            let alias = match earlier.label == file.label {
                true => String::new(),
                false => format!(" (also as {})", earlier.label),
            };
            let effect = match std::ptr::eq(first, second) {
                true => format!(
                    "for sample '{}', so its words are counted twice",
                    first.name
                ),
                false => format!("for samples '{}' and '{}'", first.name, second.name),
            };
            (self.notes).push(format!(
                "{}: the file is listed twice{alias}, {effect}",
                file.label
            ));
        }
        if let more @ 1.. = repeats.count() {
            self.notes
                .push(format!("and {more} more files are listed twice"));
        }
    }

    /// Leaves out the files with no usable letters: from a sample that has others with some, or
    /// with `skip_empty` from any. Those that stay keep their heads, and so are reported.
    fn drop_empty_files(
        &mut self,
        heads: &mut Vec<(String, Head)>,
        alphabet: &Alphabet,
        skip_empty: bool,
    ) {
        let doubtful = heads.iter().filter(|(_, head)| !head.has_bases());
        let doubtful: HashSet<&str> = doubtful.map(|(label, _)| label.as_str()).collect();
        let sources = (self.sources.iter()).filter(|source| skip_empty || source.files.len() > 1);
        let files = sources.flat_map(|source| &source.files);
        let files = files.filter(|file| doubtful.contains(file.label.as_str()));
        // Any fault is reported when the file is read.
        let is_empty =
            |file: &&InputFile| has_letters(file, alphabet).is_ok_and(|has_any| !has_any);
        let (empty, _) = parallel::partition(files.collect(), is_empty);
        let labels: Vec<_> = empty.iter().map(|file| file.label.clone()).collect();
        let empty: HashSet<&String> = labels.iter().collect();
        if empty.is_empty() {
            return;
        }
        let has_side = |sources: &[Source], query| sources.iter().any(|s| s.query == query);
        let sides = [false, true].map(|query| has_side(&self.sources, query));
        self.sources.retain_mut(|source| {
            let is_empty = |file: &InputFile| empty.contains(&file.label);
            let is_left_out = !source.files.is_empty() && source.files.iter().all(is_empty);
            if is_left_out && !skip_empty {
                return true;
            }
            for file in source.files.extract_if(.., |file| is_empty(file)) {
                let part = if is_left_out { "" } else { "this part of " };
                self.notes.push(format!(
                    "{}: the file is empty or has no usable letters, so {part}sample '{}' is left out",
                    file.label, source.name
                ));
            }
            !is_left_out
        });
        for (query, noun) in [(false, "sample"), (true, "query")] {
            if sides[usize::from(query)] && !has_side(&self.sources, query) {
                self.faults.push(Error::data(format!(
                    "no {noun} is left after `--skip-empty`: there are no usable letters in {}",
                    first_few(&labels)
                )));
            }
        }
        let files = self.sources.iter().flat_map(|source| &source.files);
        let kept: HashSet<_> = files.map(|file| &file.label).collect();
        heads.retain(|(label, _)| kept.contains(label));
    }

    /// The pipes or else the other files, each once.
    fn distinct_files(&self, spooled: bool) -> Vec<&InputFile> {
        let mut seen = HashSet::new();
        let files = self.sources.iter().flat_map(|source| &source.files);
        files
            .filter(|file| file.spooled == spooled && seen.insert(file.path.as_os_str()))
            .collect()
    }

    /// The labels and heads of the copies of pipes, or else of the other files.
    fn mark_proteomes(&mut self, heads: &[(String, Head)], given: Option<&Alphabet>) {
        let heads: HashMap<_, _> = heads.iter().map(|head| (&head.0, head)).collect();
        for source in &mut self.sources {
            let own = source
                .files
                .iter()
                .filter_map(|file| heads.get(&file.label));
            let own: Vec<_> = own.map(|&head| head.clone()).collect();
            match given.map_or_else(|| common_alphabet(&own), |given| Ok(given.clone())) {
                Ok(alphabet) => source.is_proteome = !alphabet.is_dna(),
                Err(_) => {
                    let cause = "it holds both DNA and protein; give genomes and proteomes as separate samples, in separate files";
                    self.faults.push(Error::data(cause).at(&source.name));
                }
            }
        }
    }

    fn look(&mut self, alphabet: Option<&Alphabet>, spooled: bool) -> Vec<(String, Head)> {
        let look = |file: &&InputFile| Ok(Some((file.label.clone(), Head::of(file, alphabet)?)));
        let heads = parallel::map(&self.distinct_files(spooled), look);
        let keep = |head| self.keep(head, None);
        heads.into_iter().filter_map(keep).collect()
    }

    fn spool(&mut self, alphabet: Option<&Alphabet>, scratch: &Path) -> Result<()> {
        let pipes = self.distinct_files(true);
        let copies = spool_all(&pipes, alphabet, scratch);
        Error::gather(copies.iter().filter_map(|c| c.clone().err()).collect())?;
        let paths = pipes.iter().map(|pipe| pipe.path.clone());
        let copies: HashMap<_, _> = paths.zip(copies.into_iter().flatten()).collect();
        for file in self.sources.iter_mut().flat_map(|source| &mut source.files) {
            if let Some(copy) = copies.get(&file.path) {
                file.clone_from(copy);
            }
        }
        Ok(())
    }
}
