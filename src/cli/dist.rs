//! `bwtdist dist`, and the arguments that `merge` and `submit` share with it.

use std::path::PathBuf;

use super::deliver::{Delivery, OutputArgs};
use super::measures::{MeasureArgs, measure_list};
use super::samples::SampleArgs;
use super::session::{RunArgs, describe};
use crate::batch::{Engine, Inputs, Job, Samples, Shard, Workspace, check_cohort, check_cohort_ks};
use crate::units::counted;
use crate::{Comparison, Error, Result};

const EXAMPLES: &str = "\
Examples:
  bwtdist dist genomes/ > matrix.phy
  bwtdist dist genomes/ -w work -m cosine,jaccard -k 11-31 --out-dir matrices
  bwtdist dist --sheet reads.tsv -m bray-curtis -k 21 --min-count 2 -o m.csv --report m.html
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
    measures: MeasureArgs,

    #[command(flatten)]
    pub(super) output: OutputArgs,

    #[command(flatten)]
    pub(super) run: RunArgs,

    /// The output is the same with either engine
    #[arg(long, value_enum, default_value_t = Engine::Auto, help_heading = "Running")]
    engine: Engine,
}

/// A job whose arguments make sense together.
pub(super) struct Request<'a> {
    args: &'a JobArgs,
    comparison: Comparison,
    pub(super) delivery: Delivery<'a>,
}

impl JobArgs {
    /// Finds every fault that needs no input to be read.
    pub(super) fn request(&self) -> Result<Request<'_>> {
        let comparison = self.measures.comparison()?;
        if self.engine == Engine::Cohort {
            check_cohort(&comparison)?;
        }
        let delivery = Delivery::new(
            &self.output,
            comparison.results(),
            !self.query.is_empty(),
            self.measures.similarity,
        )?;
        self.samples.check(&self.run, !self.query.is_empty())?;
        Ok(Request {
            args: self,
            comparison,
            delivery,
        })
    }
}

impl Request<'_> {
    /// Finds every fault that needs no index. Checks the outputs too, if they are to be `written`.
    pub(super) fn survey(&mut self, space: &Workspace, written: bool) -> Result<Inputs> {
        let inputs = self
            .args
            .samples
            .survey(space, &self.args.query, &self.delivery.files())?;
        self.comparison.check_for(&inputs.encoding)?;
        if self.args.engine == Engine::Cohort {
            check_cohort_ks(&self.comparison, &inputs.encoding)?;
        }
        if written {
            self.delivery.prepare(inputs.names().as_deref())?;
        }
        Ok(inputs)
    }

    pub(super) fn job<'a>(&self, space: &'a Workspace, samples: &'a Samples) -> Result<Job<'a>> {
        if let [only] = samples.all.as_slice() {
            let has_records = !self.args.samples.per_record
                && only.lengths().fragments() > samples.encoding.strands();
            let hint = if has_records {
                "; to compare the records of one file with each other, add --per-record"
            } else {
                ""
            };
            space.reporter.warn(format_args!(
                "{} is the only sample, so there is nothing to compare it with{hint}",
                only.name
            ));
        }
        if samples.all.iter().all(|sample| sample.query) {
            return Err(Error::usage(
                "--query needs other samples to compare the queries with",
            ));
        }
        Job::new(
            space,
            samples,
            &self.comparison,
            self.args.output.max_distance,
        )
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut request = args.job.request()?;
    args.job.run.run(|space| {
        let samples = request
            .survey(space, args.shard.is_none())?
            .index(space, None)?;
        let mut job = request.job(space, &samples)?;
        let computed = job.compute(args.job.engine, args.shard)?;
        if let Some(shard) = args.shard {
            return Ok(format!("{}; shard {shard} is finished", describe(&samples)));
        }
        request.delivery.write(&job)?;
        let reused = indicatif::HumanCount(job.scope.pairs() - computed);
        Ok(format!(
            "{}; {} compared and {reused} reused",
            describe(&samples),
            counted(computed, "pair")
        ))
    })
}
