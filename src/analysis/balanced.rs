//! An unrooted binary tree that keeps the balanced average distance between any two subtrees.
//!
//! In a balanced average, the two halves of a subtree weigh the same whatever their sizes. Two
//! branches stand for the two subtrees that face away from each other, so there is one average for
//! each pair of branches. A change to the tree alters only those whose subtree holds the change.

use super::tree::Tree;
use crate::matrix::{Matrix, cell, triangle};

/// A change weighs half as much with each branch between, and after this many it is lost in rounding.
const REACH: usize = 60;

/// Nodes `0..samples` are the leaves. A branch keeps its number when the tree changes.
pub(super) struct BalancedTree {
    samples: usize,
    ends: Vec<[usize; 2]>,
    /// The branches at each node. A leaf has its one branch three times.
    branches_at: Vec<[usize; 3]>,
    averages: Vec<f64>,
}

/// A branch on a walk, which lists each before those beyond it.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) branch: usize,
    /// The end that the walk reaches last.
    pub(super) node: usize,
    /// The position of the step that led here.
    pub(super) before: Option<usize>,
}

impl BalancedTree {
    /// The bytes of the averages for this many samples.
    pub(super) fn memory(samples: usize) -> u64 {
        Matrix::memory(samples.saturating_mul(2))
    }

    /// The tree of so many `nodes` whose branches have these `ends`.
    pub(super) fn new(matrix: &Matrix, ends: Vec<[usize; 2]>, nodes: usize) -> Self {
        let samples = matrix.names().len();
        let mut at = vec![Vec::new(); nodes];
        for (branch, ends) in ends.iter().enumerate() {
            ends.iter().for_each(|&node| at[node].push(branch));
        }
        let three = |at: &Vec<usize>| [0, 1, 2].map(|i| *at.get(i).or(at.first()).unwrap_or(&0));
        let mut tree = Self {
            samples,
            ends,
            branches_at: at.iter().map(three).collect(),
            averages: vec![0.0; triangle(2 * samples - 3)],
        };
        tree.fill_averages(matrix);
        tree
    }

    /// The shape of `tree`, which has three branches at every inner node.
    pub(super) fn of(tree: &Tree, matrix: &Matrix) -> Self {
        let nodes = tree.nodes.iter().enumerate();
        let ends = nodes.flat_map(|(at, node)| node.children.iter().map(move |&child| [child, at]));
        Self::new(matrix, ends.collect(), tree.nodes.len())
    }

    /// The tree of the first three samples, to which the others are yet to be added.
    pub(super) fn of_first_three(matrix: &Matrix) -> Self {
        let centre = matrix.names().len();
        Self::new(
            matrix,
            (0..3).map(|leaf| [leaf, centre]).collect(),
            centre + 1,
        )
    }

    /// The leaves' branches go first, since the averages of the others are made from theirs.
    fn fill_averages(&mut self, matrix: &Matrix) {
        let mut order: Vec<usize> = (0..self.ends.len()).collect();
        order.sort_by_key(|&branch| self.leaf_of(branch).is_none());
        let mut row = vec![0.0; self.ends.len()];
        for own in order {
            let leaf = self.leaf_of(own);
            for end in self.ends[own] {
                for &Step { branch, node, .. } in self.steps(own, end)[1..].iter().rev() {
                    row[branch] = match (self.onward(branch, node), leaf) {
                        (Some([a, b]), _) => (row[a] + row[b]) / 2.0,
                        (None, Some(leaf)) => matrix.get(leaf, node),
                        (None, None) => self.average(own, branch),
                    };
                    self.averages[cell(own, branch)] = row[branch];
                }
            }
        }
    }

    /// The number of branches once every sample is in the tree.
    pub(super) fn most_branches(&self) -> usize {
        2 * self.samples - 3
    }

    pub(super) fn leaves(&self) -> usize {
        self.samples
    }

    /// The ends of each branch.
    pub(super) fn branches(&self) -> &[[usize; 2]] {
        &self.ends
    }

    pub(super) fn average(&self, a: usize, b: usize) -> f64 {
        self.averages[cell(a, b)]
    }

    pub(super) fn ends(&self, branch: usize) -> [usize; 2] {
        self.ends[branch]
    }

    pub(super) fn far_end(&self, branch: usize, near: usize) -> usize {
        self.ends[branch][0] + self.ends[branch][1] - near
    }

    fn leaf_of(&self, branch: usize) -> Option<usize> {
        self.ends[branch]
            .into_iter()
            .find(|&node| node < self.samples)
    }

    /// The other two branches at `node`, which is an end of `branch`, unless it is a leaf.
    pub(super) fn onward(&self, branch: usize, node: usize) -> Option<[usize; 2]> {
        let [a, b, c] = self.branches_at[node];
        (node >= self.samples).then_some([
            if a == branch { c } else { a },
            if b == branch { c } else { b },
        ])
    }

    /// The other branches at each end of `branch`.
    pub(super) fn neighbours(&self, branch: usize) -> [Option<[usize; 2]>; 2] {
        self.ends[branch].map(|node| self.onward(branch, node))
    }

    /// `branch`, and all that is beyond its end `node`.
    fn steps(&self, branch: usize, node: usize) -> Vec<Step> {
        let mut steps = Vec::with_capacity(self.ends.len());
        steps.push(Step {
            branch,
            node,
            before: None,
        });
        let mut done = 0;
        while let Some(&at) = steps.get(done) {
            for branch in self.onward(at.branch, at.node).into_iter().flatten() {
                let node = self.far_end(branch, at.node);
                steps.push(Step {
                    branch,
                    node,
                    before: Some(done),
                });
            }
            done += 1;
        }
        steps
    }

    pub(super) fn steps_from_leaf(&self, leaf: usize) -> Vec<Step> {
        let branch = self.branches_at[leaf][0];
        self.steps(branch, self.far_end(branch, leaf))
    }

    /// Passes on a change behind the first of `steps`. For a later branch, `change` gives what its
    /// average with the first gains; those with the branches in between gain half as much each.
    fn spread(&mut self, steps: &[Step], change: impl Fn(&Self, usize) -> f64) {
        // For each step, its weight, and the last step before it that the change reaches.
        let mut reached = vec![(1.0, 0)];
        let least = 0.5_f64.powi(REACH as i32);
        for step in &steps[1..] {
            let before = step.before.expect("only the first step has none before it");
            let (weight, last) = reached[before];
            let (weight, last) = if weight < least {
                (weight, last)
            } else {
                (weight / 2.0, before)
            };
            reached.push((weight, last));
            let (change, mut at) = (change(self, step.branch), Some(last));
            while let Some(between) = at {
                self.averages[cell(step.branch, steps[between].branch)] +=
                    reached[between].0 * change;
                at = steps[between].before;
            }
        }
    }

    /// Exchanges the subtrees `one` and `other`, which hang from the two ends of `middle`.
    pub(super) fn swap(&mut self, middle: usize, one: usize, other: usize) {
        let [mut near, mut far] = self.ends[middle];
        if !self.ends[one].contains(&near) {
            (near, far) = (far, near);
        }
        let partner =
            |branch, node: usize| self.branches_at[node].iter().sum::<usize>() - middle - branch;
        let (by_one, by_other) = (partner(one, near), partner(other, far));
        // Each subtree, the node that it hangs from, its old and its new sibling, and the fourth.
        for (own, node, old, new, fourth) in [
            (one, near, by_one, by_other, other),
            (by_one, near, one, other, by_other),
            (other, far, by_other, by_one, one),
            (by_other, far, other, one, by_one),
        ] {
            let steps = self.steps(own, self.far_end(own, node));
            self.spread(&steps, |tree, branch| {
                (tree.average(branch, new) - tree.average(branch, old)) / 4.0
            });
            for Step { branch, .. } in steps {
                self.averages[cell(branch, middle)] =
                    (self.average(branch, old) + self.average(branch, fourth)) / 2.0;
            }
        }
        for (branch, from, to, replaced) in [(one, near, far, other), (other, far, near, one)] {
            replace(&mut self.ends[branch], from, to);
            replace(&mut self.branches_at[to], replaced, branch);
        }
    }

    /// Hangs `sample` from the middle of the branch of `step`.
    ///
    /// `to_side` has its average distance to the side of each branch that is away from it. For the
    /// branch of `step` that is the side of `step.node`, and `to_other_side` is the other.
    pub(super) fn insert(
        &mut self,
        sample: usize,
        step: Step,
        to_side: &[f64],
        to_other_side: f64,
    ) {
        let (kept, kept_end) = (step.branch, step.node);
        let other_end = self.far_end(kept, kept_end);
        let (cut_off, twig, centre) =
            (self.ends.len(), self.ends.len() + 1, self.branches_at.len());
        let [a, b] = self
            .neighbours(kept)
            .into_iter()
            .flatten()
            .next()
            .expect("one end is no leaf");
        self.averages[cell(kept, cut_off)] = (self.average(kept, a) + self.average(kept, b)) / 2.0;
        self.averages[cell(kept, twig)] = to_side[kept];
        self.averages[cell(cut_off, twig)] = to_other_side;
        for branch in (0..cut_off).filter(|&branch| branch != kept) {
            self.averages[cell(branch, cut_off)] = self.average(branch, kept);
            self.averages[cell(branch, twig)] = to_side[branch];
        }

        replace(&mut self.ends[kept], other_end, centre);
        replace(&mut self.branches_at[other_end], kept, cut_off);
        self.ends.extend([[other_end, centre], [sample, centre]]);
        self.branches_at.push([kept, cut_off, twig]);
        self.branches_at[sample] = [twig; 3];
        for (own, end, opposite) in [(kept, kept_end, cut_off), (cut_off, other_end, kept)] {
            let steps = self.steps(own, end);
            self.spread(&steps, |tree, branch| {
                (to_side[branch] - tree.average(branch, opposite)) / 2.0
            });
        }
    }

    /// The balanced estimate, which may be negative.
    pub(super) fn branch_length(&self, branch: usize) -> f64 {
        let d = |a, b| self.average(a, b);
        match self.neighbours(branch) {
            [Some([a, b]), Some([x, y])] => {
                (d(a, x) + d(a, y) + d(b, x) + d(b, y)) / 4.0 - (d(a, b) + d(x, y)) / 2.0
            }
            [Some([a, b]), None] | [None, Some([a, b])] => {
                (d(branch, a) + d(branch, b) - d(a, b)) / 2.0
            }
            [None, None] => unreachable!("there are more than two samples"),
        }
    }

    pub(super) fn length(&self) -> f64 {
        (0..self.ends.len())
            .map(|branch| self.branch_length(branch))
            .sum()
    }

    /// The unrooted tree, whose top is the node next to the first sample.
    pub(super) fn to_tree(&self, names: &[String]) -> Tree {
        let mut tree = Tree::of_leaves(names);
        // For each branch, the node of `tree` below it.
        let mut below = vec![0; self.ends.len()];
        for Step {
            branch,
            node,
            before,
        } in self.steps_from_leaf(0).into_iter().rev()
        {
            let Some(onward) = self.onward(branch, node) else {
                below[branch] = node;
                continue;
            };
            let children = onward.into_iter().chain(before.is_none().then_some(branch));
            let children: Vec<_> = children
                .map(|child| (below[child], self.branch_length(child)))
                .collect();
            below[branch] = tree.join(&children);
        }
        tree
    }
}

fn replace(items: &mut [usize], old: usize, new: usize) {
    items
        .iter_mut()
        .filter(|item| **item == old)
        .for_each(|item| *item = new);
}
