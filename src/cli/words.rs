//! `bwtdist words`.

use std::ops::RangeInclusive;

use super::figures::FigureArgs;
use super::measures::parse_rare;
use crate::measure::sample::{WordKind, list_words};
use crate::measure::{Rare, parse_range};
use crate::walk::Walker;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Words are written as they are found, in no useful order.

Examples:
  bwtdist words genome.fa --kind absent --lengths 1-12
  bwtdist words genome.fa --kind rare --rare 2:5")]
pub(super) struct Args {
    /// The words to list [default: absent, or rare with --rare]
    #[arg(long, value_enum)]
    kind: Option<Kind>,

    /// For --kind rare: words that occur from T1 to fewer than T2 times
    #[arg(long, value_name = "T1:T2", value_parser = parse_rare)]
    rare: Option<Rare>,

    /// Only words of these lengths
    #[arg(long, value_name = "A-B", value_parser = |text: &str| parse_range(text).ok_or("expected a rising range, such as 8-12"))]
    lengths: Option<RangeInclusive<u64>>,

    #[command(flatten)]
    figures: FigureArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Minimal absent words
    Absent,
    /// Shortest unique substrings
    Unique,
    /// Minimal rare words, as --rare sets
    Rare,
    /// Repeats with two or more extensions on each side
    MaximalRepeat,
}

pub(super) fn run(args: Args) -> Result<()> {
    let kind = match (args.kind, args.rare) {
        (None | Some(Kind::Rare), Some(rare)) => WordKind::Rare(rare),
        (Some(_), Some(_)) => return Err(Error::usage("--rare applies only to --kind rare")),
        (Some(Kind::Rare), None) => return Err(Error::usage("--kind rare needs --rare T1:T2")),
        (None | Some(Kind::Absent), None) => WordKind::Rare(Rare::ABSENT),
        (Some(Kind::Unique), None) => WordKind::Rare(Rare::UNIQUE),
        (Some(Kind::MaximalRepeat), None) => WordKind::MaximalRepeat,
    };
    let lengths = args.lengths.unwrap_or(1..=u64::MAX);
    args.figures.run(None, |_, samples, output| {
        let [sample] = samples.all.as_slice() else {
            return Err(Error::usage(format!(
                "words lists one sample, and {} were given",
                samples.all.len()
            )));
        };
        let (index, walker) = (sample.open()?, Walker::new(false)?);
        output.write_with(|out| list_words(&index, kind, lengths, walker, out))
    })
}
