//! `bwtdist verify`.

use std::path::PathBuf;

use super::output::note;
use crate::batch::{MAX_THREADS, Resources, WorkDir, verify};
use crate::units::counted;
use crate::{Error, ErrorKind, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bwtdist verify -w work")]
pub(super) struct Args {
    /// The work directory
    #[arg(short, long, value_name = "DIR", required_unless_present = "dir")]
    work_dir: Option<PathBuf>,

    /// The work directory, without -w
    #[arg(conflicts_with = "work_dir")]
    dir: Option<PathBuf>,

    /// Threads [default: what CPU affinity, cgroups and Slurm allow]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_THREADS))]
    threads: Option<u64>,

    /// Say nothing if all is well
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(args: Args) -> Result<()> {
    let work = WorkDir::existing(&args.work_dir.or(args.dir).unwrap_or_default())?;
    let resources = Resources::new(args.threads.map(|threads| threads as usize), None);
    let verified = resources.install(|| verify(&work)).map_err(|error| match error.kind() {
        ErrorKind::Damaged => Error::new(error.kind(), format!("{error}\nRunning the job again with its inputs repairs what it uses. Other damaged files can be deleted.")),
        _ => error,
    })?;
    if !args.quiet {
        for path in verified.torn {
            note(format_args!(
                "{}: its last record is unfinished, as a running or killed job leaves it; the others are sound",
                path.display()
            ));
        }
        note(format_args!(
            "{}: {} checked, and all are sound",
            work.root().display(),
            counted(verified.files, "file")
        ));
    }
    Ok(())
}
