//! `bwtdist choose-k`.

use std::ops::RangeInclusive;

use super::figures::{FigureArgs, each_sample};
use crate::Result;
use crate::matrix::tsv_cell;
use crate::measure::sample::Profile;

#[derive(clap::Args)]
#[command(after_help = "\
k_min is the k with the most repeated k-mers. From k_max on, k-mers are predicted by shorter words.

Example:
  bwtdist choose-k genomes/")]
pub(super) struct Args {
    #[command(flatten)]
    tau: TauArg,

    #[command(flatten)]
    figures: FigureArgs,
}

#[derive(clap::Args)]
pub(super) struct TauArg {
    /// The suggested range ends where the KL divergences of all longer words sum to less than this
    #[arg(long, value_name = "BITS", default_value_t = 0.01, value_parser = parse_tau, allow_negative_numbers = true)]
    pub(super) tau: f64,
}

fn parse_tau(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|tau: &f64| tau.is_finite() && *tau > 0.0)
        .ok_or("expected a number above 0")
}

/// The k that are in every sample's range or, if there is none, those between the ranges.
pub(super) fn common_range(ranges: &[RangeInclusive<u64>]) -> (RangeInclusive<u64>, bool) {
    let first = ranges.iter().map(|range| *range.start()).max().unwrap_or(1);
    let last = ranges
        .iter()
        .map(|range| *range.end())
        .min()
        .unwrap_or(first);
    (first.min(last)..=first.max(last), first <= last)
}

pub(super) fn run(args: Args) -> Result<()> {
    args.figures.run(None, |space, samples, output| {
        output.write_with(|out| writeln!(out, "sample\tk_min\tk_max"))?;
        let mut ranges = Vec::new();
        let range = |index: &_, walker| Profile::of(index, &[], Some(args.tau.tau), walker).range;
        each_sample(space, samples, range, |sample, range| {
            ranges.extend(range.clone());
            range.iter().try_for_each(|range| {
                output.write_with(|out| {
                    writeln!(
                        out,
                        "{}\t{}\t{}",
                        tsv_cell(&sample.name),
                        range.start(),
                        range.end()
                    )
                })
            })
        })?;
        output.write_with(|out| out.flush())?;
        let (range, is_common) = common_range(&ranges);
        let verdict = if is_common {
            "suits every sample"
        } else {
            "is a compromise, since no k suits every sample"
        };
        space.reporter.note(format_args!(
            "for the whole set, k from {} to {} {verdict}",
            range.start(),
            range.end()
        ));
        Ok(())
    })
}
