//! The report on a distance matrix.

use std::panic::resume_unwind;
use std::thread;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::metadata::Metadata;
use super::page::{Page, number, numbers};
use crate::analysis::{Grouping, Ordination, Tree, TreeMethod, spanning_edges};
use crate::matrix::{Matrix, triangle};
use crate::{Error, Result};

/// Past this many rows, heatmap cells are means of blocks, which bounds the size of the page.
const HEATMAP_ROWS: usize = 2500;
/// The most neighbours that are named, where several are equally near.
const NEAREST: usize = 10;

/// A page with the tree, the heatmap, the principal coordinates and the samples of a matrix.
#[derive(Clone, Debug)]
#[must_use]
pub struct DistanceReport<'a> {
    matrix: &'a Matrix,
    title: String,
    measure: Option<String>,
    command: String,
    parameters: Vec<(String, String)>,
    metadata: Option<&'a Metadata>,
    tree: Option<&'a Tree>,
    method: TreeMethod,
    columns: Vec<Column>,
    by_k: Option<ByK>,
    threads: usize,
}

/// A further column of the sample table.
#[derive(Clone, Debug)]
struct Column {
    title: String,
    cells: Vec<Value>,
    /// Tells the page how to show the cells.
    kind: &'static str,
}

/// One measure at several k.
#[derive(Clone, Debug)]
struct ByK {
    measure: String,
    ks: Vec<u64>,
    pairs: Vec<(u32, u32)>,
    /// For each pair, a value per k.
    values: Vec<f64>,
}

impl<'a> DistanceReport<'a> {
    /// The report on `matrix`, with its neighbour-joining tree.
    pub fn new(matrix: &'a Matrix) -> Self {
        Self {
            matrix,
            title: "Distance matrix".into(),
            measure: None,
            command: String::new(),
            parameters: Vec::new(),
            metadata: None,
            tree: None,
            method: TreeMethod::default(),
            columns: Vec::new(),
            by_k: None,
            threads: 1,
        }
    }

    /// The bytes that [`DistanceReport::html`] takes for this many samples, with the matrix.
    pub fn memory(samples: usize) -> u64 {
        // The page is copied a few times as it is put together, and the heatmap is most of it.
        let page = 4 * Matrix::memory(samples.min(HEATMAP_ROWS));
        let axes_and_rows = (samples as u64).saturating_mul(8 << 10);
        Matrix::memory(samples)
            .saturating_mul(2)
            .saturating_add(axes_and_rows)
            .saturating_add(page)
    }

    /// The most threads to draw on. The default is 1, and no more than 2 are of use.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The heading of the page.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// What the distances are, such as `mash.k21`, which each figure says. The default is the title.
    pub fn measure(mut self, measure: impl Into<String>) -> Self {
        self.measure = Some(measure.into());
        self
    }

    /// The command that made the page, which it shows for the record.
    pub fn command(mut self, command: impl Into<String>) -> Self {
        self.command = command.into();
        self
    }

    /// Adds a setting to those that the page lists.
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Colours the samples by their groups.
    pub fn metadata(mut self, metadata: impl Into<Option<&'a Metadata>>) -> Self {
        self.metadata = metadata.into();
        self
    }

    /// Draws the tree that `method` makes of the matrix. Balanced minimum evolution takes its
    /// [memory](TreeMethod::memory) beside that of the report.
    pub fn tree_method(mut self, method: TreeMethod) -> Self {
        (self.tree, self.method) = (None, method);
        self
    }

    /// Draws `tree`, which `method` made, with any support that it has. An unrooted tree is drawn
    /// from its midpoint.
    pub fn tree(mut self, tree: &'a Tree, method: TreeMethod) -> Self {
        (self.tree, self.method) = (Some(tree), method);
        self
    }

    /// Adds a column to the sample table, with a whole number for each sample.
    pub fn counts(self, title: impl Into<String>, counts: impl IntoIterator<Item = u64>) -> Self {
        self.column(
            title.into(),
            counts.into_iter().map(Value::from).collect(),
            "count",
        )
    }

    /// Adds a column to the sample table, with an `f64` or an `Option<f64>` for each sample.
    pub fn values(
        self,
        title: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<f64>>>,
    ) -> Self {
        let cells = values
            .into_iter()
            .map(|value| value.into().map_or(Value::Null, number));
        self.column(title.into(), cells.collect(), "value")
    }

    /// Says what is wrong with each sample, or nothing. The page marks those that have a flag.
    pub fn flags(self, flags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let cells = flags.into_iter().map(|flags| Value::String(flags.into()));
        self.column("flags".into(), cells.collect(), "flags")
    }

    fn column(mut self, title: String, cells: Vec<Value>, kind: &'static str) -> Self {
        self.columns.push(Column { title, cells, kind });
        self
    }

    /// Plots `measure` against k, with a line for each of `pairs`, which are positions in the
    /// matrix. `values` holds, for each pair in turn, its value at each of `ks`.
    pub fn by_k(
        mut self,
        measure: impl Into<String>,
        ks: Vec<u64>,
        pairs: Vec<(u32, u32)>,
        values: Vec<f64>,
    ) -> Self {
        let measure = measure.into();
        self.by_k = Some(ByK {
            measure,
            ks,
            pairs,
            values,
        });
        self
    }

    fn check(&self) -> Result<()> {
        let names = self.matrix.names();
        let misfit = |part: &str| {
            Err(Error::usage(format!(
                "{part} does not fit the samples of the matrix"
            )))
        };
        if let Some(column) = self
            .columns
            .iter()
            .find(|column| column.cells.len() != names.len())
        {
            return misfit(&format!("the column '{}'", column.title));
        }
        if self.tree.is_some_and(|tree| tree.names() != names) {
            return misfit("the tree");
        }
        if let Some(ByK {
            ks, pairs, values, ..
        }) = &self.by_k
            && (values.len() != ks.len() * pairs.len()
                || pairs.iter().any(|&(a, b)| a.max(b) as usize >= names.len()))
        {
            return misfit("the plot against k");
        }
        Ok(())
    }

    /// The text of the page.
    ///
    /// # Errors
    /// If the metadata, the tree, a column or the plot against k does not fit the samples.
    pub fn html(&self) -> Result<String> {
        self.check()?;
        let page = Page {
            title: &self.title,
            command: &self.command,
            parameters: &self.parameters,
            body: include_str!("assets/distance.html"),
            scripts: &[
                include_str!("assets/samples.js"),
                include_str!("assets/points.js"),
                include_str!("assets/tree.js"),
                include_str!("assets/spanning.js"),
                include_str!("assets/heatmap.js"),
                include_str!("assets/distance.js"),
            ],
            data: self.data()?,
        };
        Ok(page.html())
    }

    fn data(&self) -> Result<Value> {
        let matrix = self.matrix;
        let groupings = match self.metadata {
            Some(metadata) => metadata.groupings(matrix.names())?.0,
            None => Vec::new(),
        };
        let (tree, ordination) = thread::scope(|scope| {
            let start = || thread::Builder::new().spawn_scoped(scope, || ordination(matrix));
            // If the system has no thread to spare, this one does both.
            let other = (self.threads > 1).then(start).and_then(Result::ok);
            let tree = self.rooted_tree();
            match other {
                Some(other) => (
                    tree,
                    other.join().unwrap_or_else(|cause| resume_unwind(cause)),
                ),
                None => (tree, ordination(matrix)),
            }
        });
        let order = tree.ladder_order();
        Ok(json!({
            "names": matrix.names(),
            "measure": self.measure.as_ref().unwrap_or(&self.title),
            "whole": matrix.lower().iter().all(|&distance| distance == distance as u64 as f64),
            "groupings": groupings.iter().map(grouping).collect::<Value>(),
            "columns": self.columns.iter().map(Column::data).collect::<Value>(),
            "tree": tree_nodes(&tree),
            "treeCaption": self.tree_caption(),
            "edges": (self.method == TreeMethod::MinimumSpanning).then(|| edges(matrix)),
            "order": order,
            "heatmap": heatmap(matrix, &order, order.len().div_ceil(HEATMAP_ROWS)),
            "pcoa": ordination,
            "summary": summary(matrix),
            "byK": self.by_k.as_ref().map(ByK::data),
        }))
    }

    fn rooted_tree(&self) -> Tree {
        match self.tree {
            Some(tree) if tree.is_rooted() => tree.clone(),
            Some(tree) => tree.rooted_at_midpoint(),
            None => self.matrix.tree(self.method).rooted_at_midpoint(),
        }
    }

    fn tree_caption(&self) -> String {
        let method = match self.method {
            TreeMethod::NeighbourJoining => "Neighbour joining",
            TreeMethod::Upgma => "UPGMA",
            TreeMethod::BalancedMinimumEvolution => "Balanced minimum evolution",
            TreeMethod::MinimumSpanning => return "Minimum spanning tree.".into(),
        };
        match self.tree.is_some_and(Tree::is_rooted) {
            true => format!("{method}."),
            false => format!("{method}, rooted at the midpoint for display."),
        }
    }
}

impl Column {
    fn data(&self) -> Value {
        json!([self.title, self.cells, self.kind])
    }
}

impl ByK {
    fn data(&self) -> Value {
        let values: Value = self
            .values
            .chunks(self.ks.len().max(1))
            .map(numbers)
            .collect();
        json!({ "measure": self.measure, "ks": self.ks, "pairs": self.pairs, "values": values })
    }
}

fn grouping(grouping: &Grouping) -> Value {
    json!([grouping.title(), grouping.groups()])
}

fn tree_nodes(tree: &Tree) -> Value {
    let nodes = tree.nodes().iter();
    nodes
        .map(|node| match node.support {
            Some(support) => json!([number(node.length), node.children, support]),
            None => json!([number(node.length), node.children]),
        })
        .collect()
}

/// The two samples of each edge of the spanning tree, and their distance.
fn edges(matrix: &Matrix) -> Value {
    let edge = |[a, b]: [usize; 2]| json!([a, b, number(matrix.get(a, b))]);
    spanning_edges(matrix).into_iter().map(edge).collect()
}

fn ordination(matrix: &Matrix) -> Value {
    let found = Ordination::new(matrix, 3);
    let axes = found.axes().iter().filter(|axis| axis.share > 0.0).map(
        |axis| json!({ "share": number(axis.share), "coordinates": numbers(&axis.coordinates) }),
    );
    json!({
        "axes": axes.collect::<Value>(),
        "warnings": found.warnings(),
    })
}

/// The spread of the distances, and each sample's mean distance and nearest neighbours, with their
/// distance and their number.
fn summary(matrix: &Matrix) -> Value {
    let n = matrix.names().len();
    if n < 2 {
        return Value::Null;
    }
    let nearest = (0..n).map(|i| {
        let (mut least, mut nearest) = (f64::INFINITY, Vec::new());
        for (j, distance) in (0..n).filter(|&j| j != i).map(|j| (j, matrix.get(i, j))) {
            if distance < least {
                least = distance;
                nearest.clear();
            }
            nearest.extend((distance == least).then_some(j));
        }
        json!([
            nearest[..nearest.len().min(NEAREST)],
            number(least),
            nearest.len()
        ])
    });
    let means = matrix
        .row_sums()
        .into_iter()
        .map(|sum| number(sum / (n - 1) as f64));
    json!({
        "smallest": number(matrix.lower().iter().copied().fold(f64::INFINITY, f64::min)),
        "mean": number(matrix.lower().iter().sum::<f64>() / triangle(n) as f64),
        "largest": number(matrix.largest()),
        "means": means.collect::<Value>(),
        "nearest": nearest.collect::<Value>(),
    })
}

/// The lower triangle, with its diagonal, as base64 of little-endian `f32`.
fn heatmap(matrix: &Matrix, order: &[usize], block: usize) -> Value {
    let bytes: Vec<u8> = block_means(matrix, order, block)
        .flat_map(f32::to_le_bytes)
        .collect();
    json!({ "block": block, "cells": STANDARD.encode(bytes) })
}

fn block_means(matrix: &Matrix, order: &[usize], block: usize) -> impl Iterator<Item = f32> {
    let mean = |rows: &[usize], columns: &[usize]| {
        let row_sum = |&i: &usize| columns.iter().map(|&j| matrix.get(i, j)).sum::<f64>();
        (rows.iter().map(row_sum).sum::<f64>() / (rows.len() * columns.len()) as f64) as f32
    };
    order.chunks(block).enumerate().flat_map(move |(i, rows)| {
        order
            .chunks(block)
            .take(i + 1)
            .map(move |columns| mean(rows, columns))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix() -> Matrix {
        Matrix::from_lower(["a", "b", "c"], vec![1.0, 2.0, 6.0]).unwrap()
    }

    #[test]
    fn heatmap_cells_follow_the_order_and_average_over_blocks() {
        let cells = |block| block_means(&matrix(), &[2, 0, 1], block).collect::<Vec<_>>();
        assert_eq!(cells(1), [0.0, 2.0, 0.0, 6.0, 1.0, 0.0]);
        assert_eq!(cells(2), [1.0, 3.5, 0.0]);
    }

    #[test]
    fn the_summary_leaves_out_the_diagonal() {
        let expected = json!({
            "smallest": 1.0, "mean": 3.0, "largest": 6.0,
            "means": [1.5, 3.5, 4.0],
            "nearest": [[[1], 1.0, 1], [[0], 1.0, 1], [[0], 2.0, 1]],
        });
        assert_eq!(summary(&matrix()), expected);
    }
}
