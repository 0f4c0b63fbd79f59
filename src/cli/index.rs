//! `bwtdist index`.

use std::path::PathBuf;

use super::measures::MeasureArgs;
use super::running::RunArgs;
use super::samples::SampleArgs;
use crate::{Error, Inputs, Job, Result, Shard};

#[derive(clap::Args)]
#[command(after_help = "\
It builds each sample's BWT. With -m or -k it builds only what that job of `dist` will read.

Examples:
  bwtdist index genomes/ -w work
  bwtdist index genomes/ -w work -m jaccard -k 21
  bwtdist index --sheet reads.tsv -w work --memory 8G --shard 3/10")]
pub(super) struct Args {
    #[command(flatten)]
    samples: SampleArgs,

    /// Index these too, as later queries: they do not join the work directory's samples
    #[arg(long, value_name = "INPUT", help_heading = "Samples")]
    query: Vec<PathBuf>,

    #[command(flatten)]
    measures: MeasureArgs,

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
    let (samples, comparison) = (
        args.samples
            .samples(&args.query)
            .alignment(args.measures.alignment),
        args.measures.comparison(args.samples.translate)?,
    );
    let shard = args.shard.map_or_else(|| Shard::new(1, 1), Ok)?;
    args.run.run(|workspace, _| {
        let collection = if args.measures.name_a_job() {
            let job = Job::builder(comparison).engine(args.measures.engine());
            job.samples(samples)
                .workspace(workspace)
                .build()?
                .index_shard(shard)?
        } else {
            Inputs::survey(&samples, &workspace)?.index_shard(shard)?
        };
        Ok(collection.to_string())
    })
}
