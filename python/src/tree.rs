//! Trees, for `Matrix.tree`.

use bwtdist::analysis::{self, NewickOptions, TreeMethod};
use pyo3::prelude::*;

use crate::errors::{choice, raised};
use crate::study::{Cells, PRECISION};

pub(crate) fn method(name: &str) -> PyResult<TreeMethod> {
    let methods = [
        ("nj", TreeMethod::NeighbourJoining),
        ("bme", TreeMethod::BalancedMinimumEvolution),
        ("upgma", TreeMethod::Upgma),
        ("mst", TreeMethod::MinimumSpanning),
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

#[pyfunction]
pub(crate) fn tree(
    cells: Cells,
    method: String,
    precision: u8,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Tree> {
    let chosen = self::method(&method)?;
    let tree = cells.analyse(
        PRECISION.max(precision.into()),
        listener,
        move |mut matrix| {
            let warnings = Vec::from_iter(matrix.prepare_for(chosen));
            Ok((matrix.into_tree(chosen), warnings))
        },
    )?;
    Ok(Tree { tree, method })
}
