//! What a matrix says: trees, clusters and principal coordinates.

mod linkage;
mod neighbour_joining;
mod pcoa;
mod rooting;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use linkage::{Dendrogram, Linkage, upgma};
pub(crate) use neighbour_joining::neighbour_joining;
pub(crate) use pcoa::pcoa;
pub(crate) use tree::Tree;
