//! One alignment of all samples: their core, or an alignment that the user has made.
//!
//! `reference` chooses a sample, `core` lays the others on it, `screening` finds those that would spoil the
//! core, and `clonal` the sites that came by recombination. `files` writes the variable sites out.

mod alignment;
mod clonal;
mod core;
mod files;
mod mask;
mod records;
mod reference;
mod screening;

pub(crate) use core::{Core, check_options};

pub(crate) use alignment::variation_of;
pub use files::Variants;
