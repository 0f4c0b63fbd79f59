//! A tree with branch lengths, and its Newick text.
//!
//! Nothing here recurses, since a tree can be as deep as it has samples.

use crate::matrix::push_fixed;

/// Nodes `0..samples` are the leaves. Each inner node comes after its children, so the root is last.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    pub(super) names: Vec<String>,
    pub(super) nodes: Vec<Node>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) children: Vec<usize>,
    /// The length of the branch to the parent.
    pub(crate) length: f64,
    /// The lowest-numbered sample below, which orders siblings.
    first_sample: usize,
}

impl Tree {
    /// The leaves alone, yet to be joined.
    pub(super) fn of_leaves(names: &[String]) -> Self {
        let leaf = |first_sample| Node {
            children: Vec::new(),
            length: 0.0,
            first_sample,
        };
        Self {
            names: names.to_vec(),
            nodes: (0..names.len()).map(leaf).collect(),
        }
    }

    /// Adds the parent of some nodes, each given with the length of its branch.
    pub(super) fn join(&mut self, branches: &[(usize, f64)]) -> usize {
        for &(child, length) in branches {
            self.nodes[child].length = length.max(0.0);
        }
        let mut children: Vec<usize> = branches.iter().map(|&(child, _)| child).collect();
        children.sort_by_key(|&child| self.nodes[child].first_sample);
        self.nodes.push(Node {
            first_sample: self.nodes[children[0]].first_sample,
            length: 0.0,
            children,
        });
        self.nodes.len() - 1
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The samples from top to bottom of a drawing that puts the smaller of two clades first.
    pub(crate) fn ladder_order(&self) -> Vec<usize> {
        let mut sizes: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let below: usize = node.children.iter().map(|&child| sizes[child]).sum();
            sizes.push(below.max(1));
        }
        let mut order = Vec::with_capacity(self.names.len());
        let mut stack = Vec::from_iter(self.nodes.len().checked_sub(1));
        while let Some(node) = stack.pop() {
            let mut children = self.nodes[node].children.clone();
            if children.is_empty() {
                order.push(node);
            }
            children.sort_by_key(|&child| sizes[child]);
            stack.extend(children.into_iter().rev());
        }
        order
    }

    /// One line of Newick, with its newline, and `precision` decimals on each branch.
    pub(crate) fn newick(&self, precision: usize) -> String {
        let mut text = Vec::new();
        // Each entry is a node and how many of its children are written.
        let mut stack = Vec::from_iter(self.nodes.len().checked_sub(1).map(|root| (root, 0)));
        while let Some((at, written)) = stack.pop() {
            let node = &self.nodes[at];
            if let Some(&child) = node.children.get(written) {
                text.push(if written == 0 { b'(' } else { b',' });
                stack.extend([(at, written + 1), (child, 0)]);
                continue;
            }
            match self.names.get(at) {
                Some(name) => text.extend(label(name).bytes()),
                None => text.push(b')'),
            }
            if !stack.is_empty() {
                text.push(b':');
                push_fixed(&mut text, node.length, precision);
            }
        }
        String::from_utf8_lossy(&text).into_owned() + ";\n"
    }
}

/// Newick reads a bare `_` as a space, so a name that holds one is quoted too.
fn label(name: &str) -> String {
    let bare = |c: char| c.is_alphanumeric() || ".-+|/".contains(c);
    if !name.is_empty() && name.chars().all(bare) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', "''"))
    }
}
