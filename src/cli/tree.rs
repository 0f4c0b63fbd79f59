//! `bwtdist tree`.

use super::matrix_input::MatrixInput;
use super::terminal::{Terminal, note};
use super::tree_shape::{MethodName, TreeShape};
use crate::Result;
use crate::analysis::TreeMethod;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bwtdist tree matrix.phy > tree.nwk
  bwtdist tree matrix.phy --method bme --outgroup fugu
  bwtdist tree snps.csv --method mst --precision 0
  bwtdist dist genomes/ | bwtdist tree - --method upgma")]
pub(super) struct Args {
    #[command(flatten)]
    input: MatrixInput,

    /// How the tree is built
    #[arg(long, value_enum, default_value_t)]
    method: MethodName,

    /// Root the tree half-way along its longest path
    #[arg(long, conflicts_with = "outgroup")]
    midpoint: bool,

    #[command(flatten)]
    shape: TreeShape,

    /// Decimals of each branch length
    #[arg(long, value_name = "N", default_value_t = 10)]
    precision: u8,
}

pub(super) fn run(args: Args) -> Result<()> {
    let method = TreeMethod::from(args.method);
    let needed = move |samples| method.memory(samples);
    args.input.run(needed, |options, output| {
        let mut matrix = args.input.read(&options)?;
        args.shape.check(matrix.names())?;
        if let Some(warning) = matrix.prepare_for(method) {
            note(format_args!("warning: {warning}"));
        }
        let build = |progress: &dyn Fn(f64)| matrix.into_tree_with(method, progress);
        let mut tree = args
            .shape
            .root(Terminal::new(false, true).watch("building the tree", build))?;
        // The root of a UPGMA tree is at its midpoint already.
        if args.midpoint && !tree.is_rooted() {
            tree = tree.rooted_at_midpoint();
        }
        output.finish_with(&args.shape.newick(&tree, args.precision.into()))
    })
}
