//! Trees, for `Matrix.tree`.

use bwtdist::Workspace;
use bwtdist::analysis::{self, NewickOptions, TreeMethod};
use bwtdist::matrix::Matrix;
use pyo3::prelude::*;

use crate::background;
use crate::errors::{choice, raised};

/// The fewest decimals that the command makes a tree from.
const PRECISION: usize = 10;

pub(crate) fn method(name: &str) -> PyResult<TreeMethod> {
    let methods = [
        ("nj", TreeMethod::NeighbourJoining),
        ("bme", TreeMethod::BalancedMinimumEvolution),
        ("upgma", TreeMethod::Upgma),
    ];
    choice("the tree's method", name, &methods)
}

#[pyclass(frozen, module = "bwtdist._native")]
pub(crate) struct Tree {
    pub(crate) tree: analysis::Tree,
    #[pyo3(get)]
    pub(crate) method: String,
}

#[pymethods]
impl Tree {
    fn newick(
        &self,
        outgroup: Vec<String>,
        midpoint: bool,
        bare_names: bool,
        precision: u8,
        listener: &Bound<'_, PyAny>,
    ) -> PyResult<String> {
        let rooted = match outgroup.is_empty() {
            true if midpoint && !self.tree.is_rooted() => &self.tree.rooted_at_midpoint(),
            true => &self.tree,
            false => &self.tree.rooted_on(&outgroup).map_err(raised)?,
        };
        let options = NewickOptions::new()
            .precision(precision.into())
            .bare_names(bare_names);
        if let Some(note) = options.note(rooted.names()) {
            listener.call_method1("warning", (note,))?;
        }
        Ok(rooted.newick(&options))
    }
}

/// The tree of a matrix whose cells below the diagonal are the bytes `lower`.
#[pyfunction]
pub(crate) fn tree(
    names: Vec<String>,
    lower: &[u8],
    method: String,
    precision: u8,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Tree> {
    let chosen = self::method(&method)?;
    let lower = lower
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f64::from_ne_bytes)
        .collect();
    let (tree, warning) = background::run(listener, Workspace::new(), move |_| {
        let mut matrix = Matrix::from_lower(names, lower)?.rounded(PRECISION.max(precision.into()));
        let warning = matrix.estimate_unrelated();
        Ok((matrix.into_tree(chosen), warning))
    })?;
    if let Some(warning) = warning {
        listener.call_method1("warning", (warning,))?;
    }
    Ok(Tree { tree, method })
}
