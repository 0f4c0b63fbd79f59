//! The columns of an alignment of many samples, and the counts of any pair in them.
//!
//! A [`Variation`] says how each sample differs from one reference, which takes little room. [`Columns`]
//! lays the variable sites out for counting. Neither knows where the alignment came from.

mod counts;
mod stretches;
mod variation;

pub(crate) use counts::Columns;
pub(crate) use stretches::Stretches;
pub(crate) use variation::{Calls, Variation};
