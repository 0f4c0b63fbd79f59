//! `bwtdist stats`.

use super::figures::{FigureArgs, each_sample};
use crate::Result;
use crate::matrix::tsv_cell;
use crate::measure::sample::Stats;

#[derive(clap::Args)]
#[command(after_help = "\
The figures describe the indexed words: with both strands, a word and its reverse complement are two.

Example:
  bwtdist stats genomes/ --strand forward")]
pub(super) struct Args {
    #[command(flatten)]
    figures: FigureArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    args.figures.run(None, |space, samples, output| {
        output.write_with(|out| writeln!(out, "sample\tletters\tfragments\tsubstrings\tmaws\tmaximal_repeats\tlongest_repeat"))?;
        each_sample(space, samples, Stats::of, |sample, stats| {
            let (name, letters, fragments) = (tsv_cell(&sample.name), sample.lengths().letters(), sample.lengths().fragments());
            let Stats { substrings, maws, maximal_repeats, longest_repeat } = stats;
            output.write_with(|out| writeln!(out, "{name}\t{letters}\t{fragments}\t{substrings}\t{maws}\t{maximal_repeats}\t{longest_repeat}"))
        })
    })
}
