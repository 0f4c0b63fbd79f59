//! `bwtdist derep`.

use std::path::{Path, PathBuf};

use super::output::{check_not_among, check_not_input, probe_all, write_rows};
use super::running::RunArgs;
use super::samples::SampleArgs;
use crate::matrix::fixed;
use crate::units::{counted, grouped};
use crate::{AlignedOf, Clusters, Dereplication, Error, Inputs, Output, Quality, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Samples are taken best first. One that is within both thresholds of some representatives joins the
closest, and any other becomes a representative. Identities are estimates, as those of `dist -m ani`.

Examples:
  bwtdist derep bins/ --quality checkm2/quality_report.tsv --representatives species > clusters.tsv
  bwtdist derep contigs.fa --per-record --min-aligned 0.85 -w work -o votus.tsv
  bwtdist derep phages.fa --per-record --min-aligned 0.95 --aligned-of both")]
pub(super) struct Args {
    /// The least identity of a sample with its representative
    #[arg(
        long,
        value_name = "F",
        default_value_t = 0.95,
        allow_negative_numbers = true
    )]
    ani: f64,

    /// The least share that must align
    #[arg(
        long,
        value_name = "F",
        default_value_t = 0.5,
        allow_negative_numbers = true
    )]
    min_aligned: f64,

    /// Whose share that is
    #[arg(long, value_enum, default_value_t = AlignedName::Smaller)]
    aligned_of: AlignedName,

    /// A table of CheckM, CheckM2 or CheckV: take samples by completeness - 5 x contamination [default: by letters]
    #[arg(long, value_name = "FILE")]
    quality: Option<PathBuf>,

    /// Leave out the samples that are less complete, in percent
    #[arg(
        long,
        value_name = "PERCENT",
        requires = "quality",
        allow_negative_numbers = true
    )]
    min_completeness: Option<f64>,

    /// Leave out the samples that are more contaminated, in percent
    #[arg(
        long,
        value_name = "PERCENT",
        requires = "quality",
        allow_negative_numbers = true
    )]
    max_contamination: Option<f64>,

    /// Keep the files of contigs that are in no bin, such as bin.unbinned.fa
    #[arg(long)]
    keep_unbinned: bool,

    /// The TSV to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Link or write each representative in this folder
    #[arg(long, value_name = "DIR")]
    representatives: Option<PathBuf>,

    /// Decimals of each value
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,

    #[command(flatten)]
    samples: SampleArgs,

    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum AlignedName {
    /// That of the smaller, so that a part of a genome joins the whole
    Smaller,
    /// That of each, so that only whole genomes join, as for the species of viruses
    Both,
}

pub(super) fn run(args: Args) -> Result<()> {
    let rule = Dereplication::new()
        .ani(args.ani)
        .min_aligned(args.min_aligned)
        .aligned_of(match args.aligned_of {
            AlignedName::Smaller => AlignedOf::Smaller,
            AlignedName::Both => AlignedOf::Both,
        })
        .keep_unbinned(args.keep_unbinned);
    let rule = (args.min_completeness.into_iter()).fold(rule, Dereplication::min_completeness);
    let mut dereplication =
        (args.max_contamination.into_iter()).fold(rule, Dereplication::max_contamination);
    dereplication.check()?;
    if let Some(path) = &args.quality {
        check_not_input(args.output.as_deref(), path)?;
        dereplication = dereplication.quality(Quality::read(path)?);
    }
    args.run.run(|workspace, _| {
        let inputs = Inputs::survey(&args.samples.samples(&[]), &workspace)?;
        let outputs: Vec<&Path> = args.output.as_deref().into_iter().collect();
        check_not_among(&inputs, &outputs)?;
        if let Some(folder) = &args.representatives {
            std::fs::create_dir_all(folder)
                .map_err(|cause| Error::io(folder, "create the folder", cause))?;
            Output::probe(&folder.join("representative"))?;
        }
        probe_all(&outputs)?;
        let clusters = dereplication.run(inputs)?;
        // The table comes last, since a reader that closes its pipe ends the run.
        let copied = args
            .representatives
            .iter()
            .try_for_each(|folder| clusters.write_representatives(folder));
        copied.and(args.write_table(&clusters))?;
        Ok(format!(
            "{}; {} compared and {} reused; {}",
            clusters.collection(),
            counted(clusters.compared(), "pair"),
            grouped(clusters.reused()),
            counted(clusters.representatives().len(), "cluster")
        ))
    })
}

impl Args {
    fn write_table(&self, clusters: &Clusters) -> Result<()> {
        let samples = clusters.collection().samples();
        let rows = samples
            .iter()
            .zip(clusters.memberships())
            .map(|(sample, member)| {
                [
                    sample.name().to_owned(),
                    member.cluster.to_string(),
                    samples[member.representative].name().to_owned(),
                    fixed(member.ani, self.precision.into()),
                    fixed(member.aligned, self.precision.into()),
                ]
            });
        let titles = ["sample", "cluster", "representative", "ani", "aligned"];
        write_rows(Output::open(self.output.as_deref())?, titles, rows)
    }
}
