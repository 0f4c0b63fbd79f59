//! Self-contained HTML pages. Rust embeds the numbers, and the scripts in `assets` draw them.

mod distance;
mod metadata;
mod page;
mod profile;

pub(crate) use distance::{ByK, DistanceReport};
pub(crate) use metadata::Metadata;
pub(crate) use profile::{ProfileReport, SampleProfile};
