//! The native half of the Python package. `bwtdist/_native.pyi` has its types.

mod background;
mod compare;
mod errors;
mod options;
mod per_sample;
mod study;
mod tree;
mod variants;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use bwtdist::Measure;
    use pyo3::prelude::*;
    use pyo3::types::PyTuple;

    #[pymodule_export]
    use crate::{
        compare::{distances, pairs, qc},
        per_sample::{derep, profile, samples, stats},
        study::{cluster, pcoa, permanova},
        tree::{Tree, tree},
        variants::variants,
    };

    /// Runs the `bwtdist` command, which is installed as `program`, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, program: PathBuf, arguments: Vec<OsString>) -> u8 {
        py.detach(|| bwtdist::cli::run_as(program, arguments))
    }

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let measures = Measure::each().map(Measure::name);
        module.add("MEASURES", PyTuple::new(module.py(), measures)?)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
