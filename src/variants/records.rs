//! The records of the reference, which give each site a name and a place.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::columns::Stretches;
use crate::text::{Text, TextRecord};
use crate::{Error, Result};

/// Its sites are numbered through all records, end to end.
#[derive(Default)]
pub(super) struct Records {
    /// Empty if the sample was stored without them.
    names: Vec<String>,
    /// The first site of each, and one past the last of all.
    pub(super) starts: Vec<usize>,
    /// The first site of each run of letters, and its positions in the text.
    fragments: Vec<(usize, Range<u64>)>,
}

impl Records {
    pub(super) fn of(text: &Text) -> Self {
        let (mut all, mut record, mut start) = (Self::default(), TextRecord::default(), 0);
        let Some(mut records) = text.records() else {
            all.fragments
                .extend(text.fragments().map(|f| (f.start as usize, f)));
            all.starts.extend(
                all.fragments
                    .iter()
                    .map(|f| f.0)
                    .chain([text.letters() as usize]),
            );
            return all;
        };
        while records.read(&mut record).is_some() {
            all.names.push(record.name.to_owned());
            all.starts.push(start);
            let fragments = record.fragments.drain(..);
            (all.fragments).extend(fragments.map(|(place, f)| (start + place as usize, f)));
            start += record.len as usize;
        }
        all.starts.push(start);
        all
    }

    pub(super) fn sites(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The sites that have a letter.
    pub(super) fn known(&self) -> Stretches {
        let sites = |(start, letters): &(usize, Range<u64>)| {
            *start..start + (letters.end - letters.start) as usize
        };
        self.fragments.iter().map(sites).collect()
    }

    /// Each site that has a letter, with that letter of `text`.
    pub(super) fn letters(&self, text: Text) -> impl Iterator<Item = (usize, u8)> {
        self.fragments.iter().flat_map(move |(start, positions)| {
            (*start..).zip(positions.clone().map(move |position| text.letter(position)))
        })
    }

    /// The name and the sites of each record. An error unless the names tell them apart.
    pub(super) fn named(&self) -> Result<Vec<(&str, Range<usize>)>> {
        if self.names.is_empty() {
            return Err(Error::data(
                "it was stored without the names of its records; give its file as an input again, or name another sample with `--reference`",
            ));
        }
        let mut seen = FxHashSet::default();
        let problem = match self
            .names
            .iter()
            .find(|&name| name.is_empty() || !seen.insert(name))
        {
            Some(name) if name.is_empty() => "one of its records has no name".to_owned(),
            Some(name) => format!("two of its records are named '{name}'"),
            None => {
                let sites = self.starts.windows(2).map(|ends| ends[0]..ends[1]);
                return Ok(self.names.iter().map(String::as_str).zip(sites).collect());
            }
        };
        Err(Error::data(format!(
            "{problem}, so they cannot name the sites; rename them, or name another sample with `--reference`"
        )))
    }
}
