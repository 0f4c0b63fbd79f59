//! Balanced minimum evolution (Desper and Gascuel), searched by NNI and SPR moves as in FastME.
//!
//! The balanced length of a tree is Σ d(i, j) / 2^(b − 1), where b branches join samples i and j.
//! The search starts twice, from greedy insertion and from neighbour joining, and ends where no
//! move of a subtree to another branch shortens the tree. A large tree starts only from neighbour
//! joining, and its subtrees move only within [patches](super::patches).

use super::balanced::{BalancedTree, Step};
use super::neighbour_joining::neighbour_joining;
use super::patches::Patchwork;
use super::tree::Tree;
use crate::matrix::Matrix;

/// A gain below this share of the largest distance is rounding error, and could go in circles.
const NEGLIGIBLE: f64 = 1e-12;
/// The most samples whose tree is searched as a whole, in a time that grows as their cube.
const WHOLE: usize = 1000;
/// A sweep that adds less than this share to the gain is the last.
const LAST_SWEEP: f64 = 0.1;

pub(super) fn minimum_evolution(matrix: Matrix, progress: &dyn Fn(f64)) -> Tree {
    let joined = neighbour_joining(matrix.clone(), &|share| progress(share / 10.0));
    if matrix.names().len() < 4 {
        return joined;
    }
    let least_gain = NEGLIGIBLE * matrix.largest();
    if matrix.names().len() > WHOLE {
        return by_patches(&joined, &matrix, least_gain, progress);
    }
    let search = |mut tree: BalancedTree| {
        shorten(&mut tree, least_gain, progress);
        (tree.length(), tree.to_tree(matrix.names()))
    };
    let (length, tree) = search(BalancedTree::of(&joined, &matrix));
    let (other_length, other) = search(by_insertion(&matrix, &|share| progress(share / 5.0)));
    if other_length < length - least_gain {
        other
    } else {
        tree
    }
}

/// The bytes that [`minimum_evolution`] takes for this many samples, beside the matrix.
pub(super) fn memory(samples: usize) -> u64 {
    BalancedTree::memory(samples.min(WHOLE)).max(Matrix::memory(samples))
}

/// Makes moves until none shortens the tree.
fn shorten(tree: &mut BalancedTree, least_gain: f64, progress: &dyn Fn(f64)) {
    interchange(tree, least_gain);
    // The rounds cannot be foreseen, so each counts for a part of what is left.
    let mut round = 0.1;
    while regraft(tree, least_gain, &|share| progress(share * round)) {
        round *= 0.7;
    }
}

/// Shortens `start` by moves within its patches, until a sweep gains little beside those before it.
fn by_patches(start: &Tree, matrix: &Matrix, least_gain: f64, progress: &dyn Fn(f64)) -> Tree {
    let mut tree = Patchwork::of(start, matrix);
    let (mut total, mut round) = (0.0, 0.45);
    loop {
        let search = |patch: &mut BalancedTree| shorten(patch, least_gain, &|_| {});
        let gain = tree.sweep(search, |share| progress(share * round));
        (total, round) = (total + gain, round / 2.0);
        if gain <= least_gain.max(LAST_SWEEP * total) {
            return tree.to_tree();
        }
    }
}

/// Adds the samples in order, each on the branch where it lengthens the tree least.
fn by_insertion(matrix: &Matrix, progress: &dyn Fn(f64)) -> BalancedTree {
    let mut tree = BalancedTree::of_first_three(matrix);
    // For each branch, the sample's average distance to the side away from sample 0, and to the other.
    let mut ahead = vec![0.0; tree.most_branches()];
    let (mut behind, mut cost) = (ahead.clone(), ahead.clone());
    for sample in 3..matrix.names().len() {
        let steps = tree.steps_from_leaf(0);
        for &Step { branch, node, .. } in steps.iter().rev() {
            ahead[branch] = match tree.onward(branch, node) {
                Some([a, b]) => (ahead[a] + ahead[b]) / 2.0,
                None => matrix.get(sample, node),
            };
        }
        let mut best = steps[0].branch;
        (behind[best], cost[best]) = (matrix.get(sample, 0), 0.0);
        for &Step { branch, node, .. } in &steps {
            let Some([a, b]) = tree.onward(branch, node) else {
                continue;
            };
            for (next, side) in [(a, b), (b, a)] {
                let after = ahead[next] + tree.average(branch, side);
                let before = behind[branch] + tree.average(next, side);
                cost[next] = cost[branch] + (after - before) / 4.0;
                behind[next] = (behind[branch] + ahead[side]) / 2.0;
                if cost[next] < cost[best] {
                    best = next;
                }
            }
        }
        // The branches between sample 0 and the new one face the other way from it.
        let at = steps.iter().position(|step| step.branch == best);
        let chosen = steps[at.expect("the best branch was among the steps")];
        for step in std::iter::successors(Some(chosen), |step| Some(steps[step.before?])).skip(1) {
            ahead[step.branch] = behind[step.branch];
        }
        tree.insert(sample, chosen, &ahead, behind[best]);
        progress(2.0 * sample as f64 / matrix.names().len().pow(2) as f64);
    }
    tree
}

/// Makes the best nearest-neighbour interchange (NNI) until none shortens the tree.
fn interchange(tree: &mut BalancedTree, least_gain: f64) {
    loop {
        let (mut best, mut most) = (None, least_gain);
        for branch in 0..tree.most_branches() {
            let [Some([a, b]), Some([c, d])] = tree.neighbours(branch) else {
                continue;
            };
            let before = tree.average(a, b) + tree.average(c, d);
            for (c, d) in [(c, d), (d, c)] {
                let gain = (before - tree.average(a, c) - tree.average(b, d)) / 4.0;
                if gain > most {
                    (best, most) = (Some((branch, b, c)), gain);
                }
            }
        }
        match best {
            Some((branch, one, other)) => tree.swap(branch, one, other),
            None => return,
        }
    }
}

/// Prunes each subtree in turn and regrafts it where it is best (SPR). Says whether any moved.
fn regraft(tree: &mut BalancedTree, least_gain: f64, progress: &dyn Fn(f64)) -> bool {
    let mut moved = false;
    let mut came_from = vec![None; tree.most_branches()];
    for (subtree, end) in (0..tree.most_branches()).flat_map(|branch| [(branch, 0), (branch, 1)]) {
        progress(0.5 / came_from.len() as f64);
        let Some(target) = best_graft(tree, subtree, end, least_gain, &mut came_from) else {
            continue;
        };
        // The move is a chain of interchanges, one across each branch on the way.
        let path: Vec<_> =
            std::iter::successors(came_from[target], |&(crossed, _)| came_from[crossed]).collect();
        for &(crossed, side) in path.iter().rev() {
            tree.swap(crossed, subtree, side);
        }
        moved = true;
    }
    moved
}

/// A branch that a pruned subtree could be grafted on.
struct Graft {
    branch: usize,
    /// The end of the branch that is away from where the subtree was.
    node: usize,
    gain: f64,
    /// The subtree's average distance to the samples on the side that it came from.
    behind: f64,
    /// The weight that the subtree had on that side before it was pruned.
    weight: f64,
}

/// The best branch for the subtree that hangs by the branch `subtree` from its end `end`.
///
/// `came_from` gets, for each branch, the one before it on the way there and the one beside it.
fn best_graft(
    tree: &BalancedTree,
    subtree: usize,
    end: usize,
    least_gain: f64,
    came_from: &mut [Option<(usize, usize)>],
) -> Option<usize> {
    let node = tree.ends(subtree)[end];
    let [a, b] = tree.onward(subtree, node)?;
    let (mut best, mut most) = (None, least_gain);
    let mut stack = Vec::new();
    // Once the subtree is pruned, its sibling takes its weight.
    for (first, sibling) in [(a, b), (b, a)] {
        came_from[first] = None;
        stack.push(Graft {
            branch: first,
            node: tree.far_end(first, node),
            gain: 0.0,
            behind: tree.average(subtree, sibling),
            weight: 0.5,
        });
        while let Some(at) = stack.pop() {
            let Some([a, b]) = tree.onward(at.branch, at.node) else {
                continue;
            };
            let (to_a, to_b) = (tree.average(subtree, a), tree.average(subtree, b));
            let before = at.behind + tree.average(a, b);
            for (next, to_next, side, to_side) in [(a, to_a, b, to_b), (b, to_b, a, to_a)] {
                let pruning = at.weight * (tree.average(sibling, side) - to_side);
                let after = to_next + tree.average(at.branch, side) + pruning;
                let gain = at.gain + (before - after) / 4.0;
                if gain > most {
                    (best, most) = (Some(next), gain);
                }
                came_from[next] = Some((at.branch, side));
                stack.push(Graft {
                    branch: next,
                    node: tree.far_end(next, at.node),
                    gain,
                    behind: (at.behind + to_side) / 2.0,
                    // Halving on would reach subnormal numbers, which are slow.
                    weight: if at.weight > 1e-20 {
                        at.weight / 2.0
                    } else {
                        0.0
                    },
                });
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::{matrix_of, noise};

    type Branches = Vec<[usize; 2]>;

    fn branches(tree: &Tree) -> Branches {
        let nodes = tree.nodes.iter().enumerate();
        nodes
            .flat_map(|(at, node)| node.children.iter().map(move |&child| [at, child]))
            .collect()
    }

    /// How many branches lead from `start` to each node that can be reached.
    fn hops(branches: &Branches, start: usize) -> Vec<Option<i32>> {
        let mut hops = vec![None; 64];
        let mut stack = vec![(start, 0)];
        while let Some((node, count)) = stack.pop() {
            if hops[node].is_none() {
                hops[node] = Some(count);
                let here = branches.iter().filter(|ends| ends.contains(&node));
                stack.extend(here.map(|[a, b]| (a + b - node, count + 1)));
            }
        }
        hops
    }

    fn length_by_definition(branches: &Branches, matrix: &Matrix) -> f64 {
        let row = |i| {
            let hops = hops(branches, i);
            (0..i)
                .map(|j| matrix.get(i, j) * 0.5_f64.powi(hops[j].unwrap() - 1))
                .sum::<f64>()
        };
        (0..matrix.names().len()).map(row).sum()
    }

    /// Every tree that one move of a subtree makes.
    fn regrafts(branches: &Branches) -> Vec<Branches> {
        let mut trees = Vec::new();
        for [node, top] in branches.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            let (near, mut rest): (Branches, Branches) =
                branches.iter().partition(|ends| ends.contains(&node));
            let others = near
                .iter()
                .map(|[a, b]| a + b - node)
                .filter(|&other| other != top);
            let [a, b] = others.collect::<Vec<_>>()[..] else {
                continue;
            };
            rest.push([a, b]);
            let reached = hops(&rest, a);
            for at in (0..rest.len()).filter(|&at| reached[rest[at][0]].is_some()) {
                let mut tree = rest.clone();
                let [c, d] = tree.swap_remove(at);
                tree.extend([[node, c], [node, d], [node, top]]);
                trees.push(tree);
            }
        }
        trees
    }

    fn random_matrix(seed: u64, n: usize) -> Matrix {
        let levels = [3.0, 1e9][seed as usize % 2];
        matrix_of(n, |i, j| (noise(seed, i * n + j) * levels).floor() / levels)
    }

    #[test]
    fn no_move_of_a_subtree_shortens_the_tree() {
        for seed in 0..20 {
            let matrix = random_matrix(seed, 4 + seed as usize / 2);
            let found = branches(&minimum_evolution(matrix.clone(), &|_| {}));
            let length = length_by_definition(&found, &matrix);
            let joined = branches(&neighbour_joining(matrix.clone(), &|_| {}));
            for other in regrafts(&found).iter().chain([&joined]) {
                assert!(
                    length <= length_by_definition(other, &matrix) + 1e-10,
                    "{seed}"
                );
            }
        }
    }

    #[test]
    fn the_averages_stay_true_through_insertions_and_moves() {
        for seed in 0..24 {
            let matrix = random_matrix(seed, 4 + seed as usize);
            let check = |tree: &BalancedTree| {
                let expected =
                    length_by_definition(&branches(&tree.to_tree(matrix.names())), &matrix);
                assert!((tree.length() - expected).abs() < 1e-12, "{seed}");
            };
            let mut tree = by_insertion(&matrix, &|_| {});
            check(&tree);
            regraft(&mut tree, 1e-12, &|_| {});
            check(&tree);
        }
    }

    #[test]
    fn patches_give_the_lengths_of_the_whole_and_nearly_its_gain() {
        let (n, twig) = (500, |i: usize| noise(1, i));
        // The paths of a balanced tree, and those of a comb, with noise.
        let depths: [&dyn Fn(usize, usize) -> f64; 2] =
            [&|i, j| f64::from((i ^ j).ilog2()), &|i, j| {
                i.abs_diff(j) as f64 / 4.0
            }];
        for depth in depths {
            let path = |i, j| 1.0 + depth(i, j) + twig(i) + twig(j);
            let matrix = matrix_of(n, |i, j| path(i, j) * (1.0 + noise(2, i * n + j) / 2.0));
            let joined = neighbour_joining(matrix.clone(), &|_| {});
            let found = by_patches(&joined, &matrix, 1e-10, &|_| {});
            let measured = BalancedTree::of(&found, &matrix);
            let options = crate::analysis::NewickOptions::new().precision(6);
            let again = measured.to_tree(matrix.names());
            assert!(found.newick(&options) == again.newick(&options));

            let mut whole = BalancedTree::of(&joined, &matrix);
            let start = whole.length();
            shorten(&mut whole, 1e-10, &|_| {});
            let gains = [measured.length(), whole.length()].map(|length| start - length);
            assert!(gains[1] > 0.0 && gains[0] > 0.8 * gains[1], "{gains:?}");
        }
    }
}
