use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::*;
use crate::matrix::Matrix;

/// A seeded number in [0, 1).
pub(super) fn noise(seed: u64, at: usize) -> f64 {
    (xxh3_64_with_seed(&(at as u64).to_le_bytes(), seed) >> 11) as f64 / (1_u64 << 53) as f64
}

fn decimals(precision: usize) -> NewickOptions {
    NewickOptions::new().precision(precision)
}

fn neighbour_joining(matrix: &Matrix) -> Tree {
    matrix.tree(TreeMethod::NeighbourJoining)
}

fn upgma(matrix: &Matrix) -> Tree {
    matrix.tree(TreeMethod::Upgma)
}

fn names(n: usize) -> Vec<String> {
    (0..n).map(|i| format!("s{i}")).collect()
}

pub(super) fn matrix_of(n: usize, distance: impl Fn(usize, usize) -> f64) -> Matrix {
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    Matrix::from_lower(names(n), pairs.map(|(i, j)| distance(i, j)).collect()).unwrap()
}

/// The path lengths between the leaves, and from each to the root. The first fix an unrooted tree.
fn paths(tree: &Tree) -> (Matrix, Vec<f64>) {
    let n = tree.names.len();
    let (mut square, mut depth) = (vec![0.0; n * n], vec![0.0; n]);
    let mut below: Vec<Vec<usize>> = (0..n).map(|leaf| vec![leaf]).collect();
    for node in &tree.nodes[n..] {
        let mut leaves: Vec<usize> = Vec::new();
        for &child in &node.children {
            for &a in &below[child] {
                depth[a] += tree.nodes[child].length;
                for &b in &leaves {
                    square[a.max(b) * n + a.min(b)] = depth[a] + depth[b];
                }
            }
            leaves.extend(&below[child]);
        }
        below.push(leaves);
    }
    (matrix_of(n, |i, j| square[i * n + j]), depth)
}

/// Which two subtrees to join, and two branch lengths.
type Join = (usize, usize, u8, u8);

fn joins(shortest: u8) -> impl Strategy<Value = Vec<Join>> {
    vec(
        (0..999_usize, 0..999_usize, shortest..40, shortest..40),
        1..60,
    )
}

/// Whole-number lengths keep the arithmetic exact, and make ties common.
fn random_tree(joins: &[Join], ultrametric: bool) -> Tree {
    let mut tree = Tree::of_leaves(&names(joins.len() + 1));
    let mut open: Vec<(usize, f64)> = (0..=joins.len()).map(|leaf| (leaf, 0.0)).collect();
    for &(a, b, to_a, to_b) in joins {
        let (a, height_a) = open.swap_remove(a % open.len());
        let (b, height_b) = open.swap_remove(b % open.len());
        let height = height_a.max(height_b) + f64::from(to_a);
        let branches = if ultrametric {
            [(a, height - height_a), (b, height - height_b)]
        } else {
            [(a, to_a.into()), (b, to_b.into())]
        };
        open.push((tree.join(&branches), height));
    }
    tree
}

fn close(a: &Matrix, b: &Matrix) -> bool {
    let mut cells = a.lower().iter().zip(b.lower());
    cells.all(|(x, y)| (x - y).abs() < 1e-9)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn neighbour_joining_recovers_an_additive_tree(joins in joins(0)) {
        let (matrix, _) = paths(&random_tree(&joins, false));
        prop_assert!(close(&paths(&neighbour_joining(&matrix)).0, &matrix));
    }

    #[test]
    fn minimum_evolution_recovers_an_additive_tree(joins in joins(0)) {
        let (matrix, _) = paths(&random_tree(&joins, false));
        prop_assert!(close(&paths(&matrix.tree(TreeMethod::BalancedMinimumEvolution)).0, &matrix));
    }

    #[test]
    fn upgma_recovers_an_ultrametric_tree(joins in joins(1)) {
        let tree = random_tree(&joins, true);
        prop_assert_eq!(upgma(&paths(&tree).0).newick(&decimals(6)), tree.newick(&decimals(6)));
    }

    #[test]
    fn midpoint_rooting_keeps_paths_and_halves_the_longest(joins in joins(0)) {
        let (matrix, _) = paths(&random_tree(&joins, false));
        let rooted = neighbour_joining(&matrix).rooted_at_midpoint();
        let (distances, depths) = paths(&rooted);
        prop_assert!(close(&distances, &matrix));
        let deepest = depths.into_iter().fold(0.0, f64::max);
        prop_assert!((deepest - matrix.largest() / 2.0).abs() < 1e-9);
        let mut order = rooted.ladder_order();
        order.sort_unstable();
        prop_assert_eq!(order, Vec::from_iter(0..=joins.len()));
    }
}

#[test]
fn the_smallest_trees() {
    for method in [
        TreeMethod::NeighbourJoining,
        TreeMethod::Upgma,
        TreeMethod::BalancedMinimumEvolution,
    ] {
        let newick = |n| matrix_of(n, |_, _| 1.0).tree(method).newick(&decimals(1));
        assert_eq!(newick(1), "(s0:0.0);\n");
        assert_eq!(newick(2), "(s0:0.5,s1:0.5);\n");
    }
}

#[test]
fn a_negative_branch_becomes_zero_and_the_pair_keeps_its_distance() {
    // The formula gives s0 a branch of -1, and s1 one of 3.
    let matrix = Matrix::from_lower(
        names(5),
        vec![2.0, 6.0, 10.0, 6.0, 10.0, 8.0, 6.0, 10.0, 8.0, 8.0],
    )
    .unwrap();
    let newick = neighbour_joining(&matrix).newick(&decimals(0));
    assert!(newick.contains("(s0:0,s1:2):3"), "{newick}");
}

#[test]
fn newick_quotes_what_it_would_misread() {
    let names = ["E.coli-1", "a_b", "it's (1)"].map(String::from);
    let tree = neighbour_joining(&Matrix::from_lower(names, vec![2.0; 3]).unwrap());
    assert_eq!(
        tree.newick(&decimals(0)),
        "(E.coli-1:1,'a_b':1,'it''s (1)':1);\n"
    );
}

/// The support of each inner branch, by the samples on the side that lacks the first.
fn labels(tree: &Tree) -> BTreeMap<Vec<usize>, Option<u8>> {
    let n = tree.names.len();
    let mut below: Vec<Vec<usize>> = Vec::new();
    let mut labels = BTreeMap::new();
    for (at, node) in tree.nodes.iter().enumerate() {
        let leaves = node.children.iter().flat_map(|&child| below[child].clone());
        below.push(leaves.chain((at < n).then_some(at)).collect());
        let side: Vec<usize> = (0..n)
            .filter(|leaf| below[at].contains(leaf) != below[at].contains(&0))
            .collect();
        if !(2..n - 1).contains(&side.len()) {
            assert_eq!(node.support, None);
        } else if let Some(earlier) = labels.insert(side, node.support) {
            assert_eq!(
                earlier, node.support,
                "the branches at the root are one branch"
            );
        }
    }
    labels
}

#[test]
fn support_counts_splits_and_every_rooting_keeps_it() {
    for (seed, method) in (0..12).zip(
        [TreeMethod::NeighbourJoining, TreeMethod::Upgma]
            .iter()
            .cycle(),
    ) {
        let n = 4 + seed as usize;
        let tree = |replicate: u64| {
            let distance =
                |i, j| 2.0 + noise(seed, i * n + j) + 0.3 * noise(100 + replicate, i * n + j);
            matrix_of(n, distance).tree(*method)
        };
        let replicates: Vec<Tree> = (1..=7).map(tree).collect();
        let support = Support::new(tree(0));
        replicates
            .par_iter()
            .for_each(|replicate| support.add(&replicate.rooted_at_midpoint()).unwrap());
        let tree = support.into_tree();
        let expected = labels(&tree);
        for (side, label) in &expected {
            let having = replicates
                .iter()
                .filter(|replicate| labels(replicate).contains_key(side));
            assert_eq!(
                *label,
                Some((having.count() as f64 * 100.0 / 7.0).round() as u8)
            );
        }

        let outgroups = (0..n)
            .map(|leaf| vec![leaf])
            .chain(expected.keys().cloned());
        for outgroup in outgroups {
            let names: Vec<String> = outgroup.iter().map(|leaf| format!("s{leaf}")).collect();
            let rooted = tree.rooted_on(&names).unwrap();
            let mut order = rooted.ladder_order();
            let top = &rooted.nodes.last().unwrap().children;
            assert_eq!(top.len(), 2);
            order.dedup_by_key(|leaf| outgroup.contains(leaf));
            assert_eq!(order.len(), 2, "the outgroup is on one side");
            for rooted in [rooted.rooted_at_midpoint(), rooted] {
                assert_eq!(labels(&rooted), expected);
                assert!(close(&paths(&rooted).0, &paths(&tree).0));
            }
        }
    }
}

#[test]
fn replicates_have_names_that_consense_can_hold() {
    let names = ["Escherichia coli K-12", "Escherichia coli K-10", "c"];
    let tree = neighbour_joining(&Matrix::from_lower(names, vec![2.0; 3]).unwrap());
    let support = Support::new(tree.clone());
    let newick = support.replicate_newick(&tree).unwrap();
    assert_eq!(
        newick.replace(":1.0000000000", ""),
        "(Escherichia_coli_K-,Escherichia_coli__2,c);\n"
    );
    let (_, table) = support.replicate_names().unwrap();
    assert!(table.contains("\nEscherichia_coli__2\tEscherichia coli K-10\n"));
}

#[test]
fn a_tie_among_identical_samples_has_no_support() {
    let places = [0.0_f64, 0.0, 0.0, 0.3, 0.7];
    let tree = neighbour_joining(&matrix_of(5, |i, j| places[i] - places[j]));
    let support = Support::new(tree.clone());
    support.add(&tree).unwrap();
    assert_eq!(
        support
            .replicate_newick(&tree)
            .unwrap()
            .matches('(')
            .count(),
        2
    );
    assert!(
        support
            .add(&neighbour_joining(&matrix_of(4, |_, _| 1.0)))
            .is_err()
    );
    let mut labels: Vec<_> = labels(&support.into_tree()).into_values().collect();
    labels.sort_unstable();
    assert_eq!(labels, [Some(0), Some(100)]);
}

#[test]
fn a_deep_tree_needs_no_stack() {
    let n = 100_000;
    let mut tree = Tree::of_leaves(&names(n));
    (1..n).fold(0, |top, leaf| tree.join(&[(top, 1.0), (leaf, 1.0)]));
    assert!(tree.newick(&decimals(0)).ends_with(",s99999:1);\n"));
    assert_eq!(tree.rooted_at_midpoint().ladder_order().len(), n);
}

#[test]
fn linkages_differ_on_a_chain() {
    let at = [0.0_f64, 1.0, 3.0, 20.0];
    let matrix = matrix_of(4, |i, j| at[i] - at[j]);
    let clusters = |linkage, threshold| {
        let dendrogram = Dendrogram::new(&matrix, linkage);
        dendrogram.cut(dendrogram.clusters_at(threshold)).unwrap()
    };
    for (linkage, third_joins_at) in [
        (Linkage::Single, 2.0),
        (Linkage::Average, 2.5),
        (Linkage::Complete, 3.0),
    ] {
        assert_eq!(clusters(linkage, third_joins_at), [1, 1, 1, 2]);
        assert_eq!(clusters(linkage, third_joins_at - 0.01), [1, 1, 2, 3]);
    }
}

#[test]
fn equal_distances_all_meet_their_own_threshold() {
    let dendrogram = Dendrogram::new(&matrix_of(30, |_, _| 0.1), Linkage::Average);
    assert_eq!(dendrogram.clusters_at(0.1), 1);
    assert!(dendrogram.tie_at(2).is_some());
    assert_eq!((dendrogram.tie_at(1), dendrogram.tie_at(30)), (None, None));
}

fn pcoa(matrix: &Matrix) -> Ordination {
    Ordination::new(matrix, 3)
}

fn euclidean(points: &[Vec<f64>]) -> Matrix {
    matrix_of(points.len(), |i, j| {
        let squares = points[i]
            .iter()
            .zip(&points[j])
            .map(|(a, b)| (a - b).powi(2));
        squares.sum::<f64>().sqrt()
    })
}

#[test]
fn pcoa_recovers_points_in_space() {
    for n in [2, 3, 4, 5, 9, 40, 200, 1001] {
        let point = |i| (0..3).map(|axis| noise(axis, i)).collect();
        let matrix = euclidean(&(0..n).map(point).collect::<Vec<_>>());
        let found = pcoa(&matrix);
        let point = |i| {
            found
                .axes()
                .iter()
                .map(|axis| axis.coordinates[i])
                .collect()
        };
        assert!(
            close(&euclidean(&(0..n).map(point).collect::<Vec<_>>()), &matrix),
            "{n}"
        );
        assert!((found.axes().iter().map(|axis| axis.share).sum::<f64>() - 1.0).abs() < 1e-9);
        assert!(found.negative_share < 1e-9);
    }
}

#[test]
fn pcoa_finds_equal_axes_and_negative_ones() {
    let simplex = pcoa(&matrix_of(201, |_, _| 1.0));
    assert_eq!(simplex.axes().len(), 3);
    assert!(
        simplex
            .axes()
            .iter()
            .all(|axis| (axis.share - 0.005).abs() < 1e-9)
    );
    // Three leaves and the centre of a star: the eigenvalues are 2, 2, 0 and -1/4.
    let star = pcoa(&matrix_of(4, |_, j| if j == 0 { 1.0 } else { 2.0 }));
    assert!(star.axes()[1].share > 0.49 && star.axes()[2].share == 0.0);
    assert!((star.negative_share - 0.25 / 4.0).abs() < 1e-9);
    assert_eq!(
        pcoa(&matrix_of(3, |_, _| 0.0)).axes()[0].coordinates,
        [0.0; 3]
    );
}
