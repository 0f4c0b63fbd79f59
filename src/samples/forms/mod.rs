//! The table of forms. Each has a line here, and a file beside this one with its recipe.

mod counts;
mod genome;
mod index;
mod recipe;
mod text;

pub(crate) use counts::Kmers;
pub(super) use recipe::{Cost, Material, Recipe};

use crate::index::Summary;

/// A way to hold a sample. An engine names the forms that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// The letters, with the records' names and places.
    Text,
    /// The BWT with its rank structure.
    Index,
    /// DNA with the seeds that find homologous sites.
    Genome,
    /// The counts of the k-mers of DNA.
    Counts(Kmers),
}

impl Form {
    pub(super) fn recipe(&self) -> &dyn Recipe {
        match self {
            Self::Text => &text::FromIndex,
            Self::Index => &index::Bwt,
            Self::Genome => &genome::Seeded,
            Self::Counts(kmers) => kmers,
        }
    }

    /// About the CPU time that it takes to make for one sample.
    pub(crate) fn seconds(self, summary: &Summary) -> f64 {
        self.recipe().cost(summary).seconds
    }

    /// The form that it is made from. Only a sample of format version 1 has an index and no text.
    pub(super) fn origin(self) -> Self {
        if self == Self::Text {
            Self::Index
        } else {
            Self::Text
        }
    }
}
