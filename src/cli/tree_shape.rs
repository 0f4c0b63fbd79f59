//! The flags that shape a tree, for every command that writes one.

use super::terminal::note;
use crate::Result;
use crate::analysis::{NewickOptions, Tree, TreeMethod};

/// The values of `tree --method`, and of `--tree-method`.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub(super) enum MethodName {
    /// Neighbour joining: unrooted, and allows unequal rates
    #[default]
    Nj,
    /// Average linkage: rooted, and assumes a clock
    Upgma,
    /// Balanced minimum evolution, as in FastME: unrooted; slower than nj, and often more accurate
    Bme,
    /// Minimum spanning tree: edges between the samples themselves, as GrapeTree takes it
    Mst,
}

impl From<MethodName> for TreeMethod {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Nj => Self::NeighbourJoining,
            MethodName::Upgma => Self::Upgma,
            MethodName::Bme => Self::BalancedMinimumEvolution,
            MethodName::Mst => Self::MinimumSpanning,
        }
    }
}

#[derive(Clone, Default, clap::Args)]
pub(super) struct TreeShape {
    /// Root the tree on this sample; repeat it for an outgroup of several
    #[arg(long, value_name = "NAME")]
    pub(super) outgroup: Vec<String>,

    /// Write names without quotes, for R's ape; _ stands for white space and ():;,[]'
    #[arg(long)]
    pub(super) bare_names: bool,
}

impl TreeShape {
    /// Finds, before the long work, an outgroup that is not among the samples.
    pub(super) fn check(&self, names: &[String]) -> Result<()> {
        match self.outgroup.is_empty() {
            true => Ok(()),
            false => Tree::check_outgroup(names, &self.outgroup),
        }
    }

    /// The tree, rooted on the outgroup if there is one.
    pub(super) fn root(&self, tree: Tree) -> Result<Tree> {
        match self.outgroup.is_empty() {
            true => Ok(tree),
            false => tree.rooted_on(&self.outgroup),
        }
    }

    /// The Newick text. The user is told of any name that had to change.
    pub(super) fn newick(&self, tree: &Tree, precision: usize) -> String {
        let options = NewickOptions::new()
            .precision(precision)
            .bare_names(self.bare_names);
        options.note(tree.names()).into_iter().for_each(note);
        tree.newick(&options)
    }
}
