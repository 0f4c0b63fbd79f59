//! Tables of genome quality, as CheckM, CheckM2 and CheckV write them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::input::sample_name;
use crate::input::table::{Row, is_placeholder, read_table, read_text};
use crate::units::some_of;
use crate::{Error, Result};

/// The headings of the column of names: in CheckM2, in CheckM, in CheckV, and in the tables of dRep and metaWRAP.
const NAME_HEADINGS: [&str; 6] = ["name", "binid", "contigid", "genome", "bin", "sample"];

/// Each genome's completeness and contamination.
#[derive(Clone, Debug)]
pub struct Quality {
    path: PathBuf,
    /// By the names in the table.
    estimates: HashMap<String, Estimate>,
}

/// The percentages of one genome, where they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Estimate {
    pub(super) completeness: Option<f64>,
    pub(super) contamination: Option<f64>,
}

impl Estimate {
    /// Completeness − 5 × contamination in millionths, so that equal scores tie whatever their sums round to.
    pub(super) fn score(self) -> Option<i64> {
        let score = self.completeness? - 5.0 * self.contamination.unwrap_or(0.0);
        Some((score * 1e6).round() as i64)
    }
}

/// A heading without its case, spaces and punctuation.
fn plain(heading: &str) -> String {
    heading
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .collect::<String>()
        .to_ascii_lowercase()
}

fn is_header(row: &Row) -> bool {
    row.cells.iter().any(|cell| plain(cell) == "contamination")
}

/// The rows of the table that CheckM prints without `--tab_table`: between rules of dashes, with
/// two or more spaces between cells.
fn printed_rows(text: &str) -> Vec<Row> {
    let is_rule =
        |line: &str| line.trim().len() > 10 && line.trim().bytes().all(|byte| byte == b'-');
    let row = |(text, line): (&str, u64)| {
        let cells = text
            .split("  ")
            .map(str::trim)
            .filter(|cell| !cell.is_empty());
        Row::new(line, cells.map(String::from).collect())
    };
    let mut lines = text
        .lines()
        .zip(1..)
        .skip_while(|&line| !is_header(&row(line)));
    let header = lines.next().map(row);
    let body = lines
        .skip_while(|(text, _)| is_rule(text))
        .take_while(|(text, _)| !is_rule(text));
    header.into_iter().chain(body.map(row)).collect()
}

impl Quality {
    /// Reads CheckM2's `quality_report.tsv`, a table of CheckM, CheckV's `quality_summary.tsv`, or any
    /// TSV or CSV with their columns of names, `Completeness` and `Contamination`. A cell may be `NA`.
    ///
    /// # Errors
    ///
    /// If the file is unreadable, lacks a column, has a value that is no percentage, or gives one
    /// genome two qualities.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut rows = read_table(path)?;
        if !rows.iter().any(is_header) {
            rows = printed_rows(&read_text(path)?);
        }
        let estimates = estimates(&rows).map_err(|error| error.at(path.display()))?;
        Ok(Self {
            path: path.to_owned(),
            estimates,
        })
    }

    /// The estimate of each of `names`. A table may give a name with its folder and its extensions.
    pub(super) fn estimates<'a>(
        &self,
        names: impl Iterator<Item = &'a str>,
    ) -> Result<Vec<Estimate>> {
        // None where several rows shorten to one name.
        let mut by_stem = HashMap::new();
        for (name, &estimate) in &self.estimates {
            by_stem
                .entry(sample_name(Path::new(name)))
                .and_modify(|known| *known = None)
                .or_insert(Some(estimate));
        }
        let (mut estimates, mut absent) = (Vec::new(), Vec::new());
        for name in names {
            match self
                .estimates
                .get(name)
                .copied()
                .or_else(|| *by_stem.get(name)?)
            {
                Some(estimate) => estimates.push(estimate),
                None => absent.push(name),
            }
        }
        if absent.is_empty() {
            return Ok(estimates);
        }
        let example = self.estimates.keys().min().map_or("", String::as_str);
        let cause = format!(
            "it has no row, or several, for: {}; its names are like '{example}'. Add the rows, or leave those samples out",
            some_of(absent)
        );
        Err(Error::data(cause).at(self.path.display()))
    }
}

fn estimates(rows: &[Row]) -> Result<HashMap<String, Estimate>> {
    let wrong = || {
        Error::data(
            "it is no table of CheckM, CheckM2 or CheckV: it needs the columns Name (or Bin Id, or contig_id), Completeness and Contamination",
        )
    };
    let start = rows.iter().position(is_header).ok_or_else(wrong)?;
    let headings: Vec<_> = rows[start].cells.iter().map(|cell| plain(cell)).collect();
    let find = |wanted: &[&str]| {
        wanted
            .iter()
            .find_map(|wanted| headings.iter().position(|heading| heading == wanted))
            .ok_or_else(wrong)
    };
    // With --allmodels, CheckM2 gives the completeness by each of its two models.
    let completeness = find(&[
        "completeness",
        "completenessgeneral",
        "completenessspecific",
    ])?;
    let specific = find(&["completenessspecific"])
        .ok()
        .filter(|_| headings[completeness] != "completeness");
    let by_model = specific.zip(find(&["completenessmodelused"]).ok());
    let (name, contamination) = (find(&NAME_HEADINGS)?, find(&["contamination"])?);
    let mut estimates = HashMap::new();
    // Tables that were joined end to end repeat their header.
    for row in rows[start..].iter().filter(|row| !is_header(row)) {
        let refuse = |cause: String| Error::data(cause).at(format_args!("line {}", row.line));
        let cell = |column: usize| row.cell(column);
        let percent = |column: usize| {
            // A row that ends early is cut, and not unknown.
            if row
                .cells
                .get(column)
                .is_some_and(|cell| is_placeholder(cell))
            {
                return Ok(None);
            }
            let value = cell(column)
                .trim_end_matches('%')
                .replace(',', ".")
                .parse::<f64>()
                .ok();
            let value = value.filter(|value| value.is_finite() && *value >= 0.0);
            value.map(Some).ok_or_else(|| {
                refuse(format!(
                    "its {} is '{}', and must be a percentage or NA",
                    rows[start].cells[column],
                    cell(column)
                ))
            })
        };
        let completeness = match by_model {
            Some((specific, used)) if plain(cell(used)).contains("specific") => specific,
            _ => completeness,
        };
        let estimate = Estimate {
            completeness: percent(completeness)?,
            contamination: percent(contamination)?,
        };
        if estimates
            .insert(cell(name).to_owned(), estimate)
            .is_some_and(|known| known != estimate)
        {
            return Err(refuse(format!(
                "'{}' has another quality on an earlier line",
                cell(name)
            )));
        }
    }
    Ok(estimates)
}
