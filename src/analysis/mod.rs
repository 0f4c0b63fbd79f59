//! What a matrix says: trees and their support, clusters, ordinations, and tests of groups.
//!
//! ```
//! use bwtdist::analysis::{Dendrogram, Linkage, NewickOptions, TreeMethod};
//! use bwtdist::matrix::Matrix;
//!
//! let matrix = Matrix::from_lower(["a", "b", "c", "d"], vec![2.0, 6.0, 6.0, 8.0, 8.0, 6.0])?;
//! let tree = matrix.tree(TreeMethod::NeighbourJoining).rooted_on(&["d"])?;
//! let newick = tree.newick(&NewickOptions::new().precision(0));
//! assert_eq!(newick, "(((a:1,b:1):3,c:2):2,d:2);\n");
//!
//! let dendrogram = Dendrogram::new(&matrix, Linkage::Average);
//! assert_eq!(dendrogram.cut(dendrogram.clusters_at(3.0))?, [1, 1, 2, 3]);
//! # Ok::<(), bwtdist::Error>(())
//! ```

mod balanced;
mod eigen;
mod grouping;
mod linkage;
mod method;
mod minimum_evolution;
mod naming;
mod neighbour_joining;
mod newick;
mod patches;
mod pcoa;
mod permanova;
mod rooting;
mod spanning;
mod support;
#[cfg(test)]
mod tests;
mod tree;
mod unrelated;

pub use grouping::Grouping;
pub use linkage::{Dendrogram, Linkage};
pub use method::TreeMethod;
pub use naming::ClusterTable;
pub use newick::NewickOptions;
pub use pcoa::{Axis, Ordination};
pub use permanova::{GroupTest, Permanova};
pub(crate) use spanning::spanning_edges;
pub use support::Support;
pub use tree::Tree;
