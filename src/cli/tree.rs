//! `bwtdist tree`, and the arguments of every command that reads a matrix.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::output::{Output, check_not_input};
use crate::analysis::{neighbour_joining, upgma};
use crate::matrix::Matrix;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bwtdist tree matrix.phy > tree.nwk
  bwtdist dist genomes/ | bwtdist tree - --method upgma")]
pub(super) struct Args {
    #[command(flatten)]
    files: MatrixFiles,

    /// How the tree is built
    #[arg(long, value_enum, default_value_t = Method::Nj)]
    method: Method,

    /// Root a neighbour-joining tree half-way along its longest path
    #[arg(long)]
    midpoint: bool,

    /// Decimals of each branch length
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Neighbour joining: unrooted, and allows unequal rates
    Nj,
    /// Average linkage: rooted, and assumes a clock
    Upgma,
}

#[derive(clap::Args)]
pub(super) struct MatrixFiles {
    /// Distances as PHYLIP, CSV, TSV or pairs, from bwtdist, Mash or Simka; - is standard input
    pub(super) matrix: PathBuf,

    /// The result to use from a pairs file that holds several, such as jaccard.k21
    #[arg(long, value_name = "NAME")]
    pub(super) column: Option<String>,

    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
}

impl MatrixFiles {
    /// Opens the output first, so that a bad path is found before the work.
    pub(super) fn open(&self) -> Result<(Matrix, Output)> {
        if self.matrix == Path::new("-") && io::stdin().is_terminal() {
            return Err(Error::usage("nothing is piped to -; give a matrix file"));
        }
        check_not_input(self.output.as_deref(), &self.matrix)?;
        let output = Output::open(self.output.as_deref())?;
        Ok((Matrix::read(&self.matrix, self.column.as_deref())?, output))
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let (matrix, output) = args.files.open()?;
    let tree = match args.method {
        Method::Nj if args.midpoint => neighbour_joining(&matrix).midpoint_rooted(),
        Method::Nj => neighbour_joining(&matrix),
        // The root of a UPGMA tree is at its midpoint already.
        Method::Upgma => upgma(&matrix),
    };
    output.finish_with(&tree.newick(args.precision.into()))
}
