//! Which column of a sheet holds the names, and which hold the files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::cells::Cells;
use crate::input::directory::{Findings, is_fastx};
use crate::input::format::Format;
use crate::input::headings::{
    Naming, is_aside_heading, is_file_heading, is_group_heading, is_parting_heading, is_routine,
};
use crate::input::names::{excerpt, file_name, first_few, looks_like_file, named_format};
use crate::input::paths::is_path;
use crate::input::table::{Row, is_placeholder};
use crate::{Error, Result};

/// The files of a column that are opened to see whether they hold sequences.
const OPENED: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Files,
    /// Files in another format, for rows that have no others.
    Spare,
    /// Paths that are the sample's files only if no other column has any.
    Doubtful,
    Ignored,
}

pub(super) struct Columns {
    pub(super) name: usize,
    /// Columns beyond these hold files.
    roles: Vec<Role>,
}

impl Columns {
    pub(super) fn files<'r>(&self, row: &'r Row) -> impl Iterator<Item = &'r str> {
        self.cells(row, Role::Files)
    }

    pub(super) fn spares<'r>(&self, row: &'r Row) -> impl Iterator<Item = &'r str> {
        self.cells(row, Role::Spare)
    }

    /// The first column in which `row` has paths that are ignored.
    pub(super) fn ignored_paths(&self, row: &Row) -> Option<usize> {
        let mut cells = row.cells.iter().zip(&self.roles);
        cells.position(|(cell, &role)| role == Role::Doubtful && !is_placeholder(cell))
    }

    fn cells<'r>(&self, row: &'r Row, role: Role) -> impl Iterator<Item = &'r str> {
        let roles = self.roles.iter().chain(std::iter::repeat(&Role::Files));
        let cells = row.cells.iter().zip(roles).enumerate();
        let cells = cells.filter(move |&(column, (_, &own))| column != self.name && own == role);
        cells.map(|(_, (cell, _))| cell.as_str())
    }

    /// The columns of a sheet with no header: a name first or, as GTDB-Tk has it, a path.
    pub(super) fn by_content(rows: &[&Row], cells: Cells) -> Result<Self> {
        let table = Table { rows, cells };
        let is_path_first = !table.has_files(1) && table.has_files(0);
        let has_own_files = table.starts_with_other_files();
        // As in `A/contigs.fa`, and then `A`.
        let is_in_named_folder = |row: &&Row| {
            let folder = row.cells.get(1).and_then(|cell| cells.paths(cell).pop());
            folder.is_some_and(|folder| {
                cells
                    .paths(&row.cells[0])
                    .iter()
                    .all(|file| file.starts_with(&folder))
            })
        };
        let lacks_some = || table.paths(1).any(|path| !path.exists());
        let are_names = || !table.paths(1).any(|path| path.is_file());
        if table.filled(1).next().is_some()
            && (is_path_first
                || (has_own_files
                    && are_names()
                    && (lacks_some() || rows.iter().all(is_in_named_folder))))
        {
            // The third column is the number of a genetic code.
            let third = if table.are_numbers(2) {
                Role::Ignored
            } else {
                Role::Files
            };
            let roles = vec![Role::Files, Role::Ignored, third];
            return Ok(Self { name: 1, roles });
        }
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let is_text =
            |&column: &usize| table.filled(column).next().is_some() && !table.has_files(column);
        let texts: Vec<_> = (1..width).filter(is_text).collect();
        let roles = Vec::new();
        if let (true, &[name]) = (has_own_files, texts.as_slice()) {
            return Ok(Self { name, roles });
        }
        if has_own_files && table.filled(1).next().is_some() {
            return Err(Error::data(format!(
                "line {}: the layout is ambiguous: the first column names files, and so does the \
                 second; put a sample's name first in each row, or add a header such as \
                 'file,sample' (for mates, `--pool mates` needs no sheet)",
                rows[0].line
            )));
        }
        let is_label =
            |&&column: &&usize| !table.filled(column).any(|cell| is_path(cells.folder, cell));
        if let Some(column) = texts.iter().find(is_label)
            && (1..width).any(|c| table.has_files(c))
        {
            return Err(Error::data(format!(
                "line {}: the layout is ambiguous: neither column 1 nor column {} names a file; \
                 add a header with 'sample' over the names, or check the paths",
                rows[0].line,
                column + 1
            )));
        }
        Ok(Self { name: 0, roles })
    }

    /// The columns of a sheet with a `header`. Doubts go into `notes`.
    pub(super) fn by_header(
        header: &[String],
        rows: &[&Row],
        cells: Cells,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let table = Table { rows, cells };
        let mut header = header.to_vec();
        // R gives its row names no heading, not even an empty one.
        let is_short = rows.iter().all(|row| row.cells.len() == header.len() + 1);
        if is_short
            && table.are_numbers(0)
            && Naming::of(&header[0]).is_some()
            && !table.has_plain_files(1)
        {
            header.insert(0, String::new());
        }
        let name = table.name_column(&header, notes)?;
        let is_in_doubt = !notes.is_empty();
        let role = |(column, heading): (usize, &String)| match column == name {
            true => Role::Ignored,
            false => table.role(column, heading),
        };
        let mut roles: Vec<_> = header.iter().enumerate().map(role).collect();
        let used =
            |role| (0..header.len()).any(|c| roles[c] == role && table.filled(c).next().is_some());
        let (has_files, has_spares) = (used(Role::Files), used(Role::Spare));
        let mut ignored = Vec::new();
        for (column, role) in roles.iter_mut().enumerate() {
            let (heading, shown) = (&header[column], show(&header, column));
            match *role {
                _ if column == name => {}
                Role::Doubtful if !has_files && !has_spares => *role = Role::Files,
                Role::Doubtful => notes.push(format!(
                    "ignored {shown}, whose paths do not seem to be the sample's own sequences; \
                     head it 'file' if they are"
                )),
                Role::Spare if has_files => notes.push(format!(
                    "{shown} is used only in rows that have no FASTA or FASTQ file"
                )),
                Role::Ignored
                    if heading.eq_ignore_ascii_case("replicate") && table.joins(name, column) =>
                {
                    notes.push(format!(
                        "rows that differ in {shown} are pooled; give replicates names of their \
                         own to keep them apart"
                    ));
                }
                Role::Ignored
                    if !is_in_doubt && is_parting_heading(heading) && table.joins(name, column) =>
                {
                    notes.push(format!(
                        "the layout is ambiguous: rows that differ in {shown} are pooled, since {} \
                         gives them one name; give each sample a name of its own there",
                        show(&header, name)
                    ));
                }
                Role::Ignored if !is_routine(heading) => ignored.push(shown),
                _ => {}
            }
        }
        if !ignored.is_empty() {
            let verb = if ignored.len() == 1 { "names" } else { "name" };
            notes.push(format!(
                "ignored {}, which {verb} no file",
                first_few(&ignored)
            ));
        }
        Ok(Self { name, roles })
    }
}

fn show(header: &[String], column: usize) -> String {
    format!("column {} ('{}')", column + 1, excerpt(&header[column]))
}

#[derive(Clone, Copy)]
struct Table<'a> {
    rows: &'a [&'a Row],
    cells: Cells<'a>,
}

impl<'a> Table<'a> {
    fn filled(self, column: usize) -> impl Iterator<Item = &'a str> {
        let cells = self
            .rows
            .iter()
            .filter_map(move |row| row.cells.get(column));
        cells
            .map(String::as_str)
            .filter(|cell| !is_placeholder(cell))
    }

    fn paths(self, column: usize) -> impl Iterator<Item = PathBuf> {
        self.filled(column)
            .flat_map(move |cell| self.cells.paths(cell))
    }

    fn has_files(self, column: usize) -> bool {
        (self.paths(column)).any(|path| looks_like_file(&file_name(&path)) || path.exists())
    }

    /// Whether the column has files that are no folders. A sample often has a folder of its name.
    fn has_plain_files(self, column: usize) -> bool {
        let is_plain = |path: &Path| path.metadata().is_ok_and(|found| !found.is_dir());
        (self.paths(column)).any(|path| looks_like_file(&file_name(&path)) || is_plain(&path))
    }

    fn are_numbers(self, column: usize) -> bool {
        self.filled(column).all(|cell| cell.parse::<f64>().is_ok())
    }

    /// Whether each row starts with a sequence file, and not with the name of one that it gives later.
    fn starts_with_other_files(self) -> bool {
        self.rows.iter().all(|row| {
            let paths = |cells: &'a [String]| cells.iter().flat_map(|cell| self.cells.paths(cell));
            let is_other = |first: PathBuf| {
                let is_sequence = looks_like_file(&file_name(&first)) || is_fastx(&first);
                let is_named =
                    |path: PathBuf| path.exists() && path.file_name() == first.file_name();
                first.is_file() && is_sequence && !paths(&row.cells[1..]).any(is_named)
            };
            paths(&row.cells[..1]).next().is_some_and(is_other)
        })
    }

    /// Whether two rows agree in `column` but differ in `other`.
    fn joins(self, column: usize, other: usize) -> bool {
        let mut seen = HashMap::new();
        self.rows.iter().any(|row| {
            let value = row.cells.get(other);
            *seen.entry(row.cells.get(column)).or_insert(value) != value
        })
    }

    fn name_column(self, header: &[String], notes: &mut Vec<String>) -> Result<usize> {
        let others = |column| (0..header.len()).filter(move |&other| other != column);
        let is_candidate = |column: usize| {
            let is_filled = column == 0
                || self
                    .rows
                    .iter()
                    .any(|row| row.cells.get(column).is_some_and(|cell| !cell.is_empty()));
            is_filled && (!self.has_files(column) || others(column).any(|c| self.has_files(c)))
        };
        let first = Naming::of(&header[0]);
        let is_first_files =
            first.is_none_or(|naming| naming == Naming::Loose) && self.starts_with_other_files();
        let candidates = (usize::from(is_first_files)..header.len())
            .filter_map(|column| Some((Naming::of(&header[column])?, column)))
            .filter(|&(naming, column)| {
                let is_beside_files = || {
                    !self.has_plain_files(column) && others(column).any(|c| self.has_plain_files(c))
                };
                naming < Naming::Loose
                    || column == 0
                    || !self.has_files(column)
                    || is_beside_files()
            });
        let best = candidates.filter(|&(_, column)| is_candidate(column)).min();
        let mut doubt = |column: usize, reason: String| {
            notes.push(format!(
                "the layout is ambiguous: took {} as the names of the samples, {reason}; head only \
                 the right column 'sample', and put it first",
                show(header, column)
            ));
            Ok(column)
        };
        let is_group = is_group_heading(&header[0]);
        let Some((naming, best)) = best else {
            if is_first_files {
                let Some(column) =
                    others(0).find(|&c| self.filled(c).next().is_some() && !self.has_files(c))
                else {
                    return Err(Error::data(
                        "no column holds the names of the samples; add one headed 'sample' (for \
                         mates, `--pool mates` needs no sheet)",
                    ));
                };
                return doubt(column, "as the first with no files".into());
            }
            let tells_apart =
                |c: usize| (is_group || !is_routine(&header[c])) && !self.has_files(c);
            return match others(0).any(|c| tells_apart(c) && self.joins(0, c)) {
                true => doubt(0, "which pools rows that differ elsewhere".into()),
                false => Ok(0),
            };
        };
        let holds_files = is_first_files
            || (is_file_heading(&header[0]) && naming < Naming::Loose)
            || !is_candidate(0);
        // pandas and R put row numbers first, under an empty heading.
        let is_numbering = header[0].is_empty() && naming < Naming::Loose;
        let is_outranked = naming == Naming::Sample && first.is_none_or(|own| own == Naming::Loose);
        if best == 0 || holds_files || is_numbering || is_outranked {
            return Ok(best);
        }
        let keeps_first = match naming {
            Naming::Sample => !self.joins(0, best),
            Naming::Plain => first.is_some(),
            Naming::Loose => !(is_group && self.joins(0, best)),
        };
        let (taken, other) = if keeps_first { (0, best) } else { (best, 0) };
        doubt(taken, format!("and not {}", show(header, other)))
    }

    fn role(self, column: usize, heading: &str) -> Role {
        let formats = || {
            self.paths(column)
                .map(|path| named_format(&file_name(&path)).map(|(format, _)| format))
        };
        let holds_sequences = |path: &Path| match path.is_dir() {
            true => Findings::shallow(path, true).is_ok_and(|found| !found.taken.is_empty()),
            false => is_fastx(path) || path.exists() && !path.is_file(),
        };
        if self.filled(column).next().is_none()
            || (is_file_heading(heading) && !self.are_numbers(column))
        {
            return Role::Files;
        } else if !self.has_files(column) {
            return Role::Ignored;
        } else if formats().all(|format| format.is_some_and(|format| format != Format::Fastx)) {
            return Role::Spare;
        }
        // A group or a sample may well have the name of some folder.
        let is_label = is_group_heading(heading)
            || (Naming::of(heading).is_some() && !self.has_plain_files(column));
        let is_own = formats().any(|format| format.is_some())
            || (!is_label
                && self
                    .paths(column)
                    .take(OPENED)
                    .any(|path| holds_sequences(&path)));
        match is_own && !is_aside_heading(heading) {
            true => Role::Files,
            false => Role::Doubtful,
        }
    }
}
