//! Keeps each sample's source, and makes a form of it when one is asked for.
//!
//! ```text
//! Samples  →  Inputs            →  Collection  →  a Form of each sample
//! as named    found and checked    read           made when an engine reads it
//! ```
//!
//! The *source* of a sample is its text, which is packed from its input once. Every other form is a
//! cache. Nothing here knows of measures or of pairs.

mod cache;
mod choice;
mod collection;
mod derived;
mod flags;
mod forms;
mod in_memory;
mod inputs;
mod proteins;
mod read_sets;
mod shelf;
mod source;
mod writer;

use std::sync::Arc;

pub use choice::{MaxReads, Samples};
pub use collection::{Collection, Sample};
pub use flags::Flag;
pub(crate) use flags::is_far_longer;
pub(crate) use forms::{Form, Kmers};
pub(crate) use in_memory::InMemory;
pub use inputs::Inputs;

use crate::index::{Lengths, Storage, Summary};
use crate::{Error, Index, Result};

/// Samples by their numbers, as an engine sees them.
pub(crate) trait SampleData: Sync {
    fn summary(&self, sample: u32) -> &Arc<Summary>;

    /// The words of `sample` in a form that has been provided.
    fn load(&self, sample: u32, form: Form) -> Result<Arc<Storage>>;

    /// `error`, said of `sample`.
    fn blame(&self, sample: u32, error: Error) -> Error;

    fn lengths(&self, sample: u32) -> &Lengths {
        &self.summary(sample).lengths
    }

    fn index(&self, sample: u32) -> Result<Index> {
        let words = self.load(sample, Form::Index)?;
        Ok(Index::new(self.summary(sample).clone(), words))
    }
}
