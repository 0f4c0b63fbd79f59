//! `bwtdist pcoa`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::matrix_input::{MatrixInput, warn};
use super::output::{check_distinct, check_not_input, probe_all, write_rows};
use super::terminal::note;
use crate::analysis::Ordination;
use crate::matrix::fixed;
use crate::{Output, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bwtdist pcoa matrix.csv > coordinates.tsv
  bwtdist pcoa matrix.csv --axes 10 --eigenvalues axes.tsv -o coordinates.tsv")]
pub(super) struct Args {
    #[command(flatten)]
    input: MatrixInput,

    /// The number of axes
    #[arg(long, value_name = "N", default_value = "3")]
    axes: NonZeroUsize,

    /// Also write a TSV of each axis's eigenvalue and share of the variance
    #[arg(long, value_name = "FILE")]
    eigenvalues: Option<PathBuf>,

    /// Decimals of each value
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,
}

pub(super) fn run(args: Args) -> Result<()> {
    if let Some(path) = args.eigenvalues.as_deref() {
        let table = args.input.output.as_deref().unwrap_or(Path::new("-"));
        check_distinct(&[table, path], "-o and --eigenvalues")?;
        check_not_input(Some(path), &args.input.matrix)?;
        probe_all(&[path])?;
    }
    let count = args.axes.get();
    let shown = |value: f64| fixed(value, args.precision.into());
    let needed = move |samples| Ordination::memory(samples, count);
    args.input.run(needed, |options, output| {
        let matrix = args.input.read(&options)?;
        let ordination = Ordination::new(&matrix, count);
        let axes = || {
            (1..)
                .map(|number| format!("PC{number}"))
                .zip(ordination.axes())
        };
        let shares = axes().map(|(title, axis)| format!("{title} {:.1}%", 100.0 * axis.share));
        let shares = Vec::from_iter(shares.take(10)).join(", ");
        note(format_args!("shares of the variance: {shares}"));
        warn(ordination.warnings());
        if let Some(path) = &args.eigenvalues {
            let rows =
                axes().map(|(title, axis)| [title, shown(axis.eigenvalue), shown(axis.share)]);
            write_rows(
                Output::open(Some(path))?,
                ["axis", "eigenvalue", "share"],
                rows,
            )?;
        }
        let rows = matrix.names().iter().enumerate().map(|(sample, name)| {
            let places = ordination
                .axes()
                .iter()
                .map(move |axis| axis.coordinates[sample]);
            [name.clone()].into_iter().chain(places.map(shown))
        });
        let titles = ["sample".to_owned()]
            .into_iter()
            .chain(axes().map(|(title, _)| title));
        write_rows(output, titles, rows)
    })
}
