//! The arguments of every command that reads a matrix.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::value_parser;

use super::output::check_not_input;
use super::terminal::note;
use crate::matrix::{Matrix, ReadOptions, Values};
use crate::report::Metadata;
use crate::units::Bytes;
use crate::{Error, Output, Resources, Result};

#[derive(clap::Args)]
pub(super) struct MatrixInput {
    /// Distances as PHYLIP, CSV, TSV or pairs, from bwtdist or another program; - is standard input
    pub(super) matrix: PathBuf,

    /// The result to use from a pairs file that holds several, such as jaccard.k21
    #[arg(long, value_name = "NAME")]
    pub(super) column: Option<String>,

    /// The values are identities or similarities, up to 1 or 100: use 1 - s, or 1 - s/100
    #[arg(long)]
    pub(super) identity: bool,

    /// The values are distances, even if they look like identities
    #[arg(long, conflicts_with = "identity")]
    distances: bool,

    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,

    /// The most threads to use; a report can use 2, and the other commands 1
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    threads: Option<u64>,

    /// Memory to stay within, such as 500M or 4G [default: 3/4 of what cgroups and Slurm allow]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Bytes>,
}

impl MatrixInput {
    /// Runs `work` with the options to read the matrix by and the open output.
    /// `needed` gives the bytes that it takes for a number of samples.
    pub(super) fn run(
        &self,
        needed: impl Fn(usize) -> u64 + Send + Sync + 'static,
        work: impl FnOnce(ReadOptions, Output) -> Result<()>,
    ) -> Result<()> {
        if self.matrix.as_os_str() == "-" && io::stdin().is_terminal() {
            return Err(Error::usage("nothing is piped to -; give a matrix file"));
        }
        check_not_input(self.output.as_deref(), &self.matrix)?;
        let values = match (self.identity, self.distances) {
            (true, _) => Values::Identities,
            (_, true) => Values::Distances,
            _ => Values::Presumed,
        };
        let options = self
            .column
            .iter()
            .fold(ReadOptions::new(), ReadOptions::column);
        let options = options
            .values(values)
            .memory(self.resources().memory(), needed);
        // The output is opened first, so that a bad path is found before the work.
        work(options, Output::open(self.output.as_deref())?)
    }

    /// The tables at `paths`, if there are any.
    pub(super) fn read_metadata(&self, paths: &[PathBuf]) -> Result<Option<Metadata>> {
        if paths.contains(&self.matrix) {
            return Err(Error::usage(
                "the matrix and --metadata must be different files",
            ));
        }
        (paths.iter()).try_for_each(|path| check_not_input(self.output.as_deref(), path))?;
        // These are where `dist` leaves the names that strict PHYLIP has cut, with -o and with --out-dir.
        let mut beside = self.matrix.as_os_str().to_owned();
        beside.push(".names.tsv");
        let tables = [beside.into(), self.matrix.with_file_name("names.tsv")];
        let table = tables.iter().find(|table| table.is_file());
        Ok(Metadata::read_all(paths)?.map(|metadata| {
            let with_table = table.and_then(|table| metadata.clone().with_name_table(table).ok());
            with_table.unwrap_or(metadata)
        }))
    }

    pub(super) fn resources(&self) -> Resources {
        Resources::new(
            self.threads.map(|threads| threads as usize),
            self.memory.map(|bytes| bytes.0),
        )
    }

    pub(super) fn read(&self, options: &ReadOptions) -> Result<Matrix> {
        let (matrix, warnings) = Matrix::read(&self.matrix, options)?;
        warn(warnings);
        Ok(matrix)
    }
}

pub(super) fn warn(warnings: impl IntoIterator<Item = String>) {
    for warning in warnings {
        note(format_args!("warning: {warning}"));
    }
}
