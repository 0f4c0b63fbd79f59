//! `bwtdist submit`: a `dist` job as three Slurm jobs, each of which waits for the one before.

mod allocation;
mod check;
mod shell;
mod slurm;
mod steps;

use std::ffi::OsString;

use clap::value_parser;

use self::steps::Submission;
use super::running::ThreadsArg;
use super::terminal::note;
use crate::{Output, Result, Shard};

#[derive(clap::Args)]
#[command(after_help = "\
The arguments of `dist` must include -w, and -o or --out-dir. Their -t and --memory are asked of
Slurm for each task. If a step fails, the same command finishes what is missing.

Examples:
  bwtdist submit --jobs 20 -- genomes/ -w work -k 21 -t 8 --memory 12G -o matrix.phy
  bwtdist submit --jobs 50 --sbatch-args \"-p short --time 2:00:00\" --wait -- \\
      --sheet reads.tsv -w work -m bray-curtis -k 21 -o matrix.csv")]
pub(super) struct Args {
    /// The number of shards: the tasks of each job array
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Shard::MAX_COUNT)))]
    jobs: u32,

    /// The most tasks of an array that run at once
    #[arg(long, visible_alias = "max-running", value_name = "N", value_parser = value_parser!(u32).range(1..))]
    throttle: Option<u32>,

    #[command(flatten)]
    threads: ThreadsArg,

    /// Options for each call of sbatch, quoted as in a shell. Repeatable
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true)]
    sbatch_args: Vec<String>,

    /// Stay until the jobs have ended, and fail if one of them did
    #[arg(long)]
    wait: bool,

    /// Check the job and write its scripts, but only print the calls of sbatch
    #[arg(long)]
    dry_run: bool,

    /// The arguments of `bwtdist dist`, less --shard
    #[arg(last = true, required = true, value_name = "DIST ARGUMENTS")]
    dist: Vec<OsString>,
}

pub(super) fn run(args: Args) -> Result<()> {
    let (mut job, mut arguments) = (check::parse(&args.dist)?, args.dist);
    // Given only here, -t is for the tasks as well as for the checks on this node.
    if let (None, Some(threads)) = (job.run.threads.threads, args.threads.threads) {
        job.run.threads = args.threads;
        arguments.insert(0, format!("--threads={threads}").into());
    }
    let work_dir = check::arguments(&job)?;
    let options = allocation::options(&args.sbatch_args, &job.run)?;
    let files = check::inputs(&job, args.threads.threads.or(job.run.threads.threads))?;
    let steps = steps::of(&arguments, args.jobs, files);
    let submission = Submission::write(work_dir, steps, options, args.throttle)?;
    if args.dry_run {
        return Output::open(None)?.finish_with(&slurm::as_shell(&submission));
    }
    let queued = slurm::submit(&submission)?;
    note(format_args!(
        "the logs will be in {}; to stop the jobs: {}",
        submission.folder.display(),
        queued.cancel_command()
    ));
    if args.wait {
        queued.wait()?;
        submission.outcome()?;
        note("every step has finished");
    }
    Ok(())
}
