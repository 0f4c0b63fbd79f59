//! The main job as one call of the library.

use std::path::Path;

use super::{Engine, Inputs, Job, Reporter, Resources, Workspace};
use crate::input::Selection;
use crate::{Comparison, Error, Measure, Result};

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
/// current thread pool, and the indexes go to a temporary folder. Nothing is printed.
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
    comparison.check()?;
    let space = Workspace::new(
        None,
        Resources::new(Some(rayon::current_num_threads()), None),
        Reporter::silent(),
    )?;
    let samples = Inputs::survey(
        &space,
        &Selection {
            inputs,
            ..Selection::default()
        },
        None,
    )?
    .index(&space, None)?;
    let mut job = Job::new(&space, &samples, comparison, None)?;
    job.compute(Engine::Auto, None)?;
    let names: Vec<_> = samples
        .all
        .iter()
        .map(|sample| sample.name.clone())
        .collect();
    let matrix = |(position, column): (usize, &crate::measure::Column)| {
        let values = job.rows(position, job.scope.rows())?;
        Ok(Distances {
            measure: column.measure,
            k: column.k,
            names: names.clone(),
            values,
        })
    };
    job.plan.columns().iter().enumerate().map(matrix).collect()
}
