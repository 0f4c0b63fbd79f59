//! From files, as users have them, to the codes of their letters.
//!
//! [`survey`] turns what the user asked for into [`Source`]s, and finds the faults that can be
//! found quickly. [`read`] then streams one source through these layers:
//!
//! ```text
//! stream        →  lines  →  parser   →  letters     →  Sink
//! compression,     line      each        clean-up,
//! UTF-16           endings   format      composition
//! ```

mod aligned;
mod assemblers;
mod bases;
mod composition;
mod compression;
mod digest;
mod directory;
mod doubts;
mod draft;
mod folder_names;
mod foreign;
mod format;
mod head;
mod headings;
mod letters;
mod lines;
mod list;
mod mates;
mod names;
mod parallel;
mod parser;
mod paths;
mod pool;
mod read;
mod read_sets;
mod selection;
mod sheet;
mod source;
mod spool;
mod stream;
mod survey;
pub(crate) mod table;
mod tree;

pub(crate) use names::{MAX_SAMPLES, check_unique, sample_name, without_extension};
pub use pool::Pool;
pub(crate) use read::{Sink, read};
pub(crate) use selection::Selection;
pub(crate) use sheet::sheet_rows;
pub(crate) use source::{InputFile, Source};
pub(crate) use survey::survey;

#[cfg(test)]
mod tests;
