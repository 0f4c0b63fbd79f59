//! What a matrix says: trees, the support of their branches, and clusters.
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
mod linkage;
mod method;
mod minimum_evolution;
mod neighbour_joining;
mod newick;
mod pcoa;
mod rooting;
mod support;
#[cfg(test)]
mod tests;
mod tree;
mod unrelated;

pub use linkage::{Dendrogram, Linkage};
pub use method::TreeMethod;
pub use newick::NewickOptions;
pub(crate) use pcoa::pcoa;
pub use support::Support;
pub use tree::Tree;
