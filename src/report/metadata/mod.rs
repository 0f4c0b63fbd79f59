//! The tables that put samples in groups.

mod file;
mod header;
mod names;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashMap;

use self::file::File;
use crate::Result;
use crate::analysis::Grouping;
use crate::input::table::read_table;

/// One or more tables, each with a column of samples and columns of groups. A header is optional.
///
/// A row finds its sample even if one of the two has a folder or a sequence extension in its name,
/// or was renamed for PHYLIP, so long as no other row or sample fits as well.
#[derive(Clone, Debug)]
pub struct Metadata {
    files: Vec<File>,
}

impl Metadata {
    /// Reads a TSV or CSV file.
    ///
    /// # Errors
    /// If the file cannot be read, or has no row with both a sample and a group.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let files = vec![File::read(path.as_ref())?];
        Ok(Self { files })
    }

    /// Reads several, whose columns then follow each other. None if there is no path.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_all(paths: &[impl AsRef<Path>]) -> Result<Option<Self>> {
        let files = paths.iter().map(|path| File::read(path.as_ref()));
        let files = files.collect::<Result<Vec<_>>>()?;
        Ok((!files.is_empty()).then_some(Self { files }))
    }

    /// Lets rows name samples in full, given the [table of names] of a strict PHYLIP matrix.
    /// A file that is not such a table changes nothing.
    ///
    /// # Errors
    /// If the file cannot be read as a table.
    ///
    /// [table of names]: crate::matrix::TableWriter::name_table
    pub fn with_name_table(mut self, path: impl AsRef<Path>) -> Result<Self> {
        if let [header, rows @ ..] = &read_table(path.as_ref())?[..]
            && header.cells == ["phylip_name", "sample"]
        {
            for file in &mut self.files {
                let names = rows
                    .iter()
                    .map(|row| (row.cell(0).into(), row.cell(1).into()));
                file.full_names.extend(names);
            }
        }
        Ok(self)
    }

    /// Warnings about samples without a row, rows without a sample, and groups that may be one.
    ///
    /// # Errors
    /// If no row of a table names one of the samples, or two rows give one sample different groups.
    pub fn check(&self, names: &[String]) -> Result<Vec<String>> {
        Ok(self.matched(names, "drawn in grey")?.1)
    }

    /// Each column that gives a group to one of the samples, and the warnings of [`check`](Self::check).
    ///
    /// An empty cell, `NA` and the like are no group. A title that several tables have gets the name of its file.
    ///
    /// # Errors
    /// As for [`check`](Self::check).
    pub fn groupings(&self, names: &[String]) -> Result<(Vec<Grouping>, Vec<String>)> {
        self.matched(names, "and so with no group")
    }

    /// `fate` says what becomes of the samples that have no row.
    fn matched(&self, names: &[String], fate: &str) -> Result<(Vec<Grouping>, Vec<String>)> {
        let (mut all, mut warnings) = (Vec::new(), Vec::new());
        for (number, file) in self.files.iter().enumerate() {
            let file: Cow<File> = file.with_padding_of(names);
            let matched = file.match_with(names)?;
            let groupings = matched.groupings();
            let causes = matched.warnings(names, fate).into_iter();
            let causes = causes.chain(groupings.iter().filter_map(differing_in_case));
            warnings.extend(causes.map(|cause| format!("{}: {cause}", file.path.display())));
            all.extend(groupings.into_iter().map(|grouping| (number, grouping)));
        }
        let titles: Vec<_> = (all.iter())
            .map(|(file, grouping)| (*file, grouping.title().to_owned()))
            .collect();
        let distinct = |(file, mut grouping): (usize, Grouping)| {
            let title = grouping.title();
            if titles
                .iter()
                .any(|other| other.0 != file && other.1 == title)
            {
                grouping.retitle(format!("{title} ({})", self.files[file].path.display()));
            }
            grouping
        };
        Ok((all.into_iter().map(distinct).collect(), warnings))
    }
}

/// They are not joined, since `Aa` and `aa` are two genotypes.
fn differing_in_case(grouping: &Grouping) -> Option<String> {
    let mut seen = FxHashMap::default();
    grouping.numbered().0.into_iter().find_map(|label| {
        let other = seen.insert(label.to_lowercase(), label)?;
        Some(format!(
            "'{other}' and '{label}' are two groups of '{}'; spell them alike if they are one",
            grouping.title()
        ))
    })
}
