//! `bwtdist index`.

use std::path::PathBuf;

use super::samples::SampleArgs;
use super::session::{RunArgs, describe};
use crate::batch::Shard;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bwtdist index genomes/ -w work
  bwtdist index --sheet reads.tsv -w work --memory 8G --shard 3/10")]
pub(super) struct Args {
    #[command(flatten)]
    samples: SampleArgs,

    /// Index these too, as later queries: they do not join the work directory's samples
    #[arg(long, value_name = "INPUT", help_heading = "Samples")]
    query: Vec<PathBuf>,

    #[command(flatten)]
    run: RunArgs,

    /// Index part I of N of the inputs, counted from 1
    #[arg(long, value_name = "I/N", help_heading = "Running")]
    shard: Option<Shard>,
}

pub(super) fn run(args: Args) -> Result<()> {
    if args.run.work_dir.is_none() {
        return Err(Error::usage(
            "index needs a work directory to keep the indexes in: -w DIR",
        ));
    }
    args.samples.check(&args.run, !args.query.is_empty())?;
    args.run.run(|space| {
        Ok(describe(
            &args
                .samples
                .survey(space, &args.query, &[])?
                .index(space, args.shard)?,
        ))
    })
}
