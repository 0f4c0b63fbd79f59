//! The report on a distance matrix.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::Metadata;
use super::page::{Page, number, numbers};
use crate::analysis::{Tree, neighbour_joining, pcoa};
use crate::matrix::{Matrix, triangle};
use crate::{Error, Result};

/// Past this many rows, heatmap cells are means of blocks, which bounds the size of the page.
const HEATMAP_ROWS: usize = 2500;

pub(crate) struct DistanceReport<'a> {
    pub(crate) title: String,
    pub(crate) matrix: &'a Matrix,
    pub(crate) command: String,
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) metadata: Option<&'a Metadata>,
    /// Further columns of the sample table, each with a value per sample.
    pub(crate) sample_columns: Vec<(String, Vec<u64>)>,
    pub(crate) by_k: Option<ByK>,
}

/// One measure at several k.
pub(crate) struct ByK {
    pub(crate) measure: String,
    pub(crate) ks: Vec<u64>,
    /// All pairs, or an even selection.
    pub(crate) pairs: Vec<(u32, u32)>,
    /// For each pair, a value per k.
    pub(crate) values: Vec<f64>,
}

impl DistanceReport<'_> {
    pub(crate) fn html(&self) -> Result<String> {
        if self.matrix.names().is_empty() {
            return Err(Error::data("a report needs at least one sample"));
        }
        let page = Page {
            title: &self.title,
            command: &self.command,
            parameters: &self.parameters,
            body: include_str!("assets/distance.html"),
            scripts: &[
                include_str!("assets/samples.js"),
                include_str!("assets/tree.js"),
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
            Some(metadata) => metadata.groupings(matrix.names())?,
            None => Vec::new(),
        };
        let (tree, ordination) = rayon::join(
            || neighbour_joining(matrix).midpoint_rooted(),
            || ordination(matrix),
        );
        let order = tree.ladder_order();
        Ok(json!({
            "names": matrix.names(),
            "groupings": groupings,
            "columns": self.sample_columns,
            "tree": tree_nodes(&tree),
            "order": order,
            "heatmap": heatmap(matrix, &order, order.len().div_ceil(HEATMAP_ROWS)),
            "pcoa": ordination,
            "summary": summary(matrix),
            "byK": self.by_k.as_ref().map(ByK::data),
        }))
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

fn tree_nodes(tree: &Tree) -> Value {
    let nodes = tree.nodes().iter();
    nodes
        .map(|node| json!([number(node.length), node.children]))
        .collect()
}

fn ordination(matrix: &Matrix) -> Value {
    let found = pcoa(matrix);
    let axes = found.axes.iter().map(
        |axis| json!({ "share": number(axis.share), "coordinates": numbers(&axis.coordinates) }),
    );
    json!({
        "axes": axes.collect::<Value>(),
        "negativeShare": number(found.negative_share),
        "bounded": found.bounded,
    })
}

/// The spread of the distances, and each sample's mean distance and nearest neighbour.
fn summary(matrix: &Matrix) -> Value {
    let n = matrix.names().len();
    if n < 2 {
        return Value::Null;
    }
    let nearest = (0..n).map(|i| {
        let others = (0..n).filter(|&j| j != i).map(|j| (j, matrix.get(i, j)));
        let nearest = others.min_by(|a, b| a.1.total_cmp(&b.1));
        json!(nearest.map(|(j, distance)| (j, number(distance))))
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
        Matrix::from_lower(
            ["a", "b", "c"].map(String::from).into(),
            vec![1.0, 2.0, 6.0],
        )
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
            "nearest": [[1, 1.0], [0, 1.0], [0, 2.0]],
        });
        assert_eq!(summary(&matrix()), expected);
    }
}
