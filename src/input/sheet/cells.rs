//! The cells of a sheet, which may hold no file or several.

use std::path::{Path, PathBuf};

use crate::input::names::looks_like_file;
use crate::input::paths::resolve;
use crate::input::table::{Row, is_placeholder, trim};

/// What stands between the files of one cell.
const BETWEEN_FILES: [char; 4] = [',', ';', '|', '\t'];

/// The places in a name that are tried as its end. A name has far fewer.
const MAX_SPLITS: usize = 16;

/// Reads cells as paths that start at `folder`.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    pub(super) folder: &'a Path,
}

impl<'a> Cells<'a> {
    /// Starts at the sheet's `own` folder, unless nothing in its `text` is found from there and
    /// some file is from the current folder, where the paths of nf-core and GTDB-Tk start.
    pub(super) fn starting_at(own: &'a Path, text: &str) -> Self {
        let here = Path::new("");
        let words = || {
            let words = text.split(['\n', '\t', ',', ';', ':', '|', '"']).map(trim);
            words.filter(|word| !is_placeholder(word) && !word.starts_with(['/', '$', '~']))
        };
        let is_found = |word: &str| resolve(own, word).exists();
        let is_here = own != here
            && !words().any(|word| is_found(word) || word.split_whitespace().any(is_found))
            && words().any(|word| looks_like_file(word) && resolve(here, word).is_file());
        let folder = if is_here { here } else { own };
        Self { folder }
    }

    fn exists(self, text: &str) -> bool {
        !is_placeholder(text) && resolve(self.folder, text).symlink_metadata().is_ok()
    }

    fn is_file(self, text: &str) -> bool {
        resolve(self.folder, text).is_file()
    }

    /// The paths in `cell`: none for `NA`, and two for `a_1.fq;a_2.fq` unless that is one file's name.
    pub(super) fn paths(self, cell: &str) -> Vec<PathBuf> {
        let is_whole = |text: &str| !text.contains(BETWEEN_FILES) || self.exists(text);
        let mut parts = Vec::new();
        for part in cell
            .split(if is_whole(cell) {
                &[][..]
            } else {
                &BETWEEN_FILES
            })
            .map(trim)
        {
            let has_spaced_files = part.contains(' ')
                && !self.exists(part)
                && part.split_whitespace().all(|word| self.exists(word));
            match has_spaced_files {
                true => parts.extend(part.split_whitespace()),
                false => parts.push(part),
            }
        }
        let files = parts.into_iter().filter(|part| !is_placeholder(part));
        files.map(|part| resolve(self.folder, part)).collect()
    }

    /// Drops empty columns on the left, and parts names from files where the delimiter did not.
    pub(super) fn tidy(self, rows: &mut [Row]) {
        let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
        let margin = rows.iter().map(indent).min().unwrap_or(0);
        let is_marked = |c: char| c == ':' || BETWEEN_FILES.contains(&c);
        for row in rows.iter_mut() {
            row.cells.drain(..margin);
            // Simka writes `A: 1.fq ; 2.fq`, and in `A,1.fq;2.fq` either mark may be the delimiter.
            self.part_name(row, is_marked, looks_like_file);
        }
        if rows.iter().all(|row| row.cells.len() == 1) {
            for row in rows.iter_mut() {
                row.cells = row.cells[0].split_whitespace().map(String::from).collect();
            }
        }
        for row in rows.iter_mut() {
            self.part_name(row, char::is_whitespace, |_| false);
        }
        if rows.iter().all(|row| row.cells[0].ends_with(':')) {
            for row in rows {
                row.cells[0] = trim(row.cells[0].trim_end_matches(':')).to_owned();
            }
        }
    }

    /// Splits a first cell that is a name, a mark and then a file: one that exists, or else one
    /// that `is_meant` as a file.
    fn part_name(
        self,
        row: &mut Row,
        is_mark: impl Fn(char) -> bool,
        is_meant: impl Fn(&str) -> bool,
    ) {
        let cell = &row.cells[0];
        let splits = || {
            let marks = cell.match_indices(&is_mark).take(MAX_SPLITS);
            let splits =
                marks.map(|(at, mark)| (trim(&cell[..at]), trim(&cell[at + mark.len()..])));
            // Neither `C:\` nor `https://` ends a name.
            splits.filter(|(name, rest)| {
                !name.is_empty() && !rest.starts_with('\\') && !rest.starts_with("//")
            })
        };
        fn first_file(rest: &str) -> &str {
            trim(rest.split(BETWEEN_FILES).next().unwrap_or(rest))
        }
        let is_own_name = || {
            row.cells[1..]
                .iter()
                .any(|other| other.ends_with(cell.as_str()))
        };
        if splits().next().is_none() || self.exists(cell) || is_own_name() {
            return;
        }
        let split = (splits().find(|(_, rest)| self.is_file(first_file(rest))))
            .or_else(|| splits().find(|(_, rest)| is_meant(first_file(rest))));
        if let Some((name, rest)) = split {
            let cells = [name.trim_matches('"').to_owned(), rest.to_owned()];
            row.cells.splice(..1, cells);
        }
    }
}
