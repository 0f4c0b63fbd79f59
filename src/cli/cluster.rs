//! `bwtdist cluster`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::matrix_input::{MatrixInput, warn};
use super::output::{check_not_input, write_rows};
use super::terminal::note;
use crate::Result;
use crate::analysis::{ClusterTable, Dendrogram, Linkage};
use crate::matrix::ReadOptions;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("cut").required(true))]
#[command(after_help = "\
Examples:
  bwtdist cluster matrix.phy --threshold 0.05 > species.tsv
  bwtdist cluster matrix.csv --clusters 5 --linkage complete
  bwtdist cluster snps.csv --linkage single --threshold 5,10,20 --previous last-week.tsv
  bwtdist cluster close-pairs.tsv --threshold 0.05 --linkage single --samples names.txt")]
pub(super) struct Args {
    #[command(flatten)]
    input: MatrixInput,

    /// Merge clusters that are at most this far apart. Several, such as 5,10,20, give a column each
    #[arg(long, value_name = "D", group = "cut", value_parser = distance, value_delimiter = ',', allow_negative_numbers = true)]
    threshold: Vec<f64>,

    /// Merge until this many clusters are left
    #[arg(long, value_name = "N", group = "cut")]
    clusters: Option<NonZeroUsize>,

    /// The distance between two clusters
    #[arg(long, value_enum, default_value_t = LinkageName::Average)]
    linkage: LinkageName,

    /// Keep the names of this earlier table of clusters, and say what has changed
    #[arg(long, value_name = "FILE")]
    previous: Option<PathBuf>,

    /// With a pairs file: the name of every sample, one to a line, so that those with no pair are kept
    #[arg(long, value_name = "FILE")]
    samples: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LinkageName {
    /// That of their closest pair
    Single,
    /// The mean over their pairs
    Average,
    /// That of their farthest pair
    Complete,
}

impl From<LinkageName> for Linkage {
    fn from(name: LinkageName) -> Self {
        match name {
            LinkageName::Single => Self::Single,
            LinkageName::Average => Self::Average,
            LinkageName::Complete => Self::Complete,
        }
    }
}

fn distance(text: &str) -> Result<f64, &'static str> {
    let value = text
        .trim()
        .parse()
        .ok()
        .filter(|d| (0.0..f64::INFINITY).contains(d));
    value.ok_or("give a distance of 0 or more, such as 0.05")
}

pub(super) fn run(args: Args) -> Result<()> {
    for path in args.samples.iter().chain(&args.previous) {
        check_not_input(args.input.output.as_deref(), path)?;
    }
    args.input.run(Dendrogram::memory, |options, output| {
        let options = args.samples.iter().fold(options, ReadOptions::sample_list);
        let (dendrogram, warnings) =
            Dendrogram::read(&args.input.matrix, &options, args.linkage.into())?;
        warn(warnings);
        let table = match args.clusters {
            Some(clusters) => ClusterTable::with_count(&dendrogram, clusters.get())
                .map_err(|error| error.at(args.input.matrix.display()))?,
            None => ClusterTable::at_thresholds(&dendrogram, &args.threshold)?,
        };
        let table = args
            .previous
            .iter()
            .try_fold(table, ClusterTable::following)?;
        warn(table.warnings().to_vec());
        table.notes().iter().for_each(note);
        args.tell_of_missing_pairs(&dendrogram);
        let row = |sample: usize| table.columns().map(move |(_, cells)| &cells[sample]);
        let titles = table.columns().map(|(title, _)| title);
        write_rows(output, titles, (0..dendrogram.names().len()).map(row))
    })
}

impl Args {
    fn tell_of_missing_pairs(&self, dendrogram: &Dendrogram) {
        let Some(farthest) = dendrogram.farthest_listed() else {
            return;
        };
        let file = self.input.matrix.display();
        note(format_args!(
            "{file} lacks some pairs, which are taken to be too far apart to merge; \
             the farthest pair that it has is at {farthest}"
        ));
        warn(self.samples.is_none().then(|| {
            format!(
                "a sample with no pair in {file} is missing from the clusters; \
                 to give each such sample a cluster of its own, list all the samples with --samples FILE"
            )
        }));
    }
}
