//! The caller's choices for a core.

use std::path::PathBuf;

use crate::{Error, Result};

/// How the *core* of a set of samples is chosen: the sites that they all have, once each.
#[derive(Clone, Debug)]
#[must_use]
pub struct CoreOptions {
    pub(crate) share: f64,
    pub(crate) reference: Option<String>,
    pub(crate) mask: Option<PathBuf>,
}

impl Default for CoreOptions {
    fn default() -> Self {
        Self {
            share: 1.0,
            reference: None,
            mask: None,
        }
    }
}

impl CoreOptions {
    /// The sites that every sound sample has, named by a reference that is chosen from their content.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the sites that at least this share of the samples have.
    pub fn share(self, share: f64) -> Self {
        Self { share, ..self }
    }

    /// The sample whose records and places name the sites.
    pub fn reference(mut self, name: impl Into<String>) -> Self {
        self.reference = Some(name.into());
        self
    }

    /// A BED file of the reference's stretches to leave out.
    pub fn mask(mut self, path: impl Into<PathBuf>) -> Self {
        self.mask = Some(path.into());
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.share > 0.0 && self.share <= 1.0 {
            true => Ok(()),
            false => Err(Error::usage(
                "`--core` takes a share of the samples above 0 and up to 1, such as 0.95",
            )),
        }
    }
}
