//! A large tree, which is searched and measured one patch at a time.
//!
//! A *patch* is some joined inner nodes, and each subtree that hangs from it counts as one leaf. By the
//! balanced averages of those subtrees, a move within the patch shortens the whole tree by just as much
//! as it shortens the patch. So no table for all pairs of branches need be kept up to date.

use super::balanced::BalancedTree;
use super::eigen::dot;
use super::tree::Tree;
use crate::matrix::{Matrix, cell, triangle};

/// The inner nodes of a patch, whose table of averages then fits the cache.
const NODES: usize = 200;
/// A node has been searched once a patch has held all within this many branches of it.
const MARGIN: usize = 3;
/// A sample of less weight in its subtree is lost in rounding.
const LEAST_WEIGHT: f64 = 1e-18;

/// An unrooted binary tree. Nodes `0..samples` are the leaves.
pub(super) struct Patchwork<'a> {
    names: &'a [String],
    /// The cells below the diagonal, and the row of each sample. Rows are in the order of the first
    /// tree, so that a subtree has few runs of them.
    lower: Vec<f64>,
    rows: Vec<usize>,
    neighbours: Vec<Vec<usize>>,
    is_searched: Vec<bool>,
}

/// A patch as a tree of its own.
struct Patch {
    /// The node of the whole tree that each of its own stands for. The leaves come first.
    nodes: Vec<usize>,
    tree: BalancedTree,
}

impl<'a> Patchwork<'a> {
    pub(super) fn of(tree: &Tree, matrix: &'a Matrix) -> Self {
        let mut neighbours = vec![Vec::new(); tree.nodes.len()];
        for (parent, node) in tree.nodes.iter().enumerate() {
            for &child in &node.children {
                neighbours[parent].push(child);
                neighbours[child].push(parent);
            }
        }
        let order = tree.ladder_order();
        let (mut lower, mut rows) = (vec![0.0; matrix.lower().len()], vec![0; order.len()]);
        (order.iter().enumerate()).for_each(|(row, &sample)| rows[sample] = row);
        for (row, &sample) in order.iter().enumerate() {
            let cells = lower[triangle(row)..].iter_mut().zip(&order[..row]);
            cells.for_each(|(distance, &other)| *distance = matrix.lower()[cell(sample, other)]);
        }
        Self {
            names: matrix.names(),
            lower,
            rows,
            is_searched: vec![false; neighbours.len()],
            neighbours,
        }
    }

    fn samples(&self) -> usize {
        self.names.len()
    }

    /// The neighbours of `node` but the one that it was reached `from`, each with `node`.
    fn onward(&self, node: usize, from: usize) -> impl Iterator<Item = (usize, usize)> {
        let others = self.neighbours[node]
            .iter()
            .filter(move |&&next| next != from);
        others.map(move |&next| (next, node))
    }

    /// Every node with the one before it, from the neighbour of sample 0 outward.
    fn walk(&self) -> Vec<(usize, usize)> {
        let top = self.neighbours[0][0];
        let mut order = vec![(top, top)];
        for place in 0..self.neighbours.len() {
            order.extend(self.onward(order[place].0, order[place].1));
        }
        order
    }

    /// The patch of the inner nodes that are nearest to `centre`.
    fn patch(&self, centre: usize) -> Patch {
        let (mut inner, mut leaves, mut done) = (vec![(centre, centre)], Vec::new(), 0);
        while let Some(&(node, from)) = inner.get(done) {
            for next in self.onward(node, from) {
                match next.0 >= self.samples() && inner.len() < NODES {
                    true => inner.push(next),
                    false => leaves.push(next),
                }
            }
            done += 1;
        }
        let all = || leaves.iter().chain(&inner);
        let mut own = vec![0; self.neighbours.len()];
        all()
            .enumerate()
            .for_each(|(place, &(node, _))| own[node] = place);
        let ends = all().filter(|(node, from)| node != from);
        let ends = ends.map(|&(node, from)| [own[node], own[from]]).collect();
        let nodes: Vec<_> = all().map(|&(node, _)| node).collect();
        let tree = BalancedTree::new(&self.averages(&leaves), ends, nodes.len());
        Patch { nodes, tree }
    }

    /// The balanced averages of `subtrees`, each of which is a node and the one that it hangs from.
    fn averages(&self, subtrees: &[(usize, usize)]) -> Matrix {
        // For each row, its sample's subtree unless it is lost in rounding, and its weight there.
        let (mut owners, mut weights) = (vec![None; self.samples()], vec![0.0; self.samples()]);
        for (subtree, &top) in subtrees.iter().enumerate() {
            let mut stack = vec![(top, 1.0)];
            while let Some(((node, from), weight)) = stack.pop() {
                if let Some(&row) = self.rows.get(node) {
                    (owners[row], weights[row]) = (Some(subtree), weight);
                } else if weight > LEAST_WEIGHT {
                    stack.extend(self.onward(node, from).map(|next| (next, weight / 2.0)));
                }
            }
        }
        let (mut runs, mut end) = (Vec::new(), 0);
        for run in owners.chunk_by(|a, b| a == b) {
            end += run.len();
            runs.extend(run[0].map(|subtree| (subtree, end - run.len()..end)));
        }
        let mut lower = vec![0.0; triangle(subtrees.len())];
        for (place, (own, rows)) in runs.iter().enumerate() {
            for row in rows.clone() {
                let cells = &self.lower[triangle(row)..];
                for (other, columns) in runs[..place].iter().filter(|run| run.0 != *own) {
                    let sum = dot(&cells[columns.clone()], &weights[columns.clone()]);
                    lower[cell(*own, *other)] += weights[row] * sum;
                }
            }
        }
        Matrix::unnamed(subtrees.len(), lower)
    }

    /// Lets `search` change a patch around each node that is yet to be searched. Gives what the tree lost in length.
    pub(super) fn sweep(
        &mut self,
        search: impl Fn(&mut BalancedTree),
        progress: impl Fn(f64),
    ) -> f64 {
        let mut gain = 0.0;
        for (centre, _) in self.walk() {
            progress(1.0 / self.neighbours.len() as f64);
            if centre >= self.samples() && !self.is_searched[centre] {
                let mut patch = self.patch(centre);
                let (before, old) = (patch.tree.length(), patch.tree.branches().to_vec());
                search(&mut patch.tree);
                gain += before - patch.tree.length();
                self.take_back(&patch, &old);
                self.is_searched[centre] = true;
            }
        }
        gain
    }

    /// Puts the branches of `patch` in the place of its `old` ones. A node that has moved near its edge
    /// is to be searched again.
    fn take_back(&mut self, patch: &Patch, old: &[[usize; 2]]) {
        let Patch { nodes, tree } = patch;
        let moved = || {
            old.iter()
                .zip(tree.branches())
                .filter(|(old, new)| old != new)
        };
        for [a, b] in moved().map(|(old, _)| old.map(|end| nodes[end])) {
            self.neighbours[a].retain(|&other| other != b);
            self.neighbours[b].retain(|&other| other != a);
        }
        for [a, b] in moved().map(|(_, new)| new.map(|end| nodes[end])) {
            self.neighbours[a].push(b);
            self.neighbours[b].push(a);
            (self.is_searched[a], self.is_searched[b]) = (false, false);
        }
        let mut is_near_cut = Vec::from_iter((0..nodes.len()).map(|own| self.is_cut(patch, own)));
        for _ in 0..MARGIN {
            let were_near = is_near_cut.clone();
            for &[a, b] in tree.branches() {
                is_near_cut[a] |= were_near[b];
                is_near_cut[b] |= were_near[a];
            }
        }
        for (&node, is_near_cut) in nodes.iter().zip(is_near_cut) {
            self.is_searched[node] |= !is_near_cut;
        }
    }

    /// Whether a node of `patch` is a leaf that stands for a larger subtree.
    fn is_cut(&self, patch: &Patch, node: usize) -> bool {
        node < patch.tree.leaves() && patch.nodes[node] >= self.samples()
    }

    /// The tree with its balanced lengths. Its top is the node next to the first sample.
    pub(super) fn to_tree(&self) -> Tree {
        let order = self.walk();
        let (mut parents, mut lengths) = (vec![0; order.len()], vec![None; order.len()]);
        order
            .iter()
            .for_each(|&(node, parent)| parents[node] = parent);
        for &(node, parent) in &order[1..] {
            if lengths[node].is_some() {
                continue;
            }
            let patch = self.patch(parent);
            for (branch, ends) in patch.tree.branches().iter().enumerate() {
                // The branch of a subtree that counts as a leaf would reach into it.
                if !ends.iter().any(|&end| self.is_cut(&patch, end)) {
                    let [a, b] = ends.map(|end| patch.nodes[end]);
                    lengths[if parents[a] == b { a } else { b }] =
                        Some(patch.tree.branch_length(branch));
                }
            }
        }
        let mut tree = Tree::of_leaves(self.names);
        let mut made: Vec<usize> = (0..order.len()).collect();
        for &(node, parent) in order
            .iter()
            .rev()
            .filter(|(node, _)| *node >= self.samples())
        {
            let branch = |(child, _): (usize, usize)| {
                (
                    made[child],
                    lengths[child].expect("each branch was in a patch"),
                )
            };
            made[node] = tree.join(&Vec::from_iter(self.onward(node, parent).map(branch)));
        }
        tree
    }
}
