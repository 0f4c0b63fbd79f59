//! Figures of one sample, each from one walk of its suffix tree.

mod profile;
mod stats;
mod words;

pub(crate) use profile::{Profile, ProfileRow};
pub(crate) use stats::Stats;
pub(crate) use words::{WordKind, list_words};
