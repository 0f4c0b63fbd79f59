//! Midpoint rooting, which gives an unrooted tree a balanced drawing.

use super::Tree;

/// For each node, its neighbours and the lengths of the branches to them.
type Branches = Vec<Vec<(usize, f64)>>;

/// A breadth-first walk from one node.
struct Walk {
    order: Vec<usize>,
    parent: Vec<Option<usize>>,
    depth: Vec<f64>,
}

impl Walk {
    fn from(start: usize, branches: &Branches) -> Self {
        let mut walk = Self {
            order: vec![start],
            parent: vec![None; branches.len()],
            depth: vec![0.0; branches.len()],
        };
        let mut done = 0;
        while let Some(&node) = walk.order.get(done) {
            for &(next, length) in &branches[node] {
                if Some(next) != walk.parent[node] {
                    walk.parent[next] = Some(node);
                    walk.depth[next] = walk.depth[node] + length;
                    walk.order.push(next);
                }
            }
            done += 1;
        }
        walk
    }

    /// The farthest of the nodes `0..leaves`, other than the start.
    fn farthest(&self, leaves: usize) -> usize {
        let others = (0..leaves).filter(|&leaf| leaf != self.order[0]);
        let farthest = others.max_by(|&a, &b| self.depth[a].total_cmp(&self.depth[b]));
        farthest.expect("there are two leaves")
    }
}

impl Tree {
    /// The same tree, rooted half-way along the longest path between two samples.
    pub(crate) fn midpoint_rooted(&self) -> Tree {
        let leaves = self.names.len();
        if leaves < 3 {
            return self.clone();
        }
        let mut branches = self.branches();
        let root = split_at_midpoint(&mut branches, leaves);
        let walk = Walk::from(root, &branches);

        let mut tree = Tree::of_leaves(&self.names);
        let mut renumbered: Vec<usize> = (0..branches.len()).collect();
        for &node in walk.order.iter().rev().filter(|&&node| node >= leaves) {
            let children: Vec<(usize, f64)> = branches[node]
                .iter()
                .filter(|&&(next, _)| Some(next) != walk.parent[node])
                .map(|&(child, length)| (renumbered[child], length))
                .collect();
            renumbered[node] = tree.join(&children);
        }
        tree
    }

    fn branches(&self) -> Branches {
        let mut branches = vec![Vec::new(); self.nodes.len()];
        for (parent, node) in self.nodes.iter().enumerate() {
            for &child in &node.children {
                branches[parent].push((child, self.nodes[child].length));
                branches[child].push((parent, self.nodes[child].length));
            }
        }
        branches
    }
}

/// Puts a new node on the branch that holds the midpoint, and returns it.
fn split_at_midpoint(branches: &mut Branches, leaves: usize) -> usize {
    let one_end = Walk::from(0, branches).farthest(leaves);
    let walk = Walk::from(one_end, branches);
    let mut beyond = walk.farthest(leaves);
    let half = walk.depth[beyond] / 2.0;
    // `one_end` has depth 0, so the climb stops there at the latest.
    let before = loop {
        let parent = walk.parent[beyond].expect("only the start has no parent");
        if walk.depth[parent] <= half {
            break parent;
        }
        beyond = parent;
    };
    let middle = branches.len();
    branches.push(Vec::new());
    for (end, other) in [(before, beyond), (beyond, before)] {
        let length = (walk.depth[end] - half).abs();
        branches[end].retain(|&(next, _)| next != other);
        branches[end].push((middle, length));
        branches[middle].push((end, length));
    }
    middle
}
