//! What a matrix in Python says: clusters, principal coordinates and tests of groups.

use std::path::PathBuf;

use bwtdist::Workspace;
use bwtdist::analysis::{ClusterTable, Dendrogram, Grouping, Linkage, Ordination, Permanova};
use bwtdist::matrix::Matrix;
use bwtdist::report::Metadata;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::background;
use crate::options::{Options, invalid};

/// The fewest decimals that the command analyses a matrix with.
pub(crate) const PRECISION: usize = 10;

/// The names, and the bytes of the cells below the diagonal.
#[derive(FromPyObject)]
pub(crate) struct Cells(Vec<String>, PyBackedBytes);

/// The eigenvalue, the share and the coordinates.
type Axis = (f64, f64, Vec<f64>);
/// The cells of `permanova`.
type Test = (String, usize, usize, f64, f64, f64);

impl Cells {
    /// Does `work` on the matrix that a file with so many decimals would hold, and passes on its warnings.
    pub(crate) fn analyse<T: Send + 'static>(
        self,
        precision: usize,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(Matrix) -> bwtdist::Result<(T, Vec<String>)> + Send + 'static,
    ) -> PyResult<T> {
        let Self(names, bytes) = self;
        let lower = bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(f64::from_ne_bytes)
            .collect();
        let (found, warnings) = background::run(listener, Workspace::new(), move |_| {
            work(Matrix::from_lower(names, lower)?.rounded(precision))
        })?;
        for warning in warnings {
            listener.call_method1("warning", (warning,))?;
        }
        Ok(found)
    }
}

/// The title and the cells of each column.
#[pyfunction]
pub(crate) fn cluster(
    cells: Cells,
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<(String, Vec<String>)>> {
    let options = Options::new(keywords)?;
    let linkages = [
        ("single", Linkage::Single),
        ("average", Linkage::Average),
        ("complete", Linkage::Complete),
    ];
    let linkage = options
        .choice("linkage", &linkages)?
        .unwrap_or(Linkage::Average);
    let (thresholds, clusters) = (
        options.take::<Vec<f64>>("threshold")?,
        options.take("clusters")?,
    );
    let previous: Option<PathBuf> = options.take("previous")?;
    if thresholds.is_some() == clusters.is_some() {
        return Err(invalid("threshold and clusters", "give one of them"));
    }
    let table = cells.analyse(PRECISION, listener, move |matrix| {
        let dendrogram = Dendrogram::new(&matrix, linkage);
        let table = match clusters {
            Some(clusters) => ClusterTable::with_count(&dendrogram, clusters)?,
            None => ClusterTable::at_thresholds(&dendrogram, &thresholds.unwrap_or_default())?,
        };
        let table = previous.iter().try_fold(table, ClusterTable::following)?;
        let warnings = table.warnings().to_vec();
        Ok((table, warnings))
    })?;
    for note in table.notes() {
        listener.call_method1("note", (note,))?;
    }
    let owned = |(title, cells): (&str, &[String])| (title.to_owned(), cells.to_vec());
    Ok(table.columns().map(owned).collect())
}

#[pyfunction]
pub(crate) fn pcoa(cells: Cells, axes: i64, listener: &Bound<'_, PyAny>) -> PyResult<Vec<Axis>> {
    let axes = usize::try_from(axes).ok().filter(|&axes| axes > 0);
    let axes = axes.ok_or_else(|| invalid("axes", "expected 1 or more"))?;
    cells.analyse(PRECISION, listener, move |matrix| {
        let found = Ordination::new(&matrix, axes);
        let axes = found.axes().iter();
        let axes = axes.map(|axis| (axis.eigenvalue, axis.share, axis.coordinates.clone()));
        Ok((axes.collect(), found.warnings()))
    })
}

#[pyfunction]
pub(crate) fn permanova(
    cells: Cells,
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<Test>> {
    let options = Options::new(keywords)?;
    let test = options.apply(Permanova::new(), "permutations", Permanova::permutations)?;
    let test = options.apply(test, "seed", Permanova::seed)?;
    let paths = options.paths("metadata")?;
    let given: Vec<(String, Vec<Option<String>>)> = options.take("groups")?.unwrap_or_default();
    cells.analyse(PRECISION, listener, move |matrix| {
        let read = Metadata::read_all(&paths)?.map(|tables| tables.groupings(matrix.names()));
        let (mut groupings, mut warnings) = read.transpose()?.unwrap_or_default();
        groupings.extend(
            given
                .into_iter()
                .map(|(title, groups)| Grouping::new(title, groups)),
        );
        let (tests, more) = test.run(&matrix, &groupings)?;
        warnings.extend(more);
        let rows = tests.into_iter();
        let rows = rows.map(|test| {
            (
                test.title,
                test.samples,
                test.groups,
                test.f,
                test.r2,
                test.p,
            )
        });
        Ok((rows.collect(), warnings))
    })
}
