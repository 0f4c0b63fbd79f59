//! Hierarchical clustering: flat clusters, and the UPGMA tree.

use std::path::Path;

use super::tree::Tree;
use crate::matrix::{Content, Matrix, PairList, ReadOptions, triangle};
use crate::{Error, Result};

/// An average of equal distances can round to just above them, and must still count as equal.
const ROUNDING: f64 = 1.0 + 1e-12;

/// The distance between two clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linkage {
    /// That of their closest pair.
    Single,
    /// The mean over their pairs.
    Average,
    /// That of their farthest pair.
    Complete,
}

/// The order in which samples merge into clusters, which can be cut at any distance or count.
#[derive(Clone, Debug)]
pub struct Dendrogram {
    names: Vec<String>,
    /// Closest first. Merge `i` makes node `samples + i`.
    merges: Vec<Merge>,
    farthest_listed: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Merge {
    nodes: [usize; 2],
    distance: f64,
}

impl Dendrogram {
    /// Merges the two closest clusters until one is left.
    pub fn new(matrix: &Matrix, linkage: Linkage) -> Self {
        let samples = matrix.names().len();
        let mut upper = Vec::with_capacity(triangle(samples));
        for i in 0..samples {
            upper.extend((i + 1..samples).map(|j| matrix.get(i, j)));
        }
        let method = match linkage {
            Linkage::Single => kodama::Method::Single,
            Linkage::Average => kodama::Method::Average,
            Linkage::Complete => kodama::Method::Complete,
        };
        let merge = |step: &kodama::Step<f64>| Merge {
            nodes: [step.cluster1, step.cluster2],
            distance: step.dissimilarity,
        };
        let merges = kodama::linkage(&mut upper, samples, method);
        Self {
            names: matrix.names().to_vec(),
            merges: merges.steps().iter().map(merge).collect(),
            farthest_listed: None,
        }
    }

    /// The dendrogram of a file, and any warnings about it.
    ///
    /// For single linkage the file may be a list that lacks pairs. Those never merge two clusters,
    /// and no matrix is made.
    ///
    /// # Errors
    /// As for [`Matrix::read`].
    pub fn read(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        linkage: Linkage,
    ) -> Result<(Self, Vec<String>)> {
        let path = path.as_ref();
        let (content, warnings) = Content::read(path, options)?;
        let dendrogram = match content {
            Content::Sparse(list) if linkage == Linkage::Single => Self::of_sparse(list),
            content => {
                let matrix =
                    content.into_matrix("only `--linkage single` can do without some pairs");
                Self::new(&matrix.map_err(|error| error.at(path.display()))?, linkage)
            }
        };
        Ok((dendrogram, warnings))
    }

    /// Single linkage by Kruskal's algorithm: each pair, closest first, merges its two clusters.
    fn of_sparse(PairList { names, mut pairs }: PairList) -> Self {
        pairs.sort_unstable_by(|a, b| a.value.total_cmp(&b.value).then(a.samples.cmp(&b.samples)));
        let mut above: Vec<usize> = (0..names.len()).collect();
        let mut merges = Vec::new();
        for pair in &pairs {
            let nodes = [pair.samples.0, pair.samples.1].map(|sample| {
                let mut node = sample as usize;
                while above[node] != node {
                    above[node] = above[above[node]];
                    node = above[node];
                }
                node
            });
            if nodes[0] != nodes[1] {
                let merged = above.len();
                above.push(merged);
                nodes.iter().for_each(|&node| above[node] = merged);
                merges.push(Merge {
                    nodes,
                    distance: pair.value,
                });
            }
        }
        let farthest_listed = Some(pairs.last().map_or(0.0, |pair| pair.value));
        Self {
            names,
            merges,
            farthest_listed,
        }
    }

    /// The bytes that [`Dendrogram::new`] takes for this many samples, with the matrix.
    pub fn memory(samples: usize) -> u64 {
        Matrix::memory(samples).saturating_mul(2)
    }

    /// The samples, in the order of the matrix.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// If it was read from a list that lacks pairs, the greatest distance in that list.
    pub fn farthest_listed(&self) -> Option<f64> {
        self.farthest_listed
    }

    /// How many clusters are left after every merge at `threshold` or below.
    pub fn clusters_at(&self, threshold: f64) -> usize {
        let merges = self.merges.iter();
        let close = merges.take_while(|merge| merge.distance <= threshold * ROUNDING);
        self.names.len() - close.count()
    }

    /// The distance at which a cut into `clusters` makes one merge but not an equally close one.
    pub fn tie_at(&self, clusters: usize) -> Option<f64> {
        let made = self.names.len().checked_sub(clusters)?;
        let last = self.merges.get(made.checked_sub(1)?)?.distance;
        (self.merges.get(made)?.distance <= last * ROUNDING).then_some(last)
    }

    /// Each sample's cluster, numbered from 1 in order of appearance.
    ///
    /// # Errors
    /// If the samples cannot make that many `clusters`.
    pub fn cut(&self, clusters: usize) -> Result<Vec<usize>> {
        if !(1..=self.names.len()).contains(&clusters) {
            let samples = self.names.len();
            return Err(Error::usage(format!(
                "{samples} samples cannot make {clusters} clusters"
            )));
        }
        let fewest = self.names.len() - self.merges.len();
        if clusters < fewest {
            return Err(Error::data(format!(
                "the pairs in the file cannot join the samples into fewer than {fewest} clusters; \
                 ask for more, or make the file with a larger `--max-distance`"
            )));
        }
        let made = &self.merges[..self.names.len() - clusters];
        let mut top: Vec<usize> = (0..self.names.len() + made.len()).collect();
        for (i, merge) in made.iter().enumerate().rev() {
            top[merge.nodes[0]] = top[self.names.len() + i];
            top[merge.nodes[1]] = top[self.names.len() + i];
        }
        let mut numbers = vec![0; top.len()];
        let mut seen = 0;
        let number = |&node: &usize| {
            if numbers[node] == 0 {
                seen += 1;
                numbers[node] = seen;
            }
            numbers[node]
        };
        Ok(top[..self.names.len()].iter().map(number).collect())
    }
}

/// The rooted average-linkage tree, in which every sample is equally far from the root.
pub(super) fn upgma(matrix: Matrix) -> Tree {
    let mut tree = Tree::of_leaves(matrix.names());
    let mut heights = vec![0.0; matrix.names().len()];
    if heights.len() == 1 {
        tree.join(&[(0, 0.0)]);
    }
    for merge in Dendrogram::new(&matrix, Linkage::Average).merges {
        let height = merge.distance / 2.0;
        tree.join(&merge.nodes.map(|node| (node, height - heights[node])));
        heights.push(height);
    }
    tree
}
