//! From what the user asked for to named sources.

use std::fs;
use std::path::{Path, PathBuf};

use super::directory::Findings;
use super::doubts::{doubt, is_undetermined, with_files};
use super::draft::Draft;
use super::list::read_list;
use super::names::{MAX_SAMPLES, sample_name, too_many_samples};
use super::paths::unreachable_path;
use super::pool::arrange;
use super::sheet::read_sheet;
use super::spool::{STDIN, is_pipe};
use super::{InputFile, Pool, Source, parallel, tree};
use crate::{Alphabet, Error, Result};

/// The samples that the user asked for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) queries: Vec<PathBuf>,
    pub(crate) lists: Vec<PathBuf>,
    pub(crate) sheets: Vec<PathBuf>,
    pub(crate) per_record: bool,
    /// `None` decides by content.
    pub(crate) alphabet: Option<Alphabet>,
    /// Whether the folders within a directory are searched too.
    pub(crate) recursive: bool,
    pub(crate) pool: Option<Pool>,
    /// Whether a file with no usable letters is left out with a warning, and is no error.
    pub(crate) skip_empty: bool,
    /// Whether a record is named by its whole header, and not by the first word.
    pub(crate) full_header: bool,
    /// Whether the records are the rows of an alignment.
    pub(crate) is_aligned: bool,
    /// Whether DNA is to be read as its proteins, so that it may be mixed with protein.
    pub(crate) translates: bool,
}

/// What has been found so far. Until they are spooled, pipes have their own paths.
#[derive(Default)]
pub(super) struct Found {
    pub(super) sources: Vec<Source>,
    /// Where the name of each source came from.
    pub(super) origins: Vec<String>,
    pub(super) notes: Vec<String>,
    pub(super) faults: Vec<Error>,
}

impl Found {
    pub(super) fn of(selection: &Selection) -> Self {
        let mut found = Self::default();
        let mut drafts = Vec::new();
        for path in &selection.inputs {
            drafts.extend(found.drafts_at(path, None, selection));
        }
        for list in &selection.lists {
            let entries = read_list(list, &mut found.notes);
            for entry in found.keep(entries, None) {
                let place = place(list, entry.line);
                drafts.extend(found.drafts_at(&entry.path, Some(&place), selection));
            }
        }
        found.add_drafts(drafts, false, selection);
        for sheet in &selection.sheets {
            found.add_sheet(sheet, selection);
        }
        let queries = selection.queries.iter();
        let drafts = queries
            .flat_map(|path| found.drafts_at(path, None, selection))
            .collect();
        found.add_drafts(drafts, true, selection);
        found
    }

    /// The value of `result`, or else nothing, with the fault kept for later.
    pub(super) fn keep<T: Default>(&mut self, result: Result<T>, place: Option<&str>) -> T {
        result.unwrap_or_else(|fault| {
            self.faults.push(place.into_iter().fold(fault, Error::at));
            T::default()
        })
    }

    fn add(&mut self, name: String, files: Vec<InputFile>, query: bool, origin: String) {
        self.origins.push(origin);
        self.sources.push(Source {
            name,
            files,
            query,
            ..Source::default()
        });
    }

    fn add_drafts(&mut self, drafts: Vec<Draft>, query: bool, selection: &Selection) {
        let (mut hints, mut undetermined) = (Vec::new(), Vec::new());
        for draft in arrange(drafts, selection.pool, selection.recursive, &mut hints) {
            if is_undetermined(&draft.name, draft.holds_reads()) {
                undetermined.push(with_files(&draft.name, draft.files.iter()));
            }
            let origin = draft.origin + if query { " (`--query`)" } else { "" };
            self.add(draft.name, draft.files, query, origin);
        }
        let cause =
            "taken as a sample, though named as the reads that the sequencer could give to none";
        hints.extend(doubt(&undetermined, cause));
        // When records are the samples, it hardly matters which file holds them.
        if !selection.per_record {
            self.notes.extend(hints);
        }
    }

    /// The samples at `path`, which a list gives at `place`, if any.
    fn drafts_at(&mut self, path: &Path, place: Option<&str>, selection: &Selection) -> Vec<Draft> {
        let joins_folders = selection.pool == Some(Pool::Folder);
        let files = self.files_at(path, place, joins_folders, selection);
        let draft = |file: &InputFile| Draft {
            name: match file.path.as_os_str() == STDIN {
                true => file.label.clone(),
                false => sample_name(&file.path),
            },
            folder: file.path.parent().unwrap_or(Path::new("")).to_owned(),
            origin: file.label.clone(),
            files: vec![file.clone()],
        };
        let mut drafts = parallel::map(&files, draft);
        if let Some(place) = place {
            (drafts.iter_mut()).for_each(|draft| draft.origin += &format!(" ({place})"));
        }
        drafts
    }

    fn add_sheet(&mut self, sheet: &Path, selection: &Selection) {
        let samples = read_sheet(sheet, &mut self.notes, &mut self.faults);
        let samples = self.keep(samples, None);
        if samples.len() > MAX_SAMPLES {
            return self.faults.push(too_many_samples().at(sheet.display()));
        }
        for sample in samples {
            let mut files = Vec::new();
            for entry in &sample.entries {
                let place = place(sheet, entry.line);
                files.extend(self.files_at(&entry.path, Some(&place), false, selection));
            }
            self.add(sample.name, files, false, place(sheet, sample.line));
        }
    }

    /// The file at `path`, or the sequence files of the directory there.
    fn files_at(
        &mut self,
        path: &Path,
        place: Option<&str>,
        sub_folders: bool,
        selection: &Selection,
    ) -> Vec<InputFile> {
        let paths = if is_directory(path) {
            let found = match selection.recursive || sub_folders {
                true => tree::search(path, selection, &mut self.notes),
                false => Findings::shallow(path, false),
            };
            let paths = found.and_then(|found| found.report(path, &mut self.notes));
            self.keep(paths, place)
        } else {
            vec![path.to_owned()]
        };
        let files = parallel::map(&paths, |path| input_file(path.clone()));
        let keep = |file: Result<InputFile>| self.keep(file.map(Some), place);
        files.into_iter().filter_map(keep).collect()
    }
}

fn is_directory(path: &Path) -> bool {
    path.as_os_str() != STDIN && path.is_dir()
}

fn place(listing: &Path, line: u64) -> String {
    format!("{}: line {line}", listing.display())
}

fn input_file(path: PathBuf) -> Result<InputFile> {
    if path.as_os_str() == STDIN {
        return Ok(InputFile {
            path,
            label: "stdin".into(),
            spooled: true,
        });
    }
    let metadata = fs::metadata(&path).map_err(|cause| unreachable_path(&path, cause))?;
    Ok(InputFile {
        label: path.display().to_string(),
        spooled: is_pipe(&path, &metadata),
        path,
    })
}
