//! Reading a BED file of stretches to leave out.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::columns::Stretches;
use crate::input::table::read_text;
use crate::units::{grouped, some_of};
use crate::{Error, Result};

pub(super) struct Mask {
    path: PathBuf,
    /// The line, the record and the places of each stretch.
    stretches: Vec<(usize, String, Range<usize>)>,
}

impl Mask {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let mut stretches = Vec::new();
        for (text, line) in read_text(path)?.lines().zip(1..) {
            let cells: Vec<_> = text.split_whitespace().take(3).collect();
            let place = |cell: usize| cells.get(cell)?.parse::<usize>().ok();
            let cause = match (cells.first(), place(1).zip(place(2))) {
                (None, _) | (Some(&"track" | &"browser"), None) => continue,
                (Some(name), _) if name.starts_with('#') => continue,
                (Some(name), Some((start, end))) if start <= end => {
                    stretches.push((line, (*name).to_owned(), start..end));
                    continue;
                }
                (_, Some(_)) => {
                    "the stretch ends before it starts; BED gives the smaller place first, on either strand"
                }
                (_, None) => {
                    "expected the name of a record, a start and an end, as in BED; a header must start with '#'"
                }
            };
            return Err(Error::data(cause).at(format_args!("{}: line {line}", path.display())));
        }
        let path = path.to_owned();
        Ok(Self { path, stretches })
    }

    /// Its sites among the `records` of the sample that is named `reference`.
    pub(super) fn sites(
        &self,
        records: &[(&str, Range<usize>)],
        reference: &str,
    ) -> Result<Stretches> {
        let by_name: FxHashMap<_, _> = records.iter().cloned().collect();
        let sites = |(line, name, places): &(usize, String, Range<usize>)| {
            let cause = match by_name.get(name.as_str()) {
                Some(sites) if places.end <= sites.len() => {
                    return Ok(sites.start + places.start..sites.start + places.end);
                }
                Some(sites) => format!(
                    "the stretch ends at {}, but the record '{name}' of the reference, {reference}, has {} letters",
                    grouped(places.end as u64),
                    grouped(sites.len() as u64)
                ),
                None => format!(
                    "the reference, {reference}, has no record '{name}', only {}",
                    some_of(records.iter().map(|record| record.0))
                ),
            };
            let error = Error::data(format!(
                "{cause}; name the sample that the mask is for with `--reference`"
            ));
            Err(error.at(format_args!("{}: line {line}", self.path.display())))
        };
        self.stretches.iter().map(sites).collect()
    }
}
