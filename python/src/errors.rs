//! The library's errors as Python exceptions.

use std::io;

use bwtdist::{Error, ErrorKind, Spelling};
use pyo3::exceptions::{PyBrokenPipeError, PyKeyboardInterrupt};
use pyo3::{PyErr, PyResult, import_exception};

import_exception!(bwtdist._errors, DataError);
import_exception!(bwtdist._errors, UsageError);

pub(crate) fn raised(error: Error) -> PyErr {
    let message = error.spelled(Spelling::Python);
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(message),
        ErrorKind::Io => {
            io::Error::new(error.io_kind().unwrap_or(io::ErrorKind::Other), message).into()
        }
        ErrorKind::ClosedPipe => PyBrokenPipeError::new_err(message),
        ErrorKind::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => DataError::new_err(message),
    }
}

/// What `name` stands for among the `choices` of an option.
pub(crate) fn choice<T: Clone>(option: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|choice| choice.0 == name);
    found.map(|choice| choice.1.clone()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        let names = names.join("', '");
        UsageError::new_err(format!("{option} must be one of '{names}', not '{name}'"))
    })
}
