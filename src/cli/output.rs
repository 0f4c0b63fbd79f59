//! The files that a command writes: checks on them, and tables.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::terminal::note;
use crate::matrix::tsv_cell;
use crate::{Error, Inputs, Output, Result};

/// Refuses an output that would replace `input`.
pub(super) fn check_not_input(output: Option<&Path>, input: &Path) -> Result<()> {
    match output.is_some_and(|output| input.is_file() && Output::is_same_file(output, input)) {
        true => Err(Error::usage(format!(
            "{}: the output would replace this input; choose another name",
            input.display()
        ))),
        false => Ok(()),
    }
}

/// Refuses `paths` of which two lead to one file. `flags` names the options that they came from.
pub(super) fn check_distinct(paths: &[&Path], flags: &str) -> Result<()> {
    let pairs = (1..paths.len()).flat_map(|i| (0..i).map(move |j| (paths[j], paths[i])));
    let mut clashes = pairs.filter(|(first, second)| Output::is_same_file(first, second));
    clashes.next().map_or(Ok(()), |(first, second)| {
        Err(Error::usage(format!(
            "{flags} must be different files, and {} and {} are one",
            first.display(),
            second.display()
        )))
    })
}

/// Refuses `outputs` that are among the `inputs`.
pub(super) fn check_not_among(inputs: &Inputs, outputs: &[&Path]) -> Result<()> {
    match outputs.iter().find(|output| inputs.includes(output)) {
        Some(output) => Err(
            Error::usage("it is an input of this run, and would be overwritten")
                .at(output.display()),
        ),
        None => Ok(()),
    }
}

/// An error that lists each of `outputs` that could not be written.
pub(super) fn probe_all(outputs: &[&Path]) -> Result<()> {
    Error::gather(
        outputs
            .iter()
            .filter_map(|path| Output::probe(path).err())
            .collect(),
    )
}

/// Writes a TSV, and finishes the `output`.
pub(super) fn write_rows<Row: IntoIterator<Item = impl AsRef<str>>>(
    mut output: Output,
    titles: impl IntoIterator<Item = impl AsRef<str>>,
    mut rows: impl Iterator<Item = Row>,
) -> Result<()> {
    output.write_with(|out| {
        write_row(out, titles)?;
        rows.try_for_each(|row| write_row(out, row))
    })?;
    output.finish()
}

fn write_row(
    out: &mut dyn Write,
    cells: impl IntoIterator<Item = impl AsRef<str>>,
) -> io::Result<()> {
    for (column, cell) in cells.into_iter().enumerate() {
        let tab = if column > 0 { "\t" } else { "" };
        write!(out, "{tab}{}", tsv_cell(cell.as_ref()))?;
    }
    writeln!(out)
}

/// Where the table of the changed names of `file` goes. None if that is no file.
pub(super) fn name_table_path(file: &Path) -> Option<PathBuf> {
    (!Output::is_stream(file)).then(|| {
        [file.as_os_str(), ".names.tsv".as_ref()]
            .join("".as_ref())
            .into()
    })
}

/// Writes a table of changed names to `path`, or with the messages if there is none.
pub(super) fn write_name_table(path: Option<PathBuf>, table: &str) -> Result<()> {
    match path {
        Some(path) => {
            Output::open(Some(&path))?.finish_with(table)?;
            note(format_args!(
                "the table of the shortened names is {}",
                path.display()
            ));
        }
        None => note(format_args!(
            "the names in the matrix stand for:\n{}",
            table.trim_end()
        )),
    }
    Ok(())
}
