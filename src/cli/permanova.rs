//! `bwtdist permanova`.

use std::path::PathBuf;

use clap::value_parser;

use super::matrix_input::{MatrixInput, warn};
use super::output::write_rows;
use crate::Result;
use crate::analysis::{GroupTest, Permanova};
use crate::matrix::{Matrix, fixed};

#[derive(clap::Args)]
#[command(after_help = "\
Each column of groups is tested by itself, on the samples that have a value in it.

Example:
  bwtdist permanova matrix.csv --metadata sites.tsv --permutations 9999")]
pub(super) struct Args {
    #[command(flatten)]
    input: MatrixInput,

    /// A TSV or CSV of samples and their groups. Repeatable
    #[arg(long, value_name = "FILE", required = true)]
    metadata: Vec<PathBuf>,

    /// The number of permutations; the least p is 1 / (N + 1)
    #[arg(long, value_name = "N", default_value_t = 999, value_parser = value_parser!(u32).range(1..))]
    permutations: u32,

    /// The seed of the permutations
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,

    /// Decimals of F and R2; p has at least 10
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,
}

pub(super) fn run(args: Args) -> Result<()> {
    let metadata = args.input.read_metadata(&args.metadata)?;
    let metadata = metadata.expect("the flag is required");
    let precision = usize::from(args.precision);
    args.input.run(Matrix::memory, |options, output| {
        let matrix = args.input.read(&options)?;
        let (groupings, warnings) = metadata.groupings(matrix.names())?;
        warn(warnings);
        let test = Permanova::new()
            .permutations(args.permutations)
            .seed(args.seed);
        let tested = test.run(&matrix, &groupings);
        let (tests, warnings) = tested.map_err(|error| error.at(args.metadata[0].display()))?;
        warn(warnings);
        let row = |test: GroupTest| {
            let f = test.f.is_finite().then(|| fixed(test.f, precision));
            [
                test.title,
                test.samples.to_string(),
                test.groups.to_string(),
                f.unwrap_or_default(),
                fixed(test.r2, precision),
                fixed(test.p, precision.max(10)),
            ]
        };
        let titles = ["column", "samples", "groups", "F", "R2", "p"];
        write_rows(output, titles, tests.into_iter().map(row))
    })
}
