//! The minimum spanning tree, by Prim's algorithm.

use std::cmp::Reverse;

use super::tree::Tree;
use crate::matrix::Matrix;

/// The two samples of each edge: one that is in the tree already, and the one that the edge adds.
///
/// Of equally short edges the earliest counts, so identical samples hang from one of them.
pub(crate) fn spanning_edges(matrix: &Matrix) -> Vec<[usize; 2]> {
    // Each sample outside the tree, with its nearest inside and their distance.
    let samples = 1..matrix.names().len();
    let mut outside: Vec<_> = samples.map(|sample| (sample, 0, f64::INFINITY)).collect();
    let (mut edges, mut added) = (Vec::new(), 0);
    while !outside.is_empty() {
        let (mut best, mut least) = (0, f64::INFINITY);
        for (place, (sample, nearest, distance)) in outside.iter_mut().enumerate() {
            let offered = matrix.get(added, *sample);
            if offered < *distance {
                (*nearest, *distance) = (added, offered);
            }
            if *distance < least {
                (best, least) = (place, *distance);
            }
        }
        let (sample, nearest, _) = outside.remove(best);
        edges.push([nearest, sample]);
        added = sample;
    }
    edges
}

/// The tree as GrapeTree has it: a sample within it is a leaf on a branch of length 0.
///
/// Its top is the sample with the most edges, so that it does not seem to be rooted.
pub(super) fn minimum_spanning(matrix: &Matrix) -> Tree {
    let samples = matrix.names().len();
    let mut neighbours = vec![Vec::new(); samples];
    for [a, b] in spanning_edges(matrix) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let top = (0..samples).min_by_key(|&sample| Reverse(neighbours[sample].len()));
    let mut order = Vec::from_iter(top);
    for place in 0..samples {
        let parent = order[place];
        for child in neighbours[parent].clone() {
            neighbours[child].retain(|&other| other != parent);
            order.push(child);
        }
    }
    let mut tree = Tree::of_leaves(matrix.names());
    let mut nodes: Vec<usize> = (0..samples).collect();
    for &sample in order.iter().rev() {
        if !neighbours[sample].is_empty() || samples == 1 {
            let branch = |&child: &usize| (nodes[child], matrix.get(sample, child));
            let branches = neighbours[sample].iter().map(branch).chain([(sample, 0.0)]);
            nodes[sample] = tree.join(&Vec::from_iter(branches));
        }
    }
    tree
}
