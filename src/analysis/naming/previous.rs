//! The table of clusters that an earlier run wrote.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

use crate::input::table::{Row, is_placeholder, read_table_and_comments};
use crate::matrix::{phylip_safe, unguarded};
use crate::{Error, Result};

/// An earlier table of clusters, matched with today's samples.
pub(super) struct Previous {
    pub(super) path: PathBuf,
    /// In lower case, with `_` between words.
    header: Vec<String>,
    name_column: usize,
    rows: Vec<Row>,
    /// The sample of each row, unless it has gone.
    samples: Vec<Option<usize>>,
}

/// One of its columns of clusters.
#[derive(Default)]
pub(super) struct Earlier<'a> {
    /// For each row that has a cluster: its name, and the row's sample unless that has gone.
    pub(super) members: Vec<(&'a str, Option<usize>)>,
    /// The greatest number that has ever been a name.
    pub(super) last_number: u64,
    /// Whether the table followed another, but has lost the column that gives that number.
    pub(super) may_forget: bool,
}

impl Previous {
    pub(super) fn read(path: &Path, names: &[String]) -> Result<Self> {
        let fault = |cause: String| Error::data(cause).at(path.display());
        let (mut rows, comments) = read_table_and_comments(path)?;
        let is_title = |cell: &String| cell.eq_ignore_ascii_case("sample");
        let found = (rows.iter().enumerate())
            .find_map(|(at, row)| Some((at, row.cells.iter().position(is_title)?)));
        let Some((start, name_column)) = found else {
            let cause = "it has no column 'sample'; give a table that `cluster` wrote";
            return Err(fault(cause.into()));
        };
        let mut rest = rows.split_off(start + 1);
        let titles = &rows[start].cells;
        let numbers: FxHashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        // The row of a sample whose name starts with `#` looks like a comment.
        let is_row = |row: &Row| name_column == 0 && row.cells.len() == titles.len();
        rest.extend(comments.into_iter().filter(is_row));
        for row in &mut rest {
            row.keep_padding(|name| numbers.contains_key(name));
        }
        let mut previous = Self {
            path: path.to_owned(),
            header: titles
                .iter()
                .map(|title| title.to_lowercase().replace([' ', '-'], "_"))
                .collect(),
            name_column,
            rows: rest,
            samples: Vec::new(),
        };
        previous.samples = previous.find_samples(names, &numbers);
        let mut lines = FxHashMap::default();
        for (row, sample) in previous.rows.iter().zip(&previous.samples) {
            if let Some(sample) = *sample
                && let Some(line) = lines.insert(sample, row.line)
            {
                return Err(fault(format!(
                    "line {}: '{}' already has the row on line {line}; keep one",
                    row.line, names[sample]
                )));
            }
        }
        if lines.is_empty() {
            return Err(fault(format!(
                "no row names a sample of the matrix, such as '{}'; give the last table of these samples",
                names[0]
            )));
        }
        Ok(previous)
    }

    /// A name is found as it is, or else as PHYLIP has it and with its accents composed.
    fn find_samples(
        &self,
        names: &[String],
        numbers: &FxHashMap<&str, usize>,
    ) -> Vec<Option<usize>> {
        let listed = || self.rows.iter().map(|row| row.cell(self.name_column));
        let exact = |name| numbers.get(name).or(numbers.get(unguarded(name))).copied();
        let taken: FxHashSet<usize> = listed().filter_map(exact).collect();
        let plain = |name: &str| phylip_safe(name).nfc().collect::<String>();
        let mut renamed = FxHashMap::default();
        for sample in (0..names.len()).filter(|sample| !taken.contains(sample)) {
            let only = renamed.entry(plain(&names[sample]));
            only.and_modify(|only| *only = None).or_insert(Some(sample));
        }
        let find = |name| exact(name).or_else(|| *renamed.get(&plain(name))?);
        listed().map(find).collect()
    }

    /// The samples that have a row.
    pub(super) fn known(&self) -> impl Iterator<Item = usize> {
        self.samples.iter().flatten().copied()
    }

    /// The names of the rows whose samples have gone.
    pub(super) fn gone(&self) -> impl Iterator<Item = &str> {
        let rows = self.rows.iter().zip(&self.samples);
        let gone = rows.filter(|(_, sample)| sample.is_none());
        gone.map(|(row, _)| row.cell(self.name_column))
    }

    /// The titles of the columns of clusters.
    pub(super) fn titles(&self) -> impl Iterator<Item = &str> {
        let titles = self.header.iter().map(String::as_str);
        titles.filter(|title| title.starts_with("cluster"))
    }

    /// The clusters of the column whose title ends in `suffix`, if there is one.
    pub(super) fn clusters(&self, suffix: &str) -> Result<Option<Earlier<'_>>> {
        let column = |word: &str| {
            let wanted = format!("{word}{suffix}");
            self.header.iter().position(|title| *title == wanted)
        };
        let Some(clusters) = column("cluster") else {
            return Ok(None);
        };
        let (last, mut earlier) = (column("last_number"), Earlier::default());
        earlier.may_forget = last.is_none() && column("previous").or(column("change")).is_some();
        for (row, &sample) in self.rows.iter().zip(&self.samples) {
            let fault = |cause: String| {
                Error::data(cause).at(format_args!("{}: line {}", self.path.display(), row.line))
            };
            if row.cells.len() <= clusters {
                let cause = "the row ends before its cluster; mend it, or take the file again";
                return Err(fault(cause.into()));
            }
            let name = whole(row.cell(clusters));
            if !is_placeholder(name) {
                earlier.members.push((name, sample));
            }
            let stated = last.map_or("", |last| whole(row.cell(last)));
            if number(stated).is_none() && !is_placeholder(stated) {
                return Err(fault(format!(
                    "its last_number{suffix} is '{stated}', and must be a whole number"
                )));
            }
            let numbers = [name, stated].into_iter().filter_map(number);
            earlier.last_number = numbers.fold(earlier.last_number, u64::max);
        }
        Ok(Some(earlier))
    }
}

/// `cell` less the decimal that pandas gives to whole numbers beside an empty cell.
fn whole(cell: &str) -> &str {
    let digits = cell.strip_suffix(".0");
    digits
        .filter(|digits| number(digits).is_some())
        .unwrap_or(cell)
}

/// The number that a name is, if it leaves room to count on.
pub(super) fn number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|&number| number < u64::MAX / 2)
}
