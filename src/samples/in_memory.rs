//! Indexes as the samples of a comparison that keeps nothing.

use std::sync::Arc;

use super::SampleData;
use super::forms::{Form, Material};
use crate::index::{Storage, Summary};
use crate::{Cancellation, Error, Index, Result};

/// Their other forms are made at each use.
pub(crate) struct InMemory<'a> {
    pub(crate) indexes: &'a [&'a Index],
    /// How to speak of each in an error.
    pub(crate) names: &'a [&'a str],
}

impl SampleData for InMemory<'_> {
    fn summary(&self, sample: u32) -> &Arc<Summary> {
        &self.indexes[sample as usize].summary
    }

    fn load(&self, sample: u32, form: Form) -> Result<Arc<Storage>> {
        if form == Form::Index {
            return Ok(self.indexes[sample as usize].storage.clone());
        }
        let material = Material {
            summary: self.summary(sample),
            origin: self.load(sample, form.origin())?,
            memory: u64::MAX,
            folder: &std::env::temp_dir(),
            cancellation: &Cancellation::new(),
            progress: &|_| {},
            drain: &|_| Ok(()),
        };
        form.recipe().make(material).map(Arc::new)
    }

    fn blame(&self, sample: u32, error: Error) -> Error {
        let name = self.names.get(sample as usize);
        name.into_iter().fold(error, Error::at)
    }
}
