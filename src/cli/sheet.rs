//! `bwtdist samples`.

use std::path::PathBuf;

use super::output::check_not_among;
use super::running::RunArgs;
use super::samples::SampleArgs;
use crate::matrix::tsv_cell;
use crate::units::counted;
use crate::{Inputs, Output, Result};

#[derive(clap::Args)]
#[command(after_help = "\
It reads only the start of each file. The sheet has a row for each file, and the rows of one name are
pooled. With --per-record it lists the files that hold the records.

Example:
  bwtdist samples run/ --pool mates -o sheet.tsv    # check it, and edit it
  bwtdist dist --sheet sheet.tsv")]
pub(super) struct Args {
    /// The sheet to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    samples: SampleArgs,

    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    args.run.run(|workspace, _| {
        let inputs = Inputs::survey(&args.samples.samples(&[]), &workspace)?;
        check_not_among(&inputs, &Vec::from_iter(args.output.as_deref()))?;
        let (rows, mut output) = (inputs.sheet()?, Output::open(args.output.as_deref())?);
        output.write_with(|out| {
            writeln!(out, "sample\tfile")?;
            for (name, path) in &rows {
                // Bare, such a name would start a comment.
                match name.trim_start().starts_with('#') {
                    true => write!(out, "\"{}\"\t", name.replace('"', "\"\""))?,
                    false => write!(out, "{}\t", tsv_cell(name))?,
                }
                match path.to_str() {
                    Some(path) => out.write_all(tsv_cell(path).as_bytes())?,
                    None => out.write_all(path.as_os_str().as_encoded_bytes())?,
                }
                writeln!(out)?;
            }
            Ok(())
        })?;
        output.finish()?;
        let samples = rows.chunk_by(|a, b| a.0 == b.0).count();
        Ok(format!(
            "{} in {}",
            counted(samples, "sample"),
            counted(rows.len(), "file")
        ))
    })
}
