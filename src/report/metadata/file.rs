//! One table of groups, and the row of each sample in it.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::header::{Table, title_sureness, width};
use super::names::Matches;
use crate::analysis::Grouping;
use crate::input::table::{Row, is_placeholder, read_table_and_comments};
use crate::{Error, Result};

/// What archives and people write for a value that they lack, beside the usual placeholders.
const UNKNOWN: [&str; 6] = [
    "?",
    "unknown",
    "missing",
    "not applicable",
    "not collected",
    "not provided",
];

#[derive(Clone, Debug)]
pub(super) struct File {
    pub(super) path: PathBuf,
    /// The rows of one cell above the others.
    titles: Vec<Row>,
    rows: Vec<Row>,
    comments: Vec<Row>,
    /// The full name of each sample whose name strict PHYLIP has cut.
    pub(super) full_names: FxHashMap<String, String>,
}

/// The table, matched with the samples of a matrix.
pub(super) struct Matched<'a> {
    name_column: usize,
    /// A column that names the samples just as well, but in other rows.
    rival: Option<usize>,
    width: usize,
    header: Vec<String>,
    of_sample: Vec<Option<&'a Row>>,
    /// The names that are not those of samples.
    strangers: Vec<&'a str>,
    ambiguous: Vec<&'a str>,
}

/// How well a column does as that of the names: the greater, the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fitness {
    /// Ranks and the numbers of rows or groups name numbered samples by chance, so they need a title.
    is_credible: bool,
    by_name: usize,
    samples: usize,
    title: u8,
    exact: usize,
    ambiguous: usize,
}

/// The group that a cell stands for. `none` is one, as among treatments, in whatever case.
fn group(cell: &str) -> Option<&str> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    match is("none") {
        true => Some("none"),
        false => (!is_placeholder(cell) && !UNKNOWN.into_iter().any(is)).then_some(cell),
    }
}

impl Matched<'_> {
    /// `fate` says what becomes of the samples that have no row.
    pub(super) fn warnings(&self, names: &[String], fate: &str) -> Vec<String> {
        let rows = names.iter().zip(&self.of_sample);
        let missing: Vec<&str> = rows
            .filter(|(_, row)| row.is_none())
            .map(|(name, _)| &**name)
            .collect();
        let warnings = [
            (&missing, &*format!("samples with no row, {fate}")),
            (&self.strangers, "rows that name no sample, left out"),
            (
                &self.ambiguous,
                "rows whose sample is in doubt, left out until they name it exactly",
            ),
        ];
        let warnings = warnings.iter().filter(|(names, _)| !names.is_empty());
        let doubt = self.rival.map(|rival| {
            format!(
                "took the names from column {}, though column {} fits as well; head the right one \
                 'sample'",
                self.name_column + 1,
                rival + 1
            )
        });
        warnings
            .map(|(names, what)| format!("{what}: {}", some_of(names)))
            .chain(doubt)
            .collect()
    }

    pub(super) fn groupings(&self) -> Vec<Grouping> {
        let columns = (0..self.width).filter(|&column| column != self.name_column);
        let grouping = |column: usize| {
            let title = match self.header.get(column).map_or("", String::as_str) {
                "" if self.width == 2 => "group".to_owned(),
                "" => format!("column {}", column + 1),
                title => title.to_owned(),
            };
            let groups = self.of_sample.iter().map(|&row| group(row?.cell(column)));
            Grouping::new(title, groups)
        };
        let has_any = |grouping: &Grouping| grouping.groups().iter().any(Option::is_some);
        columns.map(grouping).filter(has_any).collect()
    }
}

impl File {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let path = path.to_owned();
        let (mut titles, comments) = read_table_and_comments(&path)?;
        titles.retain(|row| !row.cell(0).starts_with("#q2:"));
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        // Above the first row of two cells there are only titles, or samples without a group.
        let Some(start) = titles.iter().position(|row| filled(row) > 1) else {
            let cause = "no row has both a sample and a group; set them apart by a tab or a comma";
            return Err(Error::data(cause).at(path.display()));
        };
        let rows = titles.split_off(start);
        Ok(Self {
            path,
            titles,
            rows,
            comments,
            full_names: FxHashMap::default(),
        })
    }

    /// The table in which a cell keeps its padding if that is part of one of `names`.
    pub(super) fn with_padding_of(&self, names: &[String]) -> Cow<'_, Self> {
        let padded = names.iter().map(String::as_str);
        let padded: FxHashSet<&str> = padded.filter(|name| name.trim() != *name).collect();
        let mut file = Cow::Borrowed(self);
        if !padded.is_empty() {
            let rows = file.to_mut().rows.iter_mut();
            rows.for_each(|row| row.keep_padding(|name| padded.contains(name)));
        }
        file
    }

    /// Each column that names samples, with the samples that its cells name, the likeliest last.
    fn name_columns<'a>(
        &'a self,
        names: &[String],
        width: usize,
    ) -> Vec<(Fitness, usize, Matches<'a>)> {
        let as_given: Vec<&str> = names.iter().map(String::as_str).collect();
        let in_full = names
            .iter()
            .map(|name| self.full_names.get(name).map(String::as_str));
        let in_full = in_full.collect::<Option<Vec<&str>>>();
        let hashed: FxHashSet<&str> = as_given
            .iter()
            .copied()
            .filter(|name| name.starts_with('#'))
            .collect();
        let spellings = in_full.iter().chain([&as_given]);
        let candidates =
            spellings.flat_map(|samples| (0..width).rev().map(move |column| (column, samples)));
        let matches = candidates.map(|(column, samples)| {
            // A row that looks like a comment may be that of a sample whose name starts with `#`.
            let is_sample = |row: &&Row| column == 0 && hashed.contains(&row.cell(0));
            let rows = self
                .rows
                .iter()
                .chain(self.comments.iter().filter(is_sample));
            let cells: Vec<&str> = rows.map(|row| row.cell(column)).collect();
            (column, Matches::of(&cells, samples))
        });
        let matches: Vec<_> = matches.filter(|(_, found)| found.samples() > 0).collect();
        let most = matches.iter().map(|(_, found)| found.by_name()).max();
        let is_numeric = |column| {
            self.rows[1..]
                .iter()
                .all(|row| row.cell(column).parse::<u64>().is_ok())
        };
        let rate = |(column, found): (usize, Matches<'a>)| {
            let title = title_sureness(&self.rows, &self.comments, column);
            let fitness = Fitness {
                is_credible: Some(2 * found.samples()) >= most
                    && (title > 1 || !is_numeric(column)),
                by_name: found.by_name(),
                samples: found.samples(),
                title,
                exact: found.exact,
                ambiguous: found.ambiguous.len(),
            };
            (fitness, column, found)
        };
        let mut rated: Vec<_> = matches.into_iter().map(rate).collect();
        rated.sort_by_key(|&(fitness, ..)| fitness);
        rated
    }

    pub(super) fn match_with(&self, names: &[String]) -> Result<Matched<'_>> {
        let width = self.rows.iter().map(width).max().unwrap_or(0);
        let mut columns = self.name_columns(names, width);
        let (best, name_column, found) = columns.pop().ok_or_else(|| self.no_match(names))?;
        let rival = columns.iter().rev().find_map(|(fitness, column, other)| {
            let differs = |row: &Row| {
                other.sample_of.get(row.cell(*column)) != found.sample_of.get(row.cell(name_column))
            };
            (*fitness == best && *column != name_column && self.rows.iter().any(differs))
                .then_some(*column)
        });
        let sample_in = |row: &Row| found.sample_of.get(row.cell(name_column)).copied();
        let uncommented = self
            .comments
            .iter()
            .filter(|row| name_column == 0 && sample_in(row).is_some());
        let rows: Vec<&Row> = self.rows.iter().chain(uncommented).collect();
        let table = Table {
            titles: &self.titles,
            comments: &self.comments,
            rows: &rows,
            name_column,
            width,
        };
        let (header, in_rows) = table.header(|name| found.sample_of.contains_key(name));

        let mut matched = Matched {
            name_column,
            rival,
            width,
            header,
            of_sample: vec![None; names.len()],
            strangers: Vec::new(),
            ambiguous: Vec::new(),
        };
        for &row in &rows[usize::from(in_rows)..] {
            let Some(sample) = sample_in(row) else {
                match row.cell(name_column) {
                    name if found.ambiguous.contains(name) => matched.ambiguous.push(name),
                    name => matched.strangers.push(name),
                }
                continue;
            };
            let earlier = *matched.of_sample[sample].get_or_insert(row);
            if (0..width).any(|column| row.cell(column) != earlier.cell(column)) {
                return Err(self.fault(format!(
                    "line {}: '{}' has another group on line {}; keep one row",
                    row.line, names[sample], earlier.line
                )));
            }
        }
        Ok(matched)
    }

    fn no_match(&self, names: &[String]) -> Error {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        self.fault(format!(
            "no row names a sample; use the names in the matrix: {}",
            some_of(&names)
        ))
    }

    fn fault(&self, cause: String) -> Error {
        Error::data(cause).at(self.path.display())
    }
}

fn some_of(names: &[&str]) -> String {
    const SHOWN: usize = 3;
    let shown = format!("'{}'", names[..names.len().min(SHOWN)].join("', '"));
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
