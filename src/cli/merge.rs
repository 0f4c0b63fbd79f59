//! `bwtdist merge`.

use super::dist::JobArgs;
use super::session::describe;
use crate::batch::WorkDir;
use crate::units::counted;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Give the arguments that the shards had, less --shard:
  bwtdist dist genomes/ -w work -k 21 --shard 1/2
  bwtdist dist genomes/ -w work -k 21 --shard 2/2
  bwtdist merge genomes/ -w work -k 21 -o matrix.phy")]
pub(super) struct Args {
    #[command(flatten)]
    job: JobArgs,
}

pub(super) fn run(Args { job: args }: Args) -> Result<()> {
    let folder = args
        .run
        .work_dir
        .as_ref()
        .ok_or_else(|| Error::usage("merge needs the shards' work directory: -w DIR"))?;
    let mut request = args.request()?;
    WorkDir::existing(folder)?;
    args.run.run(|space| {
        let samples = request.survey(space, true)?.index(space, None)?;
        let mut job = request.job(space, &samples)?;
        job.merge()?;
        request.delivery.write(&job)?;
        Ok(format!(
            "{}; {} merged",
            describe(&samples),
            counted(job.scope.pairs(), "pair")
        ))
    })
}
