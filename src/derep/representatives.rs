//! Putting the chosen genomes in a folder.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Clusters;
use crate::alphabet::SEPARATOR;
use crate::input::{self, InputFile, Sink, sample_name};
use crate::samples::{Form, Sample, SampleData};
use crate::text::{Text, TextRecord};
use crate::units::some_of;
use crate::{Error, Output, Result};

/// The letters on a line of FASTA.
const LINE: usize = 80;

impl Clusters {
    /// Puts a file for each representative in `folder`. That is a symbolic link if the sample is one
    /// file, and else FASTA, with N for any letter but A, C, G and T. Other files there stay.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or written, or would replace an input.
    pub fn write_representatives(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder)
            .map_err(|cause| Error::io(folder, "create the folder", cause))?;
        let collection = &self.collection;
        let inputs = self
            .all
            .samples()
            .iter()
            .filter(|sample| sample.member == 0)
            .flat_map(|sample| &collection.source(sample).0.files);
        let inputs: HashSet<_> = inputs.filter_map(|file| entry_of(&file.path)).collect();
        let (mut names, mut copies) = (HashSet::new(), BTreeMap::<usize, Vec<_>>::new());
        for &number in self.representatives() {
            let sample = &collection.samples()[number];
            let original = self.whole_file(sample);
            let path = folder.join(file_name(sample, original, &mut names));
            match (
                original,
                entry_of(&path).is_some_and(|entry| inputs.contains(&entry)),
            ) {
                (Some(file), true) if Output::is_same_file(&file.path, &path) => {}
                (_, true) => {
                    return Err(Error::usage(
                        "it is an input of this run, and would be overwritten",
                    )
                    .at(path.display()));
                }
                (Some(file), false) => link(&file.path, &path)?,
                (None, false) => copies.entry(sample.input).or_default().push((number, path)),
            }
        }
        copies.values().try_for_each(|copies| self.copy(copies))?;
        let entries = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name());
        let mut others: Vec<_> = entries
            .filter(|name| !names.contains(name))
            .map(|name| name.to_string_lossy().into_owned())
            .collect();
        others.sort_unstable();
        if !others.is_empty() {
            let others = some_of(others.iter().map(String::as_str));
            collection.runtime().reporter.warn(format_args!(
                "{} also holds files that are not representatives of this run: {others}",
                folder.display()
            ));
        }
        Ok(())
    }

    /// The file that is all of `sample`, if there is one that will last.
    fn whole_file(&self, sample: &Sample) -> Option<&InputFile> {
        match self.collection.source(sample) {
            (source, false) if source.files.len() == 1 => {
                source.files.first().filter(|file| !file.spooled)
            }
            _ => None,
        }
    }

    /// Writes samples of one input, each to its path.
    fn copy(&self, copies: &[(usize, PathBuf)]) -> Result<()> {
        let collection = &self.collection;
        let (source, per_record) = collection.source(&collection.samples()[copies[0].0]);
        if !source.files.is_empty() {
            let paths = copies
                .iter()
                .map(|(number, path)| (collection.samples()[*number].member, path.as_path()));
            let mut sink = Copier {
                paths: paths.collect(),
                per_record,
                records: 0,
                open: None,
            };
            input::read(source, &collection.encoding.alphabet, &mut sink)?;
            return sink.open.map_or(Ok(()), Fasta::finish);
        }
        collection
            .runtime()
            .run(|| collection.provide(Form::Text))?;
        for (number, path) in copies {
            let (words, mut fasta) = (
                collection.load(*number as u32, Form::Text)?,
                Fasta::create(path)?,
            );
            let text = Text::checked(words.words())
                .map_err(|error| collection.blame(*number as u32, error))?;
            let name = collection.samples()[*number].name();
            let letters = |positions: Range<u64>| {
                Vec::from_iter(positions.map(|position| (text.word_at(position) & 3) as u8 + 1))
            };
            let (mut records, mut record) = (text.records(), TextRecord::default());
            while records
                .as_mut()
                .and_then(|records| records.read(&mut record))
                .is_some()
            {
                let mut codes = vec![SEPARATOR; record.len as usize];
                for (place, positions) in record.fragments.drain(..) {
                    let letters = letters(positions);
                    codes[place as usize..][..letters.len()].copy_from_slice(&letters);
                }
                fasta.record(if record.name.is_empty() {
                    name
                } else {
                    record.name
                })?;
                fasta.codes(&codes)?;
            }
            if records.is_none() {
                collection.runtime().reporter.warn(format_args!(
                    "the files of {name} are gone, so it is written from the work directory: with new headers, and a record for each run of A, C, G and T"
                ));
                for (i, fragment) in text.fragments().enumerate() {
                    fasta.record(&format!("{name}_{}", i + 1))?;
                    fasta.codes(&letters(fragment))?;
                }
            }
            fasta.finish()?;
        }
        Ok(())
    }
}

/// The one spelling of the folder entry at `path`, which may itself be a link.
fn entry_of(path: &Path) -> Option<PathBuf> {
    Some(
        crate::atomic::folder_of(path)
            .canonicalize()
            .ok()?
            .join(path.file_name()?),
    )
}

/// The sample's name with the extensions of its `original` file, unlike all of `taken`.
fn file_name(
    sample: &Sample,
    original: Option<&InputFile>,
    taken: &mut HashSet<OsString>,
) -> OsString {
    let extensions = |file: &InputFile| {
        Some(
            file.path
                .file_name()?
                .to_str()?
                .strip_prefix(&sample_name(&file.path))?
                .to_owned(),
        )
    };
    let extensions = original
        .map_or(Some(".fa".to_owned()), extensions)
        .unwrap_or_default();
    let stem = sample.name().replace('/', "_");
    let stem = if stem.starts_with('.') {
        format!("_{stem}")
    } else {
        stem
    };
    // A name must fit a folder entry.
    let stem = crate::matrix::prefix(&stem, 200);
    let numbered = (2..).map(|copy| format!("{stem}_{copy}{extensions}"));
    let mut names = std::iter::once(format!("{stem}{extensions}"))
        .chain(numbered)
        .map(OsString::from);
    names
        .find(|name| taken.insert(name.clone()))
        .unwrap_or_default()
}

fn link(original: &Path, path: &Path) -> Result<()> {
    let link = || {
        let original = original.canonicalize()?;
        if fs::symlink_metadata(path).is_ok() {
            // An input may be a link to this very file.
            if !path.is_symlink() && path.canonicalize()? == original {
                return Ok(());
            }
            fs::remove_file(path)?;
        }
        // Some file systems have no links.
        std::os::unix::fs::symlink(&original, path).or_else(|_| fs::copy(&original, path).map(drop))
    };
    link().map_err(|cause| Error::io(path, "write", cause))
}

struct Fasta {
    output: Output,
    /// The letters on the last line.
    column: usize,
}

impl Fasta {
    fn create(path: &Path) -> Result<Self> {
        // A link from an earlier run leads to an input, which must not be written through it.
        if path.is_symlink() {
            fs::remove_file(path).map_err(|cause| Error::io(path, "write", cause))?;
        }
        Ok(Self {
            output: Output::open(Some(path))?,
            column: 0,
        })
    }

    fn end_line(&mut self) -> &'static str {
        if std::mem::take(&mut self.column) > 0 {
            "\n"
        } else {
            ""
        }
    }

    fn record(&mut self, name: &str) -> Result<()> {
        let end = self.end_line();
        self.output.write_with(|out| writeln!(out, "{end}>{name}"))
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        let mut text = Vec::with_capacity(codes.len() + codes.len() / LINE + 1);
        for &code in codes {
            if self.column == LINE {
                text.extend(self.end_line().bytes());
            }
            text.push(if code == SEPARATOR {
                b'N'
            } else {
                b"ACGT"[usize::from(code - 1)]
            });
            self.column += 1;
        }
        self.output.write_with(|out| out.write_all(&text))
    }

    fn finish(mut self) -> Result<()> {
        let end = self.end_line();
        self.output.finish_with(end)
    }
}

/// Copies the chosen samples of one input.
struct Copier<'a> {
    /// By their numbers in the input.
    paths: BTreeMap<usize, &'a Path>,
    per_record: bool,
    records: usize,
    open: Option<Fasta>,
}

impl Sink for Copier<'_> {
    fn record(&mut self, name: &str, _: (usize, &InputFile), _: u64) -> Result<()> {
        if self.per_record || self.records == 0 {
            self.open.take().map(Fasta::finish).transpose()?;
            self.open = self
                .paths
                .get(&self.records)
                .map(|path| Fasta::create(path))
                .transpose()?;
        }
        self.records += 1;
        self.open
            .as_mut()
            .map_or(Ok(()), |fasta| fasta.record(name))
    }

    fn codes(&mut self, codes: &[u8]) -> Result<()> {
        self.open
            .as_mut()
            .map_or(Ok(()), |fasta| fasta.codes(codes))
    }
}
