//! The smallest job, as one call: files to matrices.

use std::path::Path;

use super::builder::Job;
use crate::{Column, Comparison, Error, Measure, Result, Samples, Workspace};

/// A symmetric matrix of one measure.
#[derive(Clone, Debug)]
pub struct Distances {
    measure: Measure,
    k: Option<u64>,
    names: Vec<String>,
    values: Vec<f64>,
}

impl Distances {
    /// The measure.
    pub fn measure(&self) -> Measure {
        self.measure
    }

    /// The word length, for a measure that has one.
    pub fn k(&self) -> Option<u64> {
        self.k
    }

    /// The samples, in the order of the rows and of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The values of sample `i` with every sample.
    ///
    /// # Panics
    ///
    /// If there is no sample `i`.
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.names.len()..][..self.names.len()]
    }
}

/// Compares all samples with all, as `bwtdist dist` does: a matrix for each measure and each k.
///
/// Each FASTA or FASTQ file is a sample, and a directory stands for its sequence files in name
/// order. The content decides between DNA, on both strands, and protein. The work runs on rayon's
/// current thread pool, and the indexes go to a temporary folder. Nothing is printed. A [`Job`]
/// offers all the other choices.
///
/// # Errors
///
/// If there is no input, an input is unreadable or malformed, or as for [`Comparison::pair`].
pub fn distances(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    comparison: &Comparison,
) -> Result<Vec<Distances>> {
    let inputs: Vec<_> = inputs
        .into_iter()
        .map(|path| path.as_ref().to_owned())
        .collect();
    if inputs.is_empty() {
        return Err(Error::usage("no input was given"));
    }
    let mut workspace = Workspace::new().threads(rayon::current_num_threads());
    workspace.shares_pool = true;
    let job = Job::builder(comparison.clone()).samples(Samples::from_paths(inputs));
    let results = job.workspace(workspace).build()?.run()?;
    let matrix = |column: &Column| {
        let mut values = Vec::with_capacity(results.names().len().pow(2));
        results.each_row(column.position, |_, row| {
            values.extend_from_slice(row);
            Ok(())
        })?;
        Ok(Distances {
            measure: column.measure,
            k: column.k,
            names: results.names().to_vec(),
            values,
        })
    };
    results.columns().iter().map(matrix).collect()
}
