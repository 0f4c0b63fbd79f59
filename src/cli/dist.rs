//! `bwtdist dist`, and the arguments that `merge` and `submit` share with it.

use std::path::PathBuf;

use super::deliver::{Delivery, OutputArgs};
use super::measures::{MeasureArgs, measure_list};
use super::output::{check_not_among, check_not_input};
use super::running::RunArgs;
use super::samples::SampleArgs;
use crate::units::{counted, grouped};
use crate::{Job, JobBuilder, Result, Shard, Workspace};

const EXAMPLES: &str = "\
Examples:
  bwtdist dist genomes/ > matrix.phy
  bwtdist dist genomes/ -m jc69 --tree tree.nwk --support 100 -o matrix.phy
  bwtdist dist isolates/ -m snps --core --qc qc.tsv -o snps.csv
  bwtdist dist genomes/ -w work -m cosine,jaccard -k 11-31 --out-dir matrices
  bwtdist dist --sheet reads.tsv -m morisita -k 21 --trim -o m.csv --report m.html
  bwtdist dist proteins.faa --per-record -k 4 -f pairs --max-distance 0.3
  bwtdist dist -w work --query new.fa -k 21";

#[derive(clap::Args)]
#[command(after_help = format!("{}\n{EXAMPLES}", measure_list()))]
pub(super) struct Args {
    #[command(flatten)]
    job: JobArgs,

    /// Do part I of N, counted from 1, and leave it in the work directory for `merge`
    #[arg(
        long,
        value_name = "I/N",
        requires = "work_dir",
        help_heading = "Running"
    )]
    shard: Option<Shard>,
}

/// All that defines a job.
#[derive(Clone, clap::Args)]
pub(super) struct JobArgs {
    #[command(flatten)]
    pub(super) samples: SampleArgs,

    /// Compare only these samples (rows) with the others (columns). Repeatable
    #[arg(long, value_name = "INPUT", help_heading = "Samples")]
    pub(super) query: Vec<PathBuf>,

    #[command(flatten)]
    pub(super) measures: MeasureArgs,

    #[command(flatten)]
    pub(super) output: OutputArgs,

    #[command(flatten)]
    pub(super) run: RunArgs,
}

/// A job whose arguments make sense together.
pub(super) struct Request<'a> {
    builder: JobBuilder,
    pub(super) delivery: Delivery<'a>,
}

impl JobArgs {
    /// Finds every fault that needs no input to be read.
    pub(super) fn request(&self) -> Result<Request<'_>> {
        let comparison = self.measures.comparison(self.samples.translate)?;
        let delivery = Delivery::new(
            &self.output,
            &comparison,
            &self.samples,
            !self.query.is_empty(),
        )?;
        if let Some(mask) = &self.measures.core.mask {
            (delivery.files().into_iter())
                .try_for_each(|file| check_not_input(Some(file), mask))?;
        }
        let builder = Job::builder(comparison)
            .samples(
                self.samples
                    .samples(&self.query)
                    .alignment(self.measures.alignment),
            )
            .engine(self.measures.engine());
        let builder = delivery.announce(builder);
        builder.check().map(|()| Request { builder, delivery })
    }
}

impl Request<'_> {
    /// Finds every fault that needs no index. Checks the outputs too, if they are to be `written`.
    pub(super) fn job(&mut self, workspace: Workspace, written: bool) -> Result<Job> {
        let job = self.builder.clone().workspace(workspace).build()?;
        check_not_among(job.inputs(), &self.delivery.files())?;
        if written {
            self.delivery.prepare(job.inputs().names().as_deref())?;
        }
        Ok(job)
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut request = args.job.request()?;
    args.job.run.run(|workspace, _| {
        let job = request.job(workspace, args.shard.is_none())?;
        if let Some(shard) = args.shard {
            return Ok(format!(
                "{}; shard {shard} is finished",
                job.run_shard(shard)?
            ));
        }
        let results = job.run()?;
        request.delivery.write(&results)?;
        let (compared, reused) = (results.compared(), results.pairs() - results.compared());
        let core = results
            .core_sites()
            .map(|sites| format!("; {} in the core", counted(sites, "site")));
        Ok(format!(
            "{}{}; {} compared and {} reused",
            results.collection(),
            core.unwrap_or_default(),
            counted(compared, "pair"),
            grouped(reused)
        ))
    })
}
