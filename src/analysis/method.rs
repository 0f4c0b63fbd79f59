//! The ways to make a tree from a matrix.

use super::linkage::{Dendrogram, upgma};
use super::minimum_evolution::{self, minimum_evolution};
use super::neighbour_joining::neighbour_joining;
use super::spanning::minimum_spanning;
use super::tree::Tree;
use crate::matrix::Matrix;

/// How a tree is built. No method gives a negative branch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TreeMethod {
    /// Neighbour joining, which gives an unrooted tree and allows unequal rates.
    #[default]
    NeighbourJoining,
    /// Average linkage, which gives a rooted tree and assumes a clock.
    Upgma,
    /// Balanced minimum evolution with NNI and SPR moves, as in FastME. The tree is unrooted, and by
    /// the balanced measure it is never longer than that of neighbour joining.
    BalancedMinimumEvolution,
    /// The minimum spanning tree, whose edges join the samples themselves. A sample within the tree is a
    /// leaf on a branch of length 0, as GrapeTree has it.
    MinimumSpanning,
}

impl TreeMethod {
    /// The bytes that [`Matrix::into_tree`] takes for this many samples, with the matrix.
    /// [`Matrix::tree`] takes [`Matrix::memory`] more.
    pub fn memory(self, samples: usize) -> u64 {
        let matrix = Matrix::memory(samples);
        match self {
            Self::NeighbourJoining | Self::MinimumSpanning => matrix,
            Self::Upgma => Dendrogram::memory(samples),
            Self::BalancedMinimumEvolution => {
                matrix.saturating_add(minimum_evolution::memory(samples))
            }
        }
    }
}

impl Matrix {
    /// Does [`Matrix::estimate_unrelated`] if `method` builds on its estimates. The edges of a spanning
    /// tree are measured distances.
    pub fn prepare_for(&mut self, method: TreeMethod) -> Option<String> {
        (method != TreeMethod::MinimumSpanning).then(|| self.estimate_unrelated())?
    }

    /// The tree of these samples. It works on a copy of the matrix, unlike [`Matrix::into_tree`].
    pub fn tree(&self, method: TreeMethod) -> Tree {
        self.clone().into_tree(method)
    }

    /// The tree of these samples, worked out in the matrix's own memory.
    pub fn into_tree(self, method: TreeMethod) -> Tree {
        self.into_tree_with(method, |_| {})
    }

    /// The same, and gives `progress` each share of the work as it is done. The shares add up to about 1.
    pub fn into_tree_with(mut self, method: TreeMethod, progress: impl Fn(f64)) -> Tree {
        self.prepare_for(method);
        match method {
            TreeMethod::NeighbourJoining => neighbour_joining(self, &progress),
            TreeMethod::Upgma => upgma(self),
            TreeMethod::BalancedMinimumEvolution => minimum_evolution(self, &progress),
            TreeMethod::MinimumSpanning => minimum_spanning(&self),
        }
    }
}
