//! The jobs that compare pairs: whole matrices, and lists of pairs.

use std::path::{Path, PathBuf};

use bwtdist::analysis;
use bwtdist::report::Metadata;
use bwtdist::{EngineChoice, Error, Flag, Job, JobBuilder, Output, Result, Results, TreeOptions};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::background;
use crate::options::{Options, check_outputs, invalid};
use crate::tree::{self, Tree};

/// Numbers that NumPy has taken over without a copy.
type Array<T> = Py<PyArray1<T>>;
/// The measure, its k, its values row by row, and its tree if that has support.
type Matrix = (&'static str, Option<u64>, Array<f64>, Option<Tree>);
/// The names, the labels of a pair's values, the two samples of each pair, and its values.
type Pairs = (Vec<String>, Vec<String>, Array<u32>, Array<f64>);
/// The cells of `--qc`.
type QcRow = (String, u64, u64, u64, f64, String, f64, String);

fn job(options: &Options) -> PyResult<JobBuilder> {
    let engines = [
        ("auto", EngineChoice::Auto),
        ("pair", EngineChoice::Pair),
        ("cohort", EngineChoice::Cohort),
    ];
    let job = Job::builder(options.comparison()?).samples(options.samples_and_queries()?);
    Ok(job.engine(options.choice("engine", &engines)?.unwrap_or_default()))
}

/// The names of the rows and of the columns, and each matrix.
#[pyfunction]
pub(crate) fn distances(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<(Vec<String>, Vec<String>, Vec<Matrix>)> {
    let options = Options::new(keywords)?;
    // One seed serves the draw of reads and the replicates.
    let seed = Options::new(keywords)?.take("seed")?;
    let (job, workspace) = (job(&options)?, options.workspace()?);
    let analysis = Analysis::new(&options, seed)?;
    options.finish("distances")?;
    let (rows, columns, matrices) = background::run(listener, workspace, move |workspace| {
        let metadata = Metadata::read_all(&analysis.metadata)?;
        let results = analysis.prepare(job.workspace(workspace))?.run()?;
        (analysis.qc.iter())
            .try_for_each(|path| results.write_qc(10, Output::open(Some(path))?))?;
        let mut matrices = Vec::new();
        for (place, column) in results.columns().iter().enumerate() {
            let tree = analysis.run(&results, place, metadata.as_ref())?;
            let tree = tree.map(|tree| Tree {
                tree,
                method: analysis.method.clone(),
            });
            matrices.push((
                column.measure().name(),
                column.k(),
                values(&results, place)?,
                tree,
            ));
        }
        let names = results.names();
        let (rows, columns) = (results.row_samples(), results.reference_samples());
        Ok((names[rows].to_vec(), names[columns].to_vec(), matrices))
    })?;
    let matrices = matrices.into_iter().map(|(measure, k, values, tree)| {
        (
            measure,
            k,
            values.into_pyarray(listener.py()).unbind(),
            tree,
        )
    });
    Ok((rows, columns, matrices.collect()))
}

fn values(results: &Results, column: usize) -> Result<Vec<f64>> {
    let (rows, columns) = (
        results.row_samples().len(),
        results.reference_samples().len(),
    );
    let mut values = Vec::new();
    values.try_reserve_exact(rows * columns).map_err(|_| {
        Error::data(format!(
            "the system has no memory for a matrix of {rows} by {columns}; \
             list the close pairs with pairs(max_distance=...)"
        ))
    })?;
    results.each_row(column, |_, row| {
        values.extend_from_slice(row);
        Ok(())
    })?;
    Ok(values)
}

/// What needs the job's samples, and so cannot be had from a matrix afterwards.
struct Analysis {
    method: String,
    tree: TreeOptions,
    /// Whether a tree was asked for, by its method or its support.
    keeps_tree: bool,
    replicates: Option<PathBuf>,
    report: Option<PathBuf>,
    metadata: Vec<PathBuf>,
    qc: Option<PathBuf>,
}

impl Analysis {
    fn new(options: &Options, seed: Option<u64>) -> PyResult<Self> {
        let method: Option<String> = options.take("tree_method")?;
        let (support, unused) = (
            options.take("support")?.unwrap_or(0),
            options.take::<u64>("seed")?,
        );
        let keeps_tree = support > 0 || method.is_some();
        let method = method.unwrap_or("nj".into());
        let tree = TreeOptions::new()
            .method(tree::method(&method)?)
            .support(support);
        let analysis = Self {
            method,
            tree: seed.into_iter().fold(tree, TreeOptions::seed),
            keeps_tree,
            replicates: options.take("replicates")?,
            report: options.take("report")?,
            metadata: options.paths("metadata")?,
            qc: options.take("qc")?,
        };
        if support == 0 && (unused.is_some() || analysis.replicates.is_some()) {
            return Err(invalid(
                "seed and replicates",
                "these need support, such as support=100",
            ));
        }
        if !analysis.metadata.is_empty() && analysis.report.is_none() {
            return Err(invalid(
                "metadata",
                "it colours a report, so give report too",
            ));
        }
        Ok(analysis)
    }

    /// The job, once all is checked that can be before the long work.
    fn prepare(&self, mut job: JobBuilder) -> Result<Job> {
        if self.keeps_tree || self.report.is_some() {
            job = job.expect_tree(&self.tree);
        }
        if self.report.is_some() {
            job = job.expect_report();
        }
        let job = job.build()?;
        let (read, outputs) = (
            Vec::from_iter(&self.metadata),
            [&self.replicates, &self.report, &self.qc],
        );
        check_outputs(job.inputs(), &read, outputs.into_iter().flatten())?;
        Ok(job)
    }

    /// The tree of one matrix, if it is to be kept. The files are those of the principal matrix.
    fn run(
        &self,
        results: &Results,
        column: usize,
        metadata: Option<&Metadata>,
    ) -> Result<Option<analysis::Tree>> {
        let is_principal = column == results.principal_column();
        let report = self.report.as_deref().filter(|_| is_principal);
        if !self.keeps_tree && report.is_none() {
            return Ok(None);
        }
        let tree = match self.replicates.as_deref().filter(|_| is_principal) {
            Some(path) => self.write_replicates(results, column, path)?,
            None => results.tree(column, &self.tree)?,
        };
        if let Some(path) = report {
            let page =
                results.report(column, &tree, &self.tree, metadata, "bwtdist.distances()")?;
            Output::open(Some(path))?.finish_with(&page)?;
        }
        Ok(self.keeps_tree.then_some(tree))
    }

    fn write_replicates(
        &self,
        results: &Results,
        column: usize,
        path: &Path,
    ) -> Result<analysis::Tree> {
        let mut output = Output::open(Some(path))?;
        let (tree, names) = results.tree_and_replicates(column, &self.tree, Some(&mut output))?;
        output.finish()?;
        if let Some(table) = names.filter(|_| !Output::is_stream(path)) {
            let mut beside = path.as_os_str().to_owned();
            beside.push(".names.tsv");
            Output::open(Some(beside.as_ref()))?.finish_with(&table)?;
        }
        Ok(tree)
    }
}

#[pyfunction]
pub(crate) fn pairs(keywords: &Bound<'_, PyDict>, listener: &Bound<'_, PyAny>) -> PyResult<Pairs> {
    let options = Options::new(keywords)?;
    let job = options.apply(job(&options)?, "max_distance", JobBuilder::max_distance)?;
    let workspace = options.workspace()?;
    options.finish("pairs")?;
    let (names, labels, samples, values) =
        background::run(listener, workspace, move |workspace| {
            let results = job.workspace(workspace).build()?.run()?;
            let (mut samples, mut values) = (Vec::new(), Vec::new());
            results.each_pair(|a, b, found| {
                samples.extend([a as u32, b as u32]);
                values.extend_from_slice(found);
                Ok(())
            })?;
            Ok((
                results.names().to_vec(),
                results.pair_labels(),
                samples,
                values,
            ))
        })?;
    let py = listener.py();
    Ok((
        names,
        labels,
        samples.into_pyarray(py).unbind(),
        values.into_pyarray(py).unbind(),
    ))
}

#[pyfunction]
pub(crate) fn qc(
    keywords: &Bound<'_, PyDict>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Vec<QcRow>> {
    let options = Options::new(keywords)?;
    let (job, workspace) = (job(&options)?, options.workspace()?);
    options.finish("qc")?;
    background::run(listener, workspace, move |workspace| {
        let results = job.workspace(workspace).build()?.run()?;
        let each = results.collection().samples().iter().zip(results.qc()?);
        let rows = each.map(|(sample, row)| {
            let (nearest, distance) = row.nearest.unzip();
            (
                sample.name().to_owned(),
                row.letters,
                row.fragments,
                row.n50,
                row.aligned.unwrap_or(f64::NAN),
                nearest
                    .map(|other| results.names()[other].clone())
                    .unwrap_or_default(),
                distance.unwrap_or(f64::NAN),
                Flag::list(&row.flags),
            )
        });
        Ok(rows.collect())
    })
}
